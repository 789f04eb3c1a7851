//! Portable lanes.
//!
//! Each operation is written out lane by lane. As loops, inlined into every kernel, they would
//! double the time that the crate takes to compile.

use super::{Lanes, MANTISSA_BITS, Plain, ROUNDER, assign_operators, math};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `W` doubles, operated on one by one.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub struct Array<const W: usize>(pub [f64; W]);

macro_rules! operator {
    ($width:literal, [$($i:literal)*], $trait:ident, $method:ident, $sign:tt) => {
        impl $trait for Array<$width> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self([$(self.0[$i] $sign other.0[$i]),*])
            }
        }
    };
}

macro_rules! lanes {
    ($width:literal, [$($i:literal)*]) => {
        operator!($width, [$($i)*], Add, add, +);
        operator!($width, [$($i)*], Sub, sub, -);
        operator!($width, [$($i)*], Mul, mul, *);
        operator!($width, [$($i)*], Div, div, /);
        assign_operators!([] Array<$width>);

        impl Neg for Array<$width> {
            type Output = Self;
            #[inline(always)]
            fn neg(self) -> Self {
                Self([$(-self.0[$i]),*])
            }
        }

        impl Lanes for Array<$width> {
            const WIDTH: usize = $width;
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
                Self([value; $width])
            }

            #[inline(always)]
            fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
                Self([$(value($i)),*])
            }

            #[inline(always)]
            fn lane(self, index: usize) -> f64 {
                self.0[index]
            }

            #[inline(always)]
            fn sqrt(self) -> Self {
                Self([$(self.0[$i].sqrt()),*])
            }

            fn exp(self) -> Self {
                math::exp(self)
            }

            fn ln(self) -> Self {
                math::ln(self)
            }

            #[inline(always)]
            fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
                Self([$(if self.0[$i] < other.0[$i] { then.0[$i] } else { otherwise.0[$i] }),*])
            }

            #[inline(always)]
            fn split(self) -> (Self, Self) {
                (
                    Self([$(f64::from_bits(self.0[$i].to_bits() & MANTISSA_BITS | 1f64.to_bits())),*]),
                    Self([$(f64::from((self.0[$i].to_bits() << 1 >> 53) as i32 - 1023)),*]),
                )
            }

            #[inline(never)]
            fn run<R>(kernel: impl FnOnce() -> R) -> R {
                kernel()
            }
        }

        impl Plain for Array<$width> {
            #[inline(always)]
            fn pow2(self) -> Self {
                Self([$(f64::from_bits((self.0[$i] + (ROUNDER + 1023.0)).to_bits() << 52)),*])
            }

            #[inline(always)]
            fn product_error(self, other: Self, product: Self) -> Self {
                Self([$(self.0[$i].mul_add(other.0[$i], -product.0[$i])),*])
            }
        }
    };
}

lanes!(1, [0]);
lanes!(4, [0 1 2 3]);
lanes!(16, [0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15]);
