//! Vectors of 4 floats, as a browser has them.

use bytemuck::{bytes_of, cast_slice, cast_slice_mut, pod_read_unaligned};
use num_complex::Complex32;
use rustfft::FftDirection;
use wide::f32x4;

use super::four_step::FourStep;
use super::lanes::{Lanes, Vector};
use crate::dsp::fft::band::Band;

#[derive(Clone)]
pub(crate) struct Portable(FourStep<f32x4>);

impl Portable {
    /// Only in a browser is it known to beat rustfft.
    pub(crate) fn new(band: &Band, direction: FftDirection, scale: f32, weights: &[Complex32]) -> Option<Self> {
        cfg!(any(target_feature = "simd128", test)).then(|| FourStep::new(band, direction, scale, weights))?.map(Self)
    }

    pub(crate) fn process(&mut self, inputs: [&[Complex32]; 2], out: &mut [Complex32]) {
        self.0.process(inputs, out);
    }
}

impl Vector for f32x4 {
    const LANES: usize = 4;

    fn stage(work: impl FnOnce()) {
        work();
    }

    #[inline(always)]
    fn splat(value: f32) -> Self {
        // wide's own is a loop, which stays one when the module is optimised for size.
        Self::from_array([value, value, value, value])
    }

    #[inline(always)]
    fn load(values: &[Complex32]) -> Lanes<Self> {
        let [low, high]: [Self; 2] = pod_read_unaligned(cast_slice(&values[..4]));
        let (even, odd) = (low.interleave_low(high), low.interleave_high(high));
        Lanes { re: even.interleave_low(odd), im: even.interleave_high(odd) }
    }

    #[inline(always)]
    fn store(Lanes { re, im }: Lanes<Self>, values: &mut [Complex32]) {
        cast_slice_mut(&mut values[..4]).copy_from_slice(bytes_of(&[re.interleave_low(im), re.interleave_high(im)]));
    }

    #[inline(always)]
    fn plus_product(self, a: Self, b: Self) -> Self {
        self + a * b
    }

    #[inline(always)]
    fn minus_product(self, a: Self, b: Self) -> Self {
        self - a * b
    }

    #[inline(always)]
    fn transpose_floats(rows: [Self; 4]) -> [Self; 4] {
        Self::transpose(rows)
    }

    #[inline(always)]
    fn transpose_quarters(rows: [Self; 4]) -> [Self; 4] {
        Self::transpose(rows)
    }
}
