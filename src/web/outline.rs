//! What the page knows of a flowgraph without running it.

use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use super::{error_fields, load, to_js};
use crate::graph::describe::outline;
use crate::graph::model::node::Node;
use crate::graph::parse::toml;
use crate::graph::{Graph, Loader};
use crate::io::recording::target::Target;
use crate::phy::signal::CellSignal;
use crate::phy::time::CYCLE;
use crate::phy::waveform::Waveform;

/// The minimum length of the timeline of an endless run, in subframes.
const SHORTEST_TIMELINE: usize = 40;
/// Its maximum length. A PBCH repeats only with the frame number, which is no reason to show ten seconds.
const LONGEST_TIMELINE: usize = 1280;

/// The tables of the text if it is TOML, and either the checked graph or its error.
#[wasm_bindgen]
pub fn outline(text: &str) -> JsValue {
    let document = toml_edit::Document::parse(text.trim_start_matches('\u{feff}'));
    let mut tables = Value::from(document.ok().map(|document| toml::read_table(document.as_table())));
    keep_digits(&mut tables);
    to_js(&match load(&Loader::default(), text) {
        Ok(graph) => json!({ "tables": tables, "graph": describe(&graph), "error": null }),
        Err(error) => json!({ "tables": tables, "graph": null, "error": error_fields(&error) }),
    })
}

fn describe(graph: &Graph) -> Value {
    let nodes = graph.nodes();
    let block = |node: &Node| json!({ "name": node.name, "type": node.type_name, "gives": outline::gives(node) });
    let sink = |index: usize| {
        let (node, waveforms) = (&nodes[index], graph.waveforms(index).unwrap_or_default());
        json!({
            "name": node.name,
            "type": node.type_name,
            "written": written(graph, node),
            "isReceiver": node.is_receiver(),
            "channels": waveforms.len(),
            "sampleRate": waveforms.iter().find_map(Waveform::sample_rate),
        })
    };
    json!({
        "start": graph.span().start().count(),
        "subframes": graph.span().length(),
        "extent": extent(graph),
        "warnings": graph.warnings(),
        "blocks": nodes.iter().map(block).collect::<Value>(),
        "grids": graph.grid_blocks().into_iter().map(|index| nodes[index].name.as_str()).collect::<Value>(),
        "sinks": graph.sample_sinks().into_iter().map(sink).collect::<Value>(),
    })
}

/// The subframes that the page lets its user look at.
fn extent(graph: &Graph) -> u64 {
    let periods = graph.signals().map(CellSignal::period).filter(|&period| period <= LONGEST_TIMELINE);
    graph.span().length().unwrap_or(periods.fold(SHORTEST_TIMELINE, usize::max) as u64).min(CYCLE as u64)
}

/// The keys of a `file_sink` as they take effect: the format, and the extension of its kind of file.
fn written(graph: &Graph, node: &Node) -> Option<Value> {
    let settings = graph.settings_of(node).ok().filter(|_| node.type_name == "file_sink")?;
    let target = Target::all(&settings, 1).ok()?.pop()?;
    let extension = target.data.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    Some(json!({ "format": target.format.to_string(), "extension": extension }))
}

/// JavaScript would round a whole number beyond 2^53, so that goes as its digits.
fn keep_digits(value: &mut Value) {
    match value {
        Value::Number(number) if number.as_i64().is_some_and(|whole| whole.unsigned_abs() > 1 << 53) => {
            *value = number.to_string().into();
        }
        Value::Array(items) => items.iter_mut().for_each(keep_digits),
        Value::Object(table) => table.values_mut().for_each(keep_digits),
        _ => {}
    }
}
