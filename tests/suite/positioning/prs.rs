//! `prs_receiver`.

use std::f64::consts::TAU;

use lteflow::blocks::{PrsReceiver, PrsReceiverSettings};
use lteflow::signals::Prs;
use lteflow::{Cell, CellSettings, Chain, Complex32, Graph, Subframe, Waveform, quiet_runtime};
use serde_json::{Value, json};

use super::{assert_near, reports};
use crate::support::{Folder, load, merged, refusal};

fn link(changes: Value) -> Value {
    super::link("prs_source", "prs_receiver", changes)
}

/// The link with these keys on its cell, its PRS and its channel.
fn link_with(cell: &Value, prs: &Value, air: &Value) -> Value {
    link(json!({ "cell": cell, "blocks": { "signal": prs, "air": air } }))
}

fn names(reports: &[Value]) -> Vec<[u64; 2]> {
    reports.iter().map(|report| ["sfn", "subframe"].map(|key| report[key].as_u64().unwrap())).collect()
}

#[test]
fn time_is_right_for_every_kind_of_prs_with_a_carrier_offset() {
    let cases = [
        (json!({ "n_prb": 6 }), json!({})),
        (json!({ "n_prb": 6, "cp": "extended", "crs_ports": 4 }), json!({ "config_index": 1 })),
        (json!({ "n_prb": 100, "crs_ports": 4 }), json!({ "prs_id": 4000, "power_db": -40 })),
        (json!({ "n_prb": 15 }), json!({ "prb_count": 6, "duration": 9 })),
        (json!({ "mbsfn_subframes": [2, 3] }), json!({ "config_index": 2, "duration": 2 })),
        (json!({ "duplex": "tdd", "tdd_config": 1 }), json!({ "duration": 3 })),
        (json!({ "subframe_offset": -3 }), json!({ "duration": 2 })),
    ];
    for (cell, prs) in &cases {
        for (delay_ns, cfo_hz) in [(0.0, 0.0), (1234.5, 300.0), (-19_900.0, -480.0), (11_111.0, 50.0), (20_000.0, 0.0)]
        {
            let got = reports(&link_with(cell, prs, &json!({ "delay_ns": delay_ns, "cfo_hz": cfo_hz })));
            let case = format!("{cell}, {prs}, {delay_ns} ns, {cfo_hz} Hz");
            assert_eq!(got.len(), 1, "{case}");
            assert_near(&got[0], "toa_ns", delay_ns, 2.0, &case);
            assert_near(&got[0], "cfo_hz", cfo_hz, 5.0, &case);
        }
    }
}

#[test]
fn each_unmuted_occasion_has_one_report_and_hops_are_followed() {
    let prs = json!({ "config_index": 2408, "prb_count": 6, "group_len": 2, "hop_narrowbands": [3], "muting": "1011" });
    let flowgraph = link_with(&json!({}), &prs, &json!({ "delay_ns": 777 }));
    let got = reports(&merged(&flowgraph, json!({ "subframes": 84, "start_sfn": 1020 })));
    assert_eq!(names(&got), [1020, 1021, 1022, 1023, 0, 1, 4].map(|sfn| [sfn, 3]));
    got.iter().for_each(|report| assert_near(report, "toa_ns", 777.0, 2.0, "hopping"));
    assert!(reports(&link(json!({ "blocks": { "signal": { "muting": "00" } } }))).is_empty());
}

#[test]
fn occasions_may_touch_and_the_run_may_cut_the_last() {
    let flowgraph =
        link_with(&json!({}), &json!({ "config_index": 2400, "duration": 5 }), &json!({ "delay_ns": 9000 }));
    let got = reports(&merged(&flowgraph, json!({ "subframes": 13, "start_subframe": 3 })));
    assert_eq!(names(&got), [[0, 5], [1, 0], [1, 5]]);
    got.iter().for_each(|report| assert_near(report, "toa_ns", 9000.0, 1.0, "back to back"));
}

#[test]
fn first_path_is_reported_and_not_the_strongest() {
    for (first_db, later_ns) in
        [(-6, 250), (-6, 500), (-10, 1000), (-15, 3000), (-3, 11_111), (-10, 15_000), (10, 13_000)]
    {
        let got = reports(&link(json!({ "cell": { "n_prb": 50 }, "blocks": {
            "signal": { "config_index": 1 },
            "air": { "delay_ns": 2000, "gain_db": first_db },
            "echo": { "type": "channel", "inputs": ["ofdm"], "delay_ns": 2000 + later_ns },
            "sum": { "type": "add", "inputs": ["air", "echo"] },
            "noise": { "type": "awgn", "inputs": ["sum"], "snr_db": 15 },
            "rx": { "inputs": ["noise"] },
        }})));
        assert_near(&got[0], "toa_ns", 2000.0, 10.0, format!("{first_db} dB, {later_ns} ns before the echo"));
    }
}

#[test]
fn prs_outside_the_search_is_not_detected_through_an_alias() {
    let prs = json!({ "config_index": 1, "duration": 6 });
    for delay_us in [-70.0, -23.0, 21.0, 27.0, 35.0, 50.0, 60.0, 66.7, 71.4, 80.0, 140.0, 500.0] {
        let flowgraph = link_with(&json!({}), &prs, &json!({ "delay_ns": 1e3 * delay_us }));
        let report = &reports(&flowgraph)[0];
        assert!(report["detected"] == false && report["toa_ns"].is_null(), "{delay_us} µs: {report}");
        let wider = reports(&merged(&flowgraph, json!({ "blocks": { "rx": { "search_us": 510 } } })));
        assert_near(&wider[0], "toa_ns", 1e3 * delay_us, 1.0, delay_us);
    }
}

#[test]
fn large_carrier_offset_gives_no_wrong_time() {
    for cfo_hz in [-3000, -2300, 900, 1500, 2000, 2500, 4700, 7000, 15_000] {
        for duration in [1, 2] {
            let prs = json!({ "config_index": 1, "duration": duration });
            let report = &reports(&link_with(&json!({}), &prs, &json!({ "cfo_hz": cfo_hz })))[0];
            if report["detected"] == true {
                assert_near(report, "toa_ns", 0.0, 10.0, format!("{cfo_hz} Hz, {duration} subframes"));
            }
        }
    }
}

#[test]
fn fading_gives_no_ghost() {
    for (n_prb, profile, doppler_hz, snr_db) in
        [(100, "epa", 5, -5), (100, "epa", 5, 30), (50, "eva", 70, 30), (25, "etu", 300, 30)]
    {
        let got = reports(&link(json!({ "subframes": 200, "cell": { "n_prb": n_prb }, "blocks": {
            "signal": { "config_index": 2401 },
            "air": { "profile": profile, "doppler_hz": doppler_hz, "cfo_hz": 200 },
            "noise": { "type": "awgn", "inputs": ["air"], "snr_db": snr_db },
            "rx": { "inputs": ["noise"] },
        }})));
        let detected: Vec<_> = got.iter().filter(|report| report["detected"] == true).collect();
        // The deepest fade at -5 dB lies at the threshold.
        assert!(detected.len() + usize::from(snr_db < 0) >= got.len(), "{profile} at {snr_db} dB: {got:?}");
        detected
            .iter()
            .for_each(|report| assert_near(report, "toa_ns", 50.0, 250.0, format!("{profile} at {snr_db} dB")));
    }
}

#[test]
fn much_stronger_cell_within_the_prefix_does_not_leak_in() {
    for delay_ns in [-4000, 4000] {
        let got = reports(&link(json!({ "blocks": {
            "near": { "type": "prs_source", "prs_id": 302, "power_db": 50 },
            "near_mapper": { "type": "re_mapper", "inputs": ["near"] },
            "near_ofdm": { "type": "ofdm_modulator", "inputs": ["near_mapper"] },
            "air": { "delay_ns": delay_ns },
            "sum": { "type": "add", "inputs": ["air", "near_ofdm"] },
            "rx": { "inputs": ["sum"] },
        }})));
        assert_near(&got[0], "toa_ns", delay_ns.into(), 1.0, "50 dB under");
    }
}

#[test]
fn snr_follows_the_noise() {
    for snr_db in [-10.0, 0.0, 15.0, 40.0] {
        let got = reports(&link(json!({ "blocks": {
            "signal": { "duration": 8 },
            "air": { "delay_ns": 321, "gain_db": -7, "cfo_hz": 100 },
            "noise": { "type": "awgn", "inputs": ["air"], "snr_db": snr_db + 7.0 },
            "rx": { "inputs": ["noise"] },
        }})));
        assert_near(&got[0], "snr_db", snr_db, 0.7, snr_db);
    }
}

#[test]
fn other_sequence_on_the_same_comb_is_not_detected() {
    for prs_id in (307..4096).step_by(192) {
        let receiver = json!({ "source": null, "prs_id": prs_id, "duration": 6 });
        let got = reports(&link(json!({ "blocks": { "signal": { "duration": 6 }, "rx": receiver } })));
        assert_eq!(got[0]["detected"], false, "{prs_id}: {}", got[0]);
    }
}

#[test]
fn any_sample_rate_that_holds_the_prs_will_do() {
    let (cell, prs, start) =
        (Cell::new(CellSettings::default().id(7)).unwrap(), Prs::default().config_index(1), Subframe::new(0, 1));
    let mut renderer = Chain::new(&cell).signal(prs.clone()).renderer().unwrap();
    renderer.next_subframe().unwrap();
    let grid = renderer.next_subframe().unwrap().grid();
    for rate in [1.2e6, 2e6, 2.048e6, 3e6, 10e6 / 3.0, 25e6] {
        // The standard's sum, 3 µs late.
        let sample = |n: usize| {
            let ts = (n as f64 / rate - 3e-6) * 30.72e6;
            let end = |l: usize| (2192 * (l + 1) + 16 * (1 + l / 7)) as f64;
            let elements = grid.elements().filter(|element| (0.0..2192.0).contains(&(end(element.l) - ts)));
            let frequency = |k: usize| k as f64 - if k < 36 { 36.0 } else { 35.0 };
            elements
                .map(|at| at.value * Complex32::cis((TAU * frequency(at.k) * (ts - end(at.l)) / 2048.0) as f32))
                .sum()
        };
        let samples: Vec<Complex32> = (0..(1.1e-3 * rate) as usize).map(sample).collect();
        let receiver = PrsReceiver::new(&PrsReceiverSettings::default(), &prs, &cell, &Waveform::at_rate(rate), start);
        let report = receiver.unwrap().measure(&samples).unwrap()[0];
        assert!((report.toa_ns.unwrap() - 3000.0).abs() < 1.0 && report.snr_db.unwrap() > 35.0, "{rate}: {report:?}");
    }
}

#[test]
fn recording_is_measured_like_the_stream_with_or_without_a_source() {
    let sink = json!({ "type": "file_sink", "inputs": ["air"], "path": "x.sigmf-meta" });
    let changes = json!({ "ofdm": { "fft_size": 1280 }, "air": { "delay_ns": 4321 }, "out": sink });
    let folder = Folder::with(&link(json!({ "blocks": changes })));
    let live = folder.run("run a.toml --json").success().json()["reports"]["rx"].clone();
    assert_near(&live[0], "toa_ns", 4321.0, 0.5, "live");
    assert_eq!(folder.run("run x.sigmf-meta --json").success().json()["reports"]["rx"], live);
    let replay = json!({ "cell": { "id": 301, "n_prb": 25 }, "blocks": {
        "file": { "type": "file_source", "path": "x.sigmf-meta" },
        "prs": { "type": "prs_source" },
        "named": { "type": "prs_receiver", "inputs": ["file"], "source": "prs" },
        "described": { "type": "prs_receiver", "inputs": ["file"] },
    }});
    folder.write("b.toml", crate::support::toml(&replay));
    let outcome = folder.run("run b.toml --json").success();
    assert_eq!(
        (&outcome.json()["reports"], outcome.stderr.as_str()),
        (&json!({ "described": live, "named": live }), "")
    );
}

#[test]
fn silence_and_samples_that_are_no_numbers_are_not_detected() {
    for value in [0.0, 1.0, 1e-42, f32::MAX, f32::INFINITY, f32::NAN] {
        let (settings, waveform) = (PrsReceiverSettings::default(), Waveform::at_rate(1.92e6));
        let receiver = PrsReceiver::new(&settings, &Prs::default(), &Cell::default(), &waveform, Subframe::default());
        assert!(!receiver.unwrap().measure(&[value.into(); 4000]).unwrap()[0].detected, "{value}");
    }
}

#[test]
fn network_of_57_cells_runs_into_57_receivers() {
    let mut text = String::from("subframes = 42\n[blocks]\n");
    for id in 0..57 {
        // Cells on one comb take turns.
        let index = 1 + 4 * (id / 6);
        text += &format!(
            "prs{id} = {{ type = 'prs_source', cell = 'c{id}', config_index = {index} }}\n\
             map{id} = {{ type = 're_mapper', inputs = ['prs{id}'] }}\n\
             ofdm{id} = {{ type = 'ofdm_modulator', inputs = ['map{id}'] }}\n\
             air{id} = {{ type = 'channel', inputs = ['ofdm{id}'], delay_ns = {id}e2 }}\n\
             rx{id} = {{ type = 'prs_receiver', inputs = ['sum'], source = 'prs{id}' }}\n"
        );
    }
    text +=
        &format!("sum = {{ type = 'add', inputs = {:?} }}\n", (0..57).map(|id| format!("air{id}")).collect::<Vec<_>>());
    text.extend((0..57).map(|id| format!("[cells.c{id}]\nid = {id}\nn_prb = 25\n")));
    let summary = Graph::parse(&text).unwrap().run(&quiet_runtime(2)).unwrap();
    (0..57)
        .for_each(|id| assert_near(&summary.reports[&format!("rx{id}")][0], "toa_ns", 100.0 * f64::from(id), 1.0, id));
}

#[test]
fn summary_gives_time_differences_in_ns_ts_and_metres() {
    let summary = Folder::with_shipped("positioning").run("run a.toml").success().stderr;
    for (row, metres) in [("rx_b - rx_a", 600.0), ("rx_c - rx_a", 1200.0)] {
        let line = summary.lines().find_map(|line| line.strip_prefix(row)).unwrap_or_else(|| panic!("{summary}"));
        let figures: Vec<f64> = line.split_whitespace().map(|figure| figure.parse().unwrap()).collect();
        let in_metres = figures.iter().zip([0.2998, 9.759, 1.0]).map(|(figure, unit)| figure * unit);
        assert_eq!(in_metres.filter(|got| (got - metres).abs() < 3.0).count(), 3, "{summary}");
    }
}

#[test]
fn long_run_keeps_its_latest_reports_and_says_so() {
    let flowgraph = link(json!({ "subframes": 100_050, "cell": { "n_prb": 6 }, "blocks": {
        "signal": { "muting": "00" },
        "rx": { "source": null, "config_index": 2401, "prb_count": 1, "search_us": 1 },
    }}));
    let summary = load(&flowgraph).unwrap().run(&quiet_runtime(1)).unwrap();
    assert_eq!((summary.reports["rx"].len(), &summary.reports["rx"][0]["elapsed_ms"]), (20_000, &json!(51)));
    assert!(summary.warnings.iter().any(|warning| warning.contains("the 10 before them")), "{:?}", summary.warnings);
}

#[test]
fn wrong_receivers_are_refused_by_name() {
    let file = json!({ "type": "file_source", "path": "x.cf32", "sample_rate": 1.92e6 });
    let cases = [
        (json!({ "rx": { "source": "mapper" } }), "is no `prs_source`"),
        (json!({ "rx": { "source": 1 } }), "a block's name"),
        (json!({ "rx": { "duration": 2 } }), "`duration` cannot go with `source`"),
        (json!({ "rx": { "source": null, "prb_count": 26 } }), "only 25 PRBs"),
        (json!({ "rx": { "search_us": -1 } }), "out of range"),
        (json!({ "file": file, "rx": { "inputs": ["air", "file"] } }), "unequal sample rates"),
        (json!({ "rx": { "occasions": 0 } }), "out of range"),
        (json!({ "rx": { "inputs": ["mapper"] } }), "takes samples"),
        (json!({ "file": file, "rx": { "inputs": ["file"] } }), "takes 4.515 Msps"),
    ];
    for (blocks, words) in cases {
        let message = refusal(&link(json!({ "blocks": blocks })));
        assert!(message.contains(words), "{message}");
    }
}
