//! TS 36.211 10.2.8, and the blocks behind the modulator.

use std::f64::consts::TAU;

use lteflow::Complex32;
use serde_json::json;

use super::{anchor, cell};
use crate::support::*;

/// Each mode with its keys, its centre in Hz, its lowest k, its FFT size and the subcarriers of its level.
fn carriers() -> [(serde_json::Value, f64, usize, usize, f64); 5] {
    [
        (cell("standalone", json!({})), 0.0, 0, 128, 12.0),
        (cell("guardband", json!({ "subframe_offset": 1 })), 2_392_500.0, 0, 512, 300.0),
        (cell("guardband", json!({ "nbiot_offset_hz": -2_402_500 })), -2_402_500.0, 0, 512, 300.0),
        (cell("inband", json!({ "nbiot_prb": 2 })), -1_807_500.0, 24, 512, 300.0),
        (cell("inband", json!({ "subframe_offset": 1 })), 907_500.0, 204, 512, 300.0),
    ]
}

#[test]
fn samples_equal_the_direct_sum_and_a_window_continues_each_symbol() {
    for (cell, centre, lowest, size, width) in carriers() {
        let flowgraph = merged(&anchor(&cell, 3, json!({})), json!({ "start_subframe": 9 }));
        let (grids, scale) = (grids(&flowgraph), 10f64.powf(-0.75) / width.sqrt());
        // (subframe, symbol, first sample, first sample of the body)
        let symbols: Vec<_> = (0..42)
            .map(|n| (n / 14, n % 14, (n / 7 * 960 + n % 7 * 137 + usize::from(n % 7 > 0)) * size / 128))
            .map(|(t, l, start)| (t, l, start, start + if l % 7 == 0 { 10 } else { 9 } * size / 128))
            .collect();
        let sum = |&(t, l, _, body): &(usize, usize, usize, usize), index: usize| {
            let odd = (9 + cell["subframe_offset"].as_u64().unwrap_or(0)) % 2;
            let carrier = centre * (odd as f64 / 1e3 + index as f64 / (15e3 * size as f64));
            let terms = grids[t].elements().filter(|element| element.l == l).map(|element| {
                let turns = carrier + ((element.k - lowest) as f64 - 5.5) * (index as f64 - body as f64) / size as f64;
                element.value * Complex32::from_polar(scale as f32, (TAU * turns.fract()) as f32)
            });
            terms.sum::<Complex32>()
        };
        for window in [0, 8] {
            let rise = |after: f64| match (after + 0.5) / window as f64 + 0.5 {
                ..=0.0 => 0.0,
                1.0.. => 1.0,
                share => (TAU / 4.0 * share).sin().powi(2) as f32,
            };
            let sample = |index: usize| {
                let terms = symbols.iter().filter(|symbol| index.abs_diff(symbol.3) < 2 * size).map(|symbol| {
                    let weight = rise(index as f64 - symbol.2 as f64) - rise(index as f64 - (symbol.3 + size) as f64);
                    if weight == 0.0 { Complex32::ZERO } else { weight * sum(symbol, index) }
                });
                terms.sum()
            };
            let got = samples(&merged(&flowgraph, json!({ "blocks": { "ofdm": { "window": window } } })), "ofdm");
            let expected: Vec<Complex32> = (0..45 * size).map(sample).collect();
            assert_samples(&got[0], &expected, 1e-5, format!("{cell}, window {window}"));
        }
    }
}

#[test]
fn the_demodulator_gives_the_mappers_output_through_filter_and_resampler() {
    for (cell, _, _, size, _) in carriers() {
        let rate = 15e3 * size as f64;
        let mut blocks = filter_and_resampler(2.0 * rate);
        blocks["back"] = json!({ "type": "ofdm_demodulator", "inputs": ["resampler"] });
        let flowgraph = merged(&anchor(&cell, 7, json!({})), json!({ "blocks": blocks }));
        assert_samples(&samples(&flowgraph, "back")[0], &samples(&flowgraph, "mapper")[0], 0.03, cell);
    }
}

#[test]
fn the_nrs_ports_are_a_family_and_nprs_goes_to_antenna_0() {
    let signals = json!({ "nrs": { "type": "nrs_source" }, "nprs": { "type": "nprs_source" } });
    let flowgraph =
        subframe(&cell("standalone", json!({ "nrs_ports": 2 })), mapped(signals, json!({ "antennas": 2 })), 1);
    let elements = |flowgraph| {
        let count = |grid: &Vec<Complex32>| grid.iter().filter(|value| **value != Complex32::ZERO).count();
        samples(flowgraph, "mapper").iter().map(count).collect::<Vec<_>>()
    };
    assert_eq!(elements(&flowgraph), [28, 8]);
    let steered = merged(&flowgraph, json!({ "blocks": { "mapper": { "port_map": { "2006": [[0, 0], [1, 0]] } } } }));
    assert_eq!(elements(&steered), [8, 28]);
}
