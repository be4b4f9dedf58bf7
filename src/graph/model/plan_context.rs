//! What a block type sees while it plans one block.

use super::edge::Edge;
use super::node::Node;
use super::stream::Stream;
use crate::error::{Error, Result};
use crate::graph::parse::header::Setup;
use crate::phy::cell::Cell;
use crate::phy::waveform::Waveform;
use crate::settings::{Settings, Table};
use crate::text::printable;

/// One block's keys, inputs and flowgraph.
pub(crate) struct PlanContext<'a> {
    pub(crate) name: &'a str,
    pub(crate) type_name: &'static str,
    pub(crate) setup: &'a Setup,
    /// Whether a recording's metadata may be read. If not, a block that needs it gives no plan.
    pub(crate) may_read_files: bool,
    /// Its keys, without `type`, `inputs` and `cell`.
    pub(crate) keys: Table,
    /// What stands in for its file.
    #[cfg(feature = "python")]
    pub(crate) array: Option<&'a crate::runtime::arrays::Channels>,
    pub(crate) cell_name: Option<&'a str>,
    pub(crate) edges: &'a [Edge],
    /// The blocks planned so far, which all sources are among.
    pub(crate) earlier: &'a [Node],
    pub(crate) warnings: &'a mut Vec<String>,
}

/// One stream that a block reads.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub(crate) edge: &'a Edge,
    pub(crate) stream: &'a Stream,
}

impl<'a> PlanContext<'a> {
    /// The block's settings.
    pub(crate) fn settings<S: Settings>(&self) -> Result<S> {
        S::from_table(&self.keys)
    }

    /// Its keys as they were written, without `type`, `inputs` and `cell`.
    pub(crate) fn keys(&self) -> &Table {
        &self.keys
    }

    /// The cell that its `cell` key names, or the flowgraph's.
    pub(crate) fn cell(&self) -> Result<Cell> {
        self.setup.cell(self.cell_name)
    }

    /// The block's cell. Without a `cell` key that is the cell of its inputs, if they have only one.
    pub(crate) fn cell_among<'c>(&self, mut of_inputs: impl Iterator<Item = &'c Cell>) -> Result<Cell> {
        let only = of_inputs.next().filter(|first| self.cell_name.is_none() && of_inputs.all(|other| other == *first));
        only.cloned().map_or_else(|| self.cell(), Ok)
    }

    /// Refuses a `cell` key that contradicts the cell of an input.
    pub(crate) fn check_cell(&self, of_input: &Cell) -> Result<()> {
        crate::error::require!(
            self.cell_name.is_none() || self.cell()? == *of_input,
            "cell",
            "names another cell than that of the inputs"
        );
        Ok(())
    }

    /// Every stream of `inputs`, in order.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = Input<'a>> + use<'a> {
        let earlier = self.earlier;
        let edges = self.edges.iter().filter(|edge| !edge.is_data);
        edges.flat_map(move |edge| {
            edge.select(earlier[edge.from].outputs()).iter().map(move |stream| Input { edge, stream })
        })
    }

    /// What `accept` makes of each input. It must be what `wanted` says, such as "samples".
    pub(crate) fn accept<T>(&self, wanted: &str, accept: impl Fn(&'a Stream) -> Option<T>) -> Result<Vec<T>> {
        self.inputs().map(|input| accept(input.stream).ok_or_else(|| self.wrong_stream(input, wanted))).collect()
    }

    /// The description of each input, all of which must be samples.
    pub(crate) fn waveforms(&self) -> Result<Vec<Waveform>> {
        self.accept(
            "samples",
            |stream| if let Stream::Samples(waveform) = stream { Some(waveform.clone()) } else { None },
        )
    }

    pub(crate) fn wrong_stream(&self, Input { edge, stream }: Input, wanted: &str) -> Error {
        let (name, type_name) = (printable(&edge.name), self.type_name);
        let error = Error::invalid(format!("`{name}` gives {}, but here `{type_name}` takes {wanted}", stream.noun()));
        edge.blame(match stream {
            Stream::Elements(_) => {
                error.with_help("signals go into the `inputs` of a `re_mapper`, and its grid into a modulator")
            }
            Stream::Symbols => {
                error.with_help(format!("symbols go into a mapper's data: data = [{{ input = \"{name}\" }}]"))
            }
            Stream::Grid(_) => error.with_help("a modulator turns a grid into samples"),
            Stream::Samples(_) if self.earlier[edge.from].prach().is_some() => {
                error.with_help("a PRACH has no grid; `add` joins it to a modulator's samples")
            }
            Stream::Samples(_) => error,
        })
    }
}
