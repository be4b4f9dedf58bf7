//! A whole transmitter in one value.

pub(crate) mod renderer;

use self::renderer::Renderer;
use crate::error::{Error, Result};
use crate::phy::cell::{Cell, Link};
use crate::phy::format::GridFormat;
use crate::phy::mapper::{DataEntry, Mapper, MapperSettings, Routing};
use crate::phy::ofdm::modulator::{ModulatorSettings, Ofdm};
use crate::phy::qam::{Qam, QamSettings};
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::Span;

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
    pub(crate) data: Vec<(QamSettings, DataEntry)>,
    mapper: MapperSettings,
    modulator: ModulatorSettings,
    pub(crate) span: Span,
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

    pub(crate) fn mapper_settings(&self) -> MapperSettings {
        self.mapper.clone().data(self.data.iter().map(|(_, entry)| entry.clone()).collect::<Vec<_>>())
    }

    pub(crate) fn plan(&self) -> Result<(Mapper, Routing, Ofdm)> {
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
}
