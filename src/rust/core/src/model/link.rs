//! Links from a linear predictor to the scale of the response.

use crate::simd::math::{exp_m1, logistic};
use crate::simd::{Lanes, normal};
use crate::{Error, Result};

/// A link function. All are increasing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Identity,
    Log,
    Logit,
    Probit,
    CLogLog,
}

impl Link {
    pub fn new(name: &str) -> Result<Self> {
        match name {
            "identity" => Ok(Self::Identity),
            "log" => Ok(Self::Log),
            "logit" => Ok(Self::Logit),
            "probit" => Ok(Self::Probit),
            "cloglog" => Ok(Self::CLogLog),
            _ => Err(Error::Input(format!("There is no link \"{name}\"."))),
        }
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
        }
    }

    /// `g''(eta) / g'(eta)`: how the change of scale tilts a log density.
    #[inline(always)]
    pub fn log_jacobian_slope<V: Lanes>(self, eta: V) -> V {
        match self {
            Self::Identity => V::zero(),
            Self::Log => V::one(),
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
