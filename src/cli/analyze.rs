//! `lteflow analyze`.

use std::collections::BTreeSet;
use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::ending::Ending;
use super::recording::{Recording, in_flags};
use super::source::Source;
use super::transmitter::Model;
use super::{inputs, picture, terminal};
use crate::analysis::{Analysis, ControlBits, ControlCounts, FoundPreamble, SignalAnalysis, analyze_file_at};
use crate::dsp::statistics::median;
use crate::error::{Error, Result};
use crate::graph::{Graph, Registry};
use crate::io::recording::identity::inputs_collide;
use crate::io::recording::is_standard_stream;
use crate::picture::evm;
use crate::text::{columns, printable, rounded};

#[derive(Args)]
// With `--model` there is no flowgraph, and the first name is the recording's.
#[command(
    override_usage = "lteflow analyze [OPTIONS] <FILE> [IQFILE]\n       lteflow analyze [OPTIONS] --model <NAME> [IQFILE]",
    mut_arg("file", |file| file.index(1).required(false).required_unless_present("model")),
    mut_arg("path", |path| path.index(2).required_unless_present("model")),
    mut_arg("frequency", |own| own.help("The centre frequency, as in 806e6; with --model also of a file [default: that of the metadata]"))
)]
pub(super) struct Analyze {
    #[command(flatten)]
    source: Option<Source>,
    #[command(flatten)]
    recording: Recording,
    /// Search ±52 kHz around this frequency, counted from the recording's centre
    #[arg(long, value_name = "HZ", default_value_t = 0.0, allow_hyphen_values = true)]
    offset: f64,
    /// Draw the constellation and the EVM by subcarrier and symbol: a PNG, or an SVG if the name ends in .svg
    #[arg(short, long, value_name = "PNG", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    model: Model,
}

impl Analyze {
    pub(super) fn execute(&self, registry: &Registry) -> Result<Ending> {
        if self.output.as_deref().is_some_and(is_standard_stream) {
            return Err(Error::invalid("`-o` needs a file's name, since the result goes to standard output"));
        }
        let Some(source) = self.source.as_ref().filter(|_| self.model.model.is_none()) else {
            let recording = self.recording.without_flowgraph(self.source.as_ref().map(|source| source.file.clone()))?;
            return self.model.execute(&recording, self.offset, self.output.as_deref(), self.json);
        };
        if self.recording.path().is_some_and(|path| inputs_collide(&source.file, &path)) {
            return Err(Error::invalid(
                "the flowgraph and the recording cannot both come from standard input or one pipe",
            ));
        }
        let graph = Self::load(source, registry)?;
        let files = || source.files(&graph).into_iter().chain(self.recording.path());
        inputs::protect_from_printing(files())?;
        self.output.iter().try_for_each(|output| inputs::protect(files(), output))?;
        let input = self.recording.open(0)?;
        let mut analysis = analyze_file_at(&graph, &input.settings, self.offset).map_err(in_flags)?;
        let skip = self.recording.skip as i64;
        analysis.start = analysis.start.map(|start| start + skip);
        analysis.jumps.iter_mut().for_each(|jump| jump.sample += skip);
        let preambles =
            analysis.signals.iter_mut().flat_map(|signal| &mut signal.preambles).flat_map(|all| &mut all.preambles);
        preambles.for_each(|preamble| preamble.sample += skip);
        if self.json {
            terminal::print(&format!("{}\n", serde_json::json!(analysis)))?;
        } else if let Analysis { start: Some(start), cfo_hz: Some(offset), ppm, signals, data, .. } = &analysis {
            let table = table(signals, data) + &control_table(signals) + &preamble_table(signals);
            let offset = rounded(*offset, 1);
            let clock = ppm.filter(|ppm| *ppm != 0.0);
            let clock = clock.map_or(String::new(), |ppm| format!(" and a clock error of {ppm:+.2} ppm"));
            terminal::print(&format!(
                "Starts at sample {start}, with a carrier offset of {offset:+.1} Hz{clock}\n{}\n{table}",
                iq_line(&analysis)
            ))?;
        }
        analysis.warnings().iter().for_each(terminal::warn);
        if analysis.start.is_none() {
            return Err(Error::failed(format!("found none of the flowgraph's signals in {}", input.name)).with_help(
                "check the rate and the format; `lteflow scan` shows which cells are there, and beyond 52 kHz \
                 `--offset` must name their offset",
            ));
        }
        let Some(output) = &self.output else { return Ok(Ending::Done) };
        picture::write(evm::draw(&analysis, &input.title), output)
    }

    /// Also loads a flowgraph that leaves its length to `run --subframes`, which its file sink would refuse as endless.
    fn load(source: &Source, registry: &Registry) -> Result<Graph> {
        source.load(registry, []).or_else(|error| {
            match source.file.is_file() && error.path().last().is_some_and(|key| key == "path") {
                true => source.load(registry, [("subframes", "1000000000".into())]).map_err(|_| error),
                false => Err(error),
            }
        })
    }
}

fn iq_line(analysis: &Analysis) -> String {
    let imbalance = match analysis.iq_gain_db.zip(analysis.iq_phase_deg) {
        Some((gain, phase)) => format!("gain {:+.2} dB, phase {:+.2}°", rounded(gain, 2), rounded(phase, 2)),
        None => "imbalance hidden by noise or unknown data".into(),
    };
    analysis.iq_offset_dbc.map_or(String::new(), |offset| format!("I/Q offset {offset:.1} dBc, {imbalance}\n"))
}

/// The last columns appear only if a shared channel was decoded.
fn table(signals: &[SignalAnalysis], data: &[SignalAnalysis]) -> String {
    let headings = ["Block", "Signal", "Power", "EVM", "Transport blocks", "Block errors", "Bit errors"];
    let width = if signals.iter().any(|signal| signal.decoded.is_some()) { headings.len() } else { 4 };
    let with_counts = |signal: &SignalAnalysis| {
        let counts = signal.decoded.map(|own| [own.blocks, own.block_errors, own.bit_errors].map(|n| n.to_string()));
        row(signal).into_iter().chain(counts.unwrap_or_default()).take(width).collect()
    };
    columns(&headings[..width], signals.iter().chain(data).map(with_counts))
}

fn row(signal: &SignalAnalysis) -> Vec<String> {
    let [power, evm] = match (signal.power_db, signal.evm_percent) {
        (Some(power), Some(evm)) => [format!("{power:+.2} dB"), format!("{evm:.*} %", if evm < 0.1 { 4 } else { 2 })],
        (Some(power), None) => [format!("{power:+.2} dB"), String::new()],
        _ if signal.found => ["too faint to measure".into(), String::new()],
        _ if signal.due => ["not found".into(), String::new()],
        _ => ["not sent in this stretch".into(), String::new()],
    };
    vec![printable(&signal.name), signal.label.into(), power, evm]
}

/// A further table, if it has any rows.
fn section(headings: &[&str], rows: Vec<Vec<String>>) -> String {
    if rows.is_empty() { String::new() } else { format!("\n{}", columns(headings, rows)) }
}

fn control_table(signals: &[SignalAnalysis]) -> String {
    let row = |signal: &SignalAnalysis| {
        let ControlCounts { subframes, missed, errors, bits: ControlBits { ack, sr, ri, cqi } } =
            signal.control.clone()?;
        let fields = [("ACK", ack), ("SR", sr.map(|sr| u8::from(sr).to_string())), ("RI", ri), ("CQI", cqi)];
        let read: Vec<String> =
            fields.into_iter().filter_map(|(name, bits)| Some(format!("{name} {}", bits?))).collect();
        Some(vec![
            printable(&signal.name),
            subframes.to_string(),
            missed.to_string(),
            errors.to_string(),
            read.join(", "),
        ])
    };
    section(
        &["Block", "Subframes", "Missed", "Errors", "Control bits, as read most often"],
        signals.iter().filter_map(row).collect(),
    )
}

/// A row for each preamble that the opportunities of a PRACH hold.
fn preamble_table(signals: &[SignalAnalysis]) -> String {
    let mut rows = Vec::new();
    for (signal, all) in signals.iter().filter_map(|signal| Some((signal, signal.preambles.as_ref()?))) {
        for index in all.preambles.iter().map(|one| one.index).collect::<BTreeSet<_>>() {
            let alike = || all.preambles.iter().filter(|one| one.index == index);
            let usual = |of: fn(&FoundPreamble) -> f64| median(alike().map(of)).unwrap_or_default();
            rows.push(vec![
                printable(&signal.name),
                index.to_string(),
                format!("{} of {}", alike().count(), all.opportunities),
                format!("{:.2} µs", usual(|one| one.delay_ns) / 1e3),
                format!("{:+.2} dB", usual(|one| one.power_db)),
            ]);
        }
    }
    section(&["Block", "Preamble", "Opportunities", "Delay", "Power"], rows)
}
