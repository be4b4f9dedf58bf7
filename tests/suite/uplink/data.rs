//! Data that follows a DMRS.

use std::collections::BTreeSet;
use std::f64::consts::{PI, TAU};

use lteflow::{Complex32, Grid};
use serde_json::{Value, json};

use crate::support::*;

/// `subframes` of a mapper in which data follows the block `dmrs`.
fn with_data(cell: &Value, blocks: Value, t: u64, subframes: usize) -> Value {
    let blocks = merged(&json!({ "qam": { "type": "qam_source", "modulation": "16qam" } }), blocks);
    merged(
        &subframe(cell, mapped(blocks, json!({ "data": [{ "input": "qam", "with": "dmrs" }] })), t),
        json!({ "subframes": subframes }),
    )
}

fn data_of(grid: &Grid) -> Places {
    grid.elements()
        .filter(|element| grid.owners()[element.owner].label == "Data")
        .map(|element| ((element.port, element.l, element.k), element.value))
        .collect()
}

/// The transform of 5.3.3, term by term.
fn spread(symbols: &[Complex32]) -> impl Iterator<Item = Complex32> {
    let m = symbols.len();
    let term = move |i: usize, k: usize| symbols[i] * Complex32::cis((-TAU * (i * k % m) as f64 / m as f64) as f32);
    (0..m).map(move |k| (0..m).map(|i| term(i, k)).sum::<Complex32>() / (m as f32).sqrt())
}

#[test]
fn data_takes_the_symbols_of_its_tti() {
    let (fdd, tdd) = (json!({}), json!({ "duplex": "tdd", "special_subframe": 10 }));
    let subslot = |pattern: usize, grant: &str| json!({ "tti": "subslot", "dmrs_pattern": pattern, "grant": grant });
    for (cell, keys, expected) in [
        (&fdd, json!({}), &[0, 1, 2, 4, 5, 6, 7, 8, 9, 11, 12, 13][..]),
        (&json!({ "cp": "extended" }), json!({ "ifdma": true }), &[0, 1, 3, 4, 5, 6, 7, 9, 10, 11]),
        (&fdd, json!({ "subframes": [0] }), &[]),
        (&fdd, json!({ "tti": "slot", "slots": [1] }), &[7, 8, 9, 11, 12, 13]),
        (&fdd, subslot(0, "dynamic"), &[1, 2, 4, 6, 8, 10, 12, 13]),
        (&fdd, subslot(1, "dynamic"), &[0, 1, 3, 5, 6, 7, 9, 11, 12, 13]),
        (&fdd, merged(&subslot(2, "dynamic"), json!({ "subslots": [0, 1, 2, 3, 5] })), &[3, 4, 7, 8]),
        (&fdd, merged(&subslot(2, "dynamic"), json!({ "subslots": [4] })), &[9, 10]),
        (&fdd, subslot(3, "dynamic"), &[3, 4, 9, 10]),
        (&fdd, subslot(2, "sps"), &[1, 2, 3, 4, 6, 7, 8, 10, 12, 13]),
        (&tdd, json!({}), &[]),
        (&tdd, json!({ "uppts": true }), &[8, 9, 11, 12, 13]),
        (&tdd, json!({ "uppts": true, "uppts_symbols": 3 }), &[8, 9, 11]),
        (&tdd, json!({ "uppts": true, "dmrs_less": true }), &[8, 9, 10, 11, 12, 13]),
        (&tdd, json!({ "uppts": true, "dmrs_less": true, "uppts_symbols": 3 }), &[8, 9, 10]),
        (&tdd, json!({ "uppts": true, "tti": "slot", "slots": [0] }), &[]),
    ] {
        let data = data_of(&grids(&with_data(cell, json!({ "dmrs": block("dmrs_generator", &keys) }), 1, 1))[0]);
        assert_eq!(
            Vec::from_iter(data.keys().map(|&(_, l, _)| l).collect::<BTreeSet<_>>()),
            expected,
            "{keys} in {cell}"
        );
    }
}

#[test]
fn layers_are_mapped_in_turn_spread_and_precoded_and_leave_the_srs_symbol_free() {
    let j = Complex32::I;
    // Table 5.3.3A.2-3, index 2: (port, layer, weight).
    let precoder = [(40, 0, Complex32::ONE), (41, 0, -j), (42, 1, Complex32::ONE), (43, 1, Complex32::ONE)];
    let dmrs = json!({ "type": "dmrs_generator", "layers": 2, "antenna_ports": 4, "codebook_index": 2, "ifdma": true, "prb_start": 1, "prb_start_slot1": 3, "prb_count": 2 });
    let flowgraph =
        with_data(&json!({}), json!({ "dmrs": dmrs, "srs": { "type": "srs_source", "config_index": 0 } }), 0, 3);
    let symbols = samples(&flowgraph, "qam").remove(0);
    let mut dealt = symbols.chunks(2 * 24);
    for (t, grid) in grids(&flowgraph).iter().enumerate() {
        let mut expected = Places::new();
        for (l, both) in (0..if t % 2 == 0 { 13 } else { 14 }).filter(|l| l % 7 != 3).zip(&mut dealt) {
            for (port, layer, weight) in precoder {
                let own: Vec<Complex32> = both.iter().skip(layer).step_by(2).copied().collect();
                expected.extend(
                    (if l < 7 { 12 } else { 36 }..)
                        .zip(spread(&own))
                        .map(|(k, value)| ((port, l, k), value * weight / 2.0)),
                );
            }
        }
        let [mut ours, mut expected] = [data_of(grid), expected];
        [&mut ours, &mut expected].into_iter().for_each(|places| places.retain(|_, value| value.norm() > 1e-4));
        assert_places(&ours, &expected, 1e-5, format!("subframe {t}"));
    }
}

#[test]
fn pi2_bpsk_data_is_rotated_symbol_by_symbol_through_the_transmission() {
    let dmrs = json!({ "type": "sub_prb_dmrs_generator", "modulation": "pi2_bpsk", "prb": 2, "subcarrier_start": 6 });
    let flowgraph = with_data(&json!({ "id": 1 }), json!({ "dmrs": dmrs }), 0, 10);
    let symbols = samples(&flowgraph, "qam").remove(0);
    let (mut pairs, mut accumulated, g) = (symbols.chunks(2), 0.0, 6.0 + 1.0 - 5.0);
    for (t, grid) in grids(&flowgraph).iter().enumerate() {
        for l in 0..14 {
            // A transmission is 8 subframes, and the next starts afresh.
            let z = 14 * (t % 8) + l;
            accumulated =
                if z == 0 { 0.0 } else { accumulated + TAU * g * if z % 7 == 0 { 2208.0 } else { 2192.0 } / 2048.0 };
            let rotation = Complex32::cis(((PI / 2.0 * (z % 2) as f64 + accumulated) % TAU) as f32);
            for (k, value) in (31..).zip(if l % 7 == 3 { vec![] } else { spread(pairs.next().unwrap()).collect() }) {
                assert!((grid.value(10, l, k) - value * rotation).norm() < 1e-5, "subframe {t}, l = {l}, k = {k}");
            }
        }
    }
}

#[test]
fn ues_that_overlap_add_up() {
    let signals = json!({ "a": { "type": "dmrs_generator" }, "b": { "type": "dmrs_generator" }, "c": { "type": "srs_source" }, "d": { "type": "srs_source" }, "qam": { "type": "qam_source" } });
    let both = subframe(
        &json!({}),
        mapped(signals.clone(), json!({ "data": [{ "input": "qam", "with": "a" }, { "input": "qam", "with": "b" }] })),
        0,
    );
    let one = merged(
        &both,
        json!({ "blocks": { "mapper": { "inputs": ["a", "c"], "data": [{ "input": "qam", "with": "a" }] } } }),
    );
    let doubled = places(&grids(&one)[0]).into_iter().map(|(place, value)| (place, 2.0 * value)).collect();
    assert_places(&places(&grids(&both)[0]), &doubled, 1e-6, "two UEs");
}

#[test]
fn sc_fdma_has_a_lower_papr_than_the_same_symbols_in_ofdm() {
    let dmrs = json!({ "dmrs": { "type": "dmrs_generator" } });
    let modulators = json!({ "spread": { "type": "scfdma_modulator", "inputs": ["mapper"] }, "plain": { "type": "ofdm_modulator", "inputs": ["qam"] } });
    let flowgraph = merged(&with_data(&json!({ "n_prb": 25 }), dmrs, 0, 50), json!({ "blocks": modulators }));
    let [spread, plain] = ["spread", "plain"].map(|name| {
        let powers: Vec<f32> = samples(&flowgraph, name)[0].iter().map(Complex32::norm_sqr).collect();
        10.0 * (powers.iter().copied().fold(0.0, f32::max) * powers.len() as f32 / powers.iter().sum::<f32>()).log10()
    });
    assert!(spread + 2.0 < plain, "{spread} dB against {plain} dB");
}
