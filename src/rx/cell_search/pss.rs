//! The search for a PSS over time, carrier offset and clock error.

use multiversion::multiversion;
use num_complex::Complex32;
use rustfft::FftPlanner;

use super::track::{self, HALF_FRAME, MOST_DRIFT, SILENCE, SIZE, SYNC, Track, WIDTH};
use crate::dsp::peak::outwards;
use crate::phy::downlink::sync::pss;

/// Samples that are correlated at once.
const BLOCK: usize = 8 * SIZE;
/// Offsets are tried in half subcarriers, out to ±60 kHz.
const OFFSETS: usize = 8;
/// A PSS also correlates at other times a few subcarriers away, so each cell makes several peaks.
const MOST_PEAKS: usize = 72;
const PEAKS_PER_OFFSET: usize = 6;

/// Something that recurs every half frame and looks like a PSS.
#[derive(Clone, Copy, Debug)]
pub(super) struct Peak {
    /// N_ID^(2).
    pub(super) root: usize,
    /// Where the prefix of one such symbol ends.
    pub(super) body: f64,
    pub(super) pace: f64,
    pub(super) offset: f64,
    height: f32,
}

impl Peak {
    /// The PSS of a cell in step with a known one.
    pub(super) fn on(track: &Track, root: usize) -> Self {
        Self { root, body: track.body(track.sync_symbols(0)[1]), pace: track.pace, offset: track.offset, height: 0.0 }
    }

    fn is_near(&self, other: &Self, samples: usize) -> bool {
        let at_middle = |peak: &Self| peak.body + (peak.pace - 1.0) * samples as f64 / 2.0;
        self.root == other.root
            && (at_middle(self) - at_middle(other)).abs() < 3.0
            && (self.offset - other.offset).abs() < 0.6
    }
}

/// The highest peaks, highest first.
pub(super) fn peaks(samples: &[Complex32]) -> Vec<Peak> {
    let mut correlator = Correlator::new(samples);
    let mut all = Vec::new();
    for root in 0..3 {
        for offset in outwards(OFFSETS).map(|halves| halves / 2.0) {
            let folded = fold(correlator.likeness(root, offset));
            let height = |at: usize| folded[at % HALF_FRAME].0;
            let is_top = |at: &usize| {
                (1..3).all(|by| height(at + by) <= height(*at) && height(at + HALF_FRAME - by) < height(*at))
            };
            let mut tops: Vec<usize> = (0..HALF_FRAME).filter(is_top).collect();
            tops.sort_by(|&one, &other| height(other).total_cmp(&height(one)));
            all.extend(tops.into_iter().take(PEAKS_PER_OFFSET).map(|at| {
                let drift = f64::from(folded[at].1);
                Peak {
                    root,
                    body: at as f64 - drift * samples.len() as f64 / 2.0,
                    pace: 1.0 + drift,
                    offset,
                    height: height(at),
                }
            }));
        }
    }
    all.sort_by(|one, other| other.height.total_cmp(&one.height));
    let mut kept: Vec<Peak> = Vec::new();
    for peak in all {
        if kept.len() < MOST_PEAKS && !kept.iter().any(|higher| higher.is_near(&peak, samples.len())) {
            kept.push(peak);
        }
    }
    kept
}

struct Correlator {
    planner: FftPlanner<f32>,
    /// Of blocks that overlap by one symbol.
    spectra: Vec<Complex32>,
    /// 1 over the energy of the symbol that begins at each sample, so that bursts count no more than the rest.
    weights: Vec<f32>,
    likeness: Vec<f32>,
}

impl Correlator {
    fn new(samples: &[Complex32]) -> Self {
        let mut planner = FftPlanner::new();
        let block = |first| samples[first..].iter().copied().chain(std::iter::repeat(Complex32::ZERO)).take(BLOCK);
        let mut spectra: Vec<Complex32> = (0..samples.len()).step_by(BLOCK - SIZE).flat_map(block).collect();
        planner.plan_fft_forward(BLOCK).process(&mut spectra);
        let mut sums = vec![0.0; samples.len() + 1];
        samples.iter().enumerate().for_each(|(n, sample)| sums[n + 1] = sums[n] + f64::from(sample.norm_sqr()));
        let weight = |sums: &[f64]| (sums[SIZE] - sums[0] + SIZE as f64 * SILENCE).recip() as f32;
        let weights: Vec<f32> = sums.windows(SIZE + 1).map(weight).collect();
        Self { planner, spectra, likeness: vec![0.0; weights.len()], weights }
    }

    /// How like this PSS the symbol that begins at each sample is.
    fn likeness(&mut self, root: usize, offset: f64) -> &[f32] {
        let (mut tuner, mut row, mut pattern) =
            (track::tuner(), [Complex32::ZERO; WIDTH], vec![Complex32::ZERO; BLOCK]);
        row[SYNC].copy_from_slice(&pss(root));
        tuner.tune(offset);
        tuner.add(&row, 0.0, 0, &mut pattern);
        self.planner.plan_fft_forward(BLOCK).process(&mut pattern);
        let inverse = self.planner.plan_fft_inverse(BLOCK);
        let (mut bins, mut scratch) = (pattern.clone(), vec![Complex32::ZERO; inverse.get_inplace_scratch_len()]);
        let pieces = self.likeness.chunks_mut(BLOCK - SIZE).zip(self.weights.chunks(BLOCK - SIZE));
        for (spectrum, (likeness, weights)) in self.spectra.chunks(BLOCK).zip(pieces) {
            match_with(spectrum, &pattern, &mut bins);
            inverse.process_with_scratch(&mut bins, &mut scratch);
            weigh(&bins, weights, likeness);
        }
        &self.likeness
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn match_with(spectrum: &[Complex32], pattern: &[Complex32], out: &mut [Complex32]) {
    out.iter_mut().zip(spectrum.iter().zip(pattern)).for_each(|(out, (bin, own))| *out = bin * own.conj());
}

#[multiversion(targets("x86_64+avx2"))]
fn weigh(matches: &[Complex32], weights: &[f32], out: &mut [f32]) {
    out.iter_mut().zip(matches.iter().zip(weights)).for_each(|(out, (value, weight))| *out = value.norm_sqr() * weight);
}

/// For each sample of a half frame, the highest sum over all half frames, and the clock error that gives it.
#[multiversion(targets("x86_64+avx2"))]
fn fold(likeness: &[f32]) -> Vec<(f32, f32)> {
    let (mut folded, middle) = (vec![(0.0, 0.0); HALF_FRAME], likeness.len() as f64 / 2.0);
    let mut sums = vec![0.0f32; HALF_FRAME];
    for drift in outwards((MOST_DRIFT * middle).round() as usize).map(|samples| samples / middle) {
        sums.fill(0.0);
        for first in (0..likeness.len()).step_by(HALF_FRAME) {
            let first = first as isize + (drift * ((first + HALF_FRAME / 2) as f64 - middle)).round() as isize;
            let half = likeness.get(first.max(0) as usize..).unwrap_or_default();
            sums[(-first).max(0) as usize..].iter_mut().zip(half).for_each(|(sum, value)| *sum += value);
        }
        for (top, &sum) in folded.iter_mut().zip(&sums) {
            *top = if sum > top.0 { (sum, drift as f32) } else { *top };
        }
    }
    folded
}
