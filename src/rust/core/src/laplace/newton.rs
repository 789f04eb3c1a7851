//! The latent mode, by damped Newton steps.

use super::options::NEWTON;
use super::sweeps::Assembly;
use super::workspace::Workspace;
use crate::linalg::{Factor, Pivots};
use crate::model::Likelihood;
use crate::monitor::Monitor;
use crate::parallel::{fill, pass};
use crate::simd::Lanes;
use crate::{Error, Result};

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// Moves `x` to the mode of `log p(x, y | theta)`, and leaves the precision `H` factorised at the last point but
    /// one. Returns `log p(x, y | theta) - log|H| / 2`, without the terms that do not depend on `x`.
    ///
    /// `cold` is one in each lane that has no starting point, and starts from a weighted least-squares fit to the
    /// data.
    pub(super) fn find_mode(&mut self, cold: V, tolerance: V, monitor: &Monitor) -> Result<V> {
        let mut value = self.expand_at_x().0;
        if !cold.all_below(0.5) {
            self.expand_at_data(cold);
            value = V::zero().if_less(cold, V::splat(f64::NEG_INFINITY), value);
        }
        if self.system.model.multipliers > 0 {
            // The start may break the exact rows, and then its density is no bound.
            value = V::splat(f64::NEG_INFINITY);
        }
        let concave = self.system.is_concave();
        let mut steps = 0;
        loop {
            monitor.check()?;
            steps += 1;
            let mut pivots = self.newton_step();
            let failed = |pivots: &Pivots<V>, lane: usize| pivots.failed.lane(lane).is_finite();
            let scoring_lanes =
                V::from_fn(|lane| f64::from(!concave && self.failures[lane].is_none() && failed(&pivots, lane)));
            if !scoring_lanes.all_below(0.5) {
                self.use_scoring_weights(scoring_lanes);
                self.add_ridge(scoring_lanes);
                pivots = self.newton_step();
            }
            self.fail_where_singular(&pivots);
            let (reached, change, damped) = self.search_line(value);
            let gain = reached - value;
            value = reached;
            let settled = |lane: usize| {
                scoring_lanes.lane(lane) == 0.0
                    && change.lane(lane) <= tolerance.lane(lane)
                    && gain.lane(lane) < NEWTON.max_final_gain
            };
            if steps == if concave { NEWTON.max_steps } else { NEWTON.max_scoring_steps } {
                for lane in (0..V::WIDTH).filter(|&lane| damped || !settled(lane)) {
                    self.fail(lane, self.no_mode(lane));
                }
            }
            if (0..V::WIDTH).all(|lane| self.failures[lane].is_some() || (!damped && settled(lane))) {
                return Ok(value - pivots.log_det.scale(0.5));
            }
        }
    }

    pub(super) fn fail_where_singular(&mut self, pivots: &Pivots<V>) {
        for lane in (0..V::WIDTH).filter(|&lane| pivots.failed.lane(lane).is_finite()) {
            self.fail(lane, self.singular(pivots.failed.lane(lane)));
        }
    }

    /// Factorises `H = G'WG`, where `W` holds the current weights, and solves `H step = G'slopes`.
    pub(super) fn newton_step(&mut self) -> Pivots<V> {
        let source = Assembly::new(self.system, &self.table, &self.weights, &self.slopes);
        self.factor.factorise(&source, &mut self.step)
    }

    /// Takes as much of the step as raises the density from `value`. Returns the new density, the
    /// whole step's largest change in a predictor, and whether any lane took less than that.
    fn search_line(&mut self, value: V) -> (V, V, bool) {
        std::mem::swap(&mut self.x, &mut self.trial);
        let mut lengths: Vec<f64> = self.failures.iter().map(|failure| f64::from(failure.is_none())).collect();
        let mut whole = None;
        let mut halvings = 0;
        loop {
            self.move_x(V::from_fn(|lane| lengths[lane]));
            let (reached, change) = self.expand_at_x();
            let change = *whole.get_or_insert(change);
            let mut retry = false;
            for lane in 0..V::WIDTH {
                let (reached, change) = (reached.lane(lane), change.lane(lane));
                let fine =
                    reached.is_finite() && (reached >= value.lane(lane) || lengths[lane] * change < NEWTON.safe_change);
                if fine || self.failures[lane].is_some() {
                    continue;
                }
                if halvings == NEWTON.max_halvings || !change.is_finite() {
                    self.fail(lane, self.no_mode(lane));
                    continue;
                }
                lengths[lane] = (lengths[lane] / 2.0).min(NEWTON.retry_change / change);
                retry = true;
            }
            if !retry {
                return (reached, change, halvings > 0);
            }
            halvings += 1;
        }
    }

    /// Sets `x = trial + length * step`.
    fn move_x(&mut self, length: V) {
        let (from, step) = (&self.trial, &self.step);
        fill(
            &mut self.x,
            #[inline(always)]
            |j| from[j] + length * step[j],
        );
    }

    /// Expands every weighted row's log density at `x`. Returns their sum, and the largest change
    /// in a predictor since the last expansion, in its family's length scales.
    pub(super) fn expand_at_x(&mut self) -> (V, V) {
        let (value, change) = self.expand_observations();
        (value + self.add_pseudo_observations(V::one()) - self.expand_penalties().scale(0.5), change)
    }

    /// For each penalty with the value `u` at `x` and the weight `w`, sets the slope to `-w u`. Returns `sum(w u^2)`.
    pub(super) fn expand_penalties(&mut self) -> V {
        let (system, x, weights) = (self.system, &self.x, &self.weights);
        let matrix = system.matrix(&self.table);
        pass::<V, _, _, 1>(
            (system.weighted - system.observed, 1),
            [&mut self.slopes[system.observed..]],
            #[inline(always)]
            |range, [slopes]| {
                let mut penalty = V::zero();
                for (slope, k) in slopes.iter_mut().zip(range) {
                    let row = system.observed + k;
                    let u = matrix.value(row, x);
                    let weighted = weights[row] * u;
                    *slope = -weighted;
                    penalty += weighted * u;
                }
                penalty
            },
            |a, b| a + b,
        )
    }

    /// The error for a lane that does not settle, naming the output that moved most.
    pub(super) fn no_mode(&self, lane: usize) -> Error {
        let outputs = self.system.model.likelihoods.iter().flat_map(Likelihood::predictor_outputs);
        let moved = self.changes.iter().map(|change| change.lane(lane).abs());
        let row = outputs.zip(moved).max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(row, _)| row as usize);
        Error::NoMode { row }
    }
}
