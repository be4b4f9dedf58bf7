//! Detection and successive cancellation of the cells in one stretch of samples.

use num_complex::Complex32;

use super::cancel::Measurement;
use super::front_end;
use super::pilots::CRS_PRESENT;
use super::pss::{self, Peak};
use super::sss::{Hypothesis, Sequences};

const MAX_CELLS: usize = 16;
/// Hypotheses that may fail in a row before the search ends.
const MAX_FAILURES: usize = 8;

// Evidence is −ln of the chance that noise would match as well. A search tries about e^12 cells.
/// The SSS evidence above which a hypothesis is tested.
const MIN_SSS_EVIDENCE: f64 = 9.0;
/// The CRS evidence needed by a cell that may be a residual of another: very weak, or with only part of its SSS.
const CRS_CERTAIN: f64 = 20.0;
/// The threshold for the sum of SSS and CRS evidence.
const JOINT_THRESHOLD: f64 = 32.0;
/// The threshold for an SSS without CRS.
const SSS_ONLY_THRESHOLD: f64 = 36.0;
/// The lowest power of a cell without CRS, relative to the strongest. Cancellation leaves residuals below that.
const MIN_SSS_ONLY_POWER: f64 = 3e-3;

/// The cells in a stretch of samples, strongest first. A cell may appear more than once.
pub(super) fn search(mut samples: Vec<Complex32>) -> Vec<Measurement> {
    let mut cells = Vec::new();
    if !front_end::notch_tones(&mut samples) {
        return cells;
    }
    let sequences = Sequences::new();
    loop {
        let (peaks, known) = (pss::peaks(&samples), cells.len());
        while cells.len() < MAX_CELLS
            && let Some(cell) = next_cell(&samples, &peaks, &sequences, &cells)
        {
            cell.subtract_from(&mut samples);
            cells.push(cell);
            measure_all_again(&mut cells, &mut samples);
        }
        if cells.len() == known {
            break;
        }
    }
    measure_all_again(&mut cells, &mut samples);
    cells.sort_by(|one, other| other.power.total_cmp(&one.power));
    cells
}

fn next_cell(
    samples: &[Complex32],
    peaks: &[Peak],
    sequences: &Sequences,
    known: &[Measurement],
) -> Option<Measurement> {
    let tracks: Vec<_> = known.iter().map(|cell| cell.track.clone()).collect();
    // The sectors of one site share timing and frequency.
    let beside_known = known.iter().flat_map(|cell| (0..3).map(|root| Peak::on(&cell.track, root)));
    let mut hypotheses = sequences.identify(samples, peaks.iter().copied().chain(beside_known), &tracks);
    hypotheses.retain(|hypothesis| hypothesis.evidence > MIN_SSS_EVIDENCE);
    hypotheses.sort_by(|one, other| other.power.total_cmp(&one.power));
    let strongest = known.iter().map(|cell| cell.power).fold(0.0, f64::max);
    let confirm = |hypothesis: &Hypothesis| {
        let with_crs = |crs: f64, least: f64| crs > least && hypothesis.evidence + crs > JOINT_THRESHOLD;
        let alone = hypothesis.is_whole && hypothesis.evidence > SSS_ONLY_THRESHOLD;
        let cell = Measurement::new(samples, &hypothesis.track, |crs| with_crs(crs, CRS_PRESENT) || alone)?;
        let is_solid = hypothesis.is_whole && cell.power > MIN_SSS_ONLY_POWER * strongest;
        (is_solid || with_crs(cell.crs_evidence, CRS_CERTAIN)).then_some(cell)
    };
    hypotheses.iter().take(MAX_FAILURES).find_map(confirm)
}

/// Measures each cell again with all the others cancelled.
fn measure_all_again(cells: &mut [Measurement], samples: &mut [Complex32]) {
    if cells.len() > 1 {
        cells.iter_mut().for_each(|cell| cell.measure_again(samples));
    }
}
