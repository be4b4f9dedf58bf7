//! The inverse of OFDM and SC-FDMA modulation.

use num_complex::Complex32;

use super::modulator::{ModulatorSettings, Ofdm};
use crate::dsp::tuner::Tuner;
use crate::error::{Error, Result, require};
use crate::phy::cell::Link;
use crate::phy::format::{GridFormat, SymbolShape};
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::settings::Settings;
use crate::text::rate;

crate::settings! {
    /// Turns samples back into a grid: the inverse of either modulator.
    ///
    /// The first sample must be the start of the flowgraph's first subframe; nothing is synchronized or
    /// equalized. Behind a modulator it needs no keys. It does not undo transform precoding.
    pub struct DemodulatorSettings {
        /// Whether the samples are OFDM or SC-FDMA.
        link: Option<Link> = None, unset("that of the modulator before it, else downlink");
        /// Points of the FFT. The sample rate is 15 kHz times this.
        fft_size: Option<usize> = None, range(128, 32768), unset("that of the sample rate, else the usual one"), aka(&["Nfft"]);
        /// The modulator's `level_dbfs`, which is taken out again.
        level_dbfs: Option<f64> = None, range(-200, 100), unset("that of the modulator before it, else -15");
        /// The modulator's `scale`, instead of `level_dbfs`.
        scale: Option<f64> = None, range(0, 1_000_000), unset("that of `level_dbfs`");
        /// For samples that no mapper made: every MBSFN subframe is a mixed one of 12 symbols.
        mixed_subframes: bool = false;
        /// The share of the prefix that is passed over before the FFT. The phases do not depend on it.
        /// 0.5 keeps clear of windows and filters, and 1 bears the latest echoes.
        prefix_share: f64 = 0.5, range(0, 1), aka(&["CPFraction"]);
    }
}

/// A planned demodulator for one grid format.
#[derive(Clone)]
pub(crate) struct Inverse {
    format: GridFormat,
    size: usize,
    gain: f32,
    prefix_share: f64,
    tuner: Tuner,
}

impl Inverse {
    /// `format` is the grid to give, unless the settings change it.
    pub(crate) fn new(settings: &DemodulatorSettings, format: &GridFormat, input: &Waveform) -> Result<Self> {
        settings.validate()?;
        let DemodulatorSettings { level_dbfs, mixed_subframes, prefix_share, .. } = *settings;
        if let Some(link) = settings.link {
            require!(link == format.link(), "link", "is \"{link}\", but the samples are of the {}", format.link());
        }
        let own = input.carriers.iter().find(|carrier| {
            carrier.format.cell() == format.cell() && carrier.format.subcarriers() == format.subcarriers()
        });
        let scale = settings.scale.or(own.filter(|_| level_dbfs.is_none()).map(|carrier| carrier.scale));
        let fft_size = fft_size(settings.fft_size, input, format)?;
        let ofdm = Ofdm::new(
            &ModulatorSettings { fft_size, level_dbfs, scale, mixed_subframes, ..Default::default() },
            format,
        )?;
        Ok(Self {
            size: ofdm.fft_size(),
            gain: ofdm.scale().recip() as f32,
            prefix_share,
            tuner: Tuner::new(ofdm.fft_size(), (0..format.subcarriers()).map(|k| format.frequency(k))),
            format: ofdm.format().clone(),
        })
    }

    pub(crate) fn format(&self) -> &GridFormat {
        &self.format
    }

    pub(crate) fn fft_size(&self) -> usize {
        self.size
    }

    /// Demodulates the `shape.len()` samples of one symbol.
    pub(crate) fn symbol(&mut self, samples: &[Complex32], shape: SymbolShape, values: &mut [Complex32]) {
        let lead = ((1.0 - self.prefix_share) * shape.prefix as f64) as usize;
        self.tuner.read(samples, (shape.gap + shape.prefix) as f64, lead, values);
        values.iter_mut().for_each(|value| *value *= self.gain);
    }
}

/// The FFT size that the key and the input's rate agree on.
fn fft_size(asked: Option<usize>, input: &Waveform, format: &GridFormat) -> Result<Option<usize>> {
    let Some(sample_rate) = input.sample_rate() else { return Ok(asked) };
    let (points, width) = (sample_rate / SUBCARRIER_SPACING, format.subcarriers());
    let size = points.round() as usize;
    if (points - size as f64).abs() > 1e-6 || !size.is_multiple_of(128) || !(width + 1..=32768).contains(&size) {
        let usual = rate(SUBCARRIER_SPACING * format.cell().usual_fft_size() as f64);
        return Err(Error::setting(
            "inputs",
            format!("are at {}, which no FFT for {width} subcarriers fits", rate(sample_rate)),
        )
        .with_help(format!("put a `resampler` to {usual} before it")));
    }
    if let Some(asked) = asked {
        require!(asked == size, "fft_size", "is {asked}, but the input is at {}", rate(sample_rate); "{size}");
    }
    Ok(Some(size))
}
