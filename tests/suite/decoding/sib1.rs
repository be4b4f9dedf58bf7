//! SIB1 in a scan.

use lteflow::analysis::{FoundCell, Scanner};
use lteflow::coding::{Transmission, TransportCode};
use lteflow::{Complex32, Gold};
use serde_json::{Value, json};

use super::{link, rate};
use crate::support::*;

const DEFAULT_SIB1: &str = "404004030001000000180060008280";

/// A cell with `sib` for its keys of `sib_source`, for 30 ms from the second half of frame 1023.
fn cell(cell: Value, sib: Value, changes: Value) -> Value {
    let signals = json!({
        "pbch": { "type": "pbch_source" },
        "pcfich": { "type": "pcfich_source" },
        "sib": merged(&json!({ "type": "sib_source" }), sib),
    });
    let time = json!({ "subframes": 30, "start_sfn": 1023, "start_subframe": 7 });
    link(merged(&json!({ "id": 301, "cfi": 3 }), cell), signals, merged(&time, changes))
}

/// What one antenna hears of all ports, from an odd sample on.
fn heard(flowgraph: &Value, block: &str) -> Vec<Complex32> {
    let ports = samples(flowgraph, block);
    let sum = |n: usize| ports.iter().zip(0..).map(|(port, turn)| port[n] * Complex32::cis(turn as f32)).sum();
    (777..ports[0].len()).map(sum).collect()
}

fn scan(samples: &[Complex32], rate: f64, piece: usize) -> FoundCell {
    let mut scanner = Scanner::new(rate).unwrap();
    samples.chunks(piece).for_each(|piece| scanner.push(piece));
    scanner.finish().remove(0)
}

fn sib1(flowgraph: &Value) -> Value {
    let found = scan(&heard(flowgraph, "noise"), rate(flowgraph), 5000);
    assert!(found.sfn.is_some(), "no MIB in {flowgraph}");
    json!(found.sib1)
}

#[test]
fn every_kind_of_cell_gives_its_keys() {
    let keys =
        json!({ "mcc": "310", "mnc": "026", "tac": 65535, "cell_identity": 200_000_001, "band": 41, "barred": true });
    let impaired = json!({ "blocks": { "air": { "cfo_hz": -21_300, "clock_ppm": 40 }, "noise": { "snr_db": 6 } } });
    let cells = [
        json!({ "phich_ng": "1/6" }),
        json!({ "cp": "extended", "crs_ports": 4, "phich_duration": "extended" }),
        json!({ "n_prb": 15, "crs_ports": 2, "cfi": 2, "p_b": 3, "phich_ng": "2" }),
        // Their subframe 5 has an m_i of 2, 0 and 1.
        json!({ "n_prb": 15, "duplex": "tdd", "tdd_config": 0, "special_subframe": 7 }),
        json!({ "duplex": "tdd", "tdd_config": 2, "special_subframe": 4, "phich_ng": "1/2" }),
        json!({ "duplex": "tdd", "tdd_config": 6, "special_subframe": 0, "crs_ports": 2 }),
    ];
    for own in cells {
        let flowgraph = cell(own.clone(), keys.clone(), impaired.clone());
        let mut found = json!(scan(&heard(&flowgraph, "noise"), rate(&flowgraph), 5000));
        let phich = merged(&json!({ "phich_ng": "1", "phich_duration": "normal" }), own.clone());
        assert!(["phich_ng", "phich_duration"].iter().all(|key| found[key] == phich[key]), "{own}: {found}");
        let expected = json!({
            "sfn": 0, "cfi": flowgraph["cell"]["cfi"], "hex": found["sib1"]["hex"].clone(),
            "plmns": [{ "mcc": "310", "mnc": "026" }], "tac": 65535, "cell_identity": 200_000_001, "band": 41,
            "barred": true, "tdd_config": own["tdd_config"], "special_subframe": own["special_subframe"],
        });
        assert_eq!(found["sib1"].take(), expected, "{own}");
    }
}

#[test]
fn any_rate_that_holds_the_band_will_do_mirrored_or_not() {
    for (rate, is_wide_enough) in [(3.2e6, true), (2.4e6, false)] {
        let resampler = json!({ "type": "resampler", "inputs": ["noise"], "sample_rate": 3.2e6 });
        let flowgraph = cell(
            json!({ "n_prb": 15 }),
            json!({}),
            json!({ "blocks": { "air": { "cfo_hz": 9000 }, "resampler": resampler } }),
        );
        let wide: Vec<_> = heard(&flowgraph, "resampler").iter().map(Complex32::conj).collect();
        let samples = if is_wide_enough { wide } else { narrowed(&wide) };
        let found = scan(&samples, rate, 1 << 20);
        assert!(found.mirrored && found.sfn.is_some(), "{found:?}");
        assert_eq!(found.sib1.map(|sib1| sib1.hex), is_wide_enough.then(|| DEFAULT_SIB1.into()), "{rate}");
    }
}

/// The central three quarters of the band.
fn narrowed(samples: &[Complex32]) -> Vec<Complex32> {
    let (mut bins, mut planner) = (samples[..1 << 16].to_vec(), rustfft::FftPlanner::new());
    planner.plan_fft_forward(bins.len()).process(&mut bins);
    bins.drain(3 << 13..5 << 13);
    planner.plan_fft_inverse(bins.len()).process(&mut bins);
    bins
}

/// `sib_source` sends neither, so the block is coded here and sent as data beside a `pdcch_source`.
#[test]
fn format_1c_and_distributed_blocks_are_read() {
    // With the size of row 4 in each format's table.
    let cases = [(15, "1C", 1, 136), (50, "1C", 2, 136), (15, "1A", 1, 120), (50, "1A", 2, 120)];
    for (n_prb, format, gap, bits) in cases {
        let blocks = json!({ "subframes": [5], "distributed": gap, "prb_start": 4, "prb_count": 4 });
        let mut dci = merged(&blocks, json!({ "type": "pdcch_source", "dci_format": format, "rnti": 65535, "mcs": 4 }));
        if format == "1A" {
            dci["rv"] = json!(2);
        }
        let signals = json!({ "pbch": { "type": "pbch_source" }, "pcfich": { "type": "pcfich_source" }, "dci": dci });
        let empty = link(json!({ "id": 301, "n_prb": n_prb, "cfi": 3 }), signals, json!({ "start_sfn": 2 }));
        let with = |source: Value| {
            let data = json!([merged(&blocks, json!({ "input": "symbols" }))]);
            merged(&empty, json!({ "blocks": { "symbols": source, "mapper": { "data": data } } }))
        };
        let elements = |flowgraph: &Value| places(&grids(flowgraph)[5]).len();
        let count = elements(&with(json!({ "type": "qam_source" }))) - elements(&empty);

        let payload: Vec<u8> = (1..=bits / 8).collect();
        let code = TransportCode::new(bits.into()).unwrap();
        let codeword = code.encode(&payload, Transmission::new(2 * count, 2, 2).unwrap()).unwrap();
        let scrambled = codeword.iter().zip(Gold::new((65535 << 14) + (5 << 9) + 301).bits());
        let levels: Vec<f32> = scrambled.map(|(&bit, c)| if bit == c { 0.707 } else { -0.707 }).collect();
        let folder = Folder::new();
        write_cf32(folder.path("a.cf32"), bytemuck::cast_slice(&levels));
        let flowgraph = with(json!({ "type": "file_source", "path": folder.path("a.cf32") }));

        let found = scan(&samples(&flowgraph, "ofdm")[0], rate(&flowgraph), 5000).sib1.map(|sib1| sib1.hex);
        let hex: String = payload.iter().map(|byte| format!("{byte:02x}")).collect();
        assert_eq!(found, Some(hex), "format {format} in {n_prb} PRBs");
    }
}

/// A DCI with the SI-RNTI, and a PDSCH that is silent or holds only noise.
#[test]
fn an_empty_pdsch_is_no_sib1() {
    let dci = json!({ "type": "pdcch_source", "rnti": 65535, "subframes": [5], "mcs": 3 });
    let signals = json!({ "pbch": { "type": "pbch_source" }, "pcfich": { "type": "pcfich_source" }, "dci": dci });
    for snr_db in [300, 10] {
        let changes = json!({ "subframes": 90, "blocks": { "noise": { "snr_db": snr_db } } });
        assert_eq!(sib1(&link(json!({ "cfi": 3 }), signals.clone(), changes)), Value::Null, "{snr_db} dB");
    }
}

#[test]
fn a_block_that_does_not_parse_is_given_as_it_is() {
    let found = sib1(&cell(json!({}), json!({ "sib1_hex": "ffeeddcc" }), json!({})));
    assert_eq!([&found["hex"], &found["plmns"], &found["barred"]], [&json!("ffeeddcc"), &Value::Null, &Value::Null]);
}

/// The first transmission has a code rate of 0.67, for which QPSK needs 3 dB.
#[test]
fn redundancy_versions_are_combined() {
    let changes = json!({ "subframes": 90, "blocks": { "noise": { "snr_db": -1 } } });
    let found = sib1(&cell(json!({}), json!({ "prb_count": 2, "sib1_hex": "a5".repeat(26) }), changes));
    assert!(found["hex"] == "a5".repeat(26) && [2, 4].contains(&found["sfn"].as_u64().unwrap()), "{found}");
}

#[test]
fn it_reads_on_after_the_search_whatever_the_pieces() {
    let changes =
        json!({ "subframes": 200, "start_sfn": 0, "start_subframe": 0, "blocks": { "air": { "clock_ppm": -60 } } });
    let mut samples = samples(&cell(json!({}), json!({}), changes), "noise").remove(0);
    // Only the SIB1 of frame 18 is left.
    (0..9).for_each(|n| samples[1920 * (20 * n + 5)..][..600].fill(Complex32::ZERO));
    let found = [333, 1 << 20].map(|piece| scan(&samples, 1.92e6, piece));
    assert_eq!((found[0].sib1.as_ref().map(|sib1| sib1.sfn), &found[0]), (Some(18), &found[1]));
}

#[test]
fn the_table_shows_network_area_and_identity() {
    let out = json!({ "blocks": { "out": { "type": "file_sink", "inputs": ["ofdm"], "path": "a.sigmf-meta" } } });
    let folder = Folder::with(&cell(json!({}), json!({ "tac": 9, "cell_identity": 77 }), out));
    folder.run("run a.toml").success();
    let outcome = folder.run("scan a.sigmf-meta").success();
    let row: Vec<_> = outcome.text().lines().nth(1).unwrap().split_whitespace().collect();
    assert!(row.ends_with(&["001-01", "9", "77"]), "{}", outcome.text());
}
