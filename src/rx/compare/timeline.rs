//! A transmitter's timing, clock and carrier over the segments of a recording.

use super::align::MAX_DRIFT;
use super::grid::Alignment;
use super::watch::Jump;

/// The largest standard error of a clock error that is reported.
const MAX_SIGMA: f64 = 10e-6;

/// The timing and carrier offset measured in one segment.
#[derive(Clone, Copy)]
pub(super) struct SyncEstimate {
    /// The segment's middle: in sent samples from the flowgraph's start, and in samples of the input.
    pub(super) sent: f64,
    pub(super) received: f64,
    pub(super) clock_ratio: f64,
    /// The inverse variance of `clock_ratio`.
    pub(super) weight: f64,
    pub(super) offset: f64,
}

pub(super) struct Timeline {
    /// The estimate to use before any segment since the last jump is measured, and whether a search confirmed it.
    initial: (SyncEstimate, bool),
    /// The estimates between each two jumps.
    pieces: Vec<Vec<SyncEstimate>>,
}

/// A line through the lag of received on sent samples, with a start of its own for each piece.
struct Regression {
    drift: f64,
    /// The variance of the drift. None if the line must pass through every point.
    variance: Option<f64>,
}

fn mean(estimates: &[SyncEstimate], of: impl Fn(&SyncEstimate) -> f64) -> f64 {
    estimates.iter().map(of).sum::<f64>() / estimates.len() as f64
}

fn lag(estimate: &SyncEstimate) -> f64 {
    estimate.received - estimate.sent
}

impl Timeline {
    pub(super) fn new(start: f64, offset: f64, is_locked: bool) -> Self {
        let initial = SyncEstimate { sent: 0.0, received: start, clock_ratio: 1.0, weight: 0.0, offset };
        Self { initial: (initial, is_locked), pieces: vec![Vec::new()] }
    }

    pub(super) fn push(&mut self, estimate: SyncEstimate) {
        self.pieces.last_mut().into_iter().for_each(|piece| piece.push(estimate));
    }

    /// The last estimate since the last jump.
    pub(super) fn last(&self) -> Option<&SyncEstimate> {
        self.pieces.last()?.last()
    }

    /// The estimates between each two jumps.
    pub(super) fn pieces(&self) -> &[Vec<SyncEstimate>] {
        &self.pieces
    }

    pub(super) fn is_locked(&self) -> bool {
        self.initial.1
    }

    pub(super) fn jump(&mut self, jump: &Jump) {
        let last = *self.last().unwrap_or(&self.initial.0);
        let moved = SyncEstimate { received: last.received + jump.shift, offset: last.offset + jump.retuning, ..last };
        self.initial = (moved, self.initial.1 || self.last().is_some());
        self.pieces.push(Vec::new());
    }

    /// The predicted alignment in the input of a segment that begins at sample `sent` of the flowgraph.
    pub(super) fn expected(&self, sent: f64) -> Alignment {
        let last = self.last().unwrap_or(&self.initial.0);
        let clock_ratio = self.clear_drift().map_or(last.clock_ratio, |drift| 1.0 + drift);
        Alignment { start: last.received + clock_ratio * (sent - last.sent), clock_ratio, offset: last.offset }
    }

    fn regression(&self) -> Option<Regression> {
        let (mut shared, mut spread, mut scatter, mut freedom) = (0.0, 0.0, 0.0, -1.0);
        for piece in self.pieces.iter().filter(|piece| !piece.is_empty()) {
            let (middle, mean_lag) = (mean(piece, |one| one.sent), mean(piece, lag));
            for (time, late) in piece.iter().map(|one| (one.sent - middle, lag(one) - mean_lag)) {
                (shared, spread, scatter) = (shared + time * late, spread + time * time, scatter + late * late);
            }
            freedom += piece.len() as f64 - 1.0;
        }
        let drift = shared / spread;
        let variance = (freedom > 0.0).then(|| (scatter - drift * shared).max(0.0) / freedom / spread);
        (drift.abs() < 2.0 * MAX_DRIFT).then_some(Regression { drift, variance })
    }

    /// The drift, if it is significant.
    fn clear_drift(&self) -> Option<f64> {
        let Regression { drift, variance } = self.regression()?;
        (drift * drift > 50.0 * variance? && drift.abs() < MAX_DRIFT).then_some(drift)
    }

    /// How many more samples are received than were sent, as a fraction, if the recording tells.
    pub(super) fn clock_error(&self) -> Option<f64> {
        let weight: f64 = self.pieces.iter().flatten().map(|one| one.weight).sum();
        let within = self.pieces.iter().flatten().map(|one| one.weight * (one.clock_ratio - 1.0)).sum::<f64>() / weight;
        // The middles of two segments tell the drift about twice as well as the segments themselves.
        let between = self.regression().map(|line| (line.drift, line.variance.unwrap_or(0.25 / weight)));
        // Within a segment, a drift of a few standard errors is taken for none.
        let (drift, variance) = between.unwrap_or((within, 12.0 / weight));
        (variance < MAX_SIGMA * MAX_SIGMA).then_some(drift)
    }

    /// The flowgraph's start in the input, and the carrier offset in subcarrier spacings, before any jump.
    pub(super) fn start_and_offset(&self) -> Option<(f64, f64)> {
        let estimates = self.pieces.iter().find(|piece| !piece.is_empty())?;
        let median = |of: &dyn Fn(&SyncEstimate) -> f64| {
            let mut values: Vec<f64> = estimates.iter().map(of).collect();
            values.sort_by(f64::total_cmp);
            (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
        };
        let start = match (self.clear_drift(), estimates.as_slice()) {
            (Some(drift), _) => mean(estimates, |one| lag(one) - drift * one.sent),
            (None, [first] | [first, _]) => first.received - first.clock_ratio * first.sent,
            (None, _) => median(&lag),
        };
        Some((start, median(&|estimate| estimate.offset)))
    }
}
