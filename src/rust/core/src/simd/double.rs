//! Double-double lanes: about 31 digits, for precisions too ill-conditioned for 16.

use super::{Lanes, Plain, assign_operators};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// The unevaluated sum `high + low`. The four operations keep both parts; `sqrt`, `exp` and `ln`
/// are as accurate as a double, since nothing cancels against their results.
#[derive(Clone, Copy)]
pub struct DoubleDouble<V> {
    high: V,
    low: V,
}

impl<V: Plain> DoubleDouble<V> {
    #[inline(always)]
    fn exact(high: V) -> Self {
        Self { high, low: V::zero() }
    }

    /// `large + small`, where `large` has the greater magnitude.
    #[inline(always)]
    fn normalised(large: V, small: V) -> Self {
        let high = large + small;
        Self { high, low: small - (high - large) }
    }
}

impl<V: Plain> Add for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn add(self, other: Self) -> Self {
        let sum = self.high + other.high;
        let part = sum - self.high;
        let error = (self.high - (sum - part)) + (other.high - part);
        Self::normalised(sum, error + (self.low + other.low))
    }
}

impl<V: Plain> Sub for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl<V: Plain> Mul for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        let product = self.high * other.high;
        let cross = self.high * other.low + self.low * other.high;
        Self::normalised(product, self.high.product_error(other.high, product) + cross)
    }
}

impl<V: Plain> Div for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn div(self, other: Self) -> Self {
        let quotient = self.high / other.high;
        let remainder = self - other * Self::exact(quotient);
        Self::normalised(quotient, remainder.high / other.high)
    }
}

impl<V: Plain> Neg for DoubleDouble<V> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }
}

assign_operators!([V: Plain] DoubleDouble<V>);

impl<V: Plain> Lanes for DoubleDouble<V> {
    const WIDTH: usize = V::WIDTH;
    const ROUNDING: f64 = 4.0 * V::ROUNDING * V::ROUNDING;

    type Narrow = V;

    #[inline(always)]
    fn narrow(self) -> V {
        self.high
    }

    #[inline(always)]
    fn widen(value: V) -> Self {
        Self::exact(value)
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self::exact(V::splat(value))
    }

    #[inline(always)]
    fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self::exact(V::from_fn(value))
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        self.high.lane(index)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::exact(self.high.sqrt())
    }

    #[inline(always)]
    fn exp(self) -> Self {
        Self::exact(self.high.exp())
    }

    #[inline(always)]
    fn ln(self) -> Self {
        Self::exact(self.high.ln())
    }

    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self {
            high: self.high.if_less(other.high, then.high, otherwise.high),
            low: self.high.if_less(other.high, then.low, otherwise.low),
        }
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let (mantissa, exponent) = self.high.split();
        (Self::exact(mantissa), Self::exact(exponent))
    }

    #[inline(always)]
    fn run<R>(kernel: impl FnOnce() -> R) -> R {
        V::run(kernel)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::Array;

    type Wide = DoubleDouble<Array<1>>;

    #[test]
    fn keeps_digits_that_a_double_loses() {
        let near_one = Wide::one() + Wide::splat(1e-20);
        assert!(((near_one * near_one - Wide::one()).lane(0) / 2e-20 - 1.0).abs() < 1e-10);
        let third = Wide::one() / Wide::splat(3.0);
        assert!((third.scale(3.0) - Wide::one()).lane(0).abs() < 1e-31);
    }
}
