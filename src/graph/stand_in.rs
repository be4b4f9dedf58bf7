//! Building a flowgraph where its sinks cannot exist: one of them gets a stand-in, and the others are left out.

use std::sync::{Arc, Mutex};

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::Flowgraph;
use futuresdr::runtime::dev::Kernel;

use super::build::assemble::Assembler;
use super::build::job::Job;
use super::check::{rules, wiring};
use super::facade::Graph;
use super::model::node::Node;
use super::model::stream::Stream;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::monitor::Monitor;
use crate::order::Order;
use crate::phy::waveform::Waveform;
use crate::settings::{Table, Value};
use crate::text::printable;

impl Node {
    /// Whether it measures its inputs, as opposed to sending them somewhere.
    pub(crate) fn is_receiver(&self) -> bool {
        self.is_sink() && !self.type_name.ends_with("_sink")
    }
}

impl Graph {
    /// The tables of its text.
    fn tables(&self) -> &Table {
        &self.0.document.table
    }

    /// The value of a block's key.
    pub(crate) fn key(&self, block: usize, key: &str) -> Option<&Value> {
        self.tables().get("blocks")?.get(&self.nodes()[block].name)?.get(key)
    }

    /// The `from` of each entry of `changes`.
    pub(crate) fn change_times(&self) -> impl Iterator<Item = u64> {
        let changes = self.tables().get("changes").and_then(Value::as_array).into_iter().flatten();
        changes.map(|change| change["from"].as_f64().unwrap_or_default() as u64)
    }

    /// The blocks for which `holds`, in the order of the text.
    fn blocks_where(&self, holds: impl Fn(usize) -> bool) -> Vec<usize> {
        let names = self.tables().get("blocks").and_then(Value::as_object).into_iter().flat_map(Table::keys);
        let indices = names.filter_map(|name| self.nodes().iter().position(|node| node.name == *name));
        indices.filter(|&index| holds(index)).collect()
    }

    /// The blocks that have a grid to show: the mappers, or else the signals.
    pub(crate) fn grid_blocks(&self) -> Vec<usize> {
        let mappers = self.blocks_where(|index| self.nodes()[index].is_mapper);
        if mappers.is_empty() { self.blocks_where(|index| self.nodes()[index].signal().is_some()) } else { mappers }
    }

    /// The sinks whose inputs are all plain values, with the receivers last.
    pub(crate) fn sample_sinks(&self) -> Vec<usize> {
        let mut sinks = self.blocks_where(|index| self.nodes()[index].is_sink() && self.waveforms(index).is_some());
        sinks.order_by_key(|&index| self.nodes()[index].is_receiver());
        sinks
    }

    /// A description of each input of a block, unless one carries elements.
    pub(crate) fn waveforms(&self, block: usize) -> Option<Vec<Waveform>> {
        let streams = self.nodes()[block].edges.iter().flat_map(|edge| edge.select(self.nodes()[edge.from].outputs()));
        let waveform = |stream: &Stream| match stream {
            Stream::Samples(waveform) => Some(waveform.clone()),
            Stream::Grid(_) | Stream::Symbols => Some(Waveform::default()),
            Stream::Elements(_) => None,
        };
        streams.map(waveform).collect()
    }

    /// The one of [`sample_sinks`](Self::sample_sinks) with this name, or the first.
    pub(crate) fn sample_sink(&self, name: Option<&str>) -> Result<usize> {
        self.refuse_files(0..self.nodes().len())?;
        let sinks = self.sample_sinks();
        let sink = sinks.into_iter().find(|&index| name.is_none_or(|name| self.nodes()[index].name == name));
        sink.ok_or_else(|| match name {
            Some(name) => Error::invalid(format!("the flowgraph has no sink `{}` with samples", printable(name))),
            None => Error::invalid(rules::NO_SINK).with_help("add a `null_sink` behind a modulator"),
        })
    }

    /// Refuses if the block with this name, or one that leads to it, reads a payload file or a radio.
    pub(crate) fn refuse_files_before(&self, name: Option<&str>) -> Result<()> {
        self.refuse_files(wiring::ancestors(self.nodes(), &[self.grid_block(name)?]))
    }

    fn refuse_files(&self, blocks: impl IntoIterator<Item = usize>) -> Result<()> {
        let nodes: Vec<&Node> = blocks.into_iter().map(|index| &self.nodes()[index]).collect();
        if let Some(radio) = nodes.iter().find(|node| node.type_name == "sdr_source") {
            let error = Error::setting("type", "is \"sdr_source\", and a browser cannot open a radio")
                .with_help("run this flowgraph with the `lteflow` command");
            return Err(self.0.document.locate(radio.blame(error)));
        }
        let reads = |node: &&Node| node.signal().and_then(|signal| signal.payload_input()).is_some();
        let Some(reader) = nodes.into_iter().find(reads) else { return Ok(()) };
        let error = Error::setting("payload_file", "names a file, and a browser can open only recordings")
            .with_help("run this flowgraph with the `lteflow` command");
        Err(self.0.document.locate(reader.blame(error)))
    }

    /// Builds what leads to `sink`, whose inputs go to the ports `inputs[i]` of `stand_in`.
    pub(crate) fn build_with_stand_in<K: Kernel + KernelInterface + Send + 'static>(
        mut self,
        sink: usize,
        with_receivers: bool,
        stand_in: impl FnOnce(&Monitor) -> K + Send + 'static,
    ) -> Result<(Flowgraph, Job)> {
        let is_kept = |index: usize| with_receivers && self.nodes()[index].is_receiver();
        let (ends, keeps_own) = (self.blocks_where(|index| index == sink || is_kept(index)), is_kept(sink));
        let plan = Arc::get_mut(&mut self.0).and_then(|checked| checked.nodes[sink].plan.as_mut());
        let plan = plan.ok_or_else(|| Error::failed("the flowgraph is in use"))?;
        let own = std::mem::replace(&mut plan.build, Box::new(|_| Ok(Vec::new())));
        let stand_in = Mutex::new(Some(stand_in));
        plan.build = Box::new(move |build| {
            if let Some(make) = lock(&stand_in).take() {
                let id = build.add(make(&build.monitor()));
                build.connect_all(&build.inputs(), id, "inputs");
            }
            if keeps_own { own(build) } else { Ok(Vec::new()) }
        });
        Assembler::new(&self.0)?.build(&ends)
    }
}
