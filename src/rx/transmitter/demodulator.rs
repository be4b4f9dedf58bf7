//! The FFTs of a subframe, at any timing, carrier offset and sample rate.

use std::ops::Range;

use num_complex::Complex32;

use super::excerpt::Excerpt;
use super::pilots::{CRS_SYMBOLS, frequency};
use crate::dsp::interpolator::Interpolator;
use crate::dsp::tuner::Tuner;
use crate::error::{Result, require};
use crate::phy::cell::{Cell, Link};
use crate::phy::format::GridFormat;
use crate::phy::numerology::occupied_edge;
use crate::phy::time::Subframe;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::text::rate;

/// For each usual FFT size, the samples before the prefix's end at which the window W starts and ends (table E.5.1-1).
const WINDOW_ENDS: [(usize, [usize; 2]); 6] =
    [(128, [7, 3]), (256, [15, 4]), (512, [34, 3]), (1024, [69, 4]), (1536, [105, 4]), (2048, [140, 5])];
const HIGHEST_RATE: f64 = 65536.0 * SUBCARRIER_SPACING;
/// A clock error that moves the outermost subcarrier by more of a spacing than this is resampled away.
const HARMLESS_SHIFT: f64 = 2e-4;

/// Where a subframe lies in the recording.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    /// The sample at the mean time of its CRS, which an error in `clock` leaves in place.
    pub(super) anchor: f64,
    /// The recorder's sample rate over its nominal one.
    pub(super) clock: f64,
    /// From the recording's centre.
    pub(super) cfo_hz: f64,
}

pub(super) struct Demodulator {
    size: usize,
    subcarriers: usize,
    /// Nominal samples of the recording for each sample of an FFT.
    step: f64,
    /// Where each symbol's prefix ends, and where the anchor is, in samples of an FFT from the subframe's start.
    bodies: Vec<usize>,
    anchor: f64,
    /// The leads of the FFT before a prefix's end: at the two ends of the EVM window, and halfway.
    pub(super) window_ends: [usize; 2],
    pub(super) middle: usize,
    tuner: Tuner,
    interpolator: Interpolator,
    resampled: Vec<Complex32>,
}

impl Demodulator {
    pub(super) fn new(cell: &Cell, sample_rate: f64, offset_hz: f64) -> Result<Self> {
        let (band, shown) = (2.0 * (occupied_edge(cell) + offset_hz.abs()), rate(sample_rate));
        require!(sample_rate > band, "sample_rate", "is {shown}, which does not hold this carrier"; "above {}", rate(band));
        require!(sample_rate <= HIGHEST_RATE, "sample_rate", "is {shown}, which is too high"; "up to {}", rate(HIGHEST_RATE));
        // At any multiple of 128, every prefix is whole samples.
        let points = sample_rate / SUBCARRIER_SPACING;
        let size = ((points * (1.0 - 1e-9)).ceil() as usize).next_multiple_of(128);
        let shapes = GridFormat::new(cell, Link::Downlink, Subframe::default()).shapes(Subframe::default(), size);
        let ends = shapes.scan(0, |end, shape| {
            *end += shape.len();
            Some(*end)
        });
        let bodies: Vec<usize> = ends.map(|end| end - size).collect();
        let (middle, usual) = (72 * size / 2048, cell.usual_fft_size());
        let (_, leads) = WINDOW_ENDS.into_iter().find(|&(own, _)| own == usual).unwrap_or(WINDOW_ENDS[5]);
        let pass = (band / 2.0 / sample_rate + 0.005).clamp(0.35, 0.49);
        Ok(Self {
            size,
            subcarriers: cell.subcarriers(),
            step: points / size as f64,
            anchor: (CRS_SYMBOLS.map(|l| bodies[l]).iter().sum::<usize>() / 4 + size / 2 - middle) as f64,
            bodies,
            window_ends: leads.map(|lead| (lead * size + usual / 2) / usual),
            middle,
            tuner: Tuner::new(size, (0..cell.subcarriers()).map(|k| frequency(cell, k))),
            interpolator: Interpolator::new(pass, 1.0 - pass),
            resampled: vec![Complex32::ZERO; 15 * size],
        })
    }

    /// The nominal samples of the recording in one FFT length.
    pub(super) fn fft_length(&self) -> f64 {
        self.size as f64 * self.step
    }

    /// The timing of a subframe that starts at this sample.
    pub(super) fn starting_at(&self, start: f64, cfo_hz: f64) -> Timing {
        Timing { anchor: start + self.anchor * self.step, clock: 1.0, cfo_hz }
    }

    /// The place in the recording of a sample of the subframe.
    fn place(&self, timing: Timing, sample: usize) -> f64 {
        timing.anchor + (sample as f64 - self.anchor) * self.step * timing.clock
    }

    pub(super) fn span(&self, timing: Timing) -> Range<f64> {
        self.place(timing, 0)..self.place(timing, 15 * self.size)
    }

    /// The samples that a subframe needs, with room to correct its timing.
    pub(super) fn surroundings(&self, timing: Timing) -> Range<i64> {
        let (span, margin) = (self.span(timing), (self.size / 2 + self.interpolator.reach()) as i64);
        span.start as i64 - margin..span.end as i64 + margin
    }

    /// Whether every FFT of a subframe lies within a recording of this length.
    pub(super) fn is_whole(&self, timing: Timing, len: i64) -> bool {
        let (span, spare) = (self.span(timing), self.window_ends[1] as f64 * self.step / 2.0);
        span.start >= -spare && span.end <= len as f64 + spare
    }

    /// For each of `leads`, the subcarriers of one of `symbols` after another.
    pub(super) fn demodulate<const N: usize>(
        &mut self,
        excerpt: &Excerpt,
        timing: Timing,
        symbols: &[usize],
        leads: [usize; N],
    ) -> [Vec<Complex32>; N] {
        let shift = (self.step * timing.clock - 1.0).abs() * self.subcarriers as f64 / 2.0;
        let is_resampled = shift > HARMLESS_SHIFT;
        let length = if is_resampled { timing.clock } else { self.step.recip() };
        self.tuner.tune(timing.cfo_hz / SUBCARRIER_SPACING * length);
        let mut grids = leads.map(|_| vec![Complex32::ZERO; symbols.len() * self.subcarriers]);
        for (row, &l) in symbols.iter().enumerate() {
            let (samples, body) = if is_resampled {
                for n in self.bodies[l] - self.window_ends[0]..self.bodies[l] + self.size {
                    self.resampled[n] = excerpt.at(&self.interpolator, self.place(timing, n));
                }
                (&self.resampled, self.bodies[l] as f64)
            } else {
                (&excerpt.samples, self.place(timing, self.bodies[l]) - excerpt.first as f64)
            };
            for (grid, lead) in grids.iter_mut().zip(leads) {
                self.tuner.read(samples, body, lead, &mut grid[row * self.subcarriers..][..self.subcarriers]);
            }
        }
        grids
    }
}
