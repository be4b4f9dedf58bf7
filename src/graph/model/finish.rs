//! The work that a block has left once the run is over.

use crate::error::Result;
use crate::io::recording::draft::Draft;
use crate::io::summary::SinkSummary;
use crate::rx::arrivals::differences::Timed;
use crate::settings::Value;

/// A block's part of the run's summary.
pub(crate) enum Outcome {
    Sink(SinkSummary),
    #[cfg(feature = "soapy")]
    Source(crate::io::summary::SourceSummary),
    Reports(Vec<Value>),
    /// The reports of a receiver that times a cell, and those times if it found the cell.
    Times(Vec<Value>, Option<Timed>),
}

/// The part of a block that outlives its kernels.
pub(crate) trait Finish: Send {
    /// The device or socket that it has opened, for the user to see before the run.
    fn opened(&self) -> Option<&str> {
        None
    }

    /// Does all that can fail. `flowgraph` is the TOML that would make this run again.
    fn complete(&mut self, flowgraph: &str) -> Result<Outcome>;

    /// Its files, which are committed together once every block has completed.
    fn take_drafts(&mut self) -> Vec<Draft> {
        Vec::new()
    }
}
