//! Against srsRAN's recordings of NB-IoT cells, in the folder `nbiot` of `LTEFLOW_CAPTURES`.

use std::collections::BTreeMap;
use std::f64::consts::TAU;

use lteflow::Complex32;
use lteflow::analysis::{ScanBand, scan_file_all};
use lteflow::blocks::FileSourceSettings;
use serde_json::{Value, json};

use crate::captures::path;
use crate::support::*;

fn scanned(file: &str, rate: f64) -> Value {
    let recording = FileSourceSettings::default().path(path(file)).sample_rate(rate);
    json!(scan_file_all(&recording, 0, ScanBand::default(), None).unwrap().nbiot_cells)
}

/// As srsRAN's receiver reads it. Its NPSS has the last symbol negated.
#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn the_mib_is_read_from_20_ms_and_lte_recordings_have_no_nbiot_cell() {
    let found = scanned("nbiot/standalone_id0_20ms_1.92Msps.cf32", 1.92e6);
    let expected = json!({
        "id": 0, "frame_start": 0, "sfn": 514, "nrs_ports": 1, "mode": "standalone", "phase_rotation": false,
        "mib": "1000000000000000110000000000000000", "hyper_sfn": 0, "sib1_nb": 0, "value_tag": 0, "access_barring": false,
    });
    assert_eq!(found, json!([merged(&found[0], expected)]));
    assert!(found[0]["frequency_hz"].as_f64().unwrap().abs() < 5.0, "{found}");
    for (file, rate) in [
        ("enb_6prb_1.92Msps.cf32", 1.92e6),
        ("two_port_1.92Msps.cf32", 1.92e6),
        ("two_cells_739MHz_1.92Msps.cf32", 1.92e6),
        ("e-tm1.1_5MHz_7.68Msps.cf32", 7.68e6),
        ("hackrf_1815MHz_19.2Msps.ci8", 19.2e6),
    ] {
        assert_eq!(scanned(file, rate), json!([]), "{file}");
    }
}

/// The share of the received elements' amplitude that one gain a port explains, at the best delay and offset.
fn fit(samples: &[Complex32], sent: &Places) -> f32 {
    let turn = |turns: f64| Complex32::cis((TAU * turns) as f32);
    let received = |l: usize, k: usize| -> Complex32 {
        let body = 960 * (l / 7) + 10 + 137 * (l % 7);
        (-4..124).map(|n| samples[body.wrapping_add_signed(n)] * turn((5.5 - k as f64) * n as f64 / 128.0)).sum()
    };
    let received: BTreeMap<_, _> = sent.keys().map(|&(_, l, k)| ((l, k), received(l, k % 12))).collect();
    let explained = |(delay, step): (i32, i32)| {
        let of_port = |port: usize| {
            let own = sent.iter().filter(|(place, _)| place.0 == port);
            let turns =
                |l: usize, k: usize| f64::from(delay) * (k % 12) as f64 / 512.0 + f64::from(step) * l as f64 / 400.0;
            let sum: Complex32 =
                own.clone().map(|(&(_, l, k), value)| received[&(l, k)] * value.conj() * turn(turns(l, k))).sum();
            sum.norm_sqr() / own.map(|(_, value)| value.norm_sqr()).sum::<f32>().max(1e-9)
        };
        of_port(2000) + of_port(2001)
    };
    let best =
        (-24..=24).flat_map(|delay| (-200..200).map(move |step| (delay, step))).map(explained).fold(0.0, f32::max);
    (best / received.values().map(Complex32::norm_sqr).sum::<f32>()).sqrt()
}

#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn nrs_and_npbch_fit_recordings_of_all_three_modes() {
    // [file, cell, the NPBCH's keys, subframe, the fits of NRS and NPBCH by a double-precision reference]
    let cases = r#"["standalone_id0_20ms", {"nbiot": "standalone"}, {"phase_rotation": false}, 5140, [1.0, 1.0]]
        ["standalone_id257_sf0", {"id": 257, "nbiot": "standalone", "sib1_nb": 2}, {"value_tag": 1, "phase_rotation": false}, 960, [1.0, 1.0]]
        ["inband_id256_sf0", {"id": 256, "n_prb": 50, "crs_ports": 2, "nbiot": "inband", "nbiot_prb": 4, "sib1_nb": 2}, {"hyper_sfn": 3, "value_tag": 3}, 8320, [0.935, 0.921]]
        ["guardband_id257_sf0", {"id": 257, "n_prb": 50, "nbiot": "guardband", "nrs_ports": 2, "sib1_nb": 2}, {"hyper_sfn": 2, "value_tag": 6}, 4470, [0.963, 0.967]]
        ["npdcch_id0_t8624", {"nbiot": "standalone"}, {}, 8624, [0.810]]
        ["npdcch_id0_t5461", {"nbiot": "standalone"}, {}, 5461, [0.898]]"#;
    for case in cases.lines() {
        let (file, cell, keys, t, fits): (String, Value, Value, u64, Vec<f32>) = serde_json::from_str(case).unwrap();
        let samples = read_cf32(path(&format!("nbiot/{file}_1.92Msps.cf32")));
        for ((kind, keys), expected) in [("nrs_source", json!({})), ("npbch_source", keys)].into_iter().zip(fits) {
            let got = fit(&samples, &sent(kind, &cell, &keys, t));
            println!("{file}, {kind}: {got:.3}");
            assert!(got > expected - 0.02, "{file}: the {kind} fits by {got}, not {expected}");
        }
    }
}
