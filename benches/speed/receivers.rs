//! The receivers that must keep up with a radio.

use std::path::Path;

use anyhow::Result;

use crate::measure::{median, run};
use crate::report;

/// The shipped flowgraph, whose transmitter and noise are counted in.
pub(crate) fn rss(folder: &Path) -> Result<()> {
    const SUBFRAMES: u64 = 3200;
    let flowgraph = include_str!("../../flowgraphs/rss_search.toml");
    let speed = median(|| Ok(SUBFRAMES as f64 / 1e3 / run(folder, flowgraph, SUBFRAMES, 1)?.cpu))?;
    report("RSS within ±5 kHz at 1.92 Msps, times real time on one core", speed, "above 1");
    Ok(())
}
