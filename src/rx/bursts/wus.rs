//! The bursts of a wake-up signal, for every group and every paging occasion.

use serde::Serialize;

use super::band::Band;
use super::finder::{BurstFinder, Found, Search};
use super::pattern::{Alias, Pattern, Patterns};
use super::scorer::fewest_shifts;
use crate::error::{Error, Result};
use crate::phy::cell::{Cell, Link};
use crate::phy::downlink::mwus::{Mwus, MwusSignal};
use crate::phy::downlink::wake_up::{WakeUp, WusGroup};
use crate::phy::format::GridFormat;
use crate::phy::nbiot::nwus::{Nwus, NwusSignal};
use crate::phy::nbiot::sequences::LENGTH;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe};
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::settings::Settings;

crate::settings! {
    /// Finds a cell's wake-up signals with no prior timing, and reads their group and their carrier offset.
    ///
    /// It tries every group, and the sequence of every paging occasion. Any rate will do that holds the signal.
    pub struct WusDetectorSettings {
        /// How far the carrier may be off either way, in Hz. The search's time and memory grow with it.
        search_hz: f64 = 500.0, range(0, 20_000);
    }
}

/// A burst that a [`WusDetector`](crate::blocks::WusDetector) found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WusReport {
    /// The sample at which its first subframe begins, even if that one was dropped. Below 0 if the stream
    /// starts within the burst.
    pub sample: i64,
    /// The group that it wakes. None for the signal of Release 15, which has no groups.
    pub group: Option<WusGroup>,
    /// Its carrier offset in Hz, positive when it lies high.
    pub cfo_hz: f64,
    /// How well it matches, over the least that counts as a burst. Always above 1.
    pub metric: f64,
}

/// No two subframes of an SFN cycle are alike, and each costs a correlation for every group. So only this many are
/// looked for, and at most so many of one burst: its first.
const CYCLE_SUBFRAMES: usize = 256;
const BURST_SUBFRAMES: usize = 64;
/// A group's alias at a greater offset than this is too weak to be mistaken for it.
const FARTHEST_ALIAS_HZ: f64 = 8e3;

pub(crate) fn finder(
    settings: &WusDetectorSettings,
    signal: &CellSignal,
    input: &Waveform,
) -> Result<BurstFinder<WusReport>> {
    settings.validate()?;
    // The detector has no prior timing, so the cell's offset from the flowgraph's clock is irrelevant.
    let cell = Cell::new(signal.cell().settings().clone().subframe_offset(0))?;
    let groups: Vec<_> = (0..8).map(WusGroup::Number).chain([WusGroup::Common]).map(Some).chain([None]).collect();
    let (signals, wake_up, mut patterns): (Result<Vec<CellSignal>>, WakeUp, _) = match signal.type_name() {
        Mwus::TYPE => {
            let own = Mwus::from_table(signal.keys())?.power_db(0.0);
            let MwusSignal { wake_up, prbs, .. } = MwusSignal::new(&own, &cell)?;
            let band = Band { rate: 480e3, subcarriers: 25, empty_symbols: 3 };
            let signals = groups.iter().map(|&group| own.clone().group(group).on(&cell)).collect();
            (signals, wake_up, blank(band, signal, &cell, [12 * prbs.start, 12 * prbs.end - 1]))
        }
        Nwus::TYPE => {
            let own = Nwus::from_table(signal.keys())?.power_db(0.0);
            let NwusSignal { wake_up, carrier } = NwusSignal::new(&own, &cell)?;
            let band = Band { rate: 240e3, subcarriers: 12, empty_symbols: if carrier.is_inband() { 3 } else { 0 } };
            let signals = groups.iter().map(|&group| own.clone().group(group).on(&cell)).collect();
            let patterns = blank(band, signal, &cell, [0, 11].map(|k| carrier.first_subcarrier() + k));
            // The phase of an NB-IoT carrier's centre runs on.
            (signals, wake_up, Patterns { restart: 0.0, ..patterns })
        }
        _ => return Err(Error::invalid(format!("{signal} is no wake-up signal"))),
    };
    let (signals, most) = (signals?, (CYCLE_SUBFRAMES / wake_up.bursts.len()).min(BURST_SUBFRAMES));
    for burst in &wake_up.bursts {
        let first = patterns.list.len();
        for (own, &group) in signals.iter().zip(&groups) {
            let subframes = patterns.read(own, &burst.subframes, most)?;
            let others = (first..).zip(&groups).filter(|(_, other)| **other != group);
            let aliases =
                others.flat_map(|(pattern, &other)| aliases(pattern, [group, other], patterns.band, &cell)).collect();
            patterns.list.extend((!subframes.is_empty()).then_some(Pattern { subframes, aliases }));
        }
    }
    let WusDetectorSettings { search_hz } = *settings;
    let (period, shifts) = (CYCLE / wake_up.bursts.len(), fewest_shifts(patterns.band, search_hz));
    let search = Search { label: signal.label(), period, search_hz, shifts };
    BurstFinder::new(patterns, search, input, move |Found { sample, pattern, metric, cfo_hz }| WusReport {
        sample,
        group: groups[pattern % groups.len()],
        cfo_hz,
        metric,
    })
}

/// No patterns yet, for a signal between these two subcarriers of its grid.
fn blank(band: Band, signal: &CellSignal, cell: &Cell, [lowest, highest]: [usize; 2]) -> Patterns {
    let format = GridFormat::new(cell, Link::Downlink, Subframe::default()).with_signals(std::slice::from_ref(signal));
    let centre = (format.frequency(lowest) + format.frequency(highest)) / 2.0;
    Patterns { band, format, centre, restart: centre, shares_subframes: false, list: Vec::new(), contents: Vec::new() }
}

/// A group is a phase ramp over the elements: within a symbol like a delay, and from one to the next like an offset.
fn aliases(
    pattern: usize,
    groups: [Option<WusGroup>; 2],
    band: Band,
    cell: &Cell,
) -> impl Iterator<Item = Alias> + use<> {
    let [own, other] = groups.map(|group| WusGroup::shift(group) as f64 / LENGTH as f64);
    let (ramp, symbol_rate) = (other - own, 1e3 * cell.symbols() as f64);
    // Two PRBs with the same ramp add up only at whole twelfths of a symbol.
    let symbols = if band.subcarriers > 12 { (12.0 * ramp).round() / 12.0 } else { ramp };
    let delay = (symbols - symbols.round()) * band.rate / SUBCARRIER_SPACING;
    let turns = (-12.0 * ramp).rem_euclid(1.0);
    let offsets = [turns, turns - 1.0].map(|turns| turns * symbol_rate);
    offsets.into_iter().filter(|hz| hz.abs() < FARTHEST_ALIAS_HZ).map(move |hz| Alias { pattern, delay, hz })
}
