//! Coordinates in which the posterior near one mode is nearly standard normal.

use super::quantile_map::QuantileMap;
use crate::linalg::dense::{SymmetricEigen, apply, correlation};
use faer::Mat;

/// A Gaussian copula. For a standard normal `z`, `u = axes * z` has the hyperparameters' correlation, and `theta[i]`
/// is the quantile map `margins[i]` of `u[i]`. So a hyperparameter with a long tail, such as the log precision of a
/// vanishing sd, moves the others only a little.
#[derive(Clone)]
pub struct TransportMap {
    /// The symmetric square root of the correlation.
    axes: Mat<f64>,
    log_det: f64,
    pub margins: Vec<QuantileMap>,
}

/// A transport map near one point.
pub struct Place {
    pub u: Vec<f64>,
    pub theta: Vec<f64>,
    /// The log of the volume in `theta` of a unit volume in `z`.
    pub log_jacobian: f64,
    slopes: Vec<f64>,
    bends: Vec<f64>,
}

impl TransportMap {
    /// The transport map with these margins and the correlation of `covariance`.
    pub fn new(covariance: &Mat<f64>, margins: Vec<QuantileMap>) -> Self {
        let d = margins.len();
        match SymmetricEigen::new(&correlation(covariance)) {
            Some(eigen) => Self {
                axes: eigen.map(|value| value.max(1e-8).sqrt()),
                log_det: eigen.values.iter().map(|value| 0.5 * value.max(1e-8).ln()).sum(),
                margins,
            },
            None => Self { axes: Mat::identity(d, d), log_det: 0.0, margins },
        }
    }

    /// The correlation matrix of `u`.
    pub fn correlation(&self) -> Mat<f64> {
        &self.axes * &self.axes
    }

    /// The mean and the covariance in `z` of a normal in `u`.
    pub fn normal_in_z(&self, mean: &[f64], covariance: &Mat<f64>) -> Option<(Vec<f64>, Mat<f64>)> {
        let inverse = SymmetricEigen::new(&self.axes)?.inverse();
        Some((apply(&inverse, mean), &inverse * covariance * &inverse))
    }

    pub fn dimension(&self) -> usize {
        self.margins.len()
    }

    pub fn place(&self, z: &[f64]) -> Place {
        let u = apply(&self.axes, z);
        let mapped: Vec<_> = self.margins.iter().zip(&u).map(|(margin, &u)| margin.at(u)).collect();
        Place {
            u,
            theta: mapped.iter().map(|at| at.theta).collect(),
            log_jacobian: self.log_det + mapped.iter().map(|at| at.log_slope).sum::<f64>(),
            slopes: mapped.iter().map(|at| at.log_slope.exp()).collect(),
            bends: mapped.iter().map(|at| at.bend).collect(),
        }
    }

    /// The gradient of the log density in `u` and in `z`, given that in `theta`.
    pub fn scores(&self, place: &Place, gradient: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let in_u: Vec<f64> = (0..gradient.len()).map(|i| gradient[i] * place.slopes[i] + place.bends[i]).collect();
        let in_z = apply(&self.axes, &in_u);
        (in_u, in_z)
    }
}
