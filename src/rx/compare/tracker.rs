//! Tracking one transmitter through the segments of a recording.

use std::ops::Range;

use num_complex::Complex32;

use super::align::{MAX_DRIFT, align};
use super::correlate::{NEAR, SubframeSearch, offset_between};
use super::grid::{Alignment, ExpectedGrid};
use super::input::{ResampledInput, Window};
use super::reference::Reference;
use super::statistics::{self, DETECTION_THRESHOLD, Statistics};
use crate::dsp::peak::best;
use crate::error::Result;

/// Subframes of silence after which the clocks may have drifted apart by more than the prefix.
const LONGEST_SILENCE: f64 = 40.0;
/// Segments in which a source is looked for, even once enough has been measured.
const TRIES: u32 = 2;

/// The timing and carrier offset measured in one segment.
#[derive(Clone, Copy)]
struct SyncEstimate {
    /// The segment's middle: in sent samples from the flowgraph's start, and in samples of the input.
    sent: f64,
    received: f64,
    clock_ratio: f64,
    offset: f64,
}

/// The latest fit of a segment.
struct Measurement {
    at: Alignment,
    window_start: i64,
    /// The fitted value of each element, in each channel that has any.
    fitted: Vec<Option<Vec<Complex32>>>,
    statistics: Vec<Statistics>,
}

pub(super) struct Tracker {
    pub(super) reference: Reference,
    pub(super) statistics: Vec<Statistics>,
    /// For each source, the segments in which it was due.
    pub(super) tries: Vec<u32>,
    /// The estimate to use before any segment is measured, and whether acquisition confirmed it.
    initial: (SyncEstimate, bool),
    estimates: Vec<SyncEstimate>,
    /// The current segment, with its start in samples as they were sent.
    grid: ExpectedGrid,
    sent: f64,
    /// If the timing is in doubt, the segment's busiest subframe: its index in the segment and its samples.
    probe: Option<(usize, Vec<Complex32>)>,
    measurement: Option<Measurement>,
}

impl Tracker {
    pub(super) fn new(reference: Reference, start: f64, offset: f64, is_locked: bool) -> Self {
        Self {
            statistics: vec![Statistics::default(); reference.sources.len()],
            tries: vec![0; reference.sources.len()],
            reference,
            initial: (SyncEstimate { sent: 0.0, received: start, clock_ratio: 1.0, offset }, is_locked),
            estimates: Vec::new(),
            grid: ExpectedGrid::default(),
            sent: 0.0,
            probe: None,
            measurement: None,
        }
    }

    /// For a transmitter of which nothing was found.
    pub(super) fn undetected(reference: Reference) -> Self {
        Self::new(reference, 0.0, 0.0, false)
    }

    /// The predicted alignment of the current segment in the input.
    fn expected(&self) -> Alignment {
        let last = self.estimates.last().unwrap_or(&self.initial.0);
        let clock_ratio = self.clock().map_or(last.clock_ratio, |(_, clock_ratio)| clock_ratio);
        Alignment { start: last.received + clock_ratio * (self.sent - last.sent), clock_ratio, offset: last.offset }
    }

    /// The flowgraph's start in the input and the clock ratio, by linear regression, if the drift is significant.
    fn clock(&self) -> Option<(f64, f64)> {
        let count = self.estimates.len() as f64;
        let sum = |of: &dyn Fn(&SyncEstimate) -> f64| self.estimates.iter().map(of).sum::<f64>();
        let (sent, lag) =
            (sum(&|estimate| estimate.sent) / count, sum(&|estimate| estimate.received - estimate.sent) / count);
        let shared = sum(&|estimate| (estimate.sent - sent) * (estimate.received - estimate.sent - lag));
        let drift = shared / sum(&|estimate| (estimate.sent - sent).powi(2));
        let unexplained = sum(&|estimate| (estimate.received - estimate.sent - lag).powi(2)) - drift * shared;
        let is_clear = count > 2.0 && drift * shared * (count - 2.0) > 50.0 * unexplained && drift.abs() < MAX_DRIFT;
        is_clear.then_some((lag - drift * sent, 1.0 + drift))
    }

    /// The flowgraph's start in the input, and the carrier offset in subcarrier spacings.
    pub(super) fn start_and_offset(&self) -> Option<(f64, f64)> {
        let first = self.estimates.first()?;
        let median = |of: &dyn Fn(&SyncEstimate) -> f64| {
            let mut values: Vec<f64> = self.estimates.iter().map(of).collect();
            values.sort_by(f64::total_cmp);
            (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
        };
        let without_clock = match self.estimates.len() {
            ..=2 => first.received - first.clock_ratio * first.sent,
            _ => median(&|estimate| estimate.received - estimate.sent),
        };
        Some((self.clock().map_or(without_clock, |(start, _)| start), median(&|estimate| estimate.offset)))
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
        let at = self.expected();
        self.grid = ExpectedGrid::new(
            &mut self.reference,
            subframes.clone(),
            -at.start..(input.len() as f64 - at.start) / at.clock_ratio,
        )?;
        let is_recent = |estimate: &SyncEstimate| self.sent - estimate.sent < LONGEST_SILENCE * input.subframe() as f64;
        if !self.estimates.last().map_or(self.initial.1, is_recent) {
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
        Some(Alignment { start, offset: at.offset + if self.estimates.is_empty() { offset } else { 0.0 }, ..at })
    }

    /// Fits the current segment, and cancels it from the window in place of any earlier fit.
    pub(super) fn fit(&mut self, window: &mut Window) {
        if self.grid.elements.is_empty() {
            return;
        }
        let earlier = self.measurement.take();
        earlier.iter().for_each(|measurement| self.add_to(window, measurement, 1.0));
        let expected = Alignment { start: self.position() - window.first as f64, ..self.expected() };
        let rough = self.reacquire(window, expected).or(earlier.map(|measurement| measurement.at)).unwrap_or(expected);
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
                self.grid.modulate(&mut self.reference.tuner, fitted, gain, measurement.at, samples)
            });
        }
    }

    /// The residual energy of the last fit.
    pub(super) fn error(&self) -> f64 {
        self.measurement.iter().flat_map(|measurement| &measurement.statistics).map(Statistics::error).sum()
    }

    /// Adds the last fit to the statistics and the timing estimates.
    pub(super) fn commit(&mut self) {
        let is_due = |owner: usize| self.grid.streams.iter().any(|stream| usize::from(stream.1) == owner);
        self.tries.iter_mut().enumerate().for_each(|(owner, tries)| *tries += u32::from(is_due(owner)));
        let Some(Measurement { at, window_start, statistics, .. }) = self.measurement.take() else { return };
        self.statistics.iter_mut().zip(&statistics).for_each(|(sum, own)| sum.add_segment(own));
        let middle =
            self.grid.elements.iter().map(|element| self.grid.time(element)).sum::<f64>() / self.elements() as f64;
        let received = window_start as f64 + at.start + at.clock_ratio * middle;
        self.estimates.push(SyncEstimate {
            sent: self.sent + middle,
            received,
            clock_ratio: at.clock_ratio,
            offset: at.offset,
        });
    }
}
