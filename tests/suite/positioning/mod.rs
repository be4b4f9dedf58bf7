//! The receivers, and the position solver.

mod arrivals;
mod combining;
mod prs;
mod rss;
mod solver;
mod statistics;

use lteflow::quiet_runtime;
use serde_json::{Value, json};

use crate::support::{load, merged};

/// A source `signal` of this type on `[cell]`, through `air` into a receiver `rx` of that type, with changes.
fn link(source: &str, receiver: &str, changes: Value) -> Value {
    let blocks = json!({
        "signal": { "type": source },
        "mapper": { "type": "re_mapper", "inputs": ["signal"] },
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "air": { "type": "channel", "inputs": ["ofdm"] },
        "rx": { "type": receiver, "inputs": ["air"], "source": "signal" },
    });
    merged(&json!({ "subframes": 10, "cell": { "id": 301, "n_prb": 25 }, "blocks": blocks }), changes)
}

/// What the block `rx` reports.
#[track_caller]
fn reports(flowgraph: &Value) -> Vec<Value> {
    let summary = load(flowgraph).and_then(|graph| graph.run(&quiet_runtime(1)));
    summary.unwrap_or_else(|error| panic!("{error}\nin {flowgraph}")).reports["rx"].clone()
}

#[track_caller]
fn assert_near(report: &Value, key: &str, expected: f64, tolerance: f64, case: impl std::fmt::Display) {
    let is_near = report[key].as_f64().is_some_and(|got| (got - expected).abs() <= tolerance);
    assert!(is_near, "{case}: expected a {key} of {expected} in {report}");
}
