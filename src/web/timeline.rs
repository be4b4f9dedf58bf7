//! When each signal of a grid is sent, and why it is not.

use std::collections::BTreeSet;

use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use super::{Rejection, load, to_js};
use crate::graph::model::node::Node;
use crate::graph::{Graph, Loader};
use crate::phy::absence::Absence;
use crate::phy::burst::Bursts;
use crate::phy::cell::Link;
use crate::phy::element::{Elements, runs};
use crate::phy::format::GridFormat;
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;
use crate::phy::uplink::prach::{Prach, SUBFRAME_TS};

/// The subframes of a signal that are made to learn its ports. An RSS visits four ports in eight.
const PROBED: usize = 16;

/// The format of a mapper's grid, or of a source's alone.
fn format_of(graph: &Graph, block: &str) -> Option<GridFormat> {
    let node = graph.nodes().iter().find(|node| node.name == block)?;
    let alone = |signal: &CellSignal| {
        GridFormat::new(signal.cell(), signal.link(), graph.span().start()).with_signals(std::slice::from_ref(signal))
    };
    node.plan.as_ref()?.transmitter.as_ref().map(|plan| plan.format().clone()).or(node.signal().map(alone))
}

pub(super) fn describe_absence(Absence { fate, reason, key }: &Absence) -> Value {
    json!({ "fate": fate.to_string(), "reason": reason, "key": key })
}

/// A lane for each signal of one grid, in `count` subframes from `first` after the flowgraph's start.
#[wasm_bindgen]
pub fn timeline(text: &str, block: &str, first: f64, count: u32) -> Result<JsValue, Rejection> {
    let (graph, first, count) = (load(&Loader::default(), text)?, first as u64, u64::from(count));
    let Some(format) = format_of(&graph, block) else { return Ok(to_js(&json!([]))) };
    let signals = format.signals().iter().map(|signal| lane(signal, &format, first, count));
    // A PRACH has no grid of its own, so it is shown beside the uplink of its cell.
    let is_beside = |prach: &&Prach| format.link() == Link::Uplink && *format.cell() == prach.cell;
    let preambles = graph.nodes().iter().filter_map(Node::prach).filter(is_beside);
    Ok(to_js(&signals.chain(preambles.map(|prach| preamble_lane(prach, format.start(), first, count))).collect()))
}

fn preamble_lane(prach: &Prach, start: Subframe, first: u64, count: u64) -> Value {
    let band = prach.cell.subcarriers() as f64;
    let time = |ts: i64| first as f64 + (ts as f64 / SUBFRAME_TS as f64).clamp(0.0, count as f64);
    let bursts = prach.occasions(start.plus(first)).take_while(|one| one.subframe < count as i64).map(|one| {
        let (lowest, highest) = one.subcarriers().into_inner();
        json!([time(one.time.start), time(one.time.end), lowest as f64 / band, (highest + 1) as f64 / band])
    });
    json!({ "name": prach.name, "title": prach.title(), "ports": [], "bursts": bursts.collect::<Value>(), "gaps": [] })
}

/// Bursts are [start, end, lowest, highest]: times in subframes, and parts of the band.
fn lane(signal: &CellSignal, format: &GridFormat, first: u64, count: u64) -> Value {
    let (symbols, band) = (signal.cell().symbols() as f64, format.subcarriers() as f64);
    let time = |(subframe, l): (u64, usize), past: usize| (first + subframe) as f64 + (l + past) as f64 / symbols;
    let (start, mut scratch) = (format.start().plus(first), Elements::default());
    let mut schedule = Bursts::new(signal, start, count).in_grid(format);
    let bursts: Vec<_> = std::iter::from_fn(|| schedule.next(&mut scratch)).collect();

    let mut ports = BTreeSet::new();
    for subframe in bursts.iter().flat_map(|burst| burst.first.0..=burst.last.0).take(PROBED) {
        if signal.emit(start.plus(subframe), &mut scratch).is_ok() {
            ports.extend(runs(scratch.items()).map(|run| run.port));
        }
    }
    let absences: Vec<_> = (0..count).filter_map(|t| Some((first + t, schedule.absence(t)?))).collect();
    let gaps = absences.chunk_by(|one, next| one.0 + 1 == next.0 && one.1 == next.1).map(|stretch| {
        let mut gap = describe_absence(&stretch[0].1);
        (gap["start"], gap["end"]) = (stretch[0].0.into(), (stretch[0].0 + stretch.len() as u64).into());
        gap
    });
    let bursts = bursts.into_iter().map(|burst| {
        let (lowest, highest) = burst.subcarriers.into_inner();
        json!([time(burst.first, 0), time(burst.last, 1), lowest as f64 / band, (highest + 1) as f64 / band])
    });
    json!({
        "name": signal.name(),
        "title": signal.title(),
        "ports": ports,
        "bursts": bursts.collect::<Value>(),
        "gaps": gaps.collect::<Value>(),
    })
}
