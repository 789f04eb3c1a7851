//! The binomial family.

use super::{Density, Expansion, Observation, Parameters};
use crate::model::Link;
use crate::simd::Lanes;
use crate::simd::math::{exp_m1, logistic};
use crate::simd::normal::expand_log_cdf;
use crate::simd::{Array, incomplete::beta_tails};
use libm::lgamma;

/// `size` trials, each a success with a probability that the link makes of `eta`.
#[derive(Clone, Copy, Debug)]
pub struct Binomial(pub Link);

impl Density for Binomial {
    fn constant(&self, Observation { y, size, .. }: Observation) -> f64 {
        lgamma(size + 1.0) - lgamma(y + 1.0) - lgamma(size - y + 1.0)
    }

    fn start(&self, Observation { y, size, .. }: Observation) -> f64 {
        let log_odds = ((y + 0.5) / (size - y + 0.5)).ln();
        match self.0 {
            Link::Probit => log_odds / (2.6 + 0.4 * log_odds.abs()).sqrt(),
            Link::CLogLog => log_odds.exp().ln_1p().ln(),
            _ => log_odds,
        }
    }

    fn log_tails(
        &self,
        Observation { y, size, .. }: Observation,
        parameters: &Parameters<f64>,
        eta: f64,
    ) -> Option<[f64; 2]> {
        let lanes = parameters.map(|own| Array([own]));
        let chance = |y: f64| self.expansion(Observation::new(y, 1.0), &lanes, Array([eta])).value.0[0].exp();
        Some(if y < size {
            beta_tails([size - y, y + 1.0], [chance(0.0), chance(1.0)])
        } else {
            [0.0, f64::NEG_INFINITY]
        })
    }

    #[inline(always)]
    fn expansion<V: Lanes>(&self, Observation { y, size, .. }: Observation, _: &Parameters<V>, eta: V) -> Expansion<V> {
        // The log probabilities of a success and of a failure, each with three derivatives.
        let (success, failure) = match self.0 {
            Link::Probit => {
                let mirrored = expand_log_cdf(-eta);
                (expand_log_cdf(eta), [mirrored[0], -mirrored[1], mirrored[2], -mirrored[3]])
            }
            Link::CLogLog => {
                let rate = eta.min(V::splat(30.0)).exp();
                let chance = -exp_m1(-rate);
                let first = rate * (-rate).exp() / chance;
                let second = first * (V::one() - rate - first);
                let third = second * (V::one() - rate - first - first) - first * rate;
                ([chance.ln(), first, second, third], [-rate; 4])
            }
            _ => {
                let (p, q) = logistic(eta);
                let (larger, second) = (p.max(q).ln(), -p * q);
                let third = second * (q - p);
                ([larger + eta.min(V::zero()), q, second, third], [larger - eta.max(V::zero()), -p, second, third])
            }
        };
        let mut sums = [V::zero(); 4];
        for order in 0..4 {
            sums[order] = success[order].scale(y) + failure[order].scale(size - y);
        }
        Expansion { value: sums[0], slope: sums[1], weight: -sums[2], third: sums[3] }
    }
}
