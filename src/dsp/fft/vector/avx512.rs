//! Vectors of 16 floats.
//!
//! SAFETY: [`Avx512::new`] checks the processor, and nothing else can name a [`Zmm`].
#![allow(unsafe_code)]

use std::arch::x86_64::*;
use std::ops::{Add, Mul, Sub};

use bytemuck::{bytes_of, cast, cast_slice, cast_slice_mut, pod_read_unaligned};
use num_complex::Complex32;
use rustfft::FftDirection;

use super::four_step::FourStep;
use super::lanes::{Lanes, Vector};
use crate::dsp::fft::band::Band;

#[derive(Clone)]
pub(crate) struct Avx512(FourStep<Zmm>);

impl Avx512 {
    pub(crate) fn new(band: &Band, direction: FftDirection, scale: f32, weights: &[Complex32]) -> Option<Self> {
        is_x86_feature_detected!("avx512f").then(|| FourStep::new(band, direction, scale, weights))?.map(Self)
    }

    pub(crate) fn process(&mut self, inputs: [&[Complex32]; 2], out: &mut [Complex32]) {
        self.0.process(inputs, out);
    }
}

#[derive(Clone, Copy)]
struct Zmm(__m512);

macro_rules! operator {
    ($trait:ident, $method:ident, $intrinsic:ident) => {
        impl $trait for Zmm {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    };
}

operator!(Add, add, _mm512_add_ps);
operator!(Sub, sub, _mm512_sub_ps);
operator!(Mul, mul, _mm512_mul_ps);

/// These of the 32 lanes of two vectors.
#[inline(always)]
fn pick([low, high]: [__m512; 2], lanes: [i32; 16]) -> __m512 {
    unsafe { _mm512_permutex2var_ps(low, cast(lanes), high) }
}

impl Vector for Zmm {
    const LANES: usize = 16;

    fn stage(work: impl FnOnce()) {
        #[target_feature(enable = "avx512f")]
        fn with_avx512(work: impl FnOnce()) {
            // This aligns the stack, and with it the registers that are spilled.
            std::hint::black_box(&Zmm::splat(0.0));
            work();
        }
        unsafe { with_avx512(work) }
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self(cast([value; 16]))
    }

    #[inline(always)]
    fn load(values: &[Complex32]) -> Lanes<Self> {
        let parts = pod_read_unaligned(cast_slice(&values[..16]));
        Lanes {
            re: Self(pick(parts, [0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30])),
            im: Self(pick(parts, [1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31])),
        }
    }

    #[inline(always)]
    fn store(Lanes { re, im }: Lanes<Self>, values: &mut [Complex32]) {
        let low = pick([re.0, im.0], [0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23]);
        let high = pick([re.0, im.0], [8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31]);
        cast_slice_mut(&mut values[..16]).copy_from_slice(bytes_of(&[low, high]));
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        Self(unsafe { _mm512_fmadd_ps(a.0, b.0, self.0) })
    }

    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        Self(unsafe { _mm512_fnmadd_ps(a.0, b.0, self.0) })
    }

    #[inline(always)]
    fn transpose_floats([Self(a), Self(b), Self(c), Self(d)]: [Self; 4]) -> [Self; 4] {
        unsafe {
            let [ab_low, cd_low] = [_mm512_unpacklo_ps(a, b), _mm512_unpacklo_ps(c, d)];
            let [ab_high, cd_high] = [_mm512_unpackhi_ps(a, b), _mm512_unpackhi_ps(c, d)];
            [
                Self(_mm512_shuffle_ps::<0x44>(ab_low, cd_low)),
                Self(_mm512_shuffle_ps::<0xee>(ab_low, cd_low)),
                Self(_mm512_shuffle_ps::<0x44>(ab_high, cd_high)),
                Self(_mm512_shuffle_ps::<0xee>(ab_high, cd_high)),
            ]
        }
    }

    #[inline(always)]
    fn transpose_quarters([Self(a), Self(b), Self(c), Self(d)]: [Self; 4]) -> [Self; 4] {
        unsafe {
            let [ab_low, cd_low] = [_mm512_shuffle_f32x4::<0x44>(a, b), _mm512_shuffle_f32x4::<0x44>(c, d)];
            let [ab_high, cd_high] = [_mm512_shuffle_f32x4::<0xee>(a, b), _mm512_shuffle_f32x4::<0xee>(c, d)];
            [
                Self(_mm512_shuffle_f32x4::<0x88>(ab_low, cd_low)),
                Self(_mm512_shuffle_f32x4::<0xdd>(ab_low, cd_low)),
                Self(_mm512_shuffle_f32x4::<0x88>(ab_high, cd_high)),
                Self(_mm512_shuffle_f32x4::<0xdd>(ab_high, cd_high)),
            ]
        }
    }
}
