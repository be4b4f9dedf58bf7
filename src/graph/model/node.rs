//! A block in its graph.

use super::edge::Edge;
use super::plan::{Pacing, Plan};
use super::stream::Stream;
use crate::error::Error;
use crate::phy::format::GridFormat;
use crate::phy::signal::CellSignal;
use crate::phy::uplink::prach::Prach;

/// A block in its graph.
pub(crate) struct Node {
    pub(crate) name: String,
    pub(crate) type_name: &'static str,
    /// Whether its type puts signals and data on a grid.
    pub(crate) is_mapper: bool,
    pub(crate) edges: Vec<Edge>,
    /// None while it waits for what a recording's metadata says.
    pub(crate) plan: Option<Plan>,
    /// Whether it leads to a mapper's `data`, and so ends with that mapper.
    pub(crate) feeds_data: bool,
    /// Its `seed` with the flowgraph's mixed in, if both have one.
    pub(crate) seed: Option<i64>,
}

impl Node {
    /// The key that names the file that it reads.
    pub(crate) fn file_key(&self) -> &'static str {
        if self.signal().is_some() { "payload_file" } else { "path" }
    }

    /// The edges that its kernels read.
    pub(crate) fn read_edges(&self) -> &[Edge] {
        self.plan.as_ref().and_then(|plan| plan.reads_instead.as_ref()).unwrap_or(&self.edges)
    }

    pub(crate) fn outputs(&self) -> &[Stream] {
        self.plan.as_ref().map_or(&[], |plan| &plan.outputs)
    }

    pub(crate) fn is_sink(&self) -> bool {
        self.plan.as_ref().is_some_and(|plan| plan.outputs.is_empty())
    }

    pub(crate) fn pacing(&self) -> Pacing {
        self.plan.as_ref().map_or(Pacing::Free, |plan| plan.pacing)
    }

    /// The grid that it takes its inputs for.
    pub(crate) fn reads_as(&self) -> Option<GridFormat> {
        self.plan.as_ref()?.reads_as.clone()
    }

    pub(crate) fn signal(&self) -> Option<&CellSignal> {
        if let [Stream::Elements(signal)] = self.outputs() { Some(signal) } else { None }
    }

    /// Its preambles, if it is their source.
    pub(crate) fn prach(&self) -> Option<&Prach> {
        let [Stream::Samples(waveform)] = self.outputs() else { return None };
        waveform.carriers.first().filter(|_| self.edges.is_empty())?.prach.as_deref()
    }

    /// Whether each reader gets a kernel of its own.
    pub(crate) fn is_copied(&self) -> bool {
        matches!(self.outputs(), [Stream::Symbols])
    }

    /// Points an error at it.
    pub(crate) fn blame(&self, error: Error) -> Error {
        error.within(&self.name).within("blocks")
    }
}
