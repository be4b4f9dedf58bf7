//! What a recording must say of samples that came from a radio.

use std::sync::Mutex;

use crate::lock::lock;

/// A stretch that a radio lost, and that was filled with zeros. Times are seconds from the first sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// Whether its length comes from the host's clock.
    pub(crate) is_estimate: bool,
}

/// One channel of a receiving radio. The source adds its gaps as they come.
#[derive(Debug)]
pub(crate) struct RadioChannel {
    pub(crate) frequency: f64,
    pub(crate) gaps: Mutex<Vec<Gap>>,
}

impl RadioChannel {
    pub(crate) fn gaps(&self) -> Vec<Gap> {
        lock(&self.gaps).clone()
    }
}
