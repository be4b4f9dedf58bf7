//! The modulators' `window`.

use std::f64::consts::{PI, TAU};

use lteflow::blocks::{DataEntry, MapperSettings, ModulatorSettings, QamSettings};
use lteflow::{Cell, CellSettings, Chain, Complex32, signals::Crs};
use num_complex::Complex64;
use serde_json::{Value, json};

use crate::support::*;

const FFT: i64 = 256;

fn modulated(cell: &Value, modulator: &Value) -> Value {
    let out = merged(modulator, json!({ "inputs": ["qam"], "scale": 1, "fft_size": FFT }));
    json!({ "subframes": 2, "cell": cell, "blocks": { "qam": { "type": "qam_source" }, "out": out } })
}

/// The standard's sum for each symbol, taken on past both its ends under a raised cosine. A symbol is (gap, prefix).
fn windowed_sum(grid: &[Complex32], symbols: &[(i64, i64)], window: i64, is_uplink: bool) -> Vec<Complex32> {
    let rise = |from_boundary: i64| {
        let phase = ((from_boundary + window / 2) as f64 + 0.5) / window as f64;
        0.5 - 0.5 * (PI * phase.clamp(0.0, 1.0)).cos()
    };
    let frequency = |k: usize| k as f64 - 36.0 + if is_uplink { 0.5 } else { f64::from(k >= 36) };
    let (mut samples, mut end) = (vec![Complex32::ZERO; 30 * FFT as usize], 0);
    for (values, (gap, prefix)) in grid.chunks(72).zip(symbols) {
        let start = end + gap;
        end = start + prefix + FFT;
        for n in (start - window).max(0)..(end + window).min(30 * FFT) {
            let turns = (n - start - prefix) as f64 / FFT as f64;
            let term = |(k, a): (usize, &Complex32)| {
                Complex64::new(a.re.into(), a.im.into()) * Complex64::cis(TAU * frequency(k) * turns)
            };
            let sum = values.iter().enumerate().map(term).sum::<Complex64>() * (rise(n - start) - rise(n - end));
            samples[n as usize] += Complex32::new(sum.re as f32, sum.im as f32);
        }
    }
    samples
}

#[test]
fn the_window_is_a_raised_cosine_centred_on_every_boundary() {
    let normal: Vec<_> = (0..14).map(|l| (0, if l % 7 == 0 { 20 } else { 18 })).collect();
    let mixed = [vec![(0, 20), (0, 18), (90, 64)], vec![(0, 64); 9]].concat();
    let (ofdm, scfdma) = (json!({ "type": "ofdm_modulator" }), json!({ "type": "scfdma_modulator" }));
    let mixing = merged(&ofdm, json!({ "mixed_subframes": true }));
    for (cell, modulator, symbols) in [
        (json!({}), &ofdm, normal.repeat(2)),
        (json!({}), &scfdma, normal.repeat(2)),
        (json!({ "cp": "extended" }), &scfdma, vec![(0, 64); 24]),
        (json!({ "mbsfn_subframes": [1] }), &mixing, [normal.clone(), mixed].concat()),
    ] {
        for window in [1, 2, 7, 18] {
            let flowgraph = modulated(&cell, &merged(modulator, json!({ "window": window })));
            let expected = windowed_sum(&samples(&flowgraph, "qam")[0], &symbols, window, *modulator == scfdma);
            assert_samples(&samples(&flowgraph, "out")[0], &expected, 1e-5, flowgraph);
        }
    }
}

#[test]
fn a_window_longer_than_the_prefix_is_refused() {
    let flowgraph = modulated(&json!({}), &json!({ "type": "ofdm_modulator", "window": 19 }));
    assert_eq!(refusal(&flowgraph), "`window` is 19, but the prefix has only 18 samples");
}

#[test]
fn the_renderer_windows_as_the_blocks_do() {
    let signals = json!({ "crs": { "type": "crs_source" }, "qam": { "type": "qam_source" } });
    let blocks = mapped(signals, json!({ "antennas": 2, "data": [{ "input": "qam" }] }));
    let blocks = merged(&blocks, json!({ "out": { "type": "ofdm_modulator", "inputs": ["mapper"], "window": 5 } }));
    let streamed = samples(&json!({ "subframes": 4, "cell": { "crs_ports": 2 }, "blocks": blocks }), "out");

    let chain = Chain::new(&Cell::new(CellSettings::default().crs_ports(2)).unwrap())
        .signal(Crs::default())
        .data(QamSettings::default(), DataEntry::default())
        .mapper(MapperSettings::default().antennas(2));
    let mut plain = chain.renderer().unwrap();
    let mut windowed = chain.modulator(ModulatorSettings::default().window(5)).renderer().unwrap();
    for t in 0..3 {
        let subframe = windowed.next_subframe().unwrap();
        assert_eq!(places(subframe.grid()), places(plain.next_subframe().unwrap().grid()));
        for (antenna, streamed) in streamed.iter().enumerate() {
            assert_samples(subframe.samples(antenna), &streamed[1920 * t..][..1920], 0.0, format!("subframe {t}"));
        }
    }
}
