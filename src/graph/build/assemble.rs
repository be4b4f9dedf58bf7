//! The walk over a flowgraph's blocks that makes their kernels.

use std::collections::HashSet;
use std::sync::Arc;

use futuresdr::runtime::Flowgraph;

use super::job::Job;
use super::timing;
use crate::blocks::{MapperSettings, ReMapper, Tap};
use crate::error::{Error, Result};
use crate::graph::check::wiring;
use crate::graph::model::build_context::{BuildContext, CurrentBlock, Latency, Port};
use crate::graph::model::checked::Checked;
use crate::graph::model::edge::Edge;
use crate::graph::model::node::Node;
use crate::graph::model::stream::Stream;
use crate::monitor::Monitor;
use crate::phy::transmit_plan::TransmitPlan;

/// Builds some blocks of a flowgraph, for one run.
pub(crate) struct Assembler<'a> {
    graph: &'a Arc<Checked>,
    monitor: Monitor,
    context: BuildContext,
    /// The outputs of each block that has been built.
    ports: Vec<Vec<Port>>,
    latencies: Vec<Latency>,
    /// Each output, in the order of making, and whether it carries elements.
    outputs: Vec<(Port, bool)>,
    /// The mapper whose subframes are looked at.
    tap: Option<(usize, Tap)>,
    throttled_sinks: HashSet<usize>,
}

impl<'a> Assembler<'a> {
    pub(crate) fn new(graph: &'a Arc<Checked>) -> Result<Self> {
        let monitor = Monitor::default();
        graph.warnings.iter().for_each(|warning| monitor.warn(warning));
        Ok(Self {
            graph,
            context: BuildContext::new(graph.span, graph.is_looped, &monitor)?,
            monitor,
            ports: vec![Vec::new(); graph.nodes.len()],
            latencies: vec![Latency::default(); graph.nodes.len()],
            outputs: Vec::new(),
            tap: None,
            throttled_sinks: HashSet::new(),
        })
    }

    pub(crate) fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// Has the sinks take their samples in real time, if that is asked for or one of them needs it.
    pub(crate) fn throttle(&mut self, is_asked: bool) {
        self.throttled_sinks = timing::sinks_to_throttle(&self.graph.nodes, is_asked);
    }

    /// Builds these blocks and all that lead to them.
    pub(crate) fn build(mut self, ends: &[usize]) -> Result<(Flowgraph, Job)> {
        self.add_ancestors(ends)?;
        self.finish()
    }

    /// Builds one source or mapper so that its subframes go to `tap`.
    pub(crate) fn build_tapped(mut self, target: usize, tap: Tap) -> Result<(Flowgraph, Job)> {
        let Some(signal) = self.graph.nodes[target].signal() else {
            self.tap = Some((target, tap));
            return self.build(&[target]);
        };
        self.add_ancestors(&[target])?;
        let (span, signals) = (self.graph.span, std::slice::from_ref(signal));
        let plan = TransmitPlan::unaccompanied(&MapperSettings::default(), signal.cell(), span.start(), signals)?;
        let id = self.context.add(ReMapper::from_plan(plan, span).monitored(&self.monitor).tapped(tap));
        self.context.connect_all(&self.ports[target], id, "inputs");
        self.finish()
    }

    /// Builds what leads to a reader that is not among the nodes, and gives its inputs to `sink`.
    #[cfg(feature = "python")]
    pub(crate) fn build_probed(
        mut self,
        reader: &Node,
        sink: crate::runtime::arrays::ArraySink,
    ) -> Result<(Flowgraph, Job)> {
        self.add_ancestors(&reader.edges.iter().map(|edge| edge.from).collect::<Vec<_>>())?;
        let inputs = reader.edges.iter().map(|edge| self.ports_of(edge, reader)).collect::<Result<Vec<_>>>()?.concat();
        self.context.current = CurrentBlock { name: reader.name.clone(), inputs, ..CurrentBlock::default() };
        timing::align_inputs(&mut self.context, reader, &self.graph.nodes, &self.latencies, false)?;
        let id = self.context.add(sink);
        self.context.connect_all(&self.context.inputs(), id, "inputs");
        self.finish()
    }

    fn add_ancestors(&mut self, ends: &[usize]) -> Result<()> {
        let nodes = &self.graph.nodes;
        let needed = wiring::ancestors(nodes, ends);
        let (mut read_as, mut feeds_only_mappers) = (vec![None; nodes.len()], vec![true; nodes.len()]);
        ends.iter().for_each(|&end| feeds_only_mappers[end] = false);
        for node in needed.iter().map(|&index| &nodes[index]) {
            for edge in node.read_edges() {
                feeds_only_mappers[edge.from] &= node.is_mapper;
                read_as[edge.from] = read_as[edge.from].take().or(node.reads_as());
            }
        }
        for index in needed.into_iter().filter(|&index| !nodes[index].is_copied()) {
            let tap = self.tap.take_if(|(target, _)| *target == index).map(|(_, tap)| tap);
            let feeds_data = nodes[index].feeds_data && tap.is_none();
            let mut block = CurrentBlock { feeds_data, read_as: read_as[index].take(), tap, ..CurrentBlock::default() };
            block.feeds_only_mappers = feeds_only_mappers[index];
            for edge in nodes[index].read_edges() {
                let ports = self.ports_of(edge, &nodes[index])?;
                if edge.is_data { &mut block.data } else { &mut block.inputs }.extend(ports);
            }
            self.ports[index] = self.add_block(index, block)?;
        }
        Ok(())
    }

    fn ports_of(&mut self, edge: &Edge, reader: &Node) -> Result<Vec<Port>> {
        let writer = &self.graph.nodes[edge.from];
        if !writer.is_copied() {
            return Ok(edge.select(&self.ports[edge.from]).to_vec());
        }
        let feeds_data = edge.is_data || reader.feeds_data;
        self.add_block(edge.from, CurrentBlock { feeds_data, read_as: reader.reads_as(), ..CurrentBlock::default() })
    }

    fn add_block(&mut self, index: usize, block: CurrentBlock) -> Result<Vec<Port>> {
        let (nodes, context) = (&self.graph.nodes, &mut self.context);
        let node = &nodes[index];
        let plan = node.plan.as_ref().ok_or_else(|| node.blame(Error::invalid("this block was not planned")))?;
        context.current = CurrentBlock { name: node.name.clone(), ..block };
        if node.is_sink() {
            self.monitor.open_sink();
        }
        let ports = timing::align_inputs(context, node, nodes, &self.latencies, self.throttled_sinks.contains(&index))
            .and_then(|()| (plan.build)(context))
            .map_err(|error| self.graph.document.locate(node.blame(error)))?;
        self.latencies[index] = context.current.latency;
        if let (Some(_), Some(&kernel)) = (&plan.reads_instead, context.built.blocks.get(&node.name)) {
            context.built.blocks.entry(nodes[node.edges[0].from].name.clone()).or_insert(kernel);
        }
        let have_elements = plan.outputs.iter().map(|stream| matches!(stream, Stream::Elements(_)));
        self.outputs.extend(ports.iter().cloned().zip(have_elements));
        context.built.signals.extend(node.signal().filter(|_| !node.feeds_data).cloned());
        Ok(ports)
    }

    fn finish(mut self) -> Result<(Flowgraph, Job)> {
        self.outputs.iter().for_each(|(port, has_elements)| self.context.terminate(port, *has_elements));
        let (flowgraph, built) = self.context.finish()?;
        Ok((flowgraph, Job::new(self.graph, self.monitor, built)))
    }
}
