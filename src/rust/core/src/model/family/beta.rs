//! The beta family.

use super::{Density, Expansion, Observation, Parameters, padded};
use crate::simd::Lanes;
use crate::simd::incomplete::beta_tails;
use crate::simd::math::{ln_1p, logistic};
use crate::simd::special::{log_gamma_deficit, log_gamma_terms};

/// Shapes `mu phi` and `(1 - mu) phi`, where `logit mu = eta`; the hyperparameter is `log phi`.
#[derive(Clone, Copy, Debug)]
pub struct Beta;

impl Density for Beta {
    const CONCAVE: bool = false;

    fn hypers(&self) -> usize {
        1
    }

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        padded([theta[0].exp(), log_gamma_deficit(theta[0].exp())])
    }

    fn constant(&self, Observation { y, .. }: Observation) -> f64 {
        -(y * (1.0 - y)).ln()
    }

    fn start(&self, Observation { y, .. }: Observation) -> f64 {
        (y / (1.0 - y)).ln().clamp(-8.0, 8.0)
    }

    fn log_tails(
        &self,
        Observation { y, .. }: Observation,
        &[phi, ..]: &Parameters<f64>,
        eta: f64,
    ) -> Option<[f64; 2]> {
        Some(beta_tails([-eta, eta].map(|own| phi / (1.0 + own.exp())), [y, 1.0 - y]))
    }

    #[inline(always)]
    fn expansion<V: Lanes>(
        &self,
        Observation { y, .. }: Observation,
        &[phi, whole, ..]: &Parameters<V>,
        eta: V,
    ) -> Expansion<V> {
        let (p, q) = logistic(eta);
        let (a, b) = (log_gamma_terms(p * phi), log_gamma_terms(q * phi));
        // The logs of `y / p` and of `(1 - y) / q`, whose weighted sum nearly cancels when `phi` is large.
        let excess = if y < 0.5 { V::splat(y) - p } else { q - V::splat(1.0 - y) };
        let (log_y, log_rest) = (log_ratio(y, p, excess), log_ratio(1.0 - y, q, -excess));
        // The derivatives in the first shape, and those of that shape in eta.
        let (first, second, third) = (log_y - log_rest + a[1] - b[1], -(a[2] + b[2]), b[3] - a[3]);
        let rate = phi * p * q;
        let (bend, twist) = (rate * (q - p), rate * (V::one() - (p * q).scale(6.0)));
        Expansion {
            value: a[0] + b[0] - whole + phi * (p * log_y + q * log_rest),
            slope: first * rate,
            weight: -(second * rate * rate + first * bend),
            third: third * rate * rate * rate + (second * rate * bend).scale(3.0) + first * twist,
        }
    }

    /// The expected information.
    #[inline(always)]
    fn scoring_weight<V: Lanes>(&self, _: Observation, &[phi, ..]: &Parameters<V>, eta: V) -> V {
        let (p, q) = logistic(eta);
        let rate = phi * p * q;
        (log_gamma_terms(p * phi)[2] + log_gamma_terms(q * phi)[2]) * rate * rate
    }
}

/// `log(y / p)`, given `y - p`.
#[inline(always)]
fn log_ratio<V: Lanes>(y: f64, p: V, excess: V) -> V {
    (excess / p).if_less(V::splat(-0.5), (V::splat(y) / p).ln(), ln_1p(excess / p))
}
