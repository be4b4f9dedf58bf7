//! Recordings in the file system.

use super::{FoundCell, Scanner};
use crate::blocks::FileSourceSettings;
use crate::error::require;
use crate::recording::dataset::Dataset;
use crate::recording::reader::Reader;
use crate::recording::shown;
use crate::text::count;
use crate::{Error, Result};

/// A recording whose sample rate is known.
pub(super) struct Opened {
    pub(super) reader: Reader,
    pub(super) channels: usize,
    pub(super) rate: f64,
}

pub(super) fn open(settings: &FileSourceSettings) -> Result<Opened> {
    require!(!settings.repeat, "repeat", "is for flowgraphs only");
    let dataset = Dataset::describe(settings)?;
    let mut reader = Reader::open(&dataset, Default::default())?;
    let rate = dataset.sample_rate.ok_or_else(|| {
        Error::setting(
            "sample_rate",
            format!("is needed, since nothing tells the sample rate of {}", shown(&dataset.path)),
        )
    })?;
    reader.seek(settings.skip)?;
    Ok(Opened { reader, channels: dataset.channels, rate })
}

/// The cells in one channel of a recording, strongest first. It reads only as much as [`Scanner`] needs.
///
/// Samples are counted from the end of `skip`.
pub fn scan_file(recording: &FileSourceSettings, channel: usize) -> Result<Vec<FoundCell>> {
    let Opened { mut reader, channels, rate } = open(recording)?;
    require!(
        channel < channels,
        "channel",
        "is {channel}, but the recording has {}, counted from 0",
        count(channels, "channel")
    );
    let (mut scanner, mut samples) = (Scanner::new(rate)?, Vec::new());
    while let Some(next) = scanner.skip_ahead()
        && reader.advance(recording.skip + next)?
        && reader.read(u64::MAX, &mut samples)? > 0
    {
        scanner.push(&samples.iter().skip(channel).step_by(channels).copied().collect::<Vec<_>>());
    }
    Ok(scanner.finish())
}
