//! The search for a PSS over time, carrier offset and clock error.

use multiversion::multiversion;
use num_complex::Complex32;

use super::track::{self, HALF_FRAME, MAX_DRIFT, SILENCE, SIZE, SYNC, Track, WIDTH};
use crate::dsp::correlate::{Correlator, inverse_energies, normalise};
use crate::dsp::peak::{best, outwards};
use crate::order::Order;
use crate::phy::downlink::sync::pss;
use crate::rx::parallel;

/// Samples that are correlated at once.
const BLOCK: usize = 8 * SIZE;
/// The lags of a block that do not wrap round.
const LAGS: usize = BLOCK - SIZE + 1;
/// The samples on either side that a maximum must top, and the most that the clock drifts in half a stretch.
const NEIGHBOURS: usize = 2;
const MAX_SHIFT: usize = 10;
/// A half frame is searched in strips of this many samples, so that the scores of one stay in the cache.
const STRIP: usize = LAGS - 2 * (NEIGHBOURS + MAX_SHIFT);
/// Sums that stay in registers.
const LANES: usize = 64;
/// A strip's sums, and the scores of a block, both padded to whole vectors.
const FOLDED: usize = (STRIP + 2 * NEIGHBOURS).next_multiple_of(LANES);
const SCORES: usize = FOLDED + LANES;
/// Offsets are tried in half subcarriers, out to ±160 kHz.
const OFFSETS: usize = 21;
/// The largest of them, in subcarrier spacings.
pub(super) const REACH: f64 = OFFSETS as f64 / 2.0;
/// The offsets of most recordings, in subcarrier spacings: ±60 kHz. Their peaks do not compete with those beyond.
const NEAR: f64 = 4.0;
/// The peaks that are kept, near and far. A PSS also correlates at other times a few subcarriers away, so each
/// cell makes several.
const MAX_PEAKS: [usize; 2] = [72, 48];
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

    /// Whether both stand for the same time, offset and clock, whatever their height.
    pub(super) fn is_same(&self, other: &Self) -> bool {
        let key = |peak: &Self| (peak.root, peak.body, peak.clock_ratio, peak.offset);
        key(self) == key(other)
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
        Self::at(samples, 3 + usize::from(with_mirrored), &|_| true)
    }

    /// Only those at the offsets next to these.
    pub(super) fn beside(samples: &[Complex32], offsets: &[f64]) -> Self {
        Self::at(samples, 3, &|offset| offsets.iter().any(|own| (own - offset).abs() < 0.5))
    }

    fn at(samples: &[Complex32], roots: usize, is_wanted: &dyn Fn(&f64) -> bool) -> Self {
        let blocks = Blocks::new(samples, roots);
        let offsets: Vec<f64> = outwards(OFFSETS).map(|halves| halves / 2.0).filter(is_wanted).collect();
        let mut all = parallel::map(offsets.len(), &|index| blocks.peaks(offsets[index])).concat();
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

/// The samples, prepared for correlation with each PSS.
struct Blocks {
    correlator: Correlator,
    /// The spectrum of each root's PSS.
    templates: Vec<Vec<Complex32>>,
    /// For each strip, its block in each half frame.
    strips: Vec<Vec<Block>>,
    drifts: Vec<Drift>,
    samples: usize,
}

struct Block {
    spectrum: Vec<Complex32>,
    /// 1 over the energy of the symbol that begins at each lag, so that bursts count no more than the rest.
    weights: Vec<f32>,
}

impl Blocks {
    fn new(samples: &[Complex32], roots: usize) -> Self {
        let (mut correlator, mut tuner) = (Correlator::new(BLOCK), track::tuner());
        let template = |root: usize| {
            let (mut row, mut symbol) = ([Complex32::ZERO; WIDTH], [Complex32::ZERO; SIZE]);
            row[SYNC].copy_from_slice(&if root < 3 { pss(root) } else { pss(0).map(|value| value.conj()) });
            tuner.add(&row, 0.0, 0, &mut symbol);
            correlator.spectrum(&symbol)
        };
        let (templates, len) = ((0..roots).map(template).collect(), (samples.len() + 1).saturating_sub(SIZE));
        let strip = |index: usize| {
            let mut correlator = correlator.clone();
            let firsts = (0..len).step_by(HALF_FRAME).map(|half| half + index * STRIP);
            firsts.map(|first| Block::new(&mut correlator, samples, first)).collect()
        };
        let strips = parallel::map(HALF_FRAME.div_ceil(STRIP), &strip);
        Self { correlator, templates, strips, drifts: drifts(len), samples: samples.len() }
    }

    /// The highest maxima of each PSS at one offset.
    fn peaks(&self, offset: f64) -> Vec<Peak> {
        let (mut correlator, shift) = (self.correlator.clone(), (offset * (BLOCK / SIZE) as f64) as isize);
        let mut all_scores = vec![vec![0.0; self.strips[0].len() * SCORES]; self.templates.len()];
        let mut folded = [0.0; FOLDED];
        let mut by_root = vec![Vec::<Peak>::new(); self.templates.len()];
        for (blocks, first) in self.strips.iter().zip((0..).step_by(STRIP)) {
            for (half, block) in blocks.iter().enumerate() {
                for (template, scores) in self.templates.iter().zip(&mut all_scores) {
                    let correlation = correlator.correlate(&block.spectrum, template, shift);
                    normalise(correlation, &block.weights, &mut scores[half * SCORES..]);
                }
            }
            for (root, (scores, peaks)) in all_scores.iter().zip(&mut by_root).enumerate() {
                fold(scores, &self.drifts, &mut folded);
                let floor = peaks.get(PEAKS_PER_OFFSET - 1).map_or(0.0, |lowest| lowest.height);
                for at in highest(&folded[..STRIP.min(HALF_FRAME - first) + 2 * NEIGHBOURS], floor) {
                    let sum = |(_, firsts): &&Drift| firsts.iter().map(|first| scores[first + at]).sum::<f32>().into();
                    let drift = best(&self.drifts, sum).map_or(0.0, |((drift, _), _)| *drift);
                    let body = (first + at - NEIGHBOURS) as f64 - drift * self.samples as f64 / 2.0;
                    let peak = Peak { root, body, clock_ratio: 1.0 + drift, offset, height: folded[at] };
                    peaks.insert(peaks.partition_point(|other| other.height >= peak.height), peak);
                }
                peaks.truncate(PEAKS_PER_OFFSET);
            }
        }
        by_root.concat()
    }
}

impl Block {
    /// That of the strip which begins at sample `first`. Symbols that leave the samples have no weight.
    fn new(correlator: &mut Correlator, samples: &[Complex32], first: usize) -> Self {
        let before = (NEIGHBOURS + MAX_SHIFT).saturating_sub(first);
        let rest = samples.get(first + before - NEIGHBOURS - MAX_SHIFT..).unwrap_or_default();
        let own = [&vec![Complex32::ZERO; before], &rest[..rest.len().min(BLOCK - before)]].concat();
        let mut weights = inverse_energies(&own, SIZE, SIZE as f64 * SILENCE);
        weights.resize(SCORES, 0.0);
        weights[..before].fill(0.0);
        Self { spectrum: correlator.spectrum(&own), weights }
    }
}

/// The positions of the highest local maxima above `floor`. The sums at both ends are only neighbours.
fn highest(folded: &[f32], mut floor: f32) -> Vec<usize> {
    let mut maxima: Vec<usize> = Vec::new();
    for (at, &own) in folded[..folded.len() - NEIGHBOURS].iter().enumerate().skip(NEIGHBOURS) {
        if own > floor && (1..=NEIGHBOURS).all(|by| folded[at + by] <= own && folded[at - by] < own) {
            maxima.insert(maxima.partition_point(|&other| folded[other] >= own), at);
            maxima.truncate(PEAKS_PER_OFFSET);
            floor = maxima.get(PEAKS_PER_OFFSET - 1).map_or(floor, |&lowest| folded[lowest]);
        }
    }
    maxima
}

/// A clock error, and where a strip then begins in the scores of each half frame.
type Drift = (f64, Vec<usize>);

/// The clock errors that move the ends of `len` lags by whole samples against their middle.
fn drifts(len: usize) -> Vec<Drift> {
    let (middle, most) = (len as f64 / 2.0, MAX_SHIFT as f64);
    let firsts = |drift: f64| {
        let shift =
            |half: usize| (drift * ((half as f64 + 0.5) * HALF_FRAME as f64 - middle)).round().clamp(-most, most);
        (drift, (0..len.div_ceil(HALF_FRAME)).map(|half| half * SCORES + (most + shift(half)) as usize).collect())
    };
    outwards((MAX_DRIFT * middle).round() as usize).map(|samples| firsts(samples / middle)).collect()
}

/// For each sample of a strip, the highest sum over all half frames that any clock error gives.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn fold(scores: &[f32], drifts: &[Drift], folded: &mut [f32; FOLDED]) {
    for (chunk, out) in folded.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
        let mut tops = [0.0; LANES];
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
        *out = tops;
    }
}
