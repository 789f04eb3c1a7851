//! The lanes of one vector register, under any of pulp's instruction sets.

use super::{EXPONENT_BITS, Lanes, MANTISSA_BITS, Plain, assign_operators, math};
use pulp::{Simd, bytemuck};
use std::ops::{Add, Div, Mul, Neg, Sub};

/// An instruction set with fused multiply-add.
pub(super) trait Instructions: Simd {
    /// A type with the alignment of a register.
    type Aligned: Copy + Send + Sync;

    /// # Safety
    /// The processor must have the instructions.
    unsafe fn assume() -> Self;
}

macro_rules! instructions {
    ($type:ty, $aligned:ident, $bytes:literal, $new:expr) => {
        #[derive(Clone, Copy)]
        #[repr(align($bytes))]
        pub(super) struct $aligned;

        impl Instructions for $type {
            type Aligned = $aligned;

            #[inline(always)]
            unsafe fn assume() -> Self {
                // SAFETY: the caller's promise.
                unsafe { $new }
            }
        }
    };
}
#[cfg(target_arch = "x86_64")]
instructions!(pulp::x86::V3, Align32, 32, Self::new_unchecked());
#[cfg(target_arch = "x86_64")]
instructions!(pulp::x86::V3_128b, Align16, 16, Self(pulp::x86::V3::new_unchecked()));
#[cfg(all(target_arch = "x86_64", feature = "avx512"))]
instructions!(pulp::x86::V4, Align64, 64, Self::new_unchecked());
#[cfg(target_arch = "aarch64")]
instructions!(pulp::aarch64::Neon, Align16, 16, Self::new_unchecked());

/// pulp's own types are aligned only as doubles are. One that lay across two cache lines would take twice as long.
#[derive(Clone, Copy)]
pub(super) struct Vector<S: Instructions>(S::f64s, [S::Aligned; 0]);

impl<S: Instructions> Vector<S> {
    #[inline(always)]
    fn new(values: S::f64s) -> Self {
        Self(values, [])
    }

    #[inline(always)]
    fn simd() -> S {
        // SAFETY: only `dispatch` names an instruction set, once it has found that the processor has it.
        unsafe { S::assume() }
    }

    #[inline(always)]
    fn bits(bits: u64) -> S::f64s {
        Self::splat(f64::from_bits(bits)).0
    }
}

macro_rules! operator {
    ($trait:ident, $method:ident, $instruction:ident) => {
        impl<S: Instructions> $trait for Vector<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::new(Self::simd().$instruction(self.0, other.0))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);
assign_operators!([S: Instructions] Vector<S>);

impl<S: Instructions> Neg for Vector<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self::new(Self::simd().neg_f64s(self.0))
    }
}

/// The bits of an exponent. Moved right by as many, it becomes the start of a mantissa.
const EXPONENT_WIDTH: u32 = 11;

impl<S: Instructions> Lanes for Vector<S> {
    const WIDTH: usize = size_of::<S::f64s>() / size_of::<f64>();
    const ROUNDING: f64 = f64::EPSILON / 2.0;
    const UNROLLED: usize = 16;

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
        Self::new(Self::simd().splat_f64s(value))
    }

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let mut lanes = [0.0; super::WIDE];
        for (index, lane) in lanes[..Self::WIDTH].iter_mut().enumerate() {
            *lane = value(index);
        }
        // SAFETY: no register has more lanes than the array, and any bits make a register.
        Self::new(unsafe { lanes.as_ptr().cast::<S::f64s>().read_unaligned() })
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        // SAFETY: a register is `WIDTH` doubles.
        (unsafe { std::slice::from_raw_parts((&raw const self.0).cast::<f64>(), Self::WIDTH) })[index]
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        Self::new(Self::simd().mul_add_f64s(a.0, b.0, self.0))
    }

    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        Self::new(Self::simd().negate_mul_add_f64s(a.0, b.0, self.0))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        Self::new(Self::simd().abs_f64s(self.0))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self::new(Self::simd().sqrt_f64s(self.0))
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
        let simd = Self::simd();
        Self::new(simd.select_f64s(simd.less_than_f64s(self.0, other.0), then.0, otherwise.0))
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        let (simd, one) = (Self::simd(), Self::one().0);
        let fraction = simd.and_f64s(self.0, Self::bits(MANTISSA_BITS));
        // pulp shifts only words of 32 bits. The exponent lies in the upper word, and stays there.
        let exponent = bytemuck::cast(simd.and_f64s(self.0, Self::bits(EXPONENT_BITS)));
        let moved = bytemuck::cast(simd.wrapping_dyn_shr_u32s(exponent, simd.splat_u32s(EXPONENT_WIDTH)));
        let biased = Self::new(simd.or_f64s(moved, one));
        (
            Self::new(simd.or_f64s(fraction, one)),
            Self::splat(-2048.0 - 1023.0).plus_product(biased, Self::splat(2048.0)),
        )
    }

    #[inline(always)]
    fn run<R>(kernel: impl FnOnce() -> R) -> R {
        Self::simd().vectorize(kernel)
    }
}

impl<S: Instructions> Plain for Vector<S> {
    #[inline(always)]
    fn pow2(self) -> Self {
        // The mantissa of this number starts with the biased exponent, and its own exponent is even.
        let held = Self::splat(2.0 + 1023.0 / 1024.0).plus_product(self, Self::splat(1.0 / 1024.0));
        let simd = Self::simd();
        Self::new(bytemuck::cast(simd.wrapping_dyn_shl_u32s(bytemuck::cast(held.0), simd.splat_u32s(EXPONENT_WIDTH))))
    }

    #[inline(always)]
    fn product_error(self, other: Self, product: Self) -> Self {
        (-product).plus_product(self, other)
    }
}
