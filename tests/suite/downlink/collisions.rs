//! Collisions: which of two signals keeps an element.

use std::collections::BTreeSet;

use lteflow::Complex32;
use serde_json::{Value, json};

use crate::support::random::{self, for_cases};
use crate::support::*;

fn pair(cell: &Value, [a, b]: [&Value; 2], t: u64) -> Value {
    let blocks = mapped(json!({ "a": a, "b": b }), json!({}));
    merged(&subframe(cell, blocks, t), json!({ "blocks": { "out": { "type": "null_sink", "inputs": ["mapper"] } } }))
}

fn alone(cell: &Value, signal: &Value, t: u64) -> Places {
    sent(signal["type"].as_str().unwrap(), cell, signal, t)
}

fn prs(keys: Value) -> Value {
    merged(&json!({ "type": "prs_source", "config_index": 1 }), keys)
}

#[test]
fn the_stronger_signal_keeps_the_element_and_a_choice_of_ours_warns_once() {
    let (cell, prs) = (json!({ "id": 1, "n_prb": 15 }), prs(json!({})));
    let (csi, rss) =
        (json!({ "type": "csi_rs_source", "antenna_ports": 8, "config": 4 }), json!({ "type": "rss_source" }));
    let ue = json!({ "type": "ue_rs_source", "ports": [5] });
    for (winner, loser, warns) in [
        (&prs, &ue, false),
        (&csi, &ue, false),
        (&rss, &ue, false),
        (&prs, &csi, true),
        (&prs, &rss, true),
        (&csi, &rss, true),
    ] {
        let (mut expected, whole) = (alone(&cell, winner, 1), alone(&cell, loser, 1));
        let won: BTreeSet<_> = expected.keys().map(|&(_, l, k)| (l, k)).collect();
        let (l, k) =
            whole.keys().map(|&(_, l, k)| (l, k)).filter(|place| won.contains(place)).min().expect("they should meet");
        expected.extend(whole.into_iter().filter(|((_, l, k), _)| !won.contains(&(*l, *k))));
        for order in [[winner, loser], [loser, winner]] {
            let flowgraph = pair(&cell, order, 1);
            assert_places(&places(&grids(&flowgraph)[0]), &expected, 0.0, &flowgraph);
            let warnings = load(&merged(&flowgraph, json!({ "subframes": 400 })))
                .unwrap()
                .run(&lteflow::quiet_runtime(1))
                .unwrap()
                .warnings;
            let names_all = |warning: &String| {
                ["`a`", "`b`", &format!("SFN 0, subframe 1, l = {l}, k = {k}")]
                    .iter()
                    .all(|words| warning.contains(words))
            };
            assert!(
                warnings.len() == usize::from(warns) && warnings.iter().all(names_all),
                "{warnings:?} in {flowgraph}"
            );
        }
    }
}

#[test]
fn zero_power_csi_rs_gives_way_to_csi_rs_and_displaces_no_signal() {
    let (cell, zero) = (json!({}), json!({ "type": "csi_rs_source", "zero_power": "1000000000000000" }));
    for (other, reserved) in [(json!({ "type": "csi_rs_source", "antenna_ports": 2 }), 12), (prs(json!({})), 24)] {
        let grid = &grids(&pair(&cell, [&zero, &other], 1))[0];
        assert_places(&places(grid), &alone(&cell, &other, 1), 0.0, &other);
        assert_eq!(grid.reserved().count(), reserved);
    }
}

#[test]
fn identical_values_are_written_once_and_different_scrambling_adds() {
    let cell = json!({});
    let (ue, csi) = (json!({ "type": "ue_rs_source" }), json!({ "type": "csi_rs_source" }));
    for (one, change) in
        [(prs(json!({})), json!({ "prs_id": 6 })), (ue, json!({ "n_scid": 1 })), (csi, json!({ "scrambling_id": 5 }))]
    {
        let mut expected = alone(&cell, &one, 1);
        assert_places(&places(&grids(&pair(&cell, [&one, &one], 1))[0]), &expected, 0.0, &one);
        let other = merged(&one, change);
        alone(&cell, &other, 1).into_iter().for_each(|(place, value)| *expected.get_mut(&place).unwrap() += value);
        expected.retain(|_, sum| *sum != Complex32::ZERO);
        assert_places(&places(&grids(&pair(&cell, [&one, &other], 1))[0]), &expected, 0.0, &other);
    }
}

#[test]
fn collisions_that_are_errors_are_found_before_a_run() {
    let (plain, mbsfn) = (json!({}), json!({ "mbsfn_subframes": [1], "n_prb": 15 }));
    let of = |kind: &str| json!({ "type": kind });
    let area = |id| json!({ "type": "mbsfn_rs_source", "area_id": id });
    for (cell, a, b, words) in [
        (&plain, of("crs_source"), json!({ "type": "crs_source", "power_db": 3 }), "different values"),
        // They first meet ten seconds into the run.
        (
            &plain,
            prs(json!({ "config_index": 1121, "muting": "00000001" })),
            prs(json!({ "power_db": 1 })),
            "SFN 896, subframe 1",
        ),
        (&mbsfn, area(1), area(2), "different values"),
        (&mbsfn, area(1), of("csi_rs_source"), "takes whole"),
        (&mbsfn, area(1), of("ue_rs_source"), "takes whole"),
        (&mbsfn, area(1), prs(json!({})), "takes whole"),
        (&mbsfn, area(1), json!({ "type": "rss_source", "valid_subframes": "1111111111" }), "takes whole"),
        (&mbsfn, prs(json!({})), of("csi_rs_source"), "has the normal prefix"),
        (
            &mbsfn,
            prs(json!({})),
            prs(json!({ "config_index": 0, "duration": 2, "prs_id": 1 })),
            "has the normal prefix",
        ),
        (&plain, prs(json!({})), json!({ "type": "pcfich_source", "cfi": 3 }), "`cfi`"),
    ] {
        let message = refusal(&pair(cell, [&a, &b], 0));
        assert!([words, "`a`", "`b`"].iter().all(|words| message.contains(words)), "{message}");
    }
}

#[test]
fn ports_that_share_elements_are_orthogonal() {
    for kind in ["csi_rs_source", "ue_rs_source"] {
        for_cases(60, |rng| {
            let cell = random::cell(rng);
            let blocks = json!({ "signal": random::signal(rng, kind, &cell)? });
            let grid = &grids(&subframe(&cell, blocks.clone(), random::busy_time(rng, &cell, &blocks)))[0];
            // DwPTS can cut a cover code of four symbols short, and the standard then allows fewer ports.
            let ports: Vec<usize> = Some(grid.ports().collect())
                .filter(|_| grid.ports().count() > 1 && grid.format().cell().is_downlink(grid.time()))?;
            // PSS and SSS can take one of the resources that a cover code of eight spans.
            if blocks["signal"]["cdm"] == 8 && grid.time().index().is_multiple_of(5) {
                return None;
            }
            let prb = grid.elements().last()?.k / 12;
            let of = |port: usize| grid.elements().filter(move |element| element.port == port && element.k / 12 == prb);
            for (&a, &b) in ports.iter().enumerate().flat_map(|(index, a)| ports[..index].iter().map(move |b| (a, b))) {
                assert!(correlation(of(a), of(b)).norm() < 1e-4, "ports {a} and {b} of {blocks} in {cell}");
            }
            Some(())
        });
    }
}
