//! A whole transmitter as blocks.

use futuresdr::runtime::{BlockId, BlockRef, Flowgraph};

use super::mapper::ReMapper;
use super::modulator::Modulator;
use crate::blocks::sources::qam::QamSource;
use crate::blocks::sources::signal::SignalSource;
use crate::chain::Chain;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::signal::CellSignal;
use crate::phy::waveform::Waveform;
use crate::runtime::live_update::UpdateValidators;

impl Chain {
    /// Adds its blocks to a flowgraph. Every antenna's output must then be connected.
    pub fn add_to(&self, fg: &mut Flowgraph) -> Result<ChainPorts> {
        let (mapper, routing, ofdm) = self.plan()?;
        let data = self.data.iter().map(|(symbols, _)| QamSource::new(symbols)).collect::<Result<Vec<_>>>()?;
        let (antennas, monitor) = (routing.antennas(), Monitor::default());
        let source = |signal: &CellSignal| SignalSource::new(signal.clone(), self.span).monitored(&monitor);
        let sources: Vec<_> = mapper.format().signals().iter().map(source).collect();
        UpdateValidators::gather(
            sources.iter().map(SignalSource::validators),
            &self.mapper_settings(),
            mapper.format(),
        );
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
