//! Finding one subframe in a block of samples, by correlation over time and carrier offset.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::dsp::correlate::{Correlator, inverse_energies, normalise};
use crate::dsp::math::widened;
use crate::dsp::peak::{best, maximise, outwards};
use crate::dsp::tuner::{energy, phasors};

/// The carrier offsets that are tried first, in subcarrier spacings either way: 3 kHz.
pub(super) const NEAR: f64 = 0.2;
/// The step between them, at which a subframe loses less than 2 dB.
const STEP: f64 = 0.045;
/// A pattern with fewer elements than this has chance peaks nearly that high, so it gets finer steps.
const FEW_ELEMENTS: usize = 150;

/// Where a pattern fits best.
#[derive(Clone, Copy, Debug)]
pub(super) struct Match {
    pub(super) position: i64,
    /// The carrier offset from the pattern's, in subcarrier spacings.
    pub(super) offset: f64,
    /// The normalised correlation: the share of the energy there that the pattern explains.
    pub(super) correlation: f64,
    /// Whether the peak stands well above the other positions.
    pub(super) is_clear: bool,
}

pub(super) struct SubframeSearch {
    correlator: Correlator,
    /// The spectrum of the pattern, which has an energy of 1.
    pattern: Vec<Complex32>,
    len: usize,
    step: f64,
}

impl SubframeSearch {
    /// `pattern` is one subframe long. Returns none if it is silent.
    pub(super) fn new(pattern: &[Complex32], elements: usize) -> Option<Self> {
        let (len, size) = (pattern.len(), (3 * pattern.len()).next_power_of_two());
        let gain = (Some(energy(pattern)).filter(|&energy| energy > 0.0)?.sqrt().recip() / size as f64) as f32;
        let mut correlator = Correlator::new(size);
        let pattern = correlator.spectrum(pattern).iter().map(|bin| bin * gain).collect();
        Some(Self { correlator, pattern, len, step: if elements < FEW_ELEMENTS { STEP / 3.0 } else { STEP } })
    }

    /// The most samples that are searched at once.
    pub(super) fn block(&self) -> usize {
        self.pattern.len()
    }

    fn bins_per_spacing(&self) -> f64 {
        15.0 * self.block() as f64 / self.len as f64
    }

    /// The offsets that cover ±`reach` around `centre`, nearest first.
    pub(super) fn offsets(&self, centre: f64, reach: f64) -> Vec<f64> {
        let step = (self.step * self.bins_per_spacing()).round().max(1.0) / self.bins_per_spacing();
        outwards((reach / step).round() as usize).map(|steps| ((centre / step).round() + steps) * step).collect()
    }

    /// The best match within up to a [`block`](Self::block) of samples, at offsets out to ±`reach`.
    pub(super) fn find(&mut self, samples: &[Complex32], reach: f64) -> Option<Match> {
        best(self.matches(samples, &self.offsets(0.0, reach)), |found| found.correlation).map(|(found, _)| found)
    }

    /// The best match at each offset. There are none in silence.
    pub(super) fn matches(&mut self, samples: &[Complex32], offsets: &[f64]) -> Vec<Match> {
        let Some(total) = Some(energy(samples)).filter(|&energy| energy > 1e-60) else { return Vec::new() };
        let gain = total.sqrt().recip() as f32;
        let scaled: Vec<Complex32> = samples.iter().map(|sample| sample * gain).collect();
        let (spectrum, weights) = (self.correlator.spectrum(&scaled), inverse_energies(&scaled, self.len, 1e-5));

        let bins_per_spacing = self.bins_per_spacing();
        let mut scores = vec![0.0; weights.len()];
        let at_shift = |shift: f64| {
            normalise(self.correlator.correlate(&spectrum, &self.pattern, shift as isize), &weights, &mut scores);
            let (mut top, mut position, mut sum) = (0.0, 0, 0.0);
            for (n, &correlation) in scores.iter().enumerate() {
                sum += correlation;
                if correlation > top {
                    (top, position) = (correlation, n as i64);
                }
            }
            let is_clear = top > 0.5 || (top * weights.len() as f32 > 35.0 * sum && top * self.len as f32 > 30.0);
            Match { position, offset: shift / bins_per_spacing, correlation: top.into(), is_clear }
        };
        offsets.iter().map(|offset| (offset * bins_per_spacing).round()).map(at_shift).collect()
    }
}

/// The residual carrier offset between subframes and their patterns, out to ±`reach`.
pub(super) fn offset_between(pairs: &[[Vec<Complex32>; 2]], reach: f64) -> f64 {
    /// Parts of a subframe, each a quarter of a symbol.
    const PARTS: usize = 60;
    let mut offset = 0.0;
    // Each round leaves less phase rotation within a part.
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
        offset += maximise(reach, 0.003, height).0;
    }
    offset
}
