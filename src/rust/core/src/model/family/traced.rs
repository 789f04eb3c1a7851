//! Families that R has written as arithmetic: another family under a link of its own, or a log density.

use super::chain::{Chain, Depth};
use super::composite::INNER_PARAMETERS;
use super::{Density, Expansion, Family, Observation, Parameters};
use crate::Result;
use crate::error::ensure;
use crate::model::arithmetic::Arithmetic;
use crate::simd::Lanes;
use std::sync::Arc;

#[derive(Debug)]
pub struct Traced {
    /// Of the predictor, the response, its size and any hyperparameters: the predictor of `inner`, or else the log
    /// density.
    arithmetic: Arithmetic,
    /// Of the same inputs: [`Density::log_tails`] of such a density, if it may be censored.
    tails: Option<[Arithmetic; 2]>,
    inner: Option<Family>,
    /// Of the response, its size and perhaps those hyperparameters: [`Density::start`].
    start: Arithmetic,
    /// The family's length scale.
    length: f64,
}

impl Traced {
    pub fn family(
        (arithmetic, tails): (Arithmetic, Option<[Arithmetic; 2]>),
        inner: Option<Family>,
        start: Arithmetic,
        length: f64,
    ) -> Result<Family> {
        let most = if inner.is_some() { 0 } else { INNER_PARAMETERS };
        let valid = arithmetic.predictors == 1
            && (3..=3 + most).contains(&arithmetic.inputs)
            && (2..arithmetic.inputs).contains(&start.inputs);
        let alike = tails.iter().flatten().all(|tail| tail.inputs == arithmetic.inputs);
        ensure(valid && alike && length > 0.0, "A family's arithmetic is malformed.")?;
        Ok(Family::Traced(Arc::new(Self { arithmetic, tails, inner, start, length })))
    }

    /// The value of one of its programs.
    fn value(program: &Arithmetic, own: Observation, parameters: &Parameters<f64>, eta: f64) -> f64 {
        program.value(&|k| if k < 3 { [eta, own.y, own.size][k] } else { parameters[k - 3] })
    }

    /// As [`Family::start_given`].
    pub(super) fn start_given(&self, own: Observation, parameters: &Parameters<f64>) -> f64 {
        self.start.value(&|k| if k < 2 { [own.y, own.size][k] } else { parameters[k - 2] })
    }

    /// Whether its start depends on its hyperparameters.
    pub(super) fn has_moving_start(&self) -> bool {
        self.start.inputs > 2
    }

    /// As [`Chain::expand`].
    pub(super) fn expand<V: Lanes>(
        &self,
        observations: &[Observation],
        parameters: &Parameters<V>,
        etas: &[V],
        depth: Depth<V>,
        expansions: &mut [Expansion<V>],
    ) {
        let known = |k: usize, place: usize| match place {
            0 => V::splat(observations[k].y),
            1 => V::splat(observations[k].size),
            _ => parameters[place - 2],
        };
        let inner = self.inner.as_ref();
        let inverse_length = inner.map_or(V::splat(1.0 / self.length), |inner| inner.inverse_length(parameters));
        Chain { arithmetic: &self.arithmetic, known: &known, inner, inverse_length, observations, parameters }
            .expand(etas, depth, expansions);
    }

    fn expand_one<V: Lanes>(
        &self,
        own: Observation,
        parameters: &Parameters<V>,
        eta: V,
        scoring: bool,
    ) -> Expansion<V> {
        let mut found = [Expansion::zero()];
        self.expand(&[own], parameters, &[eta], Depth::Whole { scoring, variances: None }, &mut found);
        found[0]
    }
}

impl Density for Arc<Traced> {
    const CONCAVE: bool = false;

    fn hypers(&self) -> usize {
        self.inner.as_ref().map_or(self.arithmetic.inputs - 3, Family::hypers)
    }

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        let own = || std::array::from_fn(|k| theta.get(k).copied().unwrap_or(0.0));
        self.inner.as_ref().map_or_else(own, |inner| inner.parameters(theta))
    }

    #[inline(always)]
    fn inverse_length<V: Lanes>(&self, _parameters: &Parameters<V>) -> V {
        V::splat(1.0 / self.length)
    }

    fn constant(&self, observation: Observation) -> f64 {
        self.inner.as_ref().map_or(0.0, |inner| inner.constant(&[observation]))
    }

    fn normaliser(&self, observations: &[Observation], parameters: &Parameters<f64>) -> f64 {
        self.inner.as_ref().map_or(0.0, |inner| inner.normaliser(observations, parameters))
    }

    fn start(&self, observation: Observation) -> f64 {
        self.start_given(observation, &Parameters::default())
    }

    fn log_tails(&self, own: Observation, parameters: &Parameters<f64>, eta: f64) -> Option<[f64; 2]> {
        let value = |program: &Arithmetic| Traced::value(program, own, parameters, eta);
        match &self.inner {
            Some(inner) => inner.log_tails(own, parameters, value(&self.arithmetic)),
            None => self.tails.as_ref().map(|tails| tails.each_ref().map(value)),
        }
    }

    fn dispersion_information(&self, own: Observation, parameters: &Parameters<f64>, eta: f64) -> f64 {
        let inner = self.inner.as_ref();
        inner.map_or(0.5, |inner| {
            inner.dispersion_information(own, parameters, Traced::value(&self.arithmetic, own, parameters, eta))
        })
    }

    fn expansion<V: Lanes>(&self, observation: Observation, parameters: &Parameters<V>, eta: V) -> Expansion<V> {
        self.expand_one(observation, parameters, eta, false)
    }

    fn scoring_weight<V: Lanes>(&self, observation: Observation, parameters: &Parameters<V>, eta: V) -> V {
        self.expand_one(observation, parameters, eta, true).weight
    }
}
