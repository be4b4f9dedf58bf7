//! What a sink reports after the run.

use std::path::PathBuf;

use serde::Serialize;

use super::recording::encoding::SampleFormat;
use crate::dsp::levels::Levels;

/// What a sink was given.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SinkSummary {
    /// The files that it wrote.
    pub files: Vec<PathBuf>,
    /// The radio or the socket that it sent to instead.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub destination: Option<String>,
    /// How they store their samples.
    #[serde(serialize_with = "as_word")]
    pub format: SampleFormat,
    /// The number of its inputs.
    pub channels: usize,
    /// Samples in each.
    pub samples: u64,
    /// Samples a second, if that is known.
    pub sample_rate: Option<f64>,
    /// The carrier frequency in Hz, if it was given.
    pub frequency: Option<f64>,
    /// Whether it wrote to a pipe whose reader went away before the end.
    pub reader_left: bool,
    /// Their levels.
    #[serde(flatten)]
    pub levels: Levels,
    /// For a radio, what went wrong on the way.
    #[serde(flatten)]
    pub radio: Option<RadioCounts>,
}

fn as_word<S: serde::Serializer>(format: &SampleFormat, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(format)
}

/// What went wrong on the way into a radio. No sample is left out or sent twice for any of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RadioCounts {
    /// Times that the radio ran out of samples, which leaves a gap on the air and shifts all that follows.
    pub underflows: u64,
    /// Writes of which the radio took nothing in time.
    pub timeouts: u64,
    /// Writes of which it took only a part.
    pub short_writes: u64,
}
