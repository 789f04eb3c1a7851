//! What model criticism needs of one evaluation.

use super::options::PRECISION;
use super::runs::{RUN, Run, run_buffers};
use super::tilt::Tilts;
use super::workspace::Workspace;
use crate::Result;
use crate::linalg::Factor;
use crate::model::family::{Composite, Expansion, Observation};
use crate::monitor::Monitor;
use crate::random::Generator;
use crate::simd::Lanes;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

/// The numbers that [`super::Diagnostics::Criteria`] gives for each observation.
pub const CRITERIA: usize = 6;

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// For each lane and observation, six numbers: the mean and the standard deviation of its
    /// predictor without it, and the log of its density then; the posterior mean and variance of
    /// its log-likelihood; and the log of the posterior mean of its likelihood.
    pub(super) fn criteria(&self) -> Vec<Vec<f64>> {
        let mut tilts = Tilts::new(self.nonlinearity().max(1.2));
        let mut lanes = vec![Vec::with_capacity(CRITERIA * self.system.observed); V::WIDTH];
        for run in self.system.runs() {
            self.tilt(run, &mut tilts);
            for (lane, own) in lanes.iter_mut().enumerate() {
                let parameters = run.likelihood.parameters(&self.thetas[lane]);
                for (k, (row, &observation)) in run.rows().zip(run.observations).enumerate() {
                    let central = tilts.central[k].lane(lane)
                        + run.likelihood.family.constant(&[observation])
                        + run.likelihood.family.normaliser(&[observation], &parameters);
                    let nodes =
                        || tilts.masses.iter().zip(&tilts.values).map(|(m, v)| (m[k].lane(lane), v[k].lane(lane)));
                    let mean: f64 = nodes().map(|(mass, value)| mass * value).sum();
                    let spread = nodes().map(|(mass, value)| mass * (value - mean).powi(2)).sum();
                    let likelihood: f64 = nodes().map(|(mass, value)| mass * value.exp()).sum();
                    let (slope, variance) = (self.slopes[row].lane(lane), self.variances[row].lane(lane).max(0.0));
                    let cavity_share = 1.0 - self.weights[row].lane(lane) * variance;
                    let cavity_share = if cavity_share > PRECISION.min_cavity_share { cavity_share } else { f64::NAN };
                    let cavity_variance = variance / cavity_share;
                    let density = central
                        + tilts.log_ratios[k].lane(lane)
                        + 0.5 * (cavity_share.ln() - slope * slope * cavity_variance);
                    let cavity_mean = self.predictors[row].lane(lane) - slope * cavity_variance;
                    own.extend([
                        cavity_mean,
                        cavity_variance.sqrt(),
                        density,
                        central + mean,
                        spread,
                        central + likelihood.ln(),
                    ]);
                }
            }
        }
        lanes
    }

    /// For each lane, the sum of the squared Pearson residuals, and the trace of the smoother.
    ///
    /// The family's slope and weight must be linear in the response. A second response then gives
    /// the weight where the slope is zero, which is the expected one. A t's slope is not, and it counts its deviance.
    pub(super) fn smoothing(&self) -> Vec<Vec<f64>> {
        let (mut etas, mut expansions) = ([V::Narrow::zero(); RUN], [Expansion::zero(); RUN]);
        let (mut pearson, mut trace) = (V::Narrow::zero(), V::Narrow::zero());
        for run in self.system.runs() {
            if run.likelihood.family.is_student() || run.likelihood.family.composite().is_some() {
                pearson += Lanes::from_fn(|lane| self.misfit(run, lane));
                run.rows().for_each(|row| trace += (self.weights[row] * self.variances[row]).narrow());
                continue;
            }
            let other = |own: &Observation| Observation { y: own.y + 1.0 + own.y.abs(), ..*own };
            let others: Vec<Observation> = run.observations.iter().map(other).collect();
            etas.iter_mut().zip(run.rows()).for_each(|(eta, row)| *eta = self.predictors[row].narrow());
            run.likelihood.family.expand(&others, &self.parameters[run.index], &etas, false, &mut expansions);
            for ((row, other), _) in run.rows().zip(&expansions).zip(run.observations).filter(|(_, own)| own.size > 0.0)
            {
                let (slope, weight) = (self.slopes[row].narrow(), self.weights[row].narrow());
                let expected = weight + (other.weight - weight) * slope / (slope - other.slope);
                pearson += slope * slope / expected;
                trace += weight * self.variances[row].narrow();
            }
        }
        (0..V::WIDTH).map(|lane| vec![pearson.lane(lane), trace.lane(lane)]).collect()
    }

    /// A run's part in the first sum of [`Self::smoothing`], one observation at a time.
    fn misfit(&self, run: Run, lane: usize) -> f64 {
        let (family, parameters) = (&run.likelihood.family, self.parameters[run.index].map(|own| own.lane(lane)));
        let of_observation = |(first, &observation): (usize, &Observation)| {
            let etas: Vec<f64> =
                (first..first + family.predictors()).map(|row| self.predictors[row].lane(lane)).collect();
            let (family, own, eta) = family.composite().map_or((family, observation, etas[0]), |composite| {
                let (row, own) = composite.open(observation);
                (&composite.inner, own, composite.nonlinear.value(row, &etas, Composite::theta(&parameters)))
            });
            let at = |y: f64| family.derivatives(Observation { y, ..own }, &parameters, eta).0;
            let [value, slope, second, _] = at(own.y);
            if family.is_student() {
                return 2.0 * (at(eta)[0] - value);
            }
            let other = at(own.y + 1.0 + own.y.abs());
            if own.size > 0.0 {
                -slope * slope / (second + (other[2] - second) * slope / (slope - other[1]))
            } else {
                0.0
            }
        };
        run.rows().zip(run.observations).step_by(family.rows()).map(of_observation).sum()
    }

    /// The log importance weights of `count` draws from the Gaussian approximation of the first
    /// lane, which all the lanes must share. Each draw has one for each block of observations.
    pub(super) fn log_weights(&mut self, blocks: &[u32], count: usize, monitor: &Monitor) -> Result<Vec<f64>> {
        self.prepare_draws();
        let (system, slopes) = (self.system, self.slopes.clone());
        let mut sums = vec![V::Narrow::zero(); blocks.iter().max().map_or(0, |&last| last as usize + 1)];
        let (mut random, mut all) = (Generator::seed_from_u64(1), Vec::new());
        for _ in 0..count.div_ceil(V::WIDTH) {
            monitor.check()?;
            self.draw_nodes(|| V::from_fn(|_| random.sample(StandardNormal)))?;
            V::run(
                #[inline(always)]
                || {
                    let matrix = system.matrix(&self.table);
                    run_buffers!(etas, expansions, self.system);
                    sums.fill(Lanes::zero());
                    for run in self.system.runs() {
                        for (eta, row) in etas.iter_mut().zip(run.rows()) {
                            *eta = matrix.value(row, &self.trial).narrow();
                        }
                        run.likelihood.family.expand(
                            run.observations,
                            &self.parameters[run.index],
                            etas,
                            false,
                            expansions,
                        );
                        for (k, row) in run.rows().enumerate() {
                            let shift = etas[k] - self.predictors[row].narrow();
                            let site = shift * (slopes[row].narrow() - (self.weights[row].narrow() * shift).scale(0.5));
                            sums[blocks[row] as usize] += expansions[k].value - site;
                        }
                    }
                },
            );
            all.extend((0..V::WIDTH).flat_map(|lane| sums.iter().map(move |sum| sum.lane(lane))));
        }
        Ok(all)
    }
}
