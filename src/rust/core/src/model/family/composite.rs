//! A family whose predictor is [`Nonlinear`], as a family of that predictor's arguments.

use super::chain::{Chain, Depth};
use super::{Density, Expansion, Family, Observation, PARAMETERS, Parameters, pairs};
use crate::Result;
use crate::error::ensure;
use crate::model::nonlinear::Nonlinear;
use crate::simd::Lanes;
use std::sync::Arc;

/// The inner family's parameters come first, and the arithmetic's hyperparameters start here.
pub(super) const INNER_PARAMETERS: usize = 4;

#[derive(Debug)]
pub struct Composite {
    pub inner: Family,
    pub nonlinear: Nonlinear,
    /// For each of its rows, the size of the observation if there is one.
    sizes: Vec<Option<f64>>,
}

impl Composite {
    pub fn new(inner: Family, nonlinear: Nonlinear, sizes: Vec<Option<f64>>) -> Result<Self> {
        let fits = inner.hypers() <= INNER_PARAMETERS && nonlinear.hypers.len() <= PARAMETERS - INNER_PARAMETERS;
        let single = !matches!(inner, Family::Joint(_) | Family::Cumulative(_) | Family::Composite(_));
        ensure(fits && single, "This family cannot have a nonlinear predictor.")?;
        Ok(Self { inner, nonlinear, sizes })
    }

    /// An observation of this family. Its `size` counts its row among the nonlinear predictors, from one.
    pub fn observation(y: f64, row: usize) -> Observation {
        Observation { y, size: row as f64 + 1.0 }
    }

    /// The row of one of its observations, and that observation as the inner family has it.
    pub fn open(&self, Observation { y, size }: Observation) -> (usize, Observation) {
        let row = size as usize - 1;
        (row, Observation { y, size: self.sizes[row].unwrap_or(0.0) })
    }

    pub fn is_observed(&self, row: usize) -> bool {
        self.sizes[row].is_some()
    }

    /// The hyperparameters of the arithmetic.
    pub fn theta(parameters: &Parameters<f64>) -> &[f64] {
        &parameters[INNER_PARAMETERS..]
    }

    /// Writes the values of one observation's rows at which to start.
    pub(super) fn starts(&self, observation: Observation, etas: &mut [f64]) {
        let count = self.nonlinear.count();
        etas[..count].copy_from_slice(&self.nonlinear.starts[self.open(observation).0]);
        pairs(count).for_each(|((i, j), row)| etas[row] = etas[i] - etas[j]);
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
        let count = self.nonlinear.count();
        let (rows, observations): (Vec<_>, Vec<_>) =
            observations.iter().step_by(count * (count + 1) / 2).map(|&own| self.open(own)).unzip();
        let known = |k: usize, place: usize| {
            let columns = &self.nonlinear.columns[rows[k]];
            columns
                .get(place)
                .map_or_else(|| parameters[INNER_PARAMETERS + place - columns.len()], |&own| V::splat(own))
        };
        let (inner, inverse_length) = (Some(&self.inner), self.inner.inverse_length(parameters));
        let arithmetic = &self.nonlinear.arithmetic;
        Chain { arithmetic, known: &known, inner, inverse_length, observations: &observations, parameters }
            .expand(etas, depth, expansions);
    }
}

impl Density for Arc<Composite> {
    const CONCAVE: bool = false;

    fn hypers(&self) -> usize {
        self.inner.hypers() + self.nonlinear.hypers.len()
    }

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        let (inner, own) = theta.split_at(self.inner.hypers());
        let mut parameters = self.inner.parameters(inner);
        parameters[INNER_PARAMETERS..][..own.len()].copy_from_slice(own);
        parameters
    }

    /// It is counted once for each of the observation's rows.
    fn constant(&self, observation: Observation) -> f64 {
        let count = self.nonlinear.count();
        self.inner.constant(&[self.open(observation).1]) / (count * (count + 1) / 2) as f64
    }

    fn normaliser(&self, observations: &[Observation], parameters: &Parameters<f64>) -> f64 {
        let count = self.nonlinear.count();
        let own = observations.iter().step_by(count * (count + 1) / 2).map(|&one| self.open(one).1);
        self.inner.normaliser(&own.collect::<Vec<_>>(), parameters)
    }

    fn start(&self, observation: Observation) -> f64 {
        self.nonlinear.starts[self.open(observation).0][0]
    }

    fn expansion<V: Lanes>(&self, _: Observation, _: &Parameters<V>, _: V) -> Expansion<V> {
        unreachable!("a composite family is expanded in runs")
    }
}
