//! `sdr_sink` and `lteflow devices`, through the real SoapySDR library and the test driver.

mod bench;
mod receiving;
mod sending;

use std::process::Child;

use futuresdr::runtime::Pmt;
use serde_json::{Value, json};

use crate::live::OnAir;
use crate::support::driver::with_test_driver;
use crate::support::*;

/// A cell into the radio with these quirks and keys, and into `file0.cf32`, `file1.cf32`.
fn flowgraph(antennas: usize, quirks: &str, keys: Value) -> Value {
    let device = format!("driver=lteflow_test,record=.,{quirks}");
    let radio = json!({ "type": "sdr_sink", "inputs": ["ofdm"], "device": device, "frequency": 2680e6, "gain": 10 });
    let file = json!({ "type": "file_sink", "inputs": ["ofdm"], "path": "file{antenna}.cf32" });
    loaded_cell(
        json!({ "n_prb": 25, "crs_ports": antennas }),
        100,
        json!({}),
        json!({ "radio": merged(&radio, keys), "file": file }),
    )
}

fn start(folder: &Folder, arguments: &str, radios: usize) -> Child {
    with_test_driver(&mut folder.command(arguments)).env("LTEFLOW_TEST_RADIOS", radios.to_string()).spawn().unwrap()
}

fn run(flowgraph: &Value) -> (Folder, Outcome) {
    let folder = Folder::with(flowgraph);
    let outcome = Outcome::of(start(&folder, "run a.toml --json", 1));
    (folder, outcome)
}

/// What the driver was asked to do, a call a line.
fn calls(folder: &Folder) -> String {
    std::fs::read_to_string(folder.path("calls.txt")).unwrap_or_default()
}

/// The numbers of each call with this name.
fn numbers(folder: &Folder, name: &str) -> Vec<Vec<u64>> {
    let calls = calls(folder);
    let lines = calls.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(' '));
    lines.map(|line| line.split(' ').map(|number| number.parse().unwrap()).collect()).collect()
}

/// The burst has one end mark, after its last sample, and then all was closed in order.
#[track_caller]
fn assert_closed(folder: &Folder) {
    assert_eq!(numbers(folder, "end"), [[folder.read("0.cf32").len() as u64 / 8]]);
    let calls = calls(folder);
    let names: Vec<&str> = calls.lines().filter_map(|line| line.split(' ').next()).collect();
    assert!(names.ends_with(&["end", "deactivate", "injected", "close", "release"]), "{calls}");
}

#[test]
fn the_radio_gets_exactly_the_samples_of_a_file_sink_and_its_faults_are_counted() {
    for antennas in [1, 2] {
        for quirks in ["", "short=1", "short=3,timeout=5,underflow=7,status=11"] {
            let (folder, outcome) = run(&flowgraph(antennas, quirks, json!({})));
            let summary = outcome.success().json();
            for channel in 0..antennas {
                let [got, expected] = ["", "file"].map(|stem| read_cf32(folder.path(&format!("{stem}{channel}.cf32"))));
                assert_eq!(got.len(), 100 * 7680);
                assert_samples(&got, &expected, 0.0, format!("channel {channel} of {antennas} with {quirks}"));
            }
            assert_closed(&folder);
            let (radio, injected) = (&summary["sinks"]["radio"], numbers(&folder, "injected").remove(0));
            assert_eq!(json!([radio["short_writes"], radio["timeouts"], radio["underflows"]]), json!(injected));
            assert_eq!(injected.iter().all(|&count| count > 0), quirks.contains("status"));
            assert_eq!(summary["warnings"].to_string().contains("ran out of samples"), quirks.contains("status"));
            for key in ["samples", "peak_dbfs", "clipped"] {
                assert_eq!(radio[key], summary["sinks"]["file"][key], "{key}");
            }
        }
    }
}

#[test]
fn every_setting_reaches_its_channel_and_is_printed_as_read_back() {
    let keys = json!({
        "channels": [1, 0], "frequency": [1815e6, 739e6], "gain": [10, 20.5], "antenna": "B", "bandwidth": 5e6,
        "clock_source": "external", "time_source": "external",
    });
    let folder = Folder::with(&flowgraph(2, "mistune=2", keys));
    let said = Outcome::of(start(&folder, "run a.toml", 1)).success().stderr;
    let channel = |channel, frequency, gain| {
        format!(
            "rate {channel} 7680000\nantenna {channel} B\nbandwidth {channel} 5000000\nfrequency {channel} {frequency}\ngain {channel} {gain}\n"
        )
    };
    let (first, second) = (channel(1, 1_815_000_000, 10.0), channel(0, 739_000_000, 20.5));
    let expected = format!("clock_source external\ntime_source external\n{first}{second}setup 2\nactivate\n");
    assert!(calls(&folder).starts_with(&expected), "{}", calls(&folder));
    assert!(folder.read("1.cf32") == folder.read("file0.cf32"));
    for words in [
        "radio: opened Test radio through the driver lteflow_test, at 7.68 Msps",
        "channel 0: 739.000002 MHz, gain 20.5 dB, antenna B, bandwidth 5 MHz",
        "0 underflows, 0 timeouts, 0 short writes",
    ] {
        assert!(said.contains(words), "{said}");
    }
}

#[test]
fn only_the_first_sample_carries_the_start_time_even_after_a_timeout() {
    for (antennas, quirks, delay, expected) in [
        (1, "timeout=5,short=1", json!(0.25), vec![[0, 250_000_000]]),
        (1, "", Value::Null, vec![]),
        (2, "", Value::Null, vec![[0, 100_000_000]]),
        (2, "timeless=1", Value::Null, vec![]),
    ] {
        let (folder, outcome) = run(&flowgraph(antennas, quirks, json!({ "start_delay": delay })));
        outcome.success();
        assert_eq!(numbers(&folder, "timed"), expected, "{antennas} channels with {quirks}");
    }
}

#[test]
fn a_wrong_rate_is_refused_with_the_fft_size_or_the_resampler_that_then_works() {
    let resampled = |rate| {
        let resampler = json!({ "type": "resampler", "inputs": ["ofdm"], "sample_rate": rate });
        json!({ "resampler": resampler, "radio": { "inputs": ["resampler"] } })
    };
    for (quirks, fault, advice, remedy) in [
        ("rates=4e6:8e6", "takes only 4 Msps or 8 Msps", "`resampler` with `sample_rate = 8000000`", resampled(8e6)),
        ("rates=1.92e6:11.52e6", "takes only", "`fft_size = 768`", json!({ "ofdm": { "fft_size": 768 } })),
        ("clock=25e6", "runs at 8.333333333 Msps instead", "= 8333333.333333333`", resampled(25e6 / 3.0)),
    ] {
        let flowgraph = flowgraph(1, quirks, json!({}));
        let (folder, outcome) = run(&flowgraph);
        outcome.ends(2, &format!("have 7.68 Msps, but the radio {fault}"));
        outcome.ends(2, advice);
        assert!(!calls(&folder).contains("activate"));
        run(&merged(&flowgraph, json!({ "blocks": remedy }))).1.success();
    }
    run(&flowgraph(1, "rates=2e6", json!({}))).1.ends(2, "try fewer PRBs");
}

#[test]
fn a_setting_that_the_radio_cannot_have_is_refused_before_anything_is_sent() {
    for (quirks, keys, code, words) in [
        ("", json!({ "gain": 61 }), 2, ["`gain` is 61 dB", "0 dB to 60 dB"]),
        ("", json!({ "frequency": 2680 }), 2, ["`frequency` is 2.68 kHz", "70 MHz to 6000 MHz"]),
        ("", json!({ "bandwidth": 1e8 }), 2, ["`bandwidth` is 100 MHz", "200 kHz to 56 MHz"]),
        ("", json!({ "antenna": "C" }), 2, ["`antenna` is \"C\"", "\"A\" or \"B\""]),
        ("", json!({ "clock_source": "gps" }), 2, ["`clock_source`", "\"internal\" or \"external\""]),
        ("", json!({ "time_source": "gps" }), 2, ["`time_source`", "\"none\" or \"external\""]),
        ("", json!({ "channels": [2] }), 2, ["need channel 2", "2 transmit channels"]),
        ("mistune=5000", json!({}), 2, ["`frequency` is 2680 MHz", "tuned to 2680.005 MHz"]),
        ("timeless=1", json!({ "start_delay": 1 }), 2, ["`start_delay`", "a clock of its own"]),
        ("unlocked=1", json!({ "clock_source": "external" }), 1, ["does not lock", "cable"]),
        ("serial=gone", json!({}), 1, ["cannot open the radio", "no such test radio"]),
        ("", json!({ "device": "serial=gone" }), 1, ["no radio fits", "lteflow devices"]),
    ] {
        let (folder, outcome) = run(&flowgraph(1, quirks, keys));
        words.iter().for_each(|words| outcome.ends(code, words));
        assert!(!calls(&folder).contains("activate") && !folder.path("file0.cf32").exists());
    }
}

#[test]
fn clipping_a_narrow_filter_and_slight_mistuning_are_warned_of() {
    let flowgraph = flowgraph(1, "mistune=300", json!({ "bandwidth": 2e6 }));
    let (_, outcome) = run(&merged(&flowgraph, json!({ "blocks": { "ofdm": { "level_dbfs": -3 } } })));
    ["the radio clips", "raise `bandwidth`", "tuned to 2680.0003 MHz"].iter().for_each(|words| outcome.ends(0, words));
}

#[test]
fn a_failure_in_mid_stream_is_named_and_the_stream_is_closed() {
    for (quirks, words) in [
        ("error=76800", "block `radio`: the radio failed after 76800 samples: the driver reports StreamError"),
        ("throw=76800", "the radio failed after 76800 samples: LIBUSB_ERROR_NO_DEVICE"),
        ("hold=76800", "the radio failed after 76800 samples: it has taken no samples for 3 s"),
        ("late=1", "raise `start_delay`"),
    ] {
        let (folder, outcome) = run(&flowgraph(2, quirks, json!({})));
        outcome.ends(1, words);
        assert_closed(&folder);
    }
}

#[test]
fn the_failure_of_another_block_ends_the_burst_too() {
    let folder = Folder::new();
    write_cf32(folder.path("few.cf32"), &vec![1.0.into(); 1_500_000]);
    let changes = json!({ "subframes": 10_000, "blocks": { "qam": { "type": "file_source", "path": "few.cf32", "modulation": null } } });
    folder.write("a.toml", toml(&merged(&flowgraph(1, "", json!({})), changes)));
    Outcome::of(start(&folder, "run a.toml", 1)).ends(1, "ran out");
    assert_closed(&folder);
}

#[test]
fn ctrl_c_ends_the_burst_on_a_whole_subframe_and_does_not_wait_for_a_stuck_radio() {
    for (quirks, sign) in [("buffer_ms=10", "activate"), ("hold=7680", "holding")] {
        let folder = Folder::with(&merged(
            &flowgraph(1, quirks, json!({})),
            json!({ "subframes": null, "blocks": { "file": null } }),
        ));
        let child = start(&folder, "run a.toml", 1);
        assert!(wait_until(|| calls(&folder).contains(sign)));
        Outcome::of_interrupted(child).success();
        assert_closed(&folder);
        assert_eq!(folder.read("0.cf32").len() % (8 * 7680), 0);
    }
}

#[test]
fn devices_lists_what_opens_each_radio_and_a_device_must_fit_only_one() {
    let folder = Folder::with(&flowgraph(1, "", json!({})));
    Outcome::of(start(&folder, "devices", 0)).ends(1, "finds no radio");
    let list = Outcome::of(start(&folder, "devices", 2)).success();
    assert!(list.text().contains("device = \"driver=lteflow_test,serial=T1\"  Test radio T1"), "{}", list.text());
    Outcome::of(start(&folder, "run a.toml", 2)).ends(2, "fits 2 radios");
    Outcome::of(start(&folder, "run a.toml --set blocks.radio.device=driver=lteflow_test,serial=T1", 2)).success();
}

#[test]
fn a_change_is_on_the_air_within_100_ms_of_signal_with_every_buffer_full() {
    // SoapySDR reads its variables in this process, so the test runs itself again with them set.
    if std::env::var_os("LTEFLOW_TEST_RADIOS").is_none() {
        let mut again = Folder::new().program(std::env::current_exe().unwrap().to_str().unwrap());
        again.current_dir(".").args(["--exact", "--nocapture", std::thread::current().name().unwrap()]);
        let outcome =
            Outcome::of(with_test_driver(&mut again).env("LTEFLOW_TEST_RADIOS", "1").spawn().unwrap()).success();
        eprint!("{}", outcome.stderr);
        return assert!(outcome.text().contains("1 passed"), "{}", outcome.text());
    }
    for (n_prb, rate) in [(6, 2e6), (6, 25e6), (100, 25e6)] {
        let (folder, per_subframe) = (Folder::new(), (rate / 1e3) as usize);
        let device = format!("driver=lteflow_test,record={},hold={}", folder.path("").display(), 50 * per_subframe);
        let radio =
            json!({ "type": "sdr_sink", "inputs": ["resampler"], "device": device, "frequency": 1e9, "gain": 0 });
        let blocks = json!({ "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"], "window": 4 }, "radio": radio });
        let blocks = merged(&mapped(json!({ "crs": { "type": "crs_source" } }), json!({})), blocks);
        let air =
            OnAir::start(&json!({ "cell": { "n_prb": n_prb }, "blocks": merged(&blocks, filter_and_resampler(rate)) }));
        // The driver makes a note every tenth of a second. The buffers are full once a few pass with no new subframe.
        let (made, notes) = (|| air.job.monitor().subframes(), || numbers(&folder, "holding").len());
        loop {
            let before = (made(), notes());
            assert!(wait_until(|| notes() > before.1 + 3));
            if made() == before.0 && before.0 >= 50 + 40 {
                break;
            }
            assert!(notes() < 1000, "it stopped after {} subframes", made());
        }
        let from = air.set("crs", &[("power_db", Pmt::F64(-150.0))]).unwrap();
        folder.write("go", "");
        air.terminate_after("crs", from + 10);

        let last_loud = read_cf32(folder.path("0.cf32")).iter().rposition(|sample| sample.norm() > 1e-4).unwrap();
        assert_eq!(last_loud / per_subframe + 1, from as usize);
        eprintln!("{n_prb} PRBs at {rate} sps: the change took {} ms", from - 50);
        assert!((40..=100).contains(&(from - 50)), "{n_prb} PRBs at {rate} sps: {} ms", from - 50);
    }
}
