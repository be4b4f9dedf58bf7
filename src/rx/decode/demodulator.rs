//! From a recording's samples to the grid of one subframe, at any sample rate.

use std::ops::Range;

use num_complex::{Complex32, Complex64};

use crate::dsp::interpolator::Interpolator;
use crate::dsp::math::{narrowed, phasor, widened};
use crate::dsp::tuner::{Tuner, energy};
use crate::phy::cell::{Cell, Link};
use crate::phy::format::GridFormat;
use crate::phy::time::Subframe;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// Samples that are read on either side of a subframe, for the interpolator.
const MARGIN: i64 = 64;
/// The most of the sample rate, either way, that the interpolator passes. Its reach then stays within the margin.
const MAX_PASS: f64 = 0.47;

/// Where a subframe lies in a recording.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timing {
    /// The sample at which it begins.
    pub(crate) start: f64,
    /// Its length in samples, by the recorder's clock.
    pub(crate) period: f64,
    /// Its carrier, in the samples as they are.
    pub(crate) cfo_hz: f64,
    pub(crate) is_mirrored: bool,
}

impl Timing {
    pub(crate) fn later(self, subframes: f64) -> Self {
        Self { start: self.start + subframes * self.period, ..self }
    }

    /// The samples that [`Demodulator::grid`] takes. Those that were not recorded are given as zeros.
    pub(super) fn samples(self) -> Range<i64> {
        self.start as i64 - MARGIN..(self.start + self.period) as i64 + MARGIN
    }

    /// Whether it lies within these samples, but for 2 µs that no FFT window needs.
    pub(super) fn is_within(self, recorded: Range<u64>) -> bool {
        let slack = 0.002 * self.period;
        recorded.start as f64 <= self.start + slack && self.start + self.period - slack <= recorded.end as f64
    }

    /// Whether a recording at `rate` holds the cell's whole band.
    pub(super) fn holds_band(self, cell: &Cell, rate: f64) -> bool {
        self.edge_hz(cell) < rate / 2.0
    }

    fn edge_hz(self, cell: &Cell) -> f64 {
        self.cfo_hz.abs() + SUBCARRIER_SPACING * cell.subcarriers() as f64 / 2.0
    }
}

/// The demodulator of one cell in one channel of a recording.
#[derive(Clone)]
pub(super) struct Demodulator {
    format: GridFormat,
    rate: f64,
    size: usize,
    tuner: Tuner,
    /// How far, in subcarrier spacings, a clock error may move the outermost subcarrier before it is resampled away.
    tolerance: f64,
    interpolator: Option<Interpolator>,
    /// The sum, energy and number of all samples so far, for the DC offset.
    totals: (Complex64, f64, f64),
}

impl Demodulator {
    pub(super) fn new(cell: &Cell, rate: f64, tolerance: f64) -> Self {
        Self::of_link(cell, Link::Downlink, rate, tolerance)
    }

    /// In the uplink, the carrier's phase runs on from one subframe to the next.
    pub(super) fn of_link(cell: &Cell, link: Link, rate: f64, tolerance: f64) -> Self {
        let (format, points) = (GridFormat::new(cell, link, Subframe::at(0)), rate / SUBCARRIER_SPACING);
        let is_whole = (points - points.round()).abs() < 1e-6;
        let size = if is_whole { points.round() as usize } else { (points.ceil() as usize).next_multiple_of(64) };
        let tuner = Tuner::new(size, (0..cell.subcarriers()).map(|k| format.frequency(k)));
        Self { format, rate, size, tuner, tolerance, interpolator: None, totals: Default::default() }
    }

    /// The elements of a subframe, symbol by symbol, from the samples that its timing names.
    pub(super) fn grid(&mut self, mut samples: Vec<Complex32>, timing: Timing) -> Vec<Complex32> {
        self.remove_dc(&mut samples);
        let sign = if timing.is_mirrored { -1.0 } else { 1.0 };
        samples.iter_mut().for_each(|sample| sample.im *= sign as f32);
        let (cell, subframe) = (self.format.cell(), 15 * self.size);
        let (mut start, mut step) = (timing.start - timing.samples().start as f64, timing.period / subframe as f64);
        let mut offset = sign * timing.cfo_hz / self.rate * self.size as f64;
        let mut origin = timing.samples().start as f64;
        if (step - 1.0).abs() * cell.subcarriers() as f64 / 2.0 > self.tolerance {
            let pass = (timing.edge_hz(cell) / self.rate).clamp(0.2, MAX_PASS);
            let interpolator = self.interpolator.get_or_insert_with(|| Interpolator::new(pass, 1.0 - pass));
            let at = |position: f64| interpolator.at(&samples, position as usize, position.fract());
            samples = (0..subframe).map(|n| at(start + n as f64 * step)).collect();
            (offset, start, step, origin) = (offset * step, 0.0, 1.0, timing.start);
        }
        self.tuner.tune(offset);
        let (mut grid, mut end) = (vec![Complex32::ZERO; cell.symbols() * cell.subcarriers()], 0);
        let scale = self.size as f64 / 2048.0;
        for (values, shape) in grid.chunks_mut(cell.subcarriers()).zip(self.format.shapes(Subframe::at(0), 2048)) {
            end += shape.len();
            let body = start + step * scale * (end - shape.body) as f64;
            self.tuner.read(&samples, body, (scale * shape.prefix as f64 / 2.0) as usize, values);
        }
        if self.format.link() == Link::Uplink {
            let turn = phasor(-sign * timing.cfo_hz / self.rate * origin);
            grid.iter_mut().for_each(|value| *value *= turn);
        }
        grid
    }

    /// Also blanks samples that are not numbers. The mean of a signal is not 0, so only a clear offset is removed.
    fn remove_dc(&mut self, samples: &mut [Complex32]) {
        samples.iter_mut().for_each(|sample| *sample = if sample.l1_norm() < 1e15 { *sample } else { Complex32::ZERO });
        let (sum, total, count) = &mut self.totals;
        *sum += samples.iter().map(|&sample| widened(sample)).sum::<Complex64>();
        (*total, *count) = (*total + energy(samples), *count + samples.len() as f64);
        let oversampling = self.size as f64 / self.format.subcarriers() as f64;
        if sum.norm_sqr() > 20.0 * oversampling * *total {
            let mean = narrowed(*sum / *count);
            samples.iter_mut().for_each(|sample| *sample -= mean);
        }
    }
}
