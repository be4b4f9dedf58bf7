//! Which subframes were there, and on which frequency.

use std::ops::Range;

use super::tracker::Received;
use crate::text::count;

/// Subframes in a row that lack the CRS.
#[derive(Clone, Copy, Default)]
struct Gap {
    /// Its first sample.
    start: i64,
    subframes: usize,
    /// Those of them that are not silent.
    loud: usize,
}

pub(super) struct History {
    /// Where the carrier should be.
    offset_hz: f64,
    received: usize,
    cfo_sum: f64,
    pub(super) worst_error_hz: Option<f64>,
    /// The first sample that was measured.
    start: i64,
    /// The latest subframe's number, the sample after it, and the clock up to there.
    latest: Option<(u64, i64, f64)>,
    /// The subframes that were absent before the first, between two, and since the latest.
    before: Gap,
    between: Gap,
    since: Gap,
}

impl History {
    pub(super) fn new(offset_hz: f64) -> Self {
        let none = Gap::default();
        Self {
            offset_hz,
            received: 0,
            cfo_sum: 0.0,
            worst_error_hz: None,
            start: 0,
            latest: None,
            before: none,
            between: none,
            since: none,
        }
    }

    /// Adds a subframe that lies in `span`. Gives its samples, and whether those follow the ones before without a break.
    pub(super) fn add(&mut self, subframe: &Received, span: Range<f64>) -> (Range<i64>, bool) {
        let Received { number, timing, .. } = *subframe;
        let error = timing.cfo_hz - self.offset_hz;
        self.worst_error_hz = self.worst_error_hz.filter(|worst| worst.abs() >= error.abs()).or(Some(error));
        (self.received, self.cfo_sum) = (self.received + 1, self.cfo_sum + timing.cfo_hz);

        let (gap, [start, end]) = (std::mem::take(&mut self.since), [span.start, span.end].map(|at| at.round() as i64));
        if self.latest.is_none() {
            (self.before, self.start) = (gap, start);
        } else if self.between.subframes == 0 {
            self.between = gap;
        } else {
            self.between.subframes += gap.subframes;
        }
        let previous = self.latest.replace((number, end, timing.clock)).filter(|&(own, ..)| own + 1 == number);
        (previous.map_or(start, |(_, end, _)| end)..end, previous.is_some())
    }

    pub(super) fn add_absent(&mut self, start: f64, is_silent: bool) {
        if self.since.subframes == 0 {
            self.since.start = start.round() as i64;
        }
        self.since.subframes += 1;
        self.since.loud += usize::from(!is_silent);
    }

    pub(super) fn mean_cfo_hz(&self) -> Option<f64> {
        self.latest.map(|_| self.cfo_sum / self.received as f64)
    }

    pub(super) fn ppm(&self) -> Option<f64> {
        self.latest.filter(|_| self.received > 1).map(|(.., clock)| 1e6 * (clock - 1.0))
    }

    /// Whether something else follows the signal. A transmitter that is switched off leaves one subframe cut short.
    fn is_lost_for_good(&self) -> bool {
        self.latest.is_some() && self.since.loud > 1
    }

    pub(super) fn lost_subframes(&self) -> usize {
        self.between.subframes + if self.is_lost_for_good() { self.since.subframes } else { 0 }
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.latest.is_none() {
            return warnings;
        }
        if self.before.subframes > 0 {
            warnings.push(format!("the signal is measured from sample {}; before that it is absent", self.start));
        }
        if self.lost_subframes() > 0 {
            let first = if self.between.subframes > 0 { self.between.start } else { self.since.start };
            let lost = count(self.lost_subframes(), "subframe");
            warnings.push(format!(
                "the CRS is absent from {lost}, first at sample {first}: samples were lost, or the signal broke off"
            ));
        }
        if self.since.subframes > 0 && !self.is_lost_for_good() {
            warnings.push(format!("the signal is measured up to sample {}, where it ends", self.since.start));
        }
        warnings
    }
}
