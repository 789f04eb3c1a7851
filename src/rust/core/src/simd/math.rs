//! Elementary functions on lanes.

use super::{Lanes, Plain, ROUNDER};
use std::f64::consts::{LN_2, LOG2_E, SQRT_2};

/// log(2 pi).
pub const LN_2PI: f64 = 1.837_877_066_409_345_5;

/// The leading bits of log 2, whose product with an exponent is exact, and the rest.
const LN_2_HIGH: f64 = 0.693_359_375;
const LN_2_LOW: f64 = -2.121_944_400_546_905_8e-4;

/// The polynomial with these coefficients, lowest first, as two interleaved Horner chains.
#[inline(always)]
pub(super) fn polynomial<V: Lanes, const N: usize>(x: V, coefficients: [f64; N]) -> V {
    let square = x * x;
    let (mut even, mut odd) = (V::splat(coefficients[N - 2]), V::splat(coefficients[N - 1]));
    for pair in (0..N / 2 - 1).rev() {
        even = V::splat(coefficients[2 * pair]).plus_product(even, square);
        odd = V::splat(coefficients[2 * pair + 1]).plus_product(odd, square);
    }
    even.plus_product(odd, x)
}

/// 1/1!, 1/2!, ...: the series of (e^r - 1) / r.
const EXP_SERIES: [f64; 12] = {
    let mut terms = [1.0; 12];
    let mut k = 1;
    while k < 12 {
        terms[k] = terms[k - 1] / (k + 1) as f64;
        k += 1;
    }
    terms
};

/// 1, 1/3, 1/5, ...: the series of atanh(s) / s in s^2.
const ATANH_SERIES: [f64; 10] = {
    let mut terms = [1.0; 10];
    let mut k = 1;
    while k < 10 {
        terms[k] = 1.0 / (2 * k + 1) as f64;
        k += 1;
    }
    terms
};

/// The series in x^2 of cos(x), from the `first` power 0, or of sin(x) / x, from 1.
const fn circular_series(first: usize) -> [f64; 10] {
    let mut terms = [1.0; 10];
    let mut k = 1;
    while k < 10 {
        terms[k] = -terms[k - 1] / ((2 * k + first - 1) * (2 * k + first)) as f64;
        k += 1;
    }
    terms
}

/// The sine and the cosine of an angle of at most a quarter turn.
#[inline(always)]
pub fn sin_cos<V: Lanes>(x: V) -> (V, V) {
    (x * polynomial(x * x, const { circular_series(1) }), polynomial(x * x, const { circular_series(0) }))
}

/// e^x. It levels off at e^-600 below, which keeps products clear of slow subnormal numbers, and
/// at e^709 above.
#[inline(always)]
pub fn exp<V: Plain>(x: V) -> V {
    let x = x.max(V::splat(-600.0)).min(V::splat(709.0));
    let k = V::splat(ROUNDER).plus_product(x, V::splat(LOG2_E)) - V::splat(ROUNDER);
    let r = x.minus_product(k, V::splat(LN_2_HIGH)).minus_product(k, V::splat(LN_2_LOW));
    V::one().plus_product(r, polynomial(r, EXP_SERIES)) * k.pow2()
}

/// e^x - 1, accurate near zero.
#[inline(always)]
pub fn exp_m1<V: Lanes>(x: V) -> V {
    x.abs().if_less(V::splat(0.3), x * polynomial(x, EXP_SERIES), x.exp() - V::one())
}

/// log x, from 2 atanh((m - 1) / (m + 1)) with the mantissa m brought near 1.
#[inline(always)]
pub fn ln<V: Plain>(x: V) -> V {
    let (m, e) = x.split();
    let root = V::splat(SQRT_2);
    let (m, e) = (root.if_less(m, m.scale(0.5), m), root.if_less(m, e + V::one(), e));
    let s = (m - V::one()) / (m + V::one());
    e.scale(LN_2) + s.scale(2.0) * polynomial(s * s, ATANH_SERIES)
}

/// log(1 + x), accurate near zero.
#[inline(always)]
pub fn ln_1p<V: Lanes>(x: V) -> V {
    let s = x / (x + V::splat(2.0));
    x.abs().if_less(V::splat(0.25), s.scale(2.0) * polynomial(s * s, ATANH_SERIES), (V::one() + x).ln())
}

/// The logistic function at x and at -x, neither by subtraction.
#[inline(always)]
pub fn logistic<V: Lanes>(x: V) -> (V, V) {
    let tail = (-x.abs()).exp();
    let large = V::one() / (V::one() + tail);
    let small = tail * large;
    (x.if_less(V::zero(), small, large), x.if_less(V::zero(), large, small))
}

/// A running product, kept as a mantissa and an exponent so that its logarithm is taken once.
#[derive(Clone, Copy)]
pub struct LogProduct<V> {
    mantissa: V,
    exponent: V,
}

impl<V: Lanes> LogProduct<V> {
    /// The empty product.
    #[inline(always)]
    pub fn one() -> Self {
        Self { mantissa: V::one(), exponent: V::zero() }
    }

    /// Multiplies by the magnitude of `multiplier`.
    #[inline(always)]
    pub fn multiply(&mut self, multiplier: V) {
        let (mantissa, exponent) = (self.mantissa * multiplier).split();
        self.mantissa = mantissa;
        self.exponent += exponent;
    }

    /// The logarithm of the product.
    #[inline(always)]
    pub fn ln(self) -> V {
        self.mantissa.ln() + self.exponent.scale(LN_2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Job, dispatch, dispatch_wide, normal};

    struct Tabulate;

    impl Job for Tabulate {
        type Output = Vec<[f64; 5]>;

        fn run<V: Plain>(self) -> Self::Output {
            let row = |x: f64| {
                let v = V::splat(x);
                let probability = normal::lane_cdf(v, normal::lane_density(v));
                [v, v.exp(), V::splat(x.exp()).ln(), exp_m1(v), probability].map(|y| y.lane(3))
            };
            (-5000..5000).map(|i| row(f64::from(i).powi(3) * 4e-9)).collect()
        }
    }

    #[test]
    fn functions_match_libm() {
        for [x, exp, ln, exp_m1, probability] in [dispatch(Tabulate, false), dispatch(Tabulate, true)].concat() {
            assert!((exp / x.exp() - 1.0).abs() < 1e-15, "exp({x})");
            assert!((ln - x.exp().ln()).abs() <= 1e-15 * x.abs(), "ln(exp({x}))");
            assert!((exp_m1 - x.exp_m1()).abs() <= 3e-15 * x.exp_m1().abs(), "exp_m1({x})");
            assert!((probability - normal::cdf(x)).abs() < 8e-8, "Phi({x})");
        }
    }

    #[test]
    fn narrow_and_wide_lanes_give_the_same_bits() {
        assert_eq!(dispatch(Tabulate, false), dispatch_wide(Tabulate));
    }
}
