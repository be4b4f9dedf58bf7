//! Changing signals while they run.

use futuresdr::runtime::{Pmt, RunningFlowgraph, Runtime};
use lteflow::blocks::{ChainScheduler, MapperSettings, ReMapper, SignalSource};
use lteflow::graph::{Job, Summary};
use lteflow::signals::Prs;
use lteflow::{Cell, Chain, Complex32, SignalSettings, Span, quiet_runtime};
use serde_json::{Value, json};

use crate::support::*;

pub(crate) fn keys(keys: &[(&str, Pmt)]) -> Pmt {
    Pmt::MapStrPmt(keys.iter().map(|(key, value)| ((*key).into(), value.clone())).collect())
}

/// A flowgraph that runs in real time.
pub(crate) struct OnAir {
    running: RunningFlowgraph,
    pub(crate) job: Job,
    _runtime: Runtime<ChainScheduler>,
}

impl OnAir {
    pub(crate) fn start(flowgraph: &Value) -> Self {
        let runtime = quiet_runtime(2);
        let (flowgraph, job) = load(flowgraph).unwrap().build_in_real_time().unwrap();
        Self { running: runtime.start(flowgraph).unwrap(), job, _runtime: runtime }
    }

    /// The first subframe with the change, or why there is none.
    pub(crate) fn set(&self, block: &str, changes: &[(&str, Pmt)]) -> Result<u64, String> {
        match Runtime::block_on(self.running.call(self.job.block(block).unwrap(), "set", keys(changes))).unwrap() {
            Pmt::U64(subframe) => Ok(subframe),
            Pmt::String(error) => Err(error),
            other => panic!("the reply is {other:?}"),
        }
    }

    /// Ends a source once this subframe has been made.
    pub(crate) fn terminate_after(self, block: &str, subframe: u64) -> Summary {
        assert!(wait_until(|| self.job.monitor().subframes() > subframe));
        Runtime::block_on(self.running.call(self.job.block(block).unwrap(), "terminate", Pmt::Null)).unwrap();
        self.job.finish(self.running.wait()).unwrap()
    }
}

/// `signals` into the file `out.cf32`, for far longer than any test.
fn transmitter(folder: &Folder, signals: Value) -> Value {
    let ends = json!({
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "out": { "type": "file_sink", "inputs": ["ofdm"], "path": folder.path("out.cf32") },
    });
    json!({ "subframes": 1_000_000, "blocks": merged(&mapped(signals, json!({})), ends) })
}

/// What a run of this length gives with some keys changed from its start.
fn unchanging(flowgraph: &Value, subframes: u64, blocks: Value) -> Vec<Complex32> {
    samples(
        &merged(
            &merged(flowgraph, json!({ "blocks": blocks })),
            json!({ "subframes": subframes, "blocks": { "out": null } }),
        ),
        "ofdm",
    )
    .remove(0)
}

#[test]
fn a_change_starts_in_the_subframe_of_its_reply_and_terminate_ends_on_a_whole_one() {
    let folder = Folder::new();
    let flowgraph = transmitter(
        &folder,
        json!({ "crs": { "type": "crs_source" }, "prs": { "type": "prs_source", "duration": 160 } }),
    );
    let air = OnAir::start(&flowgraph);
    let louder = air.set("crs", &[("power_db", Pmt::F64(6.0))]).unwrap();
    assert!(wait_until(|| air.job.monitor().subframes() > louder + 20));
    let muted = air.set("prs", &[("muting", Pmt::String("00".into()))]).unwrap();
    let summary = air.terminate_after("prs", muted + 20);

    let [louder, muted] = [louder, muted].map(|subframe| 1920 * subframe as usize);
    let with = |blocks| unchanging(&flowgraph, summary.subframes, blocks);
    let expected = [
        &with(json!({}))[..louder],
        &with(json!({ "crs": { "power_db": 6 } }))[louder..muted],
        &with(json!({ "crs": { "power_db": 6 }, "prs": { "muting": "00" } }))[muted..],
    ];
    assert_samples(&read_cf32(folder.path("out.cf32")), &expected.concat(), 0.0, "the run");
}

/// Two PRS that take turns, and collide if they ever meet.
fn rivals() -> Value {
    json!({ "one": { "type": "prs_source" }, "other": { "type": "prs_source", "config_index": 1, "power_db": 3 } })
}

#[test]
fn a_bad_change_is_answered_with_its_error_and_changes_nothing() {
    let folder = Folder::new();
    let flowgraph = transmitter(&folder, rivals());
    let air = OnAir::start(&flowgraph);
    let quieter = ("power_db", Pmt::F64(-3.0));
    for (change, words) in [
        (("duration", Pmt::U64(999)), "`duration` is 999"),
        (("durration", Pmt::U64(2)), "did you mean `duration`"),
        (("prb_count", Pmt::U64(50)), "`prb_count`"),
        (("muting", Pmt::F64(f64::NAN)), "not a finite number"),
        (("config_index", Pmt::U64(0)), "`one` and `other` put different values on port 6"),
    ] {
        let error = air.set("other", &[quieter.clone(), change]).unwrap_err();
        assert!(error.contains(words), "{error}");
    }
    let now = air.job.monitor().subframes();
    let summary = air.terminate_after("one", now + 200);
    let expected = unchanging(&flowgraph, summary.subframes, json!({}));
    assert_samples(&read_cf32(folder.path("out.cf32")), &expected, 0.0, "the run");
}

#[test]
fn a_change_is_validated_against_the_earlier_changes_of_other_sources() {
    let folder = Folder::new();
    let air = OnAir::start(&transmitter(&folder, rivals()));
    let to = |index| [("config_index", Pmt::U64(index))];
    let left = air.set("one", &to(2)).unwrap();
    assert!(air.set("other", &to(2)).is_err());
    let arrived = air.set("other", &to(0)).unwrap();
    assert!(arrived >= left);
    air.terminate_after("one", arrived + 170);
}

#[test]
fn sources_that_were_joined_in_rust_refuse_a_collision_too() {
    use futuresdr::blocks::NullSink;
    use futuresdr::prelude::{Flowgraph, connect};

    let (cell, settings) = (Cell::default(), [Prs::default(), Prs::default().config_index(1).power_db(3.0)]);
    let mut fg = Flowgraph::new();
    let chain = Chain::new(&cell).signal(settings[0].clone()).named_signal("other", settings[1].clone());
    let chain = chain.add_to(&mut fg).unwrap();
    let [one, other] = settings.map(|prs| SignalSource::new(prs.on(&cell).unwrap(), Span::endless()));
    let mapper = ReMapper::new(&MapperSettings::default(), &[&one, &other]).unwrap();
    let (antenna, sink, other_sink) = (chain.output(), NullSink::<Complex32>::new(), NullSink::<Complex32>::new());
    let join = || {
        connect!(fg, antenna > sink; one > inputs[0].mapper; other > inputs[1].mapper.outputs[0] > other_sink);
        anyhow::Ok(other.id())
    };
    let sources = [join().unwrap(), chain.source("other").unwrap()];
    let runtime = quiet_runtime(2);
    let running = runtime.start(fg).unwrap();
    for source in sources {
        let reply = Runtime::block_on(running.call(source, "set", keys(&[("config_index", Pmt::U64(0))]))).unwrap();
        assert!(matches!(&reply, Pmt::String(error) if error.contains("different values")), "{reply:?}");
    }
    Runtime::block_on(running.stop_and_wait()).unwrap();
}
