//! Priors of hyperparameters, as densities on the internal scale.
//!
//! Each is written in `theta`, with its Jacobian. A library's density takes `exp(theta)` or its logistic
//! function, which rounds to the end of its range in the tails that the integration visits.

use crate::simd::{math::LN_2PI, normal};
use crate::{Error, Result};

/// The prior of one hyperparameter `theta`.
#[derive(Clone, Debug)]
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
    /// That density up to twice its mean, and then one that falls only as the sd's square. It is not normalised.
    HeavyTailedSd {
        rate: f64,
    },
    /// `lower + exp(power * theta)` is normal, cut off below at `lower`.
    TruncatedNormal {
        lower: f64,
        power: f64,
        mean: f64,
        sd: f64,
    },
    /// `exp(power * theta)` is flat.
    FlatAbove {
        power: f64,
    },
    /// The logistic function of `theta` is beta distributed.
    LogitBeta {
        a: f64,
        b: f64,
    },
    /// A cubic through log densities at even steps, continued by straight lines.
    Table {
        first: f64,
        step: f64,
        values: Vec<f64>,
    },
}

impl Prior {
    /// The prior of this name, with its parameters in the order of its fields (R-INLA's for `pc.prec`).
    pub fn new(name: &str, parameters: &[f64]) -> Result<Self> {
        match (name, parameters) {
            ("loggamma", &[shape, rate]) => Ok(Self::LogGamma { shape, rate }),
            ("normal", &[mean, precision]) => Ok(Self::Normal { mean, precision }),
            ("pc.prec", &[bound, tail]) => Ok(Self::ExponentialSd { rate: -tail.ln() / bound }),
            ("normal_above", &[lower, power, mean, sd]) => Ok(Self::TruncatedNormal { lower, power, mean, sd }),
            ("flat_above", &[power]) => Ok(Self::FlatAbove { power }),
            ("logitbeta", &[a, b]) => Ok(Self::LogitBeta { a, b }),
            ("table", &[first, step, ref values @ ..]) if values.len() >= 4 => {
                Ok(Self::Table { first, step, values: values.to_vec() })
            }
            _ => Err(Error::Input(format!("There is no prior \"{name}\" with {} parameters.", parameters.len()))),
        }
    }

    pub fn log_density(&self, theta: f64) -> f64 {
        match *self {
            Self::LogGamma { shape, rate } => shape * (rate.ln() + theta) - rate * theta.exp() - libm::lgamma(shape),
            Self::Normal { mean, precision } => 0.5 * (precision.ln() - LN_2PI - precision * (theta - mean).powi(2)),
            Self::ExponentialSd { rate } => (rate / 2.0).ln() - theta / 2.0 - rate * (-theta / 2.0).exp(),
            Self::HeavyTailedSd { rate } => {
                let size = rate * (-theta / 2.0).exp();
                (rate / 2.0).ln() - theta / 2.0 - if size < 2.0 { size } else { 2.0 + 2.0 * (size / 2.0).ln() }
            }
            Self::TruncatedNormal { lower, power, mean, sd } => {
                let z = (lower + (power * theta).exp() - mean) / sd;
                power * theta + (power.abs() / sd).ln() + normal::log_density(z) - normal::log_cdf((mean - lower) / sd)
            }
            Self::FlatAbove { power } => power * theta + power.abs().ln(),
            Self::LogitBeta { a, b } => {
                let softplus = |x: f64| x.max(0.0) + (-x.abs()).exp().ln_1p();
                libm::lgamma(a + b) - libm::lgamma(a) - libm::lgamma(b) - a * softplus(-theta) - b * softplus(theta)
            }
            Self::Table { first, step, ref values } => interpolate(values, (theta - first) / step),
        }
    }

    /// The same prior with a heavy tail, if it is an exponential one on an sd.
    pub fn with_heavy_tail(&self) -> Option<Self> {
        if let Self::ExponentialSd { rate } = *self { Some(Self::HeavyTailedSd { rate }) } else { None }
    }

    /// The slope in `theta` of its log density, beyond that of the flat prior that [`Self::flattened`] tends to.
    pub fn excess_score(&self, theta: f64) -> f64 {
        match *self {
            Self::LogGamma { shape, rate } => shape - 1.0 - rate * theta.exp(),
            Self::Normal { mean, precision } => precision * (mean - theta),
            Self::ExponentialSd { rate } => rate * (-theta / 2.0).exp() / 2.0,
            Self::LogitBeta { a, b } => (a - 1.0) - (a + b - 2.0) / (1.0 + (-theta).exp()),
            _ => 0.0,
        }
    }

    /// The prior of the same kind whose [`Self::excess_score`] is `by` times less.
    pub fn flattened(&self, by: f64) -> Self {
        let shape_of = |shape: f64| 1.0 + (shape - 1.0) / by;
        match *self {
            Self::LogGamma { shape, rate } => Self::LogGamma { shape: shape_of(shape), rate: rate / by },
            Self::Normal { mean, precision } => Self::Normal { mean, precision: precision / by },
            Self::ExponentialSd { rate } => Self::ExponentialSd { rate: rate / by },
            Self::LogitBeta { a, b } => Self::LogitBeta { a: shape_of(a), b: shape_of(b) },
            _ => self.clone(),
        }
    }

    /// The posterior sd of `theta` below which the data decide it, for a default prior of this kind.
    pub fn well_determined(&self) -> f64 {
        match self {
            Self::ExponentialSd { .. } => 0.5,
            Self::LogitBeta { .. } => 0.55,
            _ => 0.25,
        }
    }

    /// The parameters from which [`Self::new`] makes it, if it can be flattened.
    pub fn parameters(&self) -> Vec<f64> {
        match *self {
            Self::LogGamma { shape: a, rate: b }
            | Self::Normal { mean: a, precision: b }
            | Self::LogitBeta { a, b } => {
                vec![a, b]
            }
            Self::ExponentialSd { rate } => vec![-(0.05f64).ln() / rate, 0.05],
            _ => Vec::new(),
        }
    }
}

/// The Catmull-Rom cubic through all but the end values, and its tangents beyond.
fn interpolate(values: &[f64], at: f64) -> f64 {
    let inside = at.clamp(1.0, (values.len() - 2) as f64);
    let k = (inside as usize).clamp(1, values.len() - 3);
    let (t, rise) = (inside - k as f64, values[k + 1] - values[k]);
    let (left, right) = ((values[k + 1] - values[k - 1]) / 2.0, (values[k + 2] - values[k]) / 2.0);
    let cubic = values[k] + t * (left + t * (3.0 * rise - 2.0 * left - right + t * (left + right - 2.0 * rise)));
    cubic + (at - inside) * if at < inside { left } else { right }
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
        let logistic = (-40..=40).map(|k| -2.0 * (2.0 * (f64::from(k) / 8.0).cosh()).ln());
        let cases = [
            ("loggamma", vec![2.5, 5e-5]),
            ("normal", vec![1.0, 0.15]),
            ("pc.prec", vec![3.0, 0.01]),
            ("normal_above", vec![2.0, 1.0, 3.0, 4.0]),
            ("normal_above", vec![0.0, -0.5, 0.0, 2.0]),
            // The share of this normal that lies above the bound underflows.
            ("normal_above", vec![2.0, 1.0, 0.0, 0.05]),
            ("logitbeta", vec![2.0, 0.7]),
        ];
        let table = Prior::new("table", &[-10.0, 0.25].into_iter().chain(logistic).collect::<Vec<_>>()).unwrap();
        assert!((mass(table, -60.0, 60.0) - 1.0).abs() < 1e-4);
        for (name, parameters) in cases {
            let prior = Prior::new(name, &parameters).unwrap();
            assert!((mass(prior, -60.0, 60.0) - 1.0).abs() < 1e-8, "{name}");
        }
    }

    #[test]
    fn flattening_divides_the_pull() {
        for name in ["loggamma", "normal", "pc.prec", "logitbeta"] {
            let prior = Prior::new(name, &[2.5, 0.3]).unwrap();
            let flat = Prior::new(name, &prior.flattened(4.0).parameters()).unwrap();
            let apart = |theta: f64| prior.log_density(theta) - flat.log_density(theta);
            assert!(((apart(0.7001) - apart(0.6999)) / 2e-4 - 0.75 * prior.excess_score(0.7)).abs() < 1e-6, "{name}");
        }
    }

    #[test]
    fn the_pc_prior_has_its_stated_tail() {
        let prior = Prior::new("pc.prec", &[3.0, 0.01]).unwrap();
        assert!((mass(prior, -30.0, -2.0 * 3f64.ln()) - 0.01).abs() < 1e-7);
    }
}
