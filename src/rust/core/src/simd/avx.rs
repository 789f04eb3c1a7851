//! Four lanes in one AVX2 register.
//!
//! Safety of every intrinsic here: [`Avx`] is named only by [`super::dispatch`], after
//! [`available`] has said that the processor has the instructions.

use super::{Array, Lanes, MANTISSA_BITS, Plain, ROUNDER, assign_operators, math};
use std::arch::x86_64::*;
use std::mem::transmute;
use std::ops::{Add, Div, Mul, Neg, Sub};

pub(super) fn available() -> bool {
    is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
}

#[derive(Clone, Copy)]
pub(super) struct Avx(__m256d);

macro_rules! operator {
    ($trait:ident, $method:ident, $intrinsic:ident) => {
        impl $trait for Avx {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    };
}
operator!(Add, add, _mm256_add_pd);
operator!(Sub, sub, _mm256_sub_pd);
operator!(Mul, mul, _mm256_mul_pd);
operator!(Div, div, _mm256_div_pd);
assign_operators!([] Avx);

impl Neg for Avx {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(unsafe { _mm256_xor_pd(self.0, Self::splat(-0.0).0) })
    }
}

#[target_feature(enable = "avx2,fma")]
unsafe fn with_avx<R>(kernel: impl FnOnce() -> R) -> R {
    kernel()
}

impl Lanes for Avx {
    const WIDTH: usize = 4;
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
        Self(unsafe { _mm256_set1_pd(value) })
    }

    #[inline(always)]
    fn from_fn(value: impl FnMut(usize) -> f64) -> Self {
        Self(unsafe { transmute::<[f64; 4], __m256d>(Array::<4>::from_fn(value).0) })
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        unsafe { transmute::<__m256d, [f64; 4]>(self.0)[index] }
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(unsafe { _mm256_sqrt_pd(self.0) })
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
        Self(unsafe { _mm256_blendv_pd(otherwise.0, then.0, _mm256_cmp_pd::<_CMP_LT_OQ>(self.0, other.0)) })
    }

    #[inline(always)]
    fn split(self) -> (Self, Self) {
        unsafe {
            let fraction = _mm256_and_pd(self.0, Self::splat(f64::from_bits(MANTISSA_BITS)).0);
            let biased = _mm256_srli_epi64::<53>(_mm256_slli_epi64::<1>(_mm256_castpd_si256(self.0)));
            let shifted = _mm256_or_pd(_mm256_castsi256_pd(biased), Self::splat(ROUNDER).0);
            (Self(_mm256_or_pd(fraction, Self::one().0)), Self(shifted) - Self::splat(ROUNDER + 1023.0))
        }
    }

    #[inline(always)]
    fn run<R>(kernel: impl FnOnce() -> R) -> R {
        unsafe { with_avx(kernel) }
    }
}

impl Plain for Avx {
    #[inline(always)]
    fn pow2(self) -> Self {
        let biased = self + Self::splat(ROUNDER + 1023.0);
        Self(unsafe { _mm256_castsi256_pd(_mm256_slli_epi64::<52>(_mm256_castpd_si256(biased.0))) })
    }

    #[inline(always)]
    fn product_error(self, other: Self, product: Self) -> Self {
        Self(unsafe { _mm256_fmsub_pd(self.0, other.0, product.0) })
    }
}
