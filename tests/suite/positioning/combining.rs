//! `prs_receiver` over frequency, antennas and occasions, beside related identities, and a run's `arrivals`.

use lteflow::quiet_runtime;
use serde_json::{Value, json};

use super::{assert_near, reports};
use crate::support::{Folder, load, merged};

fn link(changes: Value) -> Value {
    super::link("prs_source", "prs_receiver", changes)
}

/// Cells 0, 1, ... of 25 PRBs with these keys on their PRS, 1000 ns apart, into a receiver each behind `clock`.
fn network(subframes: u64, clock: Value, signals: &[Value]) -> Value {
    let mut flowgraph = json!({ "subframes": subframes, "blocks": {
        "sum": { "type": "add", "inputs": (0..signals.len()).map(|id| format!("air{id}")).collect::<Vec<_>>() },
        "clock": merged(&clock, json!({ "type": "channel", "inputs": ["sum"] })),
    }});
    for (id, keys) in signals.iter().enumerate() {
        let [cell, prs, map, ofdm, air, rx] =
            ["c", "prs", "map", "ofdm", "air", "rx"].map(|name| format!("{name}{id}"));
        let part = json!({ "cells": { &cell: { "id": id, "n_prb": 25 } }, "blocks": {
            &prs: merged(keys, json!({ "type": "prs_source", "cell": cell })),
            &map: { "type": "re_mapper", "inputs": [prs] },
            &ofdm: { "type": "ofdm_modulator", "inputs": [map] },
            air: { "type": "channel", "inputs": [ofdm], "delay_ns": 1000 * id },
            rx: { "type": "prs_receiver", "inputs": ["clock"], "source": prs },
        }});
        flowgraph = merged(&flowgraph, part);
    }
    flowgraph
}

fn summary(flowgraph: &Value) -> Value {
    json!(load(flowgraph).unwrap().run(&quiet_runtime(1)).unwrap())
}

#[test]
fn search_finds_the_time_and_the_offset_anywhere_in_it() {
    for cfo_hz in [-20_000.0, -7000.0, -2333.0, 900.0, 2000.0, 4700.0, 14_000.0, 15_000.0] {
        for (duration, profile) in [(1, "none"), (3, "epa")] {
            let got = reports(&link(json!({ "subframes": 5, "blocks": {
                "signal": { "config_index": 1, "duration": duration },
                "air": { "cfo_hz": cfo_hz, "delay_ns": 4321, "profile": profile },
                "rx": { "search_hz": 20_000 },
            }})));
            let case = format!("{cfo_hz} Hz, {duration} subframes");
            assert_near(&got[0], "toa_ns", 4321.0, if profile == "none" { 2.0 } else { 120.0 }, &case);
            assert_near(&got[0], "cfo_hz", cfo_hz, 20.0, &case);
        }
    }
}

#[test]
fn related_identity_is_not_taken_for_the_one_sought() {
    for (n_prb, profile, doppler_hz) in
        [(6, "none", 0), (25, "none", 0), (50, "none", 0), (6, "etu", 70), (25, "etu", 300)]
    {
        for (sent, sought) in [(301, 1837), (1837, 301), (7, 3079), (4000, 2464)] {
            let got = reports(&link(json!({ "subframes": 20, "cell": { "n_prb": n_prb }, "blocks": {
                "signal": { "prs_id": sent, "config_index": 2406, "duration": 4 },
                "air": { "profile": profile, "doppler_hz": doppler_hz, "cfo_hz": 120, "delay_ns": 700 },
                "rx": { "source": null, "prs_id": sought, "config_index": 2406, "duration": 4 },
            }})));
            assert!(got.iter().all(|report| report["detected"] == false), "{n_prb} PRBs, {profile}, {sent}: {got:?}");
        }
    }
}

#[test]
fn weak_prs_is_timed_beside_a_strong_related_one() {
    let got = reports(&link(json!({ "blocks": {
        "signal": { "config_index": 1, "duration": 2 },
        "near": { "type": "prs_source", "prs_id": 1837, "config_index": 1, "duration": 2, "power_db": 20 },
        "near_mapper": { "type": "re_mapper", "inputs": ["near"] },
        "near_ofdm": { "type": "ofdm_modulator", "inputs": ["near_mapper"] },
        "air": { "delay_ns": 1500 },
        "sum": { "type": "add", "inputs": ["air", "near_ofdm"] },
        "rx": { "inputs": ["sum"] },
    }})));
    assert_near(&got[0], "toa_ns", 1500.0, 10.0, "20 dB under");
}

#[test]
fn antennas_combine_whatever_their_phase_and_a_dead_one_does_no_harm() {
    let with = |inputs: Value| {
        reports(&link(json!({ "blocks": {
            "air": { "delay_ns": 2000 },
            "turned": { "type": "channel", "inputs": ["air"], "cfo_hz": 1, "gain_db": -3 },
            "dead": { "type": "channel", "inputs": ["air"], "delay_ns": 1e8 },
            "noise": { "type": "awgn", "inputs": ["air", "turned"], "snr_db": 0 },
            "rx": { "inputs": inputs },
        }})))
        .remove(0)
    };
    let [one, both, with_dead] = [json!(["noise.0"]), json!(["noise"]), json!(["dead", "noise.0"])].map(with);
    assert_near(&both, "toa_ns", 2000.0, 15.0, "two antennas");
    assert!(both["sigma_ns"].as_f64() < one["sigma_ns"].as_f64(), "{both}, {one}");
    assert_eq!(with_dead, one);
}

#[test]
fn occasions_combine_in_groups_along_the_clocks_drift() {
    for ppm in [0.0, 0.7, -3.0, 60.0] {
        let flowgraph = |occasions: usize| {
            link(json!({ "subframes": 200, "blocks": {
                "signal": { "config_index": 2406 },
                "air": { "delay_ns": 500, "clock_ppm": ppm, "cfo_hz": -200 },
                "noise": { "type": "awgn", "inputs": ["air"], "snr_db": -16 },
                "rx": { "inputs": ["noise"], "occasions": occasions },
            }}))
        };
        let got = reports(&flowgraph(12));
        let groups: Vec<_> = got.iter().map(|report| json!([report["elapsed_ms"], report["occasions"]])).collect();
        assert_eq!(json!(groups), json!([[1, 12], [121, 8]]));
        for report in &got {
            assert_near(report, "toa_ns", 500.0 + ppm * report["middle_ms"].as_f64().unwrap(), 40.0, ppm);
            assert_near(report, "ppm", ppm, 1.5, ppm);
        }
    }
}

#[test]
fn drift_is_taken_out_between_cells_that_share_no_occasion() {
    let signals = ["10", "01", "11"].map(|muting| json!({ "config_index": 2436, "muting": muting }));
    let arrivals = &summary(&network(170, json!({ "clock_ppm": 8 }), &signals))["arrivals"];
    assert_near(arrivals, "ppm", 8.0, 0.02, "muting");
    (0..3).for_each(|id| assert_near(&arrivals["cells"][id], "rstd_ns", 1e3 * id as f64, 1.0, id));

    let short = summary(&network(50, json!({ "clock_ppm": 8 }), &signals[..2]));
    assert!(short["arrivals"]["ppm"].is_null() && short["arrivals"]["cells"][1]["sigma_ns"].as_f64() > Some(320.0));
    assert!(short["warnings"][0].as_str().unwrap().contains("drift is unknown"), "{short}");
}

#[test]
fn reference_is_the_first_receiver_that_finds_its_cell() {
    let flowgraph = network(5, json!({}), &[json!({}), json!({}), json!({})]);
    let got = summary(&merged(&flowgraph, json!({ "blocks": { "air0": { "delay_ns": 3e5, "gain_db": -60 } } })));
    assert_eq!((&got["arrivals"]["reference"], &got["arrivals"]["position"]), (&json!(1), &Value::Null));
    assert_near(&got["arrivals"]["cells"][1], "rstd_ns", 1000.0, 1.0, "cell 2");
    assert!(got["warnings"][0].as_str().unwrap().contains("`rx0` found no PRS of cell 0 in 1 occasion"), "{got}");
    assert!(summary(&link(json!({}))).get("arrivals").is_none());
}

#[test]
fn sites_give_a_position_and_leave_the_signal_alone() {
    let arrivals = &Folder::with_shipped("positioning").run("run a.toml --json").success().json()["arrivals"];
    ["x", "y"].iter().for_each(|axis| assert_near(&arrivals["position"], axis, 0.0, 2.0, axis));
    assert_near(&arrivals["position"], "sigma_m", 0.6, 0.5, "shipped");
    // A unit element at the default level, 10 dB down.
    assert_near(&arrivals["cells"][1], "rsrp_dbfs", -15.0 - 10.0 * 600f64.log10() - 10.0, 0.3, "shipped");

    let cells = json!({ "a": { "id": 301, "n_prb": 25, "position": [1, 2] }, "b": { "id": 301, "n_prb": 25 } });
    let crs = json!({ "type": "crs_source", "cell": "b" });
    let blocks = json!({ "signal": { "cell": "a" }, "crs": crs, "mapper": { "inputs": ["signal", "crs"] } });
    assert_near(&reports(&link(json!({ "cells": cells, "blocks": blocks })))[0], "toa_ns", 0.0, 1.0, "one mapper");
    let message = crate::support::refusal(&link(json!({ "cell": { "position": [1, 2, 3] } })));
    assert!(message.contains("must be [x, y]"), "{message}");
}
