//! `wus_detector`, and the NPRS in `prs_receiver` and `arrivals`.

use lteflow::quiet_runtime;
use serde_json::{Value, json};

use super::cell;
use crate::support::*;

/// `signal` through `air` into a receiver with these keys.
fn link(cell: &Value, subframes: u64, signal: Value, air: Value, receiver: Value) -> Value {
    json!({ "subframes": subframes, "cell": cell, "blocks": {
        "signal": signal,
        "mapper": { "type": "re_mapper", "inputs": ["signal"] },
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "air": merged(&air, json!({ "type": "channel", "inputs": ["ofdm"] })),
        "rx": merged(&json!({ "inputs": ["air"], "source": "signal" }), receiver),
    }})
}

fn reports(flowgraph: &Value) -> Vec<Value> {
    load(flowgraph).unwrap().run(&quiet_runtime(1)).unwrap().reports["rx"].clone()
}

fn is_near(report: &Value, key: &str, expected: f64, tolerance: f64) -> bool {
    report[key].as_f64().is_some_and(|got| (got - expected).abs() <= tolerance)
}

#[test]
fn every_kind_of_wake_up_signal_is_reported_once_with_its_group() {
    let (mwus, nwus) = (|keys| block("mwus_source", &keys), |keys| block("nwus_source", &keys));
    // With the subframe at which the burst begins. The third and the fifth have that one dropped.
    let cases = [
        (json!({ "n_prb": 25, "crs_ports": 4 }), mwus(json!({ "narrowband": 3, "freq_location": 4 })), 8),
        (json!({ "n_prb": 25, "cp": "extended" }), mwus(json!({ "group": 6, "resource": 2, "duration": 2 })), 5),
        (json!({ "n_prb": 6 }), mwus(json!({ "group": "common", "freq_location": 2, "duration": 4 })), 5),
        (cell("standalone", json!({ "nrs_ports": 2 })), nwus(json!({ "group": 0 })), 8),
        (cell("guardband", json!({ "id": 0 })), nwus(json!({ "group": 7, "duration": 4, "paging_occasion": 49 })), 4),
        (cell("inband", json!({ "nbiot_prb": 2 })), nwus(json!({ "group": 3, "duration": 2, "max_duration": 4 })), 4),
    ];
    for (cell, signal, first) in cases {
        let signal = merged(&json!({ "period": 2560, "paging_occasion": 49 }), signal);
        let per_ms = if cell["n_prb"] == 6 { 1920.0 } else { 7680.0 };
        // An offset of 3.8 kHz looks much like the next group.
        for (delay_ms, cfo_hz, search_hz) in
            [(0.0, 0.0, 500), (0.456, -430.0, 500), (0.1, 3700.0, 5000), (0.7, -3900.0, 500)]
        {
            let air = json!({ "delay_ns": 1e6 * delay_ms, "cfo_hz": cfo_hz });
            let flowgraph =
                link(&cell, 11, signal.clone(), air, json!({ "type": "wus_detector", "search_hz": search_hz }));
            let got = reports(&merged(&flowgraph, json!({ "start_sfn": 512 })));
            let is_right = |report: &Value| {
                report["group"] == signal["group"]
                    && is_near(report, "sample", (f64::from(first) + delay_ms) * per_ms, per_ms / 1920.0)
                    && is_near(report, "cfo_hz", cfo_hz, 30.0)
            };
            // A signal beyond the search may be missed, but not misread.
            let least = usize::from(f64::abs(cfo_hz) <= search_hz.into());
            assert!((least..=1).contains(&got.len()) && got.iter().all(is_right), "{got:?} in {flowgraph}");
        }
    }
}

#[test]
fn a_wus_detector_needs_a_wake_up_signal_for_its_source() {
    let flowgraph = |kind: &str, keys: Value| {
        link(&json!({}), 1, json!({ "type": kind }), json!({}), merged(&keys, json!({ "type": "wus_detector" })))
    };
    assert!(refusal(&flowgraph("rss_source", json!({}))).contains("no `mwus_source` or `nwus_source`"));
    assert!(refusal(&flowgraph("mwus_source", json!({ "source": null }))).contains("`source` is required"));
    let folder = Folder::with(&flowgraph("mwus_source", json!({})));
    folder.run("run a.toml").ends(0, "found no MWUS burst of cell 0");
}

#[test]
fn nprs_is_timed_in_every_mode_and_each_occasion_that_is_not_muted() {
    let part_a = json!({ "bitmap": "0111001100", "bitmap_muting": "1011", "sequence_type": 2, "nprs_id": 3000 });
    let part_b = json!({ "start_eighth": 1, "duration": 20 });
    for (cell, keys, starts) in [
        (cell("standalone", json!({})), &part_b, vec![21]),
        (cell("standalone", json!({ "nbiot_anchor": false })), &part_b, vec![20]),
        (cell("guardband", json!({ "nbiot_offset_hz": -2_402_500 })), &part_a, vec![1, 21, 31]),
        (cell("inband", json!({ "crs_ports": 4 })), &part_a, vec![1, 21, 31]),
        (cell("inband", json!({ "nbiot_prb": 2 })), &merged(&part_a, part_b.clone()), vec![21]),
    ] {
        let air = json!({ "delay_ns": 12_345, "cfo_hz": -321 });
        let flowgraph = link(&cell, 41, block("nprs_source", keys), air, json!({ "type": "prs_receiver" }));
        let got = reports(&flowgraph);
        assert_eq!(
            got.iter().map(|report| report["elapsed_ms"].as_u64().unwrap()).collect::<Vec<_>>(),
            starts,
            "{cell}"
        );
        for report in got {
            assert!(
                is_near(&report, "toa_ns", 12_345.0, 3.0) && is_near(&report, "cfo_hz", -321.0, 2.0),
                "{cell}: {report}"
            );
        }
    }
}

#[test]
fn run_and_arrivals_place_the_receiver_by_nprs_whatever_its_start_and_clock() {
    let folder = Folder::with_shipped("nprs_positioning");
    let by_run = folder.run("run a.toml --subframes 100 --json").success().json()["arrivals"].clone();
    let blocks = json!({
        "file": { "type": "file_source", "path": "nprs_positioning.sigmf-meta", "skip": 12_345 },
        "radio": { "type": "channel", "inputs": ["file"], "cfo_hz": 9000, "clock_ppm": -12 },
        "out": { "type": "file_sink", "inputs": ["radio"], "path": "b.sigmf-meta" },
    });
    folder.write("b.toml", toml(&json!({ "blocks": blocks })));
    folder.run("run b.toml").success();
    let by_arrivals = folder.run("arrivals b.sigmf-meta --flowgraph a.toml --json").success().json();
    for (arrivals, ppm) in [(by_run, 0.0), (by_arrivals, -12.0)] {
        for (cell, id) in arrivals["cells"].as_array().unwrap().iter().zip(0..3) {
            assert!(
                cell["id"] == id
                    && cell["signal"] == "nprs"
                    && is_near(cell, "rstd_ns", 1000.69 * f64::from(id), 130.0),
                "{arrivals}"
            );
        }
        let position = &arrivals["position"];
        assert!(
            is_near(position, "x", 0.0, 35.0)
                && is_near(position, "y", 0.0, 35.0)
                && is_near(&arrivals, "ppm", ppm, 2.0),
            "{arrivals}"
        );
    }
}
