//! A transform with what a modulator or a filter does before and after it.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftDirection};

use super::band::Band;
use super::general::planner;
use super::vector::Fast;
use crate::dsp::aligned::Aligned;
use crate::dsp::math::{multiply, scaled_copy};

/// Scales the inputs of a [`Band`], transforms them, and weights the outputs. Clones share its tables.
#[derive(Clone)]
pub(crate) struct BandTransform {
    len: usize,
    way: Way,
}

#[derive(Clone)]
enum Way {
    Plain(Plain),
    Fast(Fast),
}

impl BandTransform {
    /// `weights` has a factor for each output, or none.
    pub(crate) fn new(band: Band, direction: FftDirection, scale: f32, weights: &[Complex32]) -> Self {
        let (len, fast) = (band.len(), Fast::new(&band, direction, scale, weights));
        Self { len, way: fast.map_or_else(|| Way::Plain(Plain::new(band, direction, scale, weights)), Way::Fast) }
    }

    pub(crate) fn len(&self) -> usize {
        self.len
    }

    /// `inputs` are the band's head and tail, and `out` has the transform's size.
    pub(crate) fn process(&mut self, inputs: [&[Complex32]; 2], out: &mut [Complex32]) {
        match &mut self.way {
            Way::Plain(plain) => plain.process(inputs, out),
            Way::Fast(fast) => fast.process(inputs, out),
        }
    }
}

/// The way for any size and processor.
#[derive(Clone)]
struct Plain {
    band: Band,
    scale: f32,
    fft: Arc<dyn Fft<f32>>,
    weights: Arc<[Complex32]>,
    scratch: Aligned,
}

impl Plain {
    fn new(band: Band, direction: FftDirection, scale: f32, weights: &[Complex32]) -> Self {
        let fft = planner().plan_fft(band.len(), direction);
        Self { band, scale, fft, weights: weights.into(), scratch: Aligned::default() }
    }

    fn process(&mut self, inputs: [&[Complex32]; 2], out: &mut [Complex32]) {
        let Band { head, tail } = &self.band;
        out[..head.start].fill(Complex32::ZERO);
        scaled_copy(inputs[0], self.scale.into(), &mut out[head.clone()]);
        out[head.end..tail.start].fill(Complex32::ZERO);
        scaled_copy(inputs[1], self.scale.into(), &mut out[tail.clone()]);
        self.scratch.resize(self.fft.get_inplace_scratch_len());
        self.fft.process_with_scratch(out, &mut self.scratch);
        multiply(out, &self.weights);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::fft::vector::Portable;

    #[test]
    fn vectors_equal_rustfft_at_every_size_that_they_take() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut noise = |len| (0..len).map(|_| Complex32::new(rng.f32() - 0.5, rng.f32() - 0.5)).collect::<Vec<_>>();
        let mut taken = Vec::new();
        for len in (4..=4096).step_by(4).chain([6144, 10000, 12288, 32768]) {
            let cases = [
                (Band::whole(len), FftDirection::Forward, noise(len)),
                (Band::centred(len, len * 75 / 128, 1), FftDirection::Inverse, Vec::new()),
                (Band::centred(len, len.min(12), 0), FftDirection::Inverse, noise(len)),
            ];
            for (band, direction, weights) in cases {
                let Some(mut portable) = Portable::new(&band, direction, 0.3, &weights) else { continue };
                let mut fast = Fast::new(&band, direction, 0.3, &weights);
                let mut plain = Plain::new(band.clone(), direction, 0.3, &weights);
                taken.push(len);
                // Twice, since it keeps its padding.
                for _ in 0..2 {
                    let inputs = [&noise(band.head.len())[..], &noise(band.tail.len())[..]];
                    let [mut expected, mut narrow] = [noise(len), noise(len)];
                    plain.process(inputs, &mut expected);
                    portable.process(inputs, &mut narrow);
                    let wide = fast.as_mut().map(|fast| {
                        let mut out = noise(len);
                        fast.process(inputs, &mut out);
                        out
                    });
                    let peak = expected.iter().map(|value| value.norm()).fold(0.0, f32::max);
                    for out in wide.into_iter().chain([narrow]) {
                        let wrong = out.iter().zip(&expected).position(|(a, b)| (a - b).norm() > 1e-6 * peak);
                        assert_eq!(wrong, None, "{direction} of {band:?}");
                    }
                }
            }
        }
        assert!([512, 1024, 1200, 1536, 2048, 4096, 10000, 12288].iter().all(|len| taken.contains(len)), "{taken:?}");
    }
}
