//! NB-IoT in `scan` and `analyze`.

use lteflow::Complex32;
use lteflow::analysis::{FoundNbCell, Scanner, analyze};
use serde_json::{Value, json};

use super::{anchor, cell};
use crate::support::*;

fn scanned(samples: &[Complex32], rate: f64, piece: usize) -> Vec<FoundNbCell> {
    // At the lowest rate no LTE cell has room for a carrier.
    let scanner = Scanner::new(rate).unwrap();
    let mut scanner = if rate > 1.92e6 { scanner } else { scanner.without_lte() };
    samples.chunks(piece).for_each(|piece| scanner.push(piece));
    scanner.finish_all().nbiot_cells
}

/// The samples behind a channel with these keys.
fn received(flowgraph: &Value, input: &str, air: Value) -> Vec<Complex32> {
    let air = merged(&air, json!({ "type": "channel", "inputs": [input] }));
    samples(&merged(flowgraph, json!({ "blocks": { "air": air } })), "air").remove(0)
}

/// The only cell must have these fields, its frame within 1 µs and its frequency within 30 Hz.
#[track_caller]
fn assert_found(found: &Value, rate: f64, expected: Value) {
    assert_eq!(found.as_array().unwrap().len(), 1, "{found} for {expected}");
    for (key, value) in expected.as_object().unwrap() {
        let is_within = |most: f64| (found[0][key].as_f64().unwrap() - value.as_f64().unwrap()).abs() <= most;
        let is_right = match key.as_str() {
            "frame_start" => is_within(rate / 1e6),
            "frequency_hz" => is_within(30.0),
            _ => found[0][key] == *value,
        };
        assert!(is_right, "{key} should be {value} in {found}");
    }
}

#[test]
fn any_20_ms_of_a_clean_carrier_give_every_field() {
    let mut rng = fastrand::Rng::with_seed(1);
    // The first starts cut through the NSSS, the NPSS and the NPBCH.
    for (index, skipped) in [18_400, 10_700, 1000, 19_200, 29_000, 37_500].into_iter().enumerate() {
        let (id, ports, sfn, hz) =
            (rng.usize(..504), 1 + index % 2, [1022, 62, 510][index % 3], rng.i32(-25_000..25_000));
        let npbch = json!({ "npbch": { "hyper_sfn": 7, "value_tag": 21, "access_barring": true, "phase_rotation": index < 4 } });
        let flowgraph = anchor(&cell("standalone", json!({ "id": id, "nrs_ports": ports, "sib1_nb": 9 })), 40, npbch);
        let samples = received(&merged(&flowgraph, json!({ "start_sfn": sfn })), "ofdm", json!({ "cfo_hz": hz }));
        let frames = usize::div_ceil(skipped, 19_200);
        let (sfn, hyper_sfn) = ((sfn + frames) % 1024, (7 + (sfn + frames) / 1024) % 4);
        let expected = json!({
            "id": id, "frequency_hz": hz, "frame_start": 19_200 * frames - skipped, "sfn": sfn, "nrs_ports": ports,
            "mode": "standalone", "phase_rotation": index < 4, "hyper_sfn": hyper_sfn, "sib1_nb": 9, "value_tag": 21,
            "access_barring": true, "mib": format!("{:04b}{hyper_sfn:02b}1001101011110000000000000000", sfn / 64),
        });
        assert_found(&json!(scanned(&samples[skipped..][..38_400], 1.92e6, 5000)), 1.92e6, expected);
    }
}

#[test]
fn anchors_are_found_beside_a_loaded_lte_cell_and_only_there() {
    let lte = json!({ "crs": { "type": "crs_source" }, "sync": { "type": "sync_source" }, "pbch": { "type": "pbch_source" }, "qam": { "type": "qam_source" } });
    let lte = mapped(lte, json!({ "data": [{ "input": "qam", "control": true }] }));
    let air = json!({ "cfo_hz": -41_000, "delay_ns": 1e6, "clock_ppm": 20 });
    for (own, mode, hz) in [
        (cell("inband", json!({ "crs_ports": 2 })), "inband_same_pci", 907_500.0),
        (cell("inband", json!({ "nbiot_id": 6, "nbiot_prb": 2 })), "inband_different_pci", -1_807_500.0),
        (cell("guardband", json!({ "nbiot_id": 6, "nbiot_offset_hz": -2_392_500 })), "guardband", -2_392_500.0),
    ] {
        let parts = json!({
            "lte_mapper": lte["mapper"], "mapper": { "inputs": ["nb_sync", "nrs", "npbch"], "data": null },
            "lte": { "type": "ofdm_modulator", "inputs": ["lte_mapper"] }, "sum": { "type": "add", "inputs": ["lte", "ofdm"] },
        });
        let flowgraph = merged(&anchor(&own, 25, json!({})), json!({ "start_sfn": 77, "blocks": merged(&lte, parts) }));
        let samples = received(&flowgraph, "sum", air.clone());
        let (id, hz) = (own["nbiot_id"].as_u64().unwrap_or(66), (hz - 41_000.0) / (1.0 + 20e-6));
        let expected = |hz: f64| json!({ "id": id, "mode": mode, "frequency_hz": hz, "frame_start": 7680, "sfn": 77 });
        assert_found(&json!(scanned(&samples, 7.68e6, 100_000)), 7.68e6, expected(hz));
        if mode == "guardband" {
            let mirrored: Vec<_> = samples.iter().map(Complex32::conj).collect();
            assert_found(&json!(scanned(&mirrored, 7.68e6, 100_000)), 7.68e6, expected(-hz));
            assert_eq!(scanned(&received(&flowgraph, "lte", air.clone()), 7.68e6, 100_000), []);
        }
    }
}

#[test]
fn the_command_takes_an_offset_and_fails_without_lte_unless_asked_for_nbiot() {
    let sink = json!({
        "resampler": { "type": "resampler", "inputs": ["ofdm"], "sample_rate": 7e6 },
        "out": { "type": "file_sink", "inputs": ["resampler"], "path": "a.sigmf-meta" },
    });
    let folder =
        Folder::with(&merged(&anchor(&cell("guardband", json!({})), 22, json!({})), json!({ "blocks": sink })));
    folder.run("run a.toml").success();
    folder.run("scan a.sigmf-meta --nbiot").ends(1, "`--nbiot-offset`");
    folder.run("scan a.sigmf-meta --nbiot-offset 4e6").ends(2, "outside the recorded band");
    let found = folder.run("scan a.sigmf-meta --nbiot-offset 2.4e6 --skip 100 --json").success().json();
    assert_eq!(found["cells"], json!([]));
    assert_found(&found["nbiot_cells"], 7e6, json!({ "frequency_hz": 2_392_500, "frame_start": 70_000, "sfn": 1 }));

    let folder = Folder::with_shipped("nbiot");
    folder.run("run a.toml --subframes 20").success();
    folder.run("scan nbiot.sigmf-meta").ends(1, "with `--nbiot`");
    assert!(folder.run("scan nbiot.sigmf-meta --nbiot").success().text().contains("standalone"));
}

#[test]
fn a_carrier_without_npbch_has_no_mib_and_beyond_the_searched_offsets_no_wrong_figure() {
    let mut flowgraph = anchor(&cell("standalone", json!({})), 30, json!({}));
    flowgraph["blocks"]["mapper"]["inputs"] = json!(["nb_sync"]);
    for hz in [-3000, 24_000, 33_000] {
        let found = json!(scanned(&received(&flowgraph, "ofdm", json!({ "cfo_hz": hz })), 1.92e6, 5000));
        if hz > 25_000 && found == json!([]) {
            continue;
        }
        assert_found(
            &found,
            1.92e6,
            json!({ "id": 66, "frequency_hz": hz, "frame_start": 0, "sfn": null, "mib": null }),
        );
    }
}

#[test]
fn two_cells_on_one_carrier_come_strongest_first_and_a_loop_has_its_first_frames_number() {
    let own = |id: usize, sfn: usize, air: Value| {
        received(
            &merged(&anchor(&cell("standalone", json!({ "id": id })), 20, json!({})), json!({ "start_sfn": sfn })),
            "ofdm",
            air,
        )
    };
    let (near, far) = (own(7, 102, json!({})), own(300, 20, json!({ "gain_db": -3, "delay_ns": 2.2e6 })));
    let sum: Vec<Complex32> = near.iter().zip(far).map(|(near, far)| near + far).collect();
    let found: Vec<_> = scanned(&sum.repeat(4), 1.92e6, 777).iter().map(|cell| (cell.id, cell.sfn)).collect();
    assert_eq!(found, [(7, Some(102)), (300, Some(20))]);
}

#[test]
fn analyze_measures_each_signal_in_every_mode() {
    let more = json!({
        "nprs": { "type": "nprs_source", "bitmap": "0110000000", "power_db": 3 },
        "nwus": { "type": "nwus_source", "paging_occasion": 49, "duration": 2, "power_db": -2 },
    });
    let guardband = cell("guardband", json!({ "nbiot_offset_hz": -2_402_500 }));
    for (own, rate) in
        [(cell("standalone", json!({})), 1.92e6), (guardband, 7.68e6), (cell("inband", json!({})), 7.68e6)]
    {
        let flowgraph = anchor(&own, 12, more.clone());
        let samples = received(&flowgraph, "ofdm", json!({ "cfo_hz": 4321, "delay_ns": 1e6 }));
        let analysis = analyze(&load(&flowgraph).unwrap(), &[&samples], rate).unwrap();
        assert_eq!((analysis.start, analysis.signals.len()), (Some(rate as i64 / 1000), 5), "{own}");
        for (signal, power_db) in analysis.signals.iter().zip([0.0, 0.0, 0.0, 3.0, -2.0]) {
            let is_right = signal.evm_percent.unwrap() < 0.1 && (signal.power_db.unwrap() - power_db).abs() < 0.02;
            assert!(is_right, "{own}: {signal:?}");
        }
    }
}
