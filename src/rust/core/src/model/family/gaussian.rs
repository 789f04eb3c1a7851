//! The Gaussian family.

use super::{Density, Expansion, Observation, Parameters, padded};
use crate::simd::{Lanes, math::LN_2PI};

/// Mean `eta` and precision `size * tau`; the hyperparameter is `log tau`.
#[derive(Clone, Copy, Debug)]
pub struct Gaussian;

impl Density for Gaussian {
    fn hypers(&self) -> usize {
        1
    }

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        padded([theta[0].exp(), theta[0]])
    }

    #[inline(always)]
    fn inverse_length<V: Lanes>(&self, _parameters: &Parameters<V>) -> V {
        V::zero()
    }

    fn constant(&self, observation: Observation) -> f64 {
        0.5 * (observation.size.ln() - LN_2PI)
    }

    fn start(&self, observation: Observation) -> f64 {
        observation.y
    }

    #[inline(always)]
    fn expansion<V: Lanes>(
        &self,
        observation: Observation,
        &[tau, log_tau, ..]: &Parameters<V>,
        eta: V,
    ) -> Expansion<V> {
        let (weight, residual) = (tau.scale(observation.size), V::splat(observation.y) - eta);
        let slope = weight * residual;
        Expansion { value: (log_tau - slope * residual).scale(0.5), slope, weight, third: V::zero() }
    }
}
