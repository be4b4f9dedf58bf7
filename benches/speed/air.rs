//! What a radio needs: filters that keep up, and a stream without gaps.

use std::path::Path;

use anyhow::Result;

use crate::flowgraphs::{LOADED, NULL_SINK, Workload};
use crate::measure::{baseline, median, run};
use crate::report;

#[cfg(feature = "soapy")]
#[path = "../../tests/suite/support/driver.rs"]
mod driver;

/// A windowed cell through a channel filter, and then `more`, whose block `last` goes into the sink.
fn filtered(work: Workload, more: &str, last: &str, sink: &str) -> String {
    let flowgraph = work.flowgraph(1, sink).replace("inputs = ['modulator0']", &format!("inputs = ['{last}']"));
    let flowgraph = flowgraph.replace("[blocks.modulator0]\n", "[blocks.modulator0]\nwindow = 8\n");
    format!("{flowgraph}[blocks.filter]\ntype = 'channel_filter'\ninputs = ['modulator0']\n{more}")
}

pub(crate) fn filters(folder: &Path) -> Result<()> {
    const SUBFRAMES: u64 = 5000;
    for rate in [25, 20] {
        let resampler =
            format!("[blocks.resampler]\ntype = 'resampler'\ninputs = ['filter']\nsample_rate = {rate}e6\n");
        let flowgraph = filtered(LOADED, &resampler, "resampler", NULL_SINK);
        let ratio = median(|| {
            let (before, cost) = (baseline(), run(folder, &flowgraph, SUBFRAMES, 1)?);
            Ok(cost.cpu / SUBFRAMES as f64 / before.midpoint(baseline()))
        })?;
        report(&format!("Loaded, with window and filter, at {rate} Msps, in F"), ratio, "at most 4");
    }
    Ok(())
}

/// LTEFLOW_RADIO_SECONDS changes the length, and LTEFLOW_RADIO_BUFFER_MS what the driver holds.
#[cfg(feature = "soapy")]
pub(crate) fn radio(folder: &Path) -> Result<()> {
    let number = |name, default: u64| std::env::var(name).map_or(Ok(default), |text| text.parse());
    let (seconds, buffer) = (number("LTEFLOW_RADIO_SECONDS", 60)?, number("LTEFLOW_RADIO_BUFFER_MS", 16)?);
    let sink =
        format!("type = 'sdr_sink'\ndevice = 'driver=lteflow_test,buffer_ms={buffer}'\nfrequency = 2680e6\ngain = 0");
    let flowgraph = filtered(LOADED, "", "filter", &sink).replace("n_prb = 100", "n_prb = 100\ncrs_ports = 2");
    std::fs::write(
        folder.join("bench.toml"),
        flowgraph.replace("[blocks.mapper0]\n", "[blocks.mapper0]\nantennas = 2\n"),
    )?;

    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_lteflow"));
    command.current_dir(folder).args(["run", "bench.toml", "--json", "--subframes", &(1000 * seconds).to_string()]);
    let output = driver::with_test_driver(&mut command).output()?;
    anyhow::ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let summary: serde_json::Value = serde_json::from_slice(&output.stdout)?;
    let figure = |key: &str| summary["sinks"]["out0"][key].as_f64().unwrap_or(f64::NAN);
    let what = format!("Seconds sent on {} channels at {} Msps", figure("channels"), figure("sample_rate") / 1e6);
    report(&what, figure("samples") / figure("sample_rate"), "");
    report("Seconds that it took", summary["seconds"].as_f64().unwrap_or(f64::NAN), "");
    report(&format!("Underflows of a driver that holds {buffer} ms"), figure("underflows"), "none");
    Ok(())
}

#[cfg(not(feature = "soapy"))]
pub(crate) fn radio(_: &Path) -> Result<()> {
    println!("  It needs `--features soapy`.");
    Ok(())
}
