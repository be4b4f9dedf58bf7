//! Times of arrival from the PRS, and a position from them.

mod chirp_z;
mod occasion;
mod response;
mod search;

use num_complex::Complex32;
use serde::Serialize;

use self::occasion::{Capture, Occasion};
use self::search::{REACH, Search};
use super::receive::Receive;
use super::stop::StopCheck;
use crate::error::{Result, require};
use crate::monitor::Monitor;
use crate::phy::cell::{Cell, Link};
use crate::phy::downlink::prs::{Prs, PrsSignal};
use crate::phy::format::GridFormat;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe};
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::settings::Settings;

crate::settings! {
    /// Measures when a cell's PRS arrives, in each occasion that is not muted.
    ///
    /// It reports the first path, to a fraction of a sample, and bears a carrier offset of 500 Hz. The first
    /// sample is the flowgraph's start, and any rate will do that holds the PRS.
    pub struct PrsReceiverSettings {
        /// How early or late the PRS may arrive, in µs.
        search_us: f64 = 20.0, range(0, 5000), aka(&["expectedRSTD-Uncertainty"]);
    }
}

/// What a [`PrsReceiver`](crate::blocks::PrsReceiver) measured in one occasion.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PrsReport {
    /// The frame of the occasion's first subframe, by the flowgraph's clock.
    pub sfn: usize,
    /// That subframe's number in the frame.
    pub subframe: usize,
    /// Whether the PRS was found. If not, there are no figures.
    pub detected: bool,
    /// When its first path arrived, in ns after the flowgraph's clock has it.
    pub toa_ns: Option<f64>,
    /// Its power in one resource element over that of noise and interference, in dB. At most 60.
    pub snr_db: Option<f64>,
    /// Its carrier offset in Hz, positive when it lies high.
    pub cfo_hz: Option<f64>,
    /// The subframes from the start of the run to the occasion.
    pub elapsed_ms: u64,
    /// The identity of its cell.
    pub cell_id: usize,
}

/// The samples of one occasion are all held at once.
const MAX_SAMPLES: f64 = (1 << 26) as f64;

/// Measures each occasion of a stream that starts within it.
pub(crate) struct PrsMeter {
    signal: CellSignal,
    schedule: PrsSignal,
    format: GridFormat,
    search: Search,
    /// Samples in a subframe, and those needed on each side of an occasion.
    subframe: f64,
    margin: f64,
    /// The subframes of the next occasion, from the start. Empty if all are muted.
    next: Vec<u64>,
    /// The latest samples, from the first that the next occasion needs.
    held: Vec<Complex32>,
    seen: u64,
}

impl PrsMeter {
    pub(crate) fn new(
        settings: &PrsReceiverSettings,
        prs: &Prs,
        cell: &Cell,
        input: &Waveform,
        start: Subframe,
    ) -> Result<Self> {
        settings.validate()?;
        let signal = prs.on(cell)?;
        let width = 12 * prs.prb_count.unwrap_or(cell.n_prb());
        let edge = if prs.hop_narrowbands.is_empty() { width } else { cell.subcarriers() } / 2;
        let symbol = input.rate_from((2 * edge + 1) as f64 * SUBCARRIER_SPACING, "PRS")? / SUBCARRIER_SPACING;
        let range = settings.search_us / 1e6 * SUBCARRIER_SPACING;
        let mut meter = Self {
            schedule: PrsSignal::new(prs, cell)?,
            format: GridFormat::new(cell, Link::Downlink, start).with_signals(std::slice::from_ref(&signal)),
            signal,
            search: Search::new(range, symbol, width + 1, edge),
            subframe: 15.0 * symbol,
            margin: (range + REACH) * symbol,
            next: Vec::new(),
            held: Vec::new(),
            seen: 0,
        };
        meter.plan_from(0);
        let samples = meter.wanted().map_or(0, |[from, to]| to - from);
        require!(
            samples as f64 <= MAX_SAMPLES,
            "inputs",
            "have {samples} samples in an occasion, but the limit is {MAX_SAMPLES}"
        );
        Ok(meter)
    }

    /// Makes a long search give up soon after this monitor is stopped.
    pub(crate) fn stop_with(&mut self, monitor: &Monitor) {
        self.search.stop = StopCheck::new(monitor);
    }

    fn plan_from(&mut self, earliest: u64) {
        let start = self.format.cell().time(self.format.start());
        let occasion = |first: u64| Some(self.schedule.sent_from(start.plus(first))?.map(move |later| first + later));
        self.next = (earliest..).take(CYCLE).find_map(occasion).into_iter().flatten().collect();
    }

    /// The samples that the next occasion needs.
    fn wanted(&self) -> Option<[u64; 2]> {
        let (first, end) = (*self.next.first()? as f64, (self.next.last()? + 1) as f64);
        Some([first * self.subframe - self.margin, end * self.subframe + self.margin].map(|sample| sample as u64))
    }

    /// The report on the next occasion. If a stop cuts the search short there is none, nor any later one.
    fn measure(&mut self) -> Result<Option<PrsReport>> {
        let (first, held_from) = (self.next[0], self.seen - self.held.len() as u64);
        let start = first as f64 * self.subframe - held_from as f64;
        let capture = Capture { samples: &self.held, start, symbol: self.subframe / 15.0 };
        let occasion = Occasion::new(&self.signal, &self.format, &self.next)?;
        let arrival = occasion.and_then(|occasion| self.search.first_path(&occasion, &capture));
        if self.search.stop.has_expired() {
            let id = self.format.cell().id();
            self.search.stop.warn(format!("the stop cut short the search for the PRS of cell {id}, so occasions from {first} ms on are not reported"));
            (self.next, self.held) = Default::default();
            return Ok(None);
        }

        self.plan_from(first + 1);
        let kept = self.wanted().map_or(0, |[from, _]| self.seen.saturating_sub(from) as usize);
        self.held.drain(..self.held.len().saturating_sub(kept));
        let clock = self.format.start().plus(first);
        Ok(Some(PrsReport {
            sfn: clock.sfn(),
            subframe: clock.index(),
            detected: arrival.is_some(),
            toa_ns: arrival.as_ref().map(|arrival| arrival.delay / SUBCARRIER_SPACING * 1e9),
            snr_db: arrival.as_ref().map(|arrival| 10.0 * arrival.snr.log10()),
            cfo_hz: arrival.as_ref().map(|arrival| arrival.offset * SUBCARRIER_SPACING),
            elapsed_ms: first,
            cell_id: self.format.cell().id(),
        }))
    }
}

impl Receive for PrsMeter {
    type Report = PrsReport;

    fn push(&mut self, mut samples: &[Complex32], reports: &mut Vec<PrsReport>) -> Result<()> {
        while let Some([from, to]) = self.wanted() {
            let until = |sample: u64, most: usize| sample.saturating_sub(self.seen).min(most as u64) as usize;
            let (now, later) = samples.split_at(until(to, samples.len()));
            self.held.extend_from_slice(&now[until(from, now.len())..]);
            (self.seen, samples) = (self.seen + now.len() as u64, later);
            if self.seen < to {
                break;
            }
            reports.extend(self.measure()?);
        }
        Ok(())
    }

    /// Measures what the end of the stream has left of an occasion.
    fn finish(&mut self, reports: &mut Vec<PrsReport>) -> Result<()> {
        loop {
            self.next.retain(|&subframe| (subframe as f64 + 0.5) * self.subframe <= self.seen as f64);
            if self.next.is_empty() {
                return Ok(());
            }
            reports.extend(self.measure()?);
        }
    }
}
