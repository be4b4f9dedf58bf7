//! The samples of a recording, from which cells are cancelled.

use num_complex::{Complex32, Complex64};

use crate::dsp::interpolator::Interpolator;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::tuner::Tuner;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// The share of the recorded band that is used. A radio's filters spoil the rest.
const USABLE: f64 = 0.94;

/// Samples without DC, at a rate that makes a symbol a whole number of them.
pub(super) struct Baseband {
    pub(super) samples: Vec<Complex32>,
    /// The samples in a symbol, and those for each sample of the recording.
    pub(super) size: usize,
    pub(super) ratio: f64,
    /// The factor that gave the samples a power of 1.
    pub(super) gain: f64,
}

impl Baseband {
    pub(super) fn new(mut samples: Vec<Complex32>, rate: f64) -> Self {
        let count = samples.len().max(1) as f64;
        let mean = narrowed(samples.iter().map(|sample| widened(*sample)).sum::<Complex64>() / count);
        let power = samples.iter().map(|sample| (widened(*sample) - widened(mean)).norm_sqr()).sum::<f64>() / count;
        let gain = Some(power.powf(-0.5)).filter(|gain| gain.is_normal()).unwrap_or(1.0);
        samples.iter_mut().for_each(|sample| *sample = narrowed((widened(*sample) - widened(mean)) * gain));

        let symbol = rate / SUBCARRIER_SPACING;
        if (symbol / symbol.round() - 1.0).abs() < 1e-9 {
            return Self { samples, size: symbol.round() as usize, ratio: 1.0, gain };
        }
        let size = (symbol.ceil() as usize).next_multiple_of(32);
        let (ratio, filter) = (size as f64 / symbol, Interpolator::new(USABLE / 2.0, 1.0 - USABLE / 2.0));
        let at = |index: usize| {
            let (time, whole) = (index as f64 / ratio, (index as f64 / ratio) as usize);
            let is_inside = whole >= filter.reach() && whole + filter.reach() < samples.len();
            if is_inside { filter.at(&samples, whole, time.fract()) } else { Complex32::ZERO }
        };
        Self { samples: (0..(count * ratio) as usize).map(at).collect(), size, ratio, gain }
    }

    /// How far from the centre the usable band reaches, in subcarrier spacings.
    pub(super) fn edge(&self) -> f64 {
        USABLE / 2.0 * self.size as f64 / self.ratio
    }

    /// Samples in a millisecond.
    pub(super) fn subframe(&self) -> f64 {
        15.0 * self.size as f64
    }

    /// A power among these samples, as the recording has it, in dB below full scale.
    pub(super) fn dbfs(&self, power: f64) -> f64 {
        10.0 * power.log10() - 20.0 * self.gain.log10()
    }
}

/// The symbols of a signal as they arrived.
pub(super) struct Replica {
    pub(super) tuner: Tuner,
    /// The sample at which each prefix ends, the prefix's length, and a value for each of the tuner's subcarriers.
    pub(super) symbols: Vec<(f64, usize, Vec<Complex32>)>,
}

impl Replica {
    /// Adds it to the samples, or with a `sign` of −1 cancels it.
    pub(super) fn add_to(&mut self, baseband: &mut Baseband, sign: f32) {
        for (body, prefix, values) in &self.symbols {
            let values: Vec<Complex32> = values.iter().map(|value| value * sign).collect();
            self.tuner.add(&values, *body, *prefix, &mut baseband.samples);
        }
    }
}
