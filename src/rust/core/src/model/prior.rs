//! Priors of hyperparameters, as densities on the internal scale.

use crate::simd::math::LN_2PI;
use crate::{Error, Result};

/// The prior of one hyperparameter `theta`.
#[derive(Clone, Copy, Debug)]
pub enum Prior {
    /// `exp(theta)` is gamma distributed.
    LogGamma {
        shape: f64,
        rate: f64,
    },
    Normal {
        mean: f64,
        precision: f64,
    },
    /// The standard deviation `exp(-theta / 2)` is exponentially distributed.
    ExponentialSd {
        rate: f64,
    },
}

impl Prior {
    /// The prior of this name, with R-INLA's parameters.
    pub fn new(name: &str, parameters: &[f64]) -> Result<Self> {
        match (name, parameters) {
            ("loggamma", &[shape, rate]) => Ok(Self::LogGamma { shape, rate }),
            ("normal", &[mean, precision]) => Ok(Self::Normal { mean, precision }),
            ("pc.prec", &[bound, tail]) => Ok(Self::ExponentialSd { rate: -tail.ln() / bound }),
            _ => Err(Error::Input(format!("There is no prior \"{name}\" with {} parameters.", parameters.len()))),
        }
    }

    pub fn log_density(&self, theta: f64) -> f64 {
        match *self {
            Self::LogGamma { shape, rate } => shape * (rate.ln() + theta) - rate * theta.exp() - libm::lgamma(shape),
            Self::Normal { mean, precision } => 0.5 * (precision.ln() - LN_2PI - precision * (theta - mean).powi(2)),
            Self::ExponentialSd { rate } => (rate / 2.0).ln() - theta / 2.0 - rate * (-theta / 2.0).exp(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mass(prior: Prior, from: f64, to: f64) -> f64 {
        let step = (to - from) / 1e5;
        (0..100_000).map(|i| prior.log_density(from + (f64::from(i) + 0.5) * step).exp() * step).sum()
    }

    #[test]
    fn densities_integrate_to_one() {
        for (name, parameters) in [("loggamma", [2.5, 5e-5]), ("normal", [1.0, 0.15]), ("pc.prec", [3.0, 0.01])] {
            let prior = Prior::new(name, &parameters).unwrap();
            assert!((mass(prior, -60.0, 60.0) - 1.0).abs() < 1e-8, "{name}");
        }
    }

    #[test]
    fn the_pc_prior_has_its_stated_tail() {
        let prior = Prior::new("pc.prec", &[3.0, 0.01]).unwrap();
        assert!((mass(prior, -30.0, -2.0 * 3f64.ln()) - 0.01).abs() < 1e-7);
    }
}
