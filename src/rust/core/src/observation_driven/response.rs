//! The distribution of a count, given its predictor.

use crate::random::Generator;
use crate::simd::special::{log_gamma_terms, log_rising_ratio};
use crate::simd::{Array, normal};
use rand::RngExt;
use rand_distr::{Gamma, Poisson, StandardNormal};

/// Functions with an argument `own` add to it their derivatives in these parameters, times any `scale`.
#[derive(Clone, Copy)]
pub enum Response<'a> {
    Poisson,
    /// With the variance `mean + dispersion * mean^2`.
    NegativeBinomial(f64),
    /// `P(y <= k) = Phi(thresholds[k] - eta)`. Counts in the top category pass it by `excess` on average.
    Probit {
        thresholds: &'a [f64],
        excess: f64,
    },
}

impl Response<'_> {
    /// The log density, less `-log(y!)` for a count, and its derivative in the predictor.
    pub fn log_density(self, y: f64, eta: f64, own: &mut [f64]) -> (f64, f64) {
        match self {
            Self::Poisson => {
                let mean = eta.exp();
                (y * eta - mean, y - mean)
            }
            Self::NegativeBinomial(dispersion) => {
                let (mean, size) = (eta.exp(), 1.0 / dispersion);
                let (log_rest, slope) = ((dispersion * mean).ln_1p(), (y - mean) / (1.0 + dispersion * mean));
                let deficit = |x: f64| log_gamma_terms(Array([x]))[1].0[0];
                let digammas = if y > 0.0 { (y / size).ln_1p() - deficit(size + y) + deficit(size) } else { 0.0 };
                own[0] += size * (size * (log_rest - digammas) + slope);
                (y * eta - (y + size) * log_rest + log_rising_ratio(size, y), slope)
            }
            Self::Probit { thresholds, .. } => {
                let category = (y as usize).min(thresholds.len());
                let upper = thresholds.get(category).map_or(f64::INFINITY, |threshold| threshold - eta);
                let lower = category.checked_sub(1).map_or(f64::NEG_INFINITY, |k| thresholds[k] - eta);
                let (high, low) = if lower > 0.0 { (-lower, -upper) } else { (upper, lower) };
                let chance = normal::cdf(high) - normal::cdf(low);
                let (above, below) = (normal::density(upper) / chance, normal::density(lower) / chance);
                own.iter_mut().skip(category).take(1).for_each(|sum| *sum += above);
                own[..category].iter_mut().rev().take(1).for_each(|sum| *sum -= below);
                (chance.ln(), below - above)
            }
        }
    }

    /// The mean, and its derivative in the predictor.
    pub fn mean(self, eta: f64, scale: f64, own: &mut [f64]) -> (f64, f64) {
        let Self::Probit { thresholds, excess } = self else { return (eta.exp(), eta.exp()) };
        let (mut mean, mut slope) = (0.0, 0.0);
        for (k, (threshold, sum)) in thresholds.iter().zip(own).enumerate() {
            let gain = if k + 1 == thresholds.len() { 1.0 + excess } else { 1.0 };
            mean += gain * normal::cdf(eta - threshold);
            slope += gain * normal::density(eta - threshold);
            *sum -= scale * gain * normal::density(eta - threshold);
        }
        (mean, slope)
    }

    /// A count's error over a power of its variance, and the derivative of that in the predictor.
    pub fn residual(self, y: f64, eta: f64, power: f64, scale: f64, own: &mut [f64]) -> (f64, f64) {
        let (mean, dispersion) = (eta.exp(), if let Self::NegativeBinomial(own) = self { own } else { 0.0 });
        let spread = 1.0 + dispersion * mean;
        let per = 1.0 / if power == 1.0 { mean * spread } else { (mean * spread).sqrt() };
        let residual = (y - mean) * per;
        own.iter_mut().for_each(|sum| *sum -= scale * power * residual * mean / spread);
        (residual, -mean * per - power * residual * (spread + dispersion * mean) / spread)
    }

    /// A count, which is NaN if its mean has overflowed, and the value that later times take for it.
    pub fn draw(self, eta: f64, random: &mut Generator) -> (f64, f64) {
        let mean = match self {
            Self::Poisson => eta.exp(),
            Self::NegativeBinomial(own) => {
                eta.exp() * Gamma::new(1.0 / own, own).map_or(1.0, |distribution| random.sample(distribution))
            }
            Self::Probit { thresholds, excess } => {
                let latent = eta + random.sample::<f64, _>(StandardNormal);
                let category = thresholds.partition_point(|&threshold| threshold < latent);
                return (category as f64, category as f64 + if category == thresholds.len() { excess } else { 0.0 });
            }
        };
        let y = if mean == 0.0 {
            0.0
        } else {
            Poisson::new(mean).map_or(f64::NAN, |distribution| random.sample(distribution))
        };
        (y, y)
    }
}
