//! A mapper and its sources, added to a flowgraph in one call.

use futuresdr::runtime::{BlockId, BlockRef, Flowgraph};

use super::mapper::ReMapper;
use crate::blocks::sources::signal::SignalSource;
use crate::error::Result;
use crate::phy::format::GridFormat;
use crate::phy::mapper::MapperSettings;
use crate::runtime::control::Control;

/// A [`ReMapper`] whose sources are connected.
pub struct MapperPorts {
    mapper: BlockRef<ReMapper>,
    format: GridFormat,
    sources: Vec<(String, BlockId)>,
    control: Control,
}

impl ReMapper {
    /// Adds these sources and a mapper for them to a flowgraph, and connects them.
    ///
    /// The mapper reports to the first source's monitor.
    ///
    /// ```
    /// use futuresdr::blocks::VectorSink;
    /// use futuresdr::prelude::{Flowgraph, connect};
    /// use lteflow::blocks::{MapperSettings, ReMapper, SignalSource};
    /// use lteflow::signals::{Crs, Prs};
    /// use lteflow::{Cell, Complex32, SignalSettings, Span};
    ///
    /// let (cell, mut fg) = (Cell::default(), Flowgraph::new());
    /// let signals = [Crs::default().on(&cell)?, Prs::default().on(&cell)?];
    /// let sources = signals.map(|signal| SignalSource::new(signal, Span::subframes(1)));
    /// let mapper = ReMapper::connect(&mut fg, &MapperSettings::default(), sources)?.mapper();
    /// let sink = VectorSink::<Complex32>::new(0);
    /// connect!(fg, mapper.outputs[0] > sink);
    /// let fg = lteflow::quiet_runtime(1).run(fg)?;
    /// assert_eq!(sink.get(&fg)?.items().len(), 14 * 72);
    /// # Ok::<(), anyhow::Error>(())
    /// ```
    pub fn connect(
        fg: &mut Flowgraph,
        settings: &MapperSettings,
        sources: impl IntoIterator<Item = SignalSource>,
    ) -> Result<MapperPorts> {
        let sources: Vec<SignalSource> = sources.into_iter().collect();
        let mapper = Self::new(settings, &sources.iter().collect::<Vec<_>>())?;
        mapper.monitored(sources[0].monitor()).add_with(fg, sources)
    }

    /// Adds itself and the sources that it was made for.
    pub(super) fn add_with(self, fg: &mut Flowgraph, sources: Vec<SignalSource>) -> Result<MapperPorts> {
        let control = Control::new(sources.iter().map(|source| source.live().clone()));
        let mut ports =
            MapperPorts { format: self.format().clone(), mapper: fg.add(self), sources: Vec::new(), control };
        for (index, source) in sources.into_iter().enumerate() {
            let (name, source) = (source.signal().name().to_owned(), fg.add(source).id());
            fg.stream_dyn(source, "output", ports.mapper.id(), format!("inputs[{index}]"))?;
            ports.sources.push((name, source));
        }
        Ok(ports)
    }
}

impl MapperPorts {
    /// The mapper, whose `outputs` and `data` are still to be connected.
    pub fn mapper(&self) -> BlockRef<ReMapper> {
        self.mapper
    }

    /// The layout of its outputs, to build a [`Modulator`](crate::blocks::Modulator) from.
    pub fn format(&self) -> &GridFormat {
        &self.format
    }

    /// The [`SignalSource`] of the signal with this name, to send messages to.
    pub fn source(&self, name: &str) -> Option<BlockId> {
        self.sources.iter().find(|(own, _)| own == name).map(|&(_, id)| id)
    }

    /// Changes the signals while they run.
    pub fn control(&self) -> &Control {
        &self.control
    }
}
