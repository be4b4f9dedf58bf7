//! Against srsRAN 4G.

use lteflow::{Complex32, Gold};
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

/// srsRAN takes the lengths of DwPTS for the normal prefix, so it sends too many symbols.
#[test]
fn crs_ends_with_the_dwpts_of_the_extended_prefix() {
    // Table 4.2-1, in symbols of 2560 Ts.
    const DWPTS: [usize; 8] = [3, 8, 9, 10, 3, 8, 9, 5];
    for (name, ours, theirs, case) in compared("deviations/crs_dwpts_extended_cp", "crs_source", none) {
        let symbols = DWPTS[number(&case, "special_subframe_config")];
        let expected: Places = theirs.clone().into_iter().filter(|((_, l, _), _)| *l < symbols).collect();
        assert!(!expected.is_empty() && expected.len() < theirs.len(), "{name}");
        assert_places(&ours, &expected, 1e-5, name);
    }
}

fn number(case: &Value, key: &str) -> usize {
    case["params"][key].as_u64().unwrap() as usize
}

/// The sequence group u of 5.5.1.3 in slot `n_s`, with group hopping.
fn hopping_group(cell_id: usize, f_ss: usize, n_s: usize) -> usize {
    let bits = Gold::new(cell_id as u32 / 30).bits().skip(8 * n_s).take(8);
    (bits.enumerate().map(|(i, bit)| usize::from(bit) << i).sum::<usize>() + f_ss) % 30
}

/// srsRAN leaves sequence hopping on beside group hopping, where 5.5.1.4 has v = 0.
#[test]
fn group_hopping_turns_sequence_hopping_off() {
    // The base sequence of 5.5.1.1 for 6 PRBs, where N_ZC is 71.
    let base = |u: usize, v: bool, n: usize| {
        let q_bar = 71.0 * (u + 1) as f64 / 31.0;
        let q = (q_bar + 0.5).floor() + f64::from(v) * (-1f64).powi((2.0 * q_bar) as i32);
        let m = n % 71;
        Complex32::cis(-std::f32::consts::PI * (q as usize * m * (m + 1) % 142) as f32 / 71.0)
    };
    for (name, ours, theirs, case) in compared("deviations/pusch_dmrs_both_hoppings", "dmrs_generator", dmrs) {
        assert_eq!((number(&case, "alloc_n_prb"), number(&case, "alloc_start_prb")), (6, 0), "{name}");
        let id = number(&case, "cell_id");
        let f_ss = (id + number(&case, "delta_ss")) % 30;
        // Exchanging the base sequence keeps srsRAN's cyclic shift.
        let corrected = |(&(port, l, k), value): (&(usize, usize, usize), &Complex32)| {
            let n_s = 2 * number(&case, "subframe") + l / 7;
            let u = hopping_group(id, f_ss, n_s);
            let v = Gold::new((id / 30 * 32 + f_ss) as u32).bits().nth(n_s).unwrap();
            ((port, l, k), value / base(u, v, k) * base(u, false, k))
        };
        let expected: Places = theirs.iter().map(corrected).collect();
        assert!(difference(&theirs, &expected, 0.1).is_some(), "{name}");
        assert_places(&ours, &expected, 2e-3, name);
    }
}

/// srsRAN sends the first slot's sequence, though the SRS is in the second slot.
#[test]
fn srs_has_the_sequence_group_of_the_second_slot() {
    for (name, ours, theirs, case) in compared("deviations/srs_first_slot_sequence", "srs_source", srs) {
        // Without hopping, cell u has group u. `srs_matches` checks such cells against srsRAN.
        let with_group_of_slot = |slot: usize| {
            let id = number(&case, "cell_id");
            let u = hopping_group(id, id % 30, 2 * number(&case, "subframe") + slot);
            let params = merged(&case["params"], json!({ "cell_id": u, "group_hopping": false }));
            sent("srs_source", &cell(&params), &srs(&params), time(&params))
        };
        assert_places(&with_group_of_slot(0), &theirs, 1e-4, &name);
        assert!(difference(&theirs, &with_group_of_slot(1), 0.1).is_some(), "{name}");
        assert_places(&ours, &with_group_of_slot(1), 0.0, name);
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
