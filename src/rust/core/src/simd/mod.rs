//! Numbers that hold one value a lane.
//!
//! Problems that share a sparsity pattern are solved together, one in each lane. Kernels are
//! written once against [`Lanes`]. The number of lanes depends on the job and not on the size of a
//! register, so AVX-512, AVX2 and NEON do the same arithmetic. The portable type rounds each product.

mod array;
mod double;
pub mod incomplete;
pub mod math;
pub mod normal;
mod pair;
pub mod special;
pub mod unroll;
mod vector;

pub use array::Array;
pub use double::DoubleDouble;

use pair::Pair;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub, SubAssign};
use vector::Vector;

/// The numbers of lanes: for work that fills the memory, for most, and for work that stays in the cache.
pub const FEWEST: usize = 2;
pub const NARROW: usize = 4;
pub const WIDE: usize = 8;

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
    /// The longest loops that are worth their code in [`unroll`].
    const UNROLLED: usize = 3;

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

    /// `self + a * b`, fused if the type can.
    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    /// `self - a * b`, likewise.
    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline(always)]
    fn add_product(&mut self, a: Self, b: Self) {
        *self = self.plus_product(a, b);
    }

    #[inline(always)]
    fn subtract_product(&mut self, a: Self, b: Self) {
        *self = self.minus_product(a, b);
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

/// Runs `work`, whose plain loops the compiler may then give the processor's widest vectors. No result changes.
#[inline(always)]
pub fn vectorised<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Asks for `values[index]` to be brought into the cache. An index that is out of range does no harm.
#[inline(always)]
#[allow(unused_variables, reason = "Rust has the instruction only for x86")]
pub fn prefetch<T>(values: &[T], index: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: every x86-64 processor has the instruction, and it never faults.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(values.as_ptr().wrapping_add(index).cast());
    }
}

/// Adds `scale` times `more` to `values`.
pub fn add_to<V: Lanes>(values: &mut [V], scale: V, more: &[V]) {
    V::run(
        #[inline(always)]
        || {
            for (value, &more) in values.iter_mut().zip(more) {
                value.add_product(scale, more);
            }
        },
    );
}

/// Work that is generic in its lane type.
pub trait Job {
    type Output;
    fn run<V: Plain>(self) -> Self::Output;
}

/// Whether the processor has vector registers with fused multiply-add: AVX2 or NEON.
pub fn has_vectors() -> bool {
    #[cfg(target_arch = "x86_64")]
    return pulp::x86::V3::is_available();
    #[cfg(target_arch = "aarch64")]
    return pulp::aarch64::Neon::is_available();
    #[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
    false
}

/// Runs `job` on [`NARROW`] lanes: in vector registers, unless there are none or it is to be `portable`.
pub fn dispatch<J: Job>(job: J, portable: bool) -> J::Output {
    match portable || !has_vectors() {
        #[cfg(target_arch = "x86_64")]
        false => job.run::<Vector<pulp::x86::V3>>(),
        #[cfg(target_arch = "aarch64")]
        false => job.run::<Pair<Vector<pulp::aarch64::Neon>>>(),
        _ => job.run::<Array<NARROW>>(),
    }
}

/// Runs `job` on the [`FEWEST`] lanes, or on [`NARROW`] portable ones if the processor has no vectors.
pub fn dispatch_fewest<J: Job>(job: J) -> J::Output {
    match has_vectors() {
        #[cfg(target_arch = "x86_64")]
        true => job.run::<Vector<pulp::x86::V3_128b>>(),
        #[cfg(target_arch = "aarch64")]
        true => job.run::<Vector<pulp::aarch64::Neon>>(),
        _ => job.run::<Array<NARROW>>(),
    }
}

/// Runs `job` on [`WIDE`] lanes, or on [`NARROW`] portable ones if the processor has no vectors.
pub fn dispatch_wide<J: Job>(job: J) -> J::Output {
    match has_vectors() {
        #[cfg(all(target_arch = "x86_64", feature = "avx512"))]
        true if pulp::x86::V4::is_available() => job.run::<Vector<pulp::x86::V4>>(),
        #[cfg(target_arch = "x86_64")]
        true => job.run::<Pair<Vector<pulp::x86::V3>>>(),
        #[cfg(target_arch = "aarch64")]
        true => job.run::<Pair<Pair<Vector<pulp::aarch64::Neon>>>>(),
        _ => job.run::<Array<NARROW>>(),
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
const EXPONENT_BITS: u64 = 0x7ff << 52;
