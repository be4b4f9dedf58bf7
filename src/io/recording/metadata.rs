//! Writing and reading SigMF 1.2 metadata.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Write};
use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};

use super::annotations::Annotations;
use super::encoding::SampleFormat;
use super::gaps::with_gaps;
use super::{as_utf8, shown};
use crate::error::{Error, Result};
use crate::phy::waveform::Waveform;
use crate::text::printable;

/// The version of the `lteflow` extension, which docs/recordings.md describes.
const EXTENSION_VERSION: &str = "1.0.0";

/// What the metadata of a new recording says.
pub(crate) struct Description<'a> {
    pub(crate) format: SampleFormat,
    /// The waveform of each channel.
    pub(crate) waveforms: &'a [Waveform],
    pub(crate) samples: u64,
    pub(crate) frequency: Option<f64>,
    pub(crate) flowgraph: Option<&'a str>,
}

impl Description<'_> {
    pub(crate) fn write(&self, out: impl Write) -> io::Result<()> {
        let mut global = json!({
            "core:datatype": self.format.datatype(),
            "core:sample_rate": self.waveforms.iter().find_map(Waveform::sample_rate),
            "core:num_channels": self.waveforms.len(),
            "core:version": "1.2.0",
            "core:recorder": concat!("lteflow ", env!("CARGO_PKG_VERSION")),
            "core:extensions": self.flowgraph.map(|_| json!([{ "name": "lteflow", "version": EXTENSION_VERSION, "optional": true }])),
            "lteflow:flowgraph": self.flowgraph,
        });
        let frequency = self.frequency.or(Waveform::tuned_frequency(self.waveforms));
        let mut capture = json!({ "core:sample_start": 0, "core:frequency": frequency });
        for fields in [&mut global, &mut capture].into_iter().filter_map(Value::as_object_mut) {
            fields.retain(|_, value| !value.is_null());
        }
        // Streamed, because the annotations of a long run must not be held in memory.
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let global = format!("{global:#}").replace('\n', "\n  ");
        write!(out, "{{\n  \"global\": {global},\n  \"captures\": [{capture}],\n  \"annotations\": [")?;
        let bursts = Annotations::new(self.waveforms, self.samples, frequency.unwrap_or(0.0));
        for (index, annotation) in with_gaps(bursts, self.waveforms, self.samples).enumerate() {
            write!(out, "{}\n    {annotation}", if index == 0 { "" } else { "," })?;
        }
        writeln!(out, "\n  ]\n}}")?;
        out.flush()
    }
}

/// The parts of a recording's metadata that reading needs. The rest is skipped.
#[derive(Debug, Deserialize)]
pub(crate) struct Metadata {
    pub(crate) global: Global,
    #[serde(default)]
    pub(super) captures: Vec<Capture>,
}

/// Counts are read as floats, since some tools write 1.0 for 1.
#[derive(Debug, Deserialize)]
pub(crate) struct Global {
    #[serde(rename = "core:datatype")]
    pub(super) datatype: Option<String>,
    #[serde(rename = "core:sample_rate")]
    pub(super) sample_rate: Option<f64>,
    #[serde(rename = "core:num_channels")]
    pub(super) channels: Option<f64>,
    #[serde(rename = "core:dataset")]
    pub(super) dataset: Option<String>,
    #[serde(rename = "core:offset")]
    pub(super) offset: Option<f64>,
    #[serde(rename = "core:trailing_bytes")]
    pub(super) trailing_bytes: Option<f64>,
    #[serde(rename = "core:metadata_only")]
    pub(super) metadata_only: Option<bool>,
    #[serde(rename = "lteflow:flowgraph")]
    pub(crate) flowgraph: Option<String>,
}

#[derive(Debug, Deserialize)]
pub(super) struct Capture {
    #[serde(rename = "core:sample_start")]
    pub(super) sample_start: Option<f64>,
    #[serde(rename = "core:global_index")]
    pub(super) global_index: Option<f64>,
    #[serde(rename = "core:header_bytes")]
    pub(super) header_bytes: Option<f64>,
    #[serde(rename = "core:frequency")]
    pub(super) frequency: Option<f64>,
}

impl Metadata {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::parse(File::open(path).map_err(|error| unreadable(path, &error))?, path)
    }

    /// Parses metadata. `path` only names it in errors.
    pub(super) fn parse(text: impl io::Read, path: &Path) -> Result<Self> {
        serde_json::from_reader(BufReader::new(as_utf8(text))).map_err(|error| match error.is_io() {
            true => unreadable(path, &error),
            false => {
                Error::failed(format!("{} is no valid SigMF metadata: {}", shown(path), printable(&error.to_string())))
            }
        })
    }
}

fn unreadable(path: &Path, error: &dyn std::error::Error) -> Error {
    Error::failed(format!("cannot read {}: {error}", shown(path)))
}
