//! `lteflow scan` and `lteflow analyze`.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use super::flowgraphs::{LOADED, NULL_SINK};
use super::measure::{cost, median, run};
use super::report;

const OWN: &str = env!("CARGO_BIN_EXE_lteflow");

fn cpu(program: &str, folder: &Path, arguments: &str) -> Result<f64> {
    Ok(cost(Command::new(program).current_dir(folder).args(arguments.split(' ')))?.cpu)
}

/// Needs the recordings of the tests in `LTEFLOW_CAPTURES`, and the first release's command in `LTEFLOW_RELEASED`.
pub(crate) fn scan(_: &Path) -> Result<()> {
    let [Ok(captures), Ok(released)] = ["LTEFLOW_CAPTURES", "LTEFLOW_RELEASED"].map(std::env::var) else {
        println!("  left out: it needs LTEFLOW_CAPTURES and LTEFLOW_RELEASED");
        return Ok(());
    };
    for (file, rate) in [("two_cells_739MHz_1.92Msps.cf32", 1.92e6), ("hackrf_1815MHz_19.2Msps.ci8", 19.2e6)] {
        let scan = |program: &str| {
            cost(Command::new(program).current_dir(&captures).args(["scan", file, "--rate", &rate.to_string()]))
        };
        report(
            &format!("{file}, over the first release"),
            median(|| Ok(scan(OWN)?.cpu / scan(&released)?.cpu))?,
            "at most 0.5",
        );
        report(
            "  its wall time over its CPU time",
            median(|| scan(OWN).map(|cost| cost.wall / cost.cpu))?,
            "under 0.8 on two cores",
        );
    }
    Ok(())
}

/// Synchronous cells with CRS and PRS, within 6 dB of each other.
fn cells(count: usize) -> String {
    let cell = |n: usize| {
        format!(
            "cells.c{n} = {{ id = {}, n_prb = 15 }}
             blocks.crs{n} = {{ type = 'crs_source', cell = 'c{n}' }}
             blocks.prs{n} = {{ type = 'prs_source', cell = 'c{n}', config_index = 2 }}
             blocks.mapper{n} = {{ type = 're_mapper', inputs = ['crs{n}', 'prs{n}'] }}
             blocks.ofdm{n} = {{ type = 'ofdm_modulator', inputs = ['mapper{n}'] }}
             blocks.air{n} = {{ type = 'channel', inputs = ['ofdm{n}'], gain_db = -{} }}\n",
            7 * n + 1,
            n % 7
        )
    };
    (0..count).map(cell).collect::<String>() + &recorded("air", count)
}

/// Loaded cells of 100 PRBs. They all send the same data, which makes them hardest to tell apart.
fn loaded_cells(count: usize) -> String {
    recorded("modulator", count) + &LOADED.flowgraph(count, NULL_SINK)
}

/// The blocks that record the sum of so many blocks with this name and a number.
fn recorded(name: &str, count: usize) -> String {
    let inputs: Vec<String> = (0..count).map(|n| format!("{name}{n}")).collect();
    let sink = "blocks.out = { type = 'file_sink', inputs = ['sum'], path = 'cells.sigmf-meta' }";
    format!("blocks.sum = {{ type = 'add', inputs = {inputs:?} }}\n{sink}\n")
}

pub(crate) fn analyze(folder: &Path) -> Result<()> {
    let analyze = |flowgraph: String| {
        run(folder, &flowgraph, 10, 1)?;
        cpu(OWN, folder, "analyze cells.sigmf-meta cells.sigmf-data")
    };
    report("CPU time of 96 cells over 24", median(|| Ok(analyze(cells(96))? / analyze(cells(24))?))?, "at most 6");
    for (many, few, target) in [(5, 1, "at most 14"), (10, 5, "at most 2.5")] {
        let ratio = median(|| Ok(analyze(loaded_cells(many))? / analyze(loaded_cells(few))?))?;
        report(&format!("CPU time of {many} loaded cells over {few}"), ratio, target);
    }
    Ok(())
}
