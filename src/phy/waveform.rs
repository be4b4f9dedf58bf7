//! What is known about a stream of samples.

use std::sync::Arc;

use super::cell::Cell;
use super::format::GridFormat;
pub(crate) use super::numerology::SUBCARRIER_SPACING;
use super::numerology::occupied_edge;
use super::reception::GapLog;
use super::uplink::prach::Prach;
use crate::dsp::math::amplitude;
use crate::error::{Error, Result};
use crate::text::rate;

/// The part of its channel that a cell occupies. An unknown signal is taken to occupy as much of its sample rate.
#[cfg(any(feature = "soapy", feature = "cli"))]
pub(crate) const OCCUPANCY: f64 = 0.9;

/// The description of a stream of samples: its rate, and the cells in it.
///
/// A modulator gives one. A sink takes one for each input, for its metadata and its advice on levels.
#[derive(Clone, Debug, Default)]
pub struct Waveform {
    pub(crate) sample_rate: Option<f64>,
    /// The carrier frequency in Hz at which it was recorded.
    pub(crate) frequency: Option<f64>,
    pub(crate) carriers: Vec<Carrier>,
    /// The gaps of each radio that it was received by.
    pub(crate) gap_logs: Vec<Arc<GapLog>>,
}

/// One modulator's part in a [`Waveform`].
#[derive(Clone, Debug)]
pub(crate) struct Carrier {
    pub(crate) format: GridFormat,
    /// The factor on the standard's sum.
    pub(crate) scale: f64,
    /// The delay and the carrier offset that channels have added.
    pub(crate) delay_ns: f64,
    pub(crate) offset_hz: f64,
    /// The factor by which channels' clocks have stretched its time.
    pub(crate) stretch: f64,
    /// The preambles, if it is a PRACH. Its grid is then empty.
    pub(crate) prach: Option<Arc<Prach>>,
}

impl Carrier {
    pub(crate) fn new(format: &GridFormat, scale: f64) -> Self {
        Self { format: format.clone(), scale, delay_ns: 0.0, offset_hz: 0.0, stretch: 1.0, prach: None }
    }

    /// The power of a grid full of unit elements.
    pub(crate) fn power(&self) -> f64 {
        self.scale.powi(2) * self.format.subcarriers() as f64
    }

    /// Whether the two come from one modulator, and overlap in frequency.
    fn is_echo_of(&self, other: &Self) -> bool {
        let origin =
            |Self { format, scale, .. }: &Self| (format.mapper(), format.cell().id(), format.cell().n_prb(), *scale);
        let width = self.format.subcarriers() as f64 * SUBCARRIER_SPACING;
        origin(self) == origin(other) && (self.offset_hz - other.offset_hz).abs() < width
    }

    /// The `level_dbfs` that gives its scale.
    pub(crate) fn level_dbfs(&self) -> f64 {
        20.0 * (self.scale * (self.format.numerology().level_subcarriers as f64).sqrt()).log10()
    }
}

impl Waveform {
    /// A stream of which only the rate is known, in samples a second.
    pub fn at_rate(sample_rate: f64) -> Self {
        Self { sample_rate: Some(sample_rate), ..Self::default() }
    }

    /// Samples a second, if that is known.
    pub fn sample_rate(&self) -> Option<f64> {
        self.sample_rate
    }

    /// The sample rate, or an error if it is unknown.
    pub(crate) fn known_rate(&self) -> Result<f64> {
        let unknown = || Error::setting("inputs", "have no known sample rate");
        self.sample_rate.ok_or_else(|| unknown().with_help("give the `file_source` a `sample_rate`"))
    }

    /// The sample rate, or an error if it is below the `least` that a signal needs.
    pub(crate) fn rate_from(&self, least: f64, signal: &str) -> Result<f64> {
        const MOST: f64 = 1e9;
        let fault = match self.known_rate()? {
            own if own < least => format!("have {}, but to hold this {signal} takes {}", rate(own), rate(least)),
            own if own > MOST => format!("have {}, but a receiver's limit is {}", rate(own), rate(MOST)),
            own => return Ok(own),
        };
        Err(Error::setting("inputs", fault))
    }

    /// The RMS amplitude that a block counts from: that of its `reference_dbfs`, or else that of all the carriers.
    pub(crate) fn reference_level(&self, reference_dbfs: Option<f64>) -> Result<f64> {
        let own = Some(self.carriers.iter().map(Carrier::power).sum::<f64>().sqrt()).filter(|&level| level > 0.0);
        reference_dbfs.map(amplitude).or(own).ok_or_else(|| {
            Error::setting("reference_dbfs", "is required, since no modulator upstream tells the level")
                .with_help("`lteflow plot` prints a recording's RMS")
        })
    }

    /// The stream after a channel.
    pub(crate) fn moved(&self, delay_ns: f64, offset_hz: f64) -> Self {
        let mut moved = self.clone();
        for carrier in &mut moved.carriers {
            carrier.delay_ns += delay_ns;
            carrier.offset_hz += offset_hz;
        }
        moved
    }

    /// The stream as a clock that is `ppm` fast samples it.
    pub(crate) fn clocked(&self, ppm: f64) -> Self {
        let (mut clocked, stretch) = (self.clone(), 1.0 + ppm / 1e6);
        for carrier in &mut clocked.carriers {
            carrier.delay_ns *= stretch;
            carrier.offset_hz /= stretch;
            carrier.stretch *= stretch;
        }
        clocked
    }

    /// The same stream at another rate.
    pub(crate) fn resampled(&self, sample_rate: Option<f64>) -> Self {
        Self { sample_rate, ..self.clone() }
    }

    /// The sum of streams. A carrier that comes by several ways counts once, with the first.
    pub(crate) fn sum(terms: &[Self]) -> Result<Self> {
        let mut carriers: Vec<Carrier> = Vec::new();
        for carrier in terms.iter().flat_map(|term| &term.carriers) {
            if !carriers.iter().any(|earlier| carrier.is_echo_of(earlier)) {
                carriers.push(carrier.clone());
            }
        }
        let gap_logs = terms.iter().flat_map(|term| &term.gap_logs).cloned().collect();
        Ok(Self { sample_rate: Self::common_rate(terms)?, frequency: Self::tuned_frequency(terms), carriers, gap_logs })
    }

    /// The lowest `level_dbfs` of the modulators behind some streams.
    pub(crate) fn lowest_level(waveforms: &[Self]) -> Option<f64> {
        waveforms.iter().flat_map(|waveform| &waveform.carriers).map(Carrier::level_dbfs).reduce(f64::min)
    }

    /// Has the signals in some streams log their live changes, for a recording to annotate.
    pub(crate) fn log_changes(waveforms: &[Self]) {
        let carriers = waveforms.iter().flat_map(|waveform| &waveform.carriers);
        carriers.flat_map(|carrier| carrier.format.signals()).for_each(|signal| signal.live_changes().enable());
    }

    /// The widest of the cells in some streams.
    pub(crate) fn widest_cell(waveforms: &[Self]) -> Option<Cell> {
        let cells = waveforms.iter().flat_map(|waveform| &waveform.carriers).map(|carrier| carrier.format.cell());
        cells.max_by(|one, other| occupied_edge(one).total_cmp(&occupied_edge(other))).cloned()
    }

    /// The frequency that the radio or the recording behind some streams was tuned to, if there is exactly one.
    pub(crate) fn tuned_frequency(waveforms: &[Self]) -> Option<f64> {
        let mut all = waveforms.iter().filter_map(|waveform| waveform.frequency);
        all.next().filter(|&first| all.all(|other| other == first))
    }

    /// The width in Hz of the band around the centre that holds every subcarrier of the cells in some streams.
    #[cfg(any(feature = "soapy", feature = "cli"))]
    pub(crate) fn occupied_band(waveforms: &[Self]) -> Option<f64> {
        let width =
            |Carrier { format, offset_hz, .. }: &Carrier| 2.0 * (occupied_edge(format.cell()) + offset_hz.abs());
        waveforms.iter().flat_map(|waveform| &waveform.carriers).map(width).reduce(f64::max)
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
