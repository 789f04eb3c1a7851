//! The log gamma function and its derivatives, on lanes.
//!
//! These are written here, and not taken from statrs, because they run for every observation at every
//! Newton step, and because a difference of two values of `lgamma` loses its digits for a large argument.

use super::Lanes;
use super::math::{LN_2PI, ln_1p};

/// Small arguments are raised by this much, to where the asymptotic series are accurate to 1e-13.
const SHIFT: usize = 10;
/// The Bernoulli numbers B2, B4, ...
const BERNOULLI: [f64; 5] = [1.0 / 6.0, -1.0 / 30.0, 1.0 / 42.0, -1.0 / 30.0, 5.0 / 66.0];

/// `x log x - x - lgamma(x)` and its derivative, neither of which cancels for a large `x`, and then
/// the second and third derivatives of `lgamma(x)`. For `x` from 1e-100 to 1e25.
#[inline(always)]
pub fn log_gamma_terms<V: Lanes>(x: V) -> [V; 4] {
    let shift = if (-x).all_below(-(SHIFT as f64)) { 0 } else { SHIFT };
    let (mut z, r) = (x, V::one() / (x + V::splat(shift as f64)));
    // The product of the skipped arguments, with its first three derivatives over their factorials.
    let mut terms = [V::one(), V::zero(), V::zero(), V::zero()];
    for _ in 0..shift {
        for k in (1..4).rev() {
            terms[k] = terms[k - 1].plus_product(terms[k], z);
        }
        terms[0] = terms[0] * z;
        z += V::one();
    }
    // Newton's identities give the sums of the powers of their reciprocals.
    let share = V::one() / terms[0];
    let (mut first, pairs, triples) = (terms[1] * share, terms[2] * share, terms[3] * share);
    let mut second = first * first - pairs - pairs;
    let mut third = (first * (second - pairs) + triples.scale(3.0)).scale(-2.0);
    let fifth = (r * r) * (r * r) * r;
    let product = if shift == 0 { V::one() } else { terms[0] * fifth * fifth };
    let raised = if shift == 0 { V::zero() } else { ln_1p(V::splat(shift as f64) / x) };
    let mut value = V::splat(shift as f64 - 0.5 * LN_2PI) - x * raised + (product * z.sqrt()).ln();
    first += r.scale(0.5) - raised;
    second += r + (r * r).scale(0.5);
    third -= r * r * (V::one() + r);
    let mut power = r;
    for k in 0..BERNOULLI.len() {
        let (b, order) = (BERNOULLI[k], 2.0 * (k + 1) as f64);
        value -= power.scale(b / (order * (order - 1.0)));
        first += (power * r).scale(b / order);
        power = power * r * r;
        second += power.scale(b);
        third -= (power * r).scale(b * (order + 1.0));
    }
    [value, first, second, third]
}

/// `lgamma(x + y) - lgamma(x) - y log x`, without the cancellation of a large `x`.
pub fn log_rising_ratio(x: f64, y: f64) -> f64 {
    if x < 100.0 {
        return libm::lgamma(x + y) - libm::lgamma(x) - y * x.ln();
    }
    (x + y - 0.5) * (y / x).ln_1p() - y + stirling_rest(x + y) - stirling_rest(x)
}

/// `x log x - x - lgamma(x)`, likewise.
pub fn log_gamma_deficit(x: f64) -> f64 {
    if x < 100.0 { x * x.ln() - x - libm::lgamma(x) } else { 0.5 * (x.ln() - LN_2PI) - stirling_rest(x) }
}

fn stirling_rest(x: f64) -> f64 {
    (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * x * x)) / (x * x)) / x
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Array;

    #[test]
    fn match_libm() {
        for x in [1e-8, 0.3, 1.0, 7.5, 99.0, 101.0, 4e4] {
            assert!((log_gamma_terms(Array([x]))[0].0[0] - log_gamma_deficit(x)).abs() < 1e-11, "{x}");
            assert!((log_rising_ratio(x, 3.0) - ((x + 1.0) * (x + 2.0) / (x * x)).ln()).abs() < 1e-12, "{x}");
            assert!((log_gamma_deficit(x) - (x * x.ln() - x - libm::lgamma(x))).abs() < 1e-9, "{x}");
        }
    }
}
