//! The ratio of a likelihood to its Gaussian site, tabulated on a grid of its predictor.

use super::options::SKEWNESS;
use crate::simd::normal::trapezoid;
use std::sync::LazyLock;

/// A rule for a standard normal.
pub static RULE: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| trapezoid(1.0, 3.0));

/// The normal score of a place in a table.
pub fn score(place: f64) -> f64 {
    (place - SKEWNESS.table_steps as f64) * SKEWNESS.table_step
}

/// A likelihood over its site, as a function of the predictor.
pub struct Remainder {
    mean: f64,
    pub step: f64,
    pub ratios: Vec<f64>,
}

impl Remainder {
    /// Tabulates `ratio` for a predictor with this mean and variance.
    pub fn new((mean, variance): (f64, f64), ratio: impl Fn(f64) -> f64) -> Self {
        let sd = variance.sqrt();
        Self {
            mean,
            step: SKEWNESS.table_step * sd,
            ratios: (0..=2 * SKEWNESS.table_steps).map(|k| ratio(mean + sd * score(k as f64))).collect(),
        }
    }

    fn at(&self, eta: f64) -> f64 {
        let place = ((eta - self.mean) / self.step + SKEWNESS.table_steps as f64)
            .clamp(0.0, 2.0 * SKEWNESS.table_steps as f64 - 1e-9);
        let (below, share) = (place as usize, place - (place as usize) as f64);
        self.ratios[below] + share * (self.ratios[below + 1] - self.ratios[below])
    }

    /// Multiplies a table over a standard normal `z` by `E[ratio(eta) | z]`. The predictor `eta` has this mean and
    /// variance, and the covariance `slope` with `z`.
    pub fn multiply(&self, table: &mut [f64], (mean, variance): (f64, f64), slope: f64) {
        let rest = (variance - slope * slope).max(0.0).sqrt();
        for (k, entry) in table.iter_mut().enumerate() {
            let centre = mean + slope * score(k as f64);
            *entry *= RULE.iter().map(|&(z, weight)| weight * self.at(centre + rest * z)).sum::<f64>();
        }
    }
}
