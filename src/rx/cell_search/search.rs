//! Detection and successive cancellation of the cells in one stretch of samples.

use num_complex::Complex32;

use super::cancel::Heard;
use super::front;
use super::pilots::CRS_PRESENT;
use super::pss::{self, Peak};
use super::sss::{Guess, Sequences};

const MOST_CELLS: usize = 16;
/// Guesses that may fail in a row.
const PATIENCE: usize = 8;

// Evidence is −ln of the chance that noise would match as well. A search tries about e^12 cells.
/// What makes an SSS worth a look.
const WORTH_A_LOOK: f64 = 9.0;
/// The same for a cell that may be a trace of another: very weak, or with only a part of its SSS.
const CRS_CERTAIN: f64 = 20.0;
/// What SSS and CRS need together.
const CONVINCING: f64 = 32.0;
/// What an SSS needs alone.
const CONVINCING_ALONE: f64 = 36.0;
/// How far below the strongest cell one without CRS may be. Cancelling leaves traces below that.
const WEAKEST_ALONE: f64 = 3e-3;

/// The cells in a stretch of samples, strongest first. One may be there more than once.
pub(super) fn search(mut samples: Vec<Complex32>) -> Vec<Heard> {
    let mut cells = Vec::new();
    if !front::condition(&mut samples) {
        return cells;
    }
    let sequences = Sequences::new();
    loop {
        let (peaks, known) = (pss::peaks(&samples), cells.len());
        while cells.len() < MOST_CELLS
            && let Some(cell) = next_cell(&samples, &peaks, &sequences, &cells)
        {
            cell.subtract_from(&mut samples);
            cells.push(cell);
            revisit(&mut cells, &mut samples);
        }
        if cells.len() == known {
            break;
        }
    }
    revisit(&mut cells, &mut samples);
    cells.sort_by(|one, other| other.power.total_cmp(&one.power));
    cells
}

fn next_cell(samples: &[Complex32], peaks: &[Peak], sequences: &Sequences, known: &[Heard]) -> Option<Heard> {
    let tracks: Vec<_> = known.iter().map(|cell| cell.track.clone()).collect();
    // The sectors of one site keep the same time and frequency.
    let beside_known = known.iter().flat_map(|cell| (0..3).map(|root| Peak::on(&cell.track, root)));
    let mut guesses = sequences.identify(samples, peaks.iter().copied().chain(beside_known), &tracks);
    guesses.retain(|guess| guess.evidence > WORTH_A_LOOK);
    guesses.sort_by(|one, other| other.power.total_cmp(&one.power));
    let strongest = known.iter().map(|cell| cell.power).fold(0.0, f64::max);
    let confirm = |guess: &Guess| {
        let with_crs = |crs: f64, least: f64| crs > least && guess.evidence + crs > CONVINCING;
        let alone = guess.is_whole && guess.evidence > CONVINCING_ALONE;
        let cell = Heard::new(samples, &guess.track, |crs| with_crs(crs, CRS_PRESENT) || alone)?;
        let is_solid = guess.is_whole && cell.power > WEAKEST_ALONE * strongest;
        (is_solid || with_crs(cell.crs_evidence, CRS_CERTAIN)).then_some(cell)
    };
    guesses.iter().take(PATIENCE).find_map(confirm)
}

/// Measures each cell again with all the others taken out.
fn revisit(cells: &mut [Heard], samples: &mut [Complex32]) {
    if cells.len() > 1 {
        cells.iter_mut().for_each(|cell| cell.measure_again(samples));
    }
}
