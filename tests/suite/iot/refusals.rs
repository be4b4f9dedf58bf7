//! What a cell with an NB-IoT carrier, its signals and the wake-up signals refuse.

use serde_json::{Value, json};

use super::{anchor, cell};
use crate::support::*;

const NBIOT_SOURCES: [&str; 5] = ["nb_sync_source", "nrs_source", "npbch_source", "nprs_source", "nwus_source"];

#[track_caller]
fn assert_refused(flowgraph: &Value, words: &str) {
    let result = load(flowgraph);
    assert!(result.as_ref().is_err_and(|error| error.message().contains(words)), "{flowgraph}: {:?}", result.err());
}

/// Each case is [the mode, the cell's keys, the block's keys, words of the message].
#[track_caller]
fn assert_all_refused(kind: &str, cases: &str) {
    for case in cases.lines() {
        let (mode, own, keys, words): (Option<String>, Value, Value, String) = serde_json::from_str(case).unwrap();
        let cell = mode.map_or(own.clone(), |mode| cell(&mode, own));
        assert_refused(&subframe(&cell, json!({ "a": block(kind, &keys) }), 0), &words);
    }
}

#[test]
fn the_cells_keys() {
    assert_all_refused(
        "nrs_source",
        r#"[null, {"nbiot_id": 1}, {}, "`nbiot_id` needs `nbiot`"]
        [null, {"nrs_ports": 1}, {}, "`nrs_ports` needs `nbiot`"]
        [null, {"nbiot_anchor": false}, {}, "`nbiot_anchor` needs `nbiot`"]
        [null, {"sib1_nb": 1}, {}, "`sib1_nb` needs `nbiot`"]
        ["guardband", {"nbiot_prb": 2}, {}, "`nbiot_prb` needs `nbiot` = \"inband\""]
        ["inband", {"nbiot_offset_hz": 2392500}, {}, "`nbiot_offset_hz` needs `nbiot` = \"guardband\""]
        ["standalone", {"duplex": "tdd"}, {}, "needs FDD"]
        ["inband", {"cp": "extended"}, {}, "needs the normal prefix"]
        ["standalone", {"n_prb": 25}, {}, "`n_prb` is 25"]
        ["standalone", {"nbiot_anchor": false, "sib1_nb": 2}, {}, "`sib1_nb` is for an anchor"]
        ["guardband", {"n_prb": 15}, {}, "`nbiot_offset_hz` is required"]
        ["guardband", {"nbiot_offset_hz": 2393000}, {}, "no multiple of 2500"]
        ["guardband", {"nbiot_offset_hz": -2345000}, {}, "reaches into the cell's 25 PRBs"]
        ["inband", {"n_prb": 6}, {}, "take all the cell's 6 PRBs"]
        ["inband", {"n_prb": 10}, {}, "`nbiot_prb` is 10"]
        ["inband", {"nbiot_prb": 15}, {}, "`nbiot_prb` is 15"]
        ["inband", {"nbiot_id": 67}, {}, "modulo 6"]
        ["inband", {"crs_ports": 2, "nrs_ports": 1}, {}, "`nrs_ports` is 1"]
        ["inband", {"mbsfn_subframes": [4]}, {}, "`mbsfn_subframes` holds 4"]
        ["inband", {"mbsfn_period": 4, "mbsfn_subframes": [19]}, {}, "`mbsfn_subframes` holds 19"]
        ["inband", {}, {"valid_subframes": "11"}, "`valid_subframes` has a length of 2"]"#,
    );
}

#[test]
fn a_signal_on_a_cell_without_its_carrier() {
    let alone = |cell: &Value, kind: &str| subframe(cell, json!({ "a": { "type": kind } }), 0);
    NBIOT_SOURCES.iter().for_each(|kind| assert_refused(&alone(&json!({}), kind), "the cell has no `nbiot`"));
    for kind in ["nb_sync_source", "npbch_source"] {
        assert_refused(&alone(&cell("standalone", json!({ "nbiot_anchor": false })), kind), "only an anchor");
    }
    for kind in random::signal_types().into_iter().filter(|kind| !NBIOT_SOURCES.contains(kind)) {
        let found = (0..50).find_map(|seed| {
            let plain = random::suited(kind, &json!({ "cfi": 2 }));
            Some((random::signal(&mut fastrand::Rng::with_seed(seed), kind, &plain)?, plain))
        });
        let (signal, plain) = found.unwrap_or_else(|| panic!("no `{kind}` fits six PRBs"));
        let standalone = merged(&plain, json!({ "nbiot": "standalone" }));
        assert_refused(&subframe(&standalone, json!({ "a": signal }), 0), "it has no LTE carrier");
    }
}

#[test]
fn a_carrier_that_the_mib_cannot_describe() {
    assert_all_refused(
        "npbch_source",
        r#"["inband", {"nbiot_prb": 3}, {}, "use 2, 7, 17 or 22"]
        ["inband", {"n_prb": 50, "nbiot_prb": 3, "nbiot_id": 0}, {}, "use 4, 9, 14, 19, 30, 35, 40 or 45"]
        ["guardband", {"nbiot_offset_hz": 2450000}, {}, "use 2407500 or 2492500"]
        ["guardband", {"nbiot_offset_hz": -2350000}, {}, "use -2392500"]"#,
    );
}

#[test]
fn lte_data_in_the_carriers_prb() {
    assert_all_refused(
        "pdsch_source",
        r#"["inband", {"cfi": 2}, {}, "PRB 17"]
        ["inband", {"cfi": 2, "nbiot_prb": 2}, {"prbs": [2, 3]}, "PRB 2"]"#,
    );
    assert_all_refused("sib_source", r#"["inband", {"cfi": 2, "nbiot_prb": 2}, {}, "PRB 2"]"#);
}

#[test]
fn nprs() {
    assert_all_refused(
        "nprs_source",
        r#"["inband", {}, {}, "`bitmap` is required"]
        ["standalone", {}, {"bitmap": "0110"}, "`bitmap` has a length of 4"]
        ["standalone", {}, {"bitmap_muting": "10"}, "`bitmap_muting` needs `bitmap`"]
        ["standalone", {}, {"bitmap": "0100000000", "bitmap_muting": "101"}, "`bitmap_muting` has a length of 3"]
        ["standalone", {}, {"bitmap": "0100000000", "muting": "10"}, "`muting` needs part B"]
        ["standalone", {}, {"muting": "1"}, "`muting` has a length of 1"]
        ["standalone", {}, {"duration": 320}, "`duration` is 320"]
        ["inband", {"mbsfn_period": 8, "mbsfn_offset": 5, "mbsfn_subframes": [1]}, {"bitmap": "0100000000"}, "marks SFN 5, subframe 1"]"#,
    );
}

#[test]
fn wake_up_signals() {
    for kind in ["mwus_source", "nwus_source"] {
        assert_all_refused(
            kind,
            r#"["inband", {}, {"paging_occasion": 320}, "`paging_occasion` is 320"]
            ["inband", {}, {"duration": 4, "max_duration": 2}, "`max_duration` is 2"]
            ["inband", {}, {"group": 8}, "`group` is 8"]
            ["inband", {}, {"group": "all"}, "`group` is \"all\""]
            ["inband", {}, {"valid_subframes": "111"}, "`valid_subframes` has a length of 3"]
            ["inband", {}, {"drop_subframes": [320]}, "`drop_subframes` holds 320"]
            ["inband", {}, {"duration": 64, "valid_subframes": "0100000000"}, "needs 64 valid subframes"]"#,
        );
    }
    assert_all_refused(
        "mwus_source",
        r#"[null, {"n_prb": 15}, {"narrowband": 2}, "`narrowband` is 2"]
        [null, {}, {"freq_location": 1}, "`freq_location` is 1"]
        [null, {}, {"duration": 128}, "`duration` is 128"]
        [null, {}, {"resource": 3, "fdm_only": true}, "`resource` is 3"]
        [null, {}, {"resource": 2, "max_duration": 32, "valid_subframes": "0100000000"}, "needs 64 valid subframes"]"#,
    );
    assert_all_refused(
        "nwus_source",
        r#"["standalone", {}, {"resource": 2}, "`resource` is 2"]
        ["standalone", {}, {"narrowband": 0}, "unknown key `narrowband`"]"#,
    );
}

#[test]
fn two_wake_up_signals_on_one_element() {
    let (mwus, nwus) = (json!({ "type": "mwus_source", "freq_location": 2 }), json!({ "type": "nwus_source" }));
    for (a, b) in [(&mwus, &mwus), (&nwus, &merged(&nwus, json!({ "group": 1 }))), (&mwus, &nwus)] {
        let blocks = mapped(json!({ "a": a, "b": b }), json!({}));
        assert_refused(
            &subframe(&cell("inband", json!({ "nbiot_prb": 2 })), blocks, 0),
            "both have SFN 27, subframe 8",
        );
    }
}

#[test]
fn mappers_and_modulators() {
    let data = json!({ "qam": { "type": "qam_source" }, "mapper": { "data": [{ "input": "qam" }] } });
    for mode in ["standalone", "guardband"] {
        let flowgraph = merged(&anchor(&cell(mode, json!({})), 1, json!({})), json!({ "blocks": data }));
        assert_refused(&flowgraph, "`data` is for an LTE carrier");
    }
    let with_crs = anchor(&cell("guardband", json!({})), 1, json!({ "crs": { "type": "crs_source" } }));
    assert_refused(&with_crs, "one is on the LTE carrier");
    let far = cell("guardband", json!({ "nbiot_offset_hz": -3_792_500 }));
    assert_refused(&anchor(&far, 1, json!({})), "`fft_size` is 512, too small");
    let narrow = cell("inband", json!({ "n_prb": 10, "nbiot_prb": 0, "cfi": 3 }));
    assert_refused(&subframe(&narrow, mapped(json!({ "a": { "type": "nwus_source" } }), json!({})), 0), "`cfi` is 3");
}
