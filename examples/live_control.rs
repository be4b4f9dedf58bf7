//! Changes the power and the muting of a PRS while it is on the air.
//!
//! Give it a flowgraph with a block `prs`, such as `lteflow new radio` with a device named, and build it with
//! `--features soapy`. With no argument it runs in real time into nothing.

use std::time::Duration;

use futuresdr::runtime::{Pmt, Runtime};
use lteflow::{Graph, Subframe};

const NO_RADIO: &str = r#"
[blocks]
crs = { type = "crs_source" }
prs = { type = "prs_source" }
mapper = { type = "re_mapper", inputs = ["crs", "prs"] }
ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
out = { type = "null_sink", inputs = ["ofdm"] }
"#;

fn main() -> anyhow::Result<()> {
    let graph = std::env::args_os().nth(1).map_or_else(|| Graph::parse(NO_RADIO), Graph::load)?;
    let runtime = lteflow::quiet_runtime(graph.useful_threads());
    let (flowgraph, job) = graph.build_in_real_time()?;
    job.opened().for_each(|(name, what)| println!("{name}: {what}"));
    let prs = job.block("prs").ok_or_else(|| anyhow::anyhow!("the flowgraph has no block `prs`"))?;
    let running = runtime.start(flowgraph)?;

    for (key, value) in [
        ("power_db", Pmt::F64(-6.0)),
        ("muting", Pmt::String("10".into())),
        ("duration", Pmt::U64(999)),
        // Back to the default.
        ("muting", Pmt::Null),
    ] {
        std::thread::sleep(Duration::from_millis(300));
        let change = Pmt::MapStrPmt([(key.to_owned(), value)].into());
        match Runtime::block_on(running.call(prs, "set", change))? {
            Pmt::U64(count) => println!("`{key}` changes in {}", Subframe::from_count(count)),
            refusal => println!("nothing changes: {refusal}"),
        }
    }

    // The mapper ends with the first of its signals, and all else with the mapper.
    Runtime::block_on(running.post(prs, "terminate", Pmt::Null))?;
    println!("sent {} subframes", job.finish(running.wait())?.subframes);
    Ok(())
}
