//! Extreme settings must cost no more memory than the run needs, and must not delay a stop.

use lteflow::blocks::{Channel, ChannelSettings, FadingProfile, Monitor, PrsReceiver, PrsReceiverSettings, PrsReport};
use lteflow::signals::Prs;
use lteflow::{Cell, CellSettings, Chain, Complex32, Graph, Subframe};
use serde_json::{Value, json};

use crate::support::{Folder, wait_until};

/// A CRS through a channel with these keys, into `out.cf32`. `direct.cf32` gets the channel's input.
fn through(mut channel: Value, n_prb: usize, antennas: usize) -> Value {
    (channel["type"], channel["inputs"]) = (json!("channel"), json!(["ofdm"]));
    json!({"subframes": 1, "cell": {"n_prb": n_prb}, "blocks": {
        "crs": {"type": "crs_source"},
        "mapper": {"type": "re_mapper", "inputs": ["crs"], "antennas": antennas},
        "ofdm": {"type": "ofdm_modulator", "inputs": ["mapper"]},
        "air": channel,
        "direct": {"type": "file_sink", "inputs": ["ofdm.0"], "path": "direct.cf32"},
        "out": {"type": "file_sink", "inputs": ["air.0"], "path": "out.cf32"},
    }})
}

fn run<const N: usize>(flowgraph: &Value, files: [&str; N]) -> [Vec<Complex32>; N] {
    let folder = Folder::with(flowgraph);
    folder.run("run a.toml").success();
    files.map(|name| folder.read(name).as_chunks::<8>().0.iter().map(|&bytes| bytemuck::cast(bytes)).collect())
}

#[test]
#[cfg(target_os = "linux")]
fn a_long_delay_costs_no_memory_in_a_short_run() {
    use wait4::Wait4;
    let peak_mb = |delay_ns: f64, profile: &str, is_looped: bool| {
        let mut flowgraph = through(json!({"delay_ns": delay_ns, "profile": profile}), 100, 4);
        flowgraph["loop"] = is_looped.into();
        // Where a stream meets its own advanced copy, it has to wait in a FIFO.
        flowgraph["blocks"]["sum"] = json!({"type": "add", "inputs": ["ofdm", "air"]});
        flowgraph["blocks"]["out"]["inputs"] = json!(["sum.0"]);
        let folder = Folder::with(&flowgraph);
        // Linux counts the parent's memory in a child's peak, which can only make the comparison lenient.
        let used = folder.command("run a.toml --threads 1").spawn().unwrap().wait4().unwrap();
        assert!(used.status.success(), "{flowgraph}");
        used.rusage.maxrss >> 20
    };
    for (delay_ns, profile, is_looped) in
        [(1e8, "none", false), (1e8, "epa", false), (-1e8, "none", false), (1e8, "epa", true), (-1e8, "none", true)]
    {
        let (long, short) = (peak_mb(delay_ns, profile, is_looped), peak_mb(delay_ns / 1e5, profile, is_looped));
        // The whole delay would take 23 MB for each antenna.
        assert!(long < short + 20, "{delay_ns} ns, {profile}, loop = {is_looped}: {long} MB against {short} MB");
    }
}

#[test]
fn a_delay_of_many_laps_rotates_a_loop() {
    for (delay_ns, samples) in [(7_250_000, 480), (-7_250_000, 1440)] {
        let mut flowgraph = through(json!({"delay_ns": delay_ns}), 6, 1);
        flowgraph["loop"] = true.into();
        let [mut direct, looped] = run(&flowgraph, ["direct.cf32", "out.cf32"]);
        direct.rotate_right(samples);
        assert!(looped == direct, "{delay_ns} ns");
    }
}

#[test]
fn a_loop_fades_and_turns_during_its_delay() {
    let keys = json!({"delay_ns": 7_300_123, "profile": "etu", "doppler_hz": 300, "cfo_hz": 123, "seed": 5});
    let mut flowgraph = through(keys, 6, 1);
    flowgraph["loop"] = true.into();
    let [direct, looped] = run(&flowgraph, ["direct.cf32", "out.cf32"]);
    let settings = ChannelSettings::default().delay_ns(7_300_123.0).profile(FadingProfile::Etu).doppler_hz(300.0);
    let waveform = Chain::new(&Cell::default()).signal(Prs::default()).renderer().unwrap().waveform();
    let channel = Channel::new(&settings.cfo_hz(123.0).seed(5), &waveform).unwrap();
    let response = channel.apply(&[direct, vec![Complex32::ZERO; 9 * 1920]].concat());
    assert_eq!(looped.len(), 1920);
    for (n, sample) in looped.iter().enumerate() {
        let expected: Complex32 = response[n..].iter().step_by(1920).sum();
        assert!((sample - expected).norm() < 1e-6, "sample {n}: {sample}, not {expected}");
    }
}

#[test]
fn a_stream_waits_for_its_own_advanced_copy() {
    let mut flowgraph = through(json!({"delay_ns": -100_000_000}), 6, 1);
    flowgraph["subframes"] = 250.into();
    flowgraph["blocks"]["sum"] = json!({"type": "add", "inputs": ["ofdm", "air"]});
    flowgraph["blocks"]["out"]["inputs"] = json!(["sum"]);
    let [direct, sum] = run(&flowgraph, ["direct.cf32", "out.cf32"]);
    let expected = (0..direct.len()).map(|n| direct[n] + direct.get(n + 192_000).copied().unwrap_or_default());
    assert!(expected.eq(sum));
}

/// The reports and warnings of a receiver that is stopped before it searches one occasion.
fn stopped_search(search_us: f64) -> (Vec<PrsReport>, Vec<String>) {
    let (cell, prs) = (Cell::new(CellSettings::default().n_prb(25)).unwrap(), Prs::default().duration(6));
    let (mut renderer, mut samples) = (Chain::new(&cell).signal(prs.clone()).renderer().unwrap(), Vec::new());
    (0..12).for_each(|_| samples.extend(renderer.next_subframe().unwrap().samples(0)));
    let (settings, monitor) = (PrsReceiverSettings::default().search_us(search_us), Monitor::default());
    let receiver = PrsReceiver::new(&settings, &prs, &cell, &renderer.waveform(), Subframe::default()).unwrap();
    monitor.stop();
    (receiver.monitored(&monitor).measure(&samples).unwrap(), monitor.warnings())
}

#[test]
fn a_quick_search_is_reported_after_a_stop() {
    let (reports, warnings) = stopped_search(20.0);
    assert!(
        matches!(reports[..], [PrsReport { detected: true, .. }]) && warnings.is_empty(),
        "{reports:?} {warnings:?}"
    );
}

#[test]
fn a_long_search_is_given_up_after_a_stop() {
    let (reports, warnings) = stopped_search(5000.0);
    assert_eq!(reports, []);
    assert!(warnings[0].contains("occasions from 0 ms on are not reported"), "{warnings:?}");
}

#[test]
fn a_flowgraphs_stop_reaches_its_receiver() {
    let text = r#"
        subframes = 170
        [blocks]
        prs = { type = "prs_source", duration = 160 }
        mapper = { type = "re_mapper", inputs = ["prs"] }
        ofdm = { type = "ofdm_modulator", inputs = ["mapper"] }
        rx = { type = "prs_receiver", inputs = ["ofdm"], source = "prs", search_us = 5000 }
    "#;
    let (flowgraph, job) = Graph::parse(text).unwrap().build().unwrap();
    let monitor = job.monitor().clone();
    std::thread::scope(|scope| {
        scope.spawn(|| {
            wait_until(|| monitor.subframes() >= 150);
            monitor.stop();
        });
        job.finish(lteflow::quiet_runtime(1).run(flowgraph)).unwrap();
    });
    assert!(monitor.warnings().iter().any(|warning| warning.contains("cut short")), "{:?}", monitor.warnings());
}
