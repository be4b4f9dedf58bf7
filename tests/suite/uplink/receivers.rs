//! `analyze` on PUSCH, PUCCH and PRACH, with an unknown start, carrier offset and clock.

use lteflow::Complex32;
use lteflow::analysis::{Analysis, SignalAnalysis, analyze};
use lteflow::graph::Registry;
use lteflow::settings::Kind;
use serde_json::{Value, json};

use super::channels::{sub_prb, uplink};
use crate::support::random::{self, for_cases};
use crate::support::*;

/// Samples of silence before a recording.
const LEAD: usize = 777;

/// The blocks `scfdma`, `air` and `noise` behind the mapper, and then changes.
fn on_air(flowgraph: &Value, snr_db: f64, changes: Value) -> Value {
    let blocks = json!({
        "scfdma": { "type": "scfdma_modulator", "inputs": ["mapper"] },
        "air": { "type": "channel", "inputs": ["scfdma"], "cfo_hz": 430, "clock_ppm": 12 },
        "noise": { "type": "awgn", "inputs": ["air"], "snr_db": snr_db },
    });
    merged(&merged(flowgraph, json!({ "blocks": blocks })), json!({ "blocks": changes }))
}

fn recording(flowgraph: &Value) -> Vec<Vec<Complex32>> {
    let silence = [Complex32::ZERO; LEAD];
    samples(flowgraph, "noise").iter().map(|samples| [&silence, &samples[..], &silence].concat()).collect()
}

/// The analysis knows nothing of what `air` does.
fn analysis(flowgraph: &Value, channels: &[Vec<Complex32>]) -> Analysis {
    let unknown = json!({ "blocks": { "air": { "cfo_hz": null, "clock_ppm": null, "delay_ns": null } } });
    let cell = lteflow::CellSettings::default().n_prb(flowgraph["cell"]["n_prb"].as_u64().unwrap() as usize);
    let rate = 15e3 * lteflow::Cell::new(cell).unwrap().usual_fft_size() as f64;
    analyze(&load(&merged(flowgraph, unknown)).unwrap(), &channels.iter().map(Vec::as_slice).collect::<Vec<_>>(), rate)
        .unwrap()
}

fn heard(flowgraph: &Value) -> Analysis {
    analysis(flowgraph, &recording(flowgraph))
}

fn entry<'a>(analysis: &'a Analysis, name: &str) -> &'a SignalAnalysis {
    analysis.signals.iter().find(|signal| signal.name == name).unwrap()
}

/// Blocks, block errors and bit errors.
#[track_caller]
fn counts(analysis: &Analysis, name: &str) -> [u64; 3] {
    let decoded = entry(analysis, name).decoded.unwrap_or_else(|| panic!("{analysis:#?}"));
    [decoded.blocks, decoded.block_errors, decoded.bit_errors]
}

fn control(analysis: &Analysis, name: &str) -> Value {
    json!(entry(analysis, name).control)
}

/// What `control` is when all of so many subframes read as these bits.
fn read_as(subframes: u64, bits: &Value) -> Value {
    merged(&json!({ "subframes": subframes, "missed": 0, "errors": 0 }), bits.clone())
}

#[test]
fn every_fixed_reference_channel_decodes() {
    let keys = Registry::default().get("pusch_source").unwrap().keys();
    let Kind::Choice(names) = keys.iter().find(|key| key.name() == "frc").unwrap().kind() else { panic!("no names") };
    assert_eq!(names.len(), 73);
    for name in names {
        let text =
            Folder::new().run(&format!("new {name}")).success().text().replace("subframes = 40", "subframes = 1");
        let folder = Folder::new();
        let sink = format!("path = {:?}", folder.path("a.cf32"));
        let graph = lteflow::Graph::parse(&(text.split("path = ").next().unwrap().to_owned() + &sink)).unwrap();
        graph.run(&lteflow::quiet_runtime(1)).unwrap();
        let samples = read_cf32(folder.path("a.cf32"));
        assert_eq!(
            counts(&analyze(&graph, &[&samples], 1e3 * samples.len() as f64).unwrap(), "pusch"),
            [1, 0, 0],
            "{name}"
        );
    }
}

#[test]
fn a_pusch_decodes_with_its_control_information() {
    let long = "1101".repeat(10);
    let cases = [
        (
            json!({}),
            json!({ "prb_start_slot1": 4 }),
            json!({ "mcs": 24 }),
            json!({ "ack": "0", "ri": "10", "cqi": "10110" }),
        ),
        (
            json!({ "cp": "extended" }),
            json!({}),
            json!({ "mcs": 9, "shortened": [1] }),
            json!({ "ack": "101", "ri": "1", "cqi": long }),
        ),
        (
            json!({}),
            json!({ "ifdma": true, "power_db": 3 }),
            json!({ "mcs": 14, "n_bundled": 3 }),
            json!({ "ack": "01" }),
        ),
        (
            json!({}),
            json!({ "antenna_ports": 2, "codebook_index": 2 }),
            json!({ "mcs": 12 }),
            json!({ "ack": "1100101011110" }),
        ),
        (json!({}), json!({}), json!({ "tbs": 0, "modulation": "16qam" }), json!({ "ri": "0110", "cqi": long })),
    ];
    for (cell, dmrs, keys, bits) in cases {
        let signals = json!({ "dmrs": dmrs, "pusch": merged(&keys, bits.clone()) });
        let result = heard(&on_air(&uplink(cell, signals, 4), 26.0, json!({})));
        assert_eq!(control(&result, "pusch"), read_as(4, &bits), "{keys}");
        assert!(keys["tbs"] == 0 || counts(&result, "pusch") == [4, 0, 0], "{keys}: {result:#?}");
    }
}

#[test]
fn any_pusch_decodes_from_any_subframe_on() {
    let keys = Registry::default().get("pusch_source").unwrap().keys();
    for_cases(12, |rng| {
        let cell = merged(&random::cell(rng), json!({ "n_prb": 6 }));
        let start = json!({ "start_sfn": rng.u16(..1024), "start_subframe": rng.u8(..10) });
        let with = |pusch: &Value| merged(&uplink(cell.clone(), json!({ "pusch": pusch }), 10), start.clone());
        let is_valid = |pusch: &Value| load(&with(pusch)).is_ok_and(|graph| graph.warnings().len() == 1);
        let mut pusch = Some(json!({})).filter(is_valid)?;
        // A first transmission must decode by itself, and keep enough of its symbols.
        let is_free =
            |name: &str| !name.starts_with("beta") && !["rv_sequence", "power_db", "mcs_table", "tbs"].contains(&name);
        for key in keys.iter().filter(|key| is_free(key.name())) {
            let value = if key.name() == "mcs" { rng.u8(4..20).into() } else { random::value(rng, key, key.kind()) };
            pusch = Some(merged(&pusch, json!({ key.name(): value }))).filter(is_valid).unwrap_or(pusch);
        }
        let result = heard(&on_air(&with(&pusch), 35.0, json!({})));
        let [blocks, errors, _] = counts(&result, "pusch");
        assert!(blocks > 0 && errors == 0, "{}: {result:#?}", with(&pusch));
        Some(())
    });
}

#[test]
fn retransmissions_are_combined_and_other_bits_are_errors() {
    let with = |keys: Value| {
        on_air(&uplink(json!({}), json!({ "pusch": merged(&json!({ "mcs": 10 }), keys) }), 16), 1.0, json!({}))
    };
    assert_eq!(counts(&heard(&with(json!({}))), "pusch")[..2], [16, 16]);
    let twice = with(json!({ "rv_sequence": [0, 2], "payload_hex": "00" }));
    assert_eq!(counts(&heard(&twice), "pusch"), [8, 0, 0]);
    // One bit in each of the 85 bytes of a block.
    let other = merged(&twice, json!({ "blocks": { "pusch": { "payload_hex": "10" }, "noise": { "snr_db": 20 } } }));
    assert_eq!(counts(&analysis(&twice, &recording(&other)), "pusch"), [8, 8, 8 * 85]);
}

#[test]
fn two_antennas_part_two_ues_on_the_same_prbs() {
    let second = json!({
        "other_dmrs": { "type": "dmrs_generator", "prb_start": 2, "prb_count": 4, "dci_cyclic_shift": 1, "antenna_ports": 2, "codebook_index": 5 },
        "other": { "type": "pusch_source", "with": "other_dmrs", "mcs": 12, "rnti": 9, "payload": "pn15" },
        "pusch": { "mcs": 12 },
    });
    let flowgraph = on_air(&uplink(json!({}), second, 4), 28.0, json!({ "mapper": { "antennas": 2 } }));
    let sent = recording(&flowgraph);
    let mixed = |weight: Complex32| sent[0].iter().zip(&sent[1]).map(|(one, other)| one + other * weight).collect();
    let result = analysis(&flowgraph, &[mixed(Complex32::ONE), mixed(Complex32::new(-0.5, 1.0))]);
    assert_eq!([counts(&result, "pusch"), counts(&result, "other")], [[4, 0, 0]; 2]);
}

fn narrow(dmrs: Value, subframes: u64, snr_db: f64) -> Value {
    on_air(&uplink(json!({ "n_prb": 6 }), json!({ "dmrs": sub_prb(dmrs) }), subframes), snr_db, json!({}))
}

#[test]
fn sub_prb_blocks_decode_from_above_the_noise_to_far_under_it() {
    for (dmrs, subframes, snr_db, blocks) in [
        (json!({ "modulation": "pi2_bpsk", "subcarrier_start": 9, "repetitions": 2 }), 40, 20.0, 2),
        (json!({ "tones": 6, "resource_units": 2, "subframes": [0, 1, 4], "group_hopping": true }), 40, 10.0, 3),
        (json!({ "repetitions": 4, "start_subframe": 7 }), 135, -6.0, 8),
        (json!({ "modulation": "pi2_bpsk", "repetitions": 16 }), 384, -13.0, 3),
    ] {
        let result = heard(&narrow(dmrs.clone(), subframes, snr_db));
        assert_eq!(counts(&result, "pusch"), [blocks, 0, 0], "{dmrs}");
        let is_placed = result.start.is_some_and(|start| start.abs_diff(LEAD as i64) < 12)
            && (result.cfo_hz.unwrap() - 430.0).abs() < 20.0;
        assert!(is_placed && entry(&result, "pusch").found, "{dmrs}: {result:#?}");
    }
    let flowgraph = narrow(json!({ "modulation": "pi2_bpsk" }), 8, 0.0);
    let only_noise = merged(&flowgraph, json!({ "blocks": { "air": { "gain_db": -100 } } }));
    assert_eq!(analysis(&flowgraph, &recording(&only_noise)).start, None);
}

#[test]
fn a_second_repetition_gains_more_than_two_and_a_half_db() {
    let errors = |repetitions: u64, snr_db: f64| {
        let dmrs = json!({ "tones": 6, "repetitions": repetitions });
        counts(&heard(&narrow(dmrs, 150 * 2 * repetitions, snr_db)), "pusch")[1]
    };
    // Near a tenth of the 150 blocks fail with one, and fewer with two.
    let (once, twice) = (errors(1, -2.8), errors(2, -5.3));
    assert!((8..=50).contains(&once) && twice < once, "{once} and {twice} errors");
}

fn pucchs(cell: Value, all: &[(&str, Value, Value)]) -> Value {
    let blocks =
        all.iter().map(|(name, keys, bits)| (name.to_string(), block("pucch_source", &merged(keys, bits.clone()))));
    json!({ "subframes": 10, "cell": merged(&json!({ "id": 150, "n_prb": 15 }), cell), "blocks": mapped(blocks.collect(), json!({})) })
}

#[test]
fn ues_that_share_a_prb_are_read_apart_in_every_format() {
    let first = |resource: usize, power_db: f64| json!({ "format": "1a", "delta_shift": 2, "n_rb2": 1, "resource_index": resource, "power_db": power_db });
    let normal = [
        // The multi-user test of TS 36.104 A.9.
        ("a", first(2, 0.0), json!({ "ack": "1" })),
        ("b", first(1, 0.0), json!({ "ack": "0" })),
        ("c", first(7, -3.0), json!({ "ack": "0" })),
        ("d", first(14, 3.0), json!({ "ack": "1" })),
        ("e", json!({ "format": "2b", "resource_index": 3 }), json!({ "ack": "01", "cqi": "1001011001110" })),
        (
            "f",
            json!({ "format": "2a", "resource_index": 7, "resource_index_port1": 9 }),
            json!({ "ack": "0", "cqi": "1" }),
        ),
        (
            "g",
            json!({ "format": "3", "resource_index": 11, "shortened": [2] }),
            json!({ "ack": "1101001011", "sr": false, "cqi": "00110111010" }),
        ),
        ("h", json!({ "format": "3", "resource_index": 12, "shortened": [2], "rnti": 5 }), json!({ "ack": "011" })),
    ];
    let extended = [
        ("a", json!({ "format": "1b", "n_rb2": 1, "resource_index": 13, "shortened": true }), json!({ "ack": "10" })),
        ("b", json!({ "format": "2", "group_hopping": true }), json!({ "ack": "10", "cqi": "01101" })),
    ];
    for (cell, all) in [(json!({}), &normal[..]), (json!({ "cp": "extended" }), &extended)] {
        let result = heard(&on_air(&pucchs(cell, all), 6.0, json!({})));
        all.iter().for_each(|(name, keys, bits)| assert_eq!(control(&result, name), read_as(10, bits), "{keys}"));
    }
}

#[test]
fn a_pucch_is_read_as_it_was_sent_and_missed_where_it_was_not() {
    let with = |request: Value, cqi: &str| {
        let all =
            [("request", json!({ "n_rb2": 1 }), request), ("report", json!({ "format": "2" }), json!({ "cqi": cqi }))];
        on_air(&pucchs(json!({}), &all), 10.0, json!({}))
    };
    let result =
        analysis(&with(json!({}), "0011"), &recording(&with(json!({ "subframes": [0, 1, 2, 3, 5, 6, 8] }), "1010")));
    assert_eq!(control(&result, "request"), json!({ "subframes": 10, "missed": 3, "errors": 0, "sr": true }));
    assert_eq!(control(&result, "report"), json!({ "subframes": 10, "missed": 0, "errors": 10, "cqi": "1010" }));
}

/// A PRACH alone, behind `air` and `noise`.
fn prach(cell: Value, keys: Value, air: Value) -> Value {
    let blocks = json!({
        "prach": merged(&json!({ "type": "prach_source", "root_sequence_index": 384, "preamble_index": 21 }), keys),
        "air": merged(&json!({ "type": "channel", "inputs": ["prach"] }), air),
        "noise": { "type": "awgn", "inputs": ["air"], "snr_db": 0 },
    });
    json!({ "subframes": 30, "cell": merged(&json!({ "n_prb": 6 }), cell), "blocks": blocks })
}

#[track_caller]
fn assert_preambles(analysis: &Analysis, count: u64, delay_ns: f64, case: &Value) {
    let all = entry(analysis, "prach").preambles.as_ref().unwrap();
    let is_timed = all.delay_ns.is_some_and(|own| (own - delay_ns).abs() < 200.0);
    assert!(
        is_timed && [all.opportunities, all.detected, all.preambles.len() as u64] == [count; 3],
        "{case}: {analysis:#?}"
    );
}

#[test]
fn every_preamble_format_is_found_with_its_delay() {
    let tdd = json!({ "n_prb": 15, "duplex": "tdd", "tdd_config": 1, "special_subframe": 7 });
    for (cell, keys, air, count) in [
        (
            json!({}),
            json!({ "config_index": 6, "zero_correlation_zone": 1 }),
            json!({ "delay_ns": 9000, "cfo_hz": 270 }),
            6,
        ),
        (json!({}), json!({ "config_index": 19 }), json!({ "delay_ns": 410_000 }), 3),
        (
            json!({}),
            json!({ "config_index": 35, "restricted_set": "a" }),
            json!({ "delay_ns": 6500, "cfo_hz": 1340 }),
            3,
        ),
        (
            json!({}),
            json!({ "config_index": 48, "zero_correlation_zone": 9 }),
            json!({ "delay_ns": 0, "cfo_hz": -400 }),
            2,
        ),
        (
            tdd,
            json!({ "config_index": 53, "root_sequence_index": 5, "zero_correlation_zone": 5 }),
            json!({ "delay_ns": 4000 }),
            6,
        ),
    ] {
        let flowgraph = prach(cell, keys, air.clone());
        let result = analysis(&flowgraph, &samples(&flowgraph, "noise"));
        assert_preambles(&result, count, air["delay_ns"].as_f64().unwrap(), &flowgraph);
        assert!(result.start == Some(0) && entry(&result, "prach").power_db.unwrap().abs() < 1.0, "{result:#?}");
    }
}

#[test]
fn a_prach_alone_gives_the_start_and_is_not_taken_for_another() {
    let flowgraph = prach(
        json!({}),
        json!({ "config_index": 9, "zero_correlation_zone": 4 }),
        json!({ "cfo_hz": 200, "clock_ppm": -60 }),
    );
    let result = heard(&flowgraph);
    assert_preambles(&result, 9, 0.0, &flowgraph);
    assert!(result.start.unwrap().abs_diff(LEAD as i64) <= 1, "{result:#?}");

    let other =
        merged(&flowgraph, json!({ "blocks": { "prach": { "preamble_index": 25 }, "air": { "clock_ppm": 0 } } }));
    let result = analysis(&flowgraph, &samples(&other, "noise"));
    let all = entry(&result, "prach").preambles.as_ref().unwrap();
    assert!(all.detected == 0 && all.preambles.iter().map(|one| one.index).eq([25; 9]), "{result:#?}");
}

#[test]
fn beside_a_pusch_a_preamble_is_timed_by_it_and_a_restricted_set_bears_doppler() {
    for (set, cfo_hz) in [("none", 250), ("a", -1340), ("b", 1875)] {
        let keys = json!({ "type": "prach_source", "config_index": 6, "freq_offset": 8, "root_sequence_index": 204, "zero_correlation_zone": 6, "restricted_set": set, "preamble_index": 40, "power_db": -6 });
        let more = json!({
            "prach": keys,
            "trip": { "type": "channel", "inputs": ["prach"], "delay_ns": 21_500, "cfo_hz": cfo_hz },
            "sum": { "type": "add", "inputs": ["scfdma", "trip"] },
            "air": { "inputs": ["sum"] },
        });
        let flowgraph = on_air(&uplink(json!({}), json!({}), 20), 6.0, more);
        let unknown = merged(&flowgraph, json!({ "blocks": { "trip": { "delay_ns": null, "cfo_hz": null } } }));
        assert_preambles(&analysis(&unknown, &recording(&flowgraph)), 4, 21_500.0, &keys);
    }
}

#[test]
fn the_shipped_flowgraphs_decode_and_say_so_in_words() {
    let folder = Folder::with_shipped("uplink");
    let outcome = folder
        .shell("lteflow run a.toml --subframes 10 && lteflow analyze a.toml uplink.sigmf-meta -o a.svg")
        .success();
    let rows: Vec<String> =
        outcome.text().lines().map(|row| row.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    for words in ["near 10 0 0 ACK 10, RI 1, CQI 110100101", "many_acks 10 0 0 ACK 1101001, SR 1", "prach 17 1 of 1"] {
        assert!(rows.iter().any(|row| row.starts_with(words)), "{words}: {rows:#?}");
    }
    let picture = String::from_utf8(folder.read("a.svg")).unwrap();
    let is_shown = |delay: &&str| outcome.text().contains(delay) && picture.contains(&format!("{delay} late"));
    assert!(["19.99 µs", "20.00 µs", "20.01 µs"].iter().any(is_shown), "{rows:#?}");

    let folder = Folder::with_shipped("coverage");
    let result = folder
        .shell("lteflow run a.toml --subframes 128 && lteflow analyze a.toml coverage.sigmf-meta --json")
        .success()
        .json();
    assert_eq!(["blocks", "block_errors"].map(|key| result["signals"]["pusch"][key].clone()), [2, 0]);
}
