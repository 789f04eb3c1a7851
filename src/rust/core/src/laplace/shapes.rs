//! How far each output's marginal is from normal, given the tilted distributions.

use super::Marginals;
use super::options::SHAPES;
use super::tilt::Tilts;
use super::workspace::Workspace;
use crate::Result;
use crate::linalg::Factor;

use crate::monitor::Monitor;
use crate::random::Generator;
use crate::simd::Lanes;
use rand::{RngExt, SeedableRng};

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// The cumulants of each observed row's tilted distribution.
    fn tilted_cumulants(&self) -> Vec<[V::Narrow; 4]> {
        let (mut tilts, mut all) = (Tilts::new(self.nonlinearity()), Vec::with_capacity(self.system.observed));
        for run in self.system.runs() {
            self.tilt(run, &mut tilts);
            all.extend(&tilts.cumulants[..run.observations.len()]);
        }
        all
    }

    /// Writes `H^-1 sum(multiplier * g / sd)` over some rows `g`: the covariance of each node with that sum of
    /// standardised rows.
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

    /// An estimate of the largest skewness of any output in the first lane. To first order, an output's skewness is
    /// `sum(l''' c^3)` over the observations, where `c` is a predictor's covariance with the standardised output.
    /// That takes a solve, so it is found only for the output whose mean was corrected most in each of a few
    /// stretches.
    pub(super) fn probe_skewness(&mut self, marginals: &Marginals) -> f64 {
        let (system, mut covariances) = (self.system, vec![V::zero(); self.x.len()]);
        let relative_correction =
            |output: usize| (marginals.corrections[output] / marginals.sds[output].max(1e-100)).abs();
        let stretch = system.outputs().div_ceil(SHAPES.probes);
        let mut largest: f64 = 0.0;
        for first in (0..system.outputs()).step_by(stretch) {
            let outputs = first..system.outputs().min(first + stretch);
            let Some(output) = outputs.max_by(|&a, &b| relative_correction(a).total_cmp(&relative_correction(b)))
            else {
                break;
            };
            self.covariances([(system.output_rows[output] as usize, Lanes::one())].into_iter(), &mut covariances);
            let skewness = V::run(
                #[inline(always)]
                || {
                    let (matrix, mut sum) = (system.matrix(&self.table), V::zero());
                    for row in 0..system.observed {
                        let covariance = matrix.row_times(row, &covariances);
                        sum += self.thirds[row] * covariance * covariance * covariance;
                    }
                    sum
                },
            );
            largest = largest.max(skewness.lane(0).abs());
        }
        largest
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
        let shared = rows.len() > SHAPES.max_solves;
        let (probes, mut random) =
            (if shared { SHAPES.max_solves / 2 } else { rows.len() }, Generator::seed_from_u64(1));
        let mut turn = || if shared { f64::from(random.random_range(0..3u8)) / 3.0 } else { 0.0 };
        let angles: Vec<f64> = rows.iter().map(|_| std::f64::consts::TAU * turn()).collect();
        let mut parts = [vec![V::zero(); self.x.len()], vec![V::zero(); self.x.len()]];
        let mut sums = vec![V::Narrow::zero(); system.outputs()];
        for probe in 0..probes {
            monitor.check()?;
            for (part, function) in parts.iter_mut().zip([f64::cos, f64::sin]).take(1 + usize::from(shared)) {
                let members = (probe..rows.len()).step_by(probes);
                self.covariances(members.map(|k| (rows[k], roots[rows[k]].scale(function(angles[k])))), part);
            }
            V::run(
                #[inline(always)]
                || {
                    let matrix = system.matrix(&self.table);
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

    /// The Laplace strategy, in Tierney and Kadane's exponential form: the second to fourth cumulants
    /// of each output, in its Gaussian's standard deviations; NaN where they cannot be found.
    ///
    /// The whole field is approximated afresh under the posterior times `exp(lambda * output)`. The
    /// output's mean and variance then are the derivatives of its cumulant generating function.
    pub(super) fn full_cumulants(&mut self, monitor: &Monitor) -> Result<Vec<[V::Narrow; 3]>> {
        let (system, failures, mode) = (self.system, self.failures.clone(), self.x.clone());
        (0..mode.len()).for_each(|j| self.x[j] += self.step[j]);
        self.iterate_sites(SHAPES.tilt_tolerance / 20.0, true, &[], monitor)?;
        let saved = [&self.x, &self.predictors, &self.slopes, &self.weights, &self.variances].map(Vec::clone);
        let (mut linear_term, mut all) = (vec![V::zero(); mode.len()], Vec::with_capacity(system.outputs()));
        for row in system.output_rows.iter().map(|&row| row as usize) {
            let mut sides = [[V::Narrow::zero(); 2]; 2];
            for (side, tilt) in sides.iter_mut().zip([SHAPES.tilt, -SHAPES.tilt]) {
                let own = [&mut self.x, &mut self.predictors, &mut self.slopes, &mut self.weights, &mut self.variances];
                own.into_iter().zip(&saved).for_each(|(values, saved)| values.copy_from_slice(saved));
                self.failures.clone_from(&failures);
                let per_sd = V::widen(V::Narrow::one() / self.sd(row));
                linear_term.fill(V::zero());
                for term in system.rows.get(row) {
                    linear_term[term.column as usize] = self.table[term.place as usize] * per_sd.scale(tilt);
                }
                self.move_to_mean(&linear_term);
                self.iterate_sites(SHAPES.tilt_tolerance, false, &linear_term, monitor)?;
                let matrix = system.matrix(&self.table);
                let shift = (matrix.row_times(row, &self.x) - matrix.row_times(row, &saved[0])) * per_sd;
                let found = V::from_fn(|lane| if self.failures[lane].is_none() { 1.0 } else { f64::NAN });
                *side =
                    [shift * found, (matrix.row_times(row, &self.trial) * per_sd).scale(1.0 / tilt)].map(Lanes::narrow);
            }
            let [[up, wider], [down, narrower]] = sides;
            let fourth = (wider + narrower - Lanes::splat(2.0)).scale(1.0 / (SHAPES.tilt * SHAPES.tilt));
            let second = (up - down).scale(0.5 / SHAPES.tilt) - fourth.scale(SHAPES.tilt * SHAPES.tilt / 6.0);
            all.push([second, (up + down).scale(1.0 / (SHAPES.tilt * SHAPES.tilt)), fourth]);
        }
        (self.x, self.failures) = (mode, failures);
        Ok(all)
    }
}
