//! `lteflow arrivals`.

use lteflow::analysis::{ArrivalsOptions, arrivals};
use lteflow::positioning::{Arrivals, TimingSignal};
use lteflow::{Complex32, blocks::SampleFormat};
use serde_json::{Value, json};

use super::assert_near;
use crate::support::{Folder, load, merged, samples};

/// Cells of 15 PRBs with CRS, sync, PBCH, data and perhaps a PRS, summed into `radio`. Each is (id, ns, dB, its keys).
fn scene(subframes: u64, cells: &[(u64, f64, f64, Value)], prs: Option<Value>, radio: Value) -> Value {
    let airs: Vec<String> = cells.iter().map(|(id, ..)| format!("air{id}")).collect();
    let mut flowgraph = json!({ "subframes": subframes, "start_sfn": 1022, "start_subframe": 7, "blocks": {
        "sum": { "type": "add", "inputs": airs },
        "radio": merged(&radio, json!({ "type": "channel", "inputs": ["sum"] })),
    }});
    for (id, delay_ns, gain_db, keys) in cells {
        let (name, mut blocks) = (|what: &str| format!("{what}{id}"), json!({}));
        let kinds = ["crs", "sync", "pbch"].map(|kind| (kind, json!({})));
        let kinds: Vec<(&str, Value)> = kinds.into_iter().chain(prs.clone().map(|keys| ("prs", keys))).collect();
        for (kind, keys) in &kinds {
            blocks[name(kind)] = merged(keys, json!({ "type": format!("{kind}_source"), "cell": name("c") }));
        }
        let inputs: Vec<String> = kinds.iter().map(|(kind, _)| name(kind)).collect();
        blocks[name("qam")] = json!({ "type": "qam_source", "seed": id });
        blocks[name("map")] = json!({ "type": "re_mapper", "inputs": inputs, "data": [{ "input": name("qam") }] });
        blocks[name("ofdm")] = json!({ "type": "ofdm_modulator", "inputs": [name("map")] });
        blocks[name("air")] =
            json!({ "type": "channel", "inputs": [name("ofdm")], "delay_ns": delay_ns, "gain_db": gain_db });
        let cell = merged(&json!({ "id": id, "n_prb": 15 }), keys.clone());
        flowgraph = merged(&flowgraph, json!({ "cells": { name("c"): cell }, "blocks": blocks }));
    }
    flowgraph
}

#[track_caller]
fn assert_cell(result: &Arrivals, id: usize, signal: TimingSignal, rstd_ns: f64, tolerance: f64) {
    let cell = result.cells.iter().find(|cell| cell.id == id);
    let figures: Vec<_> = result.cells.iter().map(|cell| (cell.id, cell.signal, cell.rstd_ns, cell.sigma_ns)).collect();
    let is_right = cell.is_some_and(|cell| cell.signal == signal && (cell.rstd_ns - rstd_ns).abs() < tolerance);
    assert!(is_right, "expected cell {id} at {rstd_ns} ns in {figures:?}, {:?}", result.warnings);
}

#[test]
fn shipped_recording_gives_the_differences_the_clock_the_position_and_a_picture() {
    let folder = Folder::with_shipped("three_sites");
    folder.run("run a.toml --subframes 60").success();
    let got =
        folder.run("arrivals three_sites.sigmf-meta --flowgraph a.toml --skip 12345 --json -o x.svg").success().json();
    assert_eq!(
        (&got["reference"], &got["cells"][2]["id"], &got["cells"][2]["signal"]),
        (&json!(301), &json!(130), &json!("crs"))
    );
    assert_near(&got, "ppm", 25.0, 0.2, "clock");
    for (cell, (rstd_ns, gain_db)) in [(0.0, 0.0), (2001.4, -3.0), (4002.8, -6.0)].into_iter().enumerate() {
        assert_near(&got["cells"][cell], "rstd_ns", rstd_ns, 10.0, cell);
        assert_near(&got["cells"][cell], "rsrp_dbfs", -15.0 - 10.0 * 300f64.log10() + gain_db, 0.7, cell);
    }
    ["x", "y"].iter().for_each(|axis| assert_near(&got["position"], axis, 0.0, 4.0, axis));
    assert!(String::from_utf8(folder.read("x.svg")).unwrap().contains("cell 130"));

    let other = folder.run("arrivals three_sites.sigmf-meta --reference 17 --samples 153600").success();
    assert!(
        other.text().starts_with("Time differences to cell 17") && !other.text().contains("Position"),
        "{}",
        other.text()
    );
    folder.run("arrivals three_sites.sigmf-meta --reference 5 --samples 153600").ends(1, "choose 301, 17 or 130");
    folder.run("arrivals three_sites.sigmf-meta -o three_sites.sigmf-data").ends(2, "three_sites.sigmf-data");
}

#[test]
fn unaligned_cells_of_any_kind_are_timed_at_any_rate_and_mirrored() {
    let tdd = json!({ "duplex": "tdd", "tdd_config": 1, "cp": "extended", "subframe_offset": 3 });
    let cells = [(40, 0.0, 0.0, json!({ "mbsfn_subframes": [1, 2] })), (44, 700_123.0, -2.0, tdd)];
    let resampler = json!({ "blocks": { "out": { "type": "resampler", "inputs": ["radio"], "sample_rate": 4e6 } } });
    let flowgraph = merged(&scene(60, &cells, None, json!({ "clock_ppm": -70, "cfo_hz": 91_000 })), resampler);
    let mirrored: Vec<Complex32> = samples(&flowgraph, "out")[0].iter().map(|sample| sample.conj() + 1.0).collect();
    let result = arrivals(&mirrored[777..], 4e6, &ArrivalsOptions::default().reference(40)).unwrap();
    assert_cell(&result, 44, TimingSignal::Crs, -299_877.0, 12.0);
    assert!((result.ppm.unwrap() + 70.0).abs() < 0.3 && result.warnings.iter().any(|text| text.contains("mirrored")));
}

#[test]
fn width_comes_from_the_crs_without_a_mib_and_the_first_path_counts() {
    let flowgraph = scene(60, &[(1, 0.0, 0.0, json!({})), (7, 5000.0, -8.0, json!({}))], None, json!({}));
    let echo = json!({ "blocks": {
        "map1": { "inputs": ["crs1", "sync1"] },
        "echo": { "type": "channel", "inputs": ["ofdm7"], "delay_ns": 6500, "gain_db": -3 },
        "sum": { "inputs": ["air1", "air7", "echo"] },
    }});
    let result =
        arrivals(&samples(&merged(&flowgraph, echo), "radio")[0], 3.84e6, &ArrivalsOptions::default()).unwrap();
    assert_cell(&result, 7, TimingSignal::Crs, 5000.0, 20.0);
    assert!((result.cells[0].rsrp_dbfs + 15.0 + 10.0 * 180f64.log10()).abs() < 0.5, "{}", result.cells[0].rsrp_dbfs);
}

#[test]
fn prs_reaches_a_cell_far_under_one_on_its_comb_and_one_that_is_muted_apart() {
    let cells = [(1, 0.0, 0.0, json!({})), (7, 33_333.0, -30.0, json!({})), (2, -2500.0, -20.0, json!({}))];
    let flowgraph = scene(
        90,
        &cells,
        Some(json!({ "config_index": 2417, "duration": 2 })),
        json!({ "clock_ppm": 25, "cfo_hz": 40e3 }),
    );
    let muting = json!({ "prs1": { "muting": "10" }, "prs7": { "muting": "10" }, "prs2": { "muting": "01" } });
    let flowgraph = merged(&flowgraph, json!({ "blocks": muting }));
    let options = ArrivalsOptions::default().flowgraph(&load(&flowgraph).unwrap());
    let result = arrivals(&samples(&flowgraph, "radio")[0][5000..], 3.84e6, &options).unwrap();
    assert_cell(&result, 7, TimingSignal::Prs, 33_333.0, 25.0);
    assert_cell(&result, 2, TimingSignal::Prs, -2500.0, 10.0);

    // A flowgraph that is wrong about the PRS is named, and the CRS serves.
    let wrong = merged(&flowgraph, json!({ "blocks": { "prs1": { "prs_id": 100 } } }));
    let options = ArrivalsOptions::default().flowgraph(&load(&wrong).unwrap());
    let result = arrivals(&samples(&flowgraph, "radio")[0], 3.84e6, &options).unwrap();
    assert_cell(&result, 1, TimingSignal::Crs, 0.0, 1e-9);
    assert!(
        result.warnings.iter().any(|text| text.contains("the PRS of cell 1 was not found")),
        "{:?}",
        result.warnings
    );
}

#[test]
fn flowgraph_finds_cells_that_send_no_pss() {
    let folder = Folder::with_shipped("positioning");
    let sink = "--set blocks.out.type=file_sink --set blocks.out.inputs=[\"noise\"] --set blocks.out.path=x.sigmf-meta";
    folder.run(&format!("run a.toml {sink}")).success();
    let got = folder.run("arrivals x.sigmf-meta --flowgraph a.toml --skip 1000 --json").success().json();
    assert_near(&got["cells"][2], "rstd_ns", 4002.8, 8.0, "no PSS");
    assert_near(&got["position"], "x", 0.0, 3.0, "no PSS");
}

#[test]
fn recording_without_a_cell_fails_and_says_so() {
    let folder = Folder::new();
    folder.write("x.cf32", [0; 80_000]);
    folder.run("arrivals x.cf32 --rate 1.92e6").ends(1, "found no cell to time");
    folder.run("arrivals x.cf32").ends(2, "`--rate`");
    assert!(arrivals(&[f32::NAN.into(); 100], 1.92e6, &ArrivalsOptions::default()).is_err());
    assert_eq!(arrivals(&[], 1.92e6, &ArrivalsOptions::default()).unwrap(), Arrivals::default());
}

#[test]
#[ignore = "needs LTEFLOW_CAPTURES"]
fn captures_agree_with_themselves_as_well_as_sigma_says() {
    let folder = std::path::PathBuf::from(std::env::var("LTEFLOW_CAPTURES").unwrap());
    for (name, format, rate) in [
        ("hackrf_1815MHz_19.2Msps.ci8", SampleFormat::Ci8, 19.2e6),
        ("two_cells_739MHz_1.92Msps.cf32", SampleFormat::Cf32, 1.92e6),
    ] {
        let (file, half) =
            (lteflow::blocks::FileSourceSettings::default().path(folder.join(name)), (0.04 * rate) as u64);
        let [first, second] = [0, half].map(|skip| {
            let file = file.clone().format(format).sample_rate(rate).skip(skip);
            lteflow::analysis::arrivals_file(&file, &ArrivalsOptions::default().samples(half)).unwrap()
        });
        assert!(first.reference == second.reference && first.cells.len() >= 2, "{name}");
        for cell in &first.cells {
            let Some(other) = second.cells.iter().find(|other| other.id == cell.id) else { continue };
            assert_cell(&first, cell.id, TimingSignal::Crs, other.rstd_ns, 3.0 * cell.sigma_ns.hypot(other.sigma_ns));
        }
    }
}
