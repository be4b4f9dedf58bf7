//! The search for a PSS over time, carrier offset and clock error.

use multiversion::multiversion;
use num_complex::Complex32;

use super::track::{self, HALF_FRAME, MAX_DRIFT, SILENCE, SIZE, SYNC, Track, WIDTH};
use crate::dsp::correlate::{Correlator, inverse_energies, normalise};
use crate::dsp::peak::outwards;
use crate::phy::downlink::sync::pss;

/// Samples that are correlated at once.
const BLOCK: usize = 8 * SIZE;
const HOP: usize = BLOCK - SIZE;
/// Offsets are tried in half subcarriers, out to ±60 kHz.
const OFFSETS: usize = 8;
/// A PSS also correlates at other times a few subcarriers away, so each cell makes several peaks.
const MAX_PEAKS: usize = 72;
const PEAKS_PER_OFFSET: usize = 6;

/// A PSS correlation peak that recurs every half frame.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    /// N_ID^(2).
    pub(super) root: usize,
    /// The sample at which the prefix of one such PSS ends.
    pub(super) body: f64,
    pub(super) clock_ratio: f64,
    pub(super) offset: f64,
    height: f32,
}

impl Peak {
    /// The peak expected of a cell that is synchronous with a known one.
    pub(super) fn on(track: &Track, root: usize) -> Self {
        Self {
            root,
            body: track.body(track.sync_symbols(0)[1]),
            clock_ratio: track.clock_ratio,
            offset: track.offset,
            height: 0.0,
        }
    }

    fn is_near(&self, other: &Self, samples: usize) -> bool {
        let at_middle = |peak: &Self| peak.body + (peak.clock_ratio - 1.0) * samples as f64 / 2.0;
        self.root == other.root
            && (at_middle(self) - at_middle(other)).abs() < 3.0
            && (self.offset - other.offset).abs() < 0.6
    }
}

/// The highest peaks, highest first.
pub(super) fn peaks(samples: &[Complex32]) -> Vec<Peak> {
    let mut blocks = Blocks::new(samples);
    let mut all = Vec::new();
    for root in 0..3 {
        for offset in outwards(OFFSETS).map(|halves| halves / 2.0) {
            let folded = fold(blocks.scores(root, offset));
            let height = |at: usize| folded[at % HALF_FRAME].0;
            let is_maximum = |at: &usize| {
                (1..3).all(|by| height(at + by) <= height(*at) && height(at + HALF_FRAME - by) < height(*at))
            };
            let mut maxima: Vec<usize> = (0..HALF_FRAME).filter(is_maximum).collect();
            maxima.sort_by(|&one, &other| height(other).total_cmp(&height(one)));
            all.extend(maxima.into_iter().take(PEAKS_PER_OFFSET).map(|at| {
                let drift = f64::from(folded[at].1);
                Peak {
                    root,
                    body: at as f64 - drift * samples.len() as f64 / 2.0,
                    clock_ratio: 1.0 + drift,
                    offset,
                    height: height(at),
                }
            }));
        }
    }
    all.sort_by(|one, other| other.height.total_cmp(&one.height));
    let mut kept: Vec<Peak> = Vec::new();
    for peak in all {
        if kept.len() < MAX_PEAKS && !kept.iter().any(|higher| higher.is_near(&peak, samples.len())) {
            kept.push(peak);
        }
    }
    kept
}

/// The samples, prepared for correlation with each PSS.
struct Blocks {
    correlator: Correlator,
    /// The spectra of blocks that overlap by one symbol.
    spectra: Vec<Vec<Complex32>>,
    /// 1 over the energy of the symbol that begins at each sample, so that bursts count no more than the rest.
    weights: Vec<f32>,
    scores: Vec<f32>,
}

impl Blocks {
    fn new(samples: &[Complex32]) -> Self {
        let mut correlator = Correlator::new(BLOCK);
        let spectra = (0..samples.len()).step_by(HOP).map(|first| correlator.spectrum(&samples[first..])).collect();
        let weights = inverse_energies(samples, SIZE, SIZE as f64 * SILENCE);
        Self { correlator, spectra, scores: vec![0.0; weights.len()], weights }
    }

    /// The normalised correlation of this PSS with the symbol that begins at each sample.
    fn scores(&mut self, root: usize, offset: f64) -> &[f32] {
        let (mut tuner, mut row, mut symbol) = (track::tuner(), [Complex32::ZERO; WIDTH], [Complex32::ZERO; SIZE]);
        row[SYNC].copy_from_slice(&pss(root));
        tuner.tune(offset);
        tuner.add(&row, 0.0, 0, &mut symbol);
        let template = self.correlator.spectrum(&symbol);
        let pieces = self.scores.chunks_mut(HOP).zip(self.weights.chunks(HOP));
        for (spectrum, (scores, weights)) in self.spectra.iter().zip(pieces) {
            normalise(self.correlator.correlate(spectrum, &template, 0), weights, scores);
        }
        &self.scores
    }
}

/// For each sample of a half frame, the highest sum over all half frames, and the clock error that gives it.
#[multiversion(targets("x86_64+avx2"))]
fn fold(scores: &[f32]) -> Vec<(f32, f32)> {
    let (mut folded, middle) = (vec![(0.0, 0.0); HALF_FRAME], scores.len() as f64 / 2.0);
    let mut sums = vec![0.0f32; HALF_FRAME];
    for drift in outwards((MAX_DRIFT * middle).round() as usize).map(|samples| samples / middle) {
        sums.fill(0.0);
        for first in (0..scores.len()).step_by(HALF_FRAME) {
            let first = first as isize + (drift * ((first + HALF_FRAME / 2) as f64 - middle)).round() as isize;
            let half = scores.get(first.max(0) as usize..).unwrap_or_default();
            sums[(-first).max(0) as usize..].iter_mut().zip(half).for_each(|(sum, value)| *sum += value);
        }
        for (top, &sum) in folded.iter_mut().zip(&sums) {
            *top = if sum > top.0 { (sum, drift as f32) } else { *top };
        }
    }
    folded
}
