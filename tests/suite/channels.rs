//! `channel`, `add` and `awgn`.

use std::f64::consts::{PI, TAU};

use lteflow::blocks::{Channel, ChannelSettings, FadingProfile};
use lteflow::{Complex32, Waveform};
use num_complex::Complex64;
use serde_json::{Value, json};

use crate::support::{Folder, assert_samples, load, merged, refusal, samples, samples_on, write_cf32};

/// Two subframes of a full grid at 3.84 Msps in `ofdm`, and these blocks.
fn behind_modulator(blocks: Value) -> Value {
    let transmitter = json!({ "subframes": 2, "cell": { "n_prb": 15 }, "blocks": {
        "qam": { "type": "qam_source" },
        "mapper": { "type": "re_mapper", "data": [{ "input": "qam" }] },
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
    }});
    merged(&transmitter, json!({ "blocks": blocks }))
}

fn after(input: &str, kind: &str, keys: Value) -> Value {
    merged(&keys, json!({ "type": kind, "inputs": [input] }))
}

fn tone(frequency: f64, delay: f64, count: usize) -> Vec<Complex32> {
    (0..count).map(|n| Complex32::cis((TAU * (frequency * (n as f64 - delay)).fract()) as f32)).collect()
}

fn through(settings: &ChannelSettings, rate: f64, input: &[Complex32]) -> Vec<Complex32> {
    Channel::new(settings, &Waveform::at_rate(rate)).unwrap().apply(input)
}

fn mean(values: impl Iterator<Item = Complex32>) -> Complex64 {
    let values: Vec<Complex64> = values.map(|value| Complex64::new(value.re.into(), value.im.into())).collect();
    values.iter().sum::<Complex64>() / values.len() as f64
}

fn correlation(one: &[Complex32], other: &[Complex32]) -> Complex64 {
    mean(one.iter().zip(other).map(|(one, other)| one * other.conj()))
}

#[test]
fn delay_is_exact_to_a_fraction_of_a_sample_across_the_band() {
    for (frequency, delay) in [(0.01, 0.5), (0.3, 7.25), (-0.47, 100.9), (0.2, -3.3), (0.4, -20.0)] {
        let settings = ChannelSettings::default().delay_ns(1e3 * delay).gain_db(-20.0);
        let got = through(&settings, 1e6, &tone(frequency, 0.0, 5000));
        let expected: Vec<_> = tone(frequency, delay, 5000).iter().map(|sample| 0.1 * sample).collect();
        assert_samples(&got[200..4800], &expected[200..4800], 2e-4, format!("{frequency}, {delay}"));
    }
}

#[test]
fn steady_taps_are_the_impulse_response_with_a_power_of_1() {
    let settings = ChannelSettings::default().taps([[3000.0, 20.0 * 0.75f64.log10()], [0.0, 0.0]]).delay_ns(1000.0);
    let got = through(&settings, 1e6, &[1.0, 0.0, 0.0, 0.0, 0.0, 0.0].map(Complex32::from));
    assert_samples(&got, &[0.0, 0.8, 0.0, 0.0, 0.6, 0.0].map(Complex32::from), 1e-6, "two taps");
}

#[test]
fn k_factor_steadies_the_earliest_tap_alone() {
    let settings = ChannelSettings::default().taps([[1e5, 0.0], [0.0, 0.0]]).k_factor_db(6.0).doppler_hz(1000.0);
    let got = through(&settings, 1e4, &[Complex32::ONE, Complex32::ZERO].repeat(50_000));
    for (tap, k_factor) in [(0, 10f64.powf(0.6)), (1, 0.0)] {
        let gains: Vec<_> = got[tap..].iter().step_by(2).copied().collect();
        let (steady, power) = (mean(gains.iter().copied()).norm_sqr(), correlation(&gains, &gains).re);
        assert!((power - 0.5).abs() < 0.01 && (steady / (power - steady) - k_factor).abs() < 0.1, "{steady}, {power}");
    }
}

#[test]
fn positive_offset_moves_the_signal_up_from_phase_zero() {
    let settings = ChannelSettings::default().cfo_hz(1234.5).delay_ns(-3e3);
    let got = through(&settings, 1e6, &vec![Complex32::ONE; 100_003]);
    assert_samples(&got[..100_000], &tone(1234.5e-6, 0.0, 100_000), 1e-6, "offset");
}

#[test]
fn fast_clock_stretches_the_signal_and_leaves_the_offset() {
    for (frequency, ppm) in [(0.01, 25.0), (0.46, -300.0), (-0.3, 1000.0)] {
        let settings = ChannelSettings::default().clock_ppm(ppm).delay_ns(2500.0).cfo_hz(1e4);
        let got = through(&settings, 1e6, &tone(frequency, 0.0, 50_000));
        let stretched = tone(frequency / (1.0 + ppm / 1e6), 2.5 * (1.0 + ppm / 1e6), 50_000);
        let expected: Vec<_> = stretched.iter().zip(tone(0.01, 0.0, 50_000)).map(|(one, turn)| one * turn).collect();
        assert_eq!(got.len(), 50_000);
        assert_samples(&got[200..49_800], &expected[200..49_800], 5e-4, format!("{frequency}, {ppm}"));
    }
}

#[test]
fn stream_is_that_of_apply_on_any_threads() {
    let input = samples(&behind_modulator(json!({})), "ofdm").remove(0).repeat(6);
    let folder = Folder::new();
    write_cf32(folder.path("in.cf32"), &input);
    for (delay_ns, ppm) in [(-2e6 / 3.0, 0.0), (0.0, 0.0), (5e6 + 0.3, 0.0), (-1e4, 900.0), (0.0, -900.0)] {
        let keys = json!({ "delay_ns": delay_ns, "cfo_hz": 300, "profile": "etu", "doppler_hz": 300, "seed": 5 });
        let keys = merged(&keys, json!({ "clock_ppm": ppm }));
        let flowgraph = json!({ "blocks": {
            "file": { "type": "file_source", "path": folder.path("in.cf32"), "sample_rate": 3.84e6 },
            "air": after("file", "channel", keys),
        }});
        let settings = ChannelSettings::default().delay_ns(delay_ns).cfo_hz(300.0).profile(FadingProfile::Etu);
        let expected = through(&settings.doppler_hz(300.0).clock_ppm(ppm).seed(5), 3.84e6, &input);
        for threads in [1, 3] {
            assert_samples(&samples_on(threads, &flowgraph, "air")[0], &expected, 0.0, delay_ns);
        }
    }
}

#[test]
fn fading_has_the_standards_power_profile() {
    let profiles: [(_, &[usize], &[f64]); 3] = [
        (FadingProfile::Epa, &[0, 30, 70, 90, 110, 190, 410], &[0., -1., -2., -3., -8., -17.2, -20.8]),
        (
            FadingProfile::Eva,
            &[0, 30, 150, 310, 370, 710, 1090, 1730, 2510],
            &[0., -1.5, -1.4, -3.6, -0.6, -9.1, -7., -12., -16.9],
        ),
        (
            FadingProfile::Etu,
            &[0, 50, 120, 200, 230, 500, 1600, 2300, 5000],
            &[-1., -1., -1., 0., 0., 0., -3., -5., -7.],
        ),
    ];
    const TRIALS: u64 = 2000;
    // At 100 Msps each path falls on a sample.
    let mut impulse = vec![Complex32::ZERO; 512];
    impulse[0] = Complex32::ONE;
    for (profile, delays, levels) in profiles {
        let mut powers = [0.0; 512];
        for seed in 0..TRIALS {
            let response = through(&ChannelSettings::default().profile(profile).seed(seed), 1e8, &impulse);
            powers.iter_mut().zip(response).for_each(|(sum, tap)| *sum += f64::from(tap.norm_sqr()) / TRIALS as f64);
        }
        let total_db = 10.0 * levels.iter().map(|db| 10f64.powf(db / 10.0)).sum::<f64>().log10();
        for (delay, level) in delays.iter().zip(levels) {
            let got = 10.0 * std::mem::take(&mut powers[delay / 10]).log10();
            assert!((got - (level - total_db)).abs() < 0.35, "{profile}, {delay} ns: {got} dB");
        }
        assert_eq!(powers, [0.0; 512], "{profile} has other paths");
    }
}

#[test]
fn fading_is_rayleigh_with_the_classical_spectrum() {
    // 20 s at 70 Hz. The spectrum is the transform of the autocorrelation, which must be J0(2π·doppler·lag).
    let settings = ChannelSettings::default().profile(FadingProfile::Epa).doppler_hz(70.0);
    let gains = &through(&settings, 5e3, &vec![Complex32::ONE; 100_000])[100..99_900];
    let bessel = |x: f64| (0..100).map(|i| (x * (PI * (f64::from(i) + 0.5) / 100.0).cos()).cos()).sum::<f64>() / 100.0;
    for lag in (0..200).step_by(5) {
        let (got, expected) = (correlation(&gains[lag..], gains), bessel(TAU * 70.0 * lag as f64 / 5e3));
        assert!((got - expected).norm() < 0.08, "lag {lag}: {got}, expected {expected}");
    }
    for level in [0.01, 0.1, 1.0, 2.0] {
        let below = gains.iter().filter(|gain| gain.norm_sqr() < level).count() as f32 / gains.len() as f32;
        assert!((below / (1.0 - (-level).exp()) - 1.0).abs() < 0.15, "{below} of the time under {level}");
    }
}

#[test]
fn noise_is_white_gaussian_and_of_the_level_asked() {
    let per_element = 10f64.powf(-1.5) / 180.0 * 256.0;
    for (keys, variance) in [(json!({ "snr_db": 10 }), per_element / 10.0), (json!({ "noise_dbfs": -30 }), 1e-3)] {
        // The channel's gain does not affect the noise level.
        let blocks =
            json!({ "air": after("ofdm", "channel", json!({ "gain_db": -300 })), "noise": after("air", "awgn", keys) });
        let noise = samples(&merged(&behind_modulator(blocks), json!({ "subframes": 50 })), "noise").remove(0);
        assert!((correlation(&noise, &noise).re / variance - 1.0).abs() < 0.01);
        assert!(mean(noise.iter().map(|sample| sample * sample)).norm() < 0.01 * variance, "I and Q differ");
        assert!((1..5).all(|lag| correlation(&noise[lag..], &noise).norm() < 0.01 * variance), "not white");
        let beyond = noise.iter().filter(|sample| f64::from(sample.norm_sqr()) > 4.0 * variance).count();
        assert!((beyond as f64 / noise.len() as f64 / (-4f64).exp() - 1.0).abs() < 0.06, "{beyond} in the tail");
    }
}

#[test]
fn default_seeds_follow_the_name_and_differ_by_stream() {
    for (kind, keys) in [("awgn", json!({ "snr_db": 0 })), ("channel", json!({ "profile": "epa" }))] {
        let run = |name: &str, seed: Value| {
            let block = merged(&keys, json!({ "type": kind, "inputs": ["ofdm", "ofdm"], "seed": seed }));
            samples(&behind_modulator(json!({ name: block })), name)
        };
        let (named, seeded) = (run("a", Value::Null), run("a", 7.into()));
        assert!(named == run("a", Value::Null) && named != run("b", Value::Null), "{kind}");
        assert!(seeded == run("b", 7.into()) && seeded != run("a", 8.into()), "{kind}");
        assert!(named[0] != named[1] && seeded[0] != seeded[1], "{kind}");
    }
}

#[test]
fn add_sums_antenna_by_antenna_even_with_one_side_far_ahead() {
    let flowgraph = behind_modulator(json!({
        "half": after("ofdm", "channel", json!({ "gain_db": -6 })),
        "pair": { "type": "channel", "inputs": ["ofdm", "half"] },
        "early": after("pair", "channel", json!({ "delay_ns": -1e6 })),
        "earlier": after("early", "channel", json!({ "delay_ns": -49e6 })),
        "sum": { "type": "add", "inputs": ["pair", "earlier"] },
    }));
    let flowgraph = merged(&flowgraph, json!({ "subframes": 70 }));
    let [pair, earlier, sum] = ["pair", "earlier", "sum"].map(|name| samples(&flowgraph, name));
    assert_eq!(sum.len(), 2);
    for antenna in 0..2 {
        assert_eq!(earlier[antenna][..1000], pair[antenna][192_000..193_000]);
        let expected: Vec<_> = pair[antenna].iter().zip(&earlier[antenna]).map(|(one, other)| one + other).collect();
        assert_samples(&sum[antenna], &expected, 0.0, antenna);
    }
}

#[test]
fn loop_is_the_middle_of_three_runs_in_a_row() {
    let folder = Folder::new();
    write_cf32(folder.path("x.cf32"), &samples(&behind_modulator(json!({})), "ofdm")[0]);
    for keys in [
        json!({ "delay_ns": 12_345, "cfo_hz": 1500 }),
        json!({ "delay_ns": -1e6 }),
        json!({ "delay_ns": 1.9e6, "profile": "etu", "doppler_hz": 0 }),
        json!({ "gain_db": 3 }),
    ] {
        // The sum joins the looped stream with one that is not held back for overlap-add.
        let blocks = json!({ "air": after("ofdm", "channel", keys.clone()), "sum": { "type": "add", "inputs": ["air", "ofdm"] } });
        let sum = |times: usize| {
            let file =
                json!({ "type": "file_source", "path": folder.path("x.cf32"), "sample_rate": 3.84e6, "repeat": true });
            let blocks = merged(&blocks, json!({ "ofdm": file }));
            samples(&json!({ "subframes": 10 * times, "loop": times == 1, "blocks": blocks }), "sum").remove(0)
        };
        assert_samples(&sum(1), &sum(3)[38_400..76_800], 1e-5, &keys);
    }
}

#[test]
fn annotations_follow_the_delay_and_the_offset() {
    let first = |keys: Value| {
        let folder = Folder::with(&behind_modulator(json!({
            "sync": { "type": "sync_source" },
            "mapper": { "inputs": ["sync"] },
            "air": after("ofdm", "channel", keys),
            "out": after("air", "file_sink", json!({ "path": "x.sigmf-meta" })),
        })));
        folder.run("run a.toml").success();
        let annotation = &folder.json("x.sigmf-meta")["annotations"][0];
        ["core:sample_start", "core:freq_lower_edge"].map(|key| annotation[key].as_f64().unwrap())
    };
    let [start, edge] = first(json!({}));
    assert_eq!(first(json!({ "delay_ns": 25_000, "cfo_hz": 500 })), [start + 96.0, edge + 500.0]);
}

#[test]
fn wrong_channels_are_refused_by_name() {
    let other = |keys: Value| after("mapper", "ofdm_modulator", keys);
    let sum = json!({ "type": "add", "inputs": ["ofdm", "other"] });
    let file = json!({ "type": "file_source", "path": "x.cf32" });
    let cases = [
        (json!({ "x": after("ofdm", "awgn", json!({})) }), "`snr_db` or `noise_dbfs` is required"),
        (json!({ "x": after("ofdm", "awgn", json!({ "snr_db": 1, "noise_dbfs": 1 })) }), "cannot go with"),
        (json!({ "file": file, "x": after("file", "awgn", json!({ "snr_db": 1 })) }), "needs a modulator"),
        (json!({ "file": file, "x": after("file", "channel", json!({ "cfo_hz": 1 })) }), "no known sample rate"),
        (json!({ "x": after("ofdm", "channel", json!({ "cfo_hz": 2e6 })) }), "half the sample rate"),
        (
            json!({ "other": other(json!({ "fft_size": 4096 })), "x": after("other", "channel", json!({ "delay_ns": 1e8 })) }),
            "4194304 samples",
        ),
        (json!({ "x": after("mapper", "channel", json!({})) }), "takes samples"),
        (json!({ "other": other(json!({ "fft_size": 512 })), "sum": sum }), "unequal sample rates"),
        (json!({ "other": { "type": "channel", "inputs": ["ofdm", "ofdm"] }, "sum": sum }), "has 2 antennas"),
        (
            json!({ "other": other(json!({ "scale": 1 })), "sum": sum, "x": after("sum", "awgn", json!({ "snr_db": 1 })) }),
            "`noise_dbfs`",
        ),
    ];
    for (blocks, words) in cases {
        let message = refusal(&behind_modulator(blocks));
        assert!(message.contains(words), "{message}");
    }
    let still = load(&behind_modulator(json!({ "x": after("ofdm", "channel", json!({ "doppler_hz": 5 })) }))).unwrap();
    assert!(still.warnings().iter().any(|warning| warning.contains("does not fade")));
}
