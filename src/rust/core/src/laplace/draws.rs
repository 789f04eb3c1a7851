//! Joint draws from the Gaussian approximation.

use super::Draws;
use super::workspace::Workspace;
use crate::linalg::Factor;
use crate::monitor::Monitor;
use crate::random::Generator;
use crate::simd::{Lanes, WIDE, add_to};
use crate::{Error, Result};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// For each lane, its draws of all the outputs, one after another.
    pub(super) fn draws(&mut self, wanted: &[Draws], monitor: &Monitor) -> Result<Vec<Vec<f64>>> {
        let mut generators: Vec<Generator> = wanted.iter().map(|draws| Generator::seed_from_u64(draws.seed)).collect();
        let mut lanes: Vec<_> =
            wanted.iter().map(|own| Vec::with_capacity(own.count * self.system.outputs())).collect();
        if wanted.iter().any(|draws| draws.count > 0) {
            self.prepare_draws();
        }
        for draw in 0..wanted.iter().map(|draws| draws.count).max().unwrap_or(0) {
            monitor.check()?;
            let chosen: [bool; WIDE] = std::array::from_fn(|lane| wanted.get(lane).is_some_and(|own| draw < own.count));
            self.draw_nodes(|| {
                V::from_fn(|lane| if chosen[lane] { generators[lane].sample(StandardNormal) } else { 0.0 })
            })?;
            self.push_outputs(&mut lanes, chosen);
        }
        Ok(lanes)
    }

    /// Appends all the outputs at `trial` to each of `lanes` that is `chosen`.
    pub(super) fn push_outputs(&self, lanes: &mut [Vec<f64>], chosen: [bool; WIDE]) {
        V::run(
            #[inline(always)]
            || {
                let matrix = self.system.matrix(&self.table);
                for &row in &self.system.output_rows {
                    let value = matrix.value(row as usize, &self.trial);
                    for lane in (0..V::WIDTH).filter(|&lane| chosen[lane]) {
                        lanes[lane].push(value.lane(lane));
                    }
                }
            },
        );
        for lane in (0..V::WIDTH).filter(|&lane| chosen[lane]) {
            let first = lanes[lane].len() - self.system.outputs();
            self.system.model.complete_draw(&self.thetas[lane], &mut lanes[lane][first..]);
        }
    }

    /// Whether the prior is a sum of squares: no penalty but a multiplier's has a negative weight.
    pub(super) fn has_squares(&self) -> bool {
        let own = &self.weights[self.system.observed..self.system.weighted - self.system.model.multipliers];
        own.iter().all(|weight| (-*weight).all_below(f64::MIN_POSITIVE))
    }

    /// Under constraints, a draw takes the square root of each weight. So a lane with a negative weight is factorised
    /// again with the scoring weights, as is any that has the arguments of a nonlinear predictor.
    pub(super) fn prepare_draws(&mut self) {
        let mut least = V::splat(-f64::from(self.system.has_arguments()));
        self.weights[..self.system.observed].iter().for_each(|&weight| least = least.min(weight));
        if self.system.analysis.signs.iter().any(|&sign| sign < 0.0) && !(-least).all_below(f64::MIN_POSITIVE) {
            let step = self.step.clone();
            self.use_scoring_weights(least.if_less(V::zero(), V::one(), V::zero()));
            self.newton_step();
            self.step = step;
        }
    }

    /// Sets `trial` to a draw.
    pub(super) fn draw_nodes(&mut self, normal: impl FnMut() -> V) -> Result<()> {
        self.draw_deviation(normal)?;
        self.add_mean();
        Ok(())
    }

    /// Adds the Gaussian's mean to `trial`.
    pub(super) fn add_mean(&mut self) {
        add_to(&mut self.trial, V::one(), &self.step);
        add_to(&mut self.trial, V::one(), &self.x);
    }

    /// Sets `trial` to a draw with mean zero.
    fn draw_deviation(&mut self, mut normal: impl FnMut() -> V) -> Result<()> {
        let system = self.system;
        if system.analysis.signs.iter().all(|&sign| sign > 0.0) {
            self.trial.fill_with(normal);
            self.factor.colour(&mut self.trial);
            return Ok(());
        }
        // Multipliers leave the factor without a square root. The solution for a right-hand side
        // whose covariance is the precision has the right covariance, and meets the constraints.
        if !self.has_squares() {
            let cause = "Draws under a constraint need each structure matrix to be diagonally dominant.";
            return Err(Error::Limit(cause.to_owned()));
        }
        let noise: Vec<V> = self.weights.iter().map(|_| normal()).collect();
        let crosses = system.write_roots(&self.weights, &mut self.slopes);
        self.slopes.iter_mut().zip(&noise).for_each(|(slope, &own)| *slope = *slope * own);
        crosses.iter().for_each(|cross| self.slopes[cross.target] += cross.root * noise[cross.source]);
        let matrix = system.matrix(&self.table);
        for (j, value) in self.trial.iter_mut().enumerate() {
            *value = if system.analysis.signs[j] > 0.0 { matrix.column_times(j, &self.slopes) } else { V::zero() };
        }
        self.factor.solve(&mut self.trial);
        Ok(())
    }
}
