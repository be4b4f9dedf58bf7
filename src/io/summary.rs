//! What a sink reports after the run.

use std::path::PathBuf;

use serde::Serialize;

use super::recording::encoding::SampleFormat;
use crate::dsp::levels::Levels;

/// The amount, format and levels of the samples that a sink received.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SinkSummary {
    /// The files written.
    pub files: Vec<PathBuf>,
    /// The radio or the socket, for a sink that writes no files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub destination: Option<String>,
    /// The sample format.
    #[serde(serialize_with = "as_word")]
    pub format: SampleFormat,
    /// The number of channels, one for each input.
    pub channels: usize,
    /// Samples in each channel.
    pub samples: u64,
    /// The sample rate in Hz, if it is known.
    pub sample_rate: Option<f64>,
    /// The carrier frequency in Hz, if it was given.
    pub frequency: Option<f64>,
    /// Whether the sink wrote to a pipe that its reader closed early.
    pub reader_left: bool,
    /// The peak and RMS levels of the samples.
    #[serde(flatten)]
    pub levels: Levels,
    /// For a radio, the counts of streaming faults.
    #[serde(flatten)]
    pub radio: Option<RadioCounts>,
}

fn as_word<S: serde::Serializer>(format: &SampleFormat, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(format)
}

/// A radio's streaming faults. None of them drops or repeats a sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RadioCounts {
    /// Times that the radio ran out of samples, which leaves a gap on the air and shifts all that follows.
    pub underflows: u64,
    /// Writes that timed out before the radio took a sample.
    pub timeouts: u64,
    /// Writes that the radio took only in part.
    pub short_writes: u64,
}
