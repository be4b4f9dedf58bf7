//! How much each stretch of a narrow stream looks like one subframe of an RSS.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::narrow::RATE;

/// Samples in a subframe.
pub(super) const SUBFRAME: usize = (RATE / 1e3) as usize;
const SIZE: usize = 4096;
/// Samples at each end of a block that the band's sharp edges spoil.
const GUARD: usize = 32;
const HOP: usize = SIZE - SUBFRAME - 2 * GUARD;
/// The bins on each side that 24 subcarriers and the unused one at DC take.
const EDGE: usize = (12.5 * 15e3 / RATE * SIZE as f64) as usize;
/// The RSS leaves the first three symbols empty.
const EMPTY: usize = 3 * SUBFRAME / 14;

/// Scores each template at each sample. Noise and other signals score 1 on average, whatever their level.
pub(super) struct Correlator {
    /// The conjugate spectrum of each, scaled for that.
    templates: Vec<Vec<Complex32>>,
    ffts: [Arc<dyn Fft<f32>>; 2],
    /// The input that is not yet used up. Add to it.
    pub(super) input: Vec<Complex32>,
    /// For each template, the score of a subframe that starts at each sample. Take from them.
    pub(super) scores: Vec<Vec<f32>>,
}

impl Correlator {
    pub(super) fn new(templates: Vec<Vec<Complex32>>) -> Self {
        let mut planner = FftPlanner::new();
        let ffts = [planner.plan_fft_forward(SIZE), planner.plan_fft_inverse(SIZE)];
        let spectrum = |mut template: Vec<Complex32>| {
            template.resize(SIZE, Complex32::ZERO);
            into_band(&*ffts[0], &mut template);
            let energy: f32 = template.iter().map(Complex32::norm_sqr).sum();
            let gain = ((2 * EDGE + 1) as f32 / energy).sqrt();
            template.iter().map(|bin| bin.conj() * gain).collect()
        };
        Self {
            scores: vec![Vec::new(); templates.len()],
            templates: templates.into_iter().map(spectrum).collect(),
            ffts,
            input: vec![Complex32::ZERO; GUARD],
        }
    }

    /// Ends the input with enough silence for all of it to be scored.
    pub(super) fn flush(&mut self) {
        self.input.resize(self.input.len() + SIZE, Complex32::ZERO);
    }

    /// Scores as many whole blocks as there are.
    pub(super) fn advance(&mut self) {
        while let Some(block) = self.input.get(..SIZE) {
            // Brought to one level, so that no power overflows. Silence, and what is no number, scores 0.
            let gain = block.iter().map(Complex32::l1_norm).sum::<f32>().recip();
            let mut spectrum: Vec<Complex32> = block.iter().map(|sample| sample * gain).collect();
            self.input.drain(..HOP);
            if !gain.is_normal() {
                self.scores.iter_mut().for_each(|scores| scores.resize(scores.len() + HOP, 0.0));
                continue;
            }
            into_band(&*self.ffts[0], &mut spectrum);
            let mut work = spectrum.clone();
            self.ffts[1].process(&mut work);
            let weights = inverse_powers(&work);
            for (template, scores) in self.templates.iter().zip(&mut self.scores) {
                work.iter_mut().zip(spectrum.iter().zip(template)).for_each(|(work, (bin, sent))| *work = bin * sent);
                self.ffts[1].process(&mut work);
                scores.extend(work[GUARD..].iter().zip(&weights).map(|(sum, weight)| sum.norm_sqr() * weight));
            }
        }
    }
}

/// Turns samples into their spectrum, without what lies outside the two PRBs.
fn into_band(fft: &dyn Fft<f32>, samples: &mut [Complex32]) {
    fft.process(samples);
    samples[EDGE + 1..SIZE - EDGE].fill(Complex32::ZERO);
}

/// For each start in a block, 1 over the mean power of the symbols that an RSS would fill.
fn inverse_powers(block: &[Complex32]) -> Vec<f32> {
    let running = block.iter().scan(0.0, |sum, sample| {
        *sum += f64::from(sample.norm_sqr());
        Some(*sum)
    });
    let energies: Vec<f64> = running.collect();
    // Beside a strong signal, silence is only rounding errors.
    let floor = 1e-9 * energies[SIZE - 1] + 1e-20;
    let energy = |start: usize| energies[start + SUBFRAME - 1] - energies[start + EMPTY - 1] + floor;
    (GUARD..GUARD + HOP).map(|start| ((SUBFRAME - EMPTY) as f64 / energy(start)) as f32).collect()
}
