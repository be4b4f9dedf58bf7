//! A flowgraph's mappers without a runtime, to hold a recording against.

use super::facade::Graph;
use super::model::node::Node;
use super::model::stream::Stream;
use crate::blocks::{MapperSettings, QamSettings};
use crate::error::{Error, Result};
use crate::phy::format::GridFormat;
use crate::phy::mapper::{Mapper, Routing};
use crate::phy::ofdm::modulator::Ofdm;
use crate::phy::qam::Qam;
use crate::rx::compare::Transmitter;
use crate::settings::{Settings, Table, Value};

impl Graph {
    /// Each mapper that has signals, with what the blocks after it do to its level, time and frequency.
    pub(crate) fn transmitters(&self) -> Result<Vec<Transmitter>> {
        let graph = self.with_all_files_read()?;
        let mappers = graph.nodes().iter().filter(|node| node.is_mapper && !node.feeds_data);
        let all = mappers.filter_map(|node| match node.outputs().first()? {
            Stream::Grid(format) if !format.signals().is_empty() => Some(graph.transmitter(node, format)),
            _ => None,
        });
        Some(all.collect::<Result<Vec<_>>>()?).filter(|all| !all.is_empty()).ok_or_else(|| {
            Error::invalid("the flowgraph has no `re_mapper` with signals, so there is nothing to look for")
        })
    }

    fn transmitter(&self, node: &Node, format: &GridFormat) -> Result<Transmitter> {
        let settings: MapperSettings = self.settings_of(node)?;
        let sources = node.edges.iter().filter(|edge| edge.is_data).map(|edge| &self.nodes()[edge.from]);
        let symbols =
            |source: &Node| source.is_copied().then(|| Qam::new(&self.settings_of::<QamSettings>(source)?)).transpose();
        let data = settings.data.iter().zip(sources).map(|(entry, source)| Ok((entry.power_db, symbols(source)?)));
        let carriers = self.nodes().iter().rev().flat_map(Node::outputs).flat_map(|stream| match stream {
            Stream::Samples(waveform) => waveform.carriers.as_slice(),
            _ => &[],
        });
        let unmodulated = Ofdm::new(&Default::default(), format)?.waveform();
        let own = carriers
            .chain(&unmodulated.carriers)
            .find(|carrier| std::ptr::eq(carrier.format.signals(), format.signals()));
        Ok(Transmitter {
            mapper: Mapper::new(&settings, format.clone(), format.signals())?,
            routing: Routing::new(&settings, format.link())?,
            data: data.collect::<Result<_>>()?,
            carrier: own.unwrap_or(&unmodulated.carriers[0]).clone(),
        })
    }

    fn settings_of<S: Settings>(&self, node: &Node) -> Result<S> {
        let block = self.0.resolved.get("blocks").and_then(|blocks| blocks.get(&node.name)).and_then(Value::as_object);
        let mut keys: Table = block.cloned().unwrap_or_default();
        keys.retain(|name, _| S::KEYS.iter().any(|key| key.name() == name));
        S::from_table(&keys)
    }
}
