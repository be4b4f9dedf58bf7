//! What is known about a stream of samples.

use super::format::GridFormat;
use crate::text::rate;
use crate::{Error, Result};

/// The spacing of subcarriers in Hz.
pub(crate) const SUBCARRIER_SPACING: f64 = 15e3;

/// The description of a stream of samples: its rate, and the cells in it.
///
/// A modulator gives one. A sink takes one for each input, for its metadata and its advice on levels.
#[derive(Clone, Debug, Default)]
pub struct Waveform {
    pub(crate) sample_rate: Option<f64>,
    pub(crate) carriers: Vec<Carrier>,
}

/// One modulator's part in a [`Waveform`].
#[derive(Clone, Debug)]
pub(crate) struct Carrier {
    pub(crate) format: GridFormat,
    /// The factor on the standard's sum.
    pub(crate) scale: f64,
}

impl Carrier {
    /// The `level_dbfs` that gives its scale.
    pub(crate) fn level_dbfs(&self) -> f64 {
        20.0 * (self.scale * (self.format.cell().subcarriers() as f64).sqrt()).log10()
    }
}

impl Waveform {
    /// A stream of which only the rate is known, in samples a second.
    pub fn at_rate(sample_rate: f64) -> Self {
        Self { sample_rate: Some(sample_rate), carriers: Vec::new() }
    }

    /// Samples a second, if that is known.
    pub fn sample_rate(&self) -> Option<f64> {
        self.sample_rate
    }

    /// The one rate of streams that go together, if any of them knows it.
    pub(crate) fn common_rate<'a>(waveforms: impl IntoIterator<Item = &'a Self>) -> Result<Option<f64>> {
        let mut rates = waveforms.into_iter().filter_map(Self::sample_rate);
        let Some(first) = rates.next() else { return Ok(None) };
        match rates.find(|other| (other / first - 1.0).abs() > 1e-9) {
            Some(other) => {
                Err(Error::setting("inputs", format!("have unequal sample rates, {} and {}", rate(first), rate(other)))
                    .with_help("give the modulators one `fft_size`, or put a `resampler` between"))
            }
            None => Ok(Some(first)),
        }
    }
}
