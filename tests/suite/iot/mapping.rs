//! How the IoT signals share a grid.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use super::{anchor, cell};
use crate::support::*;

/// The (l, k) that each owner has in subframe `t`, and the warnings.
fn owned(cell: &Value, blocks: Value, t: u64) -> (impl Fn(&str) -> BTreeSet<(usize, usize)> + use<>, Vec<String>) {
    let flowgraph = subframe(cell, merged(&blocks, json!({ "out": { "type": "null_sink", "inputs": ["mapper"] } })), t);
    let (grid, warnings) = (grids(&flowgraph).remove(0), load(&flowgraph).unwrap().warnings().to_vec());
    let of = move |name: &str| {
        let own = grid.elements().filter(|element| grid.owners()[element.owner].name == name);
        own.map(|element| (element.l, element.k)).collect()
    };
    (of, warnings)
}

#[test]
fn filler_stays_out_of_the_carriers_prb_even_where_nothing_is_sent() {
    let signals = json!({ "crs": { "type": "crs_source" }, "qam": { "type": "qam_source" } });
    let blocks = mapped(signals, json!({ "data": [{ "input": "qam", "control": true }] }));
    let (of, _) = owned(&cell("inband", json!({ "cfi": 2 })), blocks, 1);
    let in_prb = |name: &str, prb: usize| of(name).into_iter().filter(|(_, k)| k / 12 == prb).count();
    // The control region has 22 elements beside the CRS.
    assert_eq!((in_prb("crs", 17), in_prb("qam", 17), in_prb("qam", 18)), (8, 22, 160));
}

#[test]
fn the_stronger_signal_keeps_the_element() {
    let nprs = |keys: Value| merged(&json!({ "type": "nprs_source", "bitmap": "0000000010" }), keys);
    let (nrs, nwus) = (json!({ "type": "nrs_source" }), json!({ "type": "nwus_source" }));
    let model = json!({ "type": "test_model_source", "model": "1.1" });
    for (winner, loser, warns) in [
        (&nrs, &json!({ "type": "prs_source", "config_index": 118, "prs_id": 5 }), true),
        (&nrs, &json!({ "type": "ue_rs_source", "ports": [7] }), true),
        (&nrs, &model, true),
        (&nprs(json!({})), &nwus, true),
        (&nprs(json!({})), &nprs(json!({ "sequence_type": 2 })), false),
    ] {
        let cell = cell("inband", json!({}));
        let alone = |signal: &Value| owned(&cell, mapped(json!({ "a": signal }), json!({})), 278).0("a");
        let (of, warnings) = owned(&cell, mapped(json!({ "loser": loser, "winner": winner }), json!({})), 278);
        assert!(!alone(winner).is_disjoint(&alone(loser)), "{winner} should meet {loser}");
        assert_eq!(
            (of("winner"), of("loser")),
            (alone(winner), &alone(loser) - &alone(winner)),
            "{winner} and {loser}"
        );
        let meetings: Vec<_> = warnings.iter().filter(|warning| warning.contains("meet")).collect();
        assert_eq!(meetings.len(), usize::from(warns), "{warnings:?}");
        assert!(meetings.iter().all(|warning| warning.ends_with("`winner` keeps such elements")), "{warnings:?}");
    }
}

#[test]
fn nrs_leaves_the_subframes_that_a_muted_nprs_marks_unless_they_are_taken() {
    let nprs = json!({ "type": "nprs_source", "bitmap": "1100100000", "bitmap_muting": "00" });
    let mut flowgraph = anchor(&cell("standalone", json!({ "id": 0 })), 20, json!({ "nprs": nprs }));
    let with_nrs = |grid: &&lteflow::Grid| grid.elements().any(|element| grid.owners()[element.owner].name == "nrs");
    let sent: Vec<_> = grids(&flowgraph).iter().filter(with_nrs).map(|grid| grid.time().count()).collect();
    // SIB1-NB has subframe 4 of frame 0, but not of frame 1.
    assert_eq!(sent, [0, 2, 3, 4, 6, 7, 8, 10, 12, 13, 16, 17, 18, 19]);

    flowgraph["blocks"]["out"] = json!({ "type": "file_sink", "inputs": ["ofdm"], "path": "a.sigmf-data" });
    let folder = Folder::with(&flowgraph);
    folder.run("run a.toml").success();
    let annotations = folder.json("a.sigmf-meta")["annotations"].as_array().unwrap().clone();
    let of_nrs = annotations.iter().filter(|annotation| annotation["core:label"] == "NRS");
    let starts: Vec<_> = of_nrs.map(|annotation| annotation["core:sample_start"].as_u64().unwrap() / 1920).collect();
    assert_eq!(starts, [0, 2, 6, 10, 12, 16]);
}

#[test]
fn mwus_drops_a_subframe_of_system_information_and_closes_its_prbs_to_data() {
    let signals = json!({
        "mwus": { "type": "mwus_source", "paging_occasion": 48, "duration": 4 },
        "sib": { "type": "sib_source" },
        "pdsch": { "type": "pdsch_source", "prb_count": 2, "subframes": [3, 4] },
    });
    let at = |t| owned(&json!({ "n_prb": 25, "cfi": 3 }), mapped(signals.clone(), json!({})), t).0;
    let is_sent = |name| [3, 4, 5, 6].map(|t| !at(t)(name).is_empty());
    assert_eq!((is_sent("mwus"), is_sent("pdsch")), ([false, true, false, true], [true, false, false, false]));
}

#[test]
fn check_says_why_a_signal_is_absent() {
    let signals = json!({
        "nprs": { "type": "nprs_source", "bitmap": "0100010000", "bitmap_muting": "10" },
        "nwus": { "type": "nwus_source", "paging_occasion": 48, "duration": 4, "drop_subframes": [6] },
    });
    let folder = Folder::with(&subframe(&cell("standalone", json!({ "id": 0 })), signals, 0));
    let words = folder.run("check a.toml").success().text().split_whitespace().collect::<Vec<_>>().join(" ");
    for expected in ["nprs muted 11, 15, 31,", "nprs dropped 5, 25,", "nwus dropped 4, 644,", "nwus dropped 6, 326,"] {
        assert!(words.contains(expected), "{expected}: {words}");
    }
}

#[test]
fn the_hyper_frame_number_counts_from_where_a_lagging_cell_reaches_frame_0() {
    let npbch = |offset: i64, t| {
        sent("npbch_source", &cell("standalone", json!({ "subframe_offset": offset })), &json!({ "hyper_sfn": 5 }), t)
    };
    assert_places(&npbch(-3, 3), &npbch(0, 0), 0.0, "a lag of 3");
    assert_places(&npbch(3, 7), &npbch(0, 10), 0.0, "a lead of 3");
}
