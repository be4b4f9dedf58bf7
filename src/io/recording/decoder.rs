//! Reading a recording that is not in a file system.

use std::path::{Path, PathBuf};

use num_complex::Complex32;

use super::dataset::{Dataset, FileSourceSettings};
use super::encoding::SampleFormat;
use super::metadata::Metadata;
use super::reader::check_values;
use crate::error::Result;

/// Turns the bytes of a recording into samples, in pieces of any size. It does no I/O.
///
/// ```
/// use lteflow::{Complex32, analysis::SampleDecoder};
///
/// let metadata = r#"{ "global": { "core:datatype": "ci8", "core:sample_rate": 2.4e6 } }"#;
/// let mut decoder = SampleDecoder::sigmf(metadata)?;
/// assert_eq!(decoder.sample_rate(), Some(2.4e6));
/// assert_eq!(decoder.decode(&[127, 0, 0])?, [Complex32::ONE]);
/// assert_eq!(decoder.decode(&[127])?, [Complex32::I]);
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SampleDecoder {
    dataset: Dataset,
    /// The number of samples decoded so far, in each channel.
    position: u64,
    /// Buffered bytes: an incomplete sample, or what may be `core:trailing_bytes`.
    buffered: Vec<u8>,
    samples: Vec<Complex32>,
}

impl SampleDecoder {
    /// A decoder for the data file that goes with this text of a `.sigmf-meta`.
    pub fn sigmf(metadata: &str) -> Result<Self> {
        let path = Path::new(".sigmf-meta");
        Dataset::of_metadata(Metadata::parse(metadata.as_bytes(), path)?, path, PathBuf::from(".sigmf-data"))
            .map(Self::new)
    }

    /// A decoder for a raw file. Without `format`, the name's extension gives it.
    pub fn raw(name: &str, format: Option<SampleFormat>) -> Result<Self> {
        Dataset::of_raw_file(name.into(), &FileSourceSettings { format, ..Default::default() }).map(Self::new)
    }

    fn new(dataset: Dataset) -> Self {
        Self { dataset, position: 0, buffered: Vec::new(), samples: Vec::new() }
    }

    /// Samples a second, if the metadata gives that.
    pub fn sample_rate(&self) -> Option<f64> {
        self.dataset.sample_rate
    }

    /// Decodes the next bytes, and gives the first channel's new samples. Full scale is 1.
    pub fn decode(&mut self, bytes: &[u8]) -> Result<&[Complex32]> {
        self.buffered.extend_from_slice(bytes);
        self.samples.clear();
        let (frame, first) = (self.dataset.frame_bytes(), self.position);
        let usable = (self.buffered.len() as u64).saturating_sub(self.dataset.trailing_bytes) as usize;
        let mut rest = &self.buffered[..usable];
        loop {
            let next_header = self.dataset.headers.iter_mut().find(|(_, bytes)| *bytes > 0);
            let taken = match next_header {
                Some((at, bytes)) if *at == self.position => {
                    let skipped = (rest.len() as u64).min(*bytes);
                    *bytes -= skipped;
                    skipped as usize
                }
                _ => {
                    let count =
                        next_header.map_or(u64::MAX, |(at, _)| *at - self.position).min((rest.len() / frame) as u64);
                    self.dataset.datatype.decode(&rest[..count as usize * frame], &mut self.samples);
                    self.position += count;
                    count as usize * frame
                }
            };
            if taken == 0 {
                break;
            }
            rest = &rest[taken..];
        }
        self.buffered.drain(..usable - rest.len());
        check_values(&self.dataset, first, &self.samples)?;
        self.samples = self.samples.iter().step_by(self.dataset.channels).copied().collect();
        Ok(&self.samples)
    }
}
