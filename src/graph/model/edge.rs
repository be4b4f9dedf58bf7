//! A connection between two blocks.

use crate::error::Error;

/// One name in a block's `inputs` or `data`.
#[derive(Clone, Debug)]
pub(crate) struct Edge {
    /// As it was written.
    pub(crate) name: String,
    pub(crate) from: usize,
    /// The index of the output that it names; none for all outputs.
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
    pub(crate) fn blame(&self, error: Error) -> Error {
        if self.is_data {
            error.within("input").within(self.position).within("data")
        } else {
            error.within(self.position).within("inputs")
        }
    }
}
