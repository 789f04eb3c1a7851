//! Links from a linear predictor to the scale of the response.

use crate::simd::{Lanes, math::logistic};
use crate::{Error, Result};

/// A link function. All are increasing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Link {
    Identity,
    Log,
    Logit,
}

impl Link {
    pub fn new(name: &str) -> Result<Self> {
        match name {
            "identity" => Ok(Self::Identity),
            "log" => Ok(Self::Log),
            "logit" => Ok(Self::Logit),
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
        }
    }

    /// `g''(eta) / g'(eta)`: how the change of scale tilts a log density.
    #[inline(always)]
    pub fn tilt<V: Lanes>(self, eta: V) -> V {
        match self {
            Self::Identity => V::zero(),
            Self::Log => V::one(),
            Self::Logit => {
                let (p, q) = logistic(eta);
                q - p
            }
        }
    }
}
