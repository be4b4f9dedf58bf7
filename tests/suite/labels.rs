//! What a data set is labelled with: the annotations of data, and the SNR that `awgn` reports.

use std::collections::BTreeSet;

use lteflow::graph::Loader;
use serde_json::{Value, json};

use crate::support::*;

#[test]
fn data_is_annotated_where_the_grid_has_it() {
    for name in ["loaded_cell", "tdd_cell", "beam", "mbsfn", "two_ues", "sub_prb"] {
        let folder = Folder::with_shipped(name);
        folder.run("run a.toml --subframes 12 --set blocks.out.path=x.sigmf-meta").success();
        let metadata = folder.json("x.sigmf-meta");
        let per_subframe = metadata["global"]["core:sample_rate"].as_f64().unwrap() / 1e3;
        let (mut annotated, mut sent) = (BTreeSet::new(), BTreeSet::new());
        let (mut annotated_band, mut sent_band) = ([f64::MAX, f64::MIN], [f64::MAX, f64::MIN]);
        let widen = |band: &mut [f64; 2], [lower, upper]: [f64; 2]| *band = [band[0].min(lower), band[1].max(upper)];
        for data in metadata["annotations"].as_array().unwrap() {
            let Some(modulation) = data["core:label"].as_str().unwrap().strip_prefix("Data ") else { continue };
            assert_eq!(data["lteflow:modulation"], modulation.to_lowercase());
            let [start, count, lower, upper] = ["sample_start", "sample_count", "freq_lower_edge", "freq_upper_edge"]
                .map(|key| data[format!("core:{key}")].as_f64().unwrap());
            annotated.extend((start / per_subframe) as u64..((start + count) / per_subframe).ceil() as u64);
            widen(&mut annotated_band, [lower, upper]);
        }
        let graph = Loader::default().set("subframes", 12).load(folder.path("a.toml")).unwrap();
        let text = String::from_utf8(folder.read("a.toml")).unwrap();
        let blocks = text.parse::<toml_edit::DocumentMut>().unwrap()["blocks"].clone();
        let mappers =
            blocks.as_table().unwrap().iter().filter(|(_, block)| block["type"].as_str() == Some("re_mapper"));
        for (mapper, _) in mappers {
            for (grid, subframe) in try_grids(&graph, Some(mapper)).unwrap().iter().zip(0..) {
                for element in grid.elements().filter(|element| grid.owners()[element.owner].label == "Data") {
                    let k = element.k as f64 - grid.subcarriers() as f64 / 2.0;
                    let is_uplink = grid.format().link() == lteflow::Link::Uplink;
                    let centre = if is_uplink { k + 0.5 } else { k + f64::from(k >= 0.0) };
                    widen(&mut sent_band, [15e3 * (centre - 0.5), 15e3 * (centre + 0.5)]);
                    sent.insert(subframe);
                }
            }
        }
        assert!(!sent.is_empty(), "{name}");
        assert_eq!((annotated, annotated_band), (sent, sent_band), "{name}");
    }
}

#[test]
fn filler_is_annotated_only_where_a_pdsch_leaves_room() {
    let folder = Folder::with(&json!({ "subframes": 4, "cell": { "n_prb": 15, "cfi": 2 }, "blocks": {
        "crs": { "type": "crs_source" },
        "ue": { "type": "pdsch_source", "mcs": 12, "subframes": [2] },
        "qam": { "type": "qam_source", "modulation": "256qam" },
        "mapper": { "type": "re_mapper", "inputs": ["crs", "ue"], "data": [{ "input": "qam" }] },
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "out": { "type": "file_sink", "inputs": ["ofdm"], "path": "x.sigmf-meta" },
    }}));
    folder.run("run a.toml").success();
    let fields = |one: &Value| {
        json!([one["core:label"], one.get("lteflow:modulation")?, one["core:sample_start"], one["core:sample_count"]])
            .into()
    };
    let labelled: Vec<Value> =
        folder.json("x.sigmf-meta")["annotations"].as_array().unwrap().iter().filter_map(fields).collect();
    let control = 20 + 18 + 2 * 256;
    let expected = json!([
        ["Data 256QAM", "256qam", control, 2 * 3840 - control],
        ["PDSCH (ue)", "16qam", 2 * 3840 + control, 3840 - control],
        ["Data 256QAM", "256qam", 3 * 3840 + control, 3840 - control],
    ]);
    assert_eq!(json!(labelled), expected);
}

#[test]
fn awgn_reports_the_snr_in_an_element_and_over_the_band() {
    let noise = json!({
        "noise": { "type": "awgn", "inputs": ["ofdm"], "snr_db": 7 },
        "out": { "type": "null_sink", "inputs": ["noise"] },
    });
    let flowgraph = loaded_cell(json!({}), 40, json!({}), noise);
    let report = &load(&flowgraph).unwrap().run_to_end().unwrap().reports["noise"][0];
    let [clean, noisy] = ["ofdm", "noise"].map(|block| samples(&flowgraph, block).remove(0));
    let signal: f64 = clean.iter().map(|sample| f64::from(sample.norm_sqr())).sum();
    let added: f64 = clean.iter().zip(&noisy).map(|(clean, noisy)| f64::from((noisy - clean).norm_sqr())).sum();
    let level = |energy: f64| 10.0 * (energy / clean.len() as f64).log10();
    for (key, expected, tolerance) in [
        ("snr_db", 7.0, 0.0),
        ("signal_dbfs", level(signal), 1e-3),
        ("noise_dbfs", level(added), 0.05),
        ("band_snr_db", level(signal) - level(added), 0.05),
    ] {
        assert!((report[key].as_f64().unwrap() - expected).abs() <= tolerance, "{key}: {report}, not {expected}");
    }
}
