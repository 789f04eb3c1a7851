//! The stochastic volatility family.

use super::{Density, Edge, Expansion, Observation, Parameters};
use crate::simd::normal::log_tails;
use crate::simd::{Lanes, math::LN_2PI};

/// Normal, with mean zero and variance `exp(eta)`.
#[derive(Clone, Copy, Debug)]
pub struct StochasticVolatility;

impl Density for StochasticVolatility {
    const LOG_LINK: bool = true;

    fn constant(&self, _: Observation) -> f64 {
        -0.5 * LN_2PI
    }

    fn start(&self, Observation { y, .. }: Observation) -> f64 {
        // A return of zero has no weight, so any value suits it.
        if y == 0.0 { 0.0 } else { 2.0 * y.abs().ln() }
    }

    fn edge(&self, Observation { y, .. }: Observation, _: &Parameters<f64>) -> Option<Edge> {
        Some(Edge { at: (2.0 * y * y).max(1e-300).ln(), width: 2.0 })
    }

    fn log_tails(&self, Observation { y, .. }: Observation, _: &Parameters<f64>, eta: f64) -> Option<[f64; 2]> {
        Some(log_tails(y * (-0.5 * eta).exp()))
    }

    #[inline(always)]
    fn expansion<V: Lanes>(&self, Observation { y, .. }: Observation, _: &Parameters<V>, eta: V) -> Expansion<V> {
        let weight = (-eta).exp().scale(0.5 * y * y);
        Expansion { value: eta.scale(-0.5) - weight, slope: weight - V::splat(0.5), weight, third: weight }
    }
}
