//! Each combination that the standard rules out is refused by its key.

use serde_json::{Value, json};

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
