//! A place in a flowgraph whose samples go into arrays.

use futuresdr::runtime::Flowgraph;

use super::build::assemble::Assembler;
use super::build::job::Job;
use super::check::{rules, wiring};
use super::facade::Graph;
use super::model::edge::Edge;
use super::model::node::Node;
use super::model::stream::Stream;
use crate::error::{Error, Result};
use crate::phy::waveform::Waveform;
use crate::runtime::arrays::{ArraySink, Take};
use crate::settings::{Table, Value};
use crate::text::{printable, suggest};

/// The outputs of one block, or the inputs of a sink.
pub(crate) struct Probe {
    pub(super) graph: Graph,
    /// A reader of them, which is not among the graph's nodes.
    pub(super) node: Node,
    waveforms: Vec<Waveform>,
    /// Those of the graph's structure. A run adds its own.
    pub(super) warnings: Vec<String>,
}

impl Probe {
    /// Without a name, the block is the first sink, receivers last, or else the only one that nothing reads.
    pub(crate) fn new(graph: &Graph, block: Option<&str>) -> Result<Self> {
        let graph = graph.with_all_files_read()?;
        let from = block.map_or_else(|| default_block(&graph), |name| named_block(&graph, name))?;
        let (nodes, name) = (graph.nodes(), &graph.nodes()[from].name);
        if nodes[from].feeds_data {
            let fault = format!("`{}` feeds a mapper's `data`, so it has no length of its own", printable(name));
            return Err(Error::invalid(fault));
        }
        let own = Edge { name: name.clone(), from, output: None, position: 0, is_data: false };
        let edges = if nodes[from].is_sink() { nodes[from].edges.clone() } else { vec![own] };
        let waveform = |stream: &Stream| match stream {
            Stream::Samples(waveform) => Ok(waveform.clone()),
            Stream::Grid(_) | Stream::Symbols => Ok(Waveform::default()),
            Stream::Elements(_) => {
                Err(Error::invalid(format!("`{}` has {}, not samples", printable(name), stream.noun()))
                    .with_help("`grid` gives those; a mapper and a modulator make samples of them"))
            }
        };
        let streams = edges.iter().flat_map(|edge| edge.select(nodes[edge.from].outputs()));
        let waveforms = streams.map(waveform).collect::<Result<Vec<_>>>()?;
        Waveform::common_rate(&waveforms).map_err(|error| graph.0.document.locate(nodes[from].blame(error)))?;
        // With a block named, the rest of the flowgraph may well lead nowhere.
        let is_whole = block.is_none() && nodes[from].is_sink();
        let warnings = if is_whole { rules::loose_ends(nodes) } else { Vec::new() };
        let node = Node {
            name: name.clone(),
            type_name: "null_sink",
            is_mapper: false,
            edges,
            plan: None,
            feeds_data: false,
            seed: None,
        };
        Ok(Self { graph, node, waveforms, warnings })
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.graph
    }

    /// The description of each of its streams.
    pub(crate) fn waveforms(&self) -> &[Waveform] {
        &self.waveforms
    }

    pub(crate) fn sample_rate(&self) -> Result<f64> {
        self.waveforms.iter().find_map(Waveform::sample_rate).ok_or_else(|| {
            Error::invalid(format!("the stream at `{}` has no sample rate", printable(&self.node.name)))
                .with_help("a modulator gives one, and so does the `sample_rate` of a `file_source`")
        })
    }

    /// The blocks that lead to it, each after those that it reads.
    pub(super) fn ancestors(&self) -> Vec<usize> {
        wiring::ancestors(self.graph.nodes(), &self.node.edges.iter().map(|edge| edge.from).collect::<Vec<_>>())
    }

    /// Whether its streams go on until the run is stopped.
    pub(crate) fn is_endless(&self) -> bool {
        let mut nodes = self.ancestors().into_iter().map(|index| &self.graph.nodes()[index]);
        let goes_on = |node: &Node| !node.feeds_data && node.plan.as_ref().is_some_and(|plan| plan.is_endless);
        self.graph.span().length().is_none() && nodes.any(goes_on)
    }

    /// Builds only what leads to it, and gives its streams to `take`.
    pub(crate) fn build(&self, take: Take) -> Result<(Flowgraph, Job)> {
        let assembler = Assembler::new(&self.graph.0)?;
        self.warnings.iter().for_each(|warning| assembler.monitor().warn(warning));
        let sink = ArraySink::new(self.waveforms.len(), take, assembler.monitor());
        assembler.build_probed(&self.node, sink)
    }
}

fn named_block(graph: &Graph, name: &str) -> Result<usize> {
    let names = || graph.nodes().iter().map(|node| node.name.as_str());
    names().position(|own| own == name).ok_or_else(|| {
        Error::invalid(format!("the flowgraph has no block `{}`", printable(name))).with_help(suggest(name, names()))
    })
}

fn default_block(graph: &Graph) -> Result<usize> {
    let nodes = graph.nodes();
    let in_text = graph.0.resolved.get("blocks").and_then(Value::as_object).into_iter().flat_map(Table::keys);
    let blocks = in_text.filter_map(|name| named_block(graph, name).ok());
    let sinks = blocks.clone().filter(|&index| nodes[index].is_sink());
    if let Some(sink) = sinks.min_by_key(|&index| !nodes[index].type_name.ends_with("_sink")) {
        return Ok(sink);
    }
    let is_unread = |&index: &usize| nodes.iter().flat_map(|node| &node.edges).all(|edge| edge.from != index);
    match blocks.filter(is_unread).collect::<Vec<_>>().as_slice() {
        &[only] => Ok(only),
        several => Err(Error::invalid("the flowgraph has no sink and several ends; choose one with `block`")
            .with_help(suggest("", several.iter().map(|&index| nodes[index].name.as_str())))),
    }
}
