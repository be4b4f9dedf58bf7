//! The receivers of the coded downlink.

mod links;
mod sib1;

use serde_json::{Value, json};

use crate::support::*;

/// A cell with these signals beside CRS, PSS and SSS, then a channel `air` and `noise` that do nothing, with changes.
fn link(cell: Value, signals: Value, changes: Value) -> Value {
    let basic = json!({ "crs": { "type": "crs_source" }, "sync": { "type": "sync_source" } });
    let blocks = mapped(merged(&basic, signals), json!({ "antennas": cell["crs_ports"].as_u64().unwrap_or(1) }));
    let after = json!({
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "air": { "type": "channel", "inputs": ["ofdm"] },
        "noise": { "type": "awgn", "inputs": ["air"], "snr_db": 300 },
    });
    merged(&json!({ "subframes": 10, "cell": cell, "blocks": merged(&blocks, after) }), changes)
}

/// The modulator's own sample rate.
fn rate(flowgraph: &Value) -> f64 {
    let settings = lteflow::CellSettings::default().n_prb(flowgraph["cell"]["n_prb"].as_u64().unwrap_or(6) as usize);
    15e3 * lteflow::Cell::new(settings).unwrap().usual_fft_size() as f64
}
