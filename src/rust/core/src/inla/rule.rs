//! Integration rules: weighted points in the coordinates of a transport map.

use super::transport::TransportMap;
use crate::linalg::dense::{log_sum_exp, normalise};
use crate::summary::Deviations;

/// An evaluated point.
pub struct Point {
    /// Its coordinates under the transport map: `z` is nearly standard normal, and `u` has the hyperparameters'
    /// correlation.
    pub z: Vec<f64>,
    pub u: Vec<f64>,
    pub theta: Vec<f64>,
    /// The region's log density in `theta`.
    pub log_density: f64,
    /// The log density of `z`, to which a rule adds the log of the point's volume.
    pub log_weight: f64,
    /// The gradient of the region's log density in `u`, and in `z`.
    pub gradient: Vec<f64>,
    pub score: Vec<f64>,
    pub deviations: Deviations,
}

/// How a rule's points lie, which says what they show of a marginal.
#[derive(Clone, Copy)]
pub enum Layout {
    /// They cover the region evenly, with this distance in `z` between neighbours.
    Lattice(f64),
    /// They cover the region like a random sample.
    Scattered,
    /// They are few, and serve only for moments.
    Cubature,
}

/// Weighted points whose sum is a region's integral.
pub struct Rule {
    pub transport: TransportMap,
    pub points: Vec<Point>,
    pub layout: Layout,
    /// The estimated error of a mean or a standard deviation, in standard deviations.
    pub error: f64,
}

impl Rule {
    fn log_weights(&self) -> Vec<f64> {
        self.points.iter().map(|point| point.log_weight).collect()
    }

    pub fn log_mass(&self) -> f64 {
        log_sum_exp(&self.log_weights())
    }

    /// The weights, scaled to sum to one.
    pub fn weights(&self) -> Vec<f64> {
        normalise(&self.log_weights())
    }
}
