//! What flows between two blocks.

use crate::phy::format::GridFormat;
use crate::phy::signal::CellSignal;
use crate::phy::waveform::Waveform;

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
