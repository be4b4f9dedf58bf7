//! Reading a recording that is not in a file system.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use num_complex::Complex32;

use super::container::sigmf::Metadata;
use super::container::{magic_len, parse, sniff};
use super::dataset::{AtBreak, Dataset, FileSourceSettings};
use super::encoding::SampleFormat;
use super::name::Container;
use super::origin::{Files, Origin};
use super::reader::{Reader, check_bare, check_values};
use super::store::Store;
use super::{read_error, shown};
use crate::error::{Error, Result};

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
/// assert!(decoder.finish()?.is_empty());
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct SampleDecoder {
    settings: FileSourceSettings,
    /// None until the header has come.
    dataset: Option<Dataset>,
    /// Whether the samples do not come in order, so that the file is held until it is whole.
    is_held: bool,
    /// The number of samples decoded so far, in each channel.
    position: u64,
    /// Buffered bytes: the header, an incomplete sample, or what may be `core:trailing_bytes`.
    buffered: Vec<u8>,
    samples: Vec<Complex32>,
}

impl SampleDecoder {
    /// A decoder for the data file that goes with this text of a `.sigmf-meta`.
    pub fn sigmf(metadata: &str) -> Result<Self> {
        let (name, data) = (Path::new(".sigmf-meta"), Path::new(".sigmf-data"));
        let origin = Origin::of_metadata(Ok(Metadata::parse(metadata.as_bytes(), name)?), name, data, None)?;
        let mut decoder = Self::new(data, None);
        decoder.start(origin).map(|()| decoder)
    }

    /// A decoder for a single file, raw or in any container that a `file_source` reads. Its name tells which.
    ///
    /// `format` is as for a `file_source`. A MAT-file, an archive, and a NumPy array that keeps its channels
    /// apart are held in memory, and give their samples only to [`finish`](Self::finish).
    pub fn raw(name: &str, format: Option<SampleFormat>) -> Result<Self> {
        let mut decoder = Self::new(name.as_ref(), format);
        decoder.read_header().map(|()| decoder)
    }

    fn new(path: &Path, format: Option<SampleFormat>) -> Self {
        let settings = FileSourceSettings { path: Some(path.to_owned()), format, ..Default::default() };
        Self { settings, dataset: None, is_held: false, position: 0, buffered: Vec::new(), samples: Vec::new() }
    }

    /// Samples a second, if the metadata, the name or the bytes so far give that.
    pub fn sample_rate(&self) -> Option<f64> {
        self.dataset.as_ref()?.sample_rate
    }

    /// What was odd about the recording, though it could be read.
    pub fn warnings(&self) -> &[String] {
        self.dataset.as_ref().map_or(&[], |dataset| &dataset.warnings)
    }

    /// Decodes the next bytes, and gives the first channel's new samples. Full scale is 1.
    pub fn decode(&mut self, bytes: &[u8]) -> Result<&[Complex32]> {
        self.buffered.extend_from_slice(bytes);
        self.samples.clear();
        if self.dataset.is_none() && !self.is_held {
            self.read_header()?;
        }
        let Some(dataset) = &mut self.dataset else { return Ok(&[]) };
        if self.position == 0 {
            check_bare(dataset, &self.buffered)?;
        }
        let (frame, first, channels) = (dataset.frame_bytes(), self.position, dataset.channels);
        let placement = &mut dataset.placement;
        let usable = (self.buffered.len() as u64).saturating_sub(placement.trailing_bytes) as usize;
        let mut rest = &self.buffered[..placement.bytes.map_or(usable, |left| left.min(usable as u64) as usize)];
        let offered = rest.len();
        loop {
            let next_header = placement.headers.iter_mut().find(|(_, bytes)| *bytes > 0);
            let taken = match next_header {
                Some((at, bytes)) if *at == self.position => {
                    let skipped = (rest.len() as u64).min(*bytes);
                    *bytes -= skipped;
                    skipped as usize
                }
                _ => {
                    let count =
                        next_header.map_or(u64::MAX, |(at, _)| *at - self.position).min((rest.len() / frame) as u64);
                    let known = self.samples.len();
                    self.samples.resize(known + count as usize * channels, Complex32::ZERO);
                    dataset.datatype.decode(rest, bytemuck::cast_slice_mut(&mut self.samples[known..]));
                    self.position += count;
                    count as usize * frame
                }
            };
            if taken == 0 {
                break;
            }
            rest = &rest[taken..];
        }
        let taken = offered - rest.len();
        placement.bytes = placement.bytes.map(|left| left - taken as u64);
        // What follows a container's samples is of no use.
        self.buffered.drain(..if placement.bytes == Some(0) { self.buffered.len() } else { taken });
        if let Some((_, Some(error))) = dataset.end.as_ref().filter(|(end, _)| self.position > *end) {
            return Err(error.clone());
        }
        check_values(dataset, first, &self.samples)?;
        self.samples = self.samples.iter().step_by(channels).copied().collect();
        Ok(&self.samples)
    }

    /// Ends the file, and gives the samples that could not be given before. It refuses a file that was cut short.
    pub fn finish(&mut self) -> Result<&[Complex32]> {
        self.samples.clear();
        if let Some(Dataset { placement, .. }) = &self.dataset {
            let is_whole = self.buffered.len() as u64 == placement.trailing_bytes && placement.bytes.unwrap_or(0) == 0;
            return if is_whole {
                Ok(&[])
            } else {
                Err(Error::failed(format!("{} is cut short", shown(&self.path()))))
            };
        }
        let files = Files::Given(Arc::new(std::mem::take(&mut self.buffered)), None);
        let dataset = Dataset::describe_in(files, &self.settings, AtBreak::Fail)?;
        let (mut reader, mut piece) = (Reader::open(&dataset, Default::default())?, Vec::new());
        while reader.read(u64::MAX, &mut piece)? > 0 {
            self.samples.extend(piece.iter().step_by(dataset.channels));
        }
        self.dataset = Some(Dataset { files: Files::OnDisk, placement: Default::default(), ..dataset });
        Ok(&self.samples)
    }

    fn path(&self) -> PathBuf {
        self.settings.path.clone().unwrap_or_default()
    }

    /// Starts decoding if the buffered bytes hold the header.
    fn read_header(&mut self) -> Result<()> {
        let path = self.path();
        if self.buffered.len() < magic_len(Container::of_name(&path)) {
            return Ok(());
        }
        let container = match sniff(&self.buffered) {
            None => return self.start(Origin::without_magic(&path, &self.buffered, self.settings.format)?),
            Some(container) => container,
        };
        self.is_held = matches!(container, Container::Mat | Container::Archive);
        if self.is_held {
            return Ok(());
        }
        match parse(container, &(Arc::new(self.buffered.clone()) as Arc<dyn Store>), false) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {}
            Err(error) => return Err(read_error(&path, &error)),
            Ok(layout) if !layout.placement.planes.is_empty() => self.is_held = true,
            Ok(layout) => {
                let start = layout.placement.start as usize;
                self.start(Origin::of_layout(&path, container, layout))?;
                self.buffered.drain(..start);
            }
        }
        Ok(())
    }

    fn start(&mut self, origin: Origin) -> Result<()> {
        self.dataset = Some(Dataset::new(Files::OnDisk, origin, &self.settings, AtBreak::Fail)?);
        Ok(())
    }
}
