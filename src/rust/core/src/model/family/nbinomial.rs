//! The negative binomial family.

use super::poisson::Poisson;
use super::{Density, Local, Observation, Parameters};
use crate::simd::special::log_rising_ratio;
use crate::simd::{Lanes, math::ln_1p};

/// Mean `mu = size * exp(eta)` and variance `mu + mu^2 / r`; the hyperparameter is `log r`.
#[derive(Clone, Copy, Debug)]
pub struct NegativeBinomial;

impl Density for NegativeBinomial {
    const HYPERS: usize = 1;

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        [theta[0].exp(), (-theta[0]).exp(), 0.0, 0.0]
    }

    fn constant(&self, observation: Observation) -> f64 {
        Poisson.constant(observation)
    }

    fn normaliser(&self, observations: &[Observation], &[r, ..]: &Parameters<f64>) -> f64 {
        observations.iter().filter(|one| one.y > 0.0).map(|one| log_rising_ratio(r, one.y)).sum()
    }

    fn start(&self, observation: Observation) -> f64 {
        Poisson.start(observation)
    }

    #[inline(always)]
    fn local<V: Lanes>(
        &self,
        Observation { y, size }: Observation,
        &[r, per_r, ..]: &Parameters<V>,
        eta: V,
    ) -> Local<V> {
        let (mean, total) = (eta.exp().scale(size), V::splat(y) + r);
        let odds = mean * per_r;
        let q = V::one() / (V::one() + odds);
        let weight = total * odds * q * q;
        Local {
            value: eta.scale(y) - total * ln_1p(odds),
            slope: (V::splat(y) - mean) * q,
            weight,
            third: weight * (odds - V::one()) * q,
        }
    }
}
