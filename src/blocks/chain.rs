//! A whole transmitter in one value.

use futuresdr::runtime::{BlockId, BlockRef, Flowgraph};

use super::renderer::Renderer;
use super::{
    DataEntry, MapperSettings, Modulator, ModulatorSettings, Monitor, QamSettings, QamSource, ReMapper, Seats,
    SignalSource,
};
use crate::phy::mapper::{Mapper, Routing};
use crate::phy::ofdm::Ofdm;
use crate::phy::qam::Qam;
use crate::{Cell, CellSignal, Error, GridFormat, Link, Result, SignalSettings, Span, Waveform};

/// One cell's transmitter: its signals and data, a mapper, and a modulator for each antenna.
///
/// Wrong settings are reported by [`renderer`](Self::renderer) or [`add_to`](Self::add_to).
///
/// ```
/// use futuresdr::blocks::VectorSink;
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{DataEntry, Modulation, QamSettings};
/// use lteflow::{Cell, Chain, Complex32, Span, signals::Crs};
///
/// let chain = Chain::new(&Cell::default())
///     .signal(Crs::default())
///     .data(QamSettings::default().modulation(Modulation::Qam64), DataEntry::default())
///     .span(Span::subframes(1));
///
/// let mut fg = Flowgraph::new();
/// let (antenna, sink) = (chain.add_to(&mut fg)?.output(), VectorSink::<Complex32>::new(0));
/// connect!(fg, antenna > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(sink.get(&fg)?.items(), chain.renderer()?.next_subframe()?.samples(0));
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Chain {
    cell: Cell,
    signals: Vec<Result<CellSignal>>,
    data: Vec<(QamSettings, DataEntry)>,
    mapper: MapperSettings,
    modulator: ModulatorSettings,
    span: Span,
}

impl Chain {
    /// An endless chain with no signals yet, on one antenna.
    pub fn new(cell: &Cell) -> Self {
        let (mapper, modulator, span) = Default::default();
        Self { cell: cell.clone(), signals: Vec::new(), data: Vec::new(), mapper, modulator, span }
    }

    /// Adds a signal under its [default name](CellSignal::named). The first one sets the direction.
    pub fn signal(mut self, settings: impl SignalSettings) -> Self {
        self.signals.push(settings.on(&self.cell));
        self
    }

    /// Adds a signal under a name of your own.
    pub fn named_signal(mut self, name: &str, settings: impl SignalSettings) -> Self {
        self.signals.push(settings.on(&self.cell).map(|signal| signal.named(name)));
        self
    }

    /// Adds a source of QAM symbols, which go where `entry` says.
    pub fn data(mut self, symbols: QamSettings, entry: DataEntry) -> Self {
        self.data.push((symbols, entry));
        self
    }

    /// Sets the antennas and the mapper's other settings. Data is added with [`data`](Self::data).
    pub fn mapper(self, mapper: MapperSettings) -> Self {
        Self { mapper, ..self }
    }

    /// Sets the sample rate and the level.
    pub fn modulator(self, modulator: ModulatorSettings) -> Self {
        Self { modulator, ..self }
    }

    /// Sets the start and the length.
    pub fn span(self, span: Span) -> Self {
        Self { span, ..self }
    }

    fn mapper_settings(&self) -> MapperSettings {
        self.mapper.clone().data(self.data.iter().map(|(_, entry)| entry.clone()).collect::<Vec<_>>())
    }

    fn plan(&self) -> Result<(Mapper, Routing, Ofdm)> {
        if !self.mapper.data.is_empty() {
            return Err(Error::setting("data", "has no symbols to go with it; add it with `Chain::data`"));
        }
        let signals = self.signals.iter().cloned().collect::<Result<Vec<_>>>()?;
        let link = signals.first().map_or(Link::Downlink, CellSignal::link);
        let settings = self.mapper_settings();
        let mapper = Mapper::new(&settings, GridFormat::new(&self.cell, link, self.span.start()), &signals)?;
        let ofdm = Ofdm::new(&self.modulator, mapper.format())?;
        Ok((mapper, Routing::new(&settings, link)?, ofdm))
    }

    /// Makes its subframes one by one, with no runtime and no threads.
    pub fn renderer(&self) -> Result<Renderer> {
        let (mapper, routing, ofdm) = self.plan()?;
        let data = self.data.iter().map(|(symbols, _)| Qam::new(symbols)).collect::<Result<_>>()?;
        Ok(Renderer::new(mapper, routing, ofdm, data))
    }

    /// Adds its blocks to a flowgraph. Every antenna's output must then be connected.
    pub fn add_to(&self, fg: &mut Flowgraph) -> Result<ChainPorts> {
        let (mapper, routing, ofdm) = self.plan()?;
        let data = self.data.iter().map(|(symbols, _)| QamSource::new(symbols)).collect::<Result<Vec<_>>>()?;
        let (antennas, monitor) = (routing.antennas(), Monitor::default());
        let source = |signal: &CellSignal| SignalSource::new(signal.clone(), self.span).monitored(&monitor);
        let sources: Vec<_> = mapper.format().signals().iter().map(source).collect();
        Seats::gather(sources.iter().map(SignalSource::seats), &self.mapper_settings(), mapper.format());
        let mapper = fg.add(ReMapper::from_parts(mapper, routing, self.span).monitored(&monitor)).id();
        let mut ports = ChainPorts { outputs: Vec::new(), sources: Vec::new(), waveform: ofdm.waveform(), monitor };
        for (index, source) in sources.into_iter().enumerate() {
            let name = source.signal().name().to_owned();
            let source = fg.add(source).id();
            fg.stream_dyn(source, "output", mapper, format!("inputs[{index}]"))?;
            ports.sources.push((name, source));
        }
        for (index, source) in data.into_iter().enumerate() {
            let source = fg.add(source).id();
            fg.stream_dyn(source, "output", mapper, format!("data[{index}]"))?;
        }
        for antenna in 0..antennas {
            let modulator = fg.add(Modulator::from_parts(ofdm.clone()).monitored(&ports.monitor));
            fg.stream_dyn(mapper, format!("outputs[{antenna}]"), modulator.id(), "input")?;
            ports.outputs.push(modulator);
        }
        Ok(ports)
    }
}

/// The ends of a [`Chain`] in a flowgraph.
pub struct ChainPorts {
    outputs: Vec<BlockRef<Modulator>>,
    sources: Vec<(String, BlockId)>,
    waveform: Waveform,
    monitor: Monitor,
}

impl ChainPorts {
    /// The block whose `output` has the samples of the first antenna.
    pub fn output(&self) -> BlockRef<Modulator> {
        self.outputs[0]
    }

    /// The same for each antenna.
    pub fn outputs(&self) -> &[BlockRef<Modulator>] {
        &self.outputs
    }

    /// The [`SignalSource`] of the signal with this name, to send messages to.
    pub fn source(&self, name: &str) -> Option<BlockId> {
        self.sources.iter().find(|(own, _)| own == name).map(|&(_, id)| id)
    }

    /// The description of each output, for a sink.
    pub fn waveform(&self) -> Waveform {
        self.waveform.clone()
    }

    /// Stops the chain on a whole subframe, and has its warnings.
    pub fn monitor(&self) -> &Monitor {
        &self.monitor
    }
}
