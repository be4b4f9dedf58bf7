//! A flowgraph's mappers without a runtime, to compare a recording with.

use crate::error::{Error, Result};
use crate::graph::Graph;
use crate::graph::model::node::Node;
use crate::graph::model::stream::Stream;
use crate::io::recording::identity::is_stream;
use crate::phy::qam::{Qam, QamSettings};
use crate::phy::transmit_plan::TransmitPlan;
use crate::phy::waveform::Carrier;
use crate::rx::compare::{Expected, Transmitter};

impl Graph {
    /// Each mapper that has signals and each PRACH, with what the blocks after it do to its level, time and frequency.
    pub(crate) fn transmitters(&self) -> Result<Expected> {
        let graph = self.with_all_files_read()?;
        let all = graph.nodes().iter().filter(|node| !node.feeds_data).filter_map(|node| {
            let plan = node.plan.as_ref()?.transmitter.as_ref().filter(|plan| !plan.format().signals().is_empty())?;
            Some(graph.transmitter(node, plan))
        });
        let is_own = |carrier: &&Carrier, prach| carrier.prach.as_deref().is_some_and(|own| std::ptr::eq(own, prach));
        let preambles = graph
            .nodes()
            .iter()
            .filter_map(Node::prach)
            .filter_map(|prach| graph.carriers().find(|one| is_own(one, prach)));
        let expected = Expected { transmitters: all.collect::<Result<_>>()?, preambles: preambles.cloned().collect() };
        Some(expected).filter(|all| !all.transmitters.is_empty() || !all.preambles.is_empty()).ok_or_else(|| {
            Error::invalid(
                "the flowgraph has no `re_mapper` with signals and no PRACH, so there is nothing to look for",
            )
        })
    }

    /// The carriers of every stream of samples, the last block's first.
    fn carriers(&self) -> impl Iterator<Item = &Carrier> {
        self.nodes().iter().rev().flat_map(Node::outputs).flat_map(|stream| match stream {
            Stream::Samples(waveform) => waveform.carriers.as_slice(),
            _ => &[],
        })
    }

    fn transmitter(&self, node: &Node, plan: &TransmitPlan) -> Result<Transmitter> {
        if let Some(feed) = plan.mapper.feeds().iter().find(|feed| feed.source.path.as_deref().is_some_and(is_stream)) {
            let signal = &plan.format().signals()[feed.input];
            return Err(Error::invalid(format!(
                "the `payload_file` of {signal} is a pipe, which cannot be read again"
            ))
            .with_help("set it to a regular file with the same bytes"));
        }
        let sources = node.edges.iter().filter(|edge| edge.is_data).map(|edge| &self.nodes()[edge.from]);
        let symbols =
            |source: &Node| source.is_copied().then(|| Qam::new(&self.settings_of::<QamSettings>(source)?)).transpose();
        let data = plan.settings.data.iter().zip(sources).map(|(entry, source)| Ok((entry.power_db, symbols(source)?)));
        let unmodulated = plan.modulator(&Default::default())?.waveform();
        let own = self.carriers().find(|carrier| carrier.format.mapper() == plan.format().mapper());
        Ok(Transmitter {
            mapper: plan.mapper.clone(),
            routing: plan.routing.clone(),
            data: data.collect::<Result<_>>()?,
            carrier: own.unwrap_or(&unmodulated.carriers[0]).clone(),
        })
    }
}
