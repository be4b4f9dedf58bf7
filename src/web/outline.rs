//! What the page knows of a flowgraph without running it.

use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use super::{Rejection, error_fields, to_js};
use crate::graph::Graph;
use crate::graph::describe::outline;
use crate::graph::model::node::Node;
use crate::graph::parse::toml;
use crate::phy::burst::Bursts;
use crate::phy::cell::Link;
use crate::phy::element::Elements;
use crate::phy::signal::CellSignal;
use crate::phy::time::CYCLE;
use crate::phy::uplink::prach::{Prach, SUBFRAME_TS};
use crate::phy::waveform::Waveform;

/// The minimum length of the timeline of an endless run, in subframes.
const SHORTEST_TIMELINE: usize = 40;
/// Its maximum length. A PBCH repeats only with the frame number, which is no reason to show ten seconds.
const LONGEST_TIMELINE: usize = 1280;

/// The tables of the text if it is TOML, and either the checked graph or its error.
#[wasm_bindgen]
pub fn outline(text: &str) -> JsValue {
    let document = toml_edit::Document::parse(text.trim_start_matches('\u{feff}'));
    let tables = document.ok().map(|document| toml::read_table(document.as_table()));
    to_js(&match Graph::parse(text) {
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

/// For each signal of one grid, its bursts as [start, end, lowest, highest]: times in subframes, and parts of the band.
#[wasm_bindgen]
pub fn timeline(text: &str, block: &str) -> Result<JsValue, Rejection> {
    let graph = Graph::parse(text)?;
    let (nodes, mut scratch) = (graph.nodes(), Elements::default());
    let shown = nodes.iter().filter(|node| node.name == block);
    let sources = shown.flat_map(|node| node.edges.iter().map(|edge| &nodes[edge.from]).chain([node]));
    let mapper = nodes.iter().find(|node| node.name == block).and_then(|node| node.plan.as_ref()?.transmitter.as_ref());
    let lane = |signal: &CellSignal| {
        let (symbols, band) = (signal.cell().symbols() as f64, signal.numerology().subcarriers as f64);
        let time = |(subframe, l): (u64, usize), past: usize| subframe as f64 + (l + past) as f64 / symbols;
        let mut all = Bursts::new(signal, graph.span().start(), extent(&graph));
        if let Some(mapper) = mapper {
            all = all.in_grid(mapper.format());
        }
        let bursts = std::iter::from_fn(|| all.next(&mut scratch)).map(|burst| {
            let (lowest, highest) = burst.subcarriers.into_inner();
            json!([time(burst.first, 0), time(burst.last, 1), lowest as f64 / band, (highest + 1) as f64 / band])
        });
        json!({ "name": signal.name(), "title": signal.title(), "bursts": bursts.collect::<Value>() })
    };
    let signals: Vec<&CellSignal> = sources.filter_map(Node::signal).collect();
    // A PRACH has no grid of its own, so it is shown beside the uplink of its cell.
    let is_beside = |prach: &&Prach| signals.iter().any(|one| one.link() == Link::Uplink && *one.cell() == prach.cell);
    let preambles = nodes.iter().filter_map(Node::prach).filter(is_beside).map(|prach| preamble_lane(prach, &graph));
    Ok(to_js(&signals.iter().copied().map(lane).chain(preambles).collect()))
}

fn preamble_lane(prach: &Prach, graph: &Graph) -> Value {
    let (band, shown) = (prach.cell.subcarriers() as f64, extent(graph) as i64);
    let bursts = prach.occasions(graph.span().start()).take_while(|one| one.subframe < shown).map(|one| {
        let [start, end] =
            [one.time.start, one.time.end].map(|time| (time as f64 / SUBFRAME_TS as f64).clamp(0.0, shown as f64));
        let (lowest, highest) = one.subcarriers().into_inner();
        json!([start, end, lowest as f64 / band, (highest + 1) as f64 / band])
    });
    json!({ "name": prach.name, "title": prach.title(), "bursts": bursts.collect::<Value>() })
}
