//! The normalised correlation of a downconverted stream with each kind of RSS subframe.

use num_complex::Complex32;

use super::downconverter::RATE;
use crate::dsp::correlate::{Correlator, inverse_energies, normalise};
use crate::dsp::tuner::energy;

/// Samples in a subframe.
pub(super) const SUBFRAME: usize = (RATE / 1e3) as usize;
pub(super) const SIZE: usize = 4096;
pub(super) const BIN_HZ: f64 = RATE / SIZE as f64;
/// The bins between frequency hypotheses. A burst midway loses 1.1 dB.
const STEP: isize = 3;
/// The hypotheses that share one band filter.
const GROUP: usize = 5;
/// Samples at each end of a block that the band's sharp edges spoil.
const GUARD: usize = 32;
const HOP: usize = SIZE - SUBFRAME - 2 * GUARD;
/// The bins on each side that 24 subcarriers and the unused one at DC take.
const EDGE: usize = (12.5 * 15e3 / RATE * SIZE as f64) as usize;
/// The RSS leaves the first three symbols empty.
const EMPTY: usize = 3 * SUBFRAME / 14;
const FILLED: usize = SUBFRAME - EMPTY;

/// Scores each template at each sample and frequency. Noise and other signals score 1 on average, whatever their level.
pub(super) struct Scorer {
    /// The spectrum of each template, scaled for that mean score.
    templates: Vec<Vec<Complex32>>,
    correlator: Correlator,
    /// The input that is not yet scored. The caller appends to it.
    pub(super) input: Vec<Complex32>,
    /// The frequency hypotheses, in bins.
    pub(super) shifts: Vec<isize>,
    /// For each hypothesis and then each template, the score of a subframe that starts at each sample. The caller
    /// drains them.
    pub(super) scores: Vec<Vec<f32>>,
}

impl Scorer {
    pub(super) fn new(templates: &[Vec<Complex32>], search_hz: f64) -> Self {
        let steps = (search_hz / (STEP as f64 * BIN_HZ)).round() as isize;
        let shifts: Vec<isize> = (-steps..=steps).map(|step| STEP * step).collect();
        let mut correlator = Correlator::new(SIZE);
        let spectrum = |template: &Vec<Complex32>| {
            let bins = in_band(correlator.spectrum(template), 0);
            let gain = (((2 * EDGE + 1) * FILLED) as f64 / energy(&bins)).sqrt() as f32;
            bins.iter().map(|bin| bin * gain).collect()
        };
        Self {
            scores: vec![Vec::new(); shifts.len() * templates.len()],
            shifts,
            templates: templates.iter().map(spectrum).collect(),
            correlator,
            input: vec![Complex32::ZERO; GUARD],
        }
    }

    /// The scores of each template under the hypothesis with this index.
    pub(super) fn scores_of(&self, hypothesis: usize) -> &[Vec<f32>] {
        &self.scores[hypothesis * self.templates.len()..][..self.templates.len()]
    }

    /// Ends the input with enough silence for all of it to be scored.
    pub(super) fn flush(&mut self) {
        self.input.resize(self.input.len() + SIZE, Complex32::ZERO);
    }

    /// Scores as many whole blocks as there are.
    pub(super) fn advance(&mut self) {
        while let Some(block) = self.input.get(..SIZE) {
            // Normalised, so that no power overflows. Silence and NaN score 0.
            let gain = block.iter().map(Complex32::l1_norm).sum::<f32>().recip();
            let scaled: Vec<Complex32> = block.iter().map(|sample| sample * gain).collect();
            self.input.drain(..HOP);
            if !gain.is_normal() {
                self.scores.iter_mut().for_each(|scores| scores.resize(scores.len() + HOP, 0.0));
                continue;
            }
            let (whole, mut scores) = (self.correlator.spectrum(&scaled), self.scores.iter_mut());
            for shifts in self.shifts.chunks(GROUP) {
                let spectrum = in_band(whole.clone(), shifts[shifts.len() / 2]);
                // Beside a strong signal, silence is only rounding errors.
                let floor = 1e-9 * SIZE as f64 * energy(&spectrum) + 1e-20;
                let weights = inverse_energies(&self.correlator.samples(&spectrum)[GUARD + EMPTY..], FILLED, floor);
                let pairs = shifts.iter().flat_map(|&shift| self.templates.iter().map(move |own| (shift, own)));
                for ((shift, template), scores) in pairs.zip(&mut scores) {
                    let (first, correlation) = (scores.len(), self.correlator.correlate(&spectrum, template, shift));
                    scores.resize(first + HOP, 0.0);
                    normalise(&correlation[GUARD..], &weights, &mut scores[first..]);
                }
            }
        }
    }
}

/// A spectrum without what lies outside two PRBs that are `shift` bins up.
pub(super) fn in_band(mut bins: Vec<Complex32>, shift: isize) -> Vec<Complex32> {
    bins[(EDGE + 1).wrapping_add_signed(shift)..(SIZE - EDGE).wrapping_add_signed(shift)].fill(Complex32::ZERO);
    bins
}
