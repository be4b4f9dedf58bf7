//! The carrier offset of a burst whose time is known.

use std::f64::consts::TAU;

use num_complex::Complex32;

use super::band::Band;
use super::pattern::{Pattern, Sent};
use crate::dsp::correlate::Correlator;
use crate::dsp::math::{phasor, widened};
use crate::dsp::statistics::vertex;
use crate::dsp::tuner::{energy, phasors};

/// The bins on each side of a hypothesis in which a better offset is looked for: 60 kHz.
const REACH: isize = 256;
/// The bins from a subframe's peak over frequency to its first null.
const MAIN_LOBE: isize = 5;

#[derive(Clone, Copy)]
pub(super) struct Offset {
    pub(super) hz: f64,
    /// The share of each subframe's energy that the burst explains at that offset, added up.
    pub(super) fit: f64,
}

pub(super) struct OffsetMeter {
    band: Band,
    templates: Vec<Vec<Complex32>>,
    /// The part of the downconverter's frequency by which the signal's phase does not run on, in Hz.
    restart: f64,
    correlator: Correlator,
}

impl OffsetMeter {
    pub(super) fn new(band: Band, templates: Vec<Vec<Complex32>>, restart: f64) -> Self {
        Self { band, templates, restart, correlator: Correlator::new(band.size()) }
    }

    /// The offset of a burst that starts a `fraction` of a sample into `samples`, and was found `shift` bins up.
    ///
    /// None if what was found is only a side lobe of a burst at another offset.
    pub(super) fn measure(
        &mut self,
        samples: &[Complex32],
        fraction: f64,
        pattern: &Pattern,
        shift: isize,
    ) -> Option<Offset> {
        let spectra: Vec<_> =
            pattern.subframes.iter().map(|sent| self.despread(samples, fraction, sent, shift)).collect();
        let at = |spectrum: &[Complex32], bin: isize| spectrum[bin.rem_euclid(spectrum.len() as isize) as usize];
        let power = |bin: isize| spectra.iter().map(|spectrum| at(spectrum, bin).norm_sqr()).sum::<f32>();
        let top = (shift - REACH..=shift + REACH).max_by_key(|&bin| power(bin).to_bits())?;
        if (top - shift).abs() > MAIN_LOBE {
            return None;
        }
        let (between, height) = vertex([top - 1, top, top + 1].map(|bin| f64::from(power(bin)).sqrt()));
        let coarse = self.band.bin_hz() * (top as f64 + between);

        // The phase between adjoining subframes of one port is ten times as precise, but repeats every kilohertz.
        let products = pattern.subframes.windows(2).zip(spectra.windows(2)).filter_map(|(sent, spectra)| {
            let adjoin = sent[1].start - sent[0].start == self.band.subframe() && sent[0].port == sent[1].port;
            adjoin.then(|| widened(at(&spectra[1], top) * at(&spectra[0], top).conj()))
        });
        let (sum, most) = products
            .fold((num_complex::Complex64::ZERO, 0.0), |(sum, most), product| (sum + product, most + product.norm()));
        let fine = 1e3 * (sum * widened(phasor((self.restart - coarse) / 1e3))).arg() / TAU;
        let hz = if sum.norm() > 0.5 * most && fine.abs() < 300.0 { coarse + fine } else { coarse };
        Some(Offset { hz, fit: height * height })
    }

    /// The correlation coefficient of one subframe with its template, at each frequency.
    fn despread(&mut self, samples: &[Complex32], fraction: f64, sent: &Sent, shift: isize) -> Vec<Complex32> {
        let (size, template) = (self.band.size(), &self.templates[sent.template]);
        let samples = samples.get(sent.start..).unwrap_or_default();
        let samples = &samples[..self.band.subframe().min(samples.len())];
        let gain = samples.iter().map(Complex32::l1_norm).sum::<f32>().recip();
        let scaled: Vec<Complex32> = samples.iter().map(|sample| sample * gain).collect();
        let mut spectrum = self.band.only(self.correlator.spectrum(&scaled), shift);
        let level = (size as f64 * energy(&spectrum) * energy(template)).sqrt().recip() as f32;
        if !level.is_normal() {
            return vec![Complex32::ZERO; size];
        }
        if fraction != 0.0 {
            let (above, below) = spectrum.split_at_mut(size / 2);
            let turns = phasors(-fraction / 2.0, fraction / size as f64);
            below.iter_mut().chain(above).zip(turns).for_each(|(bin, turn)| *bin *= turn);
        }
        let terms = self.correlator.samples(&spectrum).iter().zip(template);
        let products: Vec<Complex32> = terms.map(|(sample, own)| sample * own.conj() * level).collect();
        self.correlator.spectrum(&products)
    }
}
