//! Each make of radio as a transmitter. Where warnings count, a run fits the sink's queue, so that a slow host causes none.

use lteflow::Complex32;
use serde_json::{Value, json};

use super::bench::Make;
use super::numbers;
use crate::support::*;

/// A run of a loaded cell into the radio, and into `file0.cf32`, `file1.cf32`.
struct Sent {
    make: String,
    folder: Folder,
    outcome: Outcome,
}

fn send(make: &str, n_prb: usize, subframes: u64, changes: Value) -> Sent {
    let rate = changes["blocks"]["resampler"]["sample_rate"].as_f64();
    let last = if rate.is_some() { "resampler" } else { "ofdm" };
    let file = json!({ "type": "file_sink", "inputs": [last], "path": "file{antenna}.cf32" });
    let blocks = json!({ "radio": Make(make).sink(last), "file": file });
    let cell = merged(&json!({ "n_prb": n_prb }), changes.get("cell").cloned().unwrap_or(json!({})));
    let folder = Folder::with(&merged(&loaded_cell(cell, subframes, json!({}), blocks), changes));
    let outcome = Make(make).run(&folder, "run a.toml --json");
    Sent { make: format!("{make}, {n_prb} PRBs"), folder, outcome }
}

fn resampled(rate: f64) -> Value {
    json!({ "blocks": { "resampler": { "type": "resampler", "inputs": ["ofdm"], "sample_rate": rate } } })
}

fn with_keys(keys: Value) -> Value {
    json!({ "blocks": { "radio": keys } })
}

impl Sent {
    fn radio(&self) -> Value {
        assert_eq!(self.outcome.code, Some(0), "{}: {}", self.make, self.outcome.stderr);
        self.outcome.json()["sinks"]["radio"].clone()
    }

    /// Every sample went on the air once, clipped and within one step of the converter, with only zeros around them.
    #[track_caller]
    fn assert_whole(&self) -> &Self {
        let (radio, is_hackrf) = (self.radio(), self.make.starts_with("hackrf"));
        let step = if is_hackrf { 1.0 / 127.0 } else { 1.0 / 2048.0 + 1.0 / 32767.0 + 1e-6 };
        for channel in 0..radio["channels"].as_u64().unwrap() {
            let [air, file] = ["", "file"].map(|stem| read_cf32(self.folder.path(&format!("{stem}{channel}.cf32"))));
            assert_eq!(radio["samples"], file.len());
            // A HackRF sends a transfer of zeros whenever it has none of ours.
            let is_signal =
                |transfer: &&[Complex32]| !is_hackrf || transfer.iter().any(|sample| *sample != Complex32::ZERO);
            let air: Vec<Complex32> = air.chunks(1 << 17).filter(is_signal).flatten().copied().collect();
            assert!(air.len() >= file.len(), "{}: {} of {} samples were sent", self.make, air.len(), file.len());
            let wrong = air.iter().enumerate().find(|&(at, got)| {
                let wanted = file.get(at).copied().unwrap_or_default();
                (got.re - wanted.re.clamp(-1.0, 1.0)).abs().max((got.im - wanted.im.clamp(-1.0, 1.0)).abs()) > step
            });
            assert_eq!(wrong, None, "{}: channel {channel}", self.make);
        }
        self
    }

    /// Its warnings, but for a gap by the clock that the radio has indeed had, on a busy host.
    fn warnings(&self) -> Vec<String> {
        let was_dry = self.radio()["underflows_reported"] == false && numbers(&self.folder, "dry_us")[0][0] > 1000;
        let all: Vec<String> = serde_json::from_value(self.outcome.json()["warnings"].clone()).unwrap();
        all.into_iter().filter(|warning| !(was_dry && warning.contains("ran out of samples"))).collect()
    }

    #[track_caller]
    fn assert_clean(&self) -> &Self {
        assert_eq!(self.assert_whole().warnings(), [""; 0], "{}", self.make);
        self
    }

    fn filter(&self) -> u64 {
        numbers(&self.folder, "bandwidth").pop().unwrap()[0]
    }
}

#[test]
fn a_hackrf_sends_each_cell_whole_through_the_narrowest_filter_that_holds_it() {
    for (n_prb, subframes, changes, filter) in [
        (15, 10, json!({}), 3_500_000),
        (25, 30, json!({}), 5_000_000),
        (50, 20, json!({}), 10_000_000),
        (100, 10, resampled(20e6), 20_000_000),
    ] {
        let sent = send("hackrf", n_prb, subframes, changes);
        assert_eq!(sent.assert_clean().filter(), filter);
        assert_eq!([&sent.radio()["underflows"], &sent.radio()["underflows_reported"]], [&json!(0), &json!(true)]);
    }
    send("hackrf", 100, 1, json!({})).outcome.ends(2, "takes only 1 Msps to 20 Msps");
    send("hackrf", 100, 1, json!({})).outcome.ends(2, "`resampler` with `sample_rate = 20000000`");
}

#[test]
fn a_write_that_times_out_on_a_full_buffer_repeats_no_sample() {
    for (make, subframes) in [("hackrf,hesitate=1", 140), ("bladerf,hesitate=0.3", 20)] {
        send(make, 50, subframes, json!({})).assert_whole();
    }
}

#[test]
fn a_bladerf_sends_each_cell_whole_and_starts_when_it_is_told_to() {
    for (n_prb, subframes, delay) in [(15, 10, None), (25, 10, Some(1.2)), (50, 20, Some(0.5)), (100, 10, None)] {
        let sent = send("bladerf", n_prb, subframes, with_keys(json!({ "start_delay": delay })));
        assert!(sent.assert_clean().filter() > 180_000 * n_prb as u64);
        assert_eq!(numbers(&sent.folder, "timed_us"), Vec::from_iter(delay.map(|delay| [(1e6 * delay) as u64])));
    }
    send("bladerf", 100, 10, resampled(20e6)).assert_clean();
}

#[test]
fn only_a_usrp_aligns_its_channels_by_a_timed_start() {
    let two = json!({ "cell": { "crs_ports": 2 } });
    for (make, is_timed) in [("b210", true), ("lime", false), ("bladerf", false)] {
        let sent = send(make, 6, 10, two.clone());
        assert_eq!(sent.assert_clean().outcome.stderr.contains("ahead on its own clock"), is_timed, "{make}");
        assert_eq!(super::calls(&sent.folder).contains("timed"), is_timed, "{make}");
    }
    let sent = send("bladerf", 6, 10, merged(&two, with_keys(json!({ "start_delay": 0.1 }))));
    sent.assert_whole().outcome.ends(0, "ignores timestamps");
}

#[test]
fn a_usrp_takes_the_rates_that_its_clock_can_give() {
    for (make, n_prb) in [("b210", 6), ("b210", 50), ("b210", 75), ("b210", 100), ("x310", 100)] {
        send(make, n_prb, 5, json!({})).assert_clean();
    }
    send("n210", 100, 5, json!({})).outcome.ends(2, "`resampler` with `sample_rate = 25000000`");
    send("n210", 100, 5, resampled(25e6)).assert_clean();
    send("x310", 50, 5, with_keys(json!({ "device": "driver=uhd" }))).outcome.ends(2, "`resampler`");
}

#[test]
fn a_lost_packet_is_counted_and_the_run_goes_on() {
    let sent = send("x310,drop=5000", 6, 10, json!({}));
    assert_eq!(sent.assert_whole().radio()["lost_packets"], 1);
    sent.outcome.ends(0, "a packet was lost");
}

#[test]
fn a_lime_gets_a_short_fifo_and_sends_a_run_that_its_own_would_hold() {
    let folder = Folder::new();
    let noise = |at: u32| Complex32::new((at % 1009) as f32 / 2e3, 0.25);
    write_cf32(folder.path("in.cf32"), &(0..500_000).map(noise).collect::<Vec<_>>());
    let source = json!({ "type": "file_source", "path": "in.cf32", "sample_rate": 200e3 });
    let file = json!({ "type": "file_sink", "inputs": ["in"], "path": "file0.cf32" });
    folder
        .write("a.toml", toml(&json!({ "blocks": { "in": source, "radio": Make("lime").sink("in"), "file": file } })));
    let sent = Sent { make: "lime".into(), outcome: Make("lime").run(&folder, "run a.toml --json"), folder };
    assert_eq!(numbers(&sent.assert_whole().folder, "fifo"), [[8000]]);
    send("lime", 50, 20, json!({})).assert_clean();
}

#[test]
fn a_pluto_is_one_radio_takes_any_filter_and_has_no_short_writes() {
    for device in ["driver=plutosdr", "driver=plutosdr,hostname=pluto", "driver=plutosdr,uri=ip:pluto.local"] {
        assert_eq!(
            send("pluto", 15, 10, with_keys(json!({ "device": device }))).assert_clean().radio()["short_writes"],
            0
        );
    }
    let keys = with_keys(json!({ "device": "uri=usb:1.4.5", "bandwidth": 2.8e6 }));
    assert_eq!(send("pluto", 15, 10, keys).assert_clean().filter(), 2_800_000);
    assert_eq!(Make("pluto").run(&Folder::new(), "devices").success().text().matches("plutosdr").count(), 1);
}

#[test]
fn where_a_driver_reports_no_underflows_the_clock_tells_and_no_zero_is_printed() {
    let slow = send("pluto,link=4e6", 50, 20, with_keys(json!({ "device": "uri=usb:1.4.5" })));
    assert!(slow.assert_whole().radio()["underflows"].as_u64() > Some(0));
    slow.outcome.ends(0, "ran out of samples");
    for make in ["pluto", "lime", "bladerf"] {
        let sent = send(make, 6, 2, json!({}));
        assert_eq!(sent.radio()["underflows_reported"], false, "{make}");
        let said = Make(make).run(&sent.folder, "run a.toml");
        said.ends(0, "underflows not reported");
        assert!(!said.stderr.contains("0 underflows"));
    }
    let (_, mute) = super::run(&super::flowgraph(1, "mute=1", json!({})));
    assert_eq!(mute.success().json()["sinks"]["radio"]["underflows_reported"], false);
}

#[test]
fn peaks_beyond_full_scale_clip_and_do_not_wrap() {
    for make in ["hackrf", "bladerf", "lime", "pluto", "b210"] {
        let loud = merged(&resampled(4e6), json!({ "blocks": { "ofdm": { "level_dbfs": -1 } } }));
        let sent = send(make, 15, 5, loud);
        assert!(sent.assert_whole().radio()["clipped"].as_u64() > Some(100));
        sent.outcome.ends(0, "the radio clips");
    }
}

#[test]
fn an_unplugged_transmitter_of_each_make_ends_the_run() {
    // Side by side, since most wait 3 s for the radio.
    std::thread::scope(|scope| {
        for make in ["hackrf", "bladerf", "lime", "pluto", "b210", "n210", "x310"] {
            scope.spawn(move || {
                let changes = if make == "n210" { resampled(2e6) } else { json!({}) };
                let sent = send(&format!("{make},unplug=20000"), 6, 30, changes);
                ["block `radio`: the radio failed after", "plugged in?"]
                    .iter()
                    .for_each(|words| sent.outcome.ends(1, words));
            });
        }
    });
}
