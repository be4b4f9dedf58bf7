//! An NB-IoT carrier against the narrowest LTE cell.

use std::path::Path;

use anyhow::Result;

use crate::flowgraphs::{CELL, NBIOT, NULL_SINK};
use crate::measure::{median, run};
use crate::report;

pub(crate) fn standalone(folder: &Path) -> Result<()> {
    const SUBFRAMES: u64 = 100_000;
    let cpu = |flowgraph: String| Ok::<_, anyhow::Error>(run(folder, &flowgraph, SUBFRAMES, 1)?.cpu);
    let nbiot = || cpu(NBIOT.flowgraph(1, NULL_SINK).replace("n_prb = 100", "nbiot = 'standalone'"));
    let lte = || cpu(CELL.flowgraph(1, NULL_SINK).replace("n_prb = 100", "n_prb = 6"));
    report(
        &format!("Standalone {}, over a cell of 6 PRBs", NBIOT.name),
        median(|| Ok(nbiot()? / lte()?))?,
        "at most 1",
    );
    Ok(())
}
