//! Cutting several narrow carriers from a stream, with one forward FFT for all.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::Fft;

use crate::dsp::fft;
use crate::dsp::math::phasor;

/// The rate that the outputs nearly have. Their own follows from a whole FFT size.
const RATE: f64 = 360e3;
/// Output samples in a block.
const SIZE: usize = 768;
/// The filter spoils one such part of a block at each end.
const PARTS: usize = 16;
/// The bins at each edge over which the filter falls. It is flat to ±150 kHz.
const SKIRT: usize = 64;

/// Output 0 of each carrier is at the time of input 0.
#[derive(Clone)]
pub(super) struct Channelizer {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    bin_hz: f64,
    /// The filter, from the lowest bin.
    gains: Vec<f32>,
    /// Each carrier's bin, and its samples.
    carriers: Vec<(i64, Vec<Complex32>)>,
    held: Vec<Complex32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    taken: u64,
    blocks: i64,
}

impl Channelizer {
    pub(super) fn new(rate: f64, frequencies: impl Iterator<Item = f64>) -> Self {
        let size = PARTS * (rate / RATE * (SIZE / PARTS) as f64).round() as usize;
        let (mut planner, bin_hz) = (fft::planner(), rate / size as f64);
        let gain = |index: usize| {
            let share = (index.min(SIZE - index) as f32 / SKIRT as f32).min(1.0);
            (std::f32::consts::FRAC_PI_2 * share).sin().powi(2) / size as f32
        };
        Self {
            forward: planner.plan_fft_forward(size),
            inverse: planner.plan_fft_inverse(SIZE),
            bin_hz,
            gains: (0..SIZE).map(gain).collect(),
            carriers: frequencies.map(|hz| ((hz / bin_hz).round() as i64, Vec::new())).collect(),
            held: vec![Complex32::ZERO; size / PARTS],
            bins: Vec::new(),
            scratch: Vec::new(),
            taken: 0,
            blocks: 0,
        }
    }

    pub(super) fn rate(&self) -> f64 {
        self.bin_hz * SIZE as f64
    }

    /// The frequency that a carrier's samples have at 0 Hz, and those samples.
    pub(super) fn carrier(&self, index: usize) -> (f64, &[Complex32]) {
        let (bin, samples) = &self.carriers[index];
        (*bin as f64 * self.bin_hz, samples)
    }

    pub(super) fn push(&mut self, mut samples: &[Complex32]) {
        self.taken += samples.len() as u64;
        while !samples.is_empty() {
            let missing = self.forward.len() - self.held.len();
            let piece = samples.split_off(..missing.min(samples.len())).unwrap_or_default();
            self.held
                .extend(piece.iter().map(|sample| if sample.l1_norm() < 1e15 { *sample } else { Complex32::ZERO }));
            if piece.len() == missing {
                self.transform();
            }
        }
    }

    /// Ends the stream, so that the outputs are as long as it.
    pub(super) fn flush(&mut self) {
        let len = (self.taken * SIZE as u64 / self.forward.len() as u64) as usize;
        self.push(&vec![Complex32::ZERO; self.forward.len()]);
        self.carriers.iter_mut().for_each(|(_, samples)| samples.truncate(len));
    }

    fn transform(&mut self) {
        let (size, bins) = (self.forward.len(), &mut self.bins);
        bins.clone_from(&self.held);
        self.held.drain(..size - 2 * size / PARTS);
        let scratch = self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len());
        self.scratch.resize(scratch, Complex32::ZERO);
        self.forward.process_with_scratch(bins, &mut self.scratch);
        // A receiver's DC offset.
        bins[0] = Complex32::ZERO;
        let start = self.blocks * (PARTS as i64 - 2) - 1;
        for (centre, samples) in &mut self.carriers {
            let turn = phasor(-((*centre * start).rem_euclid(PARTS as i64) as f64) / PARTS as f64);
            let (below, above) = bins.split_at((*centre - SIZE as i64 / 2).rem_euclid(size as i64) as usize);
            let mut block = [Complex32::ZERO; SIZE];
            let unwrapped = above.len().min(SIZE);
            block[..unwrapped].copy_from_slice(&above[..unwrapped]);
            block[unwrapped..].copy_from_slice(&below[..SIZE - unwrapped]);
            block.iter_mut().zip(&self.gains).for_each(|(bin, gain)| *bin = *bin * turn * gain);
            block.rotate_left(SIZE / 2);
            self.inverse.process_with_scratch(&mut block, &mut self.scratch);
            samples.extend(&block[SIZE / PARTS..SIZE - SIZE / PARTS]);
        }
        self.blocks += 1;
    }
}
