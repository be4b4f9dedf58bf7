//! Block and bit errors in `analyze`.

use lteflow::Complex32;
use lteflow::analysis::analyze;
use serde_json::{Value, json};

use super::{link, rate};
use crate::support::*;

fn with_pdsch(cell: Value, keys: Value, changes: Value) -> Value {
    let pdsch = merged(&json!({ "type": "pdsch_source" }), keys);
    link(merged(&json!({ "id": 301, "n_prb": 15, "cfi": 2 }), cell), json!({ "pdsch": pdsch }), changes)
}

/// Blocks, block errors and bit errors.
fn counts_in(flowgraph: &Value, channels: &[Vec<Complex32>]) -> Option<[u64; 3]> {
    let channels: Vec<_> = channels.iter().map(Vec::as_slice).collect();
    let analysis = analyze(&load(flowgraph).unwrap(), &channels, rate(flowgraph)).unwrap();
    let decoded = analysis.signals.iter().find(|signal| signal.name == "pdsch")?.decoded?;
    Some([decoded.blocks, decoded.block_errors, decoded.bit_errors])
}

/// Through a matrix that mixes all antennas, and 1001 samples late.
fn counts(flowgraph: &Value) -> Option<[u64; 3]> {
    let sent = samples(flowgraph, "noise");
    let weight = |to: usize, from: usize| {
        Complex32::cis(std::f32::consts::TAU * (to * from) as f32 / sent.len() as f32 + from as f32)
    };
    let mixed = |to| {
        let sum = |n: usize| sent.iter().enumerate().map(|(from, own)| own[n] * weight(to, from)).sum();
        std::iter::repeat_n(Complex32::ZERO, 1001).chain((0..sent[0].len()).map(sum)).collect()
    };
    counts_in(flowgraph, &(0..sent.len()).map(mixed).collect::<Vec<_>>())
}

#[test]
fn every_mode_decodes_with_an_offset_and_a_clock_error() {
    let (two, four) = (json!({ "crs_ports": 2 }), json!({ "crs_ports": 4 }));
    let tdd = json!({ "duplex": "tdd", "tdd_config": 1, "special_subframe": 7 });
    let cases = [
        (json!({ "p_b": 3 }), json!({ "mcs": 24, "p_a": -3, "power_db": 1 }), 10),
        (json!({ "cp": "extended" }), json!({ "mcs": 14, "distributed": 1, "prb_count": 8 }), 10),
        (json!({}), json!({ "mcs": 23, "mcs_table": "1024qam", "subframes": [1, 2] }), 2),
        (two.clone(), json!({ "mcs": 21, "mcs_table": "256qam", "n_soft": 150_000 }), 10),
        (four.clone(), json!({ "mcs": 20 }), 10),
        (two.clone(), json!({ "mcs": 20, "mcs2": 5, "transmission_mode": 3 }), 20),
        (four.clone(), json!({ "mcs": 15, "transmission_mode": 3, "layers": 3 }), 20),
        (two, json!({ "mcs": 20, "transmission_mode": 4, "pmi": 2 }), 10),
        (four, json!({ "mcs": 18, "transmission_mode": 4, "layers": 4, "pmi": 6 }), 20),
        (json!({}), json!({ "mcs": 18, "transmission_mode": 7, "prbs": [0, 1, 12, 13, 14], "power_db": -3 }), 10),
        (tdd.clone(), json!({ "mcs": 18 }), 6),
        (tdd, json!({ "mcs": 12, "transmission_mode": 7, "prb_count": 4 }), 6),
    ];
    let impaired =
        json!({ "start_sfn": 77, "blocks": { "air": { "cfo_hz": 1700, "clock_ppm": 30 }, "noise": { "snr_db": 40 } } });
    for (cell, keys, blocks) in cases {
        assert_eq!(
            counts(&with_pdsch(cell.clone(), keys.clone(), impaired.clone())),
            Some([blocks, 0, 0]),
            "{cell}, {keys}"
        );
    }
}

/// With a known channel, QPSK at a code rate of 1/3 needs about −1 dB.
#[test]
fn blocks_fail_below_the_waterfall_and_pass_above_it() {
    let at = |snr_db: f64, keys: Value| {
        let changes = json!({ "subframes": 32, "blocks": { "noise": { "snr_db": snr_db } } });
        counts(&with_pdsch(json!({}), merged(&json!({ "mcs": 4 }), keys), changes)).unwrap()
    };
    assert_eq!(at(1.0, json!({})), [32, 0, 0]);
    let [blocks, block_errors, bit_errors] = at(-3.5, json!({}));
    assert!(
        (blocks, block_errors) == (32, 32) && (1000..32 * 1064 / 2).contains(&bit_errors),
        "{block_errors}, {bit_errors}"
    );
    assert_eq!(at(-3.5, json!({ "rv_sequence": [0, 2, 3, 1] })), [8, 0, 0]);
}

#[test]
fn fading_is_followed_in_time_and_frequency() {
    for (profile, doppler_hz, mcs) in [("epa", 5, 20), ("eva", 70, 16), ("etu", 300, 9)] {
        let air = json!({ "profile": profile, "doppler_hz": doppler_hz, "seed": 1 });
        let changes = json!({ "subframes": 20, "blocks": { "air": air, "noise": { "snr_db": 35 } } });
        let flowgraph = with_pdsch(json!({ "crs_ports": 2 }), json!({ "mcs": mcs }), changes);
        let [blocks, block_errors, _] = counts_in(&flowgraph, &samples(&flowgraph, "noise")[..1]).unwrap();
        // A late path may put the end of the last subframe beyond the recording.
        assert!(blocks >= 19 && block_errors == 0, "{profile}: {block_errors} of {blocks}");
    }
}

#[test]
fn another_payload_counts_bit_for_bit() {
    let of = |hex: &str| with_pdsch(json!({}), json!({ "mcs": 4, "payload_hex": hex }), json!({}));
    // A block has 133 bytes, each with two wrong bits.
    assert_eq!(counts_in(&of("00"), &samples(&of("81"), "noise")), Some([10, 10, 2660]));
}

#[test]
fn only_whole_subframes_count_and_a_payload_file_is_followed() {
    let folder = Folder::new();
    folder.write("bytes", std::iter::repeat_with(|| fastrand::u8(..)).take(9000).collect::<Vec<_>>());
    let keys = json!({ "mcs": 4, "payload_file": folder.path("bytes") });
    let flowgraph = with_pdsch(json!({}), keys, json!({ "subframes": 60 }));
    let mut recorded = samples(&flowgraph, "noise").remove(0)[3840 * 5 / 2..3840 * 115 / 2].to_vec();
    assert_eq!(counts_in(&flowgraph, &[recorded.clone()]), Some([54, 0, 0]));
    // These lie within subframe 30.
    recorded.drain(3840 * 28..3840 * 28 + 500);
    assert_eq!(counts_in(&flowgraph, &[recorded]), Some([53, 0, 0]));
}

#[test]
fn two_layers_do_not_fit_through_one_antenna_and_mode_9_is_not_decoded() {
    let flowgraph = with_pdsch(json!({ "crs_ports": 2 }), json!({ "mcs": 20, "transmission_mode": 3 }), json!({}));
    assert_eq!(counts_in(&flowgraph, &samples(&flowgraph, "noise")[..1]).unwrap()[..2], [20, 20]);
    assert_eq!(counts(&with_pdsch(json!({}), json!({ "transmission_mode": 9, "prb_count": 4 }), json!({}))), None);
}

#[test]
fn the_command_adds_the_counts_to_the_entry_of_a_pdsch() {
    let out = json!({ "blocks": { "out": { "type": "file_sink", "inputs": ["ofdm"], "path": "a.sigmf-meta" } } });
    let folder = Folder::with(&with_pdsch(json!({}), json!({}), out));
    folder.run("run a.toml").success();
    let signals = folder.run("analyze a.toml a.sigmf-meta --json").success().json()["signals"].take();
    assert_eq!(
        ["blocks", "block_errors", "bit_errors"].map(|field| signals["pdsch"][field].as_u64()),
        [10, 0, 0].map(Some)
    );
    assert!(signals["crs"].get("blocks").is_none());
    let outcome = folder.run("analyze a.toml a.sigmf-meta").success();
    let row: Vec<_> =
        outcome.text().lines().find(|line| line.starts_with("pdsch")).unwrap().split_whitespace().collect();
    assert!(row.ends_with(&["10", "0", "0"]), "{}", outcome.text());
}
