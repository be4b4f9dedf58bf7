//! `lteflow analyze`.

use clap::Args;

use super::ending::Ending;
use super::recording::{Recording, in_flags};
use super::source::Source;
use super::{inputs, terminal};
use crate::analysis::{Analysis, SignalAnalysis, analyze_file};
use crate::error::{Error, Result};
use crate::graph::{Graph, Registry};
use crate::io::recording::identity::inputs_collide;
use crate::text::{columns, printable};

#[derive(Args)]
pub(super) struct Analyze {
    #[command(flatten)]
    source: Source,
    #[command(flatten)]
    recording: Recording,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Analyze {
    pub(super) fn execute(&self, registry: &Registry) -> Result<Ending> {
        if self.recording.path().is_some_and(|path| inputs_collide(&self.source.file, &path)) {
            return Err(Error::invalid(
                "the flowgraph and the recording cannot both come from standard input or one pipe",
            ));
        }
        let graph = self.load(registry)?;
        inputs::protect_from_printing(self.source.files(&graph).into_iter().chain(self.recording.path()))?;
        let input = self.recording.open(0)?;
        let mut analysis = analyze_file(&graph, &input.settings).map_err(in_flags)?;
        analysis.start = analysis.start.map(|start| start + self.recording.skip as i64);
        if self.json {
            terminal::print(&format!("{}\n", serde_json::json!(analysis)))?;
        } else if let Analysis { start: Some(start), cfo_hz: Some(offset), signals, data } = &analysis {
            let table = columns(&["Block", "Signal", "Power", "EVM"], signals.iter().chain(data).map(row));
            terminal::print(&format!("Starts at sample {start}, with a carrier offset of {offset:+.1} Hz\n\n{table}"))?;
        }
        if analysis.start.is_none() {
            return Err(Error::failed(format!("found none of the flowgraph's signals in {}", input.name))
                .with_help("check the rate and the format; `lteflow scan` shows which cells are there"));
        }
        Ok(Ending::Done)
    }

    /// Also loads a flowgraph that leaves its length to `run --subframes`, which its file sink would refuse as endless.
    fn load(&self, registry: &Registry) -> Result<Graph> {
        self.source.load(registry, []).or_else(|error| {
            match self.source.file.is_file() && error.path().last().is_some_and(|key| key == "path") {
                true => self.source.load(registry, [("subframes", "1000000000".into())]).map_err(|_| error),
                false => Err(error),
            }
        })
    }
}

fn row(signal: &SignalAnalysis) -> Vec<String> {
    let [power, evm] = match signal.power_db.zip(signal.evm_percent) {
        Some((power, evm)) => [format!("{power:+.2} dB"), format!("{evm:.*} %", if evm < 0.1 { 4 } else { 2 })],
        None if signal.due => ["not found".into(), String::new()],
        None => ["not sent in this stretch".into(), String::new()],
    };
    vec![printable(&signal.name), signal.label.into(), power, evm]
}
