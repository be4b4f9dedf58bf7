//! `lteflow analyze`.

mod iq;
mod receivers;

use lteflow::analysis::{Analysis, SignalAnalysis, analyze};
use lteflow::{Complex32, Graph};
use serde_json::{Value, json};

use crate::support::*;

const RATE: f64 = 3.84e6;

/// A loaded cell with most signals, then a `channel` and `awgn` that do nothing, with changes.
fn downlink(changes: Value) -> Value {
    let more = json!({
        "pbch": { "type": "pbch_source" },
        "pcfich": { "type": "pcfich_source" },
        "prs": { "type": "prs_source", "config_index": 2, "duration": 4 },
        "mapper": { "inputs": ["crs", "sync", "pbch", "pcfich", "prs"] },
        "air": { "type": "channel", "inputs": ["ofdm"] },
        "noise": { "type": "awgn", "inputs": ["air"], "snr_db": 300 },
    });
    merged(&loaded_cell(json!({ "id": 301, "n_prb": 15 }), 40, json!({}), more), changes)
}

/// The same with one signal `only` and no data.
fn sparse(signal: Value, changes: Value) -> Value {
    let is_uplink = signal["type"].as_str().is_some_and(|kind| kind.ends_with("generator") || kind.starts_with("srs"));
    let modulator = if is_uplink { "scfdma_modulator" } else { "ofdm_modulator" };
    let blocks = json!({ "only": signal, "mapper": { "inputs": ["only"], "data": [] }, "ofdm": { "type": modulator } });
    merged(&downlink(json!({ "blocks": blocks })), changes)
}

fn recording(flowgraph: &Value) -> Vec<Complex32> {
    samples(flowgraph, "noise").remove(0)
}

fn analysis(flowgraph: &Value, samples: &[Complex32]) -> Analysis {
    analyze(&load(flowgraph).unwrap(), &[samples], RATE).unwrap()
}

fn all(analysis: &Analysis) -> impl Iterator<Item = &SignalAnalysis> {
    analysis.signals.iter().chain(&analysis.data)
}

fn missing(analysis: &Analysis) -> Vec<&str> {
    all(analysis).filter(|signal| !signal.found).map(|signal| signal.name.as_str()).collect()
}

#[track_caller]
fn assert_evm_below(analysis: &Analysis, most: f64) {
    assert!(all(analysis).all(|signal| signal.evm_percent.is_some_and(|evm| evm < most)), "{analysis:#?}");
}

#[track_caller]
fn assert_place(analysis: &Analysis, start: i64, cfo_hz: f64) {
    assert!(analysis.start == Some(start) && (analysis.cfo_hz.unwrap() - cfo_hz).abs() < 20.0, "{analysis:#?}");
}

#[test]
fn every_shipped_flowgraph_is_found_in_its_own_output() {
    let mut count = 0;
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/flowgraphs")).unwrap() {
        let (path, folder) = (entry.unwrap().path(), Folder::new());
        let text = std::fs::read_to_string(&path).unwrap();
        let Some(modulator) = ["ofdm", "scfdma"].into_iter().find(|name| text.contains(&format!("[blocks.{name}]")))
        else {
            continue;
        };
        let sink = text.find("[blocks.out]").unwrap_or(text.len());
        let out = format!("[blocks.out]\ntype = 'file_sink'\ninputs = ['{modulator}']\npath = 'a.sigmf-meta'");
        folder.write("a.toml", format!("{}\n{out}", &text[..sink]));
        if text[..sink].contains("_sink") {
            continue;
        }
        folder.run("run a.toml --subframes 12").success();
        let result = folder.run("analyze a.sigmf-meta a.sigmf-data --json").success().json();
        assert_eq!((&result["start"], &result["cfo_hz"]), (&json!(0), &json!(0.0)), "{path:?}");
        for (name, signal) in ["signals", "data"].iter().flat_map(|kind| result[kind].as_object().unwrap()) {
            // A PRACH is added behind the modulator, and a wake-up signal may come later.
            assert!(
                ["PRACH", "NWUS", "MWUS"].contains(&signal["label"].as_str().unwrap()) && signal["found"] == false
                    || signal["evm_percent"].as_f64().is_some_and(|evm| evm < 0.01),
                "{name} of {path:?}: {signal}"
            );
        }
        count += 1;
    }
    assert!(count >= 12);
}

#[test]
fn evm_follows_the_noise_and_power_the_gain() {
    for snr_db in [0.0, 15.0, 45.0] {
        let changes =
            json!({ "prs": { "power_db": 3 }, "air": { "gain_db": -6 }, "noise": { "snr_db": snr_db + 6.0 } });
        let result = analysis(&downlink(json!({})), &recording(&downlink(json!({ "blocks": changes }))));
        for signal in all(&result) {
            let boost = if signal.name == "prs" { 3.0 } else { 0.0 };
            let measured = -20.0 * (signal.evm_percent.unwrap() / 100.0).log10();
            // PCFICH has only 640 elements.
            let tolerance = if signal.name == "pcfich" { 1.0 } else { 0.5 };
            assert!((measured - snr_db - boost).abs() < tolerance, "at {snr_db} dB: {signal:?}");
            assert!((signal.power_db.unwrap() + 6.0 - boost).abs() < tolerance, "at {snr_db} dB: {signal:?}");
        }
    }
}

#[test]
fn recording_may_start_earlier_or_later_and_lie_off_centre() {
    for (start, cfo_hz) in [(51_234, 2000.0), (-5_000, -2000.0), (7, 31_000.0)] {
        let mut samples = recording(&downlink(json!({ "blocks": { "air": { "cfo_hz": cfo_hz } } })));
        samples.splice(..(-start).max(0) as usize, vec![Complex32::ZERO; start.max(0) as usize]);
        let result = analysis(&downlink(json!({})), &samples);
        assert_place(&result, start, cfo_hz);
        assert_evm_below(&result, 0.01);
    }
}

#[test]
fn endless_flowgraph_is_placed_by_its_frame_number() {
    let flowgraph = |changes| merged(&downlink(json!({ "blocks": { "mapper": { "data": [] } } })), changes);
    let result =
        analysis(&flowgraph(json!({ "subframes": null })), &recording(&flowgraph(json!({ "start_sfn": 656 }))));
    assert_place(&result, -656 * 38_400, 0.0);
    assert_evm_below(&result, 0.01);
}

#[test]
fn sparse_signal_is_found_alone() {
    let signals = [
        json!({ "type": "prs_source", "config_index": 17 }),
        json!({ "type": "sync_source" }),
        json!({ "type": "csi_rs_source" }),
        json!({ "type": "dmrs_generator", "prb_count": 1 }),
        json!({ "type": "sub_prb_dmrs_generator" }),
    ];
    for signal in signals {
        for (snr_db, most) in [(300, 0.01), (20, 12.0)] {
            let air =
                json!({ "air": { "cfo_hz": 1777, "delay_ns": 1234.0 / RATE * 1e9 }, "noise": { "snr_db": snr_db } });
            let result = analysis(
                &sparse(signal.clone(), json!({})),
                &recording(&sparse(signal.clone(), json!({ "blocks": air }))),
            );
            assert!(result.start.is_some_and(|start| start.abs_diff(1234) <= 2), "{signal} at {snr_db} dB: {result:?}");
            assert!((result.cfo_hz.unwrap() - 1777.0).abs() < 30.0, "{signal} at {snr_db} dB: {result:?}");
            assert_evm_below(&result, most);
        }
    }
}

#[test]
fn missing_or_different_signal_is_not_found() {
    let everything = ["crs", "sync", "pbch", "pcfich", "prs", "qam"];
    let cases: [(Value, &[&str]); 5] = [
        (json!({ "blocks": { "prs": { "power_db": -150 } } }), &["prs"]),
        (json!({ "blocks": { "crs": { "power_db": -150 }, "qam": { "seed": 2 } } }), &["crs", "qam"]),
        (json!({ "start_sfn": 400 }), &["pbch"]),
        // This cell has the same PSS and the same data, and its CRS lies on the same subcarriers.
        (json!({ "cell": { "id": 307 } }), &everything),
        (json!({ "blocks": { "air": { "gain_db": -300 }, "noise": { "snr_db": 0 } } }), &everything),
    ];
    for (changes, expected) in cases {
        let result = analysis(&downlink(json!({})), &recording(&downlink(changes.clone())));
        assert_eq!(missing(&result), expected, "{changes}");
        assert_eq!(result.start, (expected != everything).then_some(0), "{changes}");
        assert!(all(&result).all(|signal| signal.evm_percent.is_none_or(|evm| evm < 0.01)), "{changes}: {result:#?}");
    }
}

#[test]
fn fading_is_corrected() {
    let changes = json!({ "air": { "profile": "eva", "doppler_hz": 70, "cfo_hz": -900 }, "noise": { "snr_db": 25 } });
    let result = analysis(&downlink(json!({})), &recording(&downlink(json!({ "blocks": changes }))));
    for signal in all(&result) {
        let noise_db = signal.power_db.unwrap() + 20.0 * (signal.evm_percent.unwrap() / 100.0).log10();
        assert!((noise_db + 25.0).abs() < 1.0, "{signal:?}");
    }
}

#[test]
fn other_rates_filters_clock_errors_and_dc_offsets_are_tolerated() {
    let graph = load(&downlink(json!({}))).unwrap();
    let filtered =
        downlink(json!({ "blocks": merged(&filter_and_resampler(5e6), json!({ "ofdm": { "window": 6 } })) }));
    let samples: Vec<_> = samples(&filtered, "resampler")[0].iter().map(|sample| sample + 0.05).collect();
    for rate in [5e6, 5.000_25e6] {
        let result = analyze(&graph, &[&samples], rate).unwrap();
        assert_place(&result, 0, 0.0);
        assert_evm_below(&result, 1.0);
    }
}

#[test]
fn each_cell_is_measured_without_the_others() {
    let mut text = "subframes = 10\n[cells]\na.id = 10\nb.id = 13\nc.id = 16\n[blocks]\n".to_owned();
    for (cell, gain_db) in [("a", 0), ("b", -6), ("c", -12)] {
        text += &format!(
            "crs_{cell} = {{ type = 'crs_source', cell = '{cell}' }}
             sync_{cell} = {{ type = 'sync_source', cell = '{cell}' }}
             mapper_{cell} = {{ type = 're_mapper', inputs = ['crs_{cell}', 'sync_{cell}'] }}
             ofdm_{cell} = {{ type = 'ofdm_modulator', inputs = ['mapper_{cell}'] }}
             {cell} = {{ type = 'channel', inputs = ['ofdm_{cell}'], gain_db = {gain_db} }}\n"
        );
    }
    let folder = Folder::new();
    text += "sum = { type = 'add', inputs = ['a', 'b', 'c'] }\nout = { type = 'file_sink', inputs = ['sum'], path = 'a.cf32' }";
    folder.write("a.toml", &text);
    let measured = |changes: &str| {
        folder.run(&format!("run a.toml {changes}")).success();
        analyze(&Graph::parse(&text).unwrap(), &[&read_cf32(folder.path("a.cf32"))], 1.92e6).unwrap()
    };
    let result = measured("");
    assert_evm_below(&result, 0.01);
    assert_eq!(
        all(&result).map(|signal| signal.power_db.unwrap()).collect::<Vec<_>>(),
        [0.0, 0.0, -6.0, -6.0, -12.0, -12.0]
    );
    assert_eq!(missing(&measured("--set blocks.b.gain_db=-300 --set blocks.c.delay_ns=40000")), ["crs_b", "sync_b"]);
}

#[test]
fn loaded_cells_that_send_the_same_data_are_told_apart() {
    let mut blocks = json!({
        "sum": { "type": "add", "inputs": ["air0", "air1", "air2", "air3"] },
        "noise": { "type": "awgn", "inputs": ["sum"], "snr_db": 300 },
    });
    let mut cells = json!({});
    for n in 0..4 {
        let [cell, crs, qam, mapper, ofdm, air] =
            ["c", "crs", "qam", "mapper", "ofdm", "air"].map(|name| format!("{name}{n}"));
        cells[&cell] = json!({ "id": n, "n_prb": 15 });
        blocks[&crs] = json!({ "type": "crs_source", "cell": cell });
        blocks[&qam] = json!({ "type": "qam_source", "modulation": "64qam" });
        blocks[&mapper] = json!({ "type": "re_mapper", "inputs": [crs], "data": [{ "input": qam }] });
        blocks[&ofdm] = json!({ "type": "ofdm_modulator", "inputs": [mapper] });
        blocks[&air] = json!({ "type": "channel", "inputs": [ofdm], "gain_db": -n });
    }
    let flowgraph = json!({ "subframes": 10, "cells": cells, "blocks": blocks });
    let result = analysis(&flowgraph, &recording(&flowgraph));
    assert_evm_below(&result, 0.01);
    assert_eq!(result.data.iter().map(|data| data.power_db.unwrap()).collect::<Vec<_>>(), [0.0, -1.0, -2.0, -3.0]);
}

#[test]
fn command_prints_a_table_and_fails_if_nothing_is_found() {
    let folder = Folder::with_shipped("prs");
    folder.run("run a.toml --subframes 5 --set blocks.prs.config_index=9 --set blocks.out.path=a.cf32").success();
    let outcome = folder.shell("cat a.cf32 | lteflow analyze a.toml - --format cf32 --rate 15.36e6").success();
    let lines: Vec<String> =
        outcome.text().lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    assert_eq!(lines[0], "Starts at sample 0, with a carrier offset of +0.0 Hz");
    assert_eq!([&lines[4], &lines[6]], ["crs CRS +0.00 dB 0.0000 %", "prs PRS not found"]);

    folder.run("analyze a.toml a.cf32 --rate 15.36e6 --set subframes=").success();
    folder.write("zero.cf32", vec![0; 80_000]);
    let outcome = folder.run("analyze a.toml zero.cf32 --rate 1.92e6 --json");
    assert_eq!((&outcome.json()["start"], &outcome.json()["signals"]["crs"]["found"]), (&Value::Null, &json!(false)));
    outcome.ends(1, "found none of the flowgraph's signals in `zero.cf32`");
    folder.run("analyze a.toml a.cf32").ends(2, "`--rate` is needed");
    folder.run("analyze - - --rate 1.92e6").ends(2, "cannot both come from standard input");
    folder.write("b.toml", "[blocks.qam]\ntype = 'qam_source'");
    folder.run("analyze b.toml a.cf32 --rate 1.92e6").ends(2, "nothing to look for");
}

mod captures {
    use super::*;

    #[test]
    #[ignore = "needs LTEFLOW_CAPTURES"]
    fn signals_of_a_real_base_station_are_found_and_no_others() {
        let signals = json!({
            "crs": { "type": "crs_source" },
            "sync": { "type": "sync_source" },
            "pbch": { "type": "pbch_source" },
            "pcfich": { "type": "pcfich_source", "cfi": 3 },
            "csi": { "type": "csi_rs_source", "subframe_config": 1 },
        });
        let graph =
            load(&json!({ "start_sfn": 656, "cell": { "id": 1 }, "blocks": mapped(signals, json!({})) })).unwrap();
        let result = analyze(&graph, &[&read_cf32(crate::captures::path("enb_6prb_1.92Msps.cf32"))], 1.92e6).unwrap();
        assert_eq!((result.start, missing(&result)), (Some(0), vec!["csi"]));
        assert!(all(&result).all(|signal| signal.evm_percent.is_none_or(|evm| evm < 10.0)), "{result:#?}");
    }
}
