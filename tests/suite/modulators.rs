//! The modulators against the standard's sum, and the QAM symbols against its formulas.

use std::f64::consts::TAU;

use lteflow::{Complex32, Gold};
use num_complex::Complex64;
use serde_json::{Value, json};

use crate::support::*;

/// TS 36.211 6.12 or 5.6 for one subframe, term by term in double precision.
fn direct_sum(grid: &[Complex32], width: usize, fft_size: usize, is_uplink: bool) -> Vec<Complex32> {
    // Frequencies in half subcarriers keep the uplink's phases whole numbers.
    let per_turn = 2 * fft_size as i64;
    let phases: Vec<Complex64> = (0..per_turn).map(|i| Complex64::cis(TAU * i as f64 / per_turn as f64)).collect();
    let frequency = |k: usize| 2 * k as i64 - width as i64 + if is_uplink { 1 } else { 2 * i64::from(k >= width / 2) };
    let mut samples = Vec::new();
    for (l, symbol) in grid.chunks(width).enumerate() {
        let prefix = if grid.len() / width == 12 {
            512
        } else if l % 7 == 0 {
            160
        } else {
            144
        } * fft_size as i64
            / 2048;
        samples.extend((-prefix..fft_size as i64).map(|n| {
            let terms = symbol.iter().enumerate().map(|(k, a)| {
                Complex64::new(a.re.into(), a.im.into()) * phases[(frequency(k) * n).rem_euclid(per_turn) as usize]
            });
            let sum: Complex64 = terms.sum();
            Complex32::new(sum.re as f32, sum.im as f32)
        }));
    }
    samples
}

fn modulated_qam(cell: Value, modulator: Value) -> Value {
    let blocks = json!({ "qam": { "type": "qam_source", "modulation": "64qam" }, "out": merged(&modulator, json!({ "inputs": ["qam"] })) });
    subframe(&cell, blocks, 0)
}

#[test]
fn modulators_agree_with_the_direct_sum() {
    let sizes = [
        (6, 128),
        (15, 256),
        (25, 512),
        (50, 1024),
        (75, 1536),
        (100, 2048),
        (25, 384),
        (53, 640),
        (7, 896),
        (6, 4096),
    ];
    for ((n_prb, fft_size), cp) in sizes.into_iter().flat_map(|size| [(size, "normal"), (size, "extended")]) {
        for kind in ["ofdm_modulator", "scfdma_modulator"] {
            let flowgraph = modulated_qam(
                json!({ "n_prb": n_prb, "cp": cp }),
                json!({ "type": kind, "scale": 1, "fft_size": fft_size }),
            );
            let expected = direct_sum(&samples(&flowgraph, "qam")[0], 12 * n_prb, fft_size, kind == "scfdma_modulator");
            assert_samples(
                &samples(&flowgraph, "out")[0],
                &expected,
                1e-5,
                format!("{kind}, {n_prb} PRBs, {cp}, FFT {fft_size}"),
            );
        }
    }
}

#[test]
fn a_full_grid_has_the_level_that_was_asked_for() {
    for (level, expected) in [(Value::Null, -15.0), (json!(-30), -30.0)] {
        let flowgraph =
            modulated_qam(json!({ "n_prb": 100 }), json!({ "type": "ofdm_modulator", "level_dbfs": level }));
        let samples = &samples(&flowgraph, "out")[0];
        let rms_dbfs = 10.0 * (samples.iter().map(Complex32::norm_sqr).sum::<f32>() / samples.len() as f32).log10();
        assert!((rms_dbfs - expected).abs() < 0.1, "{rms_dbfs} dBFS, expected {expected}");
    }
}

#[test]
fn the_usual_fft_size_follows_the_bandwidth() {
    for (n_prb, fft_size) in [
        (6, 128),
        (7, 256),
        (15, 256),
        (16, 512),
        (25, 512),
        (26, 1024),
        (50, 1024),
        (51, 1536),
        (75, 1536),
        (76, 2048),
        (110, 2048),
    ] {
        assert_eq!(
            samples(&modulated_qam(json!({ "n_prb": n_prb }), json!({ "type": "ofdm_modulator" })), "out")[0].len(),
            15 * fft_size
        );
    }
}

#[test]
fn wrong_sizes_and_levels_are_refused() {
    for (keys, key) in [
        (json!({ "fft_size": 256 }), "`fft_size`"),
        (json!({ "fft_size": 500 }), "`fft_size`"),
        (json!({ "fft_size": 32896 }), "`fft_size`"),
        (json!({ "scale": 1, "level_dbfs": -3 }), "`scale`"),
        (json!({ "scale": 0 }), "`scale`"),
    ] {
        assert!(
            refusal(&modulated_qam(json!({ "n_prb": 25 }), block("ofdm_modulator", &keys))).starts_with(key),
            "{keys}"
        );
    }
}

#[test]
fn qam_symbols_follow_the_gold_sequence() {
    type Axis = fn(&dyn Fn(usize) -> f32) -> f32;
    let axes: [(&str, usize, Axis); 6] = [
        ("bpsk", 1, |s| s(0) / 2f32.sqrt()),
        ("qpsk", 2, |s| s(0) / 2f32.sqrt()),
        ("16qam", 4, |s| s(0) * (2.0 - s(2)) / 10f32.sqrt()),
        ("64qam", 6, |s| s(0) * (4.0 - s(2) * (2.0 - s(4))) / 42f32.sqrt()),
        ("256qam", 8, |s| s(0) * (8.0 - s(2) * (4.0 - s(4) * (2.0 - s(6)))) / 170f32.sqrt()),
        ("1024qam", 10, |s| s(0) * (16.0 - s(2) * (8.0 - s(4) * (4.0 - s(6) * (2.0 - s(8))))) / 682f32.sqrt()),
    ];
    for (modulation, bits, axis) in axes {
        let flowgraph = json!({ "subframes": 40, "blocks": { "qam": { "type": "qam_source", "modulation": modulation, "seed": 77 } } });
        let signs: Vec<f32> =
            Gold::new(77).bits().take(bits * 40 * 14 * 72).map(|bit| if bit { -1.0 } else { 1.0 }).collect();
        let expected: Vec<_> =
            signs.chunks(bits).map(|s| Complex32::new(axis(&|i| s[i]), axis(&|i| s[(i + 1) % bits]))).collect();
        assert_samples(&samples(&flowgraph, "qam")[0], &expected, 1e-6, modulation);
    }
}
