//! The blocks in flowgraphs of a user's own: the same output however the streams are cut.

use futuresdr::blocks::{VectorSink, VectorSource};
use futuresdr::runtime::dev::prelude::*;
use futuresdr::runtime::scheduler::{Scheduler, SmolScheduler};
use futuresdr::runtime::{BlockId, Flowgraph, Runtime};
use lteflow::blocks::{
    DataEntry, MapperSettings, Modulation, Modulator, ModulatorSettings, QamSettings, QamSource, ReMapper, SignalSource,
};
use lteflow::graph::{Loader, Registry};
use lteflow::signals::{Crs, Dmrs, MbsfnRs, Pbch, Prs, SyncSignals};
use lteflow::{
    Cell, CellSettings, Chain, CyclicPrefix, Duplex, Element, Elements, GridFormat, Link, Signal, SignalSettings, Span,
    Subframe, quiet_runtime,
};
use serde_json::json;

use crate::support::random::{self, for_cases};
use crate::support::*;

/// Passes a stream on in pieces of random length, through a buffer of a given size.
#[derive(Block)]
struct Chopper<T: CpuSample + Copy> {
    #[input]
    input: DefaultCpuReader<T>,
    #[output]
    output: DefaultCpuWriter<T>,
    rng: fastrand::Rng,
}

impl<T: CpuSample + Copy> Kernel for Chopper<T> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> Result<()> {
        let (from, to) = (self.input.slice(), self.output.slice());
        let (ready, count) = (from.len(), from.len().min(to.len()).min(self.rng.usize(1..500)));
        to[..count].copy_from_slice(&from[..count]);
        self.input.consume(count);
        self.output.produce(count);
        (io.call_again, io.finished) = (count > 0, ready == 0 && self.input.finished());
        // Let the reader see each piece by itself.
        let mut has_yielded = false;
        std::future::poll_fn(|context| {
            context.waker().wake_by_ref();
            if std::mem::replace(&mut has_yielded, true) {
                std::task::Poll::Ready(())
            } else {
                std::task::Poll::Pending
            }
        })
        .await;
        Ok(())
    }
}

fn connect_chopped<T: CpuSample + Copy>(fg: &mut Flowgraph, seed: u64, from: (BlockId, &str), to: (BlockId, &str)) {
    let mut chopper =
        Chopper::<T> { input: Default::default(), output: Default::default(), rng: fastrand::Rng::with_seed(seed) };
    chopper.output.set_min_buffer_size_in_items(1 << (seed % 5 * 3));
    let chopper = fg.add(chopper).id();
    fg.stream_dyn(from.0, from.1, chopper, "input").unwrap();
    fg.stream_dyn(chopper, "output", to.0, to.1).unwrap();
}

fn cell() -> Cell {
    Cell::new(CellSettings::default().id(301).n_prb(25).crs_ports(2)).unwrap()
}

fn qam() -> QamSettings {
    QamSettings::default().modulation(Modulation::Qam64)
}

/// Twelve subframes of a loaded cell from a flowgraph file.
fn from_toml() -> Vec<Complex32> {
    let signals = json!({ "crs": { "type": "crs_source" }, "prs": { "type": "prs_source", "duration": 2 }, "qam": { "type": "qam_source", "modulation": "64qam" } });
    let blocks = merged(
        &mapped(signals, json!({ "data": [{ "input": "qam" }] })),
        json!({ "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] } }),
    );
    samples(&json!({ "subframes": 12, "cell": { "id": 301, "n_prb": 25, "crs_ports": 2 }, "blocks": blocks }), "ofdm")
        .remove(0)
}

#[test]
fn blocks_joined_in_rust_give_the_samples_of_toml_however_they_are_cut() {
    let expected = from_toml();
    for seed in 0..10 {
        let (mut fg, span) = (Flowgraph::new(), Span::subframes(12));
        let crs = SignalSource::new(Crs::default().on(&cell()).unwrap(), span);
        let prs = SignalSource::new(Prs::default().duration(2).on(&cell()).unwrap(), span);
        let mapper = ReMapper::new(&MapperSettings::default().data([DataEntry::default()]), &[&crs, &prs]).unwrap();
        let ofdm = fg.add(Modulator::new(&ModulatorSettings::default(), mapper.format()).unwrap()).id();
        let (crs, prs, mapper, qam) =
            (fg.add(crs).id(), fg.add(prs).id(), fg.add(mapper).id(), fg.add(QamSource::new(&qam()).unwrap()).id());
        let sink = fg.add(VectorSink::<Complex32>::new(0));
        connect_chopped::<Element>(&mut fg, seed, (crs, "output"), (mapper, "inputs[0]"));
        connect_chopped::<Element>(&mut fg, seed + 1, (prs, "output"), (mapper, "inputs[1]"));
        connect_chopped::<Complex32>(&mut fg, seed + 2, (qam, "output"), (mapper, "data[0]"));
        connect_chopped::<Complex32>(&mut fg, seed + 3, (mapper, "outputs[0]"), (ofdm, "input"));
        connect_chopped::<Complex32>(&mut fg, seed + 4, (ofdm, "output"), (sink.id(), "input"));
        let fg = quiet_runtime(1 + seed as usize % 3).run(fg).unwrap();
        assert_samples(sink.get(&fg).unwrap().items(), &expected, 0.0, format!("seed {seed}"));
    }
}

/// FutureSDR's own scheduler and buffer sizes, without the control port.
fn default_runtime() -> Runtime<SmolScheduler> {
    futuresdr::runtime::config::set("ctrlport_enable", false);
    Runtime::new()
}

fn through_flowgraph(chain: &Chain, runtime: &Runtime<impl Scheduler>) -> Vec<Complex32> {
    let mut fg = Flowgraph::new();
    let (antenna, sink) = (chain.add_to(&mut fg).unwrap().output(), fg.add(VectorSink::<Complex32>::new(0)));
    fg.stream_dyn(antenna.id(), "output", sink.id(), "input").unwrap();
    let fg = runtime.run(fg).unwrap();
    sink.get(&fg).unwrap().items().clone()
}

fn rendered(chain: &Chain, subframes: usize) -> Vec<Complex32> {
    let mut renderer = chain.renderer().unwrap();
    (0..subframes).flat_map(|_| renderer.next_subframe().unwrap().samples(0).to_vec()).collect()
}

#[test]
fn a_chain_gives_the_samples_of_toml_on_any_runtime_or_none() {
    let chain = Chain::new(&cell())
        .signal(Crs::default())
        .signal(Prs::default().duration(2))
        .data(qam(), DataEntry::default())
        .span(Span::subframes(12));
    let expected = from_toml();
    assert_samples(&through_flowgraph(&chain, &quiet_runtime(1)), &expected, 0.0, "on our runtime");
    assert_samples(&through_flowgraph(&chain, &default_runtime()), &expected, 0.0, "on FutureSDR's runtime");
    assert_samples(&rendered(&chain, 12), &expected, 0.0, "rendered");
}

#[test]
fn the_largest_fft_fits_the_buffers_of_any_runtime() {
    let chain = Chain::new(&cell())
        .signal(SyncSignals::default())
        .modulator(ModulatorSettings::default().fft_size(32768))
        .span(Span::subframes(2));
    let expected = rendered(&chain, 2);
    assert_samples(&through_flowgraph(&chain, &quiet_runtime(1)), &expected, 0.0, "on our runtime");
    assert_samples(&through_flowgraph(&chain, &default_runtime()), &expected, 0.0, "on FutureSDR's runtime");
}

#[test]
fn threads_do_not_change_the_samples() {
    for (link, modulator) in [(Link::Downlink, "ofdm_modulator"), (Link::Uplink, "scfdma_modulator")] {
        for_cases(10, |rng| {
            let cell = random::cell(rng);
            let signals = random::mix(rng, &random::signal_types_of(link), &cell)?;
            let t = random::busy_time(rng, &cell, &signals);
            let blocks = merged(
                &mapped(signals, json!({ "antennas": 3 })),
                json!({ "out": { "type": modulator, "inputs": ["mapper"] } }),
            );
            let flowgraph = merged(&subframe(&cell, blocks, t), json!({ "subframes": 25 }));
            for (one, many) in samples_on(1, &flowgraph, "out").iter().zip(samples_on(4, &flowgraph, "out")) {
                assert_samples(&many, one, 0.0, &flowgraph);
            }
            Some(())
        });
    }
}

#[test]
fn a_cached_period_equals_a_computed_one() {
    for kind in random::signal_types() {
        for_cases(6, |rng| {
            let cell = random::suited(kind, &random::cell(rng));
            // The MIB-NB counts the wraps of the SFN since the run's start.
            let start = if kind == "npbch_source" { 10000 } else { 10200 };
            let flowgraph = subframe(&cell, json!({ "signal": random::signal(rng, kind, &cell)? }), start);
            // The first subframe of a run never comes from the cache.
            for grid in &grids(&merged(&flowgraph, json!({ "subframes": 60 })))[30..] {
                let fresh = &grids(&merged(
                    &flowgraph,
                    json!({ "start_sfn": grid.time().sfn(), "start_subframe": grid.time().index() }),
                ))[0];
                assert_places(&places(grid), &places(fresh), 0.0, format!("{} of {flowgraph}", grid.time()));
            }
            Some(())
        });
    }
}

#[test]
fn zeros_that_are_left_in_the_buffers_equal_those_that_are_written() {
    for (n_prb, cp) in [(6, CyclicPrefix::Normal), (25, CyclicPrefix::Extended), (100, CyclicPrefix::Normal)] {
        let cell = Cell::new(
            CellSettings::default().n_prb(n_prb).cp(cp).duplex(Duplex::Tdd).tdd_config(3).mbsfn_subframes([7]),
        )
        .unwrap();
        let sparse = Chain::new(&cell)
            .signal(SyncSignals::default())
            .signal(MbsfnRs::default())
            .signal(Prs::default().config_index(2423));
        let chain = sparse.data(qam(), DataEntry::default().subframes([9])).span(Span::subframes(60));
        assert_samples(&through_flowgraph(&chain, &quiet_runtime(1)), &rendered(&chain, 60), 0.0, n_prb);
    }
}

#[test]
fn a_stock_block_that_panics_fails_the_run() {
    let mut fg = Flowgraph::new();
    let antenna = Chain::new(&cell()).signal(Crs::default()).add_to(&mut fg).unwrap().output().id();
    let faulty = fg.add(futuresdr::blocks::Sink::<_, Complex32>::new(|_: &Complex32| panic!("on purpose"))).id();
    fg.stream_dyn(antenna, "output", faulty, "input").unwrap();
    assert!(quiet_runtime(2).run(fg).is_err());
}

#[test]
fn a_modulator_takes_a_grid_from_a_stock_block() {
    let chain = Chain::new(&cell()).signal(Dmrs::default());
    let mut renderer = chain.renderer().unwrap();
    let subframe = renderer.next_subframe().unwrap();
    let grid = VectorSource::<Complex32>::new(
        (0..14 * 300).map(|index| subframe.grid().value(10, index / 300, index % 300)).collect(),
    );
    let modulator =
        Modulator::new(&ModulatorSettings::default(), &GridFormat::new(&cell(), Link::Uplink, Subframe::default()))
            .unwrap();
    let (mut fg, sink) = (Flowgraph::new(), VectorSink::<Complex32>::new(0));
    let run = || -> Result<Vec<Complex32>> {
        connect!(fg, grid > modulator > sink);
        let fg = quiet_runtime(1).run(fg)?;
        Ok(sink.get(&fg)?.items().clone())
    };
    assert_samples(&run().unwrap(), subframe.samples(0), 0.0, "DMRS");
}

#[test]
fn a_mapper_refuses_sources_that_do_not_belong_together() {
    let source = |cell: &Cell, start| {
        SignalSource::new(Pbch::default().on(cell).unwrap(), Span::endless().starting_at(Subframe::new(start, 0)))
    };
    let uplink = SignalSource::new(Dmrs::default().on(&cell()).unwrap(), Span::endless());
    for (other, words) in [
        (source(&cell(), 1), "clocks disagree"),
        (source(&Cell::default(), 0), "different cells"),
        (uplink, "for the uplink"),
    ] {
        let error = ReMapper::new(&MapperSettings::default(), &[&source(&cell(), 0), &other]).err().unwrap();
        assert!(error.message().contains(words), "{error}");
    }
}

lteflow::signal_settings! {
    /// A signal of a user's own, which can be told to misbehave.
    struct Unruly {
        /// Its subcarrier.
        k: usize = 0;
        /// Whether it panics.
        panics: bool = false;
    }
}

impl SignalSettings for Unruly {
    const TYPE: &'static str = "unruly_source";
    const LINK: Link = Link::Downlink;

    fn build(&self, _: &Cell) -> lteflow::Result<impl Signal> {
        Ok(self.clone())
    }
}

impl Signal for Unruly {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        assert!(!self.panics || t.count() < 3, "on purpose");
        out.set(0, 0, self.k, Complex32::ONE);
    }
}

fn run_unruly(keys: serde_json::Value, neighbours: serde_json::Value) -> lteflow::Result<lteflow::graph::Summary> {
    let blocks = mapped(merged(&neighbours, json!({ "mine": block("unruly_source", &keys) })), json!({}));
    let flowgraph = json!({ "subframes": 10, "blocks": merged(&blocks, json!({ "out": { "type": "null_sink", "inputs": ["mapper"] } })) });
    Loader::new(Registry::default().with_signal::<Unruly>()).parse(&toml(&flowgraph))?.run(&quiet_runtime(1))
}

#[test]
fn a_users_signal_that_panics_or_leaves_the_grid_fails_by_name() {
    let error = run_unruly(json!({ "panics": true }), json!({})).unwrap_err();
    assert!(error.message().contains("`mine`") && error.message().contains("on purpose"), "{error}");
    let error = run_unruly(json!({ "k": 72 }), json!({})).unwrap_err();
    assert!(error.message().contains("`mine`") && error.message().contains("k = 72"), "{error}");
}

#[test]
fn a_users_signal_that_meets_another_earns_one_warning() {
    let crs = json!({ "crs": { "type": "crs_source" } });
    assert_eq!(run_unruly(json!({ "k": 1 }), crs.clone()).unwrap().warnings, [""; 0]);
    let warnings = run_unruly(json!({ "k": 6 }), crs).unwrap().warnings;
    assert!(
        matches!(&warnings[..], [only] if only.contains("`mine` and `crs` meet, first at SFN 0, subframe 0, l = 0, k = 6")),
        "{warnings:?}"
    );
}
