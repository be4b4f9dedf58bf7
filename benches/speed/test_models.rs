//! E-TM3.1 at 20 MHz: what it costs to make, and to measure.

use std::path::Path;
use std::process::Command;

use anyhow::Result;

use crate::flowgraphs::{LOADED, NULL_SINK, TEST_MODEL};
use crate::measure::{baseline, cost, median, run};
use crate::report;

pub(crate) fn test_models(folder: &Path) -> Result<()> {
    const SUBFRAMES: u64 = 10_000;
    let [model, loaded] = [TEST_MODEL, LOADED].map(|work| work.flowgraph(1, NULL_SINK));
    let ratio = median(|| Ok(run(folder, &model, SUBFRAMES, 1)?.cpu / run(folder, &loaded, SUBFRAMES, 1)?.cpu))?;
    report(&format!("{}, over the loaded cell", TEST_MODEL.name), ratio, "at most 1");

    run(folder, &TEST_MODEL.flowgraph(1, "type = 'file_sink'\npath = 'model.sigmf-meta'"), 10, 1)?;
    let arguments = "analyze --model e-tm3.1 --bandwidth 20 --id 0 model.sigmf-meta".split(' ');
    let measure = || cost(Command::new(env!("CARGO_BIN_EXE_lteflow")).current_dir(folder).args(arguments.clone()));
    let ratio = median(|| {
        let (before, cost) = (baseline(), measure()?);
        Ok(cost.cpu / before.midpoint(baseline()))
    })?;
    report("`analyze --model` of one frame of it, in F", ratio, "at most 1000");
    Ok(())
}
