//! `lteflow run`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, value_parser};

use super::ending::Ending;
use super::source::Source;
use super::supervise::{self, Supervised};
use super::{inputs, play, reports, terminal};
use crate::blocks::{RadioCounts, SinkSummary, SourceSummary};
use crate::dsp::levels::Levels;
use crate::error::{Error, Result};
use crate::graph::model::stream::Stream;
use crate::graph::{Graph, Registry, Summary};
use crate::io::recording::dataset::files_of;
use crate::io::recording::identity::{outputs_collide, overwrites};
use crate::io::recording::{extension, shown, sigmf_pair};
use crate::phy::waveform::Waveform;
use crate::text::{count, printable, rate};

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    source: Source,
    /// The length of the run in ms, instead of the flowgraph's
    #[arg(long, value_name = "N", value_parser = value_parser!(u64).range(1..=1_000_000_000_000))]
    subframes: Option<u64>,
    /// Worker threads [default: one for each chain, up to the number of cores]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=256))]
    threads: Option<u16>,
    /// Give the sinks their samples no faster than their rate
    #[arg(long)]
    realtime: bool,
    /// Print the summary as JSON on standard output
    #[arg(long)]
    json: bool,
}

impl Run {
    pub(super) fn execute(&self, registry: &Registry) -> Result<Ending> {
        let graph = self
            .source
            .load(registry, self.subframes.map(|length| ("subframes", length.to_string())))?
            .with_all_files_read()?;
        self.check_outputs(&graph)?;
        let threads = self.threads.map_or_else(|| graph.useful_threads(), usize::from);
        let build = || if self.realtime { graph.build_in_real_time() } else { graph.build() };
        let run = supervise::run(threads, graph.span().length(), build)?;

        let is_short = graph.span().length().map_or(!graph.is_endless(), |length| run.summary.subframes < length);
        let ending = if run.is_interrupted && is_short { Ending::Interrupted } else { Ending::Done };
        let sinks = &run.summary.sinks;
        let has_lost_its_readers =
            !run.is_interrupted && !sinks.is_empty() && sinks.values().all(|sink| sink.reader_left);
        if !has_lost_its_readers {
            run.late_warnings.iter().for_each(terminal::warn);
        }
        if self.json {
            terminal::print(&format!("{}\n", summary_json(&run.summary, run.elapsed, threads)))?;
        } else if !has_lost_its_readers {
            reports::in_words(&graph, &run.summary).iter().for_each(terminal::say);
            terminal::say(in_words(&graph, &run, threads));
        }
        Ok(ending)
    }

    /// The conflicts that the flowgraph's own checks cannot see.
    fn check_outputs(&self, graph: &Graph) -> Result<()> {
        if self.json {
            if graph.files_written().any(|path| outputs_collide(path, Path::new("-"))) {
                return Err(Error::invalid(
                    "`--json` cannot go with a sink on standard output, since both would write there",
                ));
            }
            inputs::protect_from_printing(self.source.files(graph))?;
        }
        protect_recording(graph, &self.source.file)
    }
}

/// Refuses to spoil the recording that the flowgraph was read from, if `file` is one.
pub(crate) fn protect_recording(graph: &Graph, file: &Path) -> Result<()> {
    let Some(pair) = sigmf_pair(file) else { return Ok(()) };
    // A recording may be made again in its own place, but only as a whole pair.
    let is_replaced = |own: &PathBuf| {
        graph.files_written().any(|path| extension(path) == extension(own) && outputs_collide(path, own))
    };
    if pair.iter().all(is_replaced) {
        return Ok(());
    }
    match files_of(file).iter().find(|own| graph.files_written().any(|path| overwrites(path, own))) {
        Some(own) => Err(Error::invalid(format!("a sink would write over {}, which belongs to the input", shown(own)))),
        None => Ok(()),
    }
}

pub(crate) fn summary_json(summary: &Summary, elapsed: Duration, threads: usize) -> serde_json::Value {
    let mut json = serde_json::json!(summary);
    json["threads"] = threads.into();
    json["seconds"] = elapsed.as_secs_f64().into();
    json["times_real_time"] = supervise::speed(summary.subframes, elapsed).into();
    json
}

fn in_words(graph: &Graph, Supervised { summary, elapsed, is_interrupted, .. }: &Supervised, threads: usize) -> String {
    let sources = summary.sources.iter().map(|(name, source)| describe_source(name, source));
    let mut lines: Vec<String> =
        sources.chain(summary.sinks.iter().map(|(name, sink)| describe(name, sink, &inputs_of(graph, name)))).collect();
    let (verb, seconds, threads) =
        (if *is_interrupted { "Interrupted after" } else { "Ran" }, elapsed.as_secs_f64(), count(threads, "thread"));
    lines.push(match summary.subframes {
        0 => format!("{verb} {seconds:.3} s on {threads}"),
        subframes => format!(
            "{verb} {} in {seconds:.3} s on {threads}, {}",
            count(subframes, "subframe"),
            supervise::speed_text(subframes, *elapsed)
        ),
    });
    lines.join("\n")
}

/// The samples that a block reads.
fn inputs_of(graph: &Graph, name: &str) -> Vec<Waveform> {
    let edges = graph.nodes().iter().filter(|node| node.name == name).flat_map(|node| &node.edges);
    let streams = edges.flat_map(|edge| edge.select(graph.nodes()[edge.from].outputs()));
    streams
        .filter_map(|stream| if let Stream::Samples(waveform) = stream { Some(waveform.clone()) } else { None })
        .collect()
}

fn describe(name: &str, sink: &SinkSummary, inputs: &[Waveform]) -> String {
    let files: Vec<String> = sink.files.iter().map(|path| printable(&path.to_string_lossy())).collect();
    let files = match files.as_slice() {
        [] => sink.destination.clone().unwrap_or_default(),
        [only] if only == "-" => "standard output".into(),
        [first, _, _, _, .., last] => format!("{first} ... {last} ({} files)", files.len()),
        _ => files.join(", "),
    };
    let rate = sink.sample_rate.map_or(String::new(), |samples_per_second| format!(" at {}", rate(samples_per_second)));
    let levels = match sink.levels {
        Levels { rms_dbfs: f64::NEG_INFINITY, .. } => "all zero".into(),
        Levels { peak_dbfs, rms_dbfs, papr_db, clipped } => {
            format!("peak {peak_dbfs:.1} dBFS, RMS {rms_dbfs:.1} dBFS, PAPR {papr_db:.1} dB, {clipped} clipped")
        }
    };
    let counts = sink.radio.map(faults);
    let more: String = counts.into_iter().chain(play::advice(sink, inputs)).map(|line| format!("\n  {line}")).collect();
    format!(
        "{}: {files}\n  {}{rate}, {}\n  {levels}{more}",
        printable(name),
        amount(sink.channels, sink.samples),
        sink.format
    )
}

fn describe_source(name: &str, source: &SourceSummary) -> String {
    let (name, amount, rate) = (printable(name), amount(source.channels, source.samples), rate(source.sample_rate));
    format!("{name}: {}\n  {amount} at {rate}, {} clipped\n  {}", source.device, source.clipped, source.faults())
}

fn amount(channels: usize, samples: u64) -> String {
    let samples = count(samples, "sample");
    if channels > 1 { format!("{channels} channels of {samples}") } else { samples }
}

fn faults(
    RadioCounts { underflows, underflows_reported, lost_packets, timeouts, short_writes }: RadioCounts,
) -> String {
    let underflows = if underflows_reported {
        count(underflows, "underflow")
    } else {
        let gaps = if underflows > 0 { count(underflows, "gap") } else { "no gap".into() };
        format!("underflows not reported ({gaps} over {} ms by the clock)", RadioCounts::CLOCK_TOLERANCE.as_millis())
    };
    let lost = (lost_packets > 0).then(|| count(lost_packets, "lost packet"));
    let all = [underflows, count(timeouts, "timeout"), count(short_writes, "short write")].into_iter().chain(lost);
    all.collect::<Vec<_>>().join(", ")
}
