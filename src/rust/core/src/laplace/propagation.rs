//! Expectation propagation from the Laplace approximation (Minka 2001).
//!
//! Each site is changed until its predictor's marginal has the mean and the variance of its tilted
//! distribution. That corrects the means, the variances and the density of the hyperparameters
//! together, and at the fixed point the gradient is that of a Gaussian model with those sites.

use super::options::PROPAGATION;
use super::tilt::Tilts;
use super::workspace::Workspace;
use crate::linalg::{Factor, Pivots};
use crate::model::family::Parameters;
use crate::monitor::Monitor;
use crate::simd::Lanes;
use crate::{Error, Result};

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// Moves `x` from the mode to the mean, with the variances of every row if `all`. Returns the
    /// log density, in the place of Newton's.
    pub(super) fn propagate(&mut self, tolerance: f64, all: bool, monitor: &Monitor) -> Result<V> {
        let mut value = self.iterate_sites((3.0 * tolerance).clamp(1e-5, 0.01), all, &[], monitor)?;
        let mut tilts = Tilts::new(self.nonlinearity());
        for run in self.system.runs() {
            self.tilt(run, &mut tilts);
            V::run(
                #[inline(always)]
                || {
                    for (k, row) in run.rows().enumerate() {
                        value += V::widen(tilts.central[k] + tilts.log_ratios[k]);
                        self.thirds[row] = V::zero();
                    }
                },
            );
        }
        self.step.fill(V::zero());
        Ok(value)
    }

    /// Matches the sites until no predictor moves by `tolerance`, in a density that has the linear
    /// term `linear_term` added, unless that is empty. Returns the Gaussian's own part of the log density.
    pub(super) fn iterate_sites(
        &mut self,
        tolerance: f64,
        all: bool,
        linear_term: &[V],
        monitor: &Monitor,
    ) -> Result<V> {
        let (mut round, jumps) = (0, self.system.has_student_rows());
        let max_rounds = if jumps { PROPAGATION.max_jump_rounds } else { PROPAGATION.max_rounds };
        loop {
            monitor.check()?;
            round += 1;
            // Neighbours that could each be the one jump take it from each other, until they are damped enough.
            let damping = PROPAGATION.damping / (1.0 + f64::from(jumps) * (round / PROPAGATION.max_rounds) as f64);
            self.match_sites(if round <= PROPAGATION.full_rounds && !jumps { 1.0 } else { damping });
            let (pivots, value) = self.move_to_mean(linear_term);
            self.take_variances(all);
            let change = self.largest_change();
            let late = jumps && round > PROPAGATION.patient_jump_rounds;
            let settled = |lane: usize| change.lane(lane) < tolerance.max(f64::from(late) * PROPAGATION.late_tolerance);
            for lane in 0..V::WIDTH {
                if pivots.failed.lane(lane).is_finite() || (round == max_rounds && !settled(lane)) {
                    let cause = match jumps {
                        true => {
                            "The likelihood under heavy-tailed innovations did not converge; the default method \
                                 needs none."
                        }
                        false => {
                            "The correction for sparse data did not converge; the strategy \"gaussian\" needs none."
                        }
                    };
                    self.fail(lane, Error::Numerical(cause.to_owned()));
                }
            }
            if (0..V::WIDTH).all(|lane| self.failures[lane].is_some() || settled(lane)) {
                return Ok(value);
            }
        }
    }

    /// Moves each site this `share` of the way to the one that gives its predictor the tilted moments, and keeps the
    /// old variances in `thirds`.
    ///
    /// If the tilted mean and variance are `a` and `v`, in units of the predictor's sd `s`, the full move adds
    /// `(1 / v - 1) / s^2` to the weight and `a / (v s)` to the slope. A fall in the weight is limited, so that the
    /// precision stays positive definite. An innovation's weight stays positive, so that every cavity is proper.
    fn match_sites(&mut self, share: f64) {
        let mut tilts = Tilts::new(self.nonlinearity());
        for run in self.system.runs() {
            self.tilt(run, &mut tilts);
            let concave = run.likelihood.family.is_concave();
            let student = run.likelihood.family.is_innovation().then(|| self.parameters[run.index]);
            V::run(
                #[inline(always)]
                || {
                    for (row, &[mean, variance, ..]) in run.rows().zip(&tilts.cumulants) {
                        let (sd, one) = (self.sd(row), V::Narrow::one());
                        let (weight, variance) = (self.weights[row].narrow(), variance.max(Lanes::splat(0.1)));
                        // A predictor that is known has nothing to match.
                        let per_sd = (sd * sd * weight.abs()).if_less(Lanes::splat(1e-12), Lanes::zero(), one / sd);
                        let least = if concave { weight.scale(-0.9) } else { -(per_sd * per_sd).scale(0.3) };
                        let least = student.map_or(least, |[spread, power, ..]| {
                            let (size, shares) =
                                (self.predictors[row].narrow() + mean * sd, PROPAGATION.min_jump_shares);
                            let reweighted = power * spread / (one + spread * size * size);
                            reweighted.scale(shares.0).min((one / (variance * sd * sd)).scale(shares.1)) - weight
                        });
                        let gained = ((one / variance - one) * per_sd * per_sd).max(least);
                        self.weights[row] += V::widen(gained.scale(share));
                        self.slopes[row] += V::widen((mean * (per_sd + gained * sd)).scale(share));
                        self.thirds[row] = self.variances[row];
                    }
                },
            );
        }
    }

    /// Moves to the mean that the sites and `linear_term` give, and expands every row there. Leaves the
    /// covariance times `linear_term` in `trial`.
    pub(super) fn move_to_mean(&mut self, linear_term: &[V]) -> (Pivots<V>, V) {
        let pivots = self.newton_step();
        if !linear_term.is_empty() {
            self.trial.copy_from_slice(linear_term);
            self.factor.solve(&mut self.trial);
        }
        V::run(
            #[inline(always)]
            || {
                for j in 0..linear_term.len() {
                    self.step[j] += self.trial[j];
                }
                for (x, &step) in self.x.iter_mut().zip(&self.step) {
                    *x += step;
                }
                let matrix = self.system.matrix(&self.table);
                for row in 0..self.system.observed {
                    let change = matrix.row_times(row, &self.step);
                    self.predictors[row] += change;
                    self.slopes[row] -= self.weights[row] * change;
                    self.changes[row] = change;
                }
            },
        );
        (pivots, -(self.expand_penalties() + pivots.log_det).scale(0.5))
    }

    /// The most that a round has moved a predictor's mean or standard deviation, in units of that.
    fn largest_change(&self) -> V::Narrow {
        V::run(
            #[inline(always)]
            || {
                let mut largest = V::Narrow::zero();
                for row in 0..self.system.observed {
                    let (sd, before) = (self.sd(row), self.thirds[row].narrow().max(Lanes::zero()).sqrt());
                    let change = self.changes[row].narrow().abs().max((sd - before).abs());
                    largest = largest.max(change / sd.max(Lanes::splat(1e-50)));
                }
                largest
            },
        )
    }

    /// The tilted expectation of log-likelihood number `index` under the first of two sets of its parameters, less
    /// that under the second.
    pub(super) fn tilted_difference(&self, index: usize, sides: [Parameters<V::Narrow>; 2]) -> V::Narrow {
        let (mut tilts, mut difference) = (Tilts::new(self.nonlinearity()), V::Narrow::zero());
        for run in self.system.runs().filter(|run| run.index == index) {
            if run.likelihood.family.is_innovation() {
                let ratio = |row: usize, side: usize| self.tilt_innovation(row, &sides[side])[0];
                run.rows().for_each(|row| difference += ratio(row, 0) - ratio(row, 1));
                continue;
            }
            self.tilt(run, &mut tilts);
            for (masses, &(z, _)) in tilts.masses.iter().zip(&tilts.rule) {
                let [high, low] = sides.each_ref().map(|parameters| self.values_at(run, parameters, z));
                V::run(
                    #[inline(always)]
                    || {
                        for k in 0..run.observations.len() {
                            difference += masses[k] * (high[k] - low[k]);
                        }
                    },
                );
            }
        }
        difference
    }
}
