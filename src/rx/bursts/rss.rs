//! The bursts of the resynchronization signal, for both values of its flag.

use serde::Serialize;

use super::band::Band;
use super::finder::{BurstFinder, Found, Search};
use super::pattern::{Pattern, Patterns};
use super::scorer::shifts_around_zero;
use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::downlink::rss::{Rss, RssSignal};
use crate::phy::format::GridFormat;
use crate::phy::signal::SignalSettings;
use crate::phy::time::Subframe;
use crate::phy::waveform::Waveform;
use crate::settings::Settings;

crate::settings! {
    /// Finds the bursts of a cell's RSS with no prior timing, and reads their flag and their carrier offset.
    ///
    /// It tries both values of the flag. Any rate will do that holds the RSS.
    pub struct RssDetectorSettings {
        /// How far the carrier may be off either way, in Hz. The search's time and memory grow with it.
        search_hz: f64 = 500.0, range(0, 20_000);
    }
}

/// A burst that an [`RssDetector`](crate::blocks::RssDetector) found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RssReport {
    /// The sample at which its first subframe begins, even if that one was dropped. Below 0 if the stream
    /// starts within the burst.
    pub sample: i64,
    /// The flag that it carries.
    pub si_unchanged: bool,
    /// How well it matches, over the least that counts as a burst. Always above 1.
    pub metric: f64,
    /// Its carrier offset in Hz, positive when it lies high.
    pub cfo_hz: f64,
}

/// 24 subcarriers and the unused one at DC. A peak between two samples loses at most 0.5 dB.
const BAND: Band = Band { rate: 960e3, subcarriers: 25, empty_symbols: 3 };

pub(crate) fn finder(
    settings: &RssDetectorSettings,
    rss: &Rss,
    cell: &Cell,
    input: &Waveform,
) -> Result<BurstFinder<RssReport>> {
    settings.validate()?;
    rss.on(cell)?;
    // The detector has no prior timing, so the cell's offset from the flowgraph's clock is irrelevant.
    let cell = Cell::new(cell.settings().clone().subframe_offset(0))?;
    let format = GridFormat::new(&cell, Link::Downlink, Subframe::default());
    let centre = (format.frequency(12 * rss.prb_start) + format.frequency(12 * rss.prb_start + 23)) / 2.0;
    let (list, contents, mut flags) = (Vec::new(), Vec::new(), Vec::new());
    let mut patterns = Patterns { band: BAND, format, centre, restart: centre, shares_subframes: true, list, contents };
    for si_unchanged in [false, true] {
        let own = rss.clone().si_unchanged(si_unchanged).power_db(0.0);
        let signal = own.on(&cell)?;
        for burst in RssSignal::new(&own, &cell)?.bursts().take(signal.period().div_ceil(rss.period)) {
            let pattern = Pattern { subframes: patterns.read(&signal, &burst, burst.len())?, aliases: Vec::new() };
            if !pattern.subframes.is_empty() && !patterns.list.contains(&pattern) {
                patterns.list.push(pattern);
                flags.push(si_unchanged);
            }
        }
    }
    let RssDetectorSettings { search_hz } = *settings;
    let search =
        Search { label: Rss::LABEL, period: rss.period, search_hz, shifts: shifts_around_zero(BAND, search_hz) };
    BurstFinder::new(patterns, search, input, move |Found { sample, pattern, metric, cfo_hz }| RssReport {
        sample,
        si_unchanged: flags[pattern],
        metric,
        cfo_hz,
    })
}
