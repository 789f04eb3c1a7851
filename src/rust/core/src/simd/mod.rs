//! Numbers that hold one value a lane.
//!
//! Problems that share a sparsity pattern are solved together, one in each lane. Kernels are
//! written once against [`Lanes`]. No kernel fuses a multiplication with an addition, so the AVX2
//! and portable types give the same bits.

mod array;
#[cfg(target_arch = "x86_64")]
mod avx;
mod double;
pub mod math;
pub mod normal;
pub mod special;

pub use array::Array;
pub use double::DoubleDouble;

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};

/// The number of lanes of the vector types.
pub const WIDTH: usize = 4;

/// A number with one value in each lane.
pub trait Lanes:
    Copy
    + Send
    + Sync
    + 'static
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + AddAssign
    + SubAssign
{
    /// The number of lanes.
    const WIDTH: usize;
    /// The relative rounding error of one operation.
    const ROUNDING: f64;

    /// The type with as many lanes and the precision of a double.
    type Narrow: Lanes;

    fn narrow(self) -> Self::Narrow;
    fn widen(value: Self::Narrow) -> Self;
    fn splat(value: f64) -> Self;
    fn from_fn(value: impl FnMut(usize) -> f64) -> Self;
    fn lane(self, index: usize) -> f64;
    fn sqrt(self) -> Self;
    fn exp(self) -> Self;
    /// The logarithm of a positive, finite, normal number.
    fn ln(self) -> Self;
    /// `then` where `self < other`, and `otherwise` elsewhere (also where either is NaN).
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;
    /// `(m, e)` with `|self| = m 2^e` and `m` in [1, 2).
    fn split(self) -> (Self, Self);
    /// Runs `kernel` with this type's instructions enabled. Only code that is inlined into it
    /// gains from them, so kernels and all that they call are `#[inline(always)]`.
    fn run<R>(kernel: impl FnOnce() -> R) -> R;

    #[inline(always)]
    fn zero() -> Self {
        Self::splat(0.0)
    }

    #[inline(always)]
    fn one() -> Self {
        Self::splat(1.0)
    }

    #[inline(always)]
    fn scale(self, by: f64) -> Self {
        self * Self::splat(by)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self.if_less(Self::zero(), -self, self)
    }

    /// The larger value; `self` where either is NaN.
    #[inline(always)]
    fn max(self, other: Self) -> Self {
        self.if_less(other, other, self)
    }

    /// The smaller value; `self` where either is NaN.
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        other.if_less(self, other, self)
    }

    /// Whether every lane is below `bound`.
    #[inline(always)]
    fn all_below(self, bound: f64) -> bool {
        let mut all = true;
        for lane in 0..Self::WIDTH {
            all &= self.lane(lane) < bound;
        }
        all
    }
}

/// Lanes of IEEE doubles, with the exact operations that [`math`] and [`DoubleDouble`] are built on.
pub trait Plain: Lanes {
    /// `2^self`, for whole numbers from -1022 to 1023.
    fn pow2(self) -> Self;
    /// `self * other - product`, rounded once.
    fn product_error(self, other: Self, product: Self) -> Self;
}

/// Work that is generic in its lane type.
pub trait Job {
    type Output;
    fn run<V: Plain>(self) -> Self::Output;
}

/// Runs `job` on the fastest type of [`WIDTH`] lanes that this processor has, or on the portable
/// one if `portable`.
pub fn dispatch<J: Job>(job: J, portable: bool) -> J::Output {
    match portable {
        #[cfg(target_arch = "x86_64")]
        false if avx::available() => job.run::<avx::Avx>(),
        _ => job.run::<Array<WIDTH>>(),
    }
}

/// Derives `+=` and `-=` from `+` and `-`.
macro_rules! assign_operators {
    ([$($generics:tt)*] $type:ty) => {
        impl<$($generics)*> std::ops::AddAssign for $type {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl<$($generics)*> std::ops::SubAssign for $type {
            #[inline(always)]
            fn sub_assign(&mut self, other: Self) {
                *self = *self - other;
            }
        }
    };
}
use assign_operators;

/// Adding this to a number below 2^51 rounds it to a whole one, held in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
const MANTISSA_BITS: u64 = (1 << 52) - 1;
