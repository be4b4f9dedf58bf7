//! The channel filter and the resampler, measured as a spectrum analyser and a vector analyser would.

use std::f64::consts::TAU;

use lteflow::Complex32;
use num_complex::Complex64;
use rustfft::FftPlanner;
use serde_json::{Value, json};

use crate::support::*;

/// PRBs, the channel's width in Hz, the usual FFT size, and the window that goes with it.
const BANDWIDTHS: [(usize, f64, usize, usize); 6] = [
    (6, 1.4e6, 128, 4),
    (15, 3e6, 256, 6),
    (25, 5e6, 512, 4),
    (50, 10e6, 1024, 6),
    (75, 15e6, 1536, 6),
    (100, 20e6, 2048, 8),
];

fn widened(sample: &Complex32) -> Complex64 {
    Complex64::new(sample.re.into(), sample.im.into())
}

fn transform(mut values: Vec<Complex64>) -> Vec<Complex64> {
    FftPlanner::new().plan_fft_forward(values.len()).process(&mut values);
    values
}

/// (frequency, power) of each bin, under a window that itself leaks less than anything measured here.
pub(crate) fn spectrum(samples: &[Complex32], rate: f64) -> Vec<(f64, f64)> {
    let len = samples.len() as f64;
    let tapered = samples.iter().enumerate().map(|(n, x)| widened(x) * (TAU / 2.0 * n as f64 / len).sin().powi(4));
    let frequency = |bin: usize| ((bin as f64 / len + 0.5) % 1.0 - 0.5) * rate;
    transform(tapered.collect()).iter().enumerate().map(|(bin, value)| (frequency(bin), value.norm_sqr())).collect()
}

pub(crate) fn power_db(spectrum: &[(f64, f64)], counts: impl Fn(f64) -> bool) -> f64 {
    10.0 * spectrum.iter().filter(|bin| counts(bin.0)).map(|bin| bin.1).sum::<f64>().log10()
}

/// EVM in percent after equalising each subcarrier, and the equaliser's largest distance from a gain of 1.
///
/// The transform starts in the middle of the prefix. `samples` has `fft_size` times 15 kHz, and a `scale` of 1.
pub(crate) fn demodulate(samples: &[Complex32], grid: &[Complex32], width: usize, fft_size: usize) -> (f64, f64) {
    let early = 72 * fft_size / 2048;
    let (mut pairs, mut start) = (vec![Vec::new(); width], 0);
    for (l, sent) in grid.chunks(width).enumerate() {
        start += if l % 7 == 0 { 160 } else { 144 } * fft_size / 2048;
        let bins = transform(samples[start - early..][..fft_size].iter().map(widened).collect());
        for (k, sent) in sent.iter().enumerate() {
            let bin = (fft_size + k - width / 2 + usize::from(k >= width / 2)) % fft_size;
            let turned_back = Complex64::cis(TAU * (bin * early) as f64 / fft_size as f64);
            pairs[k].push((bins[bin] * turned_back / fft_size as f64, widened(sent)));
        }
        start += fft_size;
    }
    let (mut error, mut power, mut tilt) = (0.0, 0.0, 0f64);
    for pairs in pairs {
        let energy: f64 = pairs.iter().map(|(_, sent)| sent.norm_sqr()).sum();
        let gain = pairs.iter().map(|(got, sent)| got * sent.conj()).sum::<Complex64>() / energy;
        error += pairs.iter().map(|(got, sent)| (got / gain - sent).norm_sqr()).sum::<f64>();
        (power, tilt) = (power + energy, tilt.max((gain - 1.0).norm()));
    }
    (100.0 * (error / power).sqrt(), tilt)
}

#[test]
fn a_windowed_and_filtered_cell_leaks_60_db_less_and_keeps_its_evm_under_half_a_percent() {
    for (n_prb, channel, usual, window) in BANDWIDTHS {
        for oversampling in [3, 4] {
            let fft_size = oversampling * usual;
            let modulator = json!({ "fft_size": fft_size, "window": oversampling * window, "scale": 1 });
            let filter = json!({ "filter": { "type": "channel_filter", "inputs": ["ofdm"] } });
            let flowgraph = loaded_cell(json!({ "n_prb": n_prb }), 10, modulator, filter);
            let leakage = |block| {
                let spectrum = spectrum(&samples(&flowgraph, block)[0], 15e3 * fft_size as f64);
                let around = |centre: f64| power_db(&spectrum, |f| (f - centre).abs() <= 90e3 * n_prb as f64);
                around(0.0) - around(channel).max(around(-channel))
            };
            let (before, after) = (leakage("ofdm"), leakage("filter"));
            let (evm, tilt) =
                demodulate(&samples(&flowgraph, "filter")[0], &samples(&flowgraph, "mapper")[0], 12 * n_prb, fft_size);
            let case = format!(
                "{n_prb} PRBs, FFT {fft_size}: ACLR {before:.1} dB with the window, {after:.1} dB with the filter too, \
                 EVM {evm:.3} %, gains within {tilt:.4}"
            );
            println!("{case}");
            assert!(before < 60.0 && after >= 60.0 && evm < 0.5 && tilt < 0.005, "{case}");
        }
    }
}

#[test]
fn a_cell_that_is_resampled_and_brought_back_keeps_its_timing_level_and_evm() {
    for ((n_prb, _, fft_size, window), rate) in BANDWIDTHS.into_iter().zip([2e6, 4e6, 6.25e6, 12.5e6, 20e6, 25e6]) {
        let back = json!({ "type": "resampler", "inputs": ["resampler"], "sample_rate": 15_000 * fft_size });
        let more = merged(&filter_and_resampler(rate), json!({ "back": back }));
        let flowgraph = loaded_cell(json!({ "n_prb": n_prb }), 10, json!({ "window": window, "scale": 1 }), more);
        assert_eq!(samples(&flowgraph, "resampler")[0].len() as f64, rate / 100.0);
        let (evm, tilt) =
            demodulate(&samples(&flowgraph, "back")[0], &samples(&flowgraph, "mapper")[0], 12 * n_prb, fft_size);
        let case = format!("{n_prb} PRBs by way of {rate} sps: EVM {evm:.3} %, gains within {tilt:.4}");
        println!("{case}");
        assert!(evm < 0.5 && tilt < 0.005, "{case}");
    }
}

fn tone(frequency: f64, rate: f64, len: usize) -> Vec<Complex32> {
    let sample = |n| Complex64::cis(TAU * frequency * n as f64 / rate);
    (0..len).map(sample).map(|sample| Complex32::new(sample.re as f32, sample.im as f32)).collect()
}

/// A file's samples through one block.
fn through(input: &[Complex32], rate: f64, n_prb: usize, keys: Value) -> Vec<Complex32> {
    let folder = Folder::new();
    write_cf32(folder.path("in.cf32"), input);
    let file = json!({ "type": "file_source", "path": folder.path("in.cf32"), "sample_rate": rate });
    let blocks = json!({ "file": file, "out": merged(&keys, json!({ "inputs": ["file"] })) });
    samples(&json!({ "cell": { "n_prb": n_prb }, "blocks": blocks }), "out").remove(0)
}

#[test]
fn a_resampled_tone_is_that_tone_with_its_images_70_db_down() {
    for (n_prb, from, to) in [
        (100, 30.72e6, 25e6),
        (100, 30.72e6, 20e6),
        (100, 30.72e6, 61.44e6),
        (100, 30.72e6, 100e6 / 3.0),
        (50, 15.36e6, 12.347e6),
        (6, 1.92e6, 2e6),
        (6, 1.92e6, 25e6),
        (6, 30.72e6, 1.92e6),
    ] {
        let resampled = |frequency| {
            through(&tone(frequency, from, 60_001), from, n_prb, json!({ "type": "resampler", "sample_rate": to }))
        };
        for frequency in [-90e3 * n_prb as f64, 15e3, 90e3 * n_prb as f64] {
            let (got, case) = (resampled(frequency), format!("{frequency} Hz from {from} to {to} sps"));
            let len = (60_001.0 * to / from).round() as usize;
            assert_eq!(got.len(), len, "{case}");
            // Every image and every error of timing or gain is in this difference, so none is above -70 dB.
            let middle = len / 20..len - len / 20;
            assert_samples(&got[middle.clone()], &tone(frequency, to, len)[middle], 10f32.powf(-3.5), case);
        }
        if to < from {
            let folded = resampled(0.501 * to);
            let peak = folded[500..folded.len() - 500].iter().map(|sample| sample.norm()).fold(0.0, f32::max);
            assert!(peak < 10f32.powf(-3.5), "from {from} to {to} sps, {peak} folds over");
        }
    }
}

#[test]
fn an_unfiltered_cell_leaves_no_image_beyond_its_own_rate() {
    for (n_prb, from, to) in [(6, 1.92e6, 8e6), (25, 7.68e6, 20e6), (100, 30.72e6, 100e6)] {
        let resampler = json!({ "resampler": { "type": "resampler", "inputs": ["ofdm"], "sample_rate": to } });
        let flowgraph = loaded_cell(json!({ "n_prb": n_prb }), 4, json!({}), resampler);
        let spectrum = spectrum(&samples(&flowgraph, "resampler")[0], to);
        let down = power_db(&spectrum, |_| true) - power_db(&spectrum, |f| f.abs() > from / 2.0);
        println!("{n_prb} PRBs to {to} sps: images {down:.1} dB down");
        assert!(down > 70.0, "{n_prb} PRBs: {down} dB");
    }
}

#[test]
fn the_channel_filter_is_symmetric_about_an_impulse_even_in_the_shortest_stream() {
    let mut impulse = vec![Complex32::ZERO; 3001];
    impulse[1500] = Complex32::ONE;
    let filtered = |input: &[Complex32]| through(input, 7.68e6, 6, json!({ "type": "channel_filter" }));
    let response = filtered(&impulse);
    assert_samples(&response, &response.iter().rev().copied().collect::<Vec<_>>(), 1e-5, "mirrored");
    assert_samples(&filtered(&impulse[1500..1503]), &response[1500..1503], 1e-5, "three samples");
}

#[test]
fn a_resampler_to_the_same_rate_changes_nothing() {
    let input = tone(9e5, 1.92e6, 5000);
    assert_eq!(through(&input, 1.92e6, 6, json!({ "type": "resampler", "sample_rate": 1.92e6 })), input);
}

#[test]
fn filtered_samples_do_not_depend_on_threads() {
    let flowgraph = loaded_cell(json!({ "crs_ports": 2 }), 100, json!({ "window": 4 }), filter_and_resampler(2e6));
    assert_eq!(samples_on(1, &flowgraph, "resampler"), samples_on(3, &flowgraph, "resampler"));
}

/// They run as one block, whose first and last samples could differ.
#[test]
fn a_filter_and_a_resampler_give_what_each_gives_in_turn() {
    let mut rng = fastrand::Rng::with_seed(1);
    for (n_prb, from, to) in [(100, 30.72e6, 25e6), (100, 30.72e6, 61.44e6), (6, 7.68e6, 2e6), (50, 15.36e6, 12.347e6)]
    {
        for len in [1, 50, 11_400, 11_520, 11_600, 40_001] {
            let noise: Vec<_> = (0..len).map(|_| Complex32::new(rng.f32() - 0.5, rng.f32() - 0.5)).collect();
            let filtered = through(&noise, from, n_prb, json!({ "type": "channel_filter" }));
            let expected = through(&filtered, from, n_prb, json!({ "type": "resampler", "sample_rate": to }));

            let folder = Folder::new();
            write_cf32(folder.path("in.cf32"), &noise);
            let file =
                json!({ "ofdm": { "type": "file_source", "path": folder.path("in.cf32"), "sample_rate": from } });
            let flowgraph = json!({ "cell": { "n_prb": n_prb }, "blocks": merged(&file, filter_and_resampler(to)) });
            let got = samples(&flowgraph, "resampler").remove(0);
            assert_samples(&got, &expected, 5e-6, format!("{len} samples from {from} to {to} sps"));
        }
    }
}

#[test]
fn a_filter_before_a_resampler_keeps_its_name_and_its_other_readers() {
    let folder = Folder::new();
    let alone = loaded_cell(json!({}), 20, json!({ "fft_size": 256 }), filter_and_resampler(2e6));
    let with_sink = |input: &str| {
        let sink = json!({ "type": "file_sink", "inputs": [input], "path": folder.path("other.cf32") });
        merged(&alone, json!({ "blocks": { "other": sink } }))
    };
    assert_eq!(samples(&with_sink("filter"), "resampler"), samples(&alone, "resampler"));
    assert_eq!(read_cf32(folder.path("other.cf32")), samples(&alone, "filter")[0]);
    assert!(load(&with_sink("resampler")).unwrap().build().unwrap().1.block("filter").is_some());
}

#[test]
fn in_rust_one_block_does_the_work_of_both_even_if_one_has_none() {
    use futuresdr::blocks::{VectorSink, VectorSource};
    use futuresdr::prelude::{Flowgraph, connect};
    use lteflow::blocks::{Filter, ResamplerSettings};

    for (from, to) in [(3.84e6, 2e6), (1.2e6, 2e6), (3.84e6, 3.84e6)] {
        let input = tone(6e5, from, 9000);
        let filtered = through(&input, from, 6, json!({ "type": "channel_filter" }));
        let expected = through(&filtered, from, 6, json!({ "type": "resampler", "sample_rate": to }));
        let (settings, waveform) = (ResamplerSettings::default().sample_rate(to), lteflow::Waveform::at_rate(from));
        let both = Filter::channel_and_resampler(&settings, &lteflow::Cell::default(), &waveform).unwrap();
        let run = || {
            let (source, sink) = (VectorSource::<Complex32>::new(input), VectorSink::<Complex32>::new(0));
            let mut fg = Flowgraph::new();
            connect!(fg, source > both > sink);
            anyhow::Ok(sink.get(&lteflow::quiet_runtime(1).run(fg)?)?.items().clone())
        };
        assert_samples(&run().unwrap(), &expected, 5e-6, format!("from {from} to {to} sps"));
    }
}

#[test]
fn a_stream_can_meet_itself_after_a_filter_that_holds_much_back() {
    let more = json!({
        "there": { "type": "resampler", "inputs": ["ofdm"], "sample_rate": 2_000_010 },
        "back": { "type": "resampler", "inputs": ["there"], "sample_rate": 1.92e6 },
        "sum": { "type": "add", "inputs": ["ofdm", "back"] },
    });
    assert_eq!(samples(&loaded_cell(json!({}), 500, json!({}), more), "sum")[0].len(), 500 * 1920);
}

#[test]
fn resamplers_that_cut_the_cell_or_would_be_huge_are_refused() {
    for (rate, words) in [
        (json!(15e6), "too little for a cell that occupies 18.015 MHz"),
        (json!(25_000_001), "would be huge"),
        (json!(1e12), "would be huge"),
        (json!(18_015_100), "would be huge"),
        (json!(0), "out of range"),
        (Value::Null, "is required"),
    ] {
        let resampler = json!({ "resampler": { "type": "resampler", "inputs": ["ofdm"], "sample_rate": rate } });
        let message = refusal(&loaded_cell(json!({ "n_prb": 100 }), 1, json!({}), resampler));
        assert!(message.starts_with("`sample_rate`") && message.contains(words), "{rate}: {message}");
    }
}

#[test]
fn filters_warn_when_they_do_nothing_or_do_harm() {
    let shifted = json!({
        "shift": { "type": "channel", "inputs": ["ofdm"], "cfo_hz": 2e5 },
        "filter": { "type": "channel_filter", "inputs": ["shift"] },
    });
    for (n_prb, more, words) in [
        (10, filter_and_resampler(4e6), "`filter` does nothing"),
        (6, filter_and_resampler(1.2e6), "raises the EVM"),
        (6, shifted, "cuts into a signal"),
    ] {
        let graph = load(&loaded_cell(json!({ "n_prb": n_prb }), 1, json!({ "fft_size": 128 }), more)).unwrap();
        assert!(graph.warnings().concat().contains(words), "{:?}", graph.warnings());
    }
}
