//! Twice as many lanes as a register holds.

use super::{Lanes, Plain, assign_operators};
use std::ops::{Add, Div, Mul, Neg, Sub};

#[derive(Clone, Copy)]
pub(super) struct Pair<V>(V, V);

/// Methods that apply those of `V` to each half.
macro_rules! by_halves {
    ($($method:ident($($argument:ident),*);)*) => {$(
        #[inline(always)]
        fn $method(self, $($argument: Self),*) -> Self {
            Self(self.0.$method($($argument.0),*), self.1.$method($($argument.1),*))
        }
    )*};
}

macro_rules! operators {
    ($($trait:ident $method:ident($($argument:ident)?);)*) => {$(
        impl<V: Plain> $trait for Pair<V> {
            type Output = Self;
            by_halves!($method($($argument)?););
        }
    )*};
}
operators!(Add add(other); Sub sub(other); Mul mul(other); Div div(other); Neg neg(););
assign_operators!([V: Plain] Pair<V>);

impl<V: Plain> Lanes for Pair<V> {
    const WIDTH: usize = 2 * V::WIDTH;
    const ROUNDING: f64 = V::ROUNDING;
    const UNROLLED: usize = V::UNROLLED / 2;

    type Narrow = Self;

    by_halves!(plus_product(a, b); minus_product(a, b); abs(); sqrt(); exp(); ln(); if_less(other, then, otherwise););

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
        Self(V::splat(value), V::splat(value))
    }

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        Self(V::from_fn(&mut value), V::from_fn(|lane| value(V::WIDTH + lane)))
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        if index < V::WIDTH { self.0.lane(index) } else { self.1.lane(index - V::WIDTH) }
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let (first, second) = (self.0.split(), self.1.split());
        (Self(first.0, second.0), Self(first.1, second.1))
    }

    #[inline(always)]
    fn run<R>(kernel: impl FnOnce() -> R) -> R {
        V::run(kernel)
    }
}

impl<V: Plain> Plain for Pair<V> {
    by_halves!(pow2(); product_error(other, product););
}
