//! Cutting the occasions from a stream, and reporting on them.

use num_complex::Complex32;

use super::observation::{Look, Observation};
use super::schedule::{Pilots, Schedule};
use super::search::{REACH, Search};
use super::sweep::Window;
use super::{PrsReceiverSettings, PrsReport};
use crate::error::{Error, Result, require};
use crate::monitor::Monitor;
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::rx::receive::Receive;
use crate::rx::stop::StopCheck;
use crate::settings::Settings;

/// The samples of all occasions of one report are held at once.
const MAX_SAMPLES: u64 = 1 << 26;
/// The largest error of the clock that is followed from one occasion to the next.
const MAX_DRIFT: f64 = 100e-6;

/// One occasion's subframes, and each antenna's samples around them.
struct Capture {
    subframes: Vec<u64>,
    /// The number of the first sample in the stream.
    from: u64,
    antennas: Vec<Vec<Complex32>>,
}

/// Measures each occasion of a stream that starts within it.
pub(crate) struct PrsMeter {
    schedule: Schedule,
    search: Search,
    /// Samples in a subframe, and those needed on each side of an occasion.
    subframe: f64,
    margin: f64,
    /// The occasions of one report, and those of them that are complete.
    occasions: usize,
    captures: Vec<Capture>,
    /// The subframes of the next occasion, from the start. Empty if all are muted.
    next: Vec<u64>,
    /// The latest samples of each antenna, from the first that the next occasion needs.
    held: Vec<Vec<Complex32>>,
    seen: u64,
}

impl PrsMeter {
    pub(crate) fn new(
        settings: &PrsReceiverSettings,
        signal: &CellSignal,
        inputs: &[Waveform],
        start: Subframe,
    ) -> Result<Self> {
        settings.validate()?;
        let schedule = Schedule::new(signal, start)?;
        let first = inputs.first().ok_or_else(|| Error::invalid("a receiver needs at least one antenna"))?;
        let input = first.resampled(Waveform::common_rate(inputs)?);
        let subcarriers = 2.0 * (schedule.centre.abs() + schedule.edge as f64) + 1.0;
        let symbol = input.rate_from(subcarriers * SUBCARRIER_SPACING, signal.label())? / SUBCARRIER_SPACING;
        let window = Window {
            delay: settings.search_us / 1e6 * SUBCARRIER_SPACING,
            centre: schedule.centre,
            offset: settings.search_hz / SUBCARRIER_SPACING,
            drift: MAX_DRIFT,
        };
        let meter = Self {
            search: Search::new(window, symbol, &schedule),
            next: schedule.next_from(0),
            schedule,
            subframe: 15.0 * symbol,
            margin: (window.delay + REACH) * symbol,
            occasions: settings.occasions,
            captures: Vec::new(),
            held: vec![Vec::new(); inputs.len()],
            seen: 0,
        };
        let samples = meter.wanted().map_or(0, |[from, to]| to - from) * inputs.len() as u64;
        require!(
            samples <= MAX_SAMPLES,
            "inputs",
            "have {samples} samples in an occasion, but the limit is {MAX_SAMPLES}"
        );
        require!(
            samples * settings.occasions as u64 <= MAX_SAMPLES,
            "occasions", "is {}, but each has {samples} samples, and the limit for all is {MAX_SAMPLES}", settings.occasions;
            "1 to {}", MAX_SAMPLES / samples
        );
        Ok(meter)
    }

    /// Makes a long search give up soon after this monitor is stopped.
    pub(crate) fn stop_with(&mut self, monitor: &Monitor) {
        *self.search.stop() = StopCheck::new(monitor);
    }

    /// The samples that the next occasion needs.
    fn wanted(&self) -> Option<[u64; 2]> {
        let (first, end) = (*self.next.first()? as f64, (self.next.last()? + 1) as f64);
        Some([first * self.subframe - self.margin, end * self.subframe + self.margin].map(|sample| sample as u64))
    }

    /// Sets the next occasion aside with its samples, and reports if that completes a group.
    fn capture(&mut self, reports: &mut Vec<PrsReport>) -> Result<()> {
        let following = self.schedule.next_from(self.next[0] + 1);
        let subframes = std::mem::replace(&mut self.next, following);
        let kept = self.wanted().map_or(0, |[from, _]| self.seen.saturating_sub(from) as usize);
        let rest = self.held.iter().map(|held| held[held.len().saturating_sub(kept)..].to_vec()).collect();
        let antennas = std::mem::replace(&mut self.held, rest);
        self.captures.push(Capture { subframes, from: self.seen - antennas[0].len() as u64, antennas });
        if self.captures.len() == self.occasions {
            reports.extend(self.measure()?);
        }
        Ok(())
    }

    /// The report on the captures. If a stop cuts the search short there is none, nor any later one.
    fn measure(&mut self) -> Result<Option<PrsReport>> {
        let captures = std::mem::take(&mut self.captures);
        let Some(first) = captures.first().map(|capture| capture.subframes[0]) else { return Ok(None) };
        let pilots = captures.iter().map(|capture| self.schedule.pilots(&capture.subframes, first));
        let (pilots, mut looks) = (pilots.collect::<Result<Vec<Vec<Pilots>>>>()?, Vec::new());
        for (capture, stretches) in captures.iter().zip(&pilots) {
            let start = first as f64 * self.subframe - capture.from as f64;
            let live = capture.antennas.iter().filter(|samples| samples.iter().any(|&value| value != Complex32::ZERO));
            let live: Vec<&Vec<Complex32>> = live.collect();
            for pilots in stretches {
                looks.extend(live.iter().map(|samples| Look { pilots, samples, start }));
            }
        }
        let observation = Observation::new(looks, self.subframe / 15.0);
        let middle = observation.as_ref().map_or(0.0, |observation| observation.middle);
        let arrival = observation.and_then(|observation| self.search.first_path(observation));

        let label = self.schedule.signal.label();
        let (cell_id, stop) = (self.schedule.format.cell().identity(), self.search.stop());
        if stop.has_expired() {
            stop.warn(format!(
                "the stop cut short the search for the {label} of cell {cell_id}, so occasions from {first} ms on are not reported"
            ));
            self.next.clear();
            return Ok(None);
        }
        let (clock, arrival) = (self.schedule.format.start().plus(first), arrival.as_ref());
        let toa = arrival.map(|arrival| arrival.delay.times(1e9 / SUBCARRIER_SPACING));
        let ppm = arrival.and_then(|arrival| arrival.drift).map(|drift| drift.times(1e6));
        Ok(Some(PrsReport {
            sfn: clock.sfn(),
            subframe: clock.index(),
            detected: arrival.is_some(),
            toa_ns: toa.map(|toa| toa.value),
            snr_db: arrival.map(|arrival| 10.0 * arrival.snr.log10()),
            cfo_hz: arrival.map(|arrival| (arrival.offset - self.schedule.centre) * SUBCARRIER_SPACING),
            elapsed_ms: first,
            cell_id,
            occasions: captures.len(),
            middle_ms: first as f64 + middle / 15.0,
            sigma_ns: toa.map(|toa| toa.sigma),
            rsrp_dbfs: arrival.map(|arrival| 10.0 * arrival.power.log10()),
            ppm: ppm.map(|ppm| ppm.value),
            ppm_sigma: ppm.map(|ppm| ppm.sigma),
        }))
    }
}

impl Receive for PrsMeter {
    type Report = PrsReport;

    fn push(&mut self, antennas: &[&[Complex32]], reports: &mut Vec<PrsReport>) -> Result<()> {
        let (begin, end) = (self.seen, self.seen + antennas[0].len() as u64);
        while let Some([from, to]) = self.wanted() {
            let [from, until] = [from, to].map(|sample| sample.clamp(self.seen, end));
            for (held, samples) in self.held.iter_mut().zip(antennas) {
                held.extend_from_slice(&samples[(from - begin) as usize..(until - begin) as usize]);
            }
            self.seen = until;
            if self.seen < to {
                break;
            }
            self.capture(reports)?;
        }
        Ok(())
    }

    /// Measures what the end of the stream has left of an occasion, and of a group.
    fn finish(&mut self, reports: &mut Vec<PrsReport>) -> Result<()> {
        loop {
            self.next.retain(|&subframe| (subframe as f64 + 0.5) * self.subframe <= self.seen as f64);
            if self.next.is_empty() {
                reports.extend(self.measure()?);
                return Ok(());
            }
            self.capture(reports)?;
        }
    }
}
