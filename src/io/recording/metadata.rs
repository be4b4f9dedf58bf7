//! Writing SigMF 1.2 metadata.

use std::io::{self, BufWriter, Write};

use serde_json::{Value, json};

use super::annotations::Annotations;
use super::encoding::SampleFormat;
use super::gaps::with_gaps;
use super::preambles::with_preambles;
use crate::phy::waveform::Waveform;

/// The version of the `lteflow` extension, which docs/lteflow.sigmf-ext.md describes.
const EXTENSION_VERSION: &str = "1.1.0";

/// What the metadata of a new recording says.
pub(crate) struct Description<'a> {
    pub(crate) format: SampleFormat,
    /// The waveform of each channel.
    pub(crate) waveforms: &'a [Waveform],
    pub(crate) samples: u64,
    pub(crate) frequency: Option<f64>,
    pub(crate) flowgraph: Option<&'a str>,
}

/// The annotations of all that is sent in the first `samples` of some streams, by their start.
pub(crate) fn bursts(waveforms: &[Waveform], samples: u64, frequency: f64) -> impl Iterator<Item = Value> {
    with_preambles(Annotations::new(waveforms, samples, frequency), waveforms, samples, frequency)
}

impl Description<'_> {
    pub(crate) fn write(&self, out: impl Write) -> io::Result<()> {
        let uses_extension =
            self.flowgraph.is_some() || self.waveforms.iter().any(|waveform| !waveform.carriers.is_empty());
        let mut global = json!({
            "core:datatype": self.format.datatype(),
            "core:sample_rate": self.waveforms.iter().find_map(Waveform::sample_rate),
            "core:num_channels": self.waveforms.len(),
            "core:version": "1.2.0",
            "core:recorder": concat!("lteflow ", env!("CARGO_PKG_VERSION")),
            "core:extensions": uses_extension.then(|| json!([{ "name": "lteflow", "version": EXTENSION_VERSION, "optional": true }])),
            "lteflow:flowgraph": self.flowgraph,
        });
        let mut capture = json!({ "core:sample_start": 0, "core:frequency": self.frequency });
        for fields in [&mut global, &mut capture].into_iter().filter_map(Value::as_object_mut) {
            fields.retain(|_, value| !value.is_null());
        }
        // Streamed, because the annotations of a long run must not be held in memory.
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let global = format!("{global:#}").replace('\n', "\n  ");
        write!(out, "{{\n  \"global\": {global},\n  \"captures\": [{capture}],\n  \"annotations\": [")?;
        let bursts = bursts(self.waveforms, self.samples, self.frequency.unwrap_or(0.0));
        for (index, annotation) in with_gaps(bursts, self.waveforms, self.samples).enumerate() {
            write!(out, "{}\n    {annotation}", if index == 0 { "" } else { "," })?;
        }
        writeln!(out, "\n  ]\n}}")?;
        out.flush()
    }
}
