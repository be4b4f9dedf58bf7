//! The arguments that name a recording, or a radio to take one from.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use crate::blocks::{FileSourceSettings, SampleFormat};
use crate::error::Error;
use crate::io::recording::shown;
use crate::settings::Setting;

const RADIO: &str = "From a radio";

#[derive(Args, Clone)]
pub(super) struct Recording {
    /// A SigMF, .wav, .npy, .mat, .wv, .sdriq or raw file, or - for standard input
    #[arg(value_name = "IQFILE", value_hint = ValueHint::FilePath, required_unless_present = "device")]
    path: Option<PathBuf>,
    /// Samples a second, as in 1.92e6 [default: that of the metadata; 1.92e6 for a radio]
    #[arg(long, value_name = "HZ", value_parser = rate)]
    rate: Option<f64>,
    /// cf32, cf64, ci32, ci16, ci16_be, sc16q11, ci8 or cu8 [default: that of the metadata or of the extension]
    #[arg(long, value_name = "F", value_parser = format)]
    format: Option<SampleFormat>,
    /// Samples to pass over at the start
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = clap::value_parser!(u64).range(..1 << 53))]
    pub(super) skip: u64,
    /// Take no more samples than this [default: 200 ms of a radio]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    pub(super) samples: Option<u64>,
    /// Receive from this radio in place of IQFILE, as in driver=rtlsdr; `lteflow devices` lists them
    #[arg(long, value_name = "ARGS", requires = "frequency", conflicts_with_all = ["path", "format", "skip"], help_heading = RADIO)]
    device: Option<String>,
    /// The centre frequency, as in 806e6
    #[arg(long, value_name = "HZ", help_heading = RADIO)]
    pub(super) frequency: Option<f64>,
    /// The radio's gain [default: the middle of its range]
    #[arg(long, value_name = "DB", conflicts_with = "path", allow_negative_numbers = true, help_heading = RADIO)]
    gain: Option<f64>,
    /// The radio's connector [default: the driver's choice]
    #[arg(long, value_name = "NAME", conflicts_with = "path", help_heading = RADIO)]
    antenna: Option<String>,
}

fn rate(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|rate| (1.0..=1e12).contains(rate)).ok_or("it must be samples a second, as in 1.92e6")
}

fn format(text: &str) -> Result<SampleFormat, &'static str> {
    SampleFormat::from_value(&text.into())
        .map_err(|_| "it must be cf32, cf64, ci32, ci16, ci16_be, sc16q11, ci8 or cu8")
}

/// Samples that can be read: a file's, or those that a radio has just given.
pub(super) struct Input {
    pub(super) settings: FileSourceSettings,
    /// Where the channel that was asked for is in them.
    pub(super) channel: usize,
    /// For messages, as in "found no cell in ...", and for the title of a picture.
    pub(super) name: String,
    pub(super) title: String,
    #[cfg(feature = "soapy")]
    _capture: Option<super::capture::Capture>,
}

impl Recording {
    /// The file that it reads, unless that is a radio.
    pub(super) fn path(&self) -> Option<PathBuf> {
        self.path.clone()
    }

    /// The same arguments, for a call in which `first` stands where a flowgraph otherwise does.
    pub(super) fn without_flowgraph(&self, first: Option<PathBuf>) -> Result<Self, Error> {
        let fault = match (&first, &self.device) {
            _ if self.path.is_some() => "`--model` stands in for the flowgraph, so name only the recording",
            (None, None) => "`--model` needs a recording, or `--device`",
            (Some(_), Some(_)) => "`--device` stands in for the recording, so name no file",
            (Some(_), None) if self.gain.is_some() || self.antenna.is_some() => {
                "`--gain` and `--antenna` are for `--device`"
            }
            _ => return Ok(Self { path: first, ..self.clone() }),
        };
        Err(Error::invalid(fault))
    }

    /// Names the file, or receives from this channel of the radio.
    pub(super) fn open(&self, channel: usize) -> Result<Input, Error> {
        if self.path.is_some() && self.samples.is_some() {
            return Err(Error::invalid("`--samples` needs `--device`; of a file, this command reads what it needs"));
        }
        self.open_part(channel)
    }

    /// The same for a command that itself reads no more than `--samples` of a file.
    pub(super) fn open_part(&self, channel: usize) -> Result<Input, Error> {
        if self.path.is_some() && self.frequency.is_some() {
            return Err(Error::invalid("`--frequency` is for `--device`, and cannot be used with a file"));
        }
        self.open_tuned(channel)
    }

    /// The same for a command that also has a use for a file's `--frequency`.
    pub(super) fn open_tuned(&self, channel: usize) -> Result<Input, Error> {
        let Some(path) = &self.path else { return self.receive(channel).map_err(in_flags) };
        let settings = FileSourceSettings {
            format: self.format,
            sample_rate: self.rate,
            skip: self.skip,
            ..FileSourceSettings::default().path(path)
        };
        Ok(Input {
            settings,
            channel,
            name: shown(path).to_string(),
            title: path.file_name().unwrap_or_default().to_string_lossy().into(),
            #[cfg(feature = "soapy")]
            _capture: None,
        })
    }

    #[cfg(feature = "soapy")]
    fn receive(&self, channel: usize) -> Result<Input, Error> {
        use crate::text::{frequency, printable};
        /// A 1.4 MHz cell's, which holds the PSS, SSS and PBCH of any.
        const RATE: f64 = 1.92e6;
        const SECONDS: f64 = 0.2;

        let (device, centre) = (self.device.as_deref().unwrap_or_default(), self.frequency.unwrap_or_default());
        let rate = self.rate.unwrap_or(RATE);
        let mut radio = crate::blocks::SdrSourceSettings::default().device(device).frequency(centre).sample_rate(rate);
        (radio.channels, radio.antenna) = (Some(vec![channel]), self.antenna.clone());
        let radio = self.gain.into_iter().fold(radio, |radio, gain| radio.gain(gain));
        let capture = super::capture::Capture::take(&radio, self.samples.unwrap_or((SECONDS * rate).ceil() as u64))?;
        let title = format!("{} at {}", printable(device), frequency(centre));
        Ok(Input {
            settings: FileSourceSettings::default().path(&capture.path).format(SampleFormat::Cf32).sample_rate(rate),
            channel: 0,
            name: format!("the samples of {title}"),
            title,
            _capture: Some(capture),
        })
    }

    #[cfg(not(feature = "soapy"))]
    fn receive(&self, _: usize) -> Result<Input, Error> {
        Err(crate::io::missing_feature("`--device`", "soapy"))
    }
}

/// An error about a key of `file_source` or `sdr_source`, with the flag that stands for it.
pub(super) fn in_flags(error: Error) -> Error {
    let flags = [
        ("sample_rate", "`--rate`"),
        ("format", "`--format`"),
        ("channel", "`--channel`"),
        ("path", "the recording"),
        ("device", "`--device`"),
        ("frequency", "`--frequency`"),
        ("gain", "`--gain`"),
        ("antenna", "`--antenna`"),
        ("channels", "`--channel`"),
    ];
    match flags.iter().find(|(key, _)| error.path() == [*key]) {
        Some((key, flag)) => error.renaming(key, flag),
        None => error,
    }
}
