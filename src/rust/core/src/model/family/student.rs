//! Student's t family.

use super::{Density, Expansion, Observation, Parameters, padded};
use crate::simd::math::{LN_2PI, ln_1p};
use crate::simd::{Lanes, special::log_rising_ratio};

/// Mean `eta` and variance `1 / (size * tau)`; the hyperparameters are `log tau` and `log(nu - 2)`.
#[derive(Clone, Copy, Debug)]
pub struct Student;

impl Density for Student {
    const CONCAVE: bool = false;

    fn hypers(&self) -> usize {
        2
    }

    /// `tau / (nu - 2)`, `nu + 1`, and the log density at the centre.
    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        let (tau, excess) = (theta[0].exp(), theta[1].exp());
        let centre = log_rising_ratio(excess / 2.0 + 1.0, 0.5) + 0.5 * (theta[0] + (2.0 / excess).ln_1p() - LN_2PI);
        padded([tau / excess, excess + 3.0, centre])
    }

    #[inline(always)]
    fn inverse_length<V: Lanes>(&self, &[spread, ..]: &Parameters<V>) -> V {
        spread.sqrt().scale(2.0)
    }

    fn constant(&self, observation: Observation) -> f64 {
        0.5 * observation.size.ln()
    }

    fn start(&self, observation: Observation) -> f64 {
        observation.y
    }

    #[inline(always)]
    fn expansion<V: Lanes>(
        &self,
        observation: Observation,
        &[spread, power, centre, ..]: &Parameters<V>,
        eta: V,
    ) -> Expansion<V> {
        let (spread, residual) = (spread.scale(observation.size), V::splat(observation.y) - eta);
        let square = spread * residual * residual;
        let q = V::one() / (V::one() + square);
        let reweighted = power * spread * q;
        Expansion {
            value: centre - (power * ln_1p(square)).scale(0.5),
            slope: reweighted * residual,
            weight: reweighted * q * (V::one() - square),
            third: (reweighted * q * q * spread * residual * (square - V::splat(3.0))).scale(2.0),
        }
    }

    /// The weight of iteratively reweighted least squares, whose steps never overshoot.
    #[inline(always)]
    fn scoring_weight<V: Lanes>(&self, observation: Observation, &[spread, power, ..]: &Parameters<V>, eta: V) -> V {
        let (spread, residual) = (spread.scale(observation.size), V::splat(observation.y) - eta);
        power * spread / (V::one() + spread * residual * residual)
    }
}
