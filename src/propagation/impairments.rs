//! The faults of a direct-conversion transmitter.

use num_complex::{Complex32, Complex64};

use super::phase_noise::PhaseNoise;
use crate::dsp::math::{amplitude, narrowed};
use crate::error::Result;
use crate::phy::waveform::Waveform;
use crate::settings::Settings;

crate::settings! {
    /// Adds a radio's I/Q imbalance and carrier leakage, and then its oscillator's phase noise.
    ///
    /// Each stream gets phase noise of its own, and the same in every run.
    pub struct ImpairmentsSettings {
        /// The gain of I over that of Q, in dB. Each takes half.
        iq_gain_db: f64 = 0.0, range(-20, 20);
        /// The angle from I to Q, less 90 degrees. Each turns by half.
        iq_phase_deg: f64 = 0.0, range(-45, 45);
        /// A constant on I, the carrier's leakage, in dB over the reference level.
        dc_dbc: Option<f64> = None, range(-200, 40), unset("none");
        /// The single-sideband phase noise, as a list of `[offset_hz, dbc_per_hz]` with rising offsets. It runs
        /// straight between them on a logarithmic axis, and is flat before the first and after the last.
        phase_noise: Vec<[f64; 2]> = Vec::new();
        /// The RMS level that `dc_dbc` counts from, in dB below full scale.
        reference_dbfs: Option<f64> = None, range(-200, 100), unset("the modulators' `level_dbfs`, summed over carriers");
        /// Picks the phase noise.
        seed: Option<u64> = None, unset("one made from the block's name");
    }
}

pub(crate) struct Upconverter {
    /// Where a unit on I comes out, and one on Q.
    axes: [Complex32; 2],
    leakage: f32,
    phase_noise: Option<PhaseNoise>,
}

impl Upconverter {
    pub(crate) fn new(settings: &ImpairmentsSettings, input: &Waveform) -> Result<Self> {
        settings.validate()?;
        let skew =
            Complex64::from_polar(amplitude(settings.iq_gain_db / 2.0), -settings.iq_phase_deg.to_radians() / 2.0);
        let leakage = match settings.dc_dbc {
            Some(dbc) => input.reference_level(settings.reference_dbfs)? * amplitude(dbc),
            None => 0.0,
        };
        let phase_noise = match &settings.phase_noise[..] {
            [] => None,
            mask => Some(PhaseNoise::new(mask, input.known_rate()?, settings.seed.unwrap_or(0))?),
        };
        Ok(Self { axes: [skew, Complex64::I / skew].map(narrowed), leakage: leakage as f32, phase_noise })
    }

    /// Makes the phase noise end, after so many samples, as it began.
    pub(crate) fn close_loop(&mut self, length: u64) {
        self.phase_noise.iter_mut().for_each(|noise| noise.close_loop(length));
    }

    pub(crate) fn impair(&mut self, samples: &mut [Complex32]) {
        let [i_axis, q_axis] = self.axes;
        samples.iter_mut().for_each(|sample| *sample = sample.re * i_axis + sample.im * q_axis + self.leakage);
        self.phase_noise.iter_mut().for_each(|noise| noise.turn(samples));
    }
}
