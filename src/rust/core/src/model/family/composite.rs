//! A family whose predictor is [`Nonlinear`], as a family of that predictor's arguments.

use super::chain::{Chain, Depth};
use super::sided::{Predictor, Sided};
use super::{Density, Expansion, Family, Observation, PARAMETERS, Parameters, Wrapped, covariance, pairs};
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
    /// Other arithmetic on the same arguments, whose marginals are to take the place of the predictors'.
    pub shown: Option<Nonlinear>,
    /// For each of its rows, the size of the observation if there is one.
    sizes: Vec<Option<f64>>,
    /// The intercept and the slope of each row, if sides follow one argument in which the predictor is linear.
    lines: Vec<[f64; 2]>,
}

impl Composite {
    pub fn new(
        inner: Family,
        (nonlinear, shown): (Nonlinear, Option<Nonlinear>),
        sizes: Vec<Option<f64>>,
    ) -> Result<Self> {
        let fits = inner.hypers() <= INNER_PARAMETERS && nonlinear.hypers.len() <= PARAMETERS - INNER_PARAMETERS;
        let single = !matches!(inner, Family::Joint(_) | Family::Cumulative(_) | Family::Composite(_));
        let sides = inner.wrapped().map_or(0, |own| own.sides().len());
        ensure(fits && single && sides < nonlinear.count(), "This family cannot have a nonlinear predictor.")?;
        let linear = sides > 0
            && nonlinear.count() == sides + 1
            && nonlinear.hypers.is_empty()
            && nonlinear.arithmetic.is_linear();
        let line = |row| nonlinear.tangent(row, &vec![0.0; sides + 1], &[]);
        let lines = (0..sizes.len() * usize::from(linear)).map(line).map(|own| [own.value, own.gradient[0]]).collect();
        Ok(Self { inner, nonlinear, shown, sizes, lines })
    }

    /// An observation of this family. Its `size` counts its row among the nonlinear predictors, from one.
    pub fn observation(own: Observation, row: usize) -> Observation {
        Observation { size: row as f64 + 1.0, ..own }
    }

    /// The row of one of its observations, and that observation as the inner family has it.
    pub fn open(&self, own: Observation) -> (usize, Observation) {
        let row = own.size as usize - 1;
        (row, Observation { size: self.sizes[row].unwrap_or(0.0), ..own })
    }

    /// The inner family, if some arguments are its sides.
    pub fn sided(&self) -> Option<&Wrapped> {
        self.inner.wrapped().filter(|own| !own.sides().is_empty())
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
        let arithmetic = &self.nonlinear.arithmetic;
        if let Some(family) = self.sided() {
            let (sided, each) = (
                Sided { family, setting: family.setting(parameters), count, scoring: depth.is_scoring() },
                count * (count + 1) / 2,
            );
            let variances = if let Depth::Whole { variances, .. } = depth { variances } else { None };
            for (k, (etas, found)) in etas.chunks(each).zip(expansions.chunks_mut(each)).enumerate().take(rows.len()) {
                let spread = variances.map(|all| covariance(count, |row| all[k * each + row]));
                let input = |place: usize| if place < count { etas[place] } else { known(k, place - count) };
                let predictor = match self.lines.get(rows[k]) {
                    Some(&[intercept, slope]) => {
                        Predictor::Linear(V::from_fn(|lane| intercept + slope * etas[0].lane(lane)), slope)
                    }
                    None => Predictor::Curved(arithmetic.jet(&input, spread.as_deref())),
                };
                sided.expand(observations[k], &predictor, (etas, spread.as_deref()), found);
            }
            return;
        }
        let (inner, inverse_length) = (Some(&self.inner), self.inner.inverse_length(parameters));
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
