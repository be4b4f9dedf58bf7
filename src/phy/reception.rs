//! What a recording must say of samples that came from a radio.

use std::sync::Mutex;

/// A stretch that a radio lost, and that was filled with zeros. Times are seconds from the first sample.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Gap {
    pub(crate) start: f64,
    pub(crate) end: f64,
    /// Whether its length comes from the host's clock.
    pub(crate) is_estimate: bool,
}

/// The gaps of a receiving radio. Its source adds them as they come, and the sinks behind it read them after the run.
#[derive(Debug, Default)]
pub(crate) struct GapLog(pub(crate) Mutex<Vec<Gap>>);
