//! Finding a long, narrow pattern in time and frequency, by one coherent correlation within its band.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use crate::dsp::fft;
use crate::dsp::math::widened;
use crate::dsp::peak::{best, maximise, outwards};
use crate::dsp::statistics::vertex;
use crate::dsp::tuner::energy;

/// The peaks that are refined: so many at most, with this share of the highest.
const MAX_RIVALS: usize = 12;
const RIVAL_SHARE: f64 = 0.75;

#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    /// The sample at which the pattern begins, and how much higher it lies, in turns a sample.
    pub(super) position: f64,
    pub(super) offset: f64,
    /// Its power over the mean of all positions. Noise gives 1.
    pub(super) evidence: f64,
}

pub(super) struct Sweep {
    /// The whole spectrum of the samples, and the conjugate one of the pattern from bin `first` on.
    spectrum: Vec<Complex32>,
    pattern: Vec<Complex32>,
    first: i64,
    /// The bins between two offsets that are tried, and the share of all positions that the samples reach.
    stride: usize,
    filled: f64,
}

impl Sweep {
    /// `band` is that of the pattern, in turns a sample. The pattern may overlap either end of the samples.
    pub(super) fn new(mut samples: Vec<Complex32>, pattern: &[Complex32], band: Range<f64>) -> Self {
        let needed = samples.len().max(pattern.len()) + pattern.len();
        let size = needed.next_multiple_of(needed.next_power_of_two().div_ceil(8));
        let (fft, filled) = (fft::planner().plan_fft_forward(size), (needed - pattern.len()) as f64 / size as f64);
        let (stride, mut pattern) = ((size / (2 * pattern.len().max(1))).max(1), pattern.to_vec());
        for values in [&mut samples, &mut pattern] {
            let gain = (energy(values) + 1e-60).sqrt().recip() as f32;
            values.iter_mut().for_each(|value| *value *= gain);
            values.resize(size, Complex32::ZERO);
            fft.process(values);
        }
        let bins = (band.start * size as f64) as i64..(band.end * size as f64) as i64;
        let pattern = bins.clone().map(|bin| pattern[bin.rem_euclid(size as i64) as usize].conj()).collect();
        Self { spectrum: samples, pattern, first: bins.start, stride, filled }
    }

    fn products(&self, shift: i64) -> impl Iterator<Item = Complex32> {
        let (below, above) =
            self.spectrum.split_at((self.first + shift).rem_euclid(self.spectrum.len() as i64) as usize);
        above.iter().chain(below).zip(&self.pattern).map(|(value, own)| value * own)
    }

    fn height(&self, shift: i64, position: f64) -> f64 {
        let (step, mut turn) = (Complex64::cis(TAU * position / self.spectrum.len() as f64), Complex64::ONE);
        let terms = self.products(shift).map(|product| {
            turn *= step;
            widened(product) * turn
        });
        terms.sum::<Complex64>().norm()
    }

    /// The highest peak at these positions and within `reach` of the pattern's frequency. A near tie goes to the earlier.
    pub(super) fn find(&self, positions: Range<f64>, reach: f64) -> Option<Peak> {
        let (size, points) = (self.spectrum.len() as f64, (3 * self.pattern.len() / 2).next_power_of_two());
        let (inverse, step) = (fft::planner().plan_fft_inverse(points), size / points as f64);
        let lags = (positions.start / step).round() as i64..=(positions.end / step).round() as i64;
        let (mut work, mut scratch) = (Vec::new(), vec![Complex32::ZERO; inverse.get_inplace_scratch_len()]);
        let weights: Vec<f32> = lags.clone().map(|lag| 1.0 - 0.3 * lag.abs() as f32 / points as f32).collect();
        let top = |shift: i64| {
            work.clear();
            work.extend(self.products(shift));
            let mean = energy(&work) / self.filled + 1e-30;
            work.resize(points, Complex32::ZERO);
            inverse.process_with_scratch(&mut work, &mut scratch);
            let heights =
                lags.clone().zip(&weights).map(|(lag, weight)| (lag, work[lag as usize % points].norm_sqr() * weight));
            let (lag, height) = heights.fold((0, 0.0), |top, next| if next.1 > top.1 { next } else { top });
            (shift, lag as f64 * step, f64::from(height) / mean, mean)
        };
        let shifts = outwards((reach * size) as usize / self.stride).map(|steps| steps as i64 * self.stride as i64);
        // A peak between two shifts reads low, so a Zadoff-Chu sequence's aliases are compared only once refined.
        let mut tops: Vec<_> = shifts.map(top).collect();
        tops.sort_by(|one, other| other.2.total_cmp(&one.2));
        let rivals = tops.iter().take(MAX_RIVALS).filter(|one| one.2 >= RIVAL_SHARE * tops[0].2);
        let refined = rivals.filter_map(|&(shift, position, _, mean)| self.refined(shift, (position, step), mean));
        let nearness = |peak: &Peak| 1.0 - 1e-3 * (peak.position.abs() / size + peak.offset.abs() / (reach + 1e-30));
        best(refined, |peak| peak.evidence * nearness(peak)).map(|(peak, _)| peak)
    }

    /// The peak near a shift, and within `step` of a position.
    fn refined(&self, shift: i64, (position, step): (f64, f64), mean: f64) -> Option<Peak> {
        let size = self.spectrum.len() as f64;
        let position = position + maximise(step / 2.0, step / 4.0, |more| self.height(shift, position + more)).0;
        let stride = self.stride as i64;
        let (shift, _) = best(shift - stride / 2..=shift + stride / 2, |&own| self.height(own, position))?;
        let (fraction, height) = vertex([-1, 0, 1].map(|more| self.height(shift + more, position)));
        Some(Peak { position, offset: (shift as f64 + fraction) / size, evidence: height * height / mean })
    }
}
