//! White Gaussian noise.

use num_complex::Complex32;
use serde::Serialize;

use crate::dsp::math::amplitude;
use crate::dsp::random::{Purpose, Random};
use crate::error::{Error, Result, require};
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::settings::Settings;

crate::settings! {
    /// Adds white Gaussian noise. Give either `snr_db` or `noise_dbfs`.
    ///
    /// Each stream gets noise of its own, and the same in every run. A run reports on each stream: `snr_db` in a
    /// resource element, `band_snr_db` over the whole sampled band, and the `signal_dbfs` and `noise_dbfs` that give that.
    pub struct AwgnSettings {
        /// The ratio of signal to noise in one resource element, for a signal whose `power_db` and `gain_db` are 0.
        /// The modulators upstream must all have one scale.
        snr_db: Option<f64> = None, range(-150, 300), unset("`noise_dbfs` is given");
        /// The RMS level of the noise over the whole sampled band, in dB below full scale.
        noise_dbfs: Option<f64> = None, range(-300, 100), unset("`snr_db` is given");
        /// Picks the noise.
        seed: Option<u64> = None, unset("one made from the block's name");
    }
}

/// The levels of one stream that noise was added to. A level of nothing is null in JSON.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct NoiseReport {
    /// In one resource element, if a modulator upstream tells its level.
    snr_db: Option<f64>,
    band_snr_db: f64,
    /// The measured mean power of the input, silence included.
    signal_dbfs: f64,
    noise_dbfs: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Noise {
    random: Random,
    rms: f32,
}

impl Noise {
    pub(crate) fn new(settings: &AwgnSettings, input: &Waveform) -> Result<Self> {
        settings.validate()?;
        let rms = match (settings.snr_db, settings.noise_dbfs) {
            (Some(snr_db), None) => element_level(input)? * amplitude(-snr_db),
            (None, Some(level)) => amplitude(level),
            (None, None) => return Err(Error::setting("snr_db", "or `noise_dbfs` is required")),
            _ => return Err(Error::setting("noise_dbfs", "cannot go with `snr_db`; give one of them")),
        };
        Ok(Self { random: Random::new(settings.seed.unwrap_or(0), Purpose::Noise), rms: rms as f32 })
    }

    /// Noise of power 1.
    pub(super) fn unit(random: Random) -> Self {
        Self { random, rms: 1.0 }
    }

    pub(crate) fn level_dbfs(&self) -> f32 {
        20.0 * self.rms.log10()
    }

    /// The report on an input whose samples had this mean power.
    pub(crate) fn report(&self, input: &Waveform, power: f64) -> NoiseReport {
        let (signal_dbfs, noise_dbfs) = (10.0 * power.log10(), 20.0 * f64::from(self.rms).log10());
        // The noise's level has single precision.
        let rounded = |db: f64| (1e4 * db).round() / 1e4 + 0.0;
        NoiseReport {
            snr_db: element_level(input).ok().map(|level| rounded(20.0 * level.log10() - noise_dbfs)),
            band_snr_db: rounded(signal_dbfs - noise_dbfs),
            signal_dbfs: rounded(signal_dbfs),
            noise_dbfs: rounded(noise_dbfs),
        }
    }

    pub(crate) fn add_to(&mut self, samples: &mut [Complex32]) {
        // Marsaglia's polar method. Points are drawn a batch at a time, so that rejecting one takes no branch.
        let mut points = [Complex32::ZERO; 256];
        for samples in samples.chunks_mut(points.len()) {
            let mut kept = 0;
            while kept < samples.len() {
                let word = self.random.word();
                let point = Complex32::new((word >> 32) as i32 as f32, word as i32 as f32) / 2f32.powi(31);
                points[kept] = point;
                kept += usize::from((point.norm_sqr() < 1.0) & (word != 0));
            }
            for (sample, point) in samples.iter_mut().zip(points) {
                *sample += point * (self.rms * (-point.norm_sqr().ln() / point.norm_sqr()).sqrt());
            }
        }
    }
}

/// The RMS of white noise that is as strong in each resource element as a unit element.
fn element_level(input: &Waveform) -> Result<f64> {
    let (Some(first), Some(rate)) = (input.carriers.first(), input.sample_rate()) else {
        return Err(Error::setting("snr_db", "needs a modulator upstream, to know the level of a resource element")
            .with_help("give `noise_dbfs` instead"));
    };
    require!(
        input.carriers.iter().all(|other| (other.scale / first.scale - 1.0).abs() < 1e-9),
        "snr_db",
        "has no one level to refer to, since the modulators upstream differ in scale; give them one `scale`, or \
         give `noise_dbfs` instead"
    );
    Ok(first.scale * (rate / SUBCARRIER_SPACING).sqrt())
}
