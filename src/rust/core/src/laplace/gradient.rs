//! The correction to the mean, and the gradient in the hyperparameters.
//!
//! Write `l` for a row's log density, `u` for its value, `v` for its variance and `H` for the
//! posterior precision. The mean lies at `d = H^-1 G'(l''' v / 2)` from the mode. The same `d`
//! accounts for the mode's own dependence on a hyperparameter: with `e = G d`, the derivative of
//! the Laplace approximation is that of `sum(l + l'' v / 2 + l' e)` with `x`, `d` and `H^-1` fixed.
//! Only the cheap, explicit dependence of parametrisations, priors and families is differenced numerically.

use super::options::PRECISION;
use super::sweeps::add;
use super::workspace::{Workspace, family_parameters};
use crate::linalg::{Factor, dense::gather};
use crate::model::Block;
use crate::parallel::{fill, pass};
use crate::simd::Lanes;

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// Sets `step` to the correction `d`, which also takes up what is left of Newton's error.
    /// Returns the first-order effect of the last Newton step on `-log|H| / 2`.
    pub(super) fn correct_mean(&mut self) -> V {
        let (thirds, variances, changes) = (&self.thirds, &self.variances, &self.changes);
        let effect = pass::<V, _, _, 1>(
            (self.system.observed, 1),
            [&mut self.slopes],
            #[inline(always)]
            |rows, [slopes]| {
                let mut effect = V::zero();
                for (slope, row) in slopes.iter_mut().zip(rows) {
                    let skew = (thirds[row] * variances[row]).scale(0.5);
                    *slope += skew;
                    effect += skew * changes[row];
                }
                effect
            },
            |a, b| a + b,
        );
        let (matrix, slopes) = (self.system.matrix(&self.table), &self.slopes);
        fill(
            &mut self.step,
            #[inline(always)]
            |j| matrix.column_times(j, slopes),
        );
        self.factor.solve(&mut self.step);
        effect
    }

    /// The gradient of each lane in the free hyperparameters.
    pub(super) fn gradients(&mut self, propagated: bool) -> Vec<Vec<f64>> {
        let (system, model) = (self.system, self.system.model);
        if system.free.is_empty() {
            return vec![Vec::new(); V::WIDTH];
        }
        self.accumulate_adjoints();
        for &(place, parts) in system.table.sums.iter().rev() {
            let whole = self.adjoints[system.table.rank(place)];
            parts.iter().for_each(|&part| self.adjoints[system.table.rank(part)] += whole);
        }
        let mut gradients = vec![vec![0.0; model.hypers.len()]; V::WIDTH];
        self.add_family_gradients(&mut gradients, propagated);
        for (lane, gradient) in gradients.iter_mut().enumerate() {
            let mut by_parameter = vec![0.0; model.parameters()];
            for &place in &system.table.varying {
                let scaled = system.table.values[place as usize];
                by_parameter[scaled.parameter as usize] +=
                    scaled.value * self.adjoints[system.table.rank(place)].lane(lane);
            }
            let (theta, mut first) = (&self.thetas[lane], 1);
            for block in &model.blocks {
                for (k, &hyper) in block.hypers.iter().enumerate().filter(|(_, hyper)| model.hypers[**hyper].is_free())
                {
                    gradient[hyper] += parametrisation_slope(
                        block,
                        k,
                        theta,
                        &by_parameter[first..][..block.parametrisation.parameters()],
                    );
                }
                first += block.parametrisation.parameters();
            }
            let with_prior = system.free.iter().map(|&(hyper, prior)| {
                let difference = prior.log_density(theta[hyper] + PRECISION.difference)
                    - prior.log_density(theta[hyper] - PRECISION.difference);
                gradient[hyper] + difference / (2.0 * PRECISION.difference)
            });
            *gradient = with_prior.collect();
        }
        gradients
    }

    /// Adds to `adjoints` the derivative of the log density in each penalty's weight, `-(u^2 + v) / 2 - u e`, and in
    /// each coefficient `g[j]` that varies, through `u = g'x` and `e = g'd`. Sets `changes` to `e`.
    fn accumulate_adjoints(&mut self) {
        let Self { system, table, x, step, slopes, weights, thirds, variances, changes, .. } = self;
        let matrix = system.matrix(table);
        let gained = pass::<V, _, _, 1>(
            (system.weighted, 1),
            [changes],
            #[inline(always)]
            |rows, [changes]| {
                let mut adjoints = system.table.adjoints::<V>();
                for (k, row) in rows.enumerate() {
                    let e = matrix.row_times(row, step);
                    let mut slope = slopes[row];
                    if row < system.observed {
                        changes[k] = e;
                        slope -= (thirds[row] * variances[row]).scale(0.5);
                    } else {
                        let u = matrix.value(row, x);
                        let rank = system.table.rank(system.weight_places[row - system.observed]);
                        adjoints[rank] -= (u * u + variances[row]).scale(0.5) + u * e;
                    }
                    if system.row_varies[row] {
                        let through_u = slopes[row] - weights[row] * e;
                        for term in system.rows.get(row) {
                            let j = term.column as usize;
                            adjoints[system.table.rank(term.place)] += through_u * x[j] + slope * step[j];
                        }
                    }
                }
                adjoints
            },
            add,
        );
        self.adjoints = add(gained, std::mem::take(&mut self.adjoints));
    }

    /// Adds the derivatives in the families' own hyperparameters, by central differences at fixed predictors.
    fn add_family_gradients(&self, gradients: &mut [Vec<f64>], propagated: bool) {
        for (index, likelihood) in self.system.model.likelihoods.iter().enumerate() {
            for &hyper in likelihood.hypers.iter().filter(|&&hyper| self.system.model.hypers[hyper].is_free()) {
                let shifted = [PRECISION.difference, -PRECISION.difference].map(|shift| {
                    let mut thetas = self.thetas.clone();
                    thetas.iter_mut().for_each(|theta| theta[hyper] += shift);
                    thetas
                });
                let sides = shifted.each_ref().map(|thetas| family_parameters(likelihood, thetas));
                let difference = if propagated {
                    self.tilted_difference(index, sides)
                } else {
                    self.family_difference(index, sides)
                };
                for (lane, gradient) in gradients.iter_mut().enumerate() {
                    let normalisers =
                        likelihood.normaliser(&shifted[0][lane]) - likelihood.normaliser(&shifted[1][lane]);
                    gradient[hyper] += (difference.lane(lane) + normalisers) / (2.0 * PRECISION.difference);
                }
            }
        }
    }
}

/// The derivative in a block's `k`th hyperparameter, given the derivatives in its parameters.
fn parametrisation_slope(block: &Block, k: usize, theta: &[f64], by_parameter: &[f64]) -> f64 {
    let [(high, above), (low, below)] = [PRECISION.difference, -PRECISION.difference].map(|shift| {
        let mut own = gather(theta, &block.hypers);
        own[k] += shift;
        let mut parameters = vec![0.0; by_parameter.len()];
        (block.parametrisation.evaluate(&own, &mut parameters), parameters)
    });
    let through_parameters: f64 =
        by_parameter.iter().zip(above.iter().zip(&below)).map(|(by, (a, b))| by * (a - b)).sum();
    (high - low + through_parameters) / (2.0 * PRECISION.difference)
}
