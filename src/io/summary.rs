//! What a sink or a receiving radio reports after the run.

use std::path::PathBuf;
use std::time::Duration;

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

/// A transmitting radio's streaming faults. Only a lost packet drops samples, and none repeats any.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RadioCounts {
    /// Times that the radio ran out of samples, which leaves a gap on the air and shifts all that follows.
    pub underflows: u64,
    /// Whether the driver reports underflows. If not, they are judged by the host's clock, which misses gaps under 10 ms.
    pub underflows_reported: bool,
    /// Packets that were lost on their way to the radio.
    pub lost_packets: u64,
    /// Writes that timed out before the radio took a sample.
    pub timeouts: u64,
    /// Writes that the radio took only in part.
    pub short_writes: u64,
}

impl RadioCounts {
    /// The shortest gap that the host's clock can tell from the delays of a driver.
    #[cfg_attr(not(any(feature = "soapy", feature = "cli")), expect(dead_code))]
    pub(crate) const CLOCK_TOLERANCE: Duration = Duration::from_millis(10);
}

/// What a radio received.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SourceSummary {
    /// The radio's arguments.
    pub device: String,
    /// The number of channels, one for each output.
    pub channels: usize,
    /// Samples in each channel, with the zeros that fill its gaps.
    pub samples: u64,
    /// The sample rate in Hz.
    pub sample_rate: f64,
    /// The first channel's frequency in Hz.
    pub frequency: f64,
    /// Times that samples were lost.
    pub overflows: u64,
    /// Samples of each channel that were lost, and filled with zeros.
    pub lost_samples: u64,
    /// Samples of all channels that reached the converter's full scale.
    pub clipped: u64,
}

#[cfg(feature = "cli")]
impl SourceSummary {
    /// "1 overflow, 131072 samples filled with zeros".
    pub(crate) fn faults(&self) -> String {
        use crate::text::count;
        format!("{}, {} filled with zeros", count(self.overflows, "overflow"), count(self.lost_samples, "sample"))
    }
}
