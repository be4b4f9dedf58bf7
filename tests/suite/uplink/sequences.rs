//! Values of the reference signals.

use std::collections::BTreeSet;
use std::f64::consts::PI;

use lteflow::{Complex32, Grid};
use serde_json::{Value, json};

use crate::support::random::{self, for_cases};
use crate::support::*;

const PRB_COUNTS: [usize; 35] = [
    1, 2, 3, 4, 5, 6, 8, 9, 10, 12, 15, 16, 18, 20, 24, 25, 27, 30, 32, 36, 40, 45, 48, 50, 54, 60, 64, 72, 75, 80, 81,
    90, 96, 100, 108,
];

#[test]
fn spot_values() {
    type Spots = &'static [(usize, usize, f32, f32)];
    const HALF: f32 = std::f32::consts::FRAC_1_SQRT_2;
    let rows: [(&str, Value, Spots); 5] = [
        ("dmrs_generator", json!({}), &[(3, 0, 1.0, 0.0), (3, 1, -0.0810, 0.9967), (3, 2, -0.9610, 0.2766)]),
        (
            "dmrs_generator",
            json!({ "ifdma": true, "cyclic_shift": 2 }),
            &[(3, 1, -1.3660, 0.3660), (3, 3, -0.5246, 1.3133), (3, 5, 1.1539, 0.8177)],
        ),
        (
            "sub_prb_dmrs_generator",
            json!({ "cyclic_shift": 1 }),
            &[(3, 0, HALF, HALF), (3, 1, 0.9659, -0.2588), (3, 2, -0.9659, -0.2588)],
        ),
        (
            "sub_prb_dmrs_generator",
            json!({ "modulation": "pi2_bpsk" }),
            &[(3, 1, 1.3870, 0.2759), (10, 2, 0.2759, -1.3870)],
        ),
        ("srs_source", json!({}), &[(13, 12, -HALF, -HALF), (13, 14, -HALF, HALF), (13, 16, -HALF, -HALF)]),
    ];
    for (kind, keys, spots) in rows {
        let first = sent(kind, &json!({ "id": 1 }), &keys, 0).into_iter().take(spots.len()).collect();
        assert_places(
            &first,
            &spots.iter().map(|&(l, k, re, im)| ((10, l, k), Complex32::new(re, im))).collect(),
            1e-4,
            format!("{kind} {keys}"),
        );
    }
    let blocks = merged(
        &mapped(json!({ "dmrs": { "type": "dmrs_generator" } }), json!({})),
        json!({ "out": { "type": "scfdma_modulator", "inputs": ["mapper"], "scale": 1 } }),
    );
    let samples = &samples(&subframe(&json!({ "id": 1 }), blocks, 0), "out")[0];
    assert_samples(
        &[samples[411], samples[412], samples[421]],
        &[Complex32::ZERO, Complex32::new(-2.2434, 2.1505), Complex32::new(2.0989, 2.6671)],
        3e-5,
        "SC-FDMA",
    );
}

#[test]
fn base_sequences_have_constant_amplitude_and_exact_phase_at_every_length_and_group() {
    for ((prb_count, step), u) in PRB_COUNTS
        .into_iter()
        .flat_map(|count| [(count, 1), (count, 2)])
        .flat_map(|length| (0..30).map(move |u| (length, u)))
    {
        // This grant has no cyclic shift; with IFDMA, which it lacks, the shift is taken out below.
        let keys =
            if step == 1 { json!({ "grant": "v2x_sps" }) } else { json!({ "ifdma": true, "dci_cyclic_shift": 3 }) };
        let elements = sent(
            "dmrs_generator",
            &json!({ "id": u, "n_prb": 110 }),
            &merged(&keys, json!({ "prb_count": prb_count })),
            0,
        );
        let ours: Vec<Complex32> =
            elements.range(..(10, 4, 0)).map(|(_, value)| value / (step as f32).sqrt()).collect();
        let (m, case) = (12 * prb_count / step, format!("length {}, group {u}", 12 * prb_count / step));
        assert!(ours.len() == m && ours.iter().all(|value| (value.norm() - 1.0).abs() < 1e-6), "{case}");
        if m >= 36 {
            let n_zc = (2..m).rev().find(|n| (2..*n).all(|divisor| n % divisor != 0)).unwrap();
            let q = (n_zc as f64 * f64::from(u + 1) / 31.0 + 0.5).floor();
            let phase = |n: usize| -PI * q * ((n % n_zc) * (n % n_zc + 1)) as f64 / n_zc as f64;
            let shift = ((f64::from(ours[1].arg()) - phase(1)) * 6.0 / PI).round().rem_euclid(12.0) * PI / 6.0;
            assert!(step == 2 || shift == 0.0, "{case}");
            let expected: Vec<_> = (0..m)
                .map(|n| (phase(n) + shift * n as f64).sin_cos())
                .map(|(sin, cos)| Complex32::new(cos as f32, sin as f32))
                .collect();
            assert_samples(&ours, &expected, 1e-5, case);
        }
    }
}

fn grid(kind: &str, cell: &Value, keys: Value, t: u64) -> Grid {
    grids(&subframe(cell, json!({ "signal": block(kind, &keys) }), t)).remove(0)
}

#[test]
fn cyclic_shifts_cover_codes_and_combs_keep_ues_apart() {
    let cell = json!({ "id": 123, "n_prb": 25 });
    let overlap = |kind, a: &Value, b: &Value| {
        correlation(grid(kind, &cell, a.clone(), 3).elements(), grid(kind, &cell, b.clone(), 3).elements()).norm()
    };
    let sets = [
        ("dmrs_generator", json!({ "prb_count": 5, "group_hopping": true }), "dci_cyclic_shift", 8),
        ("dmrs_generator", json!({ "prb_count": 1 }), "cyclic_shift", 8),
        ("srs_source", json!({}), "cyclic_shift", 8),
        ("srs_source", json!({ "comb_size": 4 }), "cyclic_shift", 12),
        ("srs_source", json!({ "comb_size": 4 }), "comb", 4),
        ("sub_prb_dmrs_generator", json!({}), "cyclic_shift", 3),
        ("sub_prb_dmrs_generator", json!({ "tones": 6 }), "cyclic_shift", 4),
    ];
    for (kind, base, key, count) in sets {
        for (a, b) in (0..count).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let overlap = overlap(kind, &merged(&base, json!({ key: a })), &merged(&base, json!({ key: b })));
            assert!(
                if a == b { overlap > 5.0 } else { overlap < 1e-3 },
                "{kind} {base}: {key} {a} and {b} overlap by {overlap}"
            );
        }
    }
    // Unequal allocations have unrelated sequences, so only the cover code or the comb can part them.
    for (means, field) in [("occ", 1), ("ifdma", 3)] {
        let of = |is_on: bool| {
            overlap(
                "dmrs_generator",
                &json!({ "prb_count": 4, means: is_on }),
                &json!({ "prb_count": 6, "dci_cyclic_shift": field, means: is_on }),
            )
        };
        assert!(of(true) < 1e-3 && of(false) > 0.1, "{means}: {} with, {} without", of(true), of(false));
    }
}

#[test]
fn layers_and_sounding_ports_are_orthogonal() {
    for (kind, keys) in [
        ("dmrs_generator", json!({ "layers": 4 })),
        ("dmrs_generator", json!({ "layers": 4, "tti": "slot", "ifdma": true })),
        ("srs_source", json!({ "antenna_ports": 4 })),
        ("srs_source", json!({ "antenna_ports": 4, "cyclic_shift": 5, "comb_size": 4 })),
    ] {
        let grid = grid(kind, &json!({ "id": 7, "n_prb": 24 }), keys.clone(), 0);
        let of = |port: usize| grid.elements().filter(move |element| element.port == port);
        for (a, b) in (40..44).flat_map(|a| (40..=a).map(move |b| (a, b))) {
            assert_eq!(correlation(of(a), of(b)).norm() > 1e-3, a == b, "{keys}: ports {a} and {b}");
        }
    }
}

#[test]
fn hopping_srs_covers_its_band_once_a_cycle() {
    for_cases(200, |rng| {
        let cell = json!({ "id": rng.usize(..504), "n_prb": rng.usize(6..=110) });
        let (level, period) = (rng.usize(1..=3), random::one_of(rng, &[1, 2, 5]));
        let index = [(2, 0), (5, 2)].into_iter().find(|(own, _)| *own == period).map(|(_, index)| index);
        let keys = json!({ "bandwidth_config": rng.usize(..8), "hopping_bandwidth": rng.usize(..level), "freq_position": rng.usize(..24), "config_index": index });
        let subcarriers = |level: &Value, count: usize, t: u64| {
            let flowgraph = subframe(
                &cell,
                json!({ "srs": block("srs_source", &merged(&keys, json!({ "bandwidth": level }))) }),
                t,
            );
            let grids =
                try_grids(&load(&merged(&flowgraph, json!({ "subframes": count * period }))).ok()?, None).unwrap();
            Some(grids.iter().flat_map(|grid| grid.elements().map(|element| element.k)).collect::<Vec<_>>())
        };
        let band = subcarriers(&keys["hopping_bandwidth"], 1, 0)?;
        let swept =
            subcarriers(&json!(level), band.len() / subcarriers(&json!(level), 1, 0)?.len(), rng.u64(..10_000))?;
        assert!(
            swept.len() == band.len() && BTreeSet::from_iter(swept) == BTreeSet::from_iter(band),
            "{keys} at level {level} in {cell}"
        );
        Some(())
    });
}
