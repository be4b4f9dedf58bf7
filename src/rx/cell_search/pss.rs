//! The search for a PSS over time, carrier offset and clock error.

use multiversion::multiversion;
use num_complex::Complex32;

use super::track::{self, HALF_FRAME, MAX_DRIFT, SILENCE, SIZE, SYNC, Track, WIDTH};
use crate::dsp::correlate::{Correlator, inverse_energies, normalise};
use crate::dsp::peak::{best, outwards};
use crate::order::Order;
use crate::phy::downlink::sync::pss;

/// Samples that are correlated at once.
const BLOCK: usize = 8 * SIZE;
const HOP: usize = BLOCK - SIZE;
/// Offsets are tried in half subcarriers, out to ±160 kHz.
const OFFSETS: usize = 21;
/// The largest of them, in subcarrier spacings.
pub(super) const REACH: f64 = OFFSETS as f64 / 2.0;
/// The offsets of most recordings, in subcarrier spacings: ±60 kHz. Their peaks do not compete with those beyond.
const NEAR: f64 = 4.0;
/// The peaks that are kept, near and far. A PSS also correlates at other times a few subcarriers away, so each
/// cell makes several.
const MAX_PEAKS: [usize; 2] = [72, 48];
/// Zeros before and after the scores, more than the clock can drift.
const MARGIN: usize = 32;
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

    pub(super) fn is_far(&self) -> bool {
        self.offset.abs() > NEAR
    }

    fn is_near(&self, other: &Self, samples: usize) -> bool {
        let at_middle = |peak: &Self| peak.body + (peak.clock_ratio - 1.0) * samples as f64 / 2.0;
        self.root == other.root
            && (at_middle(self) - at_middle(other)).abs() < 3.0
            && (self.offset - other.offset).abs() < 0.6
    }
}

/// The highest maxima of each PSS at each offset, highest first.
pub(super) struct Maxima {
    all: Vec<Peak>,
    samples: usize,
}

impl Maxima {
    /// Mirroring swaps the PSS of roots 1 and 2, and turns that of root 0 into a fourth, which is searched on demand.
    pub(super) fn new(samples: &[Complex32], with_mirrored: bool) -> Self {
        let (mut blocks, mut all) = (Blocks::new(samples), Vec::new());
        let (drifts, mut folded) = (drifts(blocks.weights.len()), vec![0.0; HALF_FRAME]);
        for root in 0..3 + usize::from(with_mirrored) {
            for offset in outwards(OFFSETS).map(|halves| halves / 2.0) {
                let scores = blocks.scores(root, offset);
                fold(scores, &drifts, &mut folded);
                all.extend(highest(&folded).into_iter().map(|at| {
                    let sum = |(_, firsts): &&Drift| firsts.iter().map(|first| scores[first + at]).sum::<f32>().into();
                    let drift = best(&drifts, sum).map_or(0.0, |((drift, _), _)| *drift);
                    let body = at as f64 - drift * samples.len() as f64 / 2.0;
                    Peak { root, body, clock_ratio: 1.0 + drift, offset, height: folded[at] }
                }));
            }
        }
        all.order_by(|one, other| other.height.total_cmp(&one.height));
        Self { all, samples: samples.len() }
    }

    /// The maxima of the conjugate samples.
    pub(super) fn mirrored(&self) -> Self {
        let mirrored = |peak: &Peak| Peak { root: 3 - peak.root, offset: -peak.offset, ..*peak };
        Self { all: self.all.iter().map(mirrored).collect(), samples: self.samples }
    }

    /// The distinct peaks that are worth identifying.
    pub(super) fn peaks(&self) -> Vec<Peak> {
        let mut kept = [Vec::<Peak>::new(), Vec::new()];
        for peak in self.all.iter().filter(|peak| peak.root < 3) {
            let group = usize::from(peak.is_far());
            let is_new = || !kept[group].iter().any(|higher| higher.is_near(peak, self.samples));
            if kept[group].len() < MAX_PEAKS[group] && is_new() {
                kept[group].push(*peak);
            }
        }
        kept.concat()
    }
}

/// The positions of the highest local maxima in a half frame.
fn highest(folded: &[f32]) -> Vec<usize> {
    let (height, mut floor) = (|at: usize| folded[at % HALF_FRAME], 0.0);
    let mut maxima: Vec<usize> = Vec::new();
    for (at, &own) in folded.iter().enumerate() {
        if own > floor && (1..3).all(|by| height(at + by) <= own && height(at + HALF_FRAME - by) < own) {
            maxima.insert(maxima.partition_point(|&other| folded[other] >= own), at);
            maxima.truncate(PEAKS_PER_OFFSET);
            floor = maxima.get(PEAKS_PER_OFFSET - 1).map_or(0.0, |&lowest| folded[lowest]);
        }
    }
    maxima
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
        Self {
            correlator,
            spectra,
            scores: vec![0.0; weights.len().next_multiple_of(HALF_FRAME) + 2 * MARGIN],
            weights,
        }
    }

    /// The normalised correlation of this PSS with the symbol that begins at each sample, after a margin.
    fn scores(&mut self, root: usize, offset: f64) -> &[f32] {
        let (mut tuner, mut row, mut symbol) = (track::tuner(), [Complex32::ZERO; WIDTH], [Complex32::ZERO; SIZE]);
        row[SYNC].copy_from_slice(&if root < 3 { pss(root) } else { pss(0).map(|value| value.conj()) });
        tuner.tune(offset);
        tuner.add(&row, 0.0, 0, &mut symbol);
        let template = self.correlator.spectrum(&symbol);
        let pieces = self.scores[MARGIN..].chunks_mut(HOP).zip(self.weights.chunks(HOP));
        for (spectrum, (scores, weights)) in self.spectra.iter().zip(pieces) {
            normalise(self.correlator.correlate(spectrum, &template, 0), weights, scores);
        }
        &self.scores
    }
}

/// A clock error, and where each half frame then begins in the scores.
type Drift = (f64, Vec<usize>);

/// The clock errors that move the ends of `len` scores by whole samples against their middle.
fn drifts(len: usize) -> Vec<Drift> {
    let middle = len as f64 / 2.0;
    let firsts = |drift: f64| {
        let shift = |first: usize| (drift * ((first + HALF_FRAME / 2) as f64 - middle)).round() as isize;
        (
            drift,
            (0..len).step_by(HALF_FRAME).map(|first| (first + MARGIN).saturating_add_signed(shift(first))).collect(),
        )
    };
    outwards((MAX_DRIFT * middle).round() as usize).map(|samples| firsts(samples / middle)).collect()
}

/// For each sample of a half frame, the highest sum over all half frames that any clock error gives.
#[multiversion(targets("x86_64+avx2"))]
fn fold(scores: &[f32], drifts: &[Drift], folded: &mut [f32]) {
    // Sums that stay in registers.
    const LANES: usize = 64;
    for (chunk, tops) in folded.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        *tops = [0.0; LANES];
        for (_, firsts) in drifts {
            let mut sums = [0.0; LANES];
            for half in firsts.iter().filter_map(|first| scores[first + LANES * chunk..].first_chunk::<LANES>()) {
                for lane in 0..LANES {
                    sums[lane] += half[lane];
                }
            }
            for lane in 0..LANES {
                tops[lane] = if sums[lane] > tops[lane] { sums[lane] } else { tops[lane] };
            }
        }
    }
}
