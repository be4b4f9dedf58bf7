//! A power amplifier's compression.

use num_complex::Complex32;

use crate::dsp::math::amplitude;
use crate::error::Result;
use crate::phy::waveform::Waveform;
use crate::settings::Settings;

crate::settings! {
    /// Compresses the peaks as a solid-state amplifier does, by Rapp's model.
    ///
    /// Its gain is 1 for small signals. It has no memory and keeps the phase. Oversample four times or more, so that
    /// what it spreads into the neighbouring channels does not fold back.
    pub struct AmplifierSettings {
        /// How far the level at which it saturates lies above the reference level, in dB: the input back-off.
        backoff_db: f64 = 10.0, range(-30, 100);
        /// Rapp's p. Real amplifiers have 2 to 3; 100 is nearly a hard limiter, as after perfect predistortion.
        smoothness: f64 = 3.0, range(1, 100);
        /// The RMS level that `backoff_db` counts from, in dB below full scale.
        reference_dbfs: Option<f64> = None, range(-200, 100), unset("the modulators' `level_dbfs`, summed over carriers");
    }
}

/// y = x / (1 + |x/A|^2p)^(1/2p), which saturates at A.
#[derive(Clone, Debug)]
pub(crate) struct Rapp {
    saturation: f32,
    smoothness: f32,
}

impl Rapp {
    pub(crate) fn new(settings: &AmplifierSettings, input: &Waveform) -> Result<Self> {
        settings.validate()?;
        let saturation = input.reference_level(settings.reference_dbfs)? * amplitude(settings.backoff_db);
        Ok(Self { saturation: saturation as f32, smoothness: settings.smoothness as f32 })
    }

    pub(crate) fn saturation_dbfs(&self) -> f32 {
        20.0 * self.saturation.log10()
    }

    pub(crate) fn compress(&self, samples: &mut [Complex32]) {
        for sample in samples {
            let drive = (*sample / self.saturation).norm_sqr();
            // Above saturation the formula is taken in 1/drive, whose power cannot overflow.
            let (ratio, limited) = if drive > 1.0 { (drive.recip(), drive.recip().sqrt()) } else { (drive, 1.0) };
            *sample *= limited * (1.0 + ratio.powf(self.smoothness)).powf(-0.5 / self.smoothness);
        }
    }
}
