//! Moves of the noise at given hyperparameters, and independent draws of it.

use super::options::NODE_MOVES;
use super::{Path, accept, blend, inner_product};
use crate::Result;
use crate::linalg::Factor;
use crate::linalg::dense::log_sum_exp;
use crate::monitor::Monitor;
use crate::random::{Generator, fill_normal};
use crate::simd::Lanes;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use std::f64::consts::{FRAC_PI_2, LN_2};

/// The noise and the deviations that it gives.
type State<V> = [Vec<V>; 2];

fn half_square<V: Lanes>(values: &[V]) -> V {
    inner_product(values, values).scale(0.5)
}

/// Turns a position and its velocity through an angle, as a standard normal's dynamics do.
fn rotate<V: Lanes>(positions: &mut [V], velocities: &mut [V], cos: V, sin: V) {
    V::run(
        #[inline(always)]
        || {
            for (position, velocity) in positions.iter_mut().zip(velocities) {
                (*position, *velocity) = (cos * *position + sin * *velocity, cos * *velocity - sin * *position);
            }
        },
    );
}

impl<V: Lanes, F: Factor<V>> Path<'_, V, F> {
    pub(super) fn state(&self) -> State<V> {
        [self.noise.clone(), self.deviations.clone()]
    }

    pub(super) fn draw_noise(&mut self, random: &mut [Generator]) {
        fill_normal(&mut self.noise, &mut random[0]);
        self.transform_noise();
    }

    /// Draws the noise given that it leads to these nodes. If a fresh draw `z` leads to `x`, that is
    /// `z + W^(1/2) G (nodes - x)`.
    pub(super) fn condition_noise(&mut self, nodes: &[V], random: &mut [Generator]) {
        self.draw_noise(random);
        let (system, work) = (self.work.system, &mut self.work);
        for (j, &sign) in system.analysis.signs.iter().enumerate() {
            work.trial[j] = if sign > 0.0 { nodes[j] - work.x[j] - work.step[j] - work.trial[j] } else { V::zero() };
        }
        V::run(
            #[inline(always)]
            || {
                let matrix = system.matrix(&work.table);
                for (row, noise) in self.noise.iter_mut().enumerate() {
                    *noise += self.root_weights[row] * matrix.row_times(row, &work.trial);
                }
                for cross in &self.cross_roots {
                    self.noise[cross.source] += cross.root * matrix.row_times(cross.target, &work.trial);
                }
            },
        );
    }

    /// Ends a move: the accepted lanes keep their noise and get this residual, and the others go back.
    fn finish_move(&mut self, accepted: V, residual: V, before: &State<V>) {
        self.density = V::zero().if_less(accepted, self.gaussian + residual, self.density);
        blend(V::one() - accepted, &before[0], &mut self.noise);
        blend(V::one() - accepted, &before[1], &mut self.deviations);
    }

    /// Split Hamiltonian Monte Carlo (Shahbaba et al. 2014). Returns the probability of acceptance.
    ///
    /// The energy is `(|noise|^2 + |velocity|^2) / 2 - residual`. Its Gaussian part is solved exactly, as a rotation,
    /// and the residual's gradient is added to the velocity between rotations. A trajectory is about a quarter turn,
    /// which with no residual would give an independent draw.
    pub(super) fn hamiltonian_move(&mut self, steps: f64, random: &mut [Generator], monitor: &Monitor) -> Result<V> {
        let before = self.state();
        // Where the Gaussian is wider, the likelihood's cliffs are sharper beside it. This draw serves only to tell.
        self.draw_noise(random);
        let steps = (steps * self.relative_width() + random[0].random::<f64>())
            .clamp(1.0, NODE_MOVES.max_leapfrog_steps) as usize;
        // A side that the data leave open is wider than the Gaussian, and takes longer to cross.
        let turns = 1 + usize::from(steps >= NODE_MOVES.half_turn_steps && random[0].random());
        self.draw_noise(random);
        let mut motion = before.clone();
        std::mem::swap(&mut motion[0], &mut self.noise);
        std::mem::swap(&mut motion[1], &mut self.deviations);
        let angle = V::from_fn(|lane| FRAC_PI_2 / steps as f64 * random[lane].random_range(0.85..1.15));
        let steps = steps * turns;
        let [cos, sin] = [f64::cos, f64::sin].map(|function| V::from_fn(|lane| function(angle.lane(lane))));
        // This size of kick is exact for a residual that is linear.
        let kick = sin / (V::one() + cos);
        let mut residual = self.residual(1.0);
        let start = residual - half_square(&self.noise) - half_square(&motion[0]);
        self.kick(kick, &mut motion);
        for step in 1..=steps {
            monitor.check()?;
            rotate(&mut self.noise, &mut motion[0], cos, sin);
            rotate(&mut self.deviations, &mut motion[1], cos, sin);
            residual = self.residual(1.0);
            self.kick(if step < steps { kick + kick } else { kick }, &mut motion);
        }
        let (accepted, acceptance) =
            accept(residual - half_square(&self.noise) - half_square(&motion[0]) - start, random);
        self.finish_move(accepted, residual, &before);
        Ok(acceptance)
    }

    /// The widest lane's spread of `deviations`, as a multiple of what it was at first.
    fn relative_width(&mut self) -> f64 {
        let squares = half_square(&self.deviations);
        let width = (0..V::WIDTH).map(|lane| squares.lane(lane)).fold(1e-300, f64::max).sqrt();
        (width / *self.first_width.get_or_insert(width)).clamp(0.1, 10.0)
    }

    /// Adds `size` times the residual's gradient in the noise, `W^(1/2) G H^-1 G' row_slopes`, to the noise's
    /// velocity, and the change that follows to the deviations' velocity.
    fn kick(&mut self, size: V, [momenta, velocities]: &mut State<V>) {
        self.solve_row_slopes();
        V::run(
            #[inline(always)]
            || {
                let matrix = self.work.system.matrix(&self.work.table);
                for (row, momentum) in momenta.iter_mut().enumerate() {
                    let change = size * matrix.row_times(row, &self.work.trial);
                    *momentum += self.root_weights[row] * change;
                    if let Some(velocity) = velocities.get_mut(row) {
                        *velocity += change;
                    }
                }
                for cross in &self.cross_roots {
                    momenta[cross.source] += cross.root * size * matrix.row_times(cross.target, &self.work.trial);
                }
            },
        );
    }

    /// Tierney's (1994) accept-reject Metropolis-Hastings step, with the residual at the mean as the
    /// height of the envelope. Returns the probability of acceptance.
    pub(super) fn accept_reject(&mut self, random: &mut [Generator], monitor: &Monitor) -> Result<V> {
        let (before, height) = (self.state(), self.residual(0.0));
        let (mut found, mut residual, mut candidate) = (V::zero(), V::splat(f64::NAN), before.clone());
        for _ in 0..NODE_MOVES.max_attempts {
            monitor.check()?;
            self.draw_noise(random);
            let own = self.residual(1.0);
            let first = accept(own - height, random).0 * (V::one() - found);
            blend(first, &self.noise, &mut candidate[0]);
            blend(first, &self.deviations, &mut candidate[1]);
            (found, residual) = (found + first, V::zero().if_less(first, own, residual));
            if (-found).all_below(0.0) {
                break;
            }
        }
        [self.noise, self.deviations] = candidate;
        let (accepted, acceptance) = accept(residual.max(height) - (self.density - self.gaussian).max(height), random);
        self.finish_move(accepted, residual, &before);
        Ok(acceptance)
    }

    /// For each lane, the log of the mean importance weight of each opposite pair of draws.
    pub(super) fn antithetic_log_weights(
        &mut self,
        pairs: usize,
        seed: u64,
        monitor: &Monitor,
    ) -> Result<Vec<Vec<f64>>> {
        let (mut random, mut lanes) = (Generator::seed_from_u64(seed), vec![Vec::new(); V::WIDTH]);
        for _ in 0..pairs {
            monitor.check()?;
            self.noise.fill_with(|| V::splat(random.sample(StandardNormal)));
            self.transform_noise();
            let sides = [1.0, -1.0].map(|sign| self.gaussian + self.residual(sign));
            for (lane, own) in lanes.iter_mut().enumerate() {
                own.push(log_sum_exp(&sides.map(|side| side.lane(lane))) - LN_2);
            }
        }
        Ok(lanes)
    }
}
