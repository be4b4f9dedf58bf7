//! Which files a sink's `path` stands for.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::encoding::{Datatype, SampleFormat};
use super::identity::is_stream;
use super::name::{Container, named_format, named_rate, names_plain_numbers};
use super::{shown, sigmf_pair};
use crate::error::{Error, Result, require};
use crate::settings::Settings;
use crate::text::{either, rate};

crate::settings! {
    /// Writes samples to a recording, and measures their levels.
    ///
    /// Several inputs become interleaved channels. A regular file is replaced only when the run has
    /// ended well. Anything else, such as a FIFO, is written in place.
    pub struct FileSinkSettings {
        /// `x.sigmf-meta` or `x.sigmf-data` writes that SigMF pair; `.wav`, `.npy`, `.mat`, `.wv` and `.hex` that kind of
        /// file; a name that no other program claims a raw file; and `-` standard output. With `{antenna}` in it, each
        /// input gets its own file, counted from 0.
        path: Option<PathBuf> = None, required();
        /// How samples are stored. Integers are rounded, and saturate at full scale.
        format: Option<SampleFormat> = None, unset("that of the path's extension, ci16 in .wav and .wv, else cf32");
        /// The carrier frequency in Hz, for the metadata.
        frequency: Option<f64> = None, range(0, 1_000_000_000_000), unset("that of the recording that is read, if any"), aka(&["center_freq"]);
        /// The bits of each of I and Q in a `.hex` file.
        bits: Option<u32> = None, range(4, 32), unset("16");
    }
}

/// One recording that a sink writes.
#[derive(Clone, Debug)]
pub(crate) struct Target {
    pub(crate) data: PathBuf,
    /// For SigMF.
    pub(crate) metadata: Option<PathBuf>,
    pub(crate) container: Container,
    pub(crate) format: SampleFormat,
    /// For hexadecimal text, whose `format` is only the narrowest that holds them.
    pub(super) bits: Option<u32>,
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
            return Ok(vec![Self::new(&path, settings, 0..inputs)?]);
        };
        let one = |index: usize| {
            Self::new(template.replace(PLACEHOLDER, &index.to_string()).as_ref(), settings, index..index + 1)
        };
        (0..inputs).map(one).collect()
    }

    fn new(path: &Path, settings: &FileSinkSettings, channels: Range<usize>) -> Result<Self> {
        use SampleFormat::{Cf32, Cf64, Ci8, Ci16, Ci16Be, Ci32, Cu8, Sc16Q11};
        let (container, file) = (Container::of_name(path), shown(path));
        // The first is the default.
        let formats: &[SampleFormat] = match (container, named_format(path)) {
            (Container::Raw, Some(Ci16)) => &[Ci16, Ci16Be],
            (Container::Raw, Some(named)) => &[named],
            (Container::Raw, None) => &[Cf32, Cf64, Ci32, Ci16, Ci16Be, Sc16Q11, Ci8, Cu8],
            (Container::Sigmf | Container::Npy, _) => &[Cf32, Cf64, Ci32, Ci16, Ci16Be, Ci8, Cu8],
            (Container::Wav, _) => &[Ci16, Cf32, Cf64, Ci32, Ci8, Cu8],
            (Container::Mat, _) => &[Cf32, Cf64, Ci32, Ci16, Ci8],
            (Container::Wv, _) => &[Ci16],
            (Container::Hex, _) => match settings.bits {
                None => &[Ci16, Ci8, Ci32],
                Some(..=8) => &[Ci8],
                Some(..=16) => &[Ci16],
                Some(_) => &[Ci32],
            },
            (Container::Archive | Container::Sdriq | Container::Foreign(_), _) => {
                let kind =
                    if container == Container::Archive { "a SigMF archive".into() } else { container.to_string() };
                return Err(Error::setting("path", format!("is {file}, {kind}, which lteflow does not write"))
                    .allowing(
                        "a name that ends in .sigmf-meta, .wav, .npy, .mat, .wv or .hex, or a raw one such as .cf32",
                    ));
            }
        };
        let format = settings.format.unwrap_or(formats[0]);
        let kind = if container == Container::Raw { "its name says".into() } else { format!("{container} takes") };
        let allowed = either(formats);
        require!(formats.contains(&format), "format", "is \"{format}\", but for {file} {kind} {allowed}"; "{allowed}");
        require!(
            settings.format.is_some() || !names_plain_numbers(path),
            "path",
            "is {file}, which does not name cf32, so it needs a `format`"
        );
        require!(
            settings.bits.is_none() || container == Container::Hex,
            "bits",
            "is only for a name that ends in .hex"
        );
        require!(container != Container::Wv || channels.len() == 1, "path", "is {file}, but {container} holds one antenna"; "a name with {{antenna}} in it");
        let has_header = !matches!(container, Container::Raw | Container::Sigmf | Container::Hex);
        require!(!has_header || !is_stream(path), "path", "is {file}, a pipe or a device, but {container} has its length in its header"; "a regular file, or a raw name");
        let width = 8 * Datatype::of_format(format).width as u32;
        let bits = (container == Container::Hex).then(|| settings.bits.unwrap_or(width));
        let (metadata, data) =
            sigmf_pair(path).map_or((None, path.to_owned()), |[metadata, data]| (Some(metadata), data));
        Ok(Self { data, metadata, container, format, bits, channels })
    }

    /// A warning if the name tells another rate than the samples have, since a reader would believe it.
    pub(crate) fn misnamed(&self, sample_rate: Option<f64>) -> Option<String> {
        let (named, real) = named_rate(&self.data).zip(sample_rate)?;
        ((named / real - 1.0).abs() > 1e-9).then(|| {
            format!("the name of {} says {}, but its samples are at {}", shown(&self.data), rate(named), rate(real))
        })
    }

    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        self.metadata.iter().chain([&self.data])
    }
}
