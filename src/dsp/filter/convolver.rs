//! The circular convolution of one block, with a change of rate.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};
use rustfft::FftDirection;

use super::design::Design;
use crate::dsp::aligned::Aligned;
use crate::dsp::fft::{self, Band, BandTransform};
use crate::dsp::math::narrowed;

/// Transforms a block, weights it, and transforms it back at the size that gives the output's rate.
#[derive(Clone)]
pub(super) struct Convolver {
    forward: BandTransform,
    inverse: BandTransform,
    spectrum: Aligned,
}

impl Convolver {
    /// `gains` are the [`response`] on a block's bins. The output is advanced by the design's reach.
    pub(super) fn new(gains: &[f64], design: &Design) -> Self {
        let (Design { block, hop, reach, .. }, outputs) = (*design, design.outputs(design.block));
        let weight = |(index, gain): (usize, &f64)| {
            let turns = (index as u64 * reach as u64 % block as u64) as f64 / block as f64;
            narrowed(Complex64::from_polar(gain / block as f64, TAU * turns))
        };
        let weights: Vec<Complex32> = gains.iter().enumerate().map(weight).collect();
        let shared = Band::centred(outputs, block.min(outputs), 0);
        Self {
            forward: BandTransform::new(Band::split(block, block - hop), FftDirection::Forward, 1.0, &weights),
            inverse: BandTransform::new(shared, FftDirection::Inverse, 1.0, &[]),
            spectrum: Aligned::default(),
        }
    }

    /// `input` is the overlap with the last block, and the rest.
    pub(super) fn process(&mut self, input: [&[Complex32]; 2], output: &mut [Complex32]) {
        let (block, half) = (self.forward.len(), self.forward.len().min(output.len()) / 2);
        self.spectrum.resize(block);
        self.forward.process(input, &mut self.spectrum);
        self.inverse.process([&self.spectrum[..half], &self.spectrum[block - half..]], output);
    }
}

/// A filter's gain on each bin of a block, in FFT order.
pub(super) fn response(design: &Design, block: usize) -> Vec<f64> {
    // A resampler's response is sampled twice as densely as its input, so that none of it folds over.
    let density = if design.up == design.down { 1 } else { 2 };
    let size = density * block;
    let mut response: Vec<Complex64> =
        (0..size).map(|index| design.impulse(index.min(size - index) as f64 / density as f64).into()).collect();
    fft::transform_precisely(&mut response, FftDirection::Forward);
    (0..block).map(|index| response[index.min(block - index)].re / response[0].re).collect()
}
