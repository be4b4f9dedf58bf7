//! What the receivers of a run measured, in words.

use crate::dsp::statistics::median;
use crate::graph::{Graph, PRS_RECEIVER, RSS_DETECTOR, Summary};
use crate::rx::solver::{METRES_PER_NS, TS_NS};
use crate::settings::Value;
use crate::text::{columns, count, printable};

/// A block's name and its reports.
type Block<'a> = (String, &'a [Value]);

/// The paragraphs of the summary, if there are receivers.
pub(super) fn in_words(graph: &Graph, summary: &Summary) -> Vec<String> {
    let of_type = |type_name: &str| -> Vec<Block> {
        let nodes = graph.nodes().iter().filter(|node| node.type_name == type_name);
        nodes.filter_map(|node| Some((printable(&node.name), summary.reports.get(&node.name)?.as_slice()))).collect()
    };
    let receivers = of_type(PRS_RECEIVER);
    arrivals(&receivers)
        .into_iter()
        .chain(differences(&receivers))
        .chain(of_type(RSS_DETECTOR).iter().map(bursts))
        .collect()
}

fn figures<'a>(reports: &'a [Value], key: &'a str) -> impl Iterator<Item = f64> {
    reports.iter().filter_map(move |report| report[key].as_f64())
}

/// A figure with one decimal, and no "-0.0".
fn shown(figure: Option<f64>) -> String {
    figure.map_or(String::new(), |figure| format!("{:>8.1}", (10.0 * figure).round() / 10.0 + 0.0))
}

fn in_three_units(ns: Option<f64>) -> [String; 3] {
    [1.0, 1.0 / TS_NS, METRES_PER_NS].map(|factor| shown(ns.map(|ns| ns * factor)))
}

const UNITS: [&str; 3] = ["      ns", "      Ts", "       m"];

fn arrivals(receivers: &[Block]) -> Option<String> {
    let row = |(name, reports): &Block| {
        let cell = reports.first().map_or(String::new(), |report| report["cell_id"].to_string());
        let detected = match (figures(reports, "toa_ns").count(), reports.len()) {
            (_, 0) => "no occasion".into(),
            (0, _) => "not detected".into(),
            (found, occasions) => format!("{found} of {occasions}"),
        };
        let others = ["snr_db", "cfo_hz"].map(|key| shown(median(figures(reports, key))));
        [name.clone(), cell, detected]
            .into_iter()
            .chain(in_three_units(median(figures(reports, "toa_ns"))))
            .chain(others)
            .collect()
    };
    let headings = [&["Receiver", "Cell", "Detected"][..], &UNITS, &["  SNR dB", "  CFO Hz"]].concat();
    let title =
        if receivers.iter().any(|(_, reports)| reports.len() > 1) { ", the median of the occasions" } else { "" };
    (!receivers.is_empty())
        .then(|| format!("Times of arrival{title}:\n{}", columns(&headings, receivers.iter().map(row))))
}

/// (ms, time of arrival) of each occasion that was detected.
fn times(reports: &[Value]) -> Vec<(f64, f64)> {
    reports.iter().filter_map(|report| report["elapsed_ms"].as_f64().zip(report["toa_ns"].as_f64())).collect()
}

/// Time differences to the first receiver that found its cell. Each occasion is paired with that one's nearest, since
/// muting may keep them apart, and a recording's clock drifts.
fn differences(receivers: &[Block]) -> Option<String> {
    let mut found =
        receivers.iter().map(|(name, reports)| (name, times(reports))).filter(|(_, times)| !times.is_empty());
    let (reference, its_times) = found.next()?;
    let difference = |&(ms, toa): &(f64, f64)| {
        let later = its_times.partition_point(|(other, _)| *other < ms);
        let around = its_times[later.saturating_sub(1)..].iter().take(2);
        around.min_by_key(|(other, _)| (other - ms).abs() as u64).map(|(_, reference)| toa - reference)
    };
    let row = |(name, times): (&String, Vec<_>)| {
        [format!("{name} - {reference}")]
            .into_iter()
            .chain(in_three_units(median(times.iter().filter_map(difference))))
            .collect()
    };
    let rows: Vec<Vec<String>> = found.map(row).collect();
    (!rows.is_empty()).then(|| columns(&[&["Time difference"][..], &UNITS].concat(), rows))
}

fn bursts((name, reports): &Block) -> String {
    const MOST: usize = 10;
    let line = |report: &Value| {
        let metric = report["metric"].as_f64().unwrap_or_default();
        format!("\n  at sample {}, si_unchanged {}, metric {metric:.1}", report["sample"], report["si_unchanged"])
    };
    let more = if reports.len() > MOST { "\n  ...; `--json` gives all" } else { "" };
    format!(
        "{name}: {} found{}{more}",
        count(reports.len(), "RSS burst"),
        reports.iter().take(MOST).map(line).collect::<String>()
    )
}
