//! Auxiliary mixture sampling for counts and binary data (Frühwirth-Schnatter and Wagner 2005).
//!
//! A count `y` has `y + 1` waiting times, and minus the log of each is its predictor plus a Gumbel
//! error. Given which normal of a mixture each error came from, the model is Gaussian. So the
//! hyperparameters move with the nodes integrated out, which like the non-centred form is free of
//! the pull between a small variance and its states. A last test removes the mixture's own error.
//!
//! A negative binomial count is a Poisson one whose exposure has a gamma multiplier, which is drawn first. A binary
//! trial under the logit link has one such time: its *utility*, which beats that of a rival if the trial is a success.

use super::{Path, Proposal, Sweep, accept, blend, sample};
use crate::Result;
use crate::linalg::Factor;
use crate::model::{Family, Observation};
use crate::random::Generator;
use crate::simd::{Lanes, special::log_gamma_deficit};
use rand::RngExt;
use rand_distr::{Exp1, Gamma, StandardNormal};

/// The weight, mean and variance of each normal.
const MIXTURE: [[f64; 3]; 10] = [
    [0.00397, 5.09, 4.5],
    [0.0396, 3.29, 2.02],
    [0.168, 1.82, 1.1],
    [0.147, 1.24, 0.422],
    [0.125, 0.764, 0.198],
    [0.101, 0.391, 0.107],
    [0.104, 0.0431, 0.0778],
    [0.116, -0.306, 0.0766],
    [0.107, -0.673, 0.0947],
    [0.088, -1.06, 0.146],
];

/// The mixture's running sums at `error`, and the log of the Gumbel's density over the mixture's,
/// each up to a constant.
#[inline(always)]
fn mixture<N: Lanes>(error: N) -> ([N; 10], N) {
    let (mut sums, mut total) = ([N::zero(); 10], N::splat(1e-300));
    for (sum, [weight, mean, variance]) in sums.iter_mut().zip(MIXTURE) {
        let apart = error - N::splat(mean);
        total += (apart * apart).scale(-0.5 / variance).exp().scale(weight / variance.sqrt());
        *sum = total;
    }
    (sums, -error - (-error).exp() - total.ln())
}

/// The auxiliary variables of one sweep.
struct Arrivals<N> {
    /// Each row that is not Gaussian, the number of its waiting times, and the precision and the mean of the one
    /// Gaussian observation that they amount to.
    rows: Vec<(usize, usize, N, N)>,
    /// Each waiting time, as an observation of its predictor.
    times: Vec<N>,
    /// The log of their exact density over the mixture's, at the chains' predictors.
    log_ratio: N,
    /// By likelihood: the number of gamma multipliers `m`, and the sum of `log(m) - m + 1`.
    multipliers: Vec<(f64, N)>,
}

/// Appends the waiting times of a count with this exposure, each as an observation of the predictor `eta`.
#[inline(always)]
fn push_waiting_times<N: Lanes>(times: &mut Vec<N>, count: f64, exposure: N, eta: N, random: &mut [Generator]) {
    let (first, mut total) = (times.len(), N::zero());
    for _ in 0..=count as usize {
        times.push(sample(random, Exp1));
        total += times[times.len() - 1];
    }
    // The last wait runs on past the end of the interval.
    times[first + count as usize] += total * sample(random, Exp1) * ((-eta).exp() * (N::one() / exposure));
    for time in &mut times[first..] {
        *time = -(*time / total * exposure).ln();
    }
}

/// Appends the utility of each trial. Its exponential is the time until the first of two events, with the rates
/// `exp(eta)` and one, and after a failure the further wait for its own.
#[inline(always)]
fn push_utilities<N: Lanes>(
    times: &mut Vec<N>,
    Observation { y, size, .. }: Observation,
    eta: N,
    random: &mut [Generator],
) {
    let odds = eta.min(N::splat(300.0)).max(N::splat(-300.0)).exp();
    for trial in 0..size as usize {
        let first = sample::<N>(random, Exp1) / (N::one() + odds);
        times.push(-(if (trial as f64) < y { first } else { first + sample::<N>(random, Exp1) / odds }).ln());
    }
}

impl<V: Lanes, F: Factor<V>> Path<'_, V, F> {
    /// Draws the waiting times and their normals, given the workspace's predictors.
    fn draw_arrivals(&self, random: &mut [Generator]) -> Arrivals<V::Narrow> {
        let multipliers = vec![(0.0, V::Narrow::zero()); self.work.parameters.len()];
        let mut all = Arrivals { rows: Vec::new(), times: Vec::new(), log_ratio: V::Narrow::zero(), multipliers };
        let counted = self.work.system.runs().filter(|run| !run.likelihood.family.is_gaussian());
        let observations = counted.flat_map(|run| run.rows().zip(run.observations).map(move |own| (run, own)));
        V::run(
            #[inline(always)]
            || {
                for (run, (row, &Observation { y, size, .. })) in observations.filter(|(_, own)| own.1.size > 0.0) {
                    let (eta, first) = (self.work.predictors[row].narrow(), all.times.len());
                    let mut exposure = V::Narrow::splat(size);
                    if let Family::NegativeBinomial(_) = run.likelihood.family {
                        let (r, mean) = (self.work.parameters[run.index][0], eta.exp().scale(size));
                        let multiplier = V::Narrow::from_fn(|lane| {
                            let gamma = Gamma::new(r.lane(lane) + y, 1.0 / (r + mean).lane(lane));
                            gamma.map_or(1.0, |own| random[lane].sample(own)).max(1e-100)
                        });
                        all.multipliers[run.index].0 += 1.0;
                        all.multipliers[run.index].1 += multiplier.ln() - multiplier + Lanes::one();
                        exposure = exposure * multiplier;
                    }
                    match run.likelihood.family {
                        Family::Binomial(_) => push_utilities(&mut all.times, Observation::new(y, size), eta, random),
                        _ => push_waiting_times(&mut all.times, y, exposure, eta, random),
                    }
                    let count = all.times.len() - first;
                    let (mut precision, mut weighted_sum) = (V::Narrow::zero(), V::Narrow::zero());
                    for time in &all.times[first..] {
                        let (sums, log_ratio) = mixture(*time - eta);
                        let uniform = sums[9] * sample(random, rand::distr::StandardUniform);
                        let (mut mean, mut own) = (V::Narrow::splat(MIXTURE[9][1]), Lanes::splat(1.0 / MIXTURE[9][2]));
                        for k in (0..9).rev() {
                            mean = uniform.if_less(sums[k], Lanes::splat(MIXTURE[k][1]), mean);
                            own = uniform.if_less(sums[k], Lanes::splat(1.0 / MIXTURE[k][2]), own);
                        }
                        all.log_ratio += log_ratio;
                        precision += own;
                        weighted_sum += own * (*time - mean);
                    }
                    all.rows.push((row, count, precision, weighted_sum / precision));
                }
            },
        );
        all
    }

    /// Solves the Gaussian model that the arrivals give at these hyperparameters, and returns its
    /// log marginal density.
    fn condition(&mut self, thetas: &[Vec<f64>], arrivals: &Arrivals<V::Narrow>) -> V {
        let from_hypers = self.set_thetas(thetas);
        let work = &mut self.work;
        work.expand_observations();
        // The multipliers' density takes the place of the part of the negative binomial's that `from_hypers` holds.
        self.site_value = V::from_fn(|lane| {
            let all = work.system.model.likelihoods.iter().zip(&arrivals.multipliers).zip(&work.parameters);
            let gamma = all.filter(|((_, own), _)| own.0 > 0.0).map(|((likelihood, (count, sum)), parameters)| {
                let r = parameters[0].lane(lane);
                count * log_gamma_deficit(r) + r * sum.lane(lane) - likelihood.normaliser(&work.thetas[lane])
            });
            gamma.sum()
        });
        for run in work.system.runs().filter(|run| run.likelihood.family.is_gaussian()) {
            let values = work.values_at(run, &work.parameters[run.index], 0.0);
            values[..run.observations.len()].iter().for_each(|&value| self.site_value += V::widen(value));
        }
        V::run(
            #[inline(always)]
            || {
                for &(row, _, precision, mean) in &arrivals.rows {
                    let residual = V::widen(mean) - work.predictors[row];
                    (work.weights[row], work.slopes[row]) = (V::widen(precision), V::widen(precision) * residual);
                    self.site_value -= (work.slopes[row] * residual).scale(0.5);
                }
            },
        );
        self.solve(from_hypers);
        self.gaussian
    }

    /// The arrivals' log ratio at the workspace's `trial`.
    fn log_ratio_at_trial(&self, arrivals: &Arrivals<V::Narrow>) -> V::Narrow {
        let (system, mut times) = (self.work.system, arrivals.times.iter());
        V::run(
            #[inline(always)]
            || {
                let (matrix, mut sum) = (system.matrix(&self.work.table), V::Narrow::zero());
                for &(row, count, ..) in &arrivals.rows {
                    let eta = matrix.value(row, &self.work.trial).narrow();
                    for &time in times.by_ref().take(count) {
                        sum += mixture(time - eta).1;
                    }
                }
                sum
            },
        )
    }

    /// One sweep of this sampler, whose chains hold their nodes in `kept_nodes`.
    pub(super) fn sweep_with_arrivals(
        &mut self,
        proposals: &[Proposal],
        random: &mut [Generator],
    ) -> Result<Vec<Sweep>> {
        let mut thetas = self.thetas.clone();
        self.set_thetas(&thetas);
        self.work.expand_observations();
        let arrivals = self.draw_arrivals(random);
        let (old, mut sweeps) = (self.condition(&thetas, &arrivals), vec![Sweep::default(); V::WIDTH]);
        if !proposals.is_empty() {
            let proposed: Vec<Vec<f64>> = proposals.iter().map(|proposal| proposal.request.theta.clone()).collect();
            let new = self.condition(&proposed, &arrivals);
            sweeps = self.decide(proposals, new - old);
            (0..V::WIDTH)
                .filter(|&lane| sweeps[lane].accepted)
                .for_each(|lane| thetas[lane].clone_from(&proposed[lane]));
            if thetas != proposed {
                self.condition(&thetas, &arrivals);
            }
        }
        self.work.draw_nodes(|| sample(random, StandardNormal))?;
        let (accepted, acceptance) = accept(V::widen(self.log_ratio_at_trial(&arrivals) - arrivals.log_ratio), random);
        blend(accepted, &self.work.trial, &mut self.kept_nodes);
        for (lane, (sweep, theta)) in sweeps.iter_mut().zip(thetas).enumerate() {
            sweep.accepted &= accepted.lane(lane) > 0.0;
            sweep.acceptance = acceptance.lane(lane);
            if sweep.accepted {
                self.thetas[lane] = theta;
            }
        }
        Ok(sweeps)
    }
}
