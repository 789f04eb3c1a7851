//! One batch of evaluations: the order of its steps, and the results that it gives.

use super::options::{PRECISION, SHAPES};
use super::paths::{Path, Paths};
use super::workspace::{Workspace, padded};
use super::{Conditioning, Diagnostics, Evaluation, Marginals, Request, Strategy, Wanted};
use crate::linalg::Factor;
use crate::monitor::Monitor;
use crate::parallel::pass;
use crate::simd::{Lanes, WIDE};
use crate::{Error, Result};

/// Evaluates as many requests at once as it has lanes.
pub(super) trait Batch<'s>: Send {
    /// Turns the lanes into chains.
    fn into_paths(self: Box<Self>) -> Box<dyn Paths + 's>;

    /// Fails as a whole only if the fit is interrupted, or its draws are impossible.
    fn evaluate(
        &mut self,
        requests: &[&Request],
        wanted: Wanted,
        strategy: Strategy,
        monitor: &Monitor,
    ) -> Result<Vec<Result<Evaluation>>>;
}

impl<'s, V: Lanes, F: Factor<V> + Send + 's> Batch<'s> for Workspace<'s, V, F> {
    fn into_paths(self: Box<Self>) -> Box<dyn Paths + 's> {
        Box::new(Path::new(Self { max_rounding: f64::INFINITY, scoring: true, ..*self }))
    }

    fn evaluate(
        &mut self,
        requests: &[&Request],
        wanted: Wanted,
        strategy: Strategy,
        monitor: &Monitor,
    ) -> Result<Vec<Result<Evaluation>>> {
        let count = requests.len();
        let padded = padded(requests, V::WIDTH);
        let extended = V::ROUNDING < V::Narrow::ROUNDING;
        let precise = wanted.precise && !extended && self.system.frontal().is_some();
        self.max_rounding = if precise { PRECISION.precise_rounding } else { PRECISION.max_rounding };
        self.set_scores(&padded);
        let from_hypers = self.set_hypers(&padded);
        let cold = self.set_start(&padded);
        self.set_pseudo_observations(&padded);
        self.scoring = self.system.is_adjusted() && strategy != Strategy::Mode;
        let find = if self.scoring { Self::find_adjusted_mode } else { Self::find_mode };
        let from_mode = find(self, cold, V::from_fn(|lane| wanted.tolerance.max(padded[lane].slack)), monitor)?;
        if self.failures.iter().all(Option::is_some) {
            return Ok(self.failures.drain(..count).flatten().map(Err).collect());
        }
        monitor.check()?;
        let propagated = matches!(strategy, Strategy::Simplified | Strategy::Laplace);
        self.take_variances(wanted.marginals && !propagated);
        let mode = if propagated { self.x.clone() } else { Vec::new() };
        let from_sites =
            if propagated { self.propagate(wanted.tolerance, wanted.marginals, monitor)? } else { from_mode };
        let mut diagnostics = match wanted.diagnostics {
            Diagnostics::Criteria => self.criteria(),
            Diagnostics::Smoothing => self.smoothing(),
            _ => vec![Vec::new(); count],
        };
        if strategy == Strategy::Mode {
            self.thirds.fill(V::zero());
        } else if self.system.is_joint() {
            self.set_joint_thirds();
        }
        let from_last_step = if propagated { V::zero() } else { self.correct_mean() };
        let gradients = self.gradients(propagated);
        // From here on, `x` is the mode and `step` leads to the mean, under any strategy.
        for (j, &mode) in mode.iter().enumerate() {
            self.step[j] = std::mem::replace(&mut self.x[j], mode) - mode;
        }
        let nonlinearity = if wanted.marginals { self.nonlinearity() } else { 0.0 };
        let mut marginals = if wanted.marginals { self.marginals(count) } else { Vec::new() };
        self.fill_nonlinear(&mut marginals, strategy);
        let mut skewness = 0.0;
        if wanted.shapes && propagated {
            self.add_shapes(&mut marginals, strategy, monitor)?;
            skewness = marginals[0].shapes.iter().map(|shape| f64::from(shape[0].abs())).fold(0.0, f64::max);
        } else if wanted.shapes && count == 1 && nonlinearity > SHAPES.min_nonlinearity && !self.system.is_joint() {
            skewness = self.probe_skewness(&marginals[0]);
        }
        if let Diagnostics::LogWeights(blocks, draws) = wanted.diagnostics {
            diagnostics[0] = self.log_weights(blocks, draws, monitor)?;
        } else if let Diagnostics::Sums(sums) = wanted.diagnostics {
            diagnostics = self.sums(sums, monitor)?;
        }
        let (mut marginals, mut modes) = (marginals.into_iter(), self.modes(count * usize::from(wanted.mode)));
        let mut draws = self.draws(&requests.iter().map(|request| request.draws).collect::<Vec<_>>(), monitor)?;
        let finish = |(lane, gradient): (usize, Vec<f64>)| {
            let mut marginals = marginals.next().unwrap_or_default();
            if let Some(rotation) = &self.system.model.rotation {
                rotation.restore_values(&mut draws[lane]);
                if wanted.marginals {
                    rotation.restore_values(&mut marginals.means);
                    rotation.restore_sds(&mut marginals.sds);
                }
            }
            if let Some(error) = self.failures[lane].take() {
                return Err(error);
            }
            let log_density = from_hypers[lane] + from_sites.lane(lane) + from_last_step.lane(lane);
            if !log_density.is_finite() || !gradient.iter().all(|slope| slope.is_finite()) {
                return Err(Error::Numerical("The posterior density overflowed.".to_owned()));
            }
            let mode = std::mem::take(&mut modes[lane]);
            let (draws, diagnostics) = (std::mem::take(&mut draws[lane]), std::mem::take(&mut diagnostics[lane]));
            Ok(Evaluation {
                log_density,
                gradient,
                mode,
                marginals,
                draws,
                diagnostics,
                nonlinearity,
                skewness,
                extended,
            })
        };
        Ok(gradients.into_iter().take(count).enumerate().map(finish).collect())
    }
}

impl<V: Lanes, F: Factor<V>> Workspace<'_, V, F> {
    /// The marginals of the outputs, in each of the first `count` lanes.
    fn marginals(&self, count: usize) -> Vec<Marginals> {
        let system = self.system;
        let (matrix, x, step, variances) = (system.matrix(&self.table), &self.x, &self.step, &self.variances);
        // Each lane's means and sds, and then the corrections of one that is alone.
        let wanted = |k: usize| k < 2 * count || (k == 2 * WIDE && count == 1);
        let mut arrays: [_; 2 * WIDE + 1] =
            std::array::from_fn(|k| vec![0.0; system.outputs() * usize::from(wanted(k))]);
        pass::<V, _, _, { 2 * WIDE + 1 }>(
            (system.outputs(), 1),
            arrays.each_mut().map(Vec::as_mut_slice),
            #[inline(always)]
            |outputs, arrays| {
                for (k, &row) in system.output_rows[outputs].iter().enumerate() {
                    let row = row as usize;
                    let correction = matrix.row_times(row, step);
                    let mean = matrix.value(row, x) + correction;
                    let sd = variances[row].max(V::zero()).sqrt();
                    for lane in 0..count {
                        (arrays[2 * lane][k], arrays[2 * lane + 1][k]) = (mean.lane(lane), sd.lane(lane));
                    }
                    if count == 1 {
                        arrays[2 * WIDE][k] = correction.lane(0);
                    }
                }
            },
            |(), ()| (),
        );
        let of_lane = |lane: usize| {
            let [means, sds, corrections] = [2 * lane, 2 * lane + 1, 2 * WIDE].map(|k| std::mem::take(&mut arrays[k]));
            Marginals { means, sds, corrections, ..Marginals::default() }
        };
        (0..count).map(of_lane).collect()
    }

    /// Gives each lane's marginals those of the nonlinear predictors.
    fn fill_nonlinear(&self, lanes: &mut [Marginals], strategy: Strategy) {
        let (system, conditioning) =
            (self.system, if strategy == Strategy::Mode { Conditioning::Mode } else { Conditioning::All });
        let matrix = system.matrix(&self.table);
        for (lane, marginals) in lanes.iter_mut().enumerate().filter(|(lane, _)| self.failures[*lane].is_none()) {
            let moments = |output: usize| {
                let row =
                    *system.output_rows.get(output).unwrap_or_else(|| &system.hidden_rows[output - system.outputs()])
                        as usize;
                let mode = matrix.value(row, &self.x);
                [mode, mode + matrix.row_times(row, &self.step), self.variances[row]].map(|own| own.lane(lane))
            };
            marginals.fill_nonlinear(system.model, &self.thetas[lane], conditioning, &moments);
        }
    }

    /// The first `count` lanes of `x`.
    fn modes(&self, count: usize) -> [Vec<f64>; WIDE] {
        let x = &self.x;
        let mut modes = std::array::from_fn(|lane| vec![0.0; x.len() * usize::from(lane < count)]);
        pass::<V, _, _, WIDE>(
            (x.len(), 1),
            modes.each_mut().map(Vec::as_mut_slice),
            #[inline(always)]
            |columns, modes| {
                for (k, x) in x[columns].iter().enumerate() {
                    for lane in 0..count {
                        modes[lane][k] = x.lane(lane);
                    }
                }
            },
            |(), ()| (),
        );
        modes
    }

    /// Gives each lane's marginals the shapes of a strategy.
    fn add_shapes(&mut self, lanes: &mut [Marginals], strategy: Strategy, monitor: &Monitor) -> Result<()> {
        let skewnesses = self.skewnesses(monitor)?;
        let cumulants = if strategy == Strategy::Laplace { self.full_cumulants(monitor)? } else { Vec::new() };
        for (lane, marginals) in lanes.iter_mut().enumerate() {
            marginals.shapes = skewnesses.iter().map(|own| [own.lane(lane) as f32, f32::NAN]).collect();
            for (output, own) in cumulants.iter().enumerate() {
                let [variance, third, fourth] = own.map(|own| own.lane(lane));
                if (0.5..2.5).contains(&variance) {
                    marginals.sds[output] *= variance.sqrt();
                    marginals.shapes[output] =
                        [third / variance.powf(1.5), fourth / (variance * variance)].map(|x| x as f32);
                }
            }
        }
        Ok(())
    }
}
