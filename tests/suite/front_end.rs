//! `crest_reducer`, `impairments` and `amplifier`.

use lteflow::blocks::{
    Amplifier, AmplifierSettings, CrestReducer, CrestReducerSettings, Impairments, ImpairmentsSettings,
};
use lteflow::{Cell, CellSettings, Complex32, Waveform};
use serde_json::{Value, json};

use crate::filters::{demodulate, power_db, spectrum};
use crate::support::*;

fn rms_db(samples: &[Complex32]) -> f64 {
    10.0 * (samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum::<f64>() / samples.len() as f64).log10()
}

fn peak_db(samples: &[Complex32]) -> f64 {
    10.0 * f64::from(samples.iter().map(Complex32::norm_sqr).fold(0.0, f32::max)).log10()
}

fn behind(input: &str, kind: &str, keys: Value) -> Value {
    merged(&keys, json!({ "type": kind, "inputs": [input] }))
}

/// Two subframes of a 1.4 MHz cell at 7.68 Msps and -15 dBFS, and a block `last` behind them.
fn narrow_cell(kind: &str, keys: Value) -> Value {
    loaded_cell(json!({}), 2, json!({ "fft_size": 512 }), json!({ "last": behind("ofdm", kind, keys) }))
}

#[test]
fn a_cell_reduced_to_7_5_db_keeps_its_evm_under_3_percent_and_its_aclr_over_70_db() {
    let more = json!({
        "filter": behind("ofdm", "channel_filter", json!({})),
        "reducer": behind("filter", "crest_reducer", json!({ "papr_db": 7.5 })),
    });
    let flowgraph =
        loaded_cell(json!({ "n_prb": 50 }), 10, json!({ "fft_size": 4096, "window": 24, "scale": 1 }), more);
    let reduced = samples(&flowgraph, "reducer").remove(0);
    let (ceiling, papr) = (peak_db(&reduced) - 10.0 * 600f64.log10(), peak_db(&reduced) - rms_db(&reduced));
    let (evm, tilt) = demodulate(&reduced, &samples(&flowgraph, "mapper")[0], 600, 4096);
    let spectrum = spectrum(&reduced, 61.44e6);
    let around = |centre: f64| power_db(&spectrum, |f| (f - centre).abs() <= 4.5e6);
    let aclr = around(0.0) - around(10e6).max(around(-10e6));
    let case = format!(
        "peaks at {ceiling:.3} dB, PAPR {papr:.2} dB, EVM {evm:.2} %, gains within {tilt:.3}, ACLR {aclr:.1} dB"
    );
    println!("{case}");
    assert!((7.45..7.505).contains(&ceiling) && papr < 7.6 && evm < 3.0 && tilt < 0.02 && aclr > 70.0, "{case}");
}

#[test]
fn what_cancels_the_peaks_of_two_carriers_stays_inside_both() {
    let more = json!({
        "low": behind("ofdm", "channel", json!({ "cfo_hz": -2e6 })),
        "high": behind("ofdm", "channel", json!({ "cfo_hz": 1e6, "delay_ns": 300_000 })),
        "sum": { "type": "add", "inputs": ["low", "high"] },
        "reducer": behind("sum", "crest_reducer", json!({ "papr_db": 6 })),
    });
    let flowgraph = loaded_cell(json!({}), 10, json!({ "fft_size": 1024 }), more);
    let [sum, reduced] = ["sum", "reducer"].map(|block| samples(&flowgraph, block).remove(0));
    assert!((peak_db(&reduced) - (-15.0 + 3.01 + 6.0)).abs() < 0.02, "{}", peak_db(&reduced));
    let added = spectrum(&reduced.iter().zip(&sum).map(|(after, before)| after - before).collect::<Vec<_>>(), 15.36e6);
    let is_in = |centre: f64, f: f64| (f - centre).abs() <= 547.5e3;
    let [low, high] = [-2e6, 1e6].map(|centre| power_db(&added, |f| is_in(centre, f)));
    let outside = power_db(&added, |f| !is_in(-2e6, f) && !is_in(1e6, f));
    assert!((low - high).abs() < 0.5 && outside < low - 80.0, "{low}, {high}, {outside}");
}

#[test]
fn streams_are_those_of_apply_on_any_threads() {
    let input = samples(&loaded_cell(json!({}), 20, json!({ "fft_size": 512 }), json!({})), "ofdm").remove(0);
    let (folder, waveform) = (Folder::new(), Waveform::at_rate(7.68e6));
    write_cf32(folder.path("in.cf32"), &input);
    let reducer = CrestReducerSettings::default().papr_db(4.0).reference_dbfs(-15.0);
    let faults =
        ImpairmentsSettings::default().dc_dbc(-30.0).phase_noise([[100.0, -70.0]]).seed(5u64).reference_dbfs(-15.0);
    let cell = Cell::new(CellSettings::default()).unwrap();
    for (kind, keys, expected) in [
        (
            "crest_reducer",
            json!({ "papr_db": 4 }),
            CrestReducer::in_band_of(&reducer, &cell, &waveform).unwrap().apply(&input),
        ),
        (
            "impairments",
            json!({ "dc_dbc": -30, "phase_noise": [[100, -70]], "seed": 5 }),
            Impairments::new(&faults, &waveform).unwrap().apply(&input),
        ),
        (
            "amplifier",
            json!({}),
            Amplifier::new(&AmplifierSettings::default().reference_dbfs(-15.0), &waveform).unwrap().apply(&input),
        ),
    ] {
        let flowgraph = json!({ "blocks": {
            "file": { "type": "file_source", "path": folder.path("in.cf32"), "sample_rate": 7.68e6 },
            "last": behind("file", kind, merged(&keys, json!({ "reference_dbfs": -15 }))),
        }});
        assert_ne!(expected, input, "{kind}");
        for threads in [1, 3] {
            assert_samples(&samples_on(threads, &flowgraph, "last")[0], &expected, 0.0, kind);
        }
    }
}

#[test]
fn a_reduced_loop_equals_the_middle_of_a_continuous_run() {
    let input = samples(&narrow_cell("amplifier", json!({})), "ofdm").remove(0);
    // The short loop is shorter than the pulse.
    for length in [input.len(), 500] {
        let folder = Folder::new();
        let through = |signal: &[Complex32], is_looped: bool| {
            write_cf32(folder.path("in.cf32"), signal);
            let blocks = json!({
                "file": { "type": "file_source", "path": folder.path("in.cf32"), "sample_rate": 7.68e6 },
                "last": behind("file", "crest_reducer", json!({ "papr_db": 3, "reference_dbfs": -15 })),
            });
            samples(&json!({ "subframes": 100, "loop": is_looped, "blocks": blocks }), "last").remove(0)
        };
        let (once, laps) = (&input[..length], 4000usize.div_ceil(length));
        let expected = &through(&once.repeat(2 * laps + 1), false)[laps * length..][..length];
        assert_samples(&through(once, true), expected, 0.0, length);
        assert_ne!(through(once, false), expected);
    }
}

#[test]
fn an_amplifier_follows_rapps_formula_from_the_modulators_level() {
    for (backoff_db, smoothness) in [(6.0, 2.0), (-3.0, 100.0), (0.0, 1.0)] {
        let flowgraph = narrow_cell("amplifier", json!({ "backoff_db": backoff_db, "smoothness": smoothness }));
        let rapp = |sample: &Complex32| {
            let drive = f64::from(sample.norm()) / 10f64.powf((backoff_db - 15.0) / 20.0);
            sample / (1.0 + drive.powf(2.0 * smoothness)).powf(0.5 / smoothness) as f32
        };
        let expected: Vec<_> = samples(&flowgraph, "ofdm")[0].iter().map(rapp).collect();
        assert_samples(&samples(&flowgraph, "last")[0], &expected, 1e-6, smoothness);
    }
}

#[test]
fn imbalance_and_leakage_are_as_set() {
    let settings =
        ImpairmentsSettings::default().iq_gain_db(1.0).iq_phase_deg(-5.0).dc_dbc(-30.0).reference_dbfs(-10.0);
    let out = Impairments::new(&settings, &Waveform::default()).unwrap().apply(&[0.0.into(), 1.0.into(), Complex32::I]);
    let ratio = (out[2] - out[0]) / (out[1] - out[0]);
    assert!((out[0] - 0.01).norm() < 1e-8 && (20.0 * ratio.norm().log10() + 1.0).abs() < 1e-4);
    assert!((ratio.arg().to_degrees() - 85.0).abs() < 1e-4);
}

#[test]
fn the_sidebands_of_a_carrier_follow_the_phase_noise_mask() {
    const RATE: f64 = 1e6;
    let mask = [[200.0, -70.0], [2e3, -70.0], [2e4, -100.0], [2e5, -120.0]];
    let impairments = Impairments::new(&ImpairmentsSettings::default().phase_noise(mask), &Waveform::at_rate(RATE));
    let spectrum = spectrum(&impairments.unwrap().apply(&vec![Complex32::ONE; 1 << 20]), RATE);
    let total = power_db(&spectrum, |_| true);
    // 730 Hz and 11.7 kHz are where one stage hands over to the next.
    for (offset, width, expected) in [
        (300.0, 500.0, -70.0),
        (730.0, 500.0, -70.0),
        (-5e3, 1e3, -81.9),
        (11.7e3, 2e3, -93.0),
        (62.5e3, 4e3, -109.9),
        (-4e5, 1e4, -120.0),
    ] {
        let level = power_db(&spectrum, |f| (f - offset).abs() < width / 2.0) - total - 10.0 * f64::log10(width);
        assert!((level - expected).abs() < 0.7, "{level:.2} dBc/Hz at {offset} Hz, not {expected}");
    }
}

#[test]
fn phase_noise_runs_on_over_a_loops_seam() {
    let keys = json!({ "phase_noise": [[100, -40], [1e6, -200]], "seed": 1 });
    let jump = |is_looped: bool| {
        let flowgraph =
            merged(&narrow_cell("impairments", keys.clone()), json!({ "loop": is_looped, "subframes": 10 }));
        let [before, after] = ["ofdm", "last"].map(|block| samples(&flowgraph, block).remove(0));
        let turn = |index: usize| after[index] / before[index];
        (turn(0) / turn(before.len() - 1)).arg().abs()
    };
    assert!(jump(true) < 1e-4 && jump(false) > 1e-2, "{}, {}", jump(true), jump(false));
}

#[test]
fn what_cannot_be_meant_is_refused_or_warned_of() {
    for (kind, keys, words) in [
        ("impairments", json!({ "phase_noise": [[-90, 1000]] }), "an offset of -90 Hz"),
        ("impairments", json!({ "phase_noise": [[1000, 90]] }), "a level of 90 dBc/Hz"),
        ("impairments", json!({ "phase_noise": [[1000, -90], [1000, -80]] }), "must rise"),
        ("channel", json!({ "taps": [[-5, 0]] }), "a delay of -5 ns"),
        ("channel", json!({ "taps": [[0, 0]], "profile": "epa" }), "cannot go with `profile`"),
    ] {
        let message = refusal(&narrow_cell(kind, keys));
        assert!(message.contains(words), "{message}");
    }
    let unknown = Amplifier::new(&AmplifierSettings::default(), &Waveform::default()).err().unwrap();
    assert!(unknown.message().contains("`reference_dbfs` is required"), "{unknown}");
    for kind in ["crest_reducer", "amplifier"] {
        let slow = merged(&narrow_cell(kind, json!({})), json!({ "blocks": { "ofdm": { "fft_size": 128 } } }));
        assert!(load(&slow).unwrap().warnings().concat().contains("raise `fft_size`"), "{kind}");
    }
    let sink = json!({ "blocks": { "out": behind("last", "null_sink", json!({})) } });
    let overdriven = merged(&narrow_cell("crest_reducer", json!({ "reference_dbfs": -25 })), sink);
    Folder::with(&overdriven).run("run a.toml").ends(0, "`last` lowered the level by");
}
