//! Portable lanes.

use super::{Lanes, MANTISSA_BITS, Plain, ROUNDER, assign_operators, math};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `W` doubles, operated on one by one.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Array<const W: usize>(pub [f64; W]);

macro_rules! operator {
    ($trait:ident, $method:ident) => {
        impl<const W: usize> $trait for Array<W> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|i| self.0[i].$method(other.0[i]))
            }
        }
    };
}
operator!(Add, add);
operator!(Sub, sub);
operator!(Mul, mul);
operator!(Div, div);
assign_operators!([const W: usize] Array<W>);

impl<const W: usize> Neg for Array<W> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::from_fn(|i| -self.0[i])
    }
}

impl<const W: usize> Lanes for Array<W> {
    const WIDTH: usize = W;
    const ROUNDING: f64 = f64::EPSILON / 2.0;

    type Narrow = Self;

    #[inline(always)]
    fn narrow(self) -> Self {
        self
    }

    #[inline(always)]
    fn widen(value: Self) -> Self {
        value
    }

    #[inline(always)]
    fn splat(value: f64) -> Self {
        Self([value; W])
    }

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = [0.0; W];
        for i in 0..W {
            lanes[i] = value(i);
        }
        Self(lanes)
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        self.0[index]
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::from_fn(|i| self.0[i].sqrt())
    }

    #[inline(always)]
    fn exp(self) -> Self {
        math::exp(self)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        math::ln(self)
    }

    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self::from_fn(|i| if self.0[i] < other.0[i] { then.0[i] } else { otherwise.0[i] })
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let bits = |i: usize| self.0[i].to_bits();
        (
            Self::from_fn(|i| f64::from_bits(bits(i) & MANTISSA_BITS | 1f64.to_bits())),
            Self::from_fn(|i| f64::from((bits(i) << 1 >> 53) as i32 - 1023)),
        )
    }

    #[inline(always)]
    fn run<R>(kernel: impl FnOnce() -> R) -> R {
        kernel()
    }
}

impl<const W: usize> Plain for Array<W> {
    #[inline(always)]
    fn pow2(self) -> Self {
        Self::from_fn(|i| f64::from_bits((self.0[i] + (ROUNDER + 1023.0)).to_bits() << 52))
    }

    #[inline(always)]
    fn product_error(self, other: Self, product: Self) -> Self {
        Self::from_fn(|i| self.0[i].mul_add(other.0[i], -product.0[i]))
    }
}
