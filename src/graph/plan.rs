//! What is known of a block before it is built.

use std::path::PathBuf;

use super::builder::{Builder, Port};
use crate::{CellSignal, GridFormat, Result, Waveform};

/// What one output carries.
#[derive(Clone, Debug)]
pub(crate) enum Stream {
    Elements(CellSignal),
    /// Endless modulation symbols.
    Symbols,
    Grid(GridFormat),
    Samples(Waveform),
}

impl Stream {
    pub(crate) fn noun(&self) -> &'static str {
        match self {
            Self::Elements(_) => "a signal's elements",
            Self::Symbols => "QAM symbols",
            Self::Grid(_) => "a grid",
            Self::Samples(_) => "samples",
        }
    }
}

/// How a sink stands to real time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Pacing {
    /// It takes samples as they come.
    #[default]
    Free,
    /// It would lose samples that come too fast.
    Needed,
    /// It has a clock of its own.
    Own,
}

type Build = dyn Fn(&mut Builder) -> Result<Vec<Port>> + Send + Sync;

/// A checked block: its outputs, and how to make its kernels. A block without outputs is a sink.
pub(crate) struct Plan {
    pub(crate) outputs: Vec<Stream>,
    /// Adds the kernels, connects their inputs, and gives a port for each output.
    pub(super) build: Box<Build>,
    /// Whether it is a source that goes on until the run ends it.
    pub(crate) is_endless: bool,
    /// The grid that it takes its inputs for, where they know nothing of subframes.
    pub(crate) reads_as: Option<GridFormat>,
    pub(crate) files_read: Vec<PathBuf>,
    pub(crate) files_written: Vec<PathBuf>,
    /// A block that it takes settings from, without reading it.
    pub(crate) refers_to: Option<usize>,
    /// Its kernels that are each worth a thread.
    pub(crate) workers: usize,
    pub(crate) pacing: Pacing,
    /// What `check` says of it besides its outputs.
    pub(crate) note: String,
}

impl Plan {
    pub(crate) fn new(
        outputs: Vec<Stream>,
        build: impl Fn(&mut Builder) -> Result<Vec<Port>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            outputs,
            build: Box::new(build),
            is_endless: false,
            reads_as: None,
            files_read: Vec::new(),
            files_written: Vec::new(),
            refers_to: None,
            workers: 0,
            pacing: Pacing::Free,
            note: String::new(),
        }
    }
}

/// One name in a block's `inputs` or `data`.
#[derive(Clone, Debug)]
pub(crate) struct Edge {
    /// As it was written.
    pub(crate) name: String,
    pub(crate) from: usize,
    /// One output, or else all.
    pub(crate) output: Option<usize>,
    /// Its place in `inputs` or `data`.
    pub(crate) position: usize,
    pub(crate) is_data: bool,
}

impl Edge {
    /// The items of the writer's outputs that it stands for.
    pub(crate) fn select<'a, T>(&self, outputs: &'a [T]) -> &'a [T] {
        self.output.map_or(outputs, |output| outputs.get(output..=output).unwrap_or_default())
    }

    /// Points an error at it.
    pub(crate) fn blame(&self, error: crate::Error) -> crate::Error {
        if self.is_data {
            error.within("input").within(self.position).within("data")
        } else {
            error.within(self.position).within("inputs")
        }
    }
}

/// A block in its graph.
pub(crate) struct Node {
    pub(crate) name: String,
    pub(crate) type_name: &'static str,
    pub(crate) edges: Vec<Edge>,
    /// None while it waits for what a recording's metadata says.
    pub(crate) plan: Option<Plan>,
    /// Whether it leads to a mapper's `data`, and so ends with that mapper.
    pub(crate) feeds_data: bool,
}

impl Node {
    pub(crate) fn outputs(&self) -> &[Stream] {
        self.plan.as_ref().map_or(&[], |plan| &plan.outputs)
    }

    pub(crate) fn is_sink(&self) -> bool {
        self.plan.as_ref().is_some_and(|plan| plan.outputs.is_empty())
    }

    pub(crate) fn pacing(&self) -> Pacing {
        self.plan.as_ref().map_or(Pacing::Free, |plan| plan.pacing)
    }

    pub(crate) fn signal(&self) -> Option<&CellSignal> {
        if let [Stream::Elements(signal)] = self.outputs() { Some(signal) } else { None }
    }

    /// Whether each reader gets a kernel of its own.
    pub(crate) fn is_copied(&self) -> bool {
        matches!(self.outputs(), [Stream::Symbols])
    }

    /// Points an error at it.
    pub(crate) fn blame(&self, error: crate::Error) -> crate::Error {
        error.within(&self.name).within("blocks")
    }
}
