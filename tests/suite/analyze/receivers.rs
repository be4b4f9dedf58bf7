//! What real receivers do to a recording.

use std::f64::consts::TAU;

use lteflow::analysis::analyze_at;

use super::*;

fn shifted(samples: &[Complex32], hz: f64) -> Vec<Complex32> {
    samples
        .iter()
        .enumerate()
        .map(|(n, sample)| sample * Complex32::cis((TAU * (hz * n as f64 / RATE).fract()) as f32))
        .collect()
}

fn unloaded(changes: Value) -> Value {
    merged(&downlink(json!({ "blocks": { "mapper": { "inputs": ["crs", "sync", "prs"], "data": [] } } })), changes)
}

#[test]
fn no_alias_is_taken_for_the_offset() {
    let short = json!({ "subframes": 12 });
    let signals = [json!({ "type": "crs_source" }), json!({ "type": "dmrs_generator", "prb_count": 12 })];
    for flowgraph in signals.map(|signal| sparse(signal, short.clone())).into_iter().chain([unloaded(short.clone())]) {
        let sent = [vec![Complex32::ZERO; 700], recording(&flowgraph)].concat();
        for cfo_hz in [-2900.0, 5000.0, -7000.0, 15_000.0, -30_500.0, 52_000.0] {
            let result = analysis(&flowgraph, &shifted(&sent, cfo_hz));
            assert_place(&result, 700, cfo_hz);
            assert_evm_below(&result, 0.01);
            assert_eq!(result.warnings(), [""; 0]);
        }
    }
}

/// A Zadoff-Chu sequence that is moved by a subcarrier is nearly the same one at another time.
#[test]
fn offset_that_noise_leaves_open_is_right_or_said_to_be_open() {
    let dmrs = |changes| {
        sparse(json!({ "type": "dmrs_generator", "prb_count": 15 }), merged(&json!({ "subframes": 4 }), changes))
    };
    let mut doubts = 0;
    for seed in 1..=8 {
        let noisy = dmrs(json!({ "blocks": { "air": { "cfo_hz": 15_000 }, "noise": { "snr_db": -4, "seed": seed } } }));
        let result = analysis(&dmrs(json!({})), &recording(&noisy));
        doubts += result.warnings().iter().filter(|text| text.contains("cannot tell the carrier offset")).count();
        assert!(
            result.other_cfo_hz.is_some() || result.cfo_hz.is_none_or(|hz| (hz - 15e3).abs() < 100.0),
            "{result:?}"
        );
    }
    assert!(doubts < 8);
}

#[test]
fn mirrored_spectrum_is_measured_even_beside_its_image() {
    for flowgraph in [downlink(json!({ "subframes": 10 })), unloaded(json!({ "subframes": 10 }))] {
        for (image, most_evm) in [(0.0, 0.01), (0.05, 8.0)] {
            let sent = shifted(&recording(&flowgraph), 900.0);
            let result = analysis(&flowgraph, &sent.iter().map(|one| one.conj() + image * one).collect::<Vec<_>>());
            assert_place(&result, 0, -900.0);
            assert_evm_below(&result, most_evm);
            assert!(result.mirrored && result.warnings()[0].contains("mirrored"));
        }
    }
}

#[test]
fn offset_moves_the_search_and_cuts_the_band() {
    let flowgraph = downlink(json!({ "subframes": 5 }));
    let (graph, sent) = (load(&flowgraph).unwrap(), recording(&flowgraph));
    for (cfo_hz, is_mirrored) in [(300e3, false), (-1e6, false), (200e3, true)] {
        let oriented: Vec<_> = sent.iter().map(|one| if is_mirrored { one.conj() } else { *one }).collect();
        let result = analyze_at(&graph, &[&shifted(&oriented, cfo_hz)], RATE, cfo_hz + 20e3).unwrap();
        assert_place(&result, 0, cfo_hz);
        assert_evm_below(&result, 0.01);
    }
    assert!(analyze_at(&graph, &[&sent], RATE, 2e6).unwrap_err().message().contains("outside the recorded band"));
}

#[test]
fn clock_error_is_positive_when_the_recorder_is_fast() {
    for (subframes, ppm) in [(10, 30.0), (40, -12.0), (40, 0.0)] {
        let changes = json!({ "air": { "clock_ppm": ppm }, "noise": { "snr_db": 20 } });
        let samples = recording(&downlink(json!({ "subframes": subframes, "blocks": changes })));
        let result = analysis(&downlink(json!({})), &samples);
        assert!(result.ppm.is_some_and(|found| (found - ppm).abs() < 0.3) && result.jumps.is_empty(), "{result:?}");
    }
}

#[test]
fn dc_far_above_the_signal_does_no_harm() {
    for flowgraph in [downlink(json!({})), unloaded(json!({}))] {
        let sent = shifted(&recording(&flowgraph), 1200.0);
        let rms = (sent.iter().map(Complex32::norm_sqr).sum::<f32>() / sent.len() as f32).sqrt();
        for gain in [0.9, 20.0, 300.0] {
            let dc = Complex32::from_polar(gain * rms, 1.0);
            let result = analysis(&flowgraph, &sent.iter().map(|sample| sample + dc).collect::<Vec<_>>());
            assert_place(&result, 0, 1200.0);
            assert_evm_below(&result, 0.1);
        }
    }
}

#[test]
fn measuring_goes_on_after_lost_or_extra_samples() {
    // Where, and how many samples are lost there.
    let cases: [&[(usize, i64)]; 7] = [
        &[(50_000, 1234)],
        &[(38_400, 3)],
        &[(75_900, 3840)],
        &[(12_000, 38_400)],
        &[(60_000, -5000)],
        &[(20_000, 16_384), (41_000, 512), (100_000, 700)],
        &[(140_000, 77)],
    ];
    for (is_loaded, snr_db) in [(true, 300), (true, 14), (false, 300)] {
        let flowgraph = |changes| if is_loaded { downlink(changes) } else { unloaded(changes) };
        let sent =
            recording(&flowgraph(json!({ "blocks": { "air": { "cfo_hz": 700 }, "noise": { "snr_db": snr_db } } })));
        for jumps in cases.into_iter().filter(|jumps| is_loaded || jumps[0].1 != 38_400) {
            let mut samples = sent.clone();
            for &(at, lost) in jumps {
                samples.splice(at..at + lost.max(0) as usize, vec![Complex32::ZERO; (-lost).max(0) as usize]);
            }
            let result = analysis(&flowgraph(json!({})), &samples);
            let is_found = |(found, &(at, lost)): (&lteflow::analysis::TimingJump, &(usize, i64))| {
                found.sample.abs_diff(at as i64) < 1100 && found.lost.abs_diff(lost) <= 1
            };
            assert!(
                result.jumps.len() == jumps.len() && result.jumps.iter().zip(jumps).all(is_found),
                "{jumps:?}: {result:?}"
            );
            assert!(result.ppm.is_none_or(|ppm| ppm.abs() < 0.5), "{jumps:?}: {result:?}");
            assert_place(&result, 0, 700.0);
            assert_evm_below(&result, if snr_db == 14 { 22.5 } else { 0.01 });
        }
    }
}

#[test]
fn fading_and_a_signal_that_ends_are_no_jumps() {
    for (seed, (profile, doppler_hz)) in (1..).zip([("epa", 5), ("epa", 300), ("eva", 70), ("etu", 70), ("etu", 300)]) {
        let air = json!({ "profile": profile, "doppler_hz": doppler_hz, "seed": seed, "clock_ppm": 40 });
        let mut samples = recording(&unloaded(json!({ "blocks": { "air": air, "noise": { "snr_db": 15 } } })));
        samples[120_000..].fill(Complex32::ZERO);
        let result = analysis(&unloaded(json!({})), &samples);
        assert!(result.start.is_some() && result.warnings().is_empty(), "{profile} at {doppler_hz} Hz: {result:?}");
    }
}

#[test]
fn command_warns_of_a_jump_and_draws_a_picture() {
    let folder = Folder::with_shipped("pusch");
    folder.run("run a.toml --set blocks.out.path=a.cf32").success();
    let mut bytes = folder.read("a.cf32");
    bytes.drain(8 * 100_000..8 * 101_234);
    folder.write("a.cf32", bytes);
    let outcome = folder.run("analyze a.toml a.cf32 --rate 7.68e6 --skip 50000 --offset -20e3 --json -o a.svg");
    let jump = outcome.json()["jumps"][0].clone();
    assert!(jump["lost"] == 1234 && jump["sample"].as_u64().unwrap().abs_diff(100_000) < 1100, "{jump}");
    outcome.ends(0, "as if 1234 samples had been lost");
    let picture = String::from_utf8(folder.read("a.svg")).unwrap();
    assert!(["Constellation", "EVM by subcarrier", "EVM by symbol", ">srs<"].iter().all(|text| picture.contains(text)));
    folder.run("analyze a.toml a.cf32 --rate 7.68e6 -o a.cf32").ends(2, "would write over");
    folder.run("analyze a.toml a.cf32 --rate 7.68e6 -o -").ends(2, "needs a file's name");
}

#[test]
fn an_inverted_payload_does_not_move_the_offset() {
    let folder = Folder::with_shipped("r.10");
    folder.run("run a.toml --subframes 10 --set blocks.pdsch.payload_hex=ff --set blocks.out.path=a.cf32").success();
    let sum: Vec<Complex32> = read_cf32(folder.path("a.cf32")).chunks(2).map(|ports| ports[0] + ports[1]).collect();
    write_cf32(folder.path("sum.cf32"), &sum);
    let result = folder
        .run("analyze a.toml sum.cf32 --rate 15.36e6 --json --set subframes=10 --set blocks.pdsch.payload_hex=\"00\"")
        .success()
        .json();
    assert!(result["start"] == 0 && result["cfo_hz"].as_f64().unwrap().abs() < 1.0, "{result}");
}
