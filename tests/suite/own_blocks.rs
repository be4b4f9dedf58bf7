//! A user's blocks and signals among ours.

use futuresdr::blocks::{Apply, MessagePipe, VectorSink, VectorSource};
use futuresdr::prelude::{Flowgraph, Pmt, Runtime, connect};
use lteflow::blocks::*;
use lteflow::graph::{Loader, Registry};
use lteflow::signals::{Crs, Dmrs, Prs};
use lteflow::*;
use serde_json::json;

use crate::support::*;

/// The grid that a mapper for `signal` makes of these items.
fn mapped_items(signal: &CellSignal, items: Vec<Element>) -> anyhow::Result<Vec<Complex32>> {
    let mapper = ReMapper::for_signals(&MapperSettings::default(), std::slice::from_ref(signal), Subframe::default())?;
    let (source, sink, mut fg) =
        (VectorSource::<Element>::new(items), VectorSink::<Complex32>::new(0), Flowgraph::new());
    connect!(fg, source > inputs[0].mapper.outputs[0] > sink);
    let fg = quiet_runtime(1).run(fg)?;
    Ok(sink.get(&fg)?.items().clone())
}

#[test]
fn a_users_block_changes_elements_on_their_way_to_the_mapper() -> anyhow::Result<()> {
    let signal = Crs::default().on(&Cell::default())?;
    let source = SignalSource::new(signal.clone(), Span::subframes(1));
    let turn = Apply::<_, Element, Element>::new(|element: &Element| {
        let mut out = *element;
        if let ElementView::Values { l: 4, .. } = element.view() {
            out.values_mut().iter_mut().for_each(|value| *value *= Complex32::I);
        }
        out
    });
    let (mapper, sink) = (ReMapper::new(&MapperSettings::default(), &[&source])?, VectorSink::<Complex32>::new(0));
    let mut fg = Flowgraph::new();
    connect!(fg, source > turn > inputs[0].mapper.outputs[0] > sink);
    let fg = quiet_runtime(1).run(fg)?;

    let mut expected = vec![Complex32::ZERO; 14 * 72];
    for ((_, l, k), value) in sent("crs_source", &json!({}), &json!({}), 0) {
        expected[72 * l + k] = if l == 4 { value * Complex32::I } else { value };
    }
    assert_samples(sink.get(&fg)?.items(), &expected, 0.0, "CRS");
    Ok(())
}

#[test]
fn a_users_block_makes_elements_and_those_outside_the_grid_fail_the_run() -> anyhow::Result<()> {
    let signal = Crs::default().on(&Cell::default())?;
    let end = *signal.elements(Subframe::default())?.last().unwrap();
    let made = |l, k| Element::new(0, l, k, 2, &[Complex32::ONE, Complex32::I]).unwrap();
    let grid = mapped_items(&signal, vec![made(13, 69), end])?;
    assert_eq!(grid[14 * 72 - 3..], [Complex32::ONE, Complex32::ZERO, Complex32::I]);
    assert_eq!(grid.iter().filter(|value| value.norm() > 0.0).count(), 2);
    assert!(mapped_items(&signal, vec![made(13, 70), end]).is_err());

    let refusal = |l, step, count| Element::new(0, l, 0, step, &vec![Complex32::ONE; count]).unwrap_err().to_string();
    assert!(refusal(14, 1, 1).contains("outside the grid") && refusal(0, 0, 2).contains("step of 0"));
    assert!(refusal(0, 1, 0).contains("1 to 30") && refusal(0, 1, 31).contains("1 to 30"));
    Ok(())
}

#[test]
fn swapped_inputs_of_one_type_fail_the_run() {
    let run = |is_swapped: bool| {
        let ue = |first| Dmrs::default().prb_start(first).prb_count(2).on(&Cell::default()).unwrap();
        let [one, other] = [0, 3].map(|first| SignalSource::new(ue(first), Span::subframes(1)));
        let mapper = ReMapper::new(&MapperSettings::default(), &[&one, &other])?;
        let (one, other) = if is_swapped { (other, one) } else { (one, other) };
        let (sink, mut fg) = (VectorSink::<Complex32>::new(0), Flowgraph::new());
        connect!(fg, one > inputs[0].mapper; other > inputs[1].mapper.outputs[0] > sink);
        anyhow::Ok(quiet_runtime(1).run(fg).is_ok())
    };
    assert_eq!([run(false).unwrap(), run(true).unwrap()], [true, false]);
}

lteflow::signal_settings! {
    /// One element in every other subframe.
    struct Alternate {}
}

impl SignalSettings for Alternate {
    const TYPE: &'static str = "alternate_source";
    const LINK: Link = Link::Downlink;

    fn build(&self, _: &Cell) -> Result<impl Signal> {
        Ok(self.clone())
    }
}

impl Signal for Alternate {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        if t.index().is_multiple_of(2) {
            out.set(0, 1, 0, Complex32::ONE);
        }
    }

    fn period(&self) -> usize {
        2
    }
}

#[test]
fn a_users_signal_with_a_short_period_keeps_to_the_downlink_of_tdd() {
    let folder = Folder::new();
    let flowgraph = json!({ "subframes": 20, "cell": { "duplex": "tdd", "tdd_config": 1 }, "blocks": {
        "mine": { "type": "alternate_source" },
        "mapper": { "type": "re_mapper", "inputs": ["mine"] },
        "ofdm": { "type": "ofdm_modulator", "inputs": ["mapper"] },
        "out": { "type": "file_sink", "inputs": ["ofdm"], "path": folder.path("x.sigmf-meta") },
    } });
    Loader::new(Registry::default().with_signal::<Alternate>()).parse(&toml(&flowgraph)).unwrap().run_to_end().unwrap();
    // The frame is DSUUDDSUUD.
    let expected = [0, 4, 6, 10, 14, 16];
    let samples = read_cf32(folder.path("x.sigmf-data"));
    let sent = (0..20).filter(|t| samples[1920 * t..][..1920].iter().any(|sample| sample.norm() > 0.0));
    assert_eq!(sent.collect::<Vec<_>>(), expected);
    let annotations = folder.json("x.sigmf-meta")["annotations"].as_array().unwrap().clone();
    let annotated =
        annotations.iter().map(|annotation| annotation["core:sample_start"].as_u64().unwrap() as usize / 1920);
    assert_eq!(annotated.collect::<Vec<_>>(), expected);
}

lteflow::settings! {
    /// A gain.
    struct Gain {
        /// On the amplitude.
        factor: f64 = 1.0, range(0, 10);
    }
}

impl BlockSettings for Gain {
    const TYPE: &'static str = "gain";
    type Block = Apply<Box<dyn FnMut(&Complex32) -> Complex32 + Send>, Complex32, Complex32>;

    fn build(&self, _: &Waveform) -> Result<Self::Block> {
        let factor = self.factor as f32;
        Ok(Apply::new(Box::new(move |sample| if factor == 7.0 { panic!("not 7") } else { sample * factor })))
    }
}

#[test]
fn a_users_block_is_named_in_a_file_and_in_its_failures() {
    let folder = Folder::new();
    let flowgraph = |factor: f64| {
        let blocks = json!({
            "mapper": { "antennas": 2 },
            "mine": { "type": "gain", "factor": factor, "inputs": ["ofdm"] },
            "out": { "type": "file_sink", "inputs": ["mine"], "path": folder.path("{antenna}.cf32") },
        });
        loaded_cell(json!({ "crs_ports": 2 }), 2, json!({}), blocks)
    };
    let run =
        |factor| Loader::new(Registry::default().with_block::<Gain>()).parse(&toml(&flowgraph(factor)))?.run_to_end();
    assert_eq!(run(0.5).unwrap().sinks["out"].sample_rate, Some(1.92e6));
    let plain = samples(&merged(&flowgraph(1.0), json!({ "blocks": { "mine": null, "out": null } })), "ofdm");
    for (antenna, plain) in plain.iter().enumerate() {
        let halved: Vec<_> = plain.iter().map(|sample| sample * 0.5).collect();
        assert_samples(&read_cf32(folder.path(&format!("{antenna}.cf32"))), &halved, 0.0, antenna);
    }
    assert!(run(11.0).unwrap_err().to_string().contains("`factor` is 11"));
    assert_eq!(run(7.0).unwrap_err().message(), "block `mine`: it panicked: not 7");
}

#[test]
fn a_receiver_posts_its_reports() -> anyhow::Result<()> {
    let (cell, span, mut fg) = (Cell::new(CellSettings::default().n_prb(25))?, Span::subframes(2), Flowgraph::new());
    let ports = Chain::new(&cell).signal(Prs::default()).span(span).add_to(&mut fg)?;
    let channel = Channel::new(&ChannelSettings::default().delay_ns(1234.0), &ports.waveform())?;
    let receiver = PrsReceiver::new(&Default::default(), &Prs::default(), &cell, &channel.waveform(), span.start())?;
    let (sender, posted) = futuresdr::runtime::channel::mpsc::channel(10);
    let (antenna, pipe) = (ports.output(), MessagePipe::new(sender));
    connect!(fg, antenna > channel > receiver; receiver.reports | pipe);
    let runtime = quiet_runtime(1);
    let running = runtime.start(fg)?;
    let Some(Pmt::MapStrPmt(report)) = Runtime::block_on(posted.recv()) else { panic!("no report was posted") };
    // A pipe never ends by itself.
    Runtime::block_on(running.stop_and_wait())?;
    assert!(matches!(report["toa_ns"], Pmt::F64(toa) if (toa - 1234.0).abs() < 1.0), "{report:?}");
    Ok(())
}
