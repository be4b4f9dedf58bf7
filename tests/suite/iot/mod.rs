//! The NB-IoT carrier, and the wake-up signals.

mod captures;
mod mapping;
mod modulation;
mod receivers;
mod refusals;
mod scan;

use serde_json::{Value, json};

use crate::support::*;

/// A cell with a carrier in this mode, changed by `keys`. Beside LTE it has 25 PRBs.
fn cell(mode: &str, keys: Value) -> Value {
    merged(&json!({ "id": 66, "nbiot": mode, "n_prb": if mode == "standalone" { 6 } else { 25 } }), keys)
}

/// An anchor carrier with these signals too, up to its modulator `ofdm`.
fn anchor(cell: &Value, subframes: u64, more: Value) -> Value {
    let signals = json!({
        "nb_sync": { "type": "nb_sync_source" },
        "nrs": { "type": "nrs_source" },
        "npbch": { "type": "npbch_source" },
    });
    let ofdm = json!({ "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] } });
    json!({ "subframes": subframes, "cell": cell, "blocks": merged(&mapped(merged(&signals, more), json!({})), ofdm) })
}
