//! The Gaussian family.

use super::{Density, Expansion, Observation, Parameters, padded};
use crate::simd::normal::{expand_log_cdf, log_tails};
use crate::simd::{Lanes, math::LN_2PI};

/// Mean `eta` and precision `size * tau`; the hyperparameter is `log tau`.
#[derive(Clone, Copy, Debug)]
pub struct Gaussian;

impl Gaussian {
    /// [`Density::parameters`] in each lane.
    #[inline(always)]
    pub(super) fn lane_parameters<V: Lanes>(self, theta: V) -> Parameters<V> {
        let mut parameters = [V::zero(); super::PARAMETERS];
        (parameters[0], parameters[1]) = (theta.exp(), theta);
        parameters
    }

    /// The log probability below a bound (`side` 1) or above it (-1), with three derivatives in the predictor.
    #[inline(always)]
    pub(super) fn tail<V: Lanes>(self, bound: Observation, side: f64, &[tau, ..]: &Parameters<V>, eta: V) -> [V; 4] {
        let rate = tau.scale(bound.size).sqrt().scale(-side);
        let [value, first, second, third] = expand_log_cdf((eta - V::splat(bound.y)) * rate);
        [value, first * rate, second * rate * rate, third * rate * rate * rate]
    }
}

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

    fn log_tails(
        &self,
        Observation { y, size, .. }: Observation,
        &[tau, ..]: &Parameters<f64>,
        eta: f64,
    ) -> Option<[f64; 2]> {
        Some(log_tails((y - eta) * (tau * size).sqrt()))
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
