//! The Gaussian approximation that a chain uses, and the residual by which the posterior differs from it.
//!
//! Any Gaussian leaves a chain exact, provided that it depends on that chain's hyperparameters alone. So it need not
//! sit at the mode; but a lane that has converged must stop, even while other lanes take more steps.

use super::options::GAUSSIAN_FIT;
use super::{Path, Sampler, inner_product};
use crate::Result;
use crate::laplace::observations::largest_relative;
use crate::laplace::options::{NEWTON, NONLINEAR, PRECISION};
use crate::laplace::runs::run_buffers;
use crate::linalg::Factor;
use crate::model::family::Expansion;
use crate::monitor::Monitor;
use crate::simd::{Lanes, add_to, normal::HERMITE};

/// How well a Gaussian is fitted.
#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Newton's method stops before a step that moves no predictor further than this.
    tolerance: f64,
    /// Or after this many solves, which is a failure if the mode is `needed`.
    steps: usize,
    needed: bool,
    /// The rounds of efficient importance sampling that follow.
    rounds: usize,
}

/// Enough for an estimate to be smooth in the hyperparameters.
pub(super) const SMOOTH: Effort = Effort { tolerance: 1e-5, steps: GAUSSIAN_FIT.max_steps, needed: true, rounds: 4 };

impl Effort {
    pub fn in_one_step(self) -> Self {
        Self { steps: 1, ..self }
    }
}

impl<V: Lanes, F: Factor<V>> Path<'_, V, F> {
    pub(super) fn effort(&self) -> Effort {
        let efficient = self.sampler == Sampler::EfficientImportance && !self.work.system.is_gaussian();
        Effort { tolerance: 0.15, steps: GAUSSIAN_FIT.max_steps, needed: false, rounds: 2 * usize::from(efficient) }
    }

    /// Fits the Gaussian from the workspace's `x`. Its mean is then `x + step`, and its sites are the
    /// slopes and weights at the predictors.
    pub(super) fn approximate(&mut self, from_hypers: V, effort: Effort, monitor: &Monitor) -> Result<()> {
        let (mut damping, mut last) = (V::one(), Vec::new());
        let nonlinear = self.work.system.model.composites().next().is_some();
        let max_gain = if nonlinear { NONLINEAR.max_chain_gain } else { NEWTON.max_final_gain };
        for steps in 1.. {
            monitor.check()?;
            self.site_value = self.work.expand_observations().0;
            let (gain, change) = self.solve(from_hypers);
            let relative = V::run(
                #[inline(always)]
                || {
                    let mut most = change;
                    for run in self.work.system.runs().filter(|run| run.likelihood.family.has_barrier()) {
                        most =
                            most.max(largest_relative(&self.work.changes[run.rows()], &self.work.weights[run.rows()]));
                    }
                    most
                },
            );
            let open = |lane: usize| relative.lane(lane) > effort.tolerance || gain.lane(lane).abs() > max_gain;
            if steps == effort.steps {
                for lane in (0..V::WIDTH).filter(|&lane| effort.needed && open(lane)) {
                    self.work.fail(lane, self.work.no_mode(lane));
                }
                break;
            }
            let lengths = V::from_fn(|lane| match open(lane) && self.work.failures[lane].is_none() {
                true => (GAUSSIAN_FIT.max_change / change.lane(lane)).min(1.0),
                false => 0.0,
            });
            if lengths.all_below(f64::MIN_POSITIVE) {
                break;
            }
            // Safe weights may be too light, and then the steps swing back and forth.
            let along = inner_product(&last, &self.work.changes);
            damping = V::from_fn(|lane| {
                (damping.lane(lane) * if along.lane(lane) < 0.0 && steps > 2 { 0.5 } else { 1.2 }).min(1.0)
            });
            if !self.work.system.is_concave() {
                last.clone_from(&self.work.changes);
            }
            add_to(&mut self.work.x, lengths * damping, &self.work.step);
        }
        self.expansion_nodes.copy_from_slice(&self.work.x);
        for _ in 0..effort.rounds {
            self.work.take_variances(false);
            add_to(&mut self.work.x, V::one(), &self.work.step);
            self.site_value = self.work.expand_observations().0;
            self.average_sites();
            self.solve(from_hypers);
        }
        self.set_root_weights();
        Ok(())
    }

    pub(super) fn set_root_weights(&mut self) {
        self.cross_roots = self.work.system.write_roots(&self.work.weights, &mut self.root_weights);
    }

    /// Solves for the step to the Gaussian's mean, and sets `gaussian` to the log density there less `log|H| / 2`.
    /// Returns the step's gain in log density, `sum(slope * change - weight * change^2 / 2)`, and its largest change
    /// in a predictor, in length scales.
    ///
    /// The gain cancels most of the penalty at `x`. Where a precision is so vast that rounding would be all that is
    /// left, `gaussian` is not a number, since a chain would stay for ever at a false peak.
    pub(super) fn solve(&mut self, from_hypers: V) -> (V, V) {
        let work = &mut self.work;
        let (penalty, pivots) = (work.expand_penalties(), work.newton_step());
        work.fail_where_singular(&pivots);
        if work.system.is_adjusted() {
            work.adjust_step();
        }
        let (gain, change) = V::run(
            #[inline(always)]
            || {
                let matrix = work.system.matrix(&work.table);
                let (mut gain, mut largest) = (V::zero(), V::zero());
                for row in 0..work.system.weighted {
                    let change = matrix.row_times(row, &work.step);
                    gain += change * (work.slopes[row] - (work.weights[row] * change).scale(0.5));
                    if row < work.system.observed {
                        work.changes[row] = change;
                    }
                }
                for run in work.system.runs() {
                    let inverse_length = run.likelihood.family.inverse_length(&work.parameters[run.index]);
                    for row in run.rows() {
                        largest = largest.max(work.changes[row].abs() * V::widen(inverse_length));
                    }
                }
                (gain, largest)
            },
        );
        let gaussian = from_hypers + self.site_value + gain - (penalty + pivots.log_det).scale(0.5);
        let rounding = gain.abs().scale(V::ROUNDING);
        self.gaussian = rounding.if_less(V::splat(PRECISION.max_rounding), gaussian, V::splat(f64::NAN));
        (gain, change)
    }

    /// One round of efficient importance sampling. The least-squares quadratic of a log-likelihood
    /// under a normal has its mean slope and mean curvature, so quadrature gives it without noise.
    /// A joint family keeps its expansion at the mean.
    fn average_sites(&mut self) {
        let work = &mut self.work;
        V::run(
            #[inline(always)]
            || {
                run_buffers!(etas, expansions, work.system);
                for run in work.system.runs().filter(|run| run.likelihood.family.rows() == 1) {
                    let parameters = &work.parameters[run.index];
                    let inverse_length = run.likelihood.family.inverse_length(parameters);
                    work.slopes[run.rows()].fill(V::zero());
                    work.weights[run.rows()].fill(V::zero());
                    for (z, mass) in HERMITE {
                        for (eta, row) in etas.iter_mut().zip(run.rows()) {
                            let sd = work.sd(row).min(V::Narrow::splat(GAUSSIAN_FIT.max_site_sd) / inverse_length);
                            *eta = work.predictors[row].narrow() + sd.scale(z);
                        }
                        run.likelihood.family.expand(run.observations, parameters, etas, true, expansions);
                        for (expansion, row) in expansions.iter().zip(run.rows()) {
                            work.slopes[row] += V::widen(expansion.slope.scale(mass));
                            work.weights[row] += V::widen(expansion.weight.scale(mass));
                        }
                    }
                }
            },
        );
    }

    /// Sets the workspace's `trial` to the primal part of `H^-1 G' row_slopes`.
    pub(super) fn solve_row_slopes(&mut self) {
        let (system, work) = (self.work.system, &mut self.work);
        V::run(
            #[inline(always)]
            || {
                let matrix = system.matrix(&work.table);
                for (j, (value, &sign)) in work.trial.iter_mut().zip(&system.analysis.signs).enumerate() {
                    *value = if sign > 0.0 { matrix.column_times(j, &self.row_slopes) } else { V::zero() };
                }
            },
        );
        work.factor.solve(&mut work.trial);
        for (value, _) in work.trial.iter_mut().zip(&system.analysis.signs).filter(|(_, sign)| **sign < 0.0) {
            *value = V::zero();
        }
    }

    /// Sets `trial` to `x - mean = H^-1 G' W^(1/2) noise`, and `deviations` to the observed rows of `G` times that.
    pub(super) fn transform_noise(&mut self) {
        V::run(
            #[inline(always)]
            || {
                for row in 0..self.row_slopes.len() {
                    self.row_slopes[row] = self.root_weights[row] * self.noise[row];
                }
                for cross in &self.cross_roots {
                    self.row_slopes[cross.target] += cross.root * self.noise[cross.source];
                }
            },
        );
        self.solve_row_slopes();
        V::run(
            #[inline(always)]
            || {
                let matrix = self.work.system.matrix(&self.work.table);
                for (row, deviation) in self.deviations.iter_mut().enumerate() {
                    *deviation = matrix.row_times(row, &self.work.trial);
                }
            },
        );
    }

    pub(super) fn residual_of_noise(&mut self) -> V {
        if self.work.system.is_gaussian() {
            return V::zero();
        }
        self.transform_noise();
        self.residual(1.0)
    }

    /// The residual `sum(l(eta) - site(eta))`, where each predictor `eta` is its mean plus `scale` times its
    /// deviation. Leaves the derivative in each row in `row_slopes`.
    pub(super) fn residual(&mut self, scale: f64) -> V {
        let work = &self.work;
        V::run(
            #[inline(always)]
            || {
                run_buffers!(etas, expansions, work.system);
                let mut sum = -self.site_value;
                for run in work.system.runs() {
                    for (eta, row) in etas.iter_mut().zip(run.rows()) {
                        *eta = (work.predictors[row] + work.changes[row] + self.deviations[row].scale(scale)).narrow();
                    }
                    let parameters = &work.parameters[run.index];
                    run.likelihood.family.expand(run.observations, parameters, etas, false, expansions);
                    for (expansion, row) in expansions.iter().zip(run.rows()) {
                        let shift = work.changes[row] + self.deviations[row].scale(scale);
                        let fall = work.weights[row] * shift;
                        sum += V::widen(expansion.value) - shift * (work.slopes[row] - fall.scale(0.5));
                        self.row_slopes[row] = V::widen(expansion.slope) - work.slopes[row] + fall;
                    }
                }
                self.row_slopes[work.system.observed..].fill(V::zero());
                sum
            },
        )
    }
}
