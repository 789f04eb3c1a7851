//! Observation families.

mod binomial;
mod gaussian;
mod poisson;

use super::Link;
use crate::simd::Lanes;
use crate::{Error, Result};

/// One response.
#[derive(Clone, Copy, Debug)]
pub struct Observation {
    pub y: f64,
    /// How much the response rests on: its exposure, its trials or its precision's multiplier.
    pub size: f64,
}

/// What a family works out once from its hyperparameters.
pub type Parameters<V> = [V; 4];

/// A log-likelihood `l` near one value of its predictor.
#[derive(Clone, Copy)]
pub struct Local<V> {
    /// `l`, less [`Density::constant`].
    pub value: V,
    /// `l'`.
    pub slope: V,
    /// `-l''`.
    pub weight: V,
    /// `l'''`.
    pub third: V,
}

/// The density of a response given its linear predictor.
pub trait Density {
    /// The number of hyperparameters.
    const HYPERS: usize;

    fn parameters(&self, _theta: &[f64]) -> Parameters<f64> {
        [0.0; 4]
    }

    /// One over the change in the predictor that changes the weight markedly; zero if the
    /// log-likelihood is quadratic.
    #[inline(always)]
    fn sharpness<V: Lanes>(&self, _parameters: &Parameters<V>) -> V {
        V::one()
    }

    /// The part of the log-likelihood that depends on the observation alone.
    fn constant(&self, observation: Observation) -> f64;

    /// A finite predictor that suits the observation, to start Newton's method from.
    fn start(&self, observation: Observation) -> f64;

    fn local<V: Lanes>(&self, observation: Observation, parameters: &Parameters<V>, eta: V) -> Local<V>;
}

/// Any family, with its link.
#[derive(Clone, Copy, Debug)]
pub enum Family {
    Gaussian(gaussian::Gaussian),
    Poisson(poisson::Poisson),
    Binomial(binomial::Binomial),
}

/// Evaluates `$body` with `$density` bound to the family's own type, so that a loop in it is
/// compiled for each family.
macro_rules! with_density {
    ($family:expr, $density:ident => $body:expr) => {
        match $family {
            $crate::model::Family::Gaussian($density) => $body,
            $crate::model::Family::Poisson($density) => $body,
            $crate::model::Family::Binomial($density) => $body,
        }
    };
}
pub(crate) use with_density;

impl Family {
    pub fn new(name: &str, link: Link) -> Result<Self> {
        match (name, link) {
            ("gaussian", Link::Identity) => Ok(Self::Gaussian(gaussian::Gaussian)),
            ("poisson", Link::Log) => Ok(Self::Poisson(poisson::Poisson)),
            ("binomial", Link::Logit) => Ok(Self::Binomial(binomial::Binomial)),
            _ => Err(Error::Input(format!("There is no family \"{name}\" with the link {link:?}."))),
        }
    }

    /// The number of hyperparameters.
    pub fn hypers(&self) -> usize {
        fn count<D: Density>(_: &D) -> usize {
            D::HYPERS
        }
        with_density!(self, density => count(density))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Array;

    const CASES: [(&str, Link); 3] = [("gaussian", Link::Identity), ("poisson", Link::Log), ("binomial", Link::Logit)];

    fn local(family: Family, observation: Observation, eta: f64) -> [f64; 4] {
        with_density!(family, density => {
            let parameters = density.parameters(&[0.7, 1.1]).map(|value| Array([value]));
            let at = density.local(observation, &parameters, Array([eta]));
            [at.value.0[0] + density.constant(observation), at.slope.0[0], -at.weight.0[0], at.third.0[0]]
        })
    }

    #[test]
    fn derivatives_match_finite_differences() {
        for (name, link) in CASES {
            let family = Family::new(name, link).unwrap();
            for (y, eta) in [(0.0, -3.0), (2.0, 0.0), (5.0, 0.4), (3.0, 2.5)] {
                let at = |eta| local(family, Observation { y, size: 5.0 }, eta);
                for order in 0..3 {
                    let difference = (at(eta + 1e-5)[order] - at(eta - 1e-5)[order]) / 2e-5;
                    assert!((difference - at(eta)[order + 1]).abs() < 1e-6, "{name}, derivative {order}");
                }
            }
        }
    }

    #[test]
    fn densities_sum_to_one() {
        for ((name, link), (first, last, step)) in CASES.into_iter().zip([(-100, 100, 0.1), (0, 80, 1.0), (0, 5, 1.0)])
        {
            let family = Family::new(name, link).unwrap();
            let density = |i: i32| local(family, Observation { y: f64::from(i) * step, size: 5.0 }, 0.3)[0].exp();
            let mass: f64 = (first..=last).map(density).sum();
            assert!((mass * step - 1.0).abs() < 1e-12, "{name}");
        }
    }
}
