//! What the receivers of a run measured, in words.

use crate::dsp::statistics::median;
use crate::graph::{Graph, PRS_RECEIVER, RSS_DETECTOR, Summary, WUS_DETECTOR};
use crate::rx::arrivals::report::{Arrivals, Position};
use crate::rx::solver::{METRES_PER_NS, TS_NS};
use crate::settings::Value;
use crate::text::{columns, count, printable, rounded};

/// A block's name and its reports.
type Block<'a> = (String, &'a [Value]);

/// The paragraphs of the summary, if there are receivers.
pub(super) fn in_words(graph: &Graph, summary: &Summary) -> Vec<String> {
    let of_type = |type_name: &str| -> Vec<Block> {
        let nodes = graph.nodes().iter().filter(|node| node.type_name == type_name);
        nodes.filter_map(|node| Some((printable(&node.name), summary.reports.get(&node.name)?.as_slice()))).collect()
    };
    let receivers = of_type(PRS_RECEIVER);
    of_type("awgn")
        .iter()
        .filter_map(noise)
        .chain(arrivals(&receivers))
        .chain(summary.arrivals.as_ref().and_then(|arrivals| differences(&receivers, arrivals)))
        .chain(of_type(RSS_DETECTOR).iter().map(|block| bursts(block, "RSS burst", "si_unchanged")))
        .chain(of_type(WUS_DETECTOR).iter().map(|block| bursts(block, "wake-up signal", "group")))
        .collect()
}

fn figures<'a>(reports: &'a [Value], key: &'a str) -> impl Iterator<Item = f64> {
    reports.iter().filter_map(move |report| report[key].as_f64())
}

/// A figure with one decimal, and no "-0.0".
pub(super) fn shown(figure: Option<f64>) -> String {
    figure.map_or(String::new(), |figure| format!("{:>8.1}", rounded(figure, 1)))
}

fn in_three_units(ns: Option<f64>) -> [String; 3] {
    [1.0, 1.0 / TS_NS, METRES_PER_NS].map(|factor| shown(ns.map(|ns| ns * factor)))
}

pub(super) const UNITS: [&str; 3] = ["      ns", "      Ts", "       m"];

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

/// The time differences to the first receiver that found its cell.
fn differences(receivers: &[Block], arrivals: &Arrivals) -> Option<String> {
    let found = receivers.iter().filter(|(_, reports)| figures(reports, "toa_ns").next().is_some());
    let mut found = found.map(|(name, _)| name).zip(&arrivals.cells);
    let (reference, _) = found.next()?;
    let rows: Vec<Vec<String>> = found
        .map(|(name, cell)| {
            [format!("{name} - {reference}")].into_iter().chain(in_three_units(Some(cell.rstd_ns))).collect()
        })
        .collect();
    let table = (!rows.is_empty()).then(|| columns(&[&["Time difference"][..], &UNITS].concat(), rows))?;
    Some(table + &clock_and_position(arrivals))
}

/// A paragraph on what follows from the time differences, or nothing.
pub(super) fn clock_and_position(arrivals: &Arrivals) -> String {
    let clock = arrivals.ppm.map(|ppm| format!("Clock: {:+.2} ppm\n", rounded(ppm, 2)));
    let position = arrivals.position.map(|Position { x, y, sigma_m, .. }| {
        let [x, y, sigma] = [x, y, sigma_m].map(|metres| shown(Some(metres)));
        format!("Position: x = {} m, y = {} m, sigma {} m\n", x.trim(), y.trim(), sigma.trim())
    });
    let lines: String = clock.into_iter().chain(position).collect();
    if lines.is_empty() { lines } else { format!("\n{lines}") }
}

/// The SNR of the median stream.
fn noise((name, reports): &Block) -> Option<String> {
    let [in_element, in_band] = ["snr_db", "band_snr_db"].map(|key| median(figures(reports, key)));
    let in_element =
        in_element.map_or(String::new(), |db| format!("{} dB in a resource element, ", shown(Some(db)).trim()));
    Some(format!("{name}: SNR {in_element}{} dB over the sampled band", shown(Some(in_band?)).trim()))
}

/// `key` is that of what each burst carries.
fn bursts((name, reports): &Block, noun: &str, key: &str) -> String {
    const MOST: usize = 10;
    let line = |report: &Value| {
        let metric = report["metric"].as_f64().unwrap_or_default();
        let (sample, offset) = (&report["sample"], report["cfo_hz"].as_f64());
        let carried = if report[key].is_null() { format!("no {key}") } else { format!("{key} {}", report[key]) };
        let offset = rounded(offset.unwrap_or_default(), 0);
        format!("\n  at sample {sample}, {carried}, metric {metric:.1}, offset {offset:+.0} Hz")
    };
    let more = if reports.len() > MOST { "\n  ...; `--json` gives all" } else { "" };
    format!(
        "{name}: {} found{}{more}",
        count(reports.len(), noun),
        reports.iter().take(MOST).map(line).collect::<String>()
    )
}
