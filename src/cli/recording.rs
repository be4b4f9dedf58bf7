//! The arguments that name a recording.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use crate::blocks::{FileSourceSettings, SampleFormat};
use crate::error::Error;
use crate::settings::Setting;

#[derive(Args)]
pub(super) struct Recording {
    /// Either file of a SigMF pair, a raw file, or - for standard input
    #[arg(value_name = "IQFILE", value_hint = ValueHint::FilePath)]
    pub(super) path: PathBuf,
    /// Samples a second, as in 1.92e6 [default: that of the metadata]
    #[arg(long, value_name = "HZ", value_parser = rate)]
    rate: Option<f64>,
    /// cf32, cf64, ci32, ci16, ci16_be, sc16q11, ci8 or cu8 [default: that of the metadata or of the extension]
    #[arg(long, value_name = "F", value_parser = format)]
    format: Option<SampleFormat>,
    /// Samples to pass over at the start
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u64).range(..1 << 53))]
    pub(super) skip: u64,
}

fn rate(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|rate| (1.0..=1e12).contains(rate)).ok_or("it must be samples a second, as in 1.92e6")
}

fn format(text: &str) -> Result<SampleFormat, &'static str> {
    SampleFormat::from_value(&text.into())
        .map_err(|_| "it must be cf32, cf64, ci32, ci16, ci16_be, sc16q11, ci8 or cu8")
}

impl Recording {
    pub(super) fn settings(&self) -> FileSourceSettings {
        let Self { path, rate, format, skip } = self;
        FileSourceSettings { path: Some(path.clone()), format: *format, sample_rate: *rate, skip: *skip, repeat: false }
    }
}

/// An error about a key of `file_source`, with the flag that stands for it.
pub(super) fn in_flags(error: Error) -> Error {
    let flags =
        [("sample_rate", "`--rate`"), ("format", "`--format`"), ("channel", "`--channel`"), ("path", "the recording")];
    match flags.iter().find(|(key, _)| error.path() == [*key]) {
        Some((key, flag)) => error.renaming(key, flag),
        None => error,
    }
}
