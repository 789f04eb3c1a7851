//! Coordinates in which the posterior near one mode is nearly standard normal.

use super::search::Peak;
use super::warp::Warp;
use crate::linalg::dense::{Spectrum, add_scaled, apply, dot};
use faer::Mat;

/// The map `theta = centre + axes * warp(z)`.
pub struct Frame {
    pub centre: Vec<f64>,
    /// The marginal standard deviations that the curvature gives.
    pub sds: Vec<f64>,
    /// A square root of the covariance: the one whose columns stay nearest to the hyperparameters'
    /// own directions, along which the skew lies.
    axes: Mat<f64>,
    log_det: f64,
    pub warps: Vec<Warp>,
}

impl Frame {
    /// The frame of a peak's Gaussian approximation, with no warps.
    pub fn new(peak: &Peak) -> Self {
        let d = peak.theta.len();
        let covariance = peak.curvature.map(|value| 1.0 / value);
        let sds: Vec<f64> = (0..d).map(|i| covariance[(i, i)].sqrt()).collect();
        let correlation = Spectrum::new(&Mat::from_fn(d, d, |i, j| covariance[(i, j)] / (sds[i] * sds[j])));
        let axes = match correlation.map(|spectrum| spectrum.map(|value| value.max(0.0).sqrt())) {
            Some(root) => Mat::from_fn(d, d, |i, j| sds[i] * root[(i, j)]),
            None => peak.curvature.map(|value| 1.0 / value.sqrt()),
        };
        let log_det = -0.5 * peak.curvature.values.iter().map(|value| value.ln()).sum::<f64>();
        Self { centre: peak.theta.clone(), sds, axes, log_det, warps: vec![Warp::IDENTITY; d] }
    }

    pub fn dimension(&self) -> usize {
        self.centre.len()
    }

    pub fn theta(&self, z: &[f64]) -> Vec<f64> {
        let warped: Vec<f64> = self.warps.iter().zip(z).map(|(warp, &z)| warp.forward(z)).collect();
        add_scaled(&self.centre, 1.0, &apply(&self.axes, &warped))
    }

    /// The log of the volume in `theta` of a unit volume at `z`.
    pub fn log_jacobian(&self, z: &[f64]) -> f64 {
        self.log_det + self.warps.iter().zip(z).map(|(warp, &z)| warp.slope(z).ln()).sum::<f64>()
    }

    /// The gradient of the log density of `z`, given that of `theta`.
    pub fn score(&self, z: &[f64], gradient: &[f64]) -> Vec<f64> {
        let along = |i: usize| dot(self.axes.col_as_slice(i), gradient);
        self.warps.iter().enumerate().map(|(i, warp)| along(i) * warp.slope(z[i]) + warp.bend(z[i])).collect()
    }
}
