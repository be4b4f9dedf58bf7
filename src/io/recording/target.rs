//! Which files a sink's `path` stands for.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::encoding::SampleFormat;
use super::{extension, shown, sigmf_pair};
use crate::error::{Result, require};
use crate::settings::Settings;

crate::settings! {
    /// Writes samples to a SigMF recording or a raw file, and measures their levels.
    ///
    /// Several inputs become interleaved channels. A regular file is replaced only when the run has
    /// ended well. Anything else, such as a FIFO, is written in place.
    pub struct FileSinkSettings {
        /// `x.sigmf-meta` or `x.sigmf-data` writes that SigMF pair, any other name a raw file, and `-`
        /// standard output. With `{antenna}` in it, each input gets its own file, counted from 0.
        path: Option<PathBuf> = None, required();
        /// How samples are stored. Integers are rounded, and saturate at full scale.
        format: Option<SampleFormat> = None, unset("that of the path's extension, else cf32");
        /// The carrier frequency in Hz, for the metadata.
        frequency: Option<f64> = None, range(0, 1_000_000_000_000), unset("not recorded"), aka(&["center_freq"]);
    }
}

/// One recording that a sink writes.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub(crate) data: PathBuf,
    /// For SigMF.
    pub(crate) metadata: Option<PathBuf>,
    pub(crate) format: SampleFormat,
    /// The sink's inputs that it interleaves.
    pub(crate) channels: Range<usize>,
}

impl Target {
    /// The recordings of a sink with this many inputs.
    pub(crate) fn all(settings: &FileSinkSettings, inputs: usize) -> Result<Vec<Self>> {
        const PLACEHOLDER: &str = "{antenna}";
        settings.validate()?;
        let path = settings.path.clone().unwrap_or_default();
        let Some(template) = path.to_str().filter(|path| path.contains(PLACEHOLDER)) else {
            return Ok(vec![Self::new(&path, settings.format, 0..inputs)?]);
        };
        let one = |index: usize| {
            Self::new(template.replace(PLACEHOLDER, &index.to_string()).as_ref(), settings.format, index..index + 1)
        };
        (0..inputs).map(one).collect()
    }

    fn new(path: &Path, format: Option<SampleFormat>, channels: Range<usize>) -> Result<Self> {
        require!(extension(path) != "sigmf", "path", "is {}, a SigMF archive, which lteflow does not write", shown(path); "a name that ends in .sigmf-meta");
        let format = SampleFormat::of_raw_file(path, format)?.unwrap_or(SampleFormat::Cf32);
        require!(format != SampleFormat::Sc16Q11 || sigmf_pair(path).is_none(), "format", "is \"sc16q11\", for which SigMF has no type"; "a name that ends in .sc16q11");
        let (metadata, data) =
            sigmf_pair(path).map_or((None, path.to_owned()), |[metadata, data]| (Some(metadata), data));
        Ok(Self { data, metadata, format, channels })
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.metadata.iter().chain([&self.data])
    }
}
