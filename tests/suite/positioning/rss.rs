//! `rss_detector`.

use lteflow::blocks::{RssDetector, RssDetectorSettings};
use lteflow::{Cell, Complex32, Waveform, signals::Rss};
use serde_json::{Value, json};

use super::{assert_near, reports};
use crate::support::{Folder, merged, refusal, samples, write_cf32};

fn link(changes: Value) -> Value {
    merged(&super::link("rss_source", "rss_detector", json!({ "subframes": 100 })), changes)
}

#[test]
fn every_kind_of_burst_is_found_once_at_its_first_subframe() {
    // With the subframe at which the burst begins. Some have that one dropped, and the last has it postponed.
    let cases = [
        (json!({ "n_prb": 6 }), json!({}), 0),
        (json!({ "n_prb": 100, "crs_ports": 4 }), json!({ "prb_start": 98, "port_switching": true }), 0),
        (json!({ "cp": "extended" }), json!({ "prb_start": 11, "duration": 16, "time_offset": 2 }), 20),
        (json!({ "sib1_br": 3, "mbsfn_subframes": [1, 2] }), json!({ "duration": 32, "prb_start": 1 }), 0),
        (json!({ "duplex": "tdd", "tdd_config": 1 }), json!({ "duration": 32, "time_offset": 1 }), 10),
        (json!({ "subframe_offset": -7 }), json!({ "duration": 40, "drop_subframes": [0, 1, 9] }), 7),
        (json!({}), json!({ "valid_subframes": "0011111111" }), 2),
    ];
    for (cell, rss, first) in cases {
        for (si_unchanged, delay_ns, cfo_hz) in [(false, 0.0, 0), (true, 456_789.0, 400)] {
            let flowgraph = link(json!({ "cell": merged(&cell, json!({ "si_unchanged": si_unchanged })), "blocks": {
                "signal": rss,
                "air": { "delay_ns": delay_ns, "cfo_hz": cfo_hz },
            }}));
            let per_ms = [(6, 1920.0), (25, 7680.0), (100, 30_720.0)]
                .into_iter()
                .find(|(n, _)| flowgraph["cell"]["n_prb"] == *n);
            let (got, case) = (reports(&flowgraph), format!("{cell}, {rss}"));
            assert!(got.len() == 1 && got[0]["si_unchanged"] == si_unchanged, "{case}: {got:?}");
            assert_near(&got[0], "sample", (f64::from(first) + delay_ns / 1e6) * per_ms.unwrap().1, 1.0, case);
        }
    }
}

#[test]
fn flag_is_read_from_each_burst_of_a_loaded_cell() {
    let got = reports(&link(json!({ "subframes": 488, "cell": { "n_prb": 6, "si_unchanged": "0110" }, "blocks": {
        "crs": { "type": "crs_source" },
        "sync": { "type": "sync_source" },
        "qam": { "type": "qam_source" },
        "mapper": { "inputs": ["crs", "sync", "signal"], "data": [{ "input": "qam", "power_db": 10 }] },
    }})));
    let seen: Vec<_> = got.iter().map(|report| json!([report["sample"], report["si_unchanged"]])).collect();
    assert_eq!(json!(seen), json!([[0, false], [307_200, true], [614_400, true], [921_600, false]]));
}

#[test]
fn recording_that_starts_anywhere_gives_no_wrong_start() {
    let sent = samples(&link(json!({ "subframes": 200, "blocks": { "signal": { "duration": 16 } } })), "air").remove(0);
    let folder = Folder::new();
    write_cf32(folder.path("x.cf32"), &sent);
    for (skip, expected) in [(20_000, &[-20_000, 1_208_800][..]), (100_000, &[1_128_800]), (1_000_001, &[228_799])] {
        let got = reports(&json!({ "cell": { "id": 301, "n_prb": 25 }, "blocks": {
            "file": { "type": "file_source", "path": folder.path("x.cf32"), "sample_rate": 7.68e6, "skip": skip },
            "rx": { "type": "rss_detector", "inputs": ["file"], "duration": 16 },
        }}));
        assert_eq!(got.iter().map(|report| report["sample"].as_i64().unwrap()).collect::<Vec<_>>(), expected);
    }
}

#[test]
fn strong_rss_of_another_cell_is_not_a_burst() {
    for (id, duration) in (0..24).zip([8, 16, 32, 40].into_iter().cycle()) {
        let got = reports(&link(
            json!({ "subframes": 45, "cell": { "n_prb": 15 }, "cells": { "other": { "id": id, "n_prb": 15 } }, "blocks": {
                "signal": { "duration": duration },
                "rx": { "source": null, "cell": "other", "duration": duration },
            }}),
        ));
        assert!(got.is_empty(), "cell {id}, {duration} subframes: {got:?}");
    }
}

#[test]
fn strong_burst_is_found_within_the_search_and_never_misreported_outside_it() {
    for (cfo_hz, id) in [1000.0_f64, -2300.0, 3000.0, 4999.0, -7500.0, 15_000.0, -20_000.0].into_iter().zip(1..) {
        let within = |search_hz: f64| {
            reports(&link(json!({ "subframes": 40, "cell": { "id": id, "n_prb": 15, "crs_ports": 2 }, "blocks": {
                "signal": { "duration": 16, "time_offset": 1, "port_switching": id % 2 == 0 },
                "air": { "cfo_hz": cfo_hz, "clock_ppm": 5 },
                "noise": { "type": "awgn", "inputs": ["air"], "snr_db": 10 },
                "rx": { "inputs": ["noise"], "search_hz": search_hz },
            }})))
        };
        let (wide, narrow) = (within(cfo_hz.abs()), within(500.0));
        assert_eq!(wide.len(), 1, "{cfo_hz} Hz: {wide:?}");
        for report in wide.iter().chain(&narrow) {
            assert_near(report, "sample", 38_400.0, 1.0, cfo_hz);
            assert_near(report, "cfo_hz", cfo_hz, 10.0, cfo_hz);
            assert_eq!(report["si_unchanged"], false);
        }
    }
}

#[test]
fn tone_is_no_burst() {
    let (settings, waveform) = (RssDetectorSettings::default().search_hz(5000.0), Waveform::at_rate(1.92e6));
    for step in 0..12 {
        let turns = |n: i32| (f64::from(n) * (-0.27 + 0.0151 * f64::from(step))).fract() as f32;
        let tone: Vec<_> = (0..40_000).map(|n| Complex32::cis(std::f32::consts::TAU * turns(n))).collect();
        let detector = RssDetector::with_settings(&settings, &Rss::default(), &Cell::default(), &waveform).unwrap();
        assert_eq!(detector.measure(&tone).unwrap(), [], "tone {step}");
    }
}

#[test]
fn detector_that_finds_nothing_warns_and_ends_well() {
    let folder = Folder::with(&link(json!({ "subframes": 20, "blocks": { "air": { "cfo_hz": 9000 } } })));
    folder.run("run a.toml").ends(0, "warning: `rx` found no RSS burst of cell 301; it searched ±500 Hz (`search_hz`)");
}

#[test]
fn burst_that_is_never_sent_is_refused() {
    let never = json!({ "blocks": { "signal": { "drop_subframes": [0, 1, 2, 3, 4, 5, 6, 7] } } });
    assert!(refusal(&link(never)).contains("nothing to find"));
}
