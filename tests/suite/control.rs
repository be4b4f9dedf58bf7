//! Changes through a `Control`, and the key `changes`.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

use futuresdr::runtime::{Pmt, Runtime};
use lteflow::graph::{Loader, Registry};
use lteflow::signals::{Crs, Prs};
use lteflow::*;
use serde_json::{Value, json};

use crate::support::*;

/// CRS and a PRS in every tenth subframe, for far longer than any test.
fn transmitter(folder: &Folder) -> Value {
    let signals = json!({ "crs": { "type": "crs_source" }, "prs": { "type": "prs_source", "config_index": 2405 } });
    let ends = json!({
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "out": { "type": "file_sink", "inputs": ["ofdm"], "path": folder.path("x.sigmf-meta") },
    });
    json!({ "subframes": 1_000_000, "start_sfn": 7, "blocks": merged(&mapped(signals, json!({})), ends) })
}

fn wait_past(running: &graph::Running, subframe: Subframe) {
    assert!(wait_until(|| running.monitor().subframes() > subframe.count() - 70 + 40));
}

#[test]
fn a_recording_with_live_changes_can_be_made_again() {
    let folder = Folder::new();
    let running = load(&transmitter(&folder)).unwrap().start_in_real_time().unwrap();
    wait_past(&running, running.set("prs", |prs: Prs| prs.muting("10")).unwrap());
    wait_past(&running, running.set("crs", |crs: Crs| crs.power_db(-3.0)).unwrap());
    wait_past(&running, running.set("prs", |prs: Prs| prs.muting(None).power_db(2.0)).unwrap());
    running.monitor().stop();
    running.wait().unwrap();

    let first = (folder.read("x.sigmf-data"), folder.json("x.sigmf-meta"));
    assert!(first.1["global"]["lteflow:flowgraph"].as_str().unwrap().contains(r#"unset = ["muting"]"#));
    folder.run("run x.sigmf-meta").success();
    assert!(folder.read("x.sigmf-data") == first.0);
    assert_eq!(folder.json("x.sigmf-meta"), first.1);
}

#[test]
fn scheduled_changes_start_in_their_subframe_and_live_ones_go_between() {
    let folder = Folder::new();
    let changes = json!([{ "block": "crs", "from": 75, "set": { "power_db": -20 } }, { "block": "crs", "from": 72, "set": { "power_db": 20 } }]);
    let flowgraph = merged(&transmitter(&folder), json!({ "subframes": 7, "changes": changes }));
    let level = |grid: &Grid| (20.0 * grid.value(0, 0, 0).norm().log10()).round();
    assert_eq!(grids(&flowgraph).iter().map(level).collect::<Vec<_>>(), [0.0, 0.0, 20.0, 20.0, 20.0, -20.0, -20.0]);

    let (sender, levels) = std::sync::mpsc::channel();
    let (fg, job) = load(&flowgraph)
        .unwrap()
        .build_grid(None, move |grid| sender.send(level(grid)).map_err(Error::failed))
        .unwrap();
    assert_eq!(job.control().set("crs", |crs: Crs| crs.power_db(6.0)).unwrap(), Subframe::new(7, 0));
    job.finish(quiet_runtime(1).run(fg)).unwrap();
    assert_eq!(levels.iter().collect::<Vec<_>>(), [6.0, 6.0, 20.0, 20.0, 20.0, -20.0, -20.0]);

    for (change, words) in [
        (json!({ "block": "prss", "from": 0 }), "no signal's block"),
        (json!({ "block": "prs" }), "`from` is required"),
        (json!({ "block": "prs", "from": -1 }), "`from`"),
        (json!({ "block": "prs", "from": 0, "sett": {} }), "unknown key `sett`"),
        (
            json!({ "block": "prs", "from": 0, "set": { "duration": 999 } }),
            "in `changes` to this block, `duration` is 999",
        ),
        (json!({ "block": "prs", "from": 0, "unset": ["mute"] }), "unknown key `mute`"),
    ] {
        let refusal = refusal(&merged(&flowgraph, json!({ "changes": [change] })));
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn two_runs_of_one_graph_keep_their_changes_apart() {
    let folder = Folder::new();
    let graph = load(&merged(&transmitter(&folder), json!({ "subframes": 40 }))).unwrap();
    let ((changed, changed_job), (plain, plain_job)) = (graph.build().unwrap(), graph.build().unwrap());
    changed_job.control().set("prs", |prs: Prs| prs.muting("10")).unwrap();
    let (changed, plain) = (quiet_runtime(1).run(changed), quiet_runtime(1).run(plain));
    let occasions = || {
        let annotations = folder.json("x.sigmf-meta")["annotations"].as_array().unwrap().clone();
        annotations.iter().filter(|annotation| annotation["core:label"] == "PRS").count()
    };
    changed_job.finish(changed).unwrap();
    assert_eq!(occasions(), 2);
    plain_job.finish(plain).unwrap();
    assert_eq!(occasions(), 4);
}

#[test]
fn a_wrong_or_late_change_is_an_error() {
    let folder = Folder::new();
    let running = load(&merged(&transmitter(&folder), json!({ "subframes": 3 }))).unwrap().start().unwrap();
    let control = running.control().clone();
    let refusal = |result: Result<Subframe>| result.unwrap_err().to_string();
    assert!(refusal(control.set("prss", |prs: Prs| prs)).contains("did you mean `prs`?"));
    assert!(refusal(control.set("crs", |prs: Prs| prs)).contains("is a `crs_source`, not a `prs_source`"));
    assert!(refusal(control.set("prs", |prs: Prs| prs.power_db(f64::NAN))).contains("`power_db`"));
    // The source has ended, and the run has not been waited for.
    assert!(wait_until(|| running.monitor().subframes() == 3));
    assert!(refusal(control.set("prs", |prs: Prs| prs.power_db(1.0))).contains("last subframe"));
    running.wait().unwrap();
    assert!(refusal(control.set("prs", |prs: Prs| prs.power_db(1.0))).contains("last subframe"));
}

#[test]
fn a_run_that_is_dropped_stops_and_writes_nothing() {
    let folder = Folder::new();
    drop(load(&transmitter(&folder)).unwrap().start_in_real_time().unwrap());
    assert!(folder.names().is_empty());
}

static CHECKS_BEGUN: AtomicUsize = AtomicUsize::new(0);
static MAY_END: AtomicBool = AtomicBool::new(false);

lteflow::signal_settings! {
    /// A silent signal whose check, once it has another power, lasts until the test lets it end.
    struct Slow {}
}

impl SignalSettings for Slow {
    const TYPE: &'static str = "slow_source";
    const LINK: Link = Link::Downlink;

    fn build(&self, _: &Cell) -> Result<impl Signal> {
        if self.power_db != 0.0 {
            CHECKS_BEGUN.fetch_add(1, Relaxed);
            wait_until(|| MAY_END.load(Relaxed));
        }
        Ok(self.clone())
    }
}

impl Signal for Slow {
    fn emit(&self, _: Subframe, _: &mut Elements) {}
}

#[test]
fn samples_flow_while_a_message_is_checked() {
    let text = "[blocks]\nslow.type = 'slow_source'\nmapper = { type = 're_mapper', inputs = ['slow'] }\n\
                out = { type = 'null_sink', inputs = ['mapper'] }";
    let (fg, job) = Loader::new(Registry::default().with_signal::<Slow>()).parse(text).unwrap().build().unwrap();
    let runtime = quiet_runtime(1);
    let (running, slow) = (runtime.start(fg).unwrap(), job.block("slow").unwrap());
    let (handle, keys) = (running.handle(), Pmt::MapStrPmt([("power_db".into(), Pmt::F64(1.0))].into()));
    let caller = std::thread::spawn(move || Runtime::block_on(handle.call(slow, "set", keys)));
    assert!(wait_until(|| CHECKS_BEGUN.load(Relaxed) > 0));
    let passed = job.monitor().subframes() + 100;
    assert!(wait_until(|| job.monitor().subframes() > passed) && !caller.is_finished());
    MAY_END.store(true, Relaxed);
    assert!(matches!(caller.join().unwrap(), Ok(Pmt::U64(from)) if from > passed));
    job.monitor().stop();
    job.finish(running.wait()).unwrap();
}
