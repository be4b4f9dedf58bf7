//! Changes the power and the muting of a PRS while it is on the air.
//!
//! Give it a flowgraph with a block `prs`, such as `lteflow new radio` with a device named, and build it with
//! `--features soapy`. With no argument it runs in real time into nothing.

use std::time::Duration;

use lteflow::Graph;
use lteflow::signals::Prs;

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
    let running = graph.start_in_real_time()?;
    running.opened().for_each(|(name, what)| println!("{name}: {what}"));

    let set = |key: &str, change: fn(Prs) -> Prs| {
        std::thread::sleep(Duration::from_millis(300));
        match running.set("prs", change) {
            Ok(from) => println!("`{key}` changes in {from}"),
            Err(refusal) => println!("nothing changes: {refusal}"),
        }
    };
    set("power_db", |prs| prs.power_db(-6.0));
    set("muting", |prs| prs.muting("10"));
    set("duration", |prs| prs.duration(999));
    set("muting", |prs| prs.muting(None));

    running.monitor().stop();
    println!("sent {} subframes", running.wait()?.subframes);
    Ok(())
}
