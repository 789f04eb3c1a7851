//! The beta family.

use super::{Density, Local, Observation, Parameters};
use crate::simd::{Lanes, math::logistic, special::log_gamma};

/// Shapes `mu phi` and `(1 - mu) phi`, where `logit mu = eta`; the hyperparameter is `log phi`.
#[derive(Clone, Copy, Debug)]
pub struct Beta;

impl Density for Beta {
    const HYPERS: usize = 1;
    const CONCAVE: bool = false;

    fn parameters(&self, theta: &[f64]) -> Parameters<f64> {
        [theta[0].exp(), libm::lgamma(theta[0].exp()), 0.0, 0.0]
    }

    fn constant(&self, Observation { y, .. }: Observation) -> f64 {
        -(y * (1.0 - y)).ln()
    }

    fn start(&self, Observation { y, .. }: Observation) -> f64 {
        (y / (1.0 - y)).ln().clamp(-8.0, 8.0)
    }

    #[inline(always)]
    fn local<V: Lanes>(
        &self,
        Observation { y, .. }: Observation,
        &[phi, whole, ..]: &Parameters<V>,
        eta: V,
    ) -> Local<V> {
        let (p, q) = logistic(eta);
        let (a, b) = (log_gamma(p * phi), log_gamma(q * phi));
        let (log_y, log_rest) = (V::splat(y).ln(), V::splat(1.0 - y).ln());
        // The derivatives in the first shape, and those of that shape in eta.
        let (first, second, third) = (log_y - log_rest - a[1] + b[1], -(a[2] + b[2]), b[3] - a[3]);
        let rate = phi * p * q;
        let (bend, twist) = (rate * (q - p), rate * (V::one() - (p * q).scale(6.0)));
        Local {
            value: whole - a[0] - b[0] + phi * (p * log_y + q * log_rest),
            slope: first * rate,
            weight: -(second * rate * rate + first * bend),
            third: third * rate * rate * rate + (second * rate * bend).scale(3.0) + first * twist,
        }
    }

    /// The expected information.
    #[inline(always)]
    fn safe_weight<V: Lanes>(&self, _: Observation, &[phi, ..]: &Parameters<V>, eta: V) -> V {
        let (p, q) = logistic(eta);
        let rate = phi * p * q;
        (log_gamma(p * phi)[2] + log_gamma(q * phi)[2]) * rate * rate
    }
}
