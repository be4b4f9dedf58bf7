//! Coded channels beside other signals: what is dropped, punctured, added and warned of.

use std::collections::BTreeSet;

use lteflow::signals::{Pbch, Pcfich, Pdsch, PhichNg};
use lteflow::*;
use serde_json::{Value, json};

use crate::support::*;

fn flowgraph(blocks: Value, mapper: Value, subframes: u64) -> Value {
    json!({ "subframes": subframes, "cell": { "n_prb": 25, "cfi": 2 }, "blocks": mapped(blocks, mapper) })
}

fn elements_of(grid: &Grid, name: &str) -> BTreeSet<(usize, usize)> {
    grid.elements()
        .filter(|element| grid.owners()[element.owner].name == name)
        .map(|element| (element.l, element.k))
        .collect()
}

/// The subframes that lack a block.
fn gaps(grids: &[Grid], name: &str) -> Vec<u64> {
    grids.iter().filter(|grid| elements_of(grid, name).is_empty()).map(|grid| grid.time().count()).collect()
}

#[test]
fn keys_that_are_left_out_take_the_cells_value() -> Result<()> {
    let cell = Cell::new(CellSettings::default().cfi(2).phich_ng(PhichNg::Half))?;
    let in_rust = Chain::new(&cell).signal(Pcfich::default()).signal(Pbch::default());
    let both = |pcfich: Value, pbch: Value| {
        mapped(json!({ "a": block("pcfich_source", &pcfich), "b": block("pbch_source", &pbch) }), json!({}))
    };
    let (of_cell, none) = (json!({ "cfi": 2, "phich_ng": "1/2" }), json!({}));
    let first = |cell: &Value, blocks| places(&grids(&subframe(cell, blocks, 0))[0]);
    let expected = first(&none, both(json!({ "cfi": 2 }), json!({ "phich_ng": "1/2" })));
    assert_eq!(places(in_rust.renderer()?.next_subframe()?.grid()), expected);
    assert_eq!(first(&of_cell, both(json!({}), json!({}))), expected);
    assert_eq!(
        first(&of_cell, both(json!({ "cfi": 1 }), json!({ "phich_ng": "1" }))),
        first(&none, both(json!({}), json!({})))
    );
    Ok(())
}

#[test]
fn a_pdsch_gives_way_in_the_grid_in_check_and_in_the_annotations() {
    let blocks = json!({
        "pdsch": { "type": "pdsch_source", "transmission_mode": 9 },
        "sib": { "type": "sib_source" },
        "prs": { "type": "prs_source", "config_index": 2, "muting": "01" },
    });
    let flowgraph = flowgraph(blocks, json!({}), 20);
    assert_eq!(gaps(&grids(&flowgraph), "pdsch"), [2, 5, 15]);

    let ends = json!({
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "out": { "type": "file_sink", "inputs": ["ofdm"], "path": "x.sigmf-meta" },
    });
    let folder = Folder::with(&merged(&flowgraph, json!({ "blocks": ends })));
    let check = String::from_utf8(folder.run("check a.toml").success().stdout).unwrap();
    for words in ["TBS 680, up to 0.680 Mbit/s", "2, 162 of every 320", "`prs` has some", "5, 15, 25, 45"] {
        assert!(check.contains(words), "{words}: {check}");
    }
    folder.run("run a.toml").success();
    assert_eq!(annotated(&folder, "PDSCH"), [0..2, 3..5, 6..15, 16..20]);
    assert_eq!(annotated(&folder, "SIB"), [5..6, 15..16]);
    // The recording's flowgraph has every default filled in.
    let first = folder.read("x.sigmf-data");
    folder.run("run x.sigmf-meta").success();
    assert!(folder.read("x.sigmf-data") == first);
}

/// The subframes of each annotation with this label, in `x.sigmf-meta` at 25 PRBs.
pub(super) fn annotated(folder: &Folder, label: &str) -> Vec<std::ops::Range<u64>> {
    let all = folder.json("x.sigmf-meta")["annotations"].as_array().unwrap().clone();
    let own = all.iter().filter(|annotation| annotation["core:label"] == label);
    let ends =
        own.map(|annotation| ["core:sample_start", "core:sample_count"].map(|key| annotation[key].as_u64().unwrap()));
    ends.map(|[start, count]| start / 7680..(start + count).div_ceil(7680)).collect()
}

#[test]
fn rss_gives_way_to_system_information_and_a_pdsch_to_rss() {
    let blocks = json!({
        "pdsch": { "type": "pdsch_source", "prb_start": 6 },
        "sib": { "type": "sib_source" },
        "rss": { "type": "rss_source", "prb_start": 5 },
    });
    let grids = grids(&flowgraph(blocks, json!({}), 10));
    assert_eq!((gaps(&grids, "rss"), gaps(&grids, "pdsch")), (vec![5, 8, 9], vec![0, 1, 2, 3, 4, 6, 7]));
}

#[test]
fn mbsfn_rs_takes_its_subframe_from_mode_9() {
    let blocks = json!({ "pdsch": { "type": "pdsch_source", "transmission_mode": 9 }, "mbsfn": { "type": "mbsfn_rs_source", "subframes": [2] } });
    let flowgraph = merged(&flowgraph(blocks, json!({}), 4), json!({ "cell": { "mbsfn_subframes": [1, 2] } }));
    assert_eq!(gaps(&grids(&flowgraph), "pdsch"), [2]);
}

#[test]
fn prs_punctures_system_information_with_a_warning() {
    let (sib, prs) = (json!({ "type": "sib_source" }), json!({ "type": "prs_source", "config_index": 5 }));
    let both = flowgraph(json!({ "sib": sib, "prs": prs }), json!({}), 6);
    let [alone, punctured] =
        [flowgraph(json!({ "sib": sib }), json!({}), 6), both.clone()].map(|own| grids(&own).remove(5));
    let taken = elements_of(&punctured, "prs");
    let mut expected = places(&alone);
    expected.retain(|&(_, l, k), _| !taken.contains(&(l, k)));
    assert!(expected.len() < places(&alone).len());
    assert_eq!(places(&punctured).into_iter().filter(|((port, ..), _)| *port == 0).collect::<Places>(), expected);
    assert_eq!(Folder::with(&both).run("check a.toml").success().stderr.matches("`prs` and `sib` meet").count(), 1);
}

#[test]
fn filler_keeps_out_of_a_pdsch_a_dci_and_a_phich() {
    let blocks = json!({ "pdsch": { "type": "pdsch_source", "prb_count": 4, "distributed": 1 }, "phich": { "type": "phich_source" } });
    let bare = grids(&flowgraph(blocks.clone(), json!({}), 1)).remove(0);
    let blocks = merged(&blocks, json!({ "qam": { "type": "qam_source" } }));
    let filled = grids(&flowgraph(blocks, json!({ "data": [{ "input": "qam", "control": true }] }), 1)).remove(0);
    assert!(bare.elements().all(|sent| filled.value(sent.port, sent.l, sent.k) == sent.value));
    let (control, data): (Vec<_>, Vec<_>) = elements_of(&filled, "qam").into_iter().partition(|&(l, _)| l < 2);
    // Two symbols, less the CRS, the DCI's four CCEs and the PHICH.
    assert_eq!(control.len(), 600 - 50 - 144 - 12);
    let prbs: BTreeSet<usize> = data.iter().map(|(_, k)| k / 12).collect();
    assert_eq!((0..25).filter(|prb| !prbs.contains(prb)).collect::<Vec<_>>(), [0, 6, 12, 18]);
}

#[test]
fn users_of_one_prb_and_indicators_of_one_group_add_up() {
    let user = |keys: Value| merged(&json!({ "type": "pdsch_source", "transmission_mode": 9, "dci": false }), keys);
    let indicator = |sequence: usize| json!({ "type": "phich_source", "indicators": [{ "sequence": sequence }] });
    for [a, b] in [
        [user(json!({})), user(json!({ "port": 8, "rnti": 7 }))],
        [user(json!({ "layers": 2 })), user(json!({ "n_scid": 1, "rnti": 7 }))],
        [user(json!({})), json!({ "type": "ue_rs_source", "ports": [8] })],
        [indicator(0), indicator(5)],
    ] {
        let [one, other, both] = [json!({ "a": a }), json!({ "b": b }), json!({ "a": a, "b": b })]
            .map(|blocks| grids(&flowgraph(blocks, json!({}), 2)).remove(1));
        for GridElement { port, l, k, .. } in one.elements().chain(other.elements()).chain(both.elements()) {
            let error = both.value(port, l, k) - one.value(port, l, k) - other.value(port, l, k);
            assert!(error.norm() < 1e-5, "port {port}, l = {l}, k = {k} of {a} and {b}");
        }
    }
}

#[test]
fn a_run_warns_once_of_missing_cces_and_of_a_high_code_rate() {
    let blocks = json!({
        "grant": { "type": "pdcch_source", "aggregation_level": 8, "subframes": [3] },
        "pdsch": { "type": "pdsch_source", "aggregation_level": 8, "mcs": 28 },
    });
    let flowgraph = flowgraph(blocks, json!({}), 20);
    assert_eq!(gaps(&grids(&flowgraph), "pdsch"), [3, 13]);
    let folder = Folder::with(&merged(
        &flowgraph,
        json!({ "blocks": { "out": { "type": "null_sink", "inputs": ["mapper"] } } }),
    ));
    for command in ["check a.toml", "run a.toml"] {
        let warnings = folder.run(command).success().stderr;
        let counts = ["the DCI of `pdsch` finds no room", "`pdsch` has a code rate of"]
            .map(|words| warnings.matches(words).count());
        assert_eq!(counts, [1, 1], "{command}: {warnings}");
    }
}

#[test]
fn a_loop_must_hold_the_system_information_but_not_the_payload() {
    let blocks = json!({ "pdsch": { "type": "pdsch_source", "rv_sequence": [0, 2] }, "sib": { "type": "sib_source" } });
    let looped = merged(&flowgraph(blocks, json!({}), 40), json!({ "loop": true }));
    let warnings = Folder::with(&looped).run("check a.toml").success().stderr;
    assert!(warnings.contains("`sib` has a period of 80") && !warnings.contains("`pdsch` has a period"), "{warnings}");
}

#[test]
fn a_live_change_of_mode_is_sent_and_one_that_collides_is_refused() {
    let with = |keys: Value| {
        let blocks = json!({ "pdsch": block("pdsch_source", &keys), "other": { "type": "pdsch_source", "prb_start": 20, "rnti": 5 } });
        flowgraph(blocks, json!({}), 3)
    };
    let (sender, sent) = std::sync::mpsc::channel();
    let take = move |grid: &Grid| sender.send(places(grid)).map_err(Error::failed);
    let (fg, job) = load(&with(json!({ "prb_count": 8 }))).unwrap().build_grid(None, take).unwrap();
    let set = |change: fn(Pdsch) -> Pdsch| job.control().set("pdsch", change);
    assert!(set(|pdsch| pdsch.prb_count(21)).unwrap_err().message().contains("both have PRB 20"));
    assert!(set(|pdsch| pdsch.payload_file("x")).unwrap_err().message().contains("while it runs"));
    set(|pdsch| pdsch.transmission_mode(9).layers(2).mcs(12)).unwrap();
    job.finish(quiet_runtime(1).run(fg)).unwrap();
    let expected = grids(&with(json!({ "prb_count": 8, "transmission_mode": 9, "layers": 2, "mcs": 12 })));
    assert!(sent.iter().eq(expected.iter().map(places)));
}
