//! `sdr_source`, `--device` and `devices --probe`, with each make of radio.

use std::ops::Range;

use lteflow::Complex32;
use serde_json::{Value, json};

use super::bench::Make;
use super::{calls, numbers};
use crate::support::*;

fn cell(more: Value) -> Value {
    let signals = json!({ "crs": { "type": "crs_source" }, "sync": { "type": "sync_source" }, "pbch": { "type": "pbch_source" } });
    let blocks =
        merged(&mapped(signals, json!({})), json!({ "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] } }));
    json!({ "subframes": 40, "cell": { "id": 301 }, "blocks": merged(&blocks, more) })
}

/// A folder in which a radio receives that cell again and again, from the middle of a frame and 3 kHz off.
fn on_the_air() -> Folder {
    let folder = Folder::with(&cell(json!({})));
    let mut air = samples(&cell(json!({})), "ofdm").remove(0);
    air.rotate_left(7001);
    let turn = |at: usize| Complex32::cis(std::f32::consts::TAU * (at % 640) as f32 / 640.0);
    write_cf32(
        folder.path("air.cf32"),
        &air.iter().enumerate().map(|(at, sample)| sample * turn(at)).collect::<Vec<_>>(),
    );
    folder
}

fn recorder(source: Value, subframes: Option<u64>, path: &str) -> Value {
    json!({ "subframes": subframes, "blocks": { "radio": source, "out": { "type": "file_sink", "inputs": ["radio"], "path": path } } })
}

/// The stretches that a recording marks as lost, in order.
fn marked_gaps(folder: &Folder) -> Vec<Range<usize>> {
    let gap = |mark: &Value| {
        assert_eq!(mark["core:label"], "overflow");
        let [start, count] = ["core:sample_start", "core:sample_count"].map(|key| mark[key].as_u64().unwrap() as usize);
        start..start + count
    };
    folder.json("out.sigmf-meta")["annotations"].as_array().unwrap().iter().map(gap).collect()
}

/// Which of the radio's samples this is, if it plays no file.
fn index(sample: Complex32) -> usize {
    (sample.re * (1 << 24) as f32) as usize
}

#[test]
fn scan_finds_the_cell_that_a_radio_receives() {
    for (make, more) in [("hackrf", ""), ("rtlsdr", "--gain 30"), ("bladerf", "--rate 1.92e6")] {
        let (make, folder) = (Make(make), on_the_air());
        let outcome = make
            .run(&folder, &format!("scan --device {} --frequency 806e6 --samples 24000 --json {more}", make.device()))
            .success();
        let found = &outcome.json()["cells"][0];
        assert_eq!([&found["id"], &found["n_prb"]], [301, 6], "{}", make.0);
        assert!((found["cfo_hz"].as_f64().unwrap() - 3000.0).abs() < 50.0, "{found}");
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
        assert_eq!(numbers(&folder, "frequency"), [[806_000_000]]);
        assert_eq!(calls(&folder).contains("manual_gain 1\ngain 300\n"), make.0 == "rtlsdr");
    }
}

#[test]
fn analyze_arrivals_and_plot_take_a_radio_and_leave_no_file_behind() {
    let (make, folder) = (Make("lime"), on_the_air());
    let radio = "--device driver=lime --frequency 806e6";
    let analysis = make.run(&folder, &format!("analyze a.toml {radio} --samples 40000 --json")).success().json();
    assert!(analysis["signals"]["crs"]["evm_percent"].as_f64().unwrap() < 1.0, "{analysis}");
    assert_eq!(
        make.run(&folder, &format!("arrivals {radio} --samples 40000 --json")).success().json()["reference"],
        301
    );
    let as_model = format!("analyze --model e-tm1.1 --bandwidth 1.4 --id 301 {radio} --rate 1.92e6 --samples 40000");
    make.run(&folder, &as_model).ends(1, "fails as E-TM1.1");
    make.run(&folder, &format!("plot {radio} --channel 1 -o a.svg")).success();
    let picture = String::from_utf8(folder.read("a.svg")).unwrap();
    assert!(picture.contains("driver=lime at 806 MHz: 384000 samples at 1.92 Msps"));
    assert_eq!(folder.names(), ["a.svg", "a.toml", "air.cf32", "calls.txt"]);
}

#[test]
fn a_wrong_flag_for_a_radio_is_named() {
    let radio = "scan --device driver=rtlsdr --frequency";
    for (arguments, words) in [
        (format!("{radio} 2680e6"), "`--frequency` is 2680 MHz"),
        (format!("{radio} nan"), "frequency"),
        (format!("{radio} 806e6 --gain -5"), "`--gain` is -5 dB"),
        (format!("{radio} 806e6 --rate 7.68e6"), "`--rate` is 7.68 Msps, but the radio takes only"),
        (format!("{radio} 806e6 --channel 1"), "`--channel` asks for channel 1"),
        (format!("{radio} 806e6 a.cf32"), "cannot be used with"),
        ("scan --device rtlsdr --frequency 806e6".into(), "`--device` holds \"rtlsdr\""),
        ("scan --device driver=rtlsdr".into(), "--frequency"),
        ("scan a.cf32 --gain 3".into(), "cannot be used with"),
        ("scan a.cf32 --samples 3".into(), "`--samples` needs `--device`"),
    ] {
        Make("rtlsdr").run(&Folder::new(), &arguments).ends(2, words);
    }
}

#[test]
fn the_source_gives_every_sample_of_each_make_and_the_recording_has_its_frequency() {
    for (make, step) in [("hackrf", 0.006), ("rtlsdr", 0.008), ("bladerf", 0.001), ("lime", 0.0), ("b210", 0.0)] {
        let (make, folder) = (Make(make), on_the_air());
        folder.write("a.toml", toml(&recorder(make.source(1.92e6), Some(200), "out.sigmf-meta")));
        let summary = make.run(&folder, "run a.toml --json").success().json();
        assert_eq!([&summary["sources"]["radio"]["samples"], &summary["sources"]["radio"]["overflows"]], [384_000, 0]);
        assert_eq!(summary["warnings"], json!([]), "{}", make.0);
        let air = read_cf32(folder.path("air.cf32")).repeat(5);
        assert_samples(&read_cf32(folder.path("out.sigmf-data")), &air, 2.0 * step, make.0);
        assert_eq!(folder.json("out.sigmf-meta")["captures"][0]["core:frequency"], 806e6);
    }
}

#[test]
fn two_channels_start_together_and_a_delay_is_counted_by_the_radio() {
    for (make, first) in [("b210", 0), ("lime", 96_000)] {
        let source = merged(
            &Make(make).source(1.92e6),
            json!({ "channels": [0, 1], "start_delay": (first > 0).then_some(0.05) }),
        );
        let folder = Folder::with(&recorder(source, Some(10), "{antenna}.cf32"));
        Make(make)
            .run(&folder, "run a.toml")
            .ends(0, "2 channels of 19200 samples at 1.92 Msps, 0 clipped\n  0 overflows");
        let [one, other] = ["0.cf32", "1.cf32"].map(|name| read_cf32(folder.path(name)));
        assert!(one.iter().zip(other).enumerate().all(|(at, (&one, other))| index(one) == first + at && other == -one));
    }
}

#[test]
fn an_overflow_is_counted_filled_and_marked_so_that_time_stays_true() {
    std::thread::scope(|scope| {
        for (make, is_exact) in [("b210", true), ("lime", true), ("b210,timeless=1", false), ("pluto", false)] {
            scope.spawn(move || {
                let paused = format!("{make},pause=100000");
                let folder = Folder::with(&recorder(Make(&paused).source(1e6), Some(2000), "out.sigmf-meta"));
                let outcome = Make(&paused).run(&folder, "run a.toml --json");
                outcome.ends(0, "the radio overflowed");
                let (gaps, samples) = (marked_gaps(&folder), read_cf32(folder.path("out.sigmf-data")));
                let radio = &outcome.json()["sources"]["radio"];
                assert_eq!(samples.len(), 2_000_000);
                assert_eq!(
                    [&radio["overflows"], &radio["lost_samples"]],
                    [gaps.len(), gaps.iter().map(Range::len).sum()]
                );
                assert!(gaps.iter().map(Range::len).sum::<usize>() > 800_000, "{make}: {gaps:?}");
                // An estimate is off by as much as the host is late, and half a second would be half of the loss.
                let slack = if is_exact { 0 } else { 500_000 };
                for (at, &sample) in samples.iter().enumerate() {
                    let is_gap = gaps.iter().any(|gap| gap.contains(&at));
                    let is_right = if is_gap {
                        sample == Complex32::ZERO
                    } else {
                        sample.im == 0.5 && index(sample).abs_diff(at) <= slack
                    };
                    assert!(is_right, "{make}: sample {at} is {}, with gaps at {gaps:?}", index(sample));
                }
                let metadata = String::from_utf8(folder.read("out.sigmf-meta")).unwrap();
                assert_eq!(metadata.contains("estimated"), !is_exact, "{make}");
            });
        }
    });
}

#[test]
fn what_a_stalled_flowgraph_misses_of_a_radio_without_timestamps_is_counted_exactly() {
    let (make, folder) = (Make("rtlsdr"), on_the_air());
    folder.write("a.toml", toml(&recorder(make.source(1.92e6), Some(1400), "-")));
    let child = make.start(&folder, "run a.toml --set blocks.out.format=cf32");
    // The pipe is left unread for twice as long as the flowgraph's buffers last.
    assert!(wait_until(|| calls(&folder).matches("buffer").count() > 13));
    let outcome = Outcome::of(child);
    outcome.ends(0, "the radio overflowed");
    folder.write("out.cf32", outcome.stdout);
    let (got, air) = (read_cf32(folder.path("out.cf32")), read_cf32(folder.path("air.cf32")));
    assert_eq!(got.len(), 1400 * 1920);
    // An RTL-SDR has no code for zero.
    let received = || got.iter().zip(air.iter().cycle()).filter(|(got, _)| **got != Complex32::ZERO);
    assert!(received().count() < got.len() && received().all(|(got, sent)| (got - sent).norm() < 0.016));
}

#[test]
fn one_flowgraph_sends_and_receives_on_a_full_duplex_radio() {
    let both = |make: Make, rate: f64| {
        let out = json!({ "type": "file_sink", "inputs": ["rx"], "path": "out.cf32" });
        Folder::with(&cell(json!({ "tx": make.sink("ofdm"), "rx": make.source(rate), "out": out })))
    };
    let make = Make("b210,loopback=123");
    let folder = both(make, 1.92e6);
    make.run(&folder, "run a.toml --set blocks.rx.device=serial=30AD2C5").success();
    assert_eq!(calls(&folder).matches("open").count(), 1);
    let sent = samples(&cell(json!({})), "ofdm").remove(0);
    assert_samples(&read_cf32(folder.path("out.cf32"))[123..], &sent[..sent.len() - 123], 1e-4, "the loop");

    Make("bladerf").run(&both(Make("bladerf"), 1.92e6), "run a.toml").success();
    for (make, rate, words) in [
        ("hackrf", 1.92e6, "cannot transmit and receive at once"),
        ("bladerf", 3.84e6, "give both the same rate"),
        ("pluto", 3.84e6, "give both the same rate"),
        ("rtlsdr", 1.92e6, "cannot transmit"),
    ] {
        Make(make).run(&both(Make(make), rate), "run a.toml").ends(2, words);
    }
}

#[test]
fn an_overdriven_receiver_is_warned_of() {
    let folder = Folder::with(&recorder(Make("rtlsdr").source(1.92e6), Some(10), "out.cf32"));
    write_cf32(folder.path("air.cf32"), &[Complex32::ZERO, Complex32::new(0.0, -1.5)]);
    Make("rtlsdr").run(&folder, "run a.toml").ends(0, "50.00 % of the samples of driver=rtlsdr are at full scale");
}

#[test]
fn ctrl_c_ends_a_reception_on_a_whole_subframe_and_keeps_the_recording() {
    let make = Make("lime");
    let folder = Folder::with(&recorder(make.source(1.92e6), Some(60_000), "out.cf32"));
    let child = make.start(&folder, "run a.toml");
    let has_samples = |name: &String| folder.path(name).metadata().is_ok_and(|file| file.len() > 100_000);
    assert!(wait_until(|| folder.names().iter().any(has_samples)));
    assert_eq!(Outcome::of_interrupted(child).code, Some(130));
    assert_eq!(folder.read("out.cf32").len() % (8 * 1920), 0);
}

#[test]
fn an_unplugged_receiver_of_each_make_ends_the_run_and_holds_up_no_other_block() {
    std::thread::scope(|scope| {
        for make in ["hackrf", "bladerf", "rtlsdr", "lime", "pluto", "b210"] {
            scope.spawn(move || {
                let unplugged = format!("{make},unplug=10000");
                let (make, folder) = (Make(&unplugged), Folder::new());
                make.run(&folder, &format!("scan --device {} --frequency 806e6", make.device())).ends(1, "plugged in?");
            });
        }
        // On the one thread, a cell gets to its end while the source waits for its radio.
        let make = Make("lime,unplug=0");
        let out = json!({ "type": "file_sink", "inputs": ["ofdm"], "path": "-", "format": "ci8" });
        let idle = json!({ "type": "null_sink", "inputs": ["radio"] });
        let flowgraph = cell(json!({ "radio": make.source(1.92e6), "idle": idle, "out": out }));
        let outcome = make.run(&Folder::with(&flowgraph), "run a.toml --threads 1");
        outcome.ends(1, "block `radio`: the radio failed after 0 samples: it has given no samples for 3 s");
        assert_eq!(outcome.stdout.len(), 40 * 1920 * 2);
    });
}

#[test]
fn probe_shows_the_ranges_and_how_each_cell_fits() {
    for (make, lines) in [
        (
            "hackrf",
            &[
                "but not both at once",
                "gain 0 dB to 61 dB",
                "10 MHz 50 fft_size = 1024 (15.36 Msps) sample_rate = 15360000",
                "15 MHz 75 fft_size = 1280 (19.2 Msps)",
                "20 MHz 100 resampler, sample_rate = 20000000",
            ][..],
        ),
        (
            "b210",
            &[
                "Receive channel 1",
                "antenna \"TX/RX\" or \"RX2\"",
                "20 MHz 100 fft_size = 2048 (30.72 Msps) sample_rate = 30720000",
            ],
        ),
        ("n210", &["10 MHz 50 resampler, sample_rate = 12500000", "20 MHz 100 resampler, sample_rate = 25000000"]),
        ("bladerf", &["frequency 47 MHz to 6000 MHz", "20 MHz 100 fft_size = 2048"]),
        ("pluto", &["3 MHz 15 fft_size = 256 (3.84 Msps) sample", "(15.36 Msps); link too slow"]),
        ("rtlsdr", &["only receives", "1.4 MHz 6 sample_rate = 1920000", "5 MHz 25 does not fit"]),
    ] {
        let outcome = Make(make).run(&Folder::new(), &format!("devices --probe {}", Make(make).device())).success();
        let words = outcome.text().split_whitespace().collect::<Vec<_>>().join(" ");
        lines.iter().for_each(|line| assert!(words.contains(line), "{line:?} is not in\n{}", outcome.text()));
    }
    Make("lime").run(&Folder::new(), "devices --probe lime").ends(2, "`--probe` holds \"lime\"");
    Make("lime").run(&Folder::new(), "devices --probe serial=").ends(2, "no key=value");
}
