//! Tracking one transmitter through the segments of a recording.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::Complex32;

use super::align::align;
use super::correlate::{NEAR, SubframeSearch, offset_between};
use super::grid::{Alignment, Element, ExpectedGrid};
use super::input::{ResampledInput, Window};
use super::iq::{IqMeter, Residual};
use super::joint::{Estimate, Part};
use super::reference::Reference;
use super::statistics::{self, DETECTION_THRESHOLD, Fitted, Statistics};
use super::timeline::{SyncEstimate, Timeline};
use super::trace::{self, Trace};
use crate::dsp::peak::best;
use crate::dsp::tuner::energy;
use crate::error::Result;

/// Subframes of silence after which the clocks may have drifted apart by more than the prefix.
const LONGEST_SILENCE: f64 = 40.0;
/// Segments in which a source is looked for, even once enough has been measured.
const TRIES: u32 = 2;

/// The latest fit of a segment.
struct Measurement {
    at: Alignment,
    window_start: i64,
    /// In each channel that has any of the elements.
    fitted: Vec<Option<Fitted>>,
    statistics: Vec<Statistics>,
}

pub(super) struct Tracker {
    pub(super) reference: Reference,
    pub(super) statistics: Vec<Statistics>,
    /// For each source, the segments in which it was due.
    pub(super) tries: Vec<u32>,
    pub(super) traces: Vec<Trace>,
    pub(super) timeline: Timeline,
    pub(super) iq: IqMeter,
    /// The current segment, with its start and its length in samples as they were sent.
    grid: ExpectedGrid,
    sent: f64,
    length: f64,
    /// If the timing is in doubt, the segment's busiest subframe: its index in the segment and its samples.
    probe: Option<(usize, Vec<Complex32>)>,
    /// What stands in for the measurement until the first fit, where there are several transmitters.
    estimate: Option<Estimate>,
    measurement: Option<Measurement>,
}

impl Tracker {
    pub(super) fn new(reference: Reference, start: f64, offset: f64, is_locked: bool) -> Self {
        Self {
            statistics: vec![Statistics::default(); reference.sources.len()],
            tries: vec![0; reference.sources.len()],
            traces: vec![Trace::default(); reference.sources.len()],
            reference,
            timeline: Timeline::new(start, offset, is_locked),
            iq: IqMeter::default(),
            grid: ExpectedGrid::default(),
            sent: 0.0,
            length: 0.0,
            probe: None,
            estimate: None,
            measurement: None,
        }
    }

    /// For a transmitter of which nothing was found.
    pub(super) fn undetected(reference: Reference) -> Self {
        Self::new(reference, 0.0, 0.0, false)
    }

    /// The predicted alignment of the current segment in the input.
    fn expected(&self) -> Alignment {
        self.timeline.expected(self.sent)
    }

    /// The predicted start of the current segment in the input.
    pub(super) fn position(&self) -> f64 {
        self.expected().start
    }

    pub(super) fn elements(&self) -> usize {
        self.grid.elements.len()
    }

    pub(super) fn has_tried_all(&self) -> bool {
        self.tries.iter().zip(&self.reference.sources).all(|(&tries, source)| tries >= TRIES || !source.is_known)
    }

    pub(super) fn has_new_signal(&self) -> bool {
        self.grid.streams.iter().any(|&(_, owner)| self.tries[usize::from(owner)] < TRIES)
    }

    /// Makes these subframes the current segment.
    pub(super) fn prepare(&mut self, subframes: Range<u64>, input: &ResampledInput) -> Result<()> {
        (self.sent, self.measurement, self.probe) = ((subframes.start * input.subframe() as u64) as f64, None, None);
        self.length = ((subframes.end - subframes.start) * input.subframe() as u64) as f64;
        let (at, usable) = (self.expected(), input.usable());
        self.grid = ExpectedGrid::new(
            &mut self.reference,
            subframes.clone(),
            (usable.start as f64 - at.start) / at.clock_ratio..(usable.end as f64 - at.start) / at.clock_ratio,
        )?;
        let is_recent = |estimate: &SyncEstimate| self.sent - estimate.sent < LONGEST_SILENCE * input.subframe() as f64;
        if !self.timeline.last().map_or(self.timeline.is_locked(), is_recent) {
            let by_subframe = self.grid.symbols.chunk_by(|one, next| one.subframe == next.subframe);
            self.probe =
                best(by_subframe, |symbols| symbols.iter().map(|symbol| symbol.elements.len()).sum::<usize>() as f64)
                    .map(|(symbols, _)| {
                        let elements =
                            &self.grid.elements[symbols[0].elements.start..symbols[symbols.len() - 1].elements.end];
                        let terms: Vec<_> =
                            elements.iter().flat_map(|element| self.grid.terms(element)).copied().collect();
                        let (index, antenna) =
                            (symbols[0].subframe, terms.iter().map(|term| term.antenna.into()).min());
                        (index, self.reference.waveform(subframes.start + index as u64, &terms, antenna, at.offset))
                    });
        }
        Ok(())
    }

    /// Looks for the probe within 0.2 ms of where it should be.
    fn reacquire(&self, window: &Window, at: Alignment) -> Option<Alignment> {
        let (index, pattern) = self.probe.as_ref()?;
        let (mut search, len, reach) =
            (SubframeSearch::new(pattern, self.elements())?, pattern.len(), pattern.len() / 5);
        let first = usize::try_from(at.start.round() as i64 + (index * len) as i64 - reach as i64).ok()?;
        let matches = window.channels.iter().take(8).filter_map(|samples| {
            let samples = samples.get(first..first + len + 2 * reach)?;
            Some((samples, search.find(samples, NEAR).filter(|found| found.is_clear)?))
        });
        let ((samples, found), _) = best(matches, |(_, found)| found.correlation)?;
        let offset = offset_between(&[[samples[found.position as usize..][..len].to_vec(), pattern.clone()]], NEAR);
        let start = (first + found.position as usize) as f64 - at.clock_ratio * (index * len) as f64;
        // One subframe tells the offset less well than the segments before it did.
        Some(Alignment { start, offset: at.offset + if self.timeline.last().is_none() { offset } else { 0.0 }, ..at })
    }

    /// Where to start aligning in the window, if not from an `earlier` alignment.
    fn rough(&self, window: &Window, earlier: Option<Alignment>) -> Alignment {
        let expected = Alignment { start: self.position() - window.first as f64, ..self.expected() };
        self.reacquire(window, expected).or(earlier).unwrap_or(expected)
    }

    /// Estimates the current segment through a flat channel. The window must hold it.
    pub(super) fn estimate(&mut self, window: &Window) {
        if self.grid.elements.is_empty() {
            return;
        }
        let at =
            self.estimate.take().and_then(|own| own.realigned(&self.grid, &mut self.reference.tuner, &window.channels));
        let at = at.unwrap_or_else(|| {
            let rough = self.rough(window, None);
            align(&self.grid, &mut self.reference.tuner, &window.channels, rough)
        });
        self.estimate = Some(Estimate::new(&self.grid, &mut self.reference.tuner, &window.channels, at));
    }

    pub(super) fn add_estimate(&mut self, window: &mut Window, gain: f32) {
        self.estimate
            .iter()
            .for_each(|own| own.add_to(&self.grid, &mut self.reference.tuner, gain, &mut window.channels));
    }

    pub(super) fn part(&mut self) -> Option<Part<'_>> {
        Some(Part { grid: &self.grid, tuner: &mut self.reference.tuner, estimate: self.estimate.as_mut()? })
    }

    /// The energy that a residual has on the elements of the estimate.
    pub(super) fn error_of_estimate(&mut self, residual: &Window) -> f64 {
        self.part().map_or(0.0, |Part { grid, tuner, estimate }| estimate.judge(grid, tuner, &residual.channels))
    }

    /// Fits the current segment, and cancels it from the window in place of any earlier fit.
    pub(super) fn fit(&mut self, window: &mut Window) {
        if self.grid.elements.is_empty() {
            return;
        }
        self.add_estimate(window, 1.0);
        let trusted = self.estimate.take().and_then(|estimate| estimate.alignment());
        let earlier = self.measurement.take();
        earlier.iter().for_each(|measurement| self.add_to(window, measurement, 1.0));
        let rough = trusted.unwrap_or_else(|| self.rough(window, earlier.map(|measurement| measurement.at)));
        let (grid, tuner) = (&self.grid, &mut self.reference.tuner);
        let at = align(grid, tuner, &window.channels, rough);
        let mut statistics = vec![Statistics::default(); self.statistics.len()];
        let fit_channel = |(channel, samples): (usize, &Vec<Complex32>)| {
            let received = grid.demodulate(tuner, samples, at);
            let (own, fitted) = statistics::measure(grid, &received, channel, statistics.len())?;
            statistics.iter_mut().zip(&own).for_each(|(sum, own)| sum.add_channel(own));
            Some(fitted)
        };
        let fitted = window.channels.iter().enumerate().map(fit_channel).collect();
        if statistics.iter().any(|stats| stats.evidence > DETECTION_THRESHOLD) {
            let measurement = Measurement { at, window_start: window.first, fitted, statistics };
            self.add_to(window, &measurement, -1.0);
            self.measurement = Some(measurement);
        }
    }

    fn add_to(&mut self, window: &mut Window, measurement: &Measurement, gain: f32) {
        for (samples, fitted) in window.channels.iter_mut().zip(&measurement.fitted) {
            fitted.iter().for_each(|fitted| {
                self.grid.modulate(&mut self.reference.tuner, &fitted.values, gain, measurement.at, samples)
            });
        }
    }

    /// The residual energy of the last fit.
    pub(super) fn error(&self) -> f64 {
        self.measurement.iter().flat_map(|measurement| &measurement.statistics).map(Statistics::error).sum()
    }

    /// Adds the last fit to the statistics and the timing estimates. `window` holds the residual of `before`.
    pub(super) fn commit(&mut self, before: &Window, window: &Window) {
        let is_due = |owner: usize| self.grid.streams.iter().any(|stream| usize::from(stream.1) == owner);
        self.tries.iter_mut().enumerate().for_each(|(owner, tries)| *tries += u32::from(is_due(owner)));
        let Some(Measurement { at, window_start, statistics, fitted }) = self.measurement.take() else { return };
        self.statistics.iter_mut().zip(&statistics).for_each(|(sum, own)| sum.add_segment(own));
        let grid = &self.grid;
        let channels = fitted.iter().enumerate().filter_map(|(channel, own)| Some((channel, own.as_ref()?)));
        let Some(((channel, fitted), signal)) = best(channels, |(_, fitted)| energy(&fitted.values)) else { return };
        let (samples, tuner) = (&window.channels[channel], &mut self.reference.tuner);
        let errors = grid.demodulate(tuner, samples, at);
        trace::add(&mut self.traces, grid, self.sent, &fitted.values, &errors);

        let opposite = grid.demodulate_by(tuner, samples, at, |element, symbol| {
            grid.opposite(element).map_or(Complex32::ZERO, |own| symbol[usize::from(own.k)])
        });
        let [first, end] = [0.0, self.length * at.clock_ratio]
            .map(|sent| ((at.start + sent) as usize).clamp(window.recorded.start, window.recorded.end));
        let [before, after] = [before, window].map(|own| (&own.channels[channel][..], own.dc[channel]));
        let residual = Residual { before, after, span: first..end, carrier: at.offset / grid.size as f64 };
        self.iq.add(residual, opposite.into_iter().zip(fitted.images.iter().copied()));

        let count = self.elements() as f64;
        let mean = |of: &dyn Fn(&Element) -> f64| grid.elements.iter().map(of).sum::<f64>() / count;
        let (middle, centre) = (mean(&|element| grid.time(element)), mean(&|element| grid.frequency(element)));
        // The Cramér-Rao bound, from the phase that a clock error gives each element.
        let lever = mean(&|element| ((grid.time(element) - middle) * (grid.frequency(element) - centre)).powi(2));
        let snr = signal / (energy(&errors) + 1e-12 * signal + f64::MIN_POSITIVE);
        self.timeline.push(SyncEstimate {
            sent: self.sent + middle,
            received: window_start as f64 + at.start + at.clock_ratio * middle,
            clock_ratio: at.clock_ratio,
            weight: 2.0 * snr * count * lever * (TAU / grid.size as f64).powi(2),
            offset: at.offset,
        });
    }
}
