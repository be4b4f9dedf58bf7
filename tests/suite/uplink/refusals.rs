//! Each combination that the standard rules out is refused by its key.

use serde_json::{Value, json};

use super::channels::{sub_prb, uplink};
use crate::support::*;

fn check(kind: &str, cell: Value, cases: &[(Value, &str)]) {
    for (keys, key) in cases {
        let message = refusal(&subframe(&cell, json!({ "signal": block(kind, keys) }), 0));
        assert!(message.contains(&format!("`{key}`")), "{keys} in {cell}: {message}");
    }
}

#[test]
fn dmrs() {
    let cases = [
        (json!({ "prb_count": 7 }), "prb_count"),
        (json!({ "prb_count": 6, "prb_start": 20 }), "prb_start"),
        (json!({ "prb_count": 6, "prb_start_slot1": 20 }), "prb_start_slot1"),
        (json!({ "prb_start": 25 }), "prb_start"),
        (json!({ "layers": 3, "antenna_ports": 2 }), "layers"),
        (json!({ "antenna_ports": 2, "grant": "sps" }), "antenna_ports"),
        (json!({ "layers": 2, "grant": "bl_ce" }), "layers"),
        (json!({ "codebook_index": 1 }), "codebook_index"),
        (json!({ "antenna_ports": 2, "codebook_index": 6 }), "codebook_index"),
        (json!({ "layers": 3, "codebook_index": 12 }), "codebook_index"),
        (json!({ "tti": "slot", "grant": "random_access" }), "tti"),
        (json!({ "tti": "subslot", "grant": "v2x_sps" }), "tti"),
        (json!({ "tti": "slot", "dci_cyclic_shift": 2 }), "dci_cyclic_shift"),
        (json!({ "ifdma": true, "grant": "sps" }), "ifdma"),
        (json!({ "ifdma": true, "grant": "temp_c_rnti" }), "ifdma"),
        (json!({ "slots": [0] }), "slots"),
        (json!({ "slots": [0], "tti": "subslot" }), "slots"),
        (json!({ "subslots": [0], "tti": "slot" }), "subslots"),
        (json!({ "dmrs_pattern": 0 }), "dmrs_pattern"),
        (json!({ "dmrs_pattern": 1, "tti": "subslot", "grant": "sps" }), "dmrs_pattern"),
        (json!({ "uppts": true }), "uppts"),
        (json!({ "dmrs_less": true }), "dmrs_less"),
        (json!({ "uppts_symbols": 3 }), "uppts_symbols"),
        (json!({ "virtual_cell_id": 510 }), "virtual_cell_id"),
    ];
    check("dmrs_generator", json!({ "n_prb": 25 }), &cases);
    check(
        "dmrs_generator",
        json!({ "cp": "extended" }),
        &[(json!({ "tti": "slot" }), "tti"), (json!({ "tti": "subslot" }), "tti")],
    );
    check(
        "dmrs_generator",
        json!({ "duplex": "tdd", "special_subframe": 9 }),
        &[(json!({ "tti": "subslot" }), "tti"), (json!({ "uppts": true }), "uppts")],
    );
    let uppts = [
        (json!({ "uppts": true, "grant": "bl_ce" }), "uppts"),
        (json!({ "uppts": true, "uppts_symbols": 6 }), "uppts_symbols"),
    ];
    check("dmrs_generator", json!({ "duplex": "tdd", "special_subframe": 10 }), &uppts);
}

#[test]
fn sub_prb_dmrs() {
    let cases = [
        (json!({ "prb": 6 }), "prb"),
        (json!({ "tones": 4 }), "tones"),
        (json!({ "tones": 6, "subcarrier_start": 3 }), "subcarrier_start"),
        (json!({ "tones": 6, "modulation": "pi2_bpsk" }), "modulation"),
        (json!({ "cyclic_shift": 3 }), "cyclic_shift"),
        (json!({ "cyclic_shift": 1, "modulation": "pi2_bpsk" }), "cyclic_shift"),
        (json!({ "resource_units": 4, "repetitions": 129 }), "repetitions"),
        (json!({ "repetitions": 0 }), "repetitions"),
    ];
    check("sub_prb_dmrs_generator", json!({}), &cases);
    check("sub_prb_dmrs_generator", json!({ "cp": "extended" }), &[(json!({}), "cp")]);
}

#[test]
fn srs() {
    let cases = [
        (json!({ "bandwidth_config": 1 }), "bandwidth_config"),
        (json!({ "comb": 2 }), "comb"),
        (json!({ "cyclic_shift": 8 }), "cyclic_shift"),
        (json!({ "antenna_ports": 4, "cyclic_shift": 4, "comb_size": 4, "comb": 2 }), "comb"),
        (json!({ "config_index": 637 }), "config_index"),
    ];
    check("srs_source", json!({ "n_prb": 25 }), &cases);
}

#[test]
fn data() {
    let blocks = |dmrs: Value, entry: Value| {
        let signals = json!({ "dmrs": block("dmrs_generator", &dmrs), "qam": { "type": "qam_source" } });
        subframe(
            &json!({}),
            mapped(signals, json!({ "data": [merged(&json!({ "input": "qam", "with": "dmrs" }), entry)] })),
            0,
        )
    };
    let shared = |subslots: Value| json!({ "tti": "subslot", "dmrs_pattern": 2, "subslots": subslots });
    assert!(refusal(&blocks(shared(json!([3, 4])), json!({}))).contains("`subslots`"));
    assert!(load(&blocks(shared(json!([1, 3])), json!({}))).is_ok());
    assert!(refusal(&blocks(json!({}), json!({ "with": null }))).contains("`with` is required"));
    assert!(refusal(&blocks(json!({}), json!({ "control": true }))).contains("`control`"));
}

#[test]
fn pucch() {
    let cases = [
        (json!({ "resource_index": 2048 }), "resource_index"),
        (json!({ "format": "3", "resource_index": 60 }), "resource_index"),
        (json!({ "n_rb2": 12 }), "n_rb2"),
        (json!({ "format": "2", "resource_index_port1": 144 }), "resource_index_port1"),
        (json!({ "resource_index": 3, "resource_index_port1": 3 }), "resource_index_port1"),
        (json!({ "delta_shift": 2, "n_cs": 3 }), "n_cs"),
        (json!({ "ack": "1" }), "ack"),
        (json!({ "format": "1a", "ack": "11" }), "ack"),
        (json!({ "format": "1b", "ack": "1" }), "ack"),
        (json!({ "format": "1b", "cqi": "1" }), "cqi"),
        (json!({ "format": "2", "ack": "1" }), "ack"),
        (json!({ "format": "2a", "ack": "" }), "ack"),
        (json!({ "format": "2b", "cqi": "1".repeat(14) }), "cqi"),
        (json!({ "format": "2", "sr": false }), "sr"),
        (json!({ "format": "3", "ack": "" }), "ack"),
        (json!({ "format": "3", "ack": "1".repeat(22), "sr": true }), "ack"),
        (json!({ "format": "3", "cqi": "1".repeat(19) }), "cqi"),
        (json!({ "period": 5, "offset": 5 }), "offset"),
        (json!({ "shortened": [10] }), "shortened"),
        (json!({ "shortened": 3 }), "shortened"),
    ];
    check("pucch_source", json!({}), &cases);
    let extended = [
        (json!({ "format": "2a" }), "format"),
        (json!({ "format": "2", "ack": "111" }), "ack"),
        (json!({ "format": "2", "ack": "11", "cqi": "1".repeat(12) }), "cqi"),
    ];
    check("pucch_source", json!({ "cp": "extended" }), &extended);
}

#[test]
fn prach() {
    let mut fdd = vec![
        (json!({ "restricted_set": "a", "zero_correlation_zone": 15 }), "zero_correlation_zone"),
        (json!({ "restricted_set": "b", "zero_correlation_zone": 13 }), "zero_correlation_zone"),
        (json!({ "freq_offset": 10 }), "freq_offset"),
        (json!({ "freq_index": 1 }), "freq_index"),
        (json!({ "preamble_index": 64 }), "preamble_index"),
        (json!({ "fft_size": 128 }), "fft_size"),
        (json!({ "scale": 1, "level_dbfs": -20 }), "scale"),
    ];
    fdd.extend([30, 46, 60, 61, 62].map(|index| (json!({ "config_index": index }), "config_index")));
    check("prach_source", json!({ "n_prb": 15 }), &fdd);
    let tdd = [
        (json!({ "config_index": 2 }), "config_index"),
        (json!({ "config_index": 58 }), "config_index"),
        (json!({ "config_index": 6, "freq_index": 2 }), "freq_index"),
        (json!({ "config_index": 18, "freq_index": 4 }), "freq_index"),
        (json!({ "config_index": 18, "freq_index": 3, "freq_offset": 4 }), "freq_offset"),
        (json!({ "config_index": 57, "freq_index": 2 }), "freq_index"),
        (json!({ "config_index": 48, "root_sequence_index": 138 }), "root_sequence_index"),
        (json!({ "config_index": 48, "zero_correlation_zone": 7 }), "zero_correlation_zone"),
        (json!({ "config_index": 48, "restricted_set": "a" }), "restricted_set"),
    ];
    let cell = |special: usize| json!({ "n_prb": 15, "duplex": "tdd", "tdd_config": 5, "special_subframe": special });
    check("prach_source", cell(7), &tdd);
    for special in [4, 10] {
        check("prach_source", cell(special), &[(json!({ "config_index": 48 }), "special_subframe")]);
    }
}

#[test]
fn a_prach_has_no_grid() {
    let with =
        |reader: Value| json!({ "subframes": 2, "blocks": { "prach": { "type": "prach_source" }, "reader": reader } });
    for kind in ["re_mapper", "scfdma_modulator"] {
        assert!(refusal(&with(json!({ "type": kind, "inputs": ["prach"] }))).contains("`prach` gives samples"));
    }
    assert!(refusal(&with(json!({ "type": "re_mapper", "data": [{ "input": "prach" }] }))).contains("is a PRACH"));
    for block in [None, Some("prach")] {
        assert!(try_grids(&load(&with(Value::Null)).unwrap(), block).unwrap_err().message().contains("no grid"));
    }
}

#[test]
fn pusch() {
    let whole = [
        (json!({ "with": null }), "`with`"),
        (json!({ "with": "dmr" }), "`with`"),
        (json!({ "with": "pusch" }), "`with`"),
        (json!({ "mcs": 29 }), "`mcs`"),
        (json!({ "mcs_table": "1024qam" }), "`mcs_table`"),
        (json!({ "mcs": 1, "tbs": 16 }), "`tbs`"),
        (json!({ "mcs_table": "64qam", "frc": "A1-1" }), "`frc`"),
        (json!({ "mcs": 1, "modulation": "qpsk" }), "`modulation`"),
        (json!({ "modulation": "qpsk" }), "`modulation`"),
        (json!({ "tbs": 16, "modulation": "bpsk" }), "`modulation`"),
        (json!({ "tbs": 8 }), "`tbs`"),
        (json!({ "tbs": 20 }), "`tbs`"),
        (json!({ "tbs": 0, "ack": "1" }), "`cqi`"),
        (json!({ "frc": "A3-4" }), "`prb_count` must be 25, not 4"),
        (json!({ "frc": "A6-1" }), "`frc`"),
        (json!({ "ack": "1".repeat(23) }), "`ack`"),
        (json!({ "ri": "1".repeat(12) }), "`ri`"),
        (json!({ "cqi": "1".repeat(1025) }), "`cqi`"),
        (json!({ "beta_ri_index": 13 }), "`beta_ri_index`"),
        (json!({ "beta_cqi_index": 1 }), "`beta_cqi_index`"),
        (json!({ "n_bundled": 1 }), "`n_bundled`"),
        (json!({ "n_bundled": 1, "ack": "111" }), "`n_bundled`"),
        (json!({ "rv_sequence": [] }), "`rv_sequence`"),
        (json!({ "payload": "pn15", "payload_hex": "00" }), "`payload_hex`"),
        (json!({ "ce_mode": "a" }), "`ce_mode`"),
        (json!({ "cqi": "1".repeat(100) }), "leaves a code block no symbol"),
    ];
    let narrow = [
        (json!({}), json!({ "mcs": 8 }), "`mcs`"),
        (json!({}), json!({ "ack": "1" }), "`ack`"),
        (json!({}), json!({ "frc": "A3-1" }), "`frc`"),
        (json!({}), json!({ "tbs": 16, "modulation": "16qam" }), "`modulation`"),
        (json!({ "repetitions": 9 }), json!({ "ce_mode": "a" }), "`ce_mode`"),
        (json!({}), json!({ "ce_mode": "b" }), "`ce_mode`"),
        (json!({ "resource_units": 4 }), json!({ "ce_mode": "b", "mcs": 7 }), "`mcs`"),
        (json!({ "resource_units": 2 }), json!({ "ce_mode": "b", "rv_sequence": [0, 2] }), "`rv_sequence`"),
    ];
    let tdd = json!({ "duplex": "tdd", "tdd_config": 2, "special_subframe": 10 });
    let (none, pucch) =
        (json!({}), json!({ "type": "pucch_source", "format": "3", "resource_index": 25, "period": 40, "offset": 33 }));
    let others = [
        (&none, json!({ "dmrs": { "layers": 2 } }), "`layers`"),
        (&none, json!({ "dmrs": { "tti": "slot" } }), "`tti`"),
        (&tdd, json!({ "dmrs": { "uppts": true } }), "`uppts`"),
        (&tdd, json!({ "pusch": { "harq_processes": 3 } }), "`harq_processes`"),
        (&none, json!({ "dmrs": { "prb_count": 1 }, "pusch": { "frc": "A4-2" } }), "`cp` must be \"extended\""),
        (&none, json!({ "srs": { "type": "srs_source" }, "pusch": { "with": "srs" } }), "no DMRS"),
        (&none, json!({ "second": { "type": "pusch_source", "with": "dmrs" } }), "both go with `dmrs`"),
        (&none, json!({ "pucch": pucch }), "`pucch` and `pusch` both have PRB 2 in slot 1 of SFN 3, subframe 3"),
    ];
    let whole = whole.map(|(keys, words)| (&none, json!({ "pusch": keys }), words));
    let narrow = narrow.map(|(dmrs, keys, words)| (&none, json!({ "dmrs": sub_prb(dmrs), "pusch": keys }), words));
    for (cell, signals, words) in whole.into_iter().chain(narrow).chain(others) {
        let message = refusal(&uplink(cell.clone(), signals.clone(), 1));
        assert!(message.contains(words), "{signals}: {message}");
    }
    let data = json!([{ "input": "qam", "with": "dmrs" }]);
    for (mapper, words) in [
        (json!({ "inputs": ["pusch"] }), "none of the mapper's inputs"),
        (json!({ "inputs": ["pusch", "dmrs"], "data": data }), "`pusch` fills already"),
        (json!({ "inputs": ["pucch", "dmrs"], "data": data }), "`pucch` and `qam` both have PRB 2"),
    ] {
        let flowgraph = uplink(json!({}), json!({ "pucch": pucch, "qam": { "type": "qam_source" } }), 1);
        let message = refusal(&merged(&flowgraph, json!({ "blocks": { "mapper": mapper } })));
        assert!(message.contains(words), "{mapper}: {message}");
    }
}
