//! Links from a linear predictor to the scale of the response.

use crate::simd::math::{exp_m1, logistic};
use crate::simd::{Lanes, normal};
use crate::{Error, Result};

/// A link function. All but the inverse and the negative log are increasing. Past the end of its range, a mean stays at that end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Identity,
    Log,
    Logit,
    Probit,
    CLogLog,
    Cauchit,
    Inverse,
    Sqrt,
    /// The identity, for a mean that cannot be negative.
    Positive,
    /// The logarithm, for a probability.
    LogChance,
    NegativeLog,
}

impl Link {
    pub fn new(name: &str) -> Result<Self> {
        match name {
            "identity" => Ok(Self::Identity),
            "log" => Ok(Self::Log),
            "logit" => Ok(Self::Logit),
            "probit" => Ok(Self::Probit),
            "cloglog" => Ok(Self::CLogLog),
            "cauchit" => Ok(Self::Cauchit),
            "inverse" => Ok(Self::Inverse),
            "sqrt" => Ok(Self::Sqrt),
            "positive" | "count" => Ok(Self::Positive),
            "log_chance" => Ok(Self::LogChance),
            "neglog" => Ok(Self::NegativeLog),
            _ => Err(Error::Input(format!("There is no link \"{name}\"."))),
        }
    }

    /// Whether the mean falls as the predictor rises.
    pub fn is_falling(self) -> bool {
        matches!(self, Self::Inverse | Self::NegativeLog)
    }

    /// The inverse link `g(eta)`.
    #[inline(always)]
    pub fn inverse<V: Lanes>(self, eta: V) -> V {
        match self {
            Self::Identity => eta,
            Self::Log => eta.exp(),
            Self::Logit => logistic(eta).0,
            Self::Probit => V::from_fn(|lane| normal::cdf(eta.lane(lane))),
            Self::CLogLog => -exp_m1(-eta.exp()),
            Self::Cauchit => V::from_fn(|lane| 0.5 + eta.lane(lane).atan() / std::f64::consts::PI),
            Self::Inverse => V::one() / eta.max(V::zero()),
            Self::Sqrt => eta * eta.max(V::zero()),
            Self::Positive => eta.max(V::zero()),
            Self::LogChance => eta.min(V::zero()).exp(),
            Self::NegativeLog => (-eta).exp(),
        }
    }

    /// `g''(eta) / g'(eta)`: how the change of scale tilts a log density. It is left at zero for the links that
    /// `inla()` lacks, since only that reports a mode.
    #[inline(always)]
    pub fn log_jacobian_slope<V: Lanes>(self, eta: V) -> V {
        match self {
            Self::Identity | Self::Cauchit | Self::Inverse | Self::Sqrt | Self::Positive | Self::LogChance => V::zero(),
            Self::Log => V::one(),
            Self::NegativeLog => -V::one(),
            // A density on (0, 1) can be unbounded at either end; the limits keep its mode finite.
            Self::Probit => -eta.max(V::splat(-8.0)).min(V::splat(8.0)),
            Self::CLogLog => V::one() - eta.min(V::splat(3.0)).exp(),
            Self::Logit => {
                let (p, q) = logistic(eta);
                q - p
            }
        }
    }
}
