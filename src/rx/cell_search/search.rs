//! Detection and successive cancellation of the cells in one stretch of samples.

use num_complex::Complex32;

use super::cancel::Measurement;
use super::front_end;
use super::pilots::CRS_PRESENT;
use super::pss::{Maxima, Peak};
use super::sss::{self, Hypothesis};
use super::track::Track;
use crate::dsp::peak::best;
use crate::order::Order;
use crate::rx::parallel;

const MAX_CELLS: usize = 16;
/// Hypotheses that may fail in a row before the search ends: near the centre, and far from it.
const MAX_FAILURES: [usize; 2] = [8, 4];
/// The peaks that are tried at the known cells' offsets, before all offsets are searched again.
const MAX_PEAKS_BESIDE: usize = 12;

// Evidence is −ln of the chance that noise would match as well. A search tries about e^13 cells.
/// The CRS evidence needed by a cell that may be a residual of another: very weak, or with only part of its SSS.
const CRS_CERTAIN: f64 = 20.0;
/// The threshold for the sum of SSS and CRS evidence.
const JOINT_THRESHOLD: f64 = 32.0;
/// The threshold for an SSS without CRS.
const SSS_ONLY_THRESHOLD: f64 = 36.0;
/// The lowest power of a cell without CRS, relative to the strongest. Cancellation leaves residuals below that.
const MIN_SSS_ONLY_POWER: f64 = 3e-3;
/// The lowest power of its PSS, relative to its SSS. An SSS moved by two subcarriers is that of a cell with
/// another PSS, and two PSS share at most a seventh of their power.
const MIN_PSS_SHARE: f64 = 0.25;
/// Offsets that differ by less than this agree, in subcarrier spacings.
const SAME_OFFSET: f64 = 0.05;

/// A peak that has been identified, so that the same samples need not be asked twice.
struct Trial {
    peak: Peak,
    hypothesis: Option<Hypothesis>,
    has_failed: bool,
}

/// The cells in a stretch of samples, and whether they are in its conjugate. A cell may appear more than once.
///
/// `on_first` gets the strongest cell before the others are looked for.
pub(super) fn search(mut samples: Vec<Complex32>, on_first: &mut dyn FnMut(&Measurement)) -> (Vec<Measurement>, bool) {
    if !front_end::notch_tones(&mut samples) {
        return (Vec::new(), false);
    }
    // The strongest cell decides whether the spectrum is mirrored. The other orientation holds only images.
    let maxima = Maxima::new(&samples, true);
    let conjugate: Vec<Complex32> = samples.iter().map(Complex32::conj).collect();
    let (mut peaks, mirrored_peaks) = (maxima.peaks(), maxima.mirrored().peaks());
    let mut next = next_cell(&samples, &peaks, &[], 0.0, &mut Vec::new());
    let least = next.as_ref().map_or(0.0, |(_, power)| 2.0 * power);
    let mirrored = next_cell(&conjugate, &mirrored_peaks, &[], least, &mut Vec::new());
    let is_mirrored = mirrored.is_some();
    if is_mirrored {
        (samples, peaks, next) = (conjugate, mirrored_peaks, mirrored);
    }
    next.iter().for_each(|(cell, _)| on_first(cell));
    let mut cells = Vec::new();
    while let Some((cell, _)) = next {
        cell.subtract_from(&mut samples);
        cells.push(cell);
        measure_all_again(&mut cells, &mut samples);
        if cells.len() == MAX_CELLS {
            break;
        }
        let mut trials = Vec::new();
        next = next_cell(&samples, &peaks, &cells, 0.0, &mut trials);
        // The cells of a channel share their carrier, and a search there costs a twentieth of a whole one.
        if next.is_none() {
            let offsets: Vec<f64> = cells.iter().map(|cell| cell.track.offset).collect();
            peaks = Maxima::beside(&samples, &offsets).peaks();
            peaks.truncate(MAX_PEAKS_BESIDE);
            // Without CRS it may be the side lobe of a cell at another offset.
            next = next_cell(&samples, &peaks, &cells, 0.0, &mut trials)
                .filter(|(cell, _)| cell.crs_evidence > CRS_CERTAIN);
        }
        if next.is_none() {
            peaks = Maxima::new(&samples, false).peaks();
            next = next_cell(&samples, &peaks, &cells, 0.0, &mut trials);
        }
    }
    measure_all_again(&mut cells, &mut samples);
    (cells, is_mirrored)
}

/// The strongest cell that is not `known`, and the power of its hypothesis, which must exceed `least`.
///
/// `trials` are those of earlier calls with the same samples and cells.
fn next_cell(
    samples: &[Complex32],
    peaks: &[Peak],
    known: &[Measurement],
    least: f64,
    trials: &mut Vec<Trial>,
) -> Option<(Measurement, f64)> {
    let tracks: Vec<_> = known.iter().map(|cell| cell.track.clone()).collect();
    // The sectors of one site share timing and frequency.
    let beside_known = known.iter().flat_map(|cell| (0..3).map(|root| Peak::on(&cell.track, root)));
    let indices =
        identify_all(samples, &peaks.iter().copied().chain(beside_known).collect::<Vec<_>>(), &tracks, trials);
    let mut hypotheses: Vec<(usize, &Hypothesis)> =
        indices.into_iter().filter_map(|index| Some((index, trials[index].hypothesis.as_ref()?))).collect();
    hypotheses.retain(|(_, hypothesis)| hypothesis.power > least);
    hypotheses.order_by(|one, other| other.1.power.total_cmp(&one.1.power));
    let mut tried = [0; 2];
    hypotheses.retain(|(_, hypothesis)| {
        let is_beside = tracks.iter().any(|track| (track.offset - hypothesis.track.offset).abs() < 0.5);
        let group = usize::from(hypothesis.is_far && !is_beside);
        tried[group] += 1;
        tried[group] <= MAX_FAILURES[group]
    });
    hypotheses.retain(|(index, _)| !trials[*index].has_failed);
    let strongest = known.iter().map(|cell| cell.power).fold(0.0, f64::max);
    let confirm = |hypothesis: &Hypothesis| {
        let with_crs = |crs: f64, least: f64| crs > least && hypothesis.evidence + crs > JOINT_THRESHOLD;
        let alone = hypothesis.is_whole && hypothesis.evidence > SSS_ONLY_THRESHOLD;
        let cell = Measurement::new(samples, &hypothesis.track, |crs| with_crs(crs, CRS_PRESENT) || alone)?;
        let is_solid = hypothesis.is_whole
            && cell.power > MIN_SSS_ONLY_POWER * strongest
            && (cell.mib.is_some() || sss::pss_share(samples, &cell.track) > MIN_PSS_SHARE);
        (is_solid || with_crs(cell.crs_evidence, CRS_CERTAIN)).then_some((cell, hypothesis.power))
    };
    // The first is likely to be a cell, so work on the others beside it would be wasted.
    let ((_, first), others) = hypotheses.split_first()?;
    let found = confirm(first).or_else(|| parallel::find_map(others.len(), &|n| confirm(others[n].1)));
    if found.is_none() {
        let failed: Vec<usize> = hypotheses.iter().map(|(index, _)| *index).collect();
        failed.into_iter().for_each(|index| trials[index].has_failed = true);
    }
    found
}

/// Adds a trial for each peak that has none yet, and gives the index of every peak's trial.
fn identify_all(samples: &[Complex32], peaks: &[Peak], known: &[Track], trials: &mut Vec<Trial>) -> Vec<usize> {
    let old = trials.len();
    let index = |&peak: &Peak| {
        trials.iter().position(|trial| trial.peak.is_same(&peak)).unwrap_or_else(|| {
            trials.push(Trial { peak, hypothesis: None, has_failed: false });
            trials.len() - 1
        })
    };
    let indices = peaks.iter().map(index).collect();
    let hypotheses = parallel::map(trials.len() - old, &|n| sss::identify(samples, trials[old + n].peak, known));
    trials[old..].iter_mut().zip(hypotheses).for_each(|(trial, hypothesis)| trial.hypothesis = hypothesis);
    indices
}

/// Measures each cell again with all the others cancelled.
fn measure_all_again(cells: &mut [Measurement], samples: &mut [Complex32]) {
    if cells.len() < 2 {
        return;
    }
    for index in 0..cells.len() {
        // The cells of a channel share their carrier, so the others' offset resolves the ambiguity of this one's.
        let own = cells[index].track.offset;
        let support = |offset: &f64| {
            let agreeing = cells.iter().filter(|cell| (cell.track.offset - offset).abs() < SAME_OFFSET);
            agreeing.map(|cell| 1.0 + cell.crs_evidence.ln_1p()).sum()
        };
        let others = cells.iter().map(|cell| cell.track.offset);
        let rival = best(others.filter(|offset| (SAME_OFFSET..1.0).contains(&(offset - own).abs())), support);
        let rival = rival.filter(|(_, votes)| *votes > 0.5 * support(&own)).map(|(offset, _)| offset);
        cells[index].measure_again(samples, rival);
    }
}
