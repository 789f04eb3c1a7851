//! One mode's share of the posterior, and rules of points over it.
//!
//! The shares are a smooth partition of unity, so the regions' integrals add up to the whole,
//! however the modes overlap.

use super::POINT_TOLERANCE;
use super::frame::Frame;
use super::search::Peak;
use super::warp::Warp;
use crate::laplace::{Evaluation, Evaluator, Marginals, Request, Start, Wanted};
use crate::linalg::dense::{add_scaled, apply, dot, largest, log_sum_exp};
use crate::summary::Deviations;
use crate::{Error, Result};
use faer::Mat;

/// The degrees of freedom of the t densities that divide the posterior among its modes.
const PARTITION_DOF: f64 = 10.0;
/// Each axis is probed where the density has fallen as a normal's does at this distance.
const PROBE_AT: f64 = 3.0;
const MAX_PROBES: usize = 5;
/// No point lies further than this from its mode, in any hyperparameter.
const MAX_DISTANCE: f64 = 80.0;

/// An evaluated point.
pub struct Point {
    pub z: Vec<f64>,
    pub theta: Vec<f64>,
    /// The log density of `z`, to which a rule adds the log of the point's volume.
    pub log_weight: f64,
    /// The gradient of the region's log density in `theta`, and in `z`.
    pub gradient: Vec<f64>,
    pub score: Vec<f64>,
    pub deviations: Deviations,
}

/// Weighted points whose sum is a region's integral.
pub struct Rule {
    pub points: Vec<Point>,
    /// The typical distance in `z` between neighbours.
    pub spacing: f64,
    /// The estimated error of a mean or a standard deviation, in standard deviations.
    pub error: f64,
}

impl Rule {
    pub fn log_mass(&self) -> f64 {
        log_sum_exp(&self.points.iter().map(|point| point.log_weight).collect::<Vec<_>>())
    }

    /// The weights, scaled to sum to one.
    pub fn weights(&self) -> Vec<f64> {
        let log_mass = self.log_mass();
        self.points.iter().map(|point| (point.log_weight - log_mass).exp()).collect()
    }
}

pub struct Region<'a, 's> {
    evaluator: &'a Evaluator<'s>,
    peaks: &'a [Peak],
    curvatures: Vec<Mat<f64>>,
    index: usize,
    baseline: &'a Marginals,
    pub frame: Frame,
}

impl<'a, 's> Region<'a, 's> {
    /// The region of `peaks[index]`, with its frame fitted to the posterior along each axis.
    pub fn new(evaluator: &'a Evaluator<'s>, peaks: &'a [Peak], index: usize, baseline: &'a Marginals) -> Result<Self> {
        let curvatures = peaks.iter().map(|peak| peak.curvature.map(|value| value)).collect();
        let mut region = Self { evaluator, peaks, curvatures, index, baseline, frame: Frame::new(&peaks[index]) };
        region.frame.warps = region.fit_warps()?;
        Ok(region)
    }

    /// How many times the usual error this region may have: a light one matters less.
    pub fn leeway(&self) -> f64 {
        let log_masses: Vec<f64> = self.peaks.iter().map(Peak::log_mass).collect();
        (0.5 * (log_sum_exp(&log_masses) - log_masses[self.index])).exp()
    }

    /// The rule of the mode alone, given its evaluation, with the mass of its Gaussian.
    pub fn peak_alone(&self, top: &Evaluation) -> Rule {
        let (peak, zeros) = (&self.peaks[self.index], vec![0.0; self.frame.dimension()]);
        let point = Point {
            z: zeros.clone(),
            theta: peak.theta.clone(),
            log_weight: peak.log_mass() - peak.log_density + top.log_density,
            gradient: zeros.clone(),
            score: zeros,
            deviations: Deviations::new(&top.marginals, self.baseline),
        };
        Rule { points: vec![point], spacing: 1.0, error: 0.0 }
    }

    /// Evaluates the points `zs`, with the outputs' marginals if asked. A point that is out of
    /// reach or that cannot be evaluated gives `None`.
    pub fn evaluate(&self, zs: &[Vec<f64>], marginals: bool) -> Result<Vec<Option<Point>>> {
        let peak = &self.peaks[self.index];
        let (mut requests, mut asked) = (Vec::new(), Vec::new());
        for (k, z) in zs.iter().enumerate() {
            let theta = self.frame.theta(z);
            let apart = add_scaled(&theta, -1.0, &peak.theta);
            if largest(&apart) <= MAX_DISTANCE {
                // The mode levels off as a hyperparameter grows, so the line is not followed far.
                let distances = apart.iter().map(|distance| 2.0 * (distance / 2.0).tanh()).collect();
                requests.push(Request::new(theta, Start::Near { mode: &peak.mode, slopes: &peak.slopes, distances }));
                asked.push(k);
            }
        }
        let wanted = Wanted { tolerance: if marginals { POINT_TOLERANCE } else { 0.05 }, mode: false, marginals };
        let results = self.evaluator.evaluate_into(&requests, wanted, |evaluation| {
            (evaluation.log_density, evaluation.gradient, Deviations::new(&evaluation.marginals, self.baseline))
        })?;
        let mut points: Vec<Option<Point>> = zs.iter().map(|_| None).collect();
        for ((k, Request { theta, .. }), result) in asked.into_iter().zip(requests).zip(results) {
            points[k] = result.ok().map(|(log_density, gradient, deviations)| {
                let (log_share, share_gradient) = self.share(&theta);
                let gradient = add_scaled(&gradient, 1.0, &share_gradient);
                let log_weight = log_density + log_share + self.frame.log_jacobian(&zs[k]);
                Point {
                    z: zs[k].clone(),
                    theta,
                    log_weight,
                    score: self.frame.score(&zs[k], &gradient),
                    gradient,
                    deviations,
                }
            });
        }
        Ok(points)
    }

    /// The error for a region in which no point could be evaluated.
    pub fn unusable() -> Error {
        Error::Numerical("The posterior could not be evaluated around its mode.".to_owned())
    }

    /// The log of this region's share at `theta`, and its gradient.
    fn share(&self, theta: &[f64]) -> (f64, Vec<f64>) {
        let power = (PARTITION_DOF + theta.len() as f64) / 2.0;
        let claim = |(peak, curvature): (&Peak, &Mat<f64>)| {
            let apart = add_scaled(theta, -1.0, &peak.theta);
            let pull = apply(curvature, &apart);
            let spread = PARTITION_DOF + dot(&apart, &pull);
            (peak.log_density - power * spread.ln(), pull.iter().map(|pull| -2.0 * power * pull / spread).collect())
        };
        let (claims, gradients): (Vec<f64>, Vec<Vec<f64>>) = self.peaks.iter().zip(&self.curvatures).map(claim).unzip();
        let total = log_sum_exp(&claims);
        let less = |sum: Vec<f64>, (claim, other): (&f64, &Vec<f64>)| add_scaled(&sum, -(claim - total).exp(), other);
        (claims[self.index] - total, claims.iter().zip(&gradients).fold(gradients[self.index].clone(), less))
    }

    /// Finds how far each half axis runs before the density falls as a normal's does at
    /// [`PROBE_AT`], and warps the axis to match. The frame must have no warps yet.
    fn fit_warps(&self) -> Result<Vec<Warp>> {
        let (d, peak) = (self.frame.dimension(), &self.peaks[self.index]);
        let top = peak.log_density + self.share(&peak.theta).0 + self.frame.log_jacobian(&vec![0.0; d]);
        let sign = |k: usize| [-1.0, 1.0][k % 2];
        // For each half axis: the distance in a normal, and the distance here.
        let mut found = vec![(PROBE_AT, PROBE_AT); 2 * d];
        let mut open: Vec<usize> = (0..2 * d).collect();
        for _ in 0..MAX_PROBES {
            let probe = |&k: &usize| (0..d).map(|i| if i == k / 2 { sign(k) * found[k].1 } else { 0.0 }).collect();
            let points = self.evaluate(&open.iter().map(probe).collect::<Vec<_>>(), false)?;
            for (k, point) in std::mem::take(&mut open).into_iter().zip(points) {
                let t = found[k].1;
                let (fall, steepness) = match point {
                    Some(point) => ((top - point.log_weight).max(0.0), -sign(k) * point.score[k / 2]),
                    None => (f64::INFINITY, f64::INFINITY),
                };
                let normal = (2.0 * fall).sqrt();
                if (2.0..4.5).contains(&normal) {
                    found[k].0 = normal;
                    continue;
                }
                // Newton's step on the logarithms of the fall and of the distance.
                let power = if fall.is_finite() && fall > 0.0 { (t * steepness / fall).clamp(0.5, 10.0) } else { 2.0 };
                found[k].1 *= (PROBE_AT * PROBE_AT / 2.0 / fall).powf(1.0 / power).clamp(0.4, 2.5);
                open.push(k);
            }
            if open.is_empty() {
                break;
            }
        }
        Ok(found.chunks(2).map(|sides| Warp::through((-sides[0].0, -sides[0].1), sides[1])).collect())
    }
}
