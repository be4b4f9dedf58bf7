//! The mean spectrum of a stream, fine enough to measure the power in a band.

use std::f64::consts::PI;

use num_complex::Complex32;

use super::spectrum::{Average, Framer};

/// The widest bin, in Hz.
const RESOLUTION: f64 = 4e3;
const LEAST_BINS: usize = 1024;
const MOST_BINS: usize = 1 << 22;
/// The share of the power that lies on each side of the occupied bandwidth.
const OUTSIDE: f64 = 0.005;

/// A measurement filter with unit gain: a root-raised cosine, which is square without a roll-off.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Band {
    /// Its centre and its width at half power, in Hz.
    pub(crate) centre: f64,
    pub(crate) width: f64,
    pub(crate) roll_off: f64,
}

impl Band {
    /// The least sample rate that holds all of it.
    pub(crate) fn rate_needed(&self) -> f64 {
        2.0 * self.centre.abs() + self.width * (1.0 + self.roll_off)
    }

    /// The share of a bin's power that it passes.
    fn gain(&self, frequency: f64, bin: f64) -> f64 {
        let inside = self.width / 2.0 - (frequency - self.centre).abs();
        if self.roll_off == 0.0 {
            return (0.5 + inside / bin).clamp(0.0, 1.0);
        }
        0.5 + 0.5 * (PI * (inside / (self.roll_off * self.width)).clamp(-0.5, 0.5)).sin()
    }
}

/// Welch's average of overlapping Blackman-Harris segments, in fixed memory.
///
/// It has no result until one whole segment has come.
pub(crate) struct PowerSpectrum {
    framer: Option<Framer>,
    average: Average,
    sample_rate: f64,
    hop: u64,
}

impl PowerSpectrum {
    /// Each sample lies in `overlap` segments. 2 is enough for a bandwidth. 4 weighs all samples nearly alike,
    /// which leakage needs, since it comes from a few peaks.
    pub(crate) fn new(sample_rate: f64, overlap: usize) -> Self {
        let bins = ((sample_rate / RESOLUTION).ceil() as usize).clamp(LEAST_BINS, 2 * MOST_BINS).next_power_of_two();
        let framer = (bins <= MOST_BINS).then(|| Framer::new(bins));
        Self { framer, average: Average::default(), sample_rate, hop: (bins / overlap) as u64 }
    }

    pub(crate) fn push(&mut self, samples: &[Complex32]) {
        if let Some(framer) = &mut self.framer {
            framer.push(samples, self.hop, |_, powers| self.average.add(powers, 1));
        }
    }

    /// Ends a stretch of samples, so that no segment reaches across to the next.
    pub(crate) fn interrupt(&mut self) {
        self.framer.iter_mut().for_each(Framer::forget);
    }

    pub(crate) fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// The mean power in each bin, from minus half the sample rate up. The bins add up to the stream's power.
    pub(crate) fn powers(&self) -> Vec<f64> {
        self.average.means()
    }

    /// The power behind a filter, unless that reaches past half the sample rate.
    pub(crate) fn power_in(&self, band: Band) -> Option<f64> {
        let powers = (band.rate_needed() <= self.sample_rate).then(|| self.powers())?;
        let bin = self.sample_rate / powers.len() as f64;
        let passed =
            |(index, power): (usize, &f64)| power * band.gain(index as f64 * bin - self.sample_rate / 2.0, bin);
        (!powers.is_empty()).then(|| powers.iter().enumerate().map(passed).sum())
    }

    /// The width in Hz of the band that has 0.5 % of the power below it, and 0.5 % above.
    pub(crate) fn occupied_bandwidth(&self) -> Option<f64> {
        let powers = self.powers();
        let total = Some(powers.iter().sum::<f64>()).filter(|total| total.is_normal())?;
        let bins_below = |share: f64| {
            let mut missing = share * total;
            powers.iter().enumerate().find_map(|(index, power)| {
                missing -= power;
                (missing <= 0.0).then(|| (index + 1) as f64 + missing / power)
            })
        };
        Some((bins_below(1.0 - OUTSIDE)? - bins_below(OUTSIDE)?) * self.sample_rate / powers.len() as f64)
    }
}
