//! How far each output's marginal is from normal, given the tilted distributions.

use super::sweeps::Matrix;
use super::tilt::{Tilts, cumulants, normal_rule};
use super::workspace::Workspace;
use crate::Result;
use crate::linalg::Factor;
use crate::model::family::Local;
use crate::monitor::Monitor;
use crate::simd::Lanes;
use rand::{RngExt, SeedableRng, rngs::StdRng};

/// The most solves for a skewness. More observations than this share them.
const MAX_SOLVES: usize = 256;
/// A marginal is tabulated at whole numbers of standard deviations, this far each way.
const REACH: usize = 6;
const VALUES: usize = 2 * REACH + 1;
/// An observation whose predictor is less correlated with an output than this acts on it only
/// through its cumulants.
const WEAK: f64 = 0.3;

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// The cumulants of each observed row's tilted distribution.
    fn tilted_cumulants(&self) -> Vec<[V::Narrow; 4]> {
        let (mut tilts, mut all) = (Tilts::new(self.roughness()), Vec::with_capacity(self.system.observed));
        for run in self.runs() {
            self.tilt(run, &mut tilts);
            all.extend(&tilts.cumulants[..run.observations.len()]);
        }
        all
    }

    /// The covariance of each node with a sum of standardised rows, times their multipliers.
    fn covariances(&mut self, rows: impl Iterator<Item = (usize, V::Narrow)>, into: &mut [V]) {
        V::run(
            #[inline(always)]
            || {
                into.fill(V::zero());
                for (row, multiplier) in rows {
                    for term in self.system.rows.get(row) {
                        into[term.column as usize] +=
                            self.table[term.place as usize] * V::widen(multiplier / self.sd(row));
                    }
                }
            },
        );
        self.factor.solve(into);
    }

    /// The simplified Laplace strategy: each output's skewness, the sum over the observations of
    /// their own times the cube of their correlation with it.
    ///
    /// Observations far apart share a solve. Each gets a random cube root of one, so its own cube
    /// is exact, and the products of different ones, which are small, have mean zero.
    pub(super) fn skewnesses(&mut self, monitor: &Monitor) -> Result<Vec<V::Narrow>> {
        let system = self.system;
        let roots: Vec<V::Narrow> =
            self.tilted_cumulants().iter().map(|own| Lanes::from_fn(|lane| own[2].lane(lane).cbrt())).collect();
        // The nodes' own numbers follow time, whatever the order of the rows.
        let nodes = |row: usize| system.rows.get(row).iter().map(|term| system.analysis.order[term.column as usize]);
        let place = |row: usize| (nodes(row).map(u64::from).sum::<u64>(), (roots[row].lane(0) * 1e6) as i64);
        let mut rows: Vec<usize> = (0..system.observed).collect();
        rows.sort_by_cached_key(|&row| place(row));
        let shared = rows.len() > MAX_SOLVES;
        let (probes, mut random) = (if shared { MAX_SOLVES / 2 } else { rows.len() }, StdRng::seed_from_u64(1));
        let mut turn = || if shared { f64::from(random.random_range(0..3u8)) / 3.0 } else { 0.0 };
        let angles: Vec<f64> = rows.iter().map(|_| std::f64::consts::TAU * turn()).collect();
        let mut parts = [vec![V::zero(); self.x.len()], vec![V::zero(); self.x.len()]];
        let mut sums = vec![V::Narrow::zero(); system.outputs()];
        for probe in 0..probes {
            monitor.check()?;
            for (part, wave) in parts.iter_mut().zip([f64::cos, f64::sin]).take(1 + usize::from(shared)) {
                let members = (probe..rows.len()).step_by(probes);
                self.covariances(members.map(|k| (rows[k], roots[rows[k]].scale(wave(angles[k])))), part);
            }
            V::run(
                #[inline(always)]
                || {
                    let matrix = Matrix { system, table: &self.table };
                    for (sum, &row) in sums.iter_mut().zip(&system.output_rows) {
                        let real = matrix.row_times(row as usize, &parts[0]).narrow();
                        let imaginary = matrix.row_times(row as usize, &parts[1]).narrow();
                        *sum += real * (real * real - (imaginary * imaginary).scale(3.0));
                    }
                },
            );
        }
        let standardise = |(sum, &row): (&V::Narrow, &u32)| {
            Lanes::from_fn(|lane| sum.lane(lane) / self.variances[row as usize].lane(lane).max(1e-200).powf(1.5))
        };
        Ok(sums.iter().zip(&system.output_rows).map(standardise).collect())
    }

    /// The Laplace strategy: the cumulants of each output, from its density at a row of values. At
    /// each, every real likelihood is integrated over its predictor's conditional distribution.
    pub(super) fn full_cumulants(&mut self, monitor: &Monitor) -> Result<Vec<[V::Narrow; 4]>> {
        let (system, tilted, rule) = (self.system, self.tilted_cumulants(), normal_rule(0.7 * self.roughness()));
        let (mut solved, mut all) = (vec![V::zero(); self.x.len()], Vec::with_capacity(system.outputs()));
        let (mut etas, mut locals) =
            (vec![V::Narrow::zero(); VALUES * rule.len()], vec![Local::zero(); VALUES * rule.len()]);
        let z = |value: usize| value as f64 - REACH as f64;
        let mut repeated = Vec::new();
        for &output in &system.output_rows {
            monitor.check()?;
            self.covariances([(output as usize, Lanes::one())].into_iter(), &mut solved);
            all.push(V::run(
                #[inline(always)]
                || {
                    let matrix = Matrix { system, table: &self.table };
                    let (mut logs, mut third, mut fourth) =
                        ([V::Narrow::zero(); VALUES], V::Narrow::zero(), V::Narrow::zero());
                    for run in self.runs().filter(|run| !run.likelihood.family.is_gaussian()) {
                        for (row, &observation) in run.rows().zip(run.observations) {
                            let (sd, reach) = (self.sd(row), matrix.row_times(row, &solved).narrow());
                            let rho = reach / sd;
                            if rho.abs().all_below(WEAK) {
                                third += tilted[row][2] * rho * rho * rho;
                                fourth += tilted[row][3] * rho * rho * rho * rho;
                                continue;
                            }
                            let (centre, rest) =
                                (self.predictors[row].narrow(), (sd * sd - reach * reach).max(Lanes::zero()).sqrt());
                            for (k, eta) in etas.iter_mut().enumerate() {
                                *eta = centre + reach.scale(z(k / rule.len())) + rest.scale(rule[k % rule.len()].0);
                            }
                            repeated.clear();
                            repeated.resize(etas.len(), observation);
                            run.likelihood.family.expand(
                                &repeated,
                                &self.parameters[run.index],
                                &etas,
                                false,
                                &mut locals,
                            );
                            let (slope, weight) = (self.slopes[row].narrow(), self.weights[row].narrow());
                            let central = locals[locals.len() / 2].value;
                            for (value, log) in logs.iter_mut().enumerate() {
                                let mut sum = V::Narrow::zero();
                                for (k, &(_, mass)) in (value * rule.len()..).zip(&rule) {
                                    let shift = etas[k] - centre;
                                    sum += (locals[k].value - central - shift * (slope - (weight * shift).scale(0.5)))
                                        .exp()
                                        .scale(mass);
                                }
                                *log += sum.ln();
                            }
                        }
                    }
                    let mut sums = [V::Narrow::zero(); 5];
                    for value in 0..VALUES {
                        let (z, near) = (z(value), z(value).clamp(-4.0, 4.0));
                        let weak = third.scale((near * near - 3.0) * near / 6.0)
                            + fourth.scale(((near * near - 6.0) * near * near) / 24.0);
                        let mut mass = (logs[value] - logs[REACH] + weak - Lanes::splat(z * z / 2.0)).exp();
                        for sum in &mut sums {
                            *sum += mass;
                            mass = mass.scale(z);
                        }
                    }
                    cumulants([sums[1] / sums[0], sums[2] / sums[0], sums[3] / sums[0], sums[4] / sums[0]], 3.0)
                },
            ));
        }
        Ok(all)
    }
}
