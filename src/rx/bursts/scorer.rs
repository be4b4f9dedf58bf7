//! The normalised correlation of a downconverted stream with each kind of subframe.

use multiversion::multiversion;
use num_complex::Complex32;

use super::band::Band;
use crate::dsp::correlate::{Correlator, add_normalised, inverse_energies};
use crate::dsp::tuner::energy;

/// The bins between frequency hypotheses. A subframe midway loses 1.1 dB.
const STEP: f64 = 3.0;
/// The hypotheses that share one band filter.
const GROUP: usize = 5;
/// Samples at each end of a block that the band's sharp edges spoil.
const GUARD: usize = 32;

/// The list of scores that a template's are added to, and how many samples earlier than its own time.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lane {
    pub(super) index: usize,
    pub(super) lead: usize,
}

/// Frequency hypotheses in bins that cover ±`reach_hz`. One lies at 0 Hz.
pub(crate) fn shifts_around_zero(band: Band, reach_hz: f64) -> Vec<isize> {
    evenly(2 * (reach_hz / (STEP * band.bin_hz())).round() as usize + 1)
}

/// As few hypotheses as cover ±`reach_hz`.
pub(super) fn fewest_shifts(band: Band, reach_hz: f64) -> Vec<isize> {
    evenly((2.0 * reach_hz / (STEP * band.bin_hz())).ceil().max(1.0) as usize)
}

fn evenly(count: usize) -> Vec<isize> {
    (0..count).map(|index| (STEP * (index as f64 - (count - 1) as f64 / 2.0)) as isize).collect()
}

/// Scores each template at each sample and frequency. Noise and other signals score 1 on average, whatever their level.
pub(crate) struct Scorer {
    band: Band,
    /// The spectrum of each template, scaled for that mean score.
    templates: Vec<(Vec<Complex32>, Lane)>,
    lanes: usize,
    correlator: Correlator,
    /// The input that is not yet scored. The caller appends to it.
    pub(crate) input: Vec<Complex32>,
    /// The frequency hypotheses, in bins.
    pub(super) shifts: Vec<isize>,
    /// For each hypothesis and then each lane, the score of a subframe that starts at each sample. The caller
    /// drains them, but leaves as many as the greatest lead.
    pub(crate) scores: Vec<Vec<f32>>,
}

impl Scorer {
    pub(crate) fn new(band: Band, templates: &[Vec<Complex32>], lanes: &[Lane], shifts: Vec<isize>) -> Self {
        let mut correlator = Correlator::new(band.size());
        let filled = band.subframe() - empty(band);
        let spectrum = |template: &Vec<Complex32>| {
            let bins = band.only(correlator.spectrum(template), 0);
            let gain = (((2 * band.edge() + 1) * filled) as f64 / energy(&bins)).sqrt() as f32;
            bins.iter().map(|bin| bin * gain).collect()
        };
        let templates = templates.iter().map(spectrum).zip(lanes.iter().copied()).collect();
        let lanes = lanes.iter().map(|lane| lane.index + 1).max().unwrap_or(1);
        let (input, scores) = (vec![Complex32::ZERO; GUARD], vec![Vec::new(); shifts.len() * lanes]);
        Self { band, templates, lanes, correlator, input, shifts, scores }
    }

    /// The scores of each lane under the hypothesis with this index.
    pub(super) fn scores_of(&self, hypothesis: usize) -> &[Vec<f32>] {
        &self.scores[hypothesis * self.lanes..][..self.lanes]
    }

    /// Ends the input with enough silence for all of it to be scored.
    pub(crate) fn flush(&mut self) {
        self.input.resize(self.input.len() + self.band.size(), Complex32::ZERO);
    }

    /// Scores as many whole blocks as there are.
    pub(crate) fn advance(&mut self) {
        let (band, size, mut used) = (self.band, self.band.size(), 0);
        let (hop, filled) = (size - band.subframe() - 2 * GUARD, band.subframe() - empty(band));
        while let Some(block) = self.input.get(used..used + size) {
            let first = self.scores[0].len();
            self.scores.iter_mut().for_each(|scores| scores.resize(first + hop, 0.0));
            used += hop;
            // Normalised, so that no power overflows. Silence and NaN score 0.
            let gain = block.iter().map(Complex32::l1_norm).sum::<f32>().recip();
            if !gain.is_normal() {
                continue;
            }
            let scaled: Vec<Complex32> = block.iter().map(|sample| sample * gain).collect();
            let whole = self.correlator.spectrum(&scaled);
            for (shifts, scores) in self.shifts.chunks(GROUP).zip(self.scores.chunks_mut(GROUP * self.lanes)) {
                let spectrum = band.only(whole.clone(), shifts[shifts.len() / 2]);
                // Beside a strong signal, silence is only rounding errors.
                let floor = 1e-9 * size as f64 * energy(&spectrum) + 1e-20;
                let weights =
                    inverse_energies(&self.correlator.samples(&spectrum)[GUARD + empty(band)..], filled, floor);
                for (template, Lane { index, lead }) in &self.templates {
                    for (&shift, lanes) in shifts.iter().zip(scores.chunks_mut(self.lanes)) {
                        let correlation = self.correlator.correlate(&spectrum, template, shift);
                        add_normalised(&correlation[GUARD..], &weights, &mut lanes[*index][first - lead..][..hop]);
                    }
                }
            }
        }
        self.input.drain(..used);
    }
}

/// The samples at the start of a subframe that the signal leaves empty.
fn empty(band: Band) -> usize {
    band.empty_symbols * band.subframe() / 14
}

#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn accumulate(sums: &mut [f32], scores: &[f32]) {
    sums.iter_mut().zip(scores).for_each(|(sum, score)| *sum += score);
}
