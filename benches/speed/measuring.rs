//! `lteflow scan` and `lteflow analyze`.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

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
        let scan = |program: &str| cpu(program, Path::new(&captures), &format!("scan {file} --rate {rate}"));
        report(&format!("{file}, over the first release"), median(|| Ok(scan(OWN)? / scan(&released)?))?, "at most 1");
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
    let inputs: Vec<String> = (0..count).map(|n| format!("air{n}")).collect();
    let sink = "blocks.out = { type = 'file_sink', inputs = ['sum'], path = 'cells.sigmf-meta' }";
    format!("{}blocks.sum = {{ type = 'add', inputs = {inputs:?} }}\n{sink}", (0..count).map(cell).collect::<String>())
}

pub(crate) fn analyze(folder: &Path) -> Result<()> {
    let analyze = |count: usize| {
        run(folder, &cells(count), 10, 1)?;
        cpu(OWN, folder, "analyze cells.sigmf-meta cells.sigmf-data")
    };
    report("CPU time of 96 cells over 24", median(|| Ok(analyze(96)? / analyze(24)?))?, "at most 6");
    Ok(())
}
