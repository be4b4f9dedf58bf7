//! The recording, resampled to a rate at which every symbol is a whole number of samples.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use crate::dsp::interpolator::Interpolator;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::tuner::energy;
use crate::error::{Error, Result};
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::text::rate;

const LARGEST_FFT: usize = 32768;
const LOWEST_RATE: f64 = 1e6;
/// The share of its rate, either way, that a recording is trusted to pass.
const PASS: f64 = 0.452;

/// A recording that can be read anywhere.
pub(crate) trait Samples {
    fn channels(&self) -> usize;

    /// The samples of each channel.
    fn len(&self) -> u64;

    /// Appends the samples in `range` to each of `out`, which stand for the channels from `first_channel` on.
    fn read(&mut self, range: Range<u64>, first_channel: usize, out: &mut [Vec<Complex32>]) -> Result<()>;
}

/// A stretch of a [`ResampledInput`]. It is zero outside the usable samples.
#[derive(Clone)]
pub(super) struct Window {
    pub(super) first: i64,
    pub(super) channels: Vec<Vec<Complex32>>,
    pub(super) recorded: Range<usize>,
    /// The DC offset that has been taken from each channel.
    pub(super) dc: Vec<Complex32>,
}

pub(super) struct ResampledInput<'a> {
    samples: &'a mut dyn Samples,
    size: usize,
    /// Samples of the recording for each resampled one.
    step: f64,
    interpolator: Option<Interpolator>,
    /// The samples that are read, by their resampled positions. The rest count as zeros.
    pub(super) bounds: Range<i64>,
    /// Whether the samples are conjugated.
    pub(super) is_mirrored: bool,
}

impl<'a> ResampledInput<'a> {
    pub(super) fn new(samples: &'a mut dyn Samples, sample_rate: f64) -> Result<Self> {
        let highest = LARGEST_FFT as f64 * SUBCARRIER_SPACING;
        if !(LOWEST_RATE..=highest).contains(&sample_rate) {
            return Err(Error::invalid(format!("a recording at {} cannot be analyzed", rate(sample_rate)))
                .allowing(format!("{} to {}", rate(LOWEST_RATE), rate(highest))));
        }
        let points = sample_rate / SUBCARRIER_SPACING;
        let size = ((points * (1.0 - 1e-9)).ceil() as usize).next_multiple_of(128);
        let step = points / size as f64;
        let interpolator = (step < 1.0 - 1e-9).then(|| Interpolator::new(PASS, 1.0 - PASS));
        let step = if interpolator.is_some() { step } else { 1.0 };
        Ok(Self { samples, size, step, interpolator, bounds: 0..i64::MAX, is_mirrored: false })
    }

    /// The FFT size.
    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// The samples in a subframe.
    pub(super) fn subframe(&self) -> usize {
        15 * self.size
    }

    pub(super) fn channels(&self) -> usize {
        self.samples.channels()
    }

    pub(super) fn len(&self) -> i64 {
        (self.samples.len() as f64 / self.step) as i64
    }

    pub(super) fn usable(&self) -> Range<i64> {
        self.bounds.start.max(0)..self.bounds.end.min(self.len())
    }

    /// The position in the recording of a resampled position.
    pub(super) fn in_recording(&self, position: f64) -> f64 {
        position * self.step
    }

    /// The highest usable frequency of a band that reaches to `edge`, in subcarrier spacings.
    pub(super) fn reach(&self, edge: f64) -> f64 {
        let points = self.step * self.size as f64;
        // Where the band does not fit, the recorder's filter has cut into it.
        let share = if self.interpolator.is_some() { PASS } else { 0.5 };
        if edge < share * points { edge } else { 0.4 * points }
    }

    pub(super) fn read(&mut self, channels: Range<usize>, first: i64, len: usize) -> Result<Window> {
        let inside = |at: i64| (at - first).clamp(0, len as i64) as usize;
        let recorded = inside(self.usable().start)..inside(self.usable().end.max(self.usable().start));
        let reach = self.interpolator.as_ref().map_or(0, Interpolator::reach) as i64;
        let [from, to] = [first, first + len as i64].map(|at| (at as f64 * self.step).floor() as i64);
        let (from, to, step) = (from - reach, to + reach + reach.signum(), self.step);
        let stored = |at: i64| at.clamp(0, self.samples.len() as i64) as u64;
        let (range, total) = (stored(from)..stored(to), (to - from) as usize);
        let mut raw = vec![vec![Complex32::ZERO; ((-from).max(0) as usize).min(total)]; channels.len()];
        let padding = raw.first().map_or(0, Vec::len);
        self.samples.read(range, channels.start, &mut raw)?;
        let mut dc = Vec::new();
        for samples in &mut raw {
            if self.is_mirrored {
                samples.iter_mut().for_each(|sample| *sample = sample.conj());
            }
            dc.push(remove_strong_dc(&mut samples[padding..]));
            samples.resize(total, Complex32::ZERO);
            if let Some(interpolator) = &self.interpolator {
                let at = |position: f64| {
                    interpolator.at(samples, (position.floor() as i64 - from) as usize, position - position.floor())
                };
                *samples = (first..first + len as i64).map(|n| at(n as f64 * step)).collect();
            }
            samples[..recorded.start].fill(Complex32::ZERO);
            samples[recorded.end..].fill(Complex32::ZERO);
        }
        Ok(Window { first, channels: raw, recorded, dc })
    }

    /// Like `read`, for one channel.
    pub(super) fn read_one(&mut self, channel: usize, first: i64, len: usize) -> Result<Vec<Complex32>> {
        Ok(self.read(channel..channel + 1, first, len)?.channels.swap_remove(0))
    }
}

/// Removes and returns a DC offset that is stronger than all else, and would swamp the search. What is left of it is fitted later.
fn remove_strong_dc(samples: &mut [Complex32]) -> Complex32 {
    let sum: Complex64 = samples.iter().map(|&sample| widened(sample)).sum();
    if sum.norm_sqr() > 0.5 * samples.len() as f64 * energy(samples) {
        let mean = narrowed(sum / samples.len() as f64);
        samples.iter_mut().for_each(|sample| *sample -= mean);
        return mean;
    }
    Complex32::ZERO
}
