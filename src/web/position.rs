//! The position solver.

use serde_json::json;
use wasm_bindgen::prelude::*;

use super::{Rejection, to_js};
use crate::rx::solver::{self, Arrival};

/// The position that fits these arrivals, each four numbers: the site's x and y, the time in ns, and the SNR in dB.
#[wasm_bindgen]
pub fn locate(arrivals: &[f64]) -> Result<JsValue, Rejection> {
    let arrival =
        |&[x, y, time_ns, snr_db]: &[f64; 4]| Arrival::new([x, y], time_ns).weighted(10f64.powf(snr_db / 10.0));
    let fix = solver::locate(&arrivals.as_chunks().0.iter().map(arrival).collect::<Vec<_>>())?;
    Ok(to_js(&json!({ "position": fix.position, "dilution": fix.dilution, "alternative": fix.alternative })))
}
