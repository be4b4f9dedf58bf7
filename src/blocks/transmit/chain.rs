//! A whole transmitter as blocks.

use futuresdr::runtime::{BlockId, BlockRef, Flowgraph};

use super::connect::MapperPorts;
use super::mapper::ReMapper;
use super::modulator::Modulator;
use crate::blocks::sources::qam::QamSource;
use crate::blocks::sources::signal::SignalSource;
use crate::chain::Chain;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;
use crate::runtime::buffers::BufferRoom;
use crate::runtime::control::Control;
use crate::runtime::live_update::LiveSignal;

impl Chain {
    /// Adds its blocks to a flowgraph. Every antenna's output must then be connected.
    pub fn add_to(&self, fg: &mut Flowgraph) -> Result<ChainPorts> {
        let (room, monitor) = (BufferRoom::begin()?, Monitor::logging());
        let source = |signal| SignalSource::new(signal, self.span).monitored(&monitor).for_mappers();
        let sources: Vec<_> = self.signals()?.into_iter().map(source).collect();
        let (plan, ofdm) = self.plan(&sources.iter().map(|source| source.signal().clone()).collect::<Vec<_>>())?;
        LiveSignal::validate_with(sources.iter().map(SignalSource::live), &plan);
        let data = self.data.iter().map(|(symbols, _)| QamSource::new(symbols)).collect::<Result<Vec<_>>>()?;
        let mapper = ReMapper::from_plan(plan, self.span).monitored(&monitor);
        let modulator = |silent| Modulator::from_parts(ofdm.clone()).told(silent).monitored(&monitor);
        let modulators: Vec<_> = mapper.silent_symbols().into_iter().map(modulator).collect();
        room.check()?;

        let mapper = mapper.add_with(fg, sources)?;
        for (index, source) in data.into_iter().enumerate() {
            let source = fg.add(source).id();
            fg.stream_dyn(source, "output", mapper.mapper().id(), format!("data[{index}]"))?;
        }
        let outputs: Vec<_> = modulators.into_iter().map(|modulator| fg.add(modulator)).collect();
        for (antenna, modulator) in outputs.iter().enumerate() {
            fg.stream_dyn(mapper.mapper().id(), format!("outputs[{antenna}]"), modulator.id(), "input")?;
        }
        Ok(ChainPorts { outputs, mapper, waveform: ofdm.waveform(), monitor })
    }
}

/// The ends of a [`Chain`] in a flowgraph.
pub struct ChainPorts {
    outputs: Vec<BlockRef<Modulator>>,
    mapper: MapperPorts,
    waveform: Waveform,
    monitor: Monitor,
}

impl ChainPorts {
    /// The block whose `output` has the samples of the first antenna.
    pub fn output(&self) -> BlockRef<Modulator> {
        self.outputs[0]
    }

    /// The modulator of each antenna.
    pub fn outputs(&self) -> &[BlockRef<Modulator>] {
        &self.outputs
    }

    /// The mapper, whose `payloads` take the bytes of each PDSCH with a streamed payload.
    pub fn mapper(&self) -> BlockRef<ReMapper> {
        self.mapper.mapper()
    }

    /// The [`SignalSource`] of the signal with this name, to send messages to.
    pub fn source(&self, name: &str) -> Option<BlockId> {
        self.mapper.source(name)
    }

    /// Changes the signals while they run.
    pub fn control(&self) -> &Control {
        self.mapper.control()
    }

    /// The description of each output, for a sink.
    pub fn waveform(&self) -> Waveform {
        self.waveform.clone()
    }

    /// Stops the chain on a whole subframe, and has its warnings. Unless you call this, they go to `tracing`.
    pub fn monitor(&self) -> &Monitor {
        self.monitor.taken()
    }
}
