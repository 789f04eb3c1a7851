//! The binomial family.

use super::{Density, Local, Observation, Parameters};
use crate::simd::{Lanes, math::logistic};
use libm::lgamma;

/// `size` trials, each a success with log odds `eta`.
#[derive(Clone, Copy, Debug)]
pub struct Binomial;

impl Density for Binomial {
    const HYPERS: usize = 0;

    fn constant(&self, Observation { y, size }: Observation) -> f64 {
        lgamma(size + 1.0) - lgamma(y + 1.0) - lgamma(size - y + 1.0)
    }

    fn start(&self, Observation { y, size }: Observation) -> f64 {
        ((y + 0.5) / (size - y + 0.5)).ln()
    }

    #[inline(always)]
    fn local<V: Lanes>(&self, Observation { y, size }: Observation, _: &Parameters<V>, eta: V) -> Local<V> {
        let (p, q) = logistic(eta);
        let weight = (p * q).scale(size);
        let linear = eta.if_less(V::zero(), eta.scale(y), eta.scale(y - size));
        Local {
            value: linear + p.max(q).ln().scale(size),
            slope: q.scale(y) - p.scale(size - y),
            weight,
            third: weight * (p - q),
        }
    }
}
