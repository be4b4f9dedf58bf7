//! When and where the periodic signals are sent, worked out by hand from the standard.

use serde_json::{Value, json};

use crate::support::*;

/// (subframe from the start, lowest PRB) of each subframe with elements.
fn bursts(kind: &str, cell: Value, keys: Value, start: u64, length: u64) -> Vec<(usize, usize)> {
    let flowgraph =
        merged(&subframe(&cell, json!({ "signal": block(kind, &keys) }), start), json!({ "subframes": length }));
    grids(&flowgraph)
        .iter()
        .enumerate()
        .filter_map(|(t, grid)| Some((t, grid.elements().map(|element| element.k / 12).min()?)))
        .collect()
}

fn times(kind: &str, cell: Value, keys: Value, start: u64, length: u64) -> Vec<usize> {
    bursts(kind, cell, keys, start, length).into_iter().map(|(t, _)| t).collect()
}

fn tdd(config: usize) -> Value {
    json!({ "duplex": "tdd", "tdd_config": config, "n_prb": 25 })
}

#[test]
fn a_muted_group_of_occasions_is_silent() {
    assert_eq!(
        times("prs_source", json!({}), json!({ "config_index": 2407, "group_len": 2, "muting": "1001" }), 0, 100),
        [2, 12, 62, 72, 82, 92]
    );
}

#[test]
fn a_prs_occasion_steps_over_special_and_uplink_subframes() {
    assert_eq!(times("prs_source", tdd(1), json!({ "config_index": 4, "duration": 5 }), 0, 160), [4, 5, 9, 10, 14]);
}

#[test]
fn an_occasion_that_crosses_the_wrap_keeps_its_muting_bit() {
    let keys = |muting| json!({ "config_index": 158, "duration": 4, "muting": muting });
    assert_eq!(times("prs_source", json!({}), keys("01"), 0, 170), [0, 1]);
    assert_eq!(times("prs_source", json!({}), keys("10"), 0, 170), [158, 159, 160, 161]);
}

#[test]
fn a_prs_hops_from_the_centre_through_its_narrowbands() {
    let keys = json!({ "config_index": 2406, "prb_count": 6, "group_len": 8, "hop_narrowbands": [3, 0, 2] });
    assert_eq!(
        bursts("prs_source", json!({ "n_prb": 25 }), keys, 0, 50),
        [(1, 9), (11, 19), (21, 0), (31, 13), (41, 9)]
    );
}

#[test]
fn an_invalid_subframe_postpones_an_rss_and_a_dropped_one_does_not() {
    let cell = json!({ "n_prb": 25 });
    assert_eq!(
        times("rss_source", cell.clone(), json!({ "valid_subframes": "1001111111" }), 0, 160),
        [0, 3, 4, 5, 6, 7, 8, 9]
    );
    assert_eq!(times("rss_source", cell.clone(), json!({ "drop_subframes": [1, 2] }), 0, 160), [0, 3, 4, 5, 6, 7]);
    assert_eq!(times("rss_source", cell, json!({ "prb_start": 8 }), 0, 160), [1, 2, 3, 4, 6, 7]);
}

#[test]
fn check_says_why_a_signal_is_absent_and_names_the_key() {
    let (fdd, mbsfn) = (json!({ "n_prb": 25 }), json!({ "n_prb": 25, "mbsfn_subframes": [1, 2] }));
    // Configuration 1 is DSUUD.
    for (kind, cell, keys, expected) in [
        (
            "prs_source",
            &fdd,
            json!({ "duration": 2, "muting": "10" }),
            "muted 160-161 of every 320 the occasion's muting bit is 0 muting",
        ),
        (
            "prs_source",
            &tdd(1),
            json!({ "duration": 2 }),
            "postponed 1-3 of every 160 an occasion counts only downlink subframes tdd_config",
        ),
        (
            "rss_source",
            &fdd,
            json!({ "prb_start": 11 }),
            "dropped 0, 5 of every 160 its PRBs meet PSS, SSS or PBCH prb_start",
        ),
        (
            "rss_source",
            &fdd,
            json!({ "drop_subframes": [1, 2, 8] }),
            "dropped 1-2 of every 160 other system information has its PRBs drop_subframes",
        ),
        (
            "rss_source",
            &fdd,
            json!({ "valid_subframes": "1001111111" }),
            "postponed 1-2 of every 160 the subframe is not valid for LTE-M valid_subframes",
        ),
        ("rss_source", &mbsfn, json!({}), "postponed 1-2 of every 160 it is an MBSFN subframe mbsfn_subframes"),
        (
            "csi_rs_source",
            &fdd,
            json!({ "subframe_config": 0 }),
            "dropped 5 of every 20 the subframe has SIB1 subframe_config",
        ),
        (
            "sub_prb_dmrs_generator",
            &fdd,
            json!({ "subframes": [0, 1, 2, 3, 4, 5, 6] }),
            "postponed 7-9 of every 10 the UE may not send in this subframe subframes",
        ),
    ] {
        let folder = Folder::with(&subframe(cell, json!({ "signal": block(kind, &keys) }), 0));
        let check = String::from_utf8(folder.run("check a.toml").success().stdout).unwrap();
        let words = check.split_whitespace().collect::<Vec<_>>().join(" ");
        assert!(words.ends_with(&format!("Because Key signal {expected}")), "{kind} {keys}: {check}");
    }
}

#[test]
fn an_rss_gives_way_to_sib1_br() {
    // In 6 PRBs SIB1-BR has the only narrowband; the burst also loses subframes 0 and 5 to sync.
    for (cell, expected) in [
        (json!({ "id": 0, "sib1_br": 1 }), &[1, 2, 3, 6, 7, 8, 9, 11, 12, 13, 14][..]),
        (json!({ "id": 1, "sib1_br": 1 }), &[1, 2, 3, 4, 6, 7, 8, 9, 11, 12, 13]),
    ] {
        assert_eq!(times("rss_source", cell, json!({ "duration": 16 }), 0, 160), expected);
    }
}

#[test]
fn sib1_br_takes_the_subframes_of_its_table() {
    // (duplex, sib1_br, id, subframes of 20). A cell of 16 PRBs has no narrowband clear of the centre, one of 25 has two.
    for (duplex, sib1_br, id, expected) in [
        ("fdd", 1, 0, &[4][..]),
        ("fdd", 1, 1, &[14]),
        ("fdd", 2, 0, &[4, 14]),
        ("fdd", 2, 1, &[9, 19]),
        ("fdd", 3, 0, &[4, 9, 14, 19]),
        ("fdd", 3, 1, &[0, 9, 10, 19]),
        ("tdd", 1, 0, &[15]),
        ("tdd", 1, 1, &[10]),
        ("tdd", 2, 0, &[5, 15]),
        ("tdd", 2, 1, &[0, 10]),
        ("tdd", 3, 1, &[0, 5, 10, 15]),
    ] {
        let sent = |sib1_br, prb| {
            times(
                "rss_source",
                merged(&tdd(5), json!({ "duplex": duplex, "id": id, "sib1_br": sib1_br })),
                json!({ "duration": 32, "prb_start": prb }),
                0,
                20,
            )
        };
        let (lowest, highest) = (sent(sib1_br, 0), sent(sib1_br, 23));
        let lost: Vec<usize> = sent(0, 0).into_iter().filter(|t| !lowest.contains(t) || !highest.contains(t)).collect();
        assert_eq!(lost, expected, "{duplex}, sib1_br {sib1_br}, cell {id}");
    }
}

#[test]
fn csi_rs_leaves_out_sib1_and_paging() {
    let keys = json!({ "subframe_config": 0, "config": 4, "paging_subframes": [0], "paging_period": 2 });
    assert_eq!(times("csi_rs_source", json!({}), keys, 0, 40), [10, 15, 30, 35]);
}

#[test]
fn pcfich_sends_the_largest_cfi_that_fits() {
    let pcfich = |cell: &Value, cfi: usize, t| sent("pcfich_source", cell, &json!({ "cfi": cfi }), t);
    let narrow = merged(&tdd(2), json!({ "n_prb": 10 }));
    let mbsfn = json!({ "n_prb": 25, "mbsfn_subframes": [1], "non_mbsfn_symbols": 1 });
    for (cell, t, fits) in [(&tdd(2), 1, 2), (&tdd(5), 6, 2), (&narrow, 1, 1), (&mbsfn, 1, 1), (&mbsfn, 2, 3)] {
        assert!(
            pcfich(cell, 3, t) == pcfich(cell, fits, t)
                && (fits == 1 || pcfich(cell, 3, t) != pcfich(cell, fits - 1, t)),
            "subframe {t} of {cell}"
        );
    }
}

#[test]
fn the_mib_carries_the_flags_of_lte_m() {
    let pbch = |cell: Value, sfn: u64| sent("pbch_source", &cell, &json!({}), 10 * sfn);
    let changing = json!({ "si_unchanged": "01" });
    assert_eq!(pbch(changing.clone(), 15), pbch(json!({}), 15));
    assert_eq!(pbch(changing, 16), pbch(json!({ "si_unchanged": true }), 16));
    assert_ne!(pbch(json!({ "si_unchanged": true }), 16), pbch(json!({}), 16));
    assert_ne!(pbch(json!({ "sib1_br": 1 }), 0), pbch(json!({}), 0));
    assert!(
        refusal(&json!({ "cell": { "n_prb": 7 }, "blocks": { "pbch": { "type": "pbch_source" } } }))
            .contains("`n_prb` is 7")
    );
}
