//! The carrier offset of a burst whose time is known.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::pattern::{Pattern, Sent};
use super::scorer::{BIN_HZ, SIZE, SUBFRAME, in_band};
use crate::dsp::correlate::Correlator;
use crate::dsp::math::{phasor, widened};
use crate::dsp::statistics::vertex;
use crate::dsp::tuner::energy;

/// The bins on each side of a hypothesis in which a better offset is looked for: 60 kHz.
const REACH: isize = 256;
/// The bins from a subframe's peak over frequency to its first null.
const MAIN_LOBE: isize = 5;

pub(super) struct OffsetMeter {
    templates: Vec<Vec<Complex32>>,
    /// The frequency that the downconverter moves to 0, in Hz.
    centre: f64,
    correlator: Correlator,
}

impl OffsetMeter {
    pub(super) fn new(templates: Vec<Vec<Complex32>>, centre: f64) -> Self {
        Self { templates, centre, correlator: Correlator::new(SIZE) }
    }

    /// The offset in Hz of a burst that starts with `samples`, and was found `shift` bins up.
    ///
    /// None if what was found is only a side lobe of a burst at another offset.
    pub(super) fn measure(&mut self, samples: &[Complex32], pattern: &Pattern, shift: isize) -> Option<f64> {
        let spectra: Vec<_> = pattern.subframes.iter().map(|sent| self.despread(samples, sent, shift)).collect();
        let at = |spectrum: &[Complex32], bin: isize| spectrum[bin.rem_euclid(SIZE as isize) as usize];
        let power = |bin: isize| spectra.iter().map(|spectrum| at(spectrum, bin).norm_sqr()).sum::<f32>();
        let top = (shift - REACH..=shift + REACH).max_by_key(|&bin| power(bin).to_bits())?;
        if (top - shift).abs() > MAIN_LOBE {
            return None;
        }
        let coarse = BIN_HZ * (top as f64 + vertex([top - 1, top, top + 1].map(|bin| f64::from(power(bin)).sqrt())).0);

        // The phase between adjoining subframes of one port is ten times as precise, but repeats every kilohertz.
        let products = pattern.subframes.windows(2).zip(spectra.windows(2)).filter_map(|(sent, spectra)| {
            let adjoin = sent[1].start - sent[0].start == SUBFRAME && sent[0].port == sent[1].port;
            adjoin.then(|| widened(at(&spectra[1], top) * at(&spectra[0], top).conj()))
        });
        let (sum, most) = products
            .fold((num_complex::Complex64::ZERO, 0.0), |(sum, most), product| (sum + product, most + product.norm()));
        let fine = 1e3 * (sum * widened(phasor((self.centre - coarse) / 1e3))).arg() / TAU;
        Some(if sum.norm() > 0.5 * most && fine.abs() < 300.0 { coarse + fine } else { coarse })
    }

    /// The correlation of one subframe with its template at each frequency, over the subframe's RMS.
    fn despread(&mut self, samples: &[Complex32], sent: &Sent, shift: isize) -> Vec<Complex32> {
        let samples = samples.get(sent.start..).unwrap_or_default();
        let samples = &samples[..SUBFRAME.min(samples.len())];
        let gain = samples.iter().map(Complex32::l1_norm).sum::<f32>().recip();
        let scaled: Vec<Complex32> = samples.iter().map(|sample| sample * gain).collect();
        let spectrum = in_band(self.correlator.spectrum(&scaled), shift);
        let level = energy(&spectrum).sqrt().recip() as f32;
        if !level.is_normal() {
            return vec![Complex32::ZERO; SIZE];
        }
        let terms = self.correlator.samples(&spectrum).iter().zip(&self.templates[sent.template]);
        let products: Vec<Complex32> = terms.map(|(sample, own)| sample * own.conj() * level).collect();
        self.correlator.spectrum(&products)
    }
}
