//! `TransmitterAnalyzer`, on signals whose faults are known.

use lteflow::analysis::{BaseStationClass, TransmitterAnalyzer, TransmitterReport, TransmitterTest};
use lteflow::settings::Setting;
use lteflow::signals::Etm;
use lteflow::{Complex32, Duplex};
use serde_json::{Value, json};

use super::rows;
use crate::support::*;

fn test(model: Etm, bandwidth: f64, duplex: Duplex) -> TransmitterTest {
    TransmitterTest::default().model(model).bandwidth(bandwidth).duplex(duplex)
}

/// The model of a test at its usual rate, or as `more` blocks leave it in the block `last`.
fn sent(test: &TransmitterTest, subframes: usize, more: Value) -> Vec<Complex32> {
    let n_prb = if test.bandwidth < 2.0 { 6.0 } else { 5.0 * test.bandwidth };
    let cell = json!({ "id": test.id, "n_prb": n_prb, "duplex": test.duplex.to_string(), "tdd_config": 3, "special_subframe": 8 });
    let model = mapped(json!({ "model": { "type": "test_model_source", "model": test.model.to_string() } }), json!({}));
    let blocks = merged(&model, json!({ "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] } }));
    let last = if more.get("last").is_some() { "last" } else { "ofdm" };
    samples(&json!({ "subframes": subframes, "cell": cell, "blocks": merged(&blocks, more) }), last).swap_remove(0)
}

fn measured_in_pieces(test: &TransmitterTest, samples: &[Complex32], rate: f64, piece: usize) -> TransmitterReport {
    let mut analyzer = TransmitterAnalyzer::new(test, rate).unwrap();
    samples.chunks(piece).for_each(|piece| analyzer.push(piece).unwrap());
    analyzer.finish()
}

fn measured(test: &TransmitterTest, samples: &[Complex32], rate: f64) -> TransmitterReport {
    measured_in_pieces(test, samples, rate, usize::MAX)
}

#[track_caller]
fn assert_near(got: Option<f64>, expected: f64, tolerance: f64, report: &TransmitterReport) {
    assert!(got.is_some_and(|got| (got - expected).abs() <= tolerance), "{got:?}, not {expected}, in {report:?}");
}

#[test]
fn an_exact_model_has_no_error_and_the_powers_of_its_table() {
    // Every model and every bandwidth, but not every pair.
    let all = rows(include_str!("../../../src/phy/downlink/test_model/models.csv")).enumerate();
    for (index, row) in all.filter(|(index, _)| index % 6 == 0 || index % 6 == index / 6 % 6) {
        let (duplex, subframes, measurable) =
            if index / 6 % 2 == 0 { (Duplex::Fdd, 10, 10) } else { (Duplex::Tdd, 20, 12) };
        let test = test(Etm::from_value(&row["model"].into()).unwrap(), row["bandwidth"].parse().unwrap(), duplex);
        let samples = sent(&test, subframes, json!({}));
        let report = measured(&test, &samples, 1e3 * (samples.len() / subframes) as f64);
        assert!(report.pass && report.start == Some(0) && report.subframes == measurable, "{report:?}");
        assert_near(report.evm_percent.value, 0.0, 0.01, &report);
        assert_near(report.frequency_error_hz.value, 0.0, 0.05, &report);
        let rs_power = -15.0 - 10.0 * (12.0 * row["n_prb"].parse::<f64>().unwrap()).log10();
        let symbol_power = rs_power + row[format!("ostp_db_{duplex}").as_str()].parse::<f64>().unwrap();
        assert_near(report.rs_power_dbfs.value, rs_power, 0.001, &report);
        assert_near(report.symbol_power_dbfs.value, symbol_power, 0.002, &report);
    }
}

#[test]
fn noise_reads_as_its_evm_at_any_start_offset_clock_and_rate() {
    let cases = [
        (test(Etm::Tm1_1, 5.0, Duplex::Fdd), 7.68e6, 0.0, 0.0, 0),
        (test(Etm::Tm3_1, 5.0, Duplex::Fdd), 10e6, -52_345.0, 40.0, 12_345),
        (test(Etm::Tm1_1, 3.0, Duplex::Tdd), 5.76e6, 7_500.0, -25.0, 70_000),
        (test(Etm::Tm2, 10.0, Duplex::Tdd), 15.36e6, 22_222.0, 3.0, 20_000),
        (test(Etm::Tm3_1a, 3.0, Duplex::Fdd).offset_hz(2e6), 8e6, 2_000_300.0, 0.0, 999),
    ];
    for (test, rate, cfo_hz, ppm, skip) in cases {
        let more = json!({
            "resampler": { "type": "resampler", "inputs": ["ofdm"], "sample_rate": rate },
            "channel": { "type": "channel", "inputs": ["resampler"], "cfo_hz": cfo_hz, "clock_ppm": ppm, "delay_ns": 20 },
            "last": { "type": "awgn", "inputs": ["channel"], "snr_db": 30 },
        });
        let samples = sent(&test, 36, more);
        let report = measured(&test, &samples[skip..], rate);
        assert_near(report.evm_percent.value, 3.2, 0.12, &report);
        assert_near(report.cfo_hz, cfo_hz, 2.0, &report);
        assert_near(report.frequency_error_hz.value, cfo_hz - test.offset_hz, 8.0, &report);
        assert_near(report.ppm, ppm, 0.3, &report);
        let period = rate * if test.duplex == Duplex::Tdd { 0.02 } else { 0.01 } * (1.0 + ppm / 1e6);
        assert_near(
            report.start.map(|start| start as f64),
            (20e-9 * rate - skip as f64).rem_euclid(period),
            1.0,
            &report,
        );
        assert_eq!(json!(measured_in_pieces(&test, &samples[skip..], rate, 777)), json!(report));
    }
}

#[test]
fn the_equaliser_follows_a_slope_but_not_a_ripple_and_an_echo_harms_the_early_window() {
    let test = test(Etm::Tm3_1, 10.0, Duplex::Fdd);
    let exact = sent(&test, 10, json!({}));
    let with_echo = |delay: usize| {
        let echo = |n: usize| exact[n] + 0.05 * exact[(n + exact.len() - delay) % exact.len()];
        measured(&test, &(0..exact.len()).map(echo).collect::<Vec<_>>(), 15.36e6)
    };
    assert_near(with_echo(1).evm_percent.value, 0.0, 0.05, &with_echo(1));
    // At 18 samples the ripple's period is 19 CRS subcarriers, so smoothing removes it from the equaliser,
    // but for the band's edges.
    let report = with_echo(18);
    assert_near(report.evm_percent.high, 4.9, 0.1, &report);
    assert!(report.evm_percent.low > report.evm_percent.high && report.evm_percent.value == report.evm_percent.low);
}

#[test]
fn each_limit_decides_the_verdict() {
    let usual = test(Etm::Tm3_1, 1.4, Duplex::Fdd);
    let more = |snr_db: f64| {
        json!({
            "channel": { "type": "channel", "inputs": ["ofdm"], "cfo_hz": -70 },
            "last": { "type": "awgn", "inputs": ["channel"], "snr_db": snr_db },
        })
    };
    let (clean, rs_power) = (sent(&usual, 10, more(60.0)), -33.573);
    for (test, pass) in [
        (usual.clone(), true),
        (usual.clone().frequency(1.5e9), true),
        (usual.clone().frequency(1.3e9), false),
        (usual.clone().frequency(0.8e9).class(BaseStationClass::Local), true),
        (usual.clone().frequency(0.6e9).class(BaseStationClass::Medium), false),
        (usual.clone().frequency(0.3e9).class(BaseStationClass::Home), true),
        (usual.clone().rs_power_dbfs(rs_power + 2.0), true),
        (usual.clone().rs_power_dbfs(rs_power + 2.2), false),
        (usual.clone().rs_power_dbfs(rs_power - 2.2), false),
    ] {
        assert_eq!(measured(&test, &clean, 1.92e6).pass, pass, "{test:?}");
    }
    for (snr_db, pass) in [(23.5, true), (21.5, false)] {
        assert_eq!(measured(&usual, &sent(&usual, 10, more(snr_db)), 1.92e6).evm_percent.pass, Some(pass), "{snr_db}");
    }
}

#[test]
fn another_model_bandwidth_duplex_or_cell_never_passes() {
    let at_four_times = json!({ "ofdm": { "fft_size": 1024 } });
    for model in [Etm::Tm1_1, Etm::Tm2, Etm::Tm3_1] {
        let right = test(model, 3.0, Duplex::Fdd);
        let samples = sent(&right, 10, at_four_times.clone());
        assert_eq!(measured(&right, &samples, 15.36e6).evm_percent.pass, Some(true));
        let models = [Etm::Tm1_1, Etm::Tm1_2, Etm::Tm2, Etm::Tm2a, Etm::Tm3_1, Etm::Tm3_1a, Etm::Tm3_2];
        let others = models.into_iter().filter(|other| *other != model).map(|other| right.clone().model(other));
        let widths = [1.4, 5.0, 10.0].map(|bandwidth| right.clone().bandwidth(bandwidth));
        for wrong in others.chain(widths).chain([right.clone().duplex(Duplex::Tdd)]) {
            let report = measured(&wrong, &samples, 15.36e6);
            assert!(!report.pass && report.evm_percent.value.is_some_and(|evm| evm > 50.0), "{model}: {report:?}");
        }
        for id in [0usize, 2, 4, 7, 169] {
            let report = measured(&right.clone().id(id), &samples, 15.36e6);
            assert!(!report.found && !report.pass && !report.mirrored, "{model}, {id}: {report:?}");
        }
    }
}

#[test]
fn silence_around_the_signal_is_left_out_but_a_break_in_it_fails() {
    let test = test(Etm::Tm3_1, 1.4, Duplex::Fdd);
    let (signal, silence) = (sent(&test, 30, json!({})), vec![Complex32::ZERO; 25_000]);
    let report = measured(&test, &[&silence, &signal[..], &silence].concat(), 1.92e6);
    assert!(report.pass && report.start == Some(25_000) && report.subframes == 30, "{report:?}");

    let (before, after) = signal.split_at(20 * 1920);
    for broken in [[before, &after[300..]].concat(), [before, &silence[..1920], &after[1920..]].concat()] {
        let report = measured(&test, &broken, 1.92e6);
        assert!(!report.pass && report.lost_subframes > 0, "{report:?}");
        assert!(report.warnings.iter().any(|warning| warning.contains("sample 38400")), "{report:?}");
    }
    for nothing in [&silence[..], &signal[..1900], &signal[..1], &[]] {
        let report = measured(&test, nothing, 1.92e6);
        assert!(!report.found && !report.pass && report.evm_percent.value.is_none(), "{report:?}");
    }
}
