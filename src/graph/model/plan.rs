//! What is known of a block before it is built.

use std::path::PathBuf;
use std::sync::Arc;

use num_complex::Complex32;

use super::build_context::{BuildContext, Port};
use super::edge::Edge;
use super::stream::Stream;
use crate::dsp::filter::Design;
use crate::error::Result;
use crate::phy::format::GridFormat;
use crate::phy::modulation::Modulation;
use crate::phy::transmit_plan::TransmitPlan;

/// Whether a sink needs throttling, or a block has its own clock.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Pacing {
    /// It takes samples at any speed.
    #[default]
    Free,
    /// It would lose samples that come too fast.
    Needed,
    /// It has a clock of its own.
    Own,
}

type Build = dyn Fn(&mut BuildContext) -> Result<Vec<Port>> + Send + Sync;
#[cfg(feature = "python")]
type Apply = dyn Fn(usize, &[&[Complex32]]) -> Result<Vec<Complex32>> + Send + Sync;

/// A checked block: its outputs, and how to make its kernels. A block without outputs is a sink.
pub(crate) struct Plan {
    pub(crate) outputs: Vec<Stream>,
    /// Adds the kernels, connects their inputs, and gives a port for each output.
    pub(crate) build: Box<Build>,
    /// See [`Self::applying`].
    #[cfg(feature = "python")]
    pub(crate) apply: Option<Box<Apply>>,
    /// Whether it is a source that goes on until the run ends it.
    pub(crate) is_endless: bool,
    /// The grid that it takes its inputs for, where they know nothing of subframes.
    pub(crate) reads_as: Option<GridFormat>,
    pub(crate) files_read: Vec<PathBuf>,
    pub(crate) files_written: Vec<PathBuf>,
    /// A block that it takes settings from, without reading it.
    pub(crate) refers_to: Option<usize>,
    /// The inputs of its only input, if it does that block's work too.
    pub(crate) reads_instead: Option<Vec<Edge>>,
    /// For a channel filter: its design.
    pub(crate) filter: Option<Design>,
    /// For a source of QAM symbols: their constellation.
    pub(crate) modulation: Option<Modulation>,
    /// For a mapper: its parts.
    pub(crate) transmitter: Option<Arc<TransmitPlan>>,
    /// The number of its kernels that can each keep a thread busy.
    pub(crate) workers: usize,
    pub(crate) pacing: Pacing,
    /// What `check` says of it besides its outputs.
    pub(crate) note: String,
}

impl Plan {
    pub(crate) fn new(
        outputs: Vec<Stream>,
        build: impl Fn(&mut BuildContext) -> Result<Vec<Port>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            outputs,
            build: Box::new(build),
            #[cfg(feature = "python")]
            apply: None,
            is_endless: false,
            reads_as: None,
            files_read: Vec::new(),
            files_written: Vec::new(),
            refers_to: None,
            reads_instead: None,
            filter: None,
            modulation: None,
            transmitter: None,
            workers: 0,
            pacing: Pacing::Free,
            note: String::new(),
        }
    }

    /// Lets short runs do without its kernels. From the whole of each input, `apply` makes the output of this index
    /// exactly as they would, unless the run is looped.
    pub(crate) fn applying(
        self,
        _apply: impl Fn(usize, &[&[Complex32]]) -> Result<Vec<Complex32>> + Send + Sync + 'static,
    ) -> Self {
        Self {
            #[cfg(feature = "python")]
            apply: Some(Box::new(_apply)),
            ..self
        }
    }
}
