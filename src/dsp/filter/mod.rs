//! Filtering and resampling by fast convolution, with the delay taken out.
//!
//! Each block of input is transformed, weighted, and transformed back at the size that gives the
//! output's rate (overlap-save). Blocks lie at fixed places, so chunking has no effect on the result.

pub(crate) mod design;

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftDirection};

pub(crate) use self::design::Design;
use super::math::multiply;
use crate::dsp::fft;

/// A running filter. Clones share its tables.
#[derive(Clone)]
pub(crate) struct FastFilter {
    design: Design,
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The frequency response on the bins that both rates share, in FFT order.
    weights: Arc<[Complex32]>,
    /// The next input block, as far as it is filled. It starts `reach` samples before its first output.
    input: Vec<Complex32>,
    spectrum: Vec<Complex32>,
    scratch: Vec<Complex32>,
    output: Vec<Complex32>,
    ready: Range<usize>,
    /// The counts of input and output samples so far.
    taken: u64,
    made: u64,
    /// Zeros that are still to go before the input.
    lead_in: usize,
}

impl FastFilter {
    pub(crate) fn new(design: Design) -> Self {
        let mut planner = fft::planner();
        Self {
            design,
            forward: planner.plan_fft_forward(design.block),
            inverse: planner.plan_fft_inverse(design.outputs(design.block)),
            weights: if design.reach > 0 { weights(&design) } else { Arc::default() },
            input: Vec::new(),
            spectrum: Vec::new(),
            scratch: Vec::new(),
            output: Vec::new(),
            ready: 0..0,
            taken: 0,
            made: 0,
            lead_in: design.reach,
        }
    }

    pub(crate) fn design(&self) -> &Design {
        &self.design
    }

    /// Also outputs the ringing before and after the input, for a loop to wrap round. Returns the length of each.
    pub(crate) fn keep_overhang(&mut self) -> usize {
        let margin = self.design.reach.next_multiple_of(self.design.down);
        (self.lead_in, self.taken) = (self.lead_in + margin, self.taken + 2 * margin as u64);
        self.design.outputs(margin)
    }

    /// The pending output. No input is accepted until it is consumed.
    pub(crate) fn ready(&self) -> &[Complex32] {
        &self.output[self.ready.clone()]
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.ready.start += count;
    }

    /// Accepts some of `samples`, and returns how many.
    pub(crate) fn push(&mut self, samples: &[Complex32]) -> usize {
        if !self.ready.is_empty() {
            return 0;
        }
        let zeros = self.lead_in.min(self.design.block - self.input.len());
        self.input.resize(self.input.len() + zeros, Complex32::ZERO);
        self.lead_in -= zeros;
        let count = samples.len().min(self.design.block - self.input.len());
        self.input.extend_from_slice(&samples[..count]);
        self.taken += count as u64;
        if self.input.len() == self.design.block {
            self.convolve(u64::MAX);
        }
        count
    }

    /// After the last input: computes the next output block, as if silence followed. False once all is out.
    pub(crate) fn flush(&mut self) -> bool {
        let (up, down) = (self.design.up as u128, self.design.down as u128);
        let left = ((2 * u128::from(self.taken) * up + down) / (2 * down)) as u64 - self.made;
        if self.ready.is_empty() && left > 0 {
            self.input.resize(self.design.block, Complex32::ZERO);
            self.convolve(left);
        }
        !self.ready.is_empty()
    }

    fn convolve(&mut self, most: u64) {
        if self.weights.is_empty() {
            self.output.clone_from(&self.input);
        } else {
            self.transform();
        }
        self.input.drain(..self.design.hop);
        self.ready = 0..most.min(self.design.outputs(self.design.hop) as u64) as usize;
        self.made += self.ready.len() as u64;
    }

    fn transform(&mut self) {
        let (inputs, outputs) = (self.forward.len(), self.inverse.len());
        let scratch = self.forward.get_immutable_scratch_len().max(self.inverse.get_outofplace_scratch_len());
        self.scratch.resize(scratch, Complex32::ZERO);
        self.spectrum.resize(inputs.max(outputs), Complex32::ZERO);
        self.output.resize(outputs, Complex32::ZERO);
        self.forward.process_immutable_with_scratch(&self.input, &mut self.spectrum[..inputs], &mut self.scratch);

        let (upper, lower) = self.weights.split_at(self.weights.len() / 2);
        if inputs != outputs {
            self.spectrum.copy_within(inputs - lower.len()..inputs, outputs - lower.len());
        }
        let bins = &mut self.spectrum[..outputs];
        bins[upper.len()..outputs - lower.len()].fill(Complex32::ZERO);
        multiply(bins, upper);
        multiply(&mut bins[outputs - lower.len()..], lower);
        self.inverse.process_outofplace_with_scratch(bins, &mut self.output, &mut self.scratch);
    }
}

/// The frequency response, with the transforms' gain taken out and the block advanced by `reach`.
fn weights(design: &Design) -> Arc<[Complex32]> {
    // A resampler's response is sampled twice as densely as its input, so that none of it folds over.
    let density = if design.up == design.down { 1 } else { 2 };
    let (size, bins) = (density * design.block, design.block.min(design.outputs(design.block)));
    let signed = |index: usize, len: usize| index as i64 - if index < len / 2 { 0 } else { len as i64 };
    let mut response: Vec<Complex64> =
        (0..size).map(|index| design.impulse(signed(index, size) as f64 / density as f64).into()).collect();
    fft::transform_precisely(&mut response, FftDirection::Forward);
    let block = design.block as f64;
    let weight = |bin: i64| {
        let gain = response[bin.rem_euclid(size as i64) as usize].re / response[0].re / block;
        let weight = Complex64::from_polar(gain, TAU * bin as f64 * design.reach as f64 / block);
        Complex32::new(weight.re as f32, weight.im as f32)
    };
    (0..bins).map(|index| weight(signed(index, bins))).collect()
}
