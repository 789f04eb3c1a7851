//! The Poisson family.

use super::{Density, Edge, Expansion, Observation, Parameters};
use crate::simd::Lanes;
use crate::simd::incomplete::gamma_tails;

/// Mean `size * exp(eta)`.
#[derive(Clone, Copy, Debug)]
pub struct Poisson;

impl Density for Poisson {
    const LOG_LINK: bool = true;

    fn constant(&self, Observation { y, size, .. }: Observation) -> f64 {
        if y > 0.0 { y * size.ln() - libm::lgamma(y + 1.0) } else { 0.0 }
    }

    fn start(&self, Observation { y, size, .. }: Observation) -> f64 {
        if size > 0.0 { ((y + 0.5) / size).ln() } else { 0.0 }
    }

    fn edge(&self, Observation { y, size, .. }: Observation, _: &Parameters<f64>) -> Option<Edge> {
        // The added fraction puts the edge of a zero on its cliff.
        let count = y + 0.6;
        Some(Edge { at: (count / size).ln(), width: count.sqrt().recip() })
    }

    fn log_tails(&self, Observation { y, size, .. }: Observation, _: &Parameters<f64>, eta: f64) -> Option<[f64; 2]> {
        let [above, below] = gamma_tails(y + 1.0, size * eta.exp());
        Some([below, above])
    }

    #[inline(always)]
    fn expansion<V: Lanes>(&self, Observation { y, size, .. }: Observation, _: &Parameters<V>, eta: V) -> Expansion<V> {
        let mean = eta.exp().scale(size);
        Expansion { value: eta.scale(y) - mean, slope: V::splat(y) - mean, weight: mean, third: -mean }
    }
}
