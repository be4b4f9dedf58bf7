//! What the tests share. Flowgraphs are written as JSON values, and go through the TOML loader.

#[cfg(feature = "soapy")]
pub(crate) mod driver;
mod folder;
pub(crate) mod random;

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, Mutex};

use lteflow::{Complex32, Graph, Grid, GridElement, quiet_runtime};
use serde_json::{Value, json};

pub(crate) use self::folder::{Folder, Outcome, wait_until};

/// Values by (port, l, k).
pub(crate) type Places = BTreeMap<(usize, usize, usize), Complex32>;

/// A flowgraph file with these tables. Nulls are left out.
pub(crate) fn toml(flowgraph: &Value) -> String {
    entries(flowgraph).join("\n") + "\n"
}

fn entries(table: &Value) -> Vec<String> {
    let given = table.as_object().unwrap().iter().filter(|(_, value)| !value.is_null());
    given.map(|(key, value)| format!("{} = {}", json!(key), inline(value))).collect()
}

/// A value in TOML.
pub(crate) fn inline(value: &Value) -> String {
    match value {
        Value::Object(_) => format!("{{ {} }}", entries(value).join(", ")),
        Value::Array(items) => format!("[{}]", items.iter().map(inline).collect::<Vec<_>>().join(", ")),
        plain => plain.to_string(),
    }
}

/// `base` with the keys of `changes` laid over it, at any depth.
pub(crate) fn merged(base: &Value, changes: Value) -> Value {
    let (Value::Object(old), Value::Object(new)) = (base, &changes) else { return changes };
    let mut all = old.clone();
    all.extend(new.iter().map(|(key, value)| (key.clone(), merged(&base[key], value.clone()))));
    all.into()
}

/// One subframe of `blocks` on `cell`, starting at subframe `t` of the SFN cycle.
pub(crate) fn subframe(cell: &Value, blocks: Value, t: u64) -> Value {
    json!({ "subframes": 1, "start_sfn": t / 10, "start_subframe": t % 10, "cell": cell, "blocks": blocks })
}

/// A block of this type with these keys.
pub(crate) fn block(kind: &str, keys: &Value) -> Value {
    merged(keys, json!({ "type": kind }))
}

/// `signals` in a block `mapper` with these further keys.
pub(crate) fn mapped(signals: Value, keys: Value) -> Value {
    let is_signal =
        |(_, block): &(&String, &Value)| !matches!(block["type"].as_str(), Some("qam_source" | "file_source"));
    let inputs: Vec<_> = signals.as_object().unwrap().iter().filter(is_signal).map(|(name, _)| name).collect();
    merged(&signals, json!({ "mapper": merged(&json!({ "type": "re_mapper", "inputs": inputs }), keys) }))
}

/// A cell that is full of 256QAM, up to its modulator `ofdm` with these keys, and then `more` blocks.
pub(crate) fn loaded_cell(cell: Value, subframes: u64, modulator: Value, more: Value) -> Value {
    let antennas = cell["crs_ports"].as_u64().unwrap_or(1);
    let signals = json!({
        "crs": { "type": "crs_source" },
        "sync": { "type": "sync_source" },
        "qam": { "type": "qam_source", "modulation": "256qam" },
    });
    let blocks = mapped(signals, json!({ "antennas": antennas, "data": [{ "input": "qam", "control": true }] }));
    let ofdm = merged(&json!({ "type": "ofdm_modulator", "inputs": ["mapper"] }), modulator);
    json!({ "subframes": subframes, "cell": cell, "blocks": merged(&merged(&blocks, json!({ "ofdm": ofdm })), more) })
}

/// The blocks `filter` and `resampler`, one behind the other and behind `ofdm`.
pub(crate) fn filter_and_resampler(sample_rate: f64) -> Value {
    json!({
        "filter": { "type": "channel_filter", "inputs": ["ofdm"] },
        "resampler": { "type": "resampler", "inputs": ["filter"], "sample_rate": sample_rate },
    })
}

pub(crate) fn load(flowgraph: &Value) -> lteflow::Result<Graph> {
    Graph::parse(&toml(flowgraph))
}

/// The message with which a flowgraph is refused, without the line that it quotes.
#[track_caller]
pub(crate) fn refusal(flowgraph: &Value) -> String {
    let error = load(flowgraph).expect_err("it should have been refused");
    assert_eq!(error.kind(), lteflow::ErrorKind::Invalid, "{error}");
    error.message().to_owned()
}

/// The subframes of a source or mapper, through the real blocks.
pub(crate) fn try_grids(graph: &Graph, block: Option<&str>) -> lteflow::Result<Vec<Grid>> {
    let grids = Arc::new(Mutex::new(Vec::new()));
    let taker = grids.clone();
    let (flowgraph, job) = graph.build_grid(block, move |grid| {
        taker.lock().unwrap().push(grid.clone());
        Ok(())
    })?;
    job.finish(quiet_runtime(1).run(flowgraph))?;
    Ok(std::mem::take(&mut grids.lock().unwrap()))
}

/// The subframes of the only mapper, or of the only source.
#[track_caller]
pub(crate) fn grids(flowgraph: &Value) -> Vec<Grid> {
    load(flowgraph).and_then(|graph| try_grids(&graph, None)).unwrap_or_else(|error| panic!("{error}\nin {flowgraph}"))
}

pub(crate) fn places(grid: &Grid) -> Places {
    grid.elements().map(|element| ((element.port, element.l, element.k), element.value)).collect()
}

/// The elements of one source in subframe `t`.
#[track_caller]
pub(crate) fn sent(kind: &str, cell: &Value, keys: &Value, t: u64) -> Places {
    places(&grids(&subframe(cell, json!({ "signal": block(kind, keys) }), t))[0])
}

/// The first element at which two grids differ, with both values.
pub(crate) fn difference(got: &Places, expected: &Places, tolerance: f32) -> Option<String> {
    let differs = |place: &&_| {
        got.get(*place).zip(expected.get(*place)).is_none_or(|(got, expected)| !is_near(*got, *expected, tolerance))
    };
    let place = got.keys().chain(expected.keys()).filter(differs).min()?;
    Some(format!("at (port, l, k) = {place:?}: got {:?}, expected {:?}", got.get(place), expected.get(place)))
}

fn is_near(one: Complex32, other: Complex32, tolerance: f32) -> bool {
    (one - other).norm() <= tolerance
}

#[track_caller]
pub(crate) fn assert_places(got: &Places, expected: &Places, tolerance: f32, case: impl std::fmt::Display) {
    if let Some(difference) = difference(got, expected, tolerance) {
        panic!("{case}: {difference}");
    }
}

/// `tolerance` is relative to the peak of `expected`; 0 asks for equal values.
#[track_caller]
pub(crate) fn assert_samples(got: &[Complex32], expected: &[Complex32], tolerance: f32, case: impl std::fmt::Display) {
    assert_eq!(got.len(), expected.len(), "{case}: the lengths differ");
    let tolerance = tolerance * expected.iter().map(|sample| sample.norm()).fold(0.0, f32::max);
    if let Some(index) = got.iter().zip(expected).position(|(got, expected)| !is_near(*got, *expected, tolerance)) {
        panic!("{case}: sample {index} is {}, expected {}", got[index], expected[index]);
    }
}

pub(crate) fn read_cf32(path: impl AsRef<Path>) -> Vec<Complex32> {
    bytemuck::pod_collect_to_vec(&std::fs::read(path).unwrap())
}

pub(crate) fn write_cf32(path: impl AsRef<Path>, samples: &[Complex32]) {
    std::fs::write(path, bytemuck::cast_slice(samples)).unwrap();
}

/// Each output of the block `input`, as a `file_sink` gets it on this many threads.
#[track_caller]
pub(crate) fn samples_on(threads: usize, flowgraph: &Value, input: &str) -> Vec<Vec<Complex32>> {
    let folder = Folder::new();
    let sink = json!({ "type": "file_sink", "inputs": [input], "path": folder.path("{antenna}.cf32") });
    let summary = load(&merged(flowgraph, json!({ "blocks": { "captured": sink } })))
        .and_then(|graph| graph.run(&quiet_runtime(threads)));
    summary.unwrap_or_else(|error| panic!("{error}\nin {flowgraph}")).sinks["captured"]
        .files
        .iter()
        .map(read_cf32)
        .collect()
}

#[track_caller]
pub(crate) fn samples(flowgraph: &Value, input: &str) -> Vec<Vec<Complex32>> {
    samples_on(1, flowgraph, input)
}

/// A `file_source` of the symbols 1, 2, 3, ..., whose values tell their order. Its file is put in `folder`.
pub(crate) fn counting_source(folder: &Folder) -> Value {
    let path = folder.path("count.cf32");
    write_cf32(&path, &(1..250_000).map(|number| Complex32::from(number as f32)).collect::<Vec<_>>());
    json!({ "type": "file_source", "path": path })
}

/// Σ a·conj(b) over the (l, k) that the two share, whatever their ports.
pub(crate) fn correlation(a: impl Iterator<Item = GridElement>, b: impl Iterator<Item = GridElement>) -> Complex32 {
    let a: BTreeMap<_, _> = a.map(|element| ((element.l, element.k), element.value)).collect();
    b.filter_map(|element| Some(a.get(&(element.l, element.k))? * element.value.conj())).sum()
}
