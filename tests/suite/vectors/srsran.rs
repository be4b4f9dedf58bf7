//! Against srsRAN 4G.

use lteflow::Gold;
use serde_json::{Value, json};

use super::{cases, listed, path, time};
use crate::support::*;

fn cell(params: &Value) -> Value {
    let tdd_config = params["ul_dl_config"].as_u64().or((params["duplex"] == "tdd").then_some(5));
    json!({
        "id": params["cell_id"], "n_prb": params["n_prb"], "cp": params["cp"], "duplex": params["duplex"],
        "crs_ports": params["crs_ports"], "tdd_config": tdd_config, "special_subframe": params["special_subframe_config"],
    })
}

/// Our keys, each from srsRAN's name for it.
fn keys(params: &Value, names: &[(&str, &str)]) -> Value {
    names.iter().map(|&(ours, theirs)| (ours, params[theirs].clone())).collect()
}

const HOPPING: [(&str, &str); 3] =
    [("group_hopping", "group_hopping"), ("sequence_hopping", "sequence_hopping"), ("delta_ss", "delta_ss")];

fn dmrs(params: &Value) -> Value {
    let own = [
        ("prb_count", "alloc_n_prb"),
        ("prb_start", "alloc_start_prb"),
        ("prb_start_slot1", "alloc_start_prb_slot1"),
        ("cyclic_shift", "cyclic_shift"),
        ("dci_cyclic_shift", "dci_cyclic_shift"),
    ];
    keys(params, &[&own[..], &HOPPING].concat())
}

fn srs(params: &Value) -> Value {
    let own = [
        ("bandwidth_config", "c_srs"),
        ("bandwidth", "b_srs"),
        ("hopping_bandwidth", "b_hop"),
        ("freq_position", "n_rrc"),
        ("comb", "k_tc"),
        ("cyclic_shift", "srs_cyclic_shift"),
        ("config_index", "srs_config_index"),
    ];
    keys(params, &[&own[..], &HOPPING].concat())
}

fn pbch(params: &Value) -> Value {
    keys(params, &[("phich_duration", "phich_duration"), ("phich_ng", "phich_ng")])
}

fn pcfich(params: &Value) -> Value {
    keys(params, &[("cfi", "cfi")])
}

fn none(_: &Value) -> Value {
    json!({})
}

fn tolerance(case: &Value) -> f32 {
    case["tol"].as_f64().unwrap() as f32
}

/// For each case of a file: its name, our elements, srsRAN's, and the case.
fn compared(file: &str, kind: &str, keys: fn(&Value) -> Value) -> Vec<(String, Places, Places, Value)> {
    let first_port = if matches!(kind, "dmrs_generator" | "srs_source") { 10 } else { 0 };
    let compare = |(name, case): (String, Value)| {
        let params = &case["params"];
        (name, sent(kind, &cell(params), &keys(params), time(params)), listed(&case, first_port), case)
    };
    cases(&format!("srsran/{file}")).into_iter().map(compare).collect()
}

macro_rules! match_srsran {
    ($($test:ident: $file:literal, $kind:literal, $keys:expr;)*) => {$(
        #[test]
        fn $test() {
            for (name, ours, theirs, case) in compared($file, $kind, $keys) {
                assert_places(&ours, &theirs, tolerance(&case), name);
            }
        }
    )*};
}

match_srsran! {
    crs_matches: "crs", "crs_source", none;
    pss_and_sss_match: "pss_sss", "sync_source", none;
    pbch_matches: "pbch", "pbch_source", pbch;
    pcfich_matches: "pcfich", "pcfich_source", pcfich;
    dmrs_matches: "pusch_dmrs", "dmrs_generator", dmrs;
    srs_matches: "srs", "srs_source", srs;
}

#[test]
fn its_deviations_from_the_standard_are_not_reproduced() {
    let crs = compared("deviations/crs_dwpts_extended_cp", "crs_source", none);
    let dmrs = compared("deviations/pusch_dmrs_both_hoppings", "dmrs_generator", dmrs);
    let srs = compared("deviations/srs_first_slot_sequence", "srs_source", srs);
    for (name, ours, theirs, _) in crs.into_iter().chain(dmrs).chain(srs) {
        assert!(!ours.is_empty() && difference(&ours, &theirs, 0.1).is_some(), "{name}");
    }
}

#[test]
fn mbsfn_rs_matches() {
    for (name, case) in cases("srsran/mbsfn_rs") {
        let params = &case["params"];
        let cell = merged(&cell(params), json!({ "mbsfn_subframes": [params["subframe"]] }));
        let ours = sent("mbsfn_rs_source", &cell, &keys(params, &[("area_id", "mbsfn_area_id")]), time(params));
        assert_places(&ours, &listed(&case, 0), tolerance(&case), name);
    }
}

#[test]
fn gold_sequence_matches() {
    for (name, case) in cases("srsran/gold") {
        let [c_init, offset, length] =
            ["c_init", "offset", "length"].map(|key| case["params"][key].as_u64().unwrap() as usize);
        let ours: String =
            Gold::new(c_init as u32).bits().skip(offset).take(length).map(|bit| if bit { '1' } else { '0' }).collect();
        assert_eq!(ours, case["bits"], "{name}");
    }
}

#[test]
fn sss_sequences_match() {
    for (name, case) in cases("srsran/sss_sequence") {
        for t in [0, 5] {
            let elements = sent("sync_source", &cell(&case["params"]), &json!({}), t);
            let ours: String =
                elements.range((0, 5, 0)..(0, 6, 0)).map(|(_, value)| if value.re > 0.0 { '+' } else { '-' }).collect();
            assert_eq!(ours, case[format!("subframe{t}")], "{name}");
        }
    }
}

#[test]
fn data_takes_the_elements_of_a_pdsch_in_order() {
    let folder = Folder::new();
    let source = json!({ "count": counting_source(&folder) });
    for (name, case) in cases("srsran/pdsch_re") {
        let params = &case["params"];
        let blocks = mapped(
            source.clone(),
            json!({ "cfi": params["cfi"], "data": [{ "input": "count", "prbs": params["prbs"] }] }),
        );
        // With transmit diversity, ports 0 and 1 of four or port 0 of two have the symbols as they come, over √2.
        let (plain_ports, gain) = match params["crs_ports"].as_u64().unwrap() {
            1 => (1, 1.0),
            ports => (ports as usize / 2, 2f32.sqrt()),
        };
        let elements = places(&grids(&subframe(&cell(params), blocks, time(params)))[0]).into_iter();
        let ours = elements
            .filter(|((port, ..), _)| *port < plain_ports)
            .map(|((_, l, k), value)| ((0, l, k), value * gain))
            .collect();
        assert_places(&ours, &listed(&case, 0), 0.01, name);
    }
}

/// The cell and the blocks that make a case's grid, and the modulator's keys for it.
fn content(params: &Value) -> (Value, Value, Value) {
    let qam = json!({ "type": "qam_source", "seed": params["c_init"] });
    let (from_qam, from_mapper) = (json!({ "inputs": ["qam"] }), json!({ "inputs": ["mapper"] }));
    let dmrs = block("dmrs_generator", &dmrs(params));
    match params["content"].as_str().unwrap() {
        "gold_qpsk" => (cell(params), json!({ "qam": qam }), from_qam),
        "gold_qpsk_mbsfn" => {
            let mbsfn = json!({ "mbsfn_subframes": [1], "subframe_offset": 1, "non_mbsfn_symbols": params["non_mbsfn_symbols"] });
            (merged(&cell(params), mbsfn), json!({ "qam": qam }), merged(&from_qam, json!({ "mixed_subframes": true })))
        }
        "cell" => {
            let signals = json!({
                "crs": { "type": "crs_source" }, "sync": { "type": "sync_source", "all_ports": true },
                "pbch": block("pbch_source", &pbch(params)), "pcfich": block("pcfich_source", &pcfich(params)),
            });
            (cell(params), mapped(signals, json!({ "antennas": params["crs_ports"] })), from_mapper)
        }
        "dmrs_srs" => (
            cell(params),
            mapped(json!({ "dmrs": dmrs, "srs": block("srs_source", &srs(params)) }), json!({})),
            from_mapper,
        ),
        "dmrs_data" => (
            cell(params),
            mapped(json!({ "dmrs": dmrs, "qam": qam }), json!({ "data": [{ "input": "qam", "with": "dmrs" }] })),
            from_mapper,
        ),
        other => panic!("unknown content {other}"),
    }
}

#[test]
fn time_samples_match() {
    for (file, kind) in [("srsran/ofdm_dl", "ofdm_modulator"), ("srsran/scfdma_ul", "scfdma_modulator")] {
        for (name, case) in cases(file) {
            let (cell, blocks, keys) = content(&case["params"]);
            let modulator =
                merged(&keys, json!({ "type": kind, "scale": case["scale"], "fft_size": case["fft_size"] }));
            let ours = samples(
                &subframe(&cell, merged(&blocks, json!({ "modulator": modulator })), time(&case["params"])),
                "modulator",
            );
            let files = case["files"].as_array().unwrap();
            assert_eq!(ours.len(), files.len(), "{name}");
            for (ours, file) in ours.iter().zip(files) {
                let theirs = read_cf32(path("srsran").join(file.as_str().unwrap()));
                assert_samples(&ours[..theirs.len()], &theirs, tolerance(&case), &name);
            }
        }
    }
}
