//! What the coded channels refuse, and the remedy that they name.

use serde_json::{Value, json};

use crate::support::*;

/// A cell with room for most DCIs, changed by `keys`.
fn cell(keys: Value) -> Value {
    merged(&json!({ "n_prb": 25, "cfi": 2 }), keys)
}

/// Each case is [the cell's keys, the block's keys, words of the message].
#[track_caller]
fn assert_refused(kind: &str, cases: &str) {
    for case in cases.lines().map(str::trim).filter(|line| !line.is_empty()) {
        let (own, keys, words): (Value, Value, String) = serde_json::from_str(case).unwrap();
        let result = load(&subframe(&cell(own), json!({ "a": block(kind, &keys) }), 0));
        assert!(result.as_ref().is_err_and(|error| error.message().contains(&words)), "{case}: {:?}", result.err());
    }
}

#[test]
fn a_control_region_that_no_receiver_could_read() {
    for kind in ["phich_source", "pdcch_source", "pdsch_source", "sib_source"] {
        assert_refused(
            kind,
            r#"[{"cfi": 1, "mbsfn_subframes": [1]}, {}, "would signal a control region of 1, not 2"]
            [{"n_prb": 6, "mbsfn_subframes": [1], "non_mbsfn_symbols": 1}, {}, "would signal a control region of 2, not 1"]
            [{"phich_duration": "extended"}, {}, "takes 3 symbols"]
            [{"cfi": 3, "phich_duration": "extended", "mbsfn_subframes": [1], "non_mbsfn_symbols": 1}, {}, "takes 2 symbols"]
            [{"n_prb": 6, "duplex": "tdd", "phich_ng": "2"}, {}, "on one resource-element group"]"#,
        );
    }
}

#[test]
fn phich() {
    assert_refused(
        "phich_source",
        r#"[{}, {"indicators": []}, "`indicators` is empty"]
        [{}, {"indicators": [{"group": 4}]}, "`group` is 4"]
        [{"cp": "extended"}, {"indicators": [{"group": 8}]}, "`group` is 8"]
        [{"duplex": "tdd"}, {"indicators": [{"group": 4, "subframes": [1]}]}, "`group` is 4"]
        [{"duplex": "tdd", "tdd_config": 1}, {"indicators": [{"subframes": [0, 2]}]}, "`subframes` holds no"]
        [{"cp": "extended"}, {"indicators": [{"sequence": 4}]}, "`sequence` is 4"]
        [{}, {"indicators": [{"ack": "12"}]}, "`ack`"]
        [{}, {"indicators": [{}, {"ack": false, "subframes": [3]}]}, "earlier indicator has in subframe 3"]"#,
    );
}

#[test]
fn pdcch() {
    assert_refused(
        "pdcch_source",
        r#"[{}, {"dci_format": "1B"}, "`crs_ports`"]
        [{}, {"dci_format": "1D"}, "`crs_ports`"]
        [{}, {"dci_format": "2"}, "`crs_ports`"]
        [{}, {"dci_format": "2A"}, "`crs_ports`"]
        [{}, {"bits": "1010101"}, "`bits` has a length of 7"]
        [{}, {"bits": "10101010", "dci_format": "1"}, "`dci_format` cannot go with `bits`"]
        [{}, {"bits": "10101010", "mcs": 0}, "`mcs` cannot go with `bits`"]
        [{}, {"bits": "10101010", "prb_count": 2}, "`prb_count` cannot go with `bits`"]
        [{}, {"rnti": 0}, "`rnti`"]
        [{}, {"dai": 0}, "`dai` is no field"]
        [{}, {"dci_format": "0", "rv": 1}, "`rv` is no field"]
        [{"crs_ports": 2}, {"dci_format": "2A", "precoding_info": 0}, "`precoding_info` is no field"]
        [{}, {"harq_process": 8}, "has 3 bits"]
        [{"crs_ports": 2}, {"dci_format": "2", "precoding_info": 8}, "has 3 bits"]
        [{}, {"search_space": "common", "aggregation_level": 2}, "`aggregation_level` is 2"]
        [{}, {"rnti": 65534, "aggregation_level": 1}, "`aggregation_level` is 1"]
        [{}, {"cce_start": 2}, "`cce_start` is 2"]
        [{}, {"cce_start": 0, "search_space": "ue"}, "cannot go with `search_space`"]
        [{}, {"cce_start": 12}, "set `cfi = 3`"]
        [{"n_prb": 6}, {"aggregation_level": 8}, "no `cfi` gives enough"]
        [{"duplex": "tdd"}, {"subframes": [2, 3]}, "never sent"]
        [{}, {"allocation_type": 0}, "which format 1A does not have"]
        [{}, {"prbs": [1, 3]}, "neighbouring"]
        [{}, {"dci_format": "1", "prbs": [1, 2]}, "RBG size is 2"]
        [{"n_prb": 6}, {"dci_format": "1", "allocation_type": 1}, "more than 10 PRBs"]
        [{}, {"dci_format": "1", "distributed": 1}, "`distributed` needs allocation type 2"]
        [{}, {"dci_format": "0", "distributed": 1}, "`distributed` is for the downlink"]
        [{}, {"distributed": 2}, "needs 50 PRBs"]
        [{"n_prb": 50}, {"distributed": 1, "prb_count": 17}, "at most 16"]
        [{"n_prb": 50}, {"distributed": 2, "rnti": 65535, "ndi": 0}, "tells the gap"]
        [{}, {"dci_format": "1C", "prb_start": 1, "prb_count": 2}, "`prb_start` gives"]
        [{"n_prb": 50}, {"dci_format": "1C", "prb_count": 6}, "steps of 4"]"#,
    );
}

#[test]
fn pdsch() {
    assert_refused(
        "pdsch_source",
        r#"[{}, {"mcs": 28, "mcs_table": "256qam"}, "`mcs` is 28"]
        [{}, {"transmission_mode": 8, "layers": 2, "mcs2": 27, "mcs_table": "1024qam"}, "`mcs2` is 27"]
        [{}, {"mcs2": 3}, "`mcs2` is for"]
        [{}, {"rnti": 65524}, "`rnti`"]
        [{}, {"transmission_mode": 5}, "`transmission_mode`"]
        [{}, {"transmission_mode": 2}, "`crs_ports`"]
        [{}, {"transmission_mode": 4}, "`crs_ports`"]
        [{"crs_ports": 2}, {"transmission_mode": 1}, "has 2 CRS ports"]
        [{"cp": "extended"}, {"transmission_mode": 8}, "normal prefix"]
        [{}, {"layers": 2}, "`layers` is 2"]
        [{"crs_ports": 2}, {"transmission_mode": 3, "layers": 3}, "`layers` is 3"]
        [{}, {"transmission_mode": 8, "layers": 3}, "`layers` is 3"]
        [{"cp": "extended"}, {"transmission_mode": 9, "layers": 3}, "`layers` is 3"]
        [{"crs_ports": 2}, {"transmission_mode": 4, "pmi": 4}, "`pmi` is 4"]
        [{"crs_ports": 2}, {"transmission_mode": 4, "layers": 2, "pmi": 0}, "`pmi` is 0"]
        [{"crs_ports": 2}, {"transmission_mode": 3, "pmi": 1}, "`pmi` is for"]
        [{}, {"transmission_mode": 9, "layers": 2, "port": 8}, "`port` is for"]
        [{}, {"transmission_mode": 9, "layers": 3, "n_scid": 1}, "`n_scid` is for"]
        [{}, {"transmission_mode": 9, "scrambling_id": 1}, "`scrambling_id` is for"]
        [{}, {"transmission_mode": 7, "p_a": -3}, "`p_a` is for"]
        [{}, {"transmission_mode": 7, "distributed": 1}, "`distributed` is for"]
        [{}, {"rv_sequence": []}, "`rv_sequence` has 0"]
        [{}, {"rv_sequence": [0, 0, 0, 0, 0, 0, 0, 0, 0]}, "`rv_sequence` has 9"]
        [{}, {"transmission_mode": 8, "rv_sequence": [0, 1]}, "disables a transport block"]
        [{}, {"harq_processes": 9}, "this cell has 8"]
        [{"duplex": "tdd"}, {"harq_processes": 5}, "this cell has 4"]
        [{}, {"n_soft": 25343}, "`n_soft`"]
        [{}, {"payload": "pn9", "payload_hex": "00"}, "`payload_hex` cannot go"]
        [{}, {"payload_hex": "00", "payload_file": "x"}, "`payload_file` cannot go"]
        [{}, {"payload_hex": ""}, "is empty"]
        [{}, {"payload_hex": "abc"}, "odd number"]
        [{}, {"payload_hex": "0x"}, "no hexadecimal digit"]
        [{}, {"repeat": true}, "`repeat` is for"]
        [{}, {"payload_file": "-", "repeat": true}, "regular file"]
        [{}, {"payload": "stream"}, "Rust"]
        [{}, {"dci": false, "allocation_type": 0}, "`allocation_type` is for the DCI"]
        [{}, {"dci": false, "search_space": "ue"}, "`search_space` is for the DCI"]
        [{}, {"dci": false, "aggregation_level": 4}, "`aggregation_level` is for the DCI"]
        [{}, {"dci": false, "cce_start": 0}, "`cce_start` is for the DCI"]
        [{}, {"allocation_type": 0, "search_space": "common"}, "only format 1A"]
        [{}, {"allocation_type": 2, "mcs_table": "256qam"}, "`allocation_type` is 2"]
        [{}, {"prbs": [1, 2, 7]}, "RBG size is 2"]
        [{"cfi": 1}, {"search_space": "common"}, "set `cfi = 2`"]
        [{}, {"subframes": []}, "never sent"]
        [{"duplex": "tdd"}, {"subframes": [1, 2]}, "never sent"]
        [{"mbsfn_subframes": [1]}, {"subframes": [1]}, "never sent"]
        [{"n_prb": 6}, {"transmission_mode": 9, "subframes": [0]}, "never sent"]"#,
    );
}

#[test]
fn a_size_that_the_tables_of_more_layers_lack() {
    let (sizes, refused): (Vec<_>, Vec<_>) = (0..=26)
        .flat_map(|mcs| {
            [4, 6, 8]
                .map(|layers| json!({ "mcs": mcs, "mcs_table": "1024qam", "transmission_mode": 9, "layers": layers }))
        })
        .map(|keys| load(&subframe(&json!({ "n_prb": 110 }), json!({ "a": block("pdsch_source", &keys) }), 0)))
        .partition(Result::is_ok);
    assert!(sizes.len() > 60 && !refused.is_empty(), "{} sizes", sizes.len());
    assert!(refused.into_iter().all(|result| result.unwrap_err().message().contains("has no transport block on")));
}

#[test]
fn system_information() {
    assert_refused(
        "sib_source",
        r#"[{"cfi": 1}, {}, "set `cfi = 2`"]
        [{"n_prb": 6, "cfi": 1}, {}, "set `cfi = 2`"]
        [{}, {"mcc": "01"}, "`mcc`"]
        [{}, {"mnc": "1a"}, "`mnc`"]
        [{}, {"prach_freq_offset": 20}, "`prach_freq_offset` is 20"]
        [{}, {"prb_start": 25}, "`prb_start` is 25"]
        [{}, {"prb_count": 1}, "set `prb_count = 2`"]
        [{}, {"aggregation_level": 2}, "`aggregation_level`"]
        [{}, {"sib1_hex": ""}, "`sib1_hex` is empty"]
        [{"duplex": "tdd", "special_subframe": 9}, {"si_hex": "00"}, "extension of SIB1"]
        [{"duplex": "tdd", "cp": "extended", "special_subframe": 7}, {}, "extension of SIB1"]
        [{"mbsfn_subframes": [9]}, {"sib1_hex": "00"}, "extension of SIB2"]"#,
    );
    let with_bytes = |count| json!({ "a": { "type": "sib_source", "prb_count": 25, "si_hex": "00".repeat(count) } });
    assert!(load(&subframe(&cell(json!({})), with_bytes(277), 0)).is_ok());
    assert!(refusal(&subframe(&cell(json!({})), with_bytes(278), 0)).contains("has 278 bytes"));
}

#[test]
fn blocks_that_cannot_share_a_mapper() {
    let cases = r#"["pcfich", {"cfi": 1}, "pdsch", {}, "move `cfi` to [cell]"]
        ["pbch", {"phich_ng": "2"}, "phich", {}, "move `phich_ng` to [cell]"]
        ["pbch", {"phich_duration": "extended"}, "sib", {}, "move `phich_duration` to [cell]"]
        ["phich", {}, "phich", {}, "both have sequence 0 of PHICH group 0"]
        ["pdcch", {"cce_start": 0}, "pdsch", {"cce_start": 2, "aggregation_level": 2}, "two DCIs on one CCE"]
        ["pdcch", {"cce_start": 0, "aggregation_level": 8}, "sib", {"aggregation_level": 8}, "cannot be dropped"]
        ["pdcch", {"aggregation_level": 8}, "pdsch", {"aggregation_level": 8}, "never sent: whenever it is due, its DCI"]
        ["prs", {"config_index": 2406}, "pdsch", {"subframes": [1]}, "never sent: whenever it is due, `a` has"]
        ["sib", {}, "sib", {"prb_start": 5}, "both have PRB 5"]
        ["pdsch", {"prb_count": 4}, "pdsch", {"prb_start": 3}, "both have PRB 3"]
        ["pdsch", {"transmission_mode": 9}, "pdsch", {"transmission_mode": 8, "rnti": 9}, "both have PRB 0"]
        ["pdsch", {"transmission_mode": 9, "layers": 3}, "pdsch", {"transmission_mode": 9, "n_scid": 1}, "both have PRB 0"]
        ["ue_rs", {"ports": [5]}, "pdsch", {"transmission_mode": 9}, "both have PRB 0"]
        ["ue_rs", {}, "pdsch", {}, "both have PRB 0"]"#;
    for case in cases.lines() {
        let (one, one_keys, other, other_keys, words): (String, Value, String, Value, String) =
            serde_json::from_str(case).unwrap();
        let blocks = json!({ "a": block(&format!("{one}_source"), &one_keys), "b": block(&format!("{other}_source"), &other_keys) });
        let message = refusal(&subframe(&cell(json!({})), mapped(blocks, json!({})), 0));
        assert!(message.contains(&words), "{case}: {message}");
    }
    let pdsch = json!({ "a": { "type": "pdsch_source" } });
    assert!(
        refusal(&subframe(&cell(json!({})), mapped(pdsch, json!({ "cfi": 3 })), 0)).contains("move `cfi` to [cell]")
    );
    let prs = json!({ "a": { "type": "prs_source" } });
    assert!(refusal(&subframe(&json!({ "cfi": 3 }), mapped(prs, json!({})), 0)).contains("the cell's `cfi` is 3"));
}
