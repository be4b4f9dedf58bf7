//! A whole transmitter in one value.

pub(crate) mod renderer;

use self::renderer::Renderer;
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::phy::mapper::{DataEntry, MapperSettings};
use crate::phy::ofdm::modulator::{ModulatorSettings, Ofdm};
use crate::phy::qam::{Qam, QamSettings};
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::Span;
use crate::phy::transmit_plan::TransmitPlan;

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

    pub(crate) fn signals(&self) -> Result<Vec<CellSignal>> {
        let all = self.signals.iter().cloned().collect::<Result<Vec<_>>>()?;
        let leader = |signal: &CellSignal| all.iter().find(|other| Some(other.name()) == signal.leader_name());
        all.iter()
            .map(|signal| leader(signal).map_or_else(|| Ok(signal.clone()), |dmrs| signal.following(dmrs)))
            .collect()
    }

    /// Its parts for `signals`, which are its own or those of one run.
    pub(crate) fn plan(&self, signals: &[CellSignal]) -> Result<(TransmitPlan, Ofdm)> {
        if !self.mapper.data.is_empty() {
            return Err(Error::setting("data", "has no symbols to go with it; add it with `Chain::data`"));
        }
        let settings = self.mapper.clone().data(self.data.iter().map(|(_, entry)| entry.clone()).collect::<Vec<_>>());
        let mut plan = TransmitPlan::new(&settings, &self.cell, self.span.start(), signals)?;
        plan.mapper.set_data_modulations(self.data.iter().map(|(symbols, _)| Some(symbols.modulation)).collect());
        let ofdm = plan.modulator(&self.modulator)?;
        Ok((plan, ofdm))
    }

    /// Makes its subframes one by one, with no runtime and no threads.
    pub fn renderer(&self) -> Result<Renderer> {
        let (plan, ofdm) = self.plan(&self.signals()?)?;
        let data = self.data.iter().map(|(symbols, _)| Qam::new(symbols)).collect::<Result<_>>()?;
        Ok(Renderer::new(plan, ofdm, data))
    }
}
