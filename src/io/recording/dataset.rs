//! What a recording holds, worked out from its name, its metadata and the user's keys.

use std::path::{Path, PathBuf};

use super::encoding::{Datatype, SampleFormat};
use super::metadata::{Capture, Metadata};
use super::{extension, shown, sigmf_pair};
use crate::error::{Error, Result, require};
use crate::phy::mapper::MAX_ANTENNAS;
use crate::settings::Settings;
use crate::text::printable;

crate::settings! {
    /// Reads a SigMF recording or a raw file, with an output for each of its channels.
    ///
    /// Integers are scaled so that full scale is 1. Its first sample is the flowgraph's start.
    pub struct FileSourceSettings {
        /// Either file of a SigMF pair, a raw file, or `-` for standard input.
        path: Option<PathBuf> = None, required();
        /// How a raw file stores its samples.
        format: Option<SampleFormat> = None, unset("that of the metadata or of the path's extension");
        /// Samples a second in a raw file.
        sample_rate: Option<f64> = None, range(1, 1_000_000_000_000), unset("that of the metadata"), aka(&["SamplingRate", "samp_rate"]);
        /// Samples to pass over at the start.
        skip: u64 = 0;
        /// Start again after the skipped samples whenever the file ends.
        repeat: bool = false;
    }
}

/// A recording's layout.
#[derive(Clone, Debug)]
pub(crate) struct Dataset {
    /// The file with the samples.
    pub(crate) path: PathBuf,
    pub(crate) datatype: Datatype,
    pub(crate) channels: usize,
    pub(crate) sample_rate: Option<f64>,
    /// Each capture's first sample and the header bytes before it, in rising order.
    pub(super) headers: Vec<(u64, u64)>,
    pub(super) trailing_bytes: u64,
}

impl Dataset {
    /// Reads the metadata if there is any. The samples are not touched.
    pub(crate) fn describe(settings: &FileSourceSettings) -> Result<Self> {
        settings.validate()?;
        let path = settings.path.clone().unwrap_or_default();
        require!(
            extension(&path) != "sigmf",
            "path",
            "is {}, a SigMF archive; unpack it with `tar -xf` first",
            shown(&path)
        );
        match sigmf_pair(&path) {
            Some([metadata, data]) => {
                Self::of_metadata(Metadata::read(&metadata)?, &metadata, data)?.checked_against(settings)
            }
            None => Self::of_raw_file(path, settings),
        }
    }

    pub(super) fn of_raw_file(path: PathBuf, settings: &FileSourceSettings) -> Result<Self> {
        let format = SampleFormat::of_raw_file(&path, settings.format)?;
        let datatype = format.and_then(Datatype::of_format).ok_or_else(|| {
            Error::setting("format", format!("is needed, since the name of {} does not tell it", shown(&path)))
                .allowing("cf32, cf64, ci32, ci16, ci16_be, sc16q11, ci8 or cu8")
        })?;
        Ok(Self {
            path,
            datatype,
            channels: 1,
            sample_rate: settings.sample_rate,
            headers: Vec::new(),
            trailing_bytes: 0,
        })
    }

    fn checked_against(mut self, settings: &FileSourceSettings) -> Result<Self> {
        if let Some(format) = settings.format {
            require!(
                Datatype::of_format(format) == Some(self.datatype),
                "format",
                "is \"{format}\", but the metadata says otherwise"
            );
        }
        if let Some((given, stored)) = settings.sample_rate.zip(self.sample_rate) {
            require!((given / stored - 1.0).abs() < 1e-9, "sample_rate", "is {given}, but the metadata says {stored}");
        }
        self.sample_rate = self.sample_rate.or(settings.sample_rate);
        Ok(self)
    }

    pub(super) fn of_metadata(Metadata { global, captures }: Metadata, path: &Path, data: PathBuf) -> Result<Self> {
        let describe = || {
            refuse_if(global.metadata_only == Some(true), "`core:metadata_only` says that it has no samples")?;
            let name = global.datatype.as_deref().ok_or_else(|| Error::failed("`core:datatype` is missing"))?;
            let datatype = Datatype::parse(name).ok_or_else(|| {
                Error::failed(format!("`core:datatype` is \"{}\", which is no complex type of SigMF", printable(name)))
                    .allowing("cf32, cf64, ci32, ci16, cu32 or cu16 with _le or _be; ci8 or cu8")
            })?;
            let channels = whole("core:num_channels", global.channels.or(Some(1.0)))?;
            refuse_if(
                !(1..=MAX_ANTENNAS as u64).contains(&channels),
                &format!("`core:num_channels` is {channels}, but the limit is 1 to {MAX_ANTENNAS}"),
            )?;
            refuse_if(
                global.sample_rate.is_some_and(|rate| !(1.0..=1e12).contains(&rate)),
                "`core:sample_rate` is not between 1 and 1e12",
            )?;
            let data = match &global.dataset {
                Some(name) if Path::new(name).file_name() == Some(name.as_ref()) => path.with_file_name(name),
                Some(name) => {
                    return Err(Error::failed(format!(
                        "`core:dataset` is \"{}\", which is no file beside it",
                        printable(name)
                    )));
                }
                None => data,
            };
            Ok(Self {
                path: data,
                datatype,
                channels: channels as usize,
                sample_rate: global.sample_rate,
                headers: headers(&captures, whole("core:offset", global.offset)?)?,
                trailing_bytes: whole("core:trailing_bytes", global.trailing_bytes)?,
            })
        };
        describe().map_err(|error| error.prefixed(format!("in {}, ", shown(path))))
    }

    /// Bytes in one sample of all channels.
    pub(super) fn frame_bytes(&self) -> usize {
        self.channels * self.datatype.sample_bytes()
    }
}

/// A path, and the other files of its recording if it is part of a SigMF pair.
#[cfg(feature = "cli")]
pub(crate) fn files_of(path: &Path) -> Vec<PathBuf> {
    let mut files = vec![path.to_owned()];
    for [metadata, data] in [sigmf_pair(path), sigmf_pair(&super::identity::resolved(path))].into_iter().flatten() {
        let is_new = !files[1..].iter().any(|known| super::identity::overwrites(known, &metadata));
        let dataset = (is_new && metadata.is_file()).then(|| Metadata::read(&metadata).ok()?.global.dataset);
        files.extend(dataset.flatten().map(|name| metadata.with_file_name(name)));
        files.extend([metadata, data]);
    }
    files
}

fn refuse_if(is_wrong: bool, fault: &str) -> Result<()> {
    if is_wrong { Err(Error::failed(fault)) } else { Ok(()) }
}

/// A count, 0 if it is left out.
fn whole(key: &str, number: Option<f64>) -> Result<u64> {
    let number = number.unwrap_or(0.0);
    refuse_if(
        number.fract() != 0.0 || !(0.0..=1e15).contains(&number),
        &format!("`{key}` is {number}, which is no count"),
    )?;
    Ok(number as u64)
}

/// The headers of captures that make one unbroken signal.
fn headers(captures: &[Capture], offset: u64) -> Result<Vec<(u64, u64)>> {
    let start = |capture: &Capture| whole("core:sample_start", capture.sample_start);
    let lost = |capture: &Capture| capture.global_index.map(|index| index - capture.sample_start.unwrap_or(0.0));
    let differ = |value: fn(&Capture) -> Option<f64>| {
        let mut values = captures.iter().filter_map(value);
        values.next().is_some_and(|first| values.any(|other| other != first))
    };
    refuse_if(
        differ(|capture| capture.frequency),
        "the captures have different `core:frequency`, so they are not one signal",
    )?;
    refuse_if(differ(lost), "`core:global_index` shows samples missing between the captures")?;
    // Tools differ on whether a capture's start counts from `core:offset`.
    let base = captures.first().map_or(Ok(0), start)?.min(offset);
    let header = |capture: &Capture| {
        Ok((start(capture)?.saturating_sub(base), whole("core:header_bytes", capture.header_bytes)?))
    };
    let mut headers = captures.iter().map(header).collect::<Result<Vec<_>>>()?;
    refuse_if(
        !headers.is_sorted_by_key(|header| header.0),
        "the captures are not in the order of `core:sample_start`",
    )?;
    headers.retain(|&(_, bytes)| bytes > 0);
    Ok(headers)
}
