//! Timing a cell by its PRS or its NPRS.

use num_complex::Complex32;

use super::baseband::{Baseband, Replica};
use super::differences::Timed;
use super::pilots::Track;
use super::report::{CellArrival, TimingSignal};
use crate::dsp::statistics::Estimate;
use crate::dsp::tuner::Tuner;
use crate::error::Result;
use crate::phy::downlink::prs::Prs;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::Subframe;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::prs::observation::{Look, Observation, Received};
use crate::rx::prs::schedule::{Pilots, Schedule};
use crate::rx::prs::search::Search;
use crate::rx::prs::sweep::Window;
use crate::settings::Settings;

/// The most coherent stretches that are combined.
const MOST_STRETCHES: usize = 16;
const MOST_NPRS_STRETCHES: usize = 64;
/// The delays of the picture's profile, either way from the first path, in symbols.
const SHOWN: f64 = 0.135;

/// Where a PRS is expected.
#[derive(Clone, Copy)]
pub(super) struct Expectation {
    pub(super) track: Track,
    /// The flowgraph's clock at the track's start.
    pub(super) clock: Subframe,
    /// How wrong the track's timing and its clock may be.
    pub(super) within_us: f64,
    pub(super) within_ppm: f64,
}

/// A cell whose PRS is to be timed.
pub(super) struct PrsCell {
    id: usize,
    kind: TimingSignal,
    track: Track,
    search: Search,
    pilots: Vec<Pilots>,
    edge: isize,
    /// What has been cancelled of it.
    replica: Option<Replica>,
}

/// At most so many PRBs of a signal. The middle of a PRS is itself a PRS, unless it hops.
fn narrowed(signal: &CellSignal, room: usize) -> Result<CellSignal> {
    match (signal.type_name() == Prs::TYPE).then(|| Prs::from_table(signal.keys())).transpose()? {
        Some(prs) if prs.hop_narrowbands.is_empty() => {
            let count = prs.prb_count.unwrap_or(signal.cell().n_prb()).min(room).max(1);
            prs.prb_count(count).on(signal.cell())
        }
        _ => Ok(signal.clone()),
    }
}

impl PrsCell {
    /// None if the recording has none of its occasions, or not their band.
    pub(super) fn new(signal: &CellSignal, expected: Expectation, baseband: &Baseband) -> Result<Option<Self>> {
        let Expectation { track, clock, within_us, within_ppm } = expected;
        let room = ((baseband.edge() - track.offset.abs()) / 6.0) as usize;
        let (schedule, mut pilots, mut from) = (Schedule::new(&narrowed(signal, room)?, clock)?, Vec::new(), 0);
        let centre = track.offset + schedule.centre / track.clock_ratio;
        let kind = TimingSignal::of(signal);
        let most = if kind == TimingSignal::Nprs { MOST_NPRS_STRETCHES } else { MOST_STRETCHES };
        let place = |subframe: u64| track.sample(subframe as f64 + 0.5, baseband);
        while pilots.len() < most && centre.abs() + schedule.edge as f64 <= baseband.edge() {
            let mut subframes = schedule.next_from(from);
            subframes.retain(|&subframe| place(subframe) < baseband.samples.len() as f64);
            let Some(first) = subframes.first() else { break };
            from = first + 1;
            subframes.retain(|&subframe| place(subframe) > 0.0);
            pilots.extend(schedule.pilots(&subframes, 0)?);
        }
        pilots.truncate(most);
        let (delay, offset) = (within_us / 1e6 * SUBCARRIER_SPACING, 500.0 / SUBCARRIER_SPACING);
        let window = Window { delay, centre, offset, drift: within_ppm / 1e6 };
        let (search, edge) = (Search::new(window, baseband.size as f64, &schedule), schedule.edge as isize);
        Ok((!pilots.is_empty()).then_some(Self {
            id: signal.cell().identity(),
            kind,
            track,
            search,
            pilots,
            edge,
            replica: None,
        }))
    }

    /// Times it as well as the other cells' state allows, and cancels it.
    pub(super) fn measure(&mut self, baseband: &mut Baseband) -> Option<Timed> {
        if let Some(mut replica) = self.replica.take() {
            replica.add_to(baseband, 1.0);
        }
        let Track { start, clock_ratio, .. } = self.track;
        let looks = self.pilots.iter().map(|pilots| Look { pilots, samples: &baseband.samples, start });
        let observation = Observation::new(looks.collect(), baseband.size as f64 * clock_ratio)?;
        let (ms, arrival) = (observation.middle / 15.0, self.search.first_path(observation)?);
        let arrival_ms = self.track.sample(ms + arrival.delay.value / 15.0, baseband) / baseband.subframe();
        let sent_ms = ms + (start / baseband.subframe()).round();
        let (sigma, profile) = (arrival.delay.sigma * 1e9 / SUBCARRIER_SPACING, self.search.profile(&arrival, SHOWN));
        let drift = arrival.drift.map(|drift| Estimate { value: clock_ratio * (1.0 + drift.value) - 1.0, ..drift });
        let timed = Timed {
            cell: CellArrival::new(self.id, self.kind, baseband.dbfs(arrival.power), arrival.snr, profile),
            times: vec![(sent_ms, Estimate { value: 1e6 * (arrival_ms - sent_ms), sigma })],
            drifts: drift.map(|drift| drift.times(1e6)).into_iter().collect(),
        };

        let ((symbols, offset), edge) = (arrival.received(), self.edge);
        let mut tuner = Tuner::new(baseband.size, (-edge..=edge).map(|frequency| frequency as f64));
        tuner.tune(offset);
        let spread = |Received { body, prefix, elements }| {
            let mut values = vec![Complex32::ZERO; 2 * edge as usize + 1];
            elements.into_iter().for_each(|(frequency, value)| values[(frequency + edge) as usize] = value);
            (body, prefix.round() as usize, values)
        };
        self.replica
            .insert(Replica { tuner, symbols: symbols.into_iter().map(spread).collect() })
            .add_to(baseband, -1.0);
        Some(timed)
    }
}
