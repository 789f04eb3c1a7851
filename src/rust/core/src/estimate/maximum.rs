//! Newton's method on the likelihood, where a variance may end at zero.
//!
//! On the internal scale a boundary is a plateau. A search slows down on one whether it leads up or
//! down, so each axis that is nearly flat is also scanned far both ways.

use super::options::MAXIMUM;
use super::{Estimate, Location};
use crate::laplace::{Evaluation, Evaluator, Request, Start, Wanted};
use crate::linalg::dense::{SymmetricEigen, add_scaled, apply, dot, largest};
use crate::{Error, Result};
use faer::Mat;

const WANTED: Wanted = Wanted { mode: true, precise: true, ..Wanted::density(1e-7) };

pub struct Ascent<'a, 's> {
    evaluator: &'a Evaluator<'s>,
    theta: Vec<f64>,
    at: Evaluation,
    locations: Vec<Location>,
}

impl<'a, 's> Ascent<'a, 's> {
    pub fn new(evaluator: &'a Evaluator<'s>, theta: Vec<f64>, mode: &[f64]) -> Result<Self> {
        let at = evaluator.evaluate_one(Request::new(theta.clone(), Start::at(mode)), WANTED)??;
        Ok(Self { evaluator, locations: vec![Location::Interior; theta.len()], theta, at })
    }

    fn evaluate(&self, thetas: impl Iterator<Item = Vec<f64>>) -> Result<Vec<Result<Evaluation>>> {
        let requests: Vec<_> = thetas.map(|theta| Request::new(theta, Start::at(&self.at.mode))).collect();
        self.evaluator.evaluate(&requests, WANTED)
    }

    fn along(&self, axis: usize, distance: f64) -> Vec<f64> {
        let mut theta = self.theta.clone();
        theta[axis] += distance;
        theta
    }

    /// The information's diagonal, and its inverse with every eigenvalue made positive. Both are zero
    /// off the axes that are inside.
    fn information(&self) -> Result<(Vec<f64>, Mat<f64>)> {
        let d = self.theta.len();
        let inside: Vec<usize> = (0..d).filter(|&axis| self.locations[axis] == Location::Interior).collect();
        let thetas = inside
            .iter()
            .flat_map(|&axis| [MAXIMUM.difference, -MAXIMUM.difference].map(|step| self.along(axis, step)));
        let ends = self.evaluate(thetas)?.into_iter().collect::<Result<Vec<_>>>()?;
        let bend = |i: usize, j: usize| (ends[2 * i + 1].gradient[inside[j]] - ends[2 * i].gradient[inside[j]]) / 4.0;
        let own = Mat::from_fn(inside.len(), inside.len(), |i, j| (bend(i, j) + bend(j, i)) / MAXIMUM.difference);
        let eigen =
            SymmetricEigen::new(&own).ok_or_else(|| Error::Numerical("The information is not finite.".into()))?;
        let inverse = eigen.map(|value| 1.0 / value.abs().max(1e-6));
        let entry = |matrix: &Mat<f64>, i: usize, j: usize| match (inside.binary_search(&i), inside.binary_search(&j)) {
            (Ok(i), Ok(j)) => matrix[(i, j)],
            _ => 0.0,
        };
        Ok(((0..d).map(|i| entry(&own, i, i)).collect(), Mat::from_fn(d, d, |i, j| entry(&inverse, i, j))))
    }

    /// Newton's step, cut to a safe length, and the gain expected of the whole step.
    fn step(&self, covariance: &Mat<f64>) -> (Vec<f64>, f64) {
        let step = apply(covariance, &self.at.gradient);
        let share = (MAXIMUM.max_step / largest(&step)).min(1.0);
        (step.iter().map(|own| share * own).collect(), 0.5 * dot(&step, &self.at.gradient))
    }

    /// Moves to the highest of some points, if that gains more than `least`.
    fn take_best(&mut self, thetas: Vec<Vec<f64>>, results: Vec<Result<Evaluation>>, least: f64) -> bool {
        let found = thetas.into_iter().zip(results).filter_map(|(theta, result)| Some((theta, result.ok()?)));
        let best = found.max_by(|a, b| a.1.log_density.total_cmp(&b.1.log_density));
        best.filter(|best| best.1.log_density > self.at.log_density + least)
            .map(|best| (self.theta, self.at) = best)
            .is_some()
    }

    /// Looks far along an axis, and returns whether that changed anything.
    fn scan(&mut self, axis: usize) -> Result<bool> {
        let distances: Vec<f64> =
            [-1.0, 1.0].iter().flat_map(|sign| MAXIMUM.scan_distances.map(|own| sign * own)).collect();
        let thetas: Vec<Vec<f64>> = distances.iter().map(|&distance| self.along(axis, distance)).collect();
        let mut results = self.evaluate(thetas.iter().cloned())?;
        let gain =
            |result: &Result<Evaluation>| result.as_ref().map_or(f64::NAN, |at| at.log_density - self.at.log_density);
        let gains: Vec<f64> = results.iter().map(gain).collect();
        let (before, top) = (self.locations[axis], gains.iter().copied().fold(0.0, f64::max));
        let lowest = |k: usize| {
            gains[k - k % MAXIMUM.scan_distances.len()..][..MAXIMUM.scan_distances.len()]
                .iter()
                .copied()
                .fold(0.0, f64::min)
        };
        let plateau = (0..gains.len())
            .filter(|&k| distances[k].abs() == MAXIMUM.plateau_distance && gains[k] > top - MAXIMUM.small_gain)
            .max_by(|&a, &b| lowest(a).total_cmp(&lowest(b)));
        if largest(&gains) < MAXIMUM.small_gain {
            self.locations[axis] = Location::Unidentified;
        } else if let Some(sign) = plateau.map(|k| distances[k].signum()) {
            self.locations[axis] = Location::Boundary(sign);
            // Further out than matters, the model is only worse conditioned.
            let level = (0..gains.len()).filter(|&k| {
                gains[k] > top - MAXIMUM.negligible_gain && (top > MAXIMUM.negligible_gain || sign * distances[k] < 0.0)
            });
            let nearest = level.min_by(|&a, &b| (sign * distances[a]).total_cmp(&(sign * distances[b])));
            if let Some(k) = nearest.filter(|_| before != self.locations[axis] || top > MAXIMUM.small_gain) {
                (self.theta, self.at) = (thetas[k].clone(), results.swap_remove(k)?);
                return Ok(true);
            }
        } else if self.take_best(thetas, results, MAXIMUM.negligible_gain) {
            self.locations[axis] = Location::Interior;
            return Ok(true);
        } else if before == Location::Unidentified {
            self.locations[axis] = Location::Interior;
        }
        Ok(self.locations[axis] != before)
    }

    pub fn climb(mut self) -> Result<Estimate> {
        for round in 1.. {
            let (diagonal, covariance) = self.information()?;
            let (step, expected) = self.step(&covariance);
            let thetas: Vec<_> = [1.0, 0.4, 0.1, 0.02].map(|length| add_scaled(&self.theta, length, &step)).into();
            let moved = expected > MAXIMUM.gain_tolerance && {
                let results = self.evaluate(thetas.iter().cloned())?;
                self.take_best(thetas, results, 0.0)
            };
            let mut changed = false;
            for axis in (0..diagonal.len()).filter(|&axis| diagonal[axis] < MAXIMUM.min_curvature) {
                if !moved || (round % 4 == 1 && self.locations[axis] == Location::Interior) {
                    changed |= self.scan(axis)?;
                }
            }
            if !(moved || changed) || round == MAXIMUM.max_rounds {
                return Ok(self.finish(covariance, expected < MAXIMUM.small_gain));
            }
        }
        unreachable!()
    }

    /// Finds a zero of a gradient that has no function to check its steps against. Those that were
    /// on a boundary stay there.
    pub fn zero_score(mut self, locations: &[Location]) -> Result<Estimate> {
        self.locations = locations.to_vec();
        let (mut last, mut length) = (vec![0.0; locations.len()], 0.5);
        for round in 1.. {
            let (diagonal, covariance) = self.information()?;
            let (step, expected) = self.step(&covariance);
            let level =
                |axis: &usize| diagonal[*axis].abs() < 10.0 * MAXIMUM.negligible_gain && step[*axis].abs() > 0.5;
            if let Some(axis) = (0..step.len()).find(level) {
                self.locations[axis] = Location::Boundary(step[axis].signum());
                continue;
            }
            if expected < MAXIMUM.gain_tolerance || round >= MAXIMUM.max_rounds {
                return Ok(self.finish(covariance, expected < MAXIMUM.small_gain));
            }
            length =
                if dot(&step, &last) < -0.5 * dot(&last, &last) { length / 2.0 } else { f64::min(2.0 * length, 1.0) };
            self.theta = add_scaled(&self.theta, length, &step);
            (self.at, last) = (self.evaluate(std::iter::once(self.theta.clone()))?.remove(0)?, step);
        }
        unreachable!()
    }

    fn finish(self, covariance: Mat<f64>, converged: bool) -> Estimate {
        let Evaluation { log_density: log_likelihood, mode, .. } = self.at;
        Estimate { theta: self.theta, locations: self.locations, log_likelihood, covariance, converged, mode }
    }
}

/// The covariance of an estimate that has moved.
pub fn covariance_at(evaluator: &Evaluator, estimate: &Estimate) -> Result<Mat<f64>> {
    let ascent = Ascent::new(evaluator, estimate.theta.clone(), &estimate.mode)?;
    Ok(Ascent { locations: estimate.locations.clone(), ..ascent }.information()?.1)
}
