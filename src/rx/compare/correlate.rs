//! Finding one subframe's samples among others.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use crate::dsp::math::widened;
use crate::dsp::peak::{best, outwards, summit};
use crate::dsp::tuner::{energy, phasors};

/// The carrier offsets that are tried first, in subcarrier spacings either way: 3 kHz.
pub(super) const NEAR: f64 = 0.2;
/// The step between them, at which a subframe loses less than 2 dB.
const STEP: f64 = 0.045;
/// A pattern of fewer elements than this matches by chance nearly as well as that, and gets finer steps.
const FEW_ELEMENTS: usize = 150;

/// Where a pattern fits best.
#[derive(Clone, Copy, Debug)]
pub(super) struct Match {
    pub(super) position: i64,
    /// From the pattern's own, in subcarrier spacings.
    pub(super) offset: f64,
    /// The share of the energy there that it explains.
    pub(super) likeness: f64,
    /// Whether it stands well above the other positions.
    pub(super) is_clear: bool,
}

pub(super) struct Correlator {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// The conjugate spectrum of the pattern, which has an energy of 1.
    pattern: Vec<Complex32>,
    len: usize,
    step: f64,
}

impl Correlator {
    /// `pattern` is one subframe long. There is none for silence.
    pub(super) fn new(pattern: &[Complex32], elements: usize) -> Option<Self> {
        let (len, size) = (pattern.len(), (3 * pattern.len()).next_power_of_two());
        let gain = (Some(energy(pattern)).filter(|&energy| energy > 0.0)?.sqrt().recip() / size as f64) as f32;
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let mut pattern = pattern.to_vec();
        pattern.resize(size, Complex32::ZERO);
        forward.process(&mut pattern);
        pattern.iter_mut().for_each(|bin| *bin = bin.conj() * gain);
        Some(Self { forward, inverse, pattern, len, step: if elements < FEW_ELEMENTS { STEP / 3.0 } else { STEP } })
    }

    /// The most samples that it searches at once.
    pub(super) fn block(&self) -> usize {
        self.pattern.len()
    }

    /// The best match within up to a [`block`](Self::block) of samples, at offsets out to ±`reach`.
    pub(super) fn search(&self, samples: &[Complex32], reach: f64) -> Option<Match> {
        let (size, total) = (self.block(), Some(energy(samples)).filter(|&energy| energy > 1e-60)?);
        let gain = total.sqrt().recip() as f32;
        let mut spectrum: Vec<Complex32> = samples.iter().map(|sample| sample * gain).collect();
        let mut sums = vec![0.0; samples.len() + 1];
        spectrum.iter().enumerate().for_each(|(n, sample)| sums[n + 1] = sums[n] + f64::from(sample.norm_sqr()));
        let weights: Vec<f32> =
            sums.windows(self.len + 1).map(|sums| (sums[self.len] - sums[0] + 1e-5).recip() as f32).collect();
        spectrum.resize(size, Complex32::ZERO);
        self.forward.process(&mut spectrum);

        let bins_per_spacing = 15.0 * size as f64 / self.len as f64;
        let stride = (self.step * bins_per_spacing).round().max(1.0);
        let (mut bins, mut scratch) = (spectrum.clone(), vec![Complex32::ZERO; self.inverse.get_inplace_scratch_len()]);
        let at_shift = |shift: f64| {
            bins.copy_from_slice(&spectrum);
            bins.rotate_left(shift.rem_euclid(size as f64) as usize);
            bins.iter_mut().zip(&self.pattern).for_each(|(bin, own)| *bin *= own);
            self.inverse.process_with_scratch(&mut bins, &mut scratch);
            let (mut top, mut position, mut sum) = (0.0, 0, 0.0);
            for (n, likeness) in bins.iter().zip(&weights).map(|(bin, weight)| bin.norm_sqr() * weight).enumerate() {
                sum += likeness;
                if likeness > top {
                    (top, position) = (likeness, n as i64);
                }
            }
            let is_clear = top > 0.5 || (top * weights.len() as f32 > 35.0 * sum && top * self.len as f32 > 30.0);
            Match { position, offset: shift / bins_per_spacing, likeness: top.into(), is_clear }
        };
        let shifts = outwards((reach * bins_per_spacing / stride).round() as usize).map(|step| step * stride);
        best(shifts.map(at_shift), |found| found.likeness).map(|(found, _)| found)
    }
}

/// The carrier offset that is left between subframes and their patterns, out to ±`reach`.
pub(super) fn offset_between(pairs: &[[Vec<Complex32>; 2]], reach: f64) -> f64 {
    /// Parts of a subframe, each a quarter of a symbol.
    const PARTS: usize = 60;
    let mut offset = 0.0;
    // Each round leaves less for the phase to turn within a part.
    for reach in [reach, 0.01, 0.0] {
        let parts = |[samples, pattern]: &[Vec<Complex32>; 2]| {
            let (mut sums, len) = ([Complex64::ZERO; PARTS], pattern.len() / PARTS);
            let products = samples.iter().zip(pattern).zip(phasors(0.0, -offset * 15.0 / pattern.len() as f64));
            products
                .enumerate()
                .for_each(|(n, ((sample, own), turn))| sums[n / len] += widened(sample * turn) * widened(*own).conj());
            sums
        };
        let all: Vec<_> = pairs.iter().map(parts).collect();
        let height = |offset: f64| {
            let step = Complex64::cis(TAU * offset / 4.0);
            all.iter().map(|parts| parts.iter().fold(Complex64::ZERO, |sum, part| sum * step + part).norm_sqr()).sum()
        };
        offset += summit(reach, 0.003, height).0;
    }
    offset
}
