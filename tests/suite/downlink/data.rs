//! Where data goes, against TS 36.211 6.4 written out element by element.

use std::collections::BTreeSet;

use fastrand::Rng;
use lteflow::{Cell, Complex32, Duplex, Grid, Link, Subframe};
use serde_json::{Value, json};

use crate::support::random::{self, for_cases};
use crate::support::*;

const SUBFRAMES: usize = 6;
/// (l, k), in the order of mapping.
type Elements = BTreeSet<(usize, usize)>;

fn occupied(grid: &Grid) -> Elements {
    grid.elements().map(|element| (element.l, element.k)).chain(grid.reserved()).collect()
}

fn is_centre(cell: &Cell, t: Subframe, (l, k): (usize, usize)) -> bool {
    let slot = cell.cp().slot_symbols();
    let has_sync = match (cell.duplex(), t.index() % 5) {
        (Duplex::Fdd, 0) => l == slot - 1 || l == slot - 2,
        (Duplex::Tdd, 0) => l == 2 * slot - 1,
        (Duplex::Tdd, 1) => l == 2,
        _ => false,
    };
    (has_sync || (t.index() == 0 && (slot..slot + 4).contains(&l))) && (k + 36).wrapping_sub(6 * cell.n_prb()) < 72
}

fn control_symbols(cell: &Cell, t: Subframe, cfi: usize) -> usize {
    let most = if cell.duplex() == Duplex::Tdd && t.index() % 5 == 1 { 2 } else { 4 };
    if cell.is_mbsfn(t) { cell.settings().non_mbsfn_symbols } else { most.min(cfi + usize::from(cell.n_prb() <= 10)) }
}

/// Random signals, and one entry of data that counts.
struct Scene {
    cell: Value,
    signals: Value,
    start: u64,
    cfi: usize,
    entry: Value,
}

impl Scene {
    fn random(rng: &mut Rng, follows: bool) -> Option<Self> {
        let cell = random::cell(rng);
        let mut kinds = random::signal_types_of(Link::Downlink);
        kinds.retain(|kind| {
            !["phich_source", "pdcch_source", "pdsch_source", "sib_source", "test_model_source", "mwus_source"]
                .contains(kind)
        });
        let signals =
            random::mix(rng, &kinds, &cell).filter(|signals| !follows || signals["ue_rs_source"].is_object())?;
        let prbs: Vec<u64> = (0..cell["n_prb"].as_u64()?).rev().filter(|&prb| prb == 3 || rng.u8(..4) > 0).collect();
        let entry = if follows { json!({ "with": "ue_rs_source" }) } else { json!({ "prbs": prbs }) };
        let cfi = signals["pcfich_source"].as_object().map_or(rng.usize(1..=2), |keys| {
            keys.get("cfi").or(cell.get("cfi")).map_or(1, |cfi| cfi.as_u64().unwrap() as usize)
        });
        Some(Self { start: random::busy_time(rng, &cell, &signals), cell, signals, cfi, entry })
    }

    fn run(&self, blocks: Value) -> Vec<Grid> {
        grids(&merged(&subframe(&self.cell, blocks, self.start), json!({ "subframes": SUBFRAMES })))
    }

    /// What one of the signals takes by itself in each subframe, muted or not.
    fn alone(&self, kind: &str) -> Vec<Elements> {
        let keys = if kind == "crs_source" { json!({}) } else { self.signals[kind].clone() };
        if keys.is_null() {
            return vec![Elements::new(); SUBFRAMES];
        }
        self.run(json!({ "signal": merged(&keys, json!({ "type": kind, "muting": null })) }))
            .iter()
            .map(occupied)
            .collect()
    }

    /// For each subframe, the mapper's grid and the elements that the data should have.
    fn expected(&self, source: &Value) -> Vec<(Grid, Elements)> {
        let keys = json!({ "cfi": self.cfi, "data": [merged(&self.entry, json!({ "input": "count" }))] });
        let grids = self.run(mapped(merged(&self.signals, json!({ "count": source })), keys));
        let [crs, prs, rss, csi, ue] =
            ["crs_source", "prs_source", "rss_source", "csi_rs_source", "ue_rs_source"].map(|kind| self.alone(kind));
        let with_free = |(index, grid): (usize, Grid)| {
            let (cell, t) = (grid.format().cell(), grid.time());
            let prbs_of = |elements: &Elements| elements.iter().map(|(_, k)| k / 12).collect::<BTreeSet<_>>();
            let own: Option<BTreeSet<usize>> = serde_json::from_value(self.entry["prbs"].clone()).unwrap();
            let (on_crs_ports, symbols) = (own.is_some(), cell.symbols_of(Link::Downlink, t).end);
            let prbs = &(&own.unwrap_or(prbs_of(&ue[index])) - &prbs_of(&prs[index])) - &prbs_of(&rss[index]);
            let has_room = symbols > 3 && !grid.format().is_mixed(t) && !(on_crs_ports && cell.is_mbsfn(t));
            let mut free = Elements::new();
            for l in (control_symbols(cell, t, self.cfi)..symbols).filter(|_| has_room) {
                let is_free = |k: &usize| {
                    !is_centre(cell, t, (l, *k))
                        && [&crs, &csi, &ue].iter().all(|taken| !taken[index].contains(&(l, *k)))
                };
                let row: Vec<usize> = prbs.iter().flat_map(|prb| 12 * prb..12 * prb + 12).filter(is_free).collect();
                let pairs_off =
                    row.chunks(2).all(|pair| pair.len() == 2 && pair[1] - pair[0] <= 2 && pair[0] / 12 == pair[1] / 12);
                if pairs_off || !on_crs_ports || cell.crs_ports() == 1 || csi[index].iter().all(|place| place.0 != l) {
                    free.extend(row.into_iter().map(|k| (l, k)));
                }
            }
            (grid, free)
        };
        grids.into_iter().enumerate().map(with_free).collect()
    }

    /// The data must be exactly what `map` makes of the next symbols and the free elements, and the signals untouched.
    fn check(&self, source: &Value, map: impl Fn(&Cell, &Elements, &mut dyn FnMut() -> Complex32) -> Places) {
        let mut count = 0.0;
        for ((grid, free), bare) in
            self.expected(source).into_iter().zip(self.run(mapped(self.signals.clone(), json!({}))))
        {
            let mut expected = map(grid.format().cell(), &free, &mut || {
                count += 1.0;
                Complex32::from(count)
            });
            assert!(free.is_disjoint(&occupied(&bare)), "data would land on a signal");
            expected.extend(places(&bare));
            assert_places(
                &places(&grid),
                &expected,
                0.1,
                format!("{} of {} with {} and {}", grid.time(), self.cell, self.signals, self.entry),
            );
        }
    }
}

#[test]
fn data_on_the_crs_ports_fills_the_free_elements_in_order_and_loses_no_symbol() {
    let folder = Folder::new();
    let source = counting_source(&folder);
    for_cases(150, |rng| {
        Scene::random(rng, false)?.check(&source, |cell, free, next| {
            let free: Vec<_> = free.iter().copied().collect();
            if cell.crs_ports() == 1 {
                return free.into_iter().map(|(l, k)| ((0, l, k), next())).collect();
            }
            let mut places = Places::new();
            for (i, &[first, second]) in free.as_chunks().0.iter().enumerate() {
                let (a, b) = if cell.crs_ports() == 2 { (0, 1) } else { (i % 2, i % 2 + 2) };
                let [d0, d1] = [next(), next()].map(|symbol| symbol / 2f32.sqrt());
                places.extend(
                    [(a, first, d0), (a, second, d1), (b, first, -d1.conj()), (b, second, d0.conj())]
                        .map(|(port, (l, k), value)| ((port, l, k), value)),
                );
            }
            places
        });
        Some(())
    });
}

#[test]
fn data_that_follows_a_ue_specific_rs_is_mapped_to_its_ports() {
    let folder = Folder::new();
    let source = counting_source(&folder);
    for_cases(80, |rng| {
        let scene = Scene::random(rng, true).filter(|scene| scene.cell["n_prb"].as_u64() <= Some(30))?;
        let ports: Vec<usize> = serde_json::from_value(scene.signals["ue_rs_source"]["ports"].clone()).unwrap();
        scene.check(&source, |_, free, next| {
            let places = free.iter().flat_map(|&(l, k)| ports.iter().map(move |&port| (port, l, k)));
            places.map(|place| (place, next())).collect()
        });
        Some(())
    });
}

fn with_qam(cell: Value, signals: Value, data: Value, t: u64) -> Value {
    subframe(&cell, mapped(merged(&signals, json!({ "qam": { "type": "qam_source" } })), json!({ "data": data })), t)
}

#[test]
fn distributed_blocks_change_prb_between_the_slots() {
    // (n_prb, gap, virtual block, PRB in each slot), worked out by hand from 6.2.3.2.
    for (n_prb, gap, block, expected) in [
        (25, 1, 0, [0, 12]),
        (25, 1, 3, [18, 6]),
        (6, 1, 1, [2, 5]),
        (15, 1, 2, [8, 0]),
        (50, 1, 1, [12, 39]),
        (50, 2, 19, [24, 33]),
        (100, 1, 95, [95, 47]),
    ] {
        let grid = &grids(&with_qam(
            json!({ "n_prb": n_prb }),
            json!({}),
            json!([{ "input": "qam", "distributed": gap, "prbs": [block] }]),
            1,
        ))[0];
        let used: BTreeSet<_> = grid.elements().map(|element| (element.l / 7, element.k / 12)).collect();
        assert_eq!(
            used,
            BTreeSet::from([(0, expected[0]), (1, expected[1])]),
            "{n_prb} PRBs, gap {gap}, block {block}"
        );
    }
}

#[test]
fn with_control_a_cell_has_the_same_power_on_every_element() {
    for (ports, cfi) in [(1, 1), (2, 3), (4, 2)] {
        let signals = json!({ "crs": { "type": "crs_source" }, "pcfich": { "type": "pcfich_source", "cfi": cfi } });
        let grid = &grids(&with_qam(
            json!({ "n_prb": 15, "crs_ports": ports }),
            signals,
            json!([{ "input": "qam", "control": true }]),
            1,
        ))[0];
        for (l, k) in (0..14).flat_map(|l| (0..180).map(move |k| (l, k))) {
            let power: f32 = (0..4).map(|port| grid.value(port, l, k).norm_sqr()).sum();
            assert!((power - 1.0).abs() < 1e-5, "{ports} ports: l = {l}, k = {k} has the power {power}");
        }
    }
}

#[test]
fn the_filler_of_the_control_region_has_no_peak_even_in_cell_0() {
    let ofdm = json!({ "subframes": 10, "blocks": { "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] } } });
    for n_prb in [25, 50, 100] {
        let cell = with_qam(json!({ "n_prb": n_prb }), json!({}), json!([{ "input": "qam", "control": true }]), 0);
        let samples = samples(&merged(&cell, ofdm.clone()), "ofdm").remove(0);
        let control = samples.chunks(samples.len() / 10).flat_map(|subframe| &subframe[..subframe.len() / 14]);
        let peak = control.map(|sample| sample.norm()).fold(0.0, f32::max);
        assert!(peak < 0.7, "{n_prb} PRBs: {peak}");
    }
}

#[test]
fn an_entry_has_its_own_subframes_prbs_and_power() {
    let data = json!([{ "input": "qam", "subframes": [2], "prb_start": 1, "prb_count": 2, "power_db": -20 }]);
    assert_eq!(grids(&with_qam(json!({}), json!({}), data.clone(), 1))[0].elements().count(), 0);
    let grid = &grids(&with_qam(json!({}), json!({}), data, 2))[0];
    assert_eq!(grid.elements().count(), 2 * (12 * 12 - 6));
    assert!(grid.elements().all(|element| (12..36).contains(&element.k) && (element.value.norm() - 0.1).abs() < 1e-6));
}

#[test]
fn data_of_ues_with_different_scrambling_adds_up() {
    let ue = |n_scid| json!({ "type": "ue_rs_source", "n_scid": n_scid });
    let entries = json!([{ "input": "qam", "with": "a" }, { "input": "qam", "with": "b" }]);
    let grid = &grids(&with_qam(json!({}), json!({ "a": ue(0), "b": ue(1) }), entries.clone(), 1))[0];
    assert!((grid.value(7, 2, 0).norm() - 2.0).abs() < 1e-6);
    assert!(refusal(&with_qam(json!({}), json!({ "a": ue(0), "b": ue(0) }), entries, 1)).contains("both fill"));
}

#[test]
fn wrong_entries_are_refused() {
    let signals = json!({ "crs": { "type": "crs_source" }, "ue": { "type": "ue_rs_source" } });
    for (entries, words) in [
        (json!([{ "prb_count": 3 }, { "prb_start": 2 }]), "both fill"),
        (json!([{ "prb_count": 3, "control": true }, { "prb_start": 3, "control": true }]), "both fill"),
        (json!([{ "prb_start": 6 }]), "`prb_start`"),
        (json!([{ "prb_start": 4, "prb_count": 3 }]), "`prb_count`"),
        (json!([{ "prbs": [1, 1] }]), "twice"),
        (json!([{ "prbs": [6] }]), "`prbs`"),
        (json!([{ "prbs": [1], "prb_start": 0 }]), "`prbs` cannot go with"),
        (json!([{ "distributed": 2 }]), "`distributed`"),
        (json!([{ "with": "ue", "distributed": 1 }]), "`distributed` cannot go with `with`"),
        (json!([{ "with": "crs" }]), "brings no allocation"),
        (json!([{ "with": "qam" }]), "none of the mapper's inputs"),
    ] {
        let entries =
            entries.as_array().unwrap().iter().map(|entry| merged(entry, json!({ "input": "qam" }))).collect();
        let message = refusal(&with_qam(json!({}), signals.clone(), entries, 0));
        assert!(message.contains(words), "{message}");
    }
}
