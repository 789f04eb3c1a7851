//! Tilted distributions: a predictor's Gaussian marginal, with its own observation's site replaced by the real
//! likelihood.
//!
//! Write `eta = m + s z` for a predictor with mean `m` and sd `s`, and `l` for the log-likelihood. If the site has
//! the slope `b` and the weight `w` at `m`, the tilted density of `z` is proportional to
//! `phi(z) exp(l(m + s z) - l(m) - b s z + w s^2 z^2 / 2)`.

use super::options::PROPAGATION;
use super::runs::{RUN, Run};
use super::workspace::Workspace;
use crate::linalg::Factor;
use crate::model::family::{Expansion, Parameters, Student};
use crate::simd::{Lanes, normal};

/// Nodes and weights for a standard normal, fine enough for a likelihood that changes over
/// `1 / nonlinearity`. The variance is exactly one, so a quadratic log-likelihood tilts nothing.
fn normal_rule(nonlinearity: f64) -> Vec<(f64, f64)> {
    let rule = normal::trapezoid((0.8 / nonlinearity).clamp(0.3, 1.25), (3.8 + 3.0 * nonlinearity).min(8.0));
    let sd = rule.iter().map(|(z, weight)| weight * z * z).sum::<f64>().sqrt();
    rule.into_iter().map(|(z, weight)| (z / sd, weight)).collect()
}

/// The tilted distributions of one run of rows.
pub(super) struct Tilts<N> {
    pub rule: Vec<(f64, f64)>,
    /// By node and row: the probability, and the log-likelihood less that at the Gaussian's mean.
    pub masses: Vec<[N; RUN]>,
    pub values: Vec<[N; RUN]>,
    /// By row: the log-likelihood at the mean, and the log of the expected ratio of the likelihood
    /// to its site, beyond that.
    pub central: [N; RUN],
    pub log_ratios: [N; RUN],
    /// By row: the mean and the second to fourth cumulants, in the Gaussian's standard deviations.
    pub cumulants: [[N; 4]; RUN],
}

impl<N: Lanes> Tilts<N> {
    pub fn new(nonlinearity: f64) -> Self {
        let rule = normal_rule(nonlinearity);
        let table = vec![[N::zero(); RUN]; rule.len()];
        let (central, cumulants) = ([N::zero(); RUN], [[N::zero(); 4]; RUN]);
        Self { rule, masses: table.clone(), values: table, central, log_ratios: central, cumulants }
    }
}

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// The standard deviation of a row.
    #[inline(always)]
    pub(super) fn sd(&self, row: usize) -> V::Narrow {
        self.variances[row].narrow().max(Lanes::splat(1e-200)).sqrt()
    }

    /// The largest standard deviation of a predictor, in its family's length scales.
    pub(super) fn nonlinearity(&self) -> f64 {
        let widest = V::run(
            #[inline(always)]
            || {
                let mut widest = V::Narrow::zero();
                for run in self.system.runs().filter(|run| !run.likelihood.family.is_innovation()) {
                    let inverse_length = run.likelihood.family.inverse_length(&self.parameters[run.index]);
                    for row in run.rows() {
                        widest = widest.max(self.variances[row].narrow() * inverse_length * inverse_length);
                    }
                }
                widest
            },
        );
        (0..V::WIDTH)
            .filter(|&lane| self.failures[lane].is_none())
            .map(|lane| widest.lane(lane))
            .fold(0.0, f64::max)
            .sqrt()
    }

    /// The log-likelihoods of a run, `z` standard deviations from each mean.
    #[inline(never)]
    pub(super) fn values_at(&self, run: Run, parameters: &Parameters<V::Narrow>, z: f64) -> [V::Narrow; RUN] {
        V::run(
            #[inline(always)]
            || {
                let (mut values, mut expansions) = ([V::Narrow::zero(); RUN], [Expansion::zero(); RUN]);
                for (eta, row) in values.iter_mut().zip(run.rows()) {
                    *eta = self.predictors[row].narrow() + self.sd(row).scale(z);
                }
                run.likelihood.family.expand_values(run.observations, parameters, &values, &mut expansions);
                for (value, expansion) in values.iter_mut().zip(&expansions) {
                    *value = expansion.value;
                }
                values
            },
        )
    }

    /// The log of the expected ratio of a heavy-tailed innovation's density to its site, and the tilted mean and
    /// variance in the Gaussian's standard deviations. No grid of one spacing could hold both its peak and a jump.
    pub(super) fn tilt_innovation(&self, row: usize, parameters: &Parameters<V::Narrow>) -> [V::Narrow; 3] {
        let of_lane = |lane: usize| {
            let [mean, slope, weight] = [&self.predictors, &self.slopes, &self.weights].map(|all| all[row].lane(lane));
            let (sd, parameters) = (self.sd(row).lane(lane), parameters.map(|own| own.lane(lane)));
            let cavity = (sd.powi(-2) - weight).max(PROPAGATION.min_cavity_share * weight);
            let [mass, shift, variance] = Student::tilted(&parameters, mean, -slope, cavity);
            [mass - sd.ln(), shift / sd, variance / (sd * sd)]
        };
        let lanes: Vec<[f64; 3]> = (0..V::WIDTH).map(of_lane).collect();
        [0, 1, 2].map(|k| Lanes::from_fn(|lane| lanes[lane][k]))
    }

    /// Fills `tilts` for the rows of a run, by quadrature of the density in the module's comment.
    #[inline(never)]
    pub(super) fn tilt(&self, run: Run, tilts: &mut Tilts<V::Narrow>) {
        if run.likelihood.family.is_innovation() {
            for (k, row) in run.rows().enumerate() {
                let ([ratio, mean, variance], zero) =
                    (self.tilt_innovation(row, &self.parameters[run.index]), Lanes::zero());
                (tilts.central[k], tilts.log_ratios[k], tilts.cumulants[k]) =
                    (zero, ratio, [mean, variance, zero, zero]);
            }
            return;
        }
        for (values, &(z, _)) in tilts.values.iter_mut().zip(&tilts.rule) {
            *values = self.values_at(run, &self.parameters[run.index], z);
        }
        tilts.central = tilts.values[tilts.rule.len() / 2];
        let own_kurtosis: f64 = tilts.rule.iter().map(|(z, weight)| weight * z.powi(4)).sum();
        V::run(
            #[inline(always)]
            || {
                for (k, row) in run.rows().enumerate() {
                    let sd = self.sd(row);
                    let (slope, bend) = (self.slopes[row].narrow() * sd, self.weights[row].narrow() * sd * sd);
                    let mut sums = [V::Narrow::zero(); 5];
                    for (node, &(z, weight)) in tilts.rule.iter().enumerate() {
                        tilts.values[node][k] -= tilts.central[k];
                        let mut mass =
                            (tilts.values[node][k] - slope.scale(z) + bend.scale(z * z / 2.0)).exp().scale(weight);
                        tilts.masses[node][k] = mass;
                        for sum in &mut sums {
                            *sum += mass;
                            mass = mass.scale(z);
                        }
                    }
                    let share = V::Narrow::one() / sums[0];
                    for masses in &mut tilts.masses {
                        masses[k] = masses[k] * share;
                    }
                    tilts.log_ratios[k] = sums[0].ln();
                    tilts.cumulants[k] =
                        cumulants([sums[1] * share, sums[2] * share, sums[3] * share, sums[4] * share], own_kurtosis);
                }
            },
        );
    }
}

/// The cumulants of four raw moments, where a normal's fourth moment counts as `normal_kurtosis`.
#[inline(always)]
fn cumulants<N: Lanes>([mean, second, third, fourth]: [N; 4], normal_kurtosis: f64) -> [N; 4] {
    let square = mean * mean;
    let variance = second - square;
    let central = fourth - (mean * third).scale(4.0) + square * (second.scale(6.0) - square.scale(3.0));
    [
        mean,
        variance,
        third - mean * (second.scale(3.0) - square.scale(2.0)),
        central - (variance * variance).scale(normal_kurtosis),
    ]
}
