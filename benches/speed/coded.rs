//! A cell with a coded PDSCH: what it costs to check, and whether its memory stays flat.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::flowgraphs::{CODED, NULL_SINK};
use super::measure::{cost, median, run};
use super::report;

pub(crate) fn footprint(folder: &Path) -> Result<()> {
    let flowgraph = CODED.flowgraph(1, NULL_SINK);
    std::fs::write(folder.join("coded.toml"), &flowgraph)?;
    let check = || cost(Command::new(env!("CARGO_BIN_EXE_lteflow")).current_dir(folder).args(["check", "coded.toml"]));
    report("`check` of the coded cell, in ms", 1e3 * median(|| Ok(check()?.wall))?, "under 50");
    for subframes in [1000, 100_000] {
        let resident = run(folder, &flowgraph, subframes, 1)?.resident_bytes as f64 / 1e6;
        report(&format!("Its resident memory after {subframes} subframes, in MB"), resident, "the same for both");
    }
    Ok(())
}
