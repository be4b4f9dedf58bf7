//! Correlating with the NPSS at each time, carrier offset and clock error.

use super::track::{NPSS_SYMBOLS, Narrowband, Track};
use crate::dsp::statistics::threshold;
use crate::phy::cell::{Cell, Link};
use crate::phy::format::GridFormat;
use crate::phy::gold::Gold;
use crate::phy::nbiot::carrier::FIRST_SYMBOL;
use crate::phy::nbiot::sync::npss;
use crate::phy::time::Subframe;
use crate::rx::bursts::band::{Band, Content};
use crate::rx::bursts::scorer::{Lane, Scorer, accumulate, shifts_around_zero};

/// The chance that noise gives a peak. The NSSS has the last word.
const FALSE_PEAK: f64 = 0.02;
/// Over 100 ms, a clock between two of these errors is off by at most half a sample.
const CLOCK_ERRORS: [f64; 3] = [0.0, -65e-6, 65e-6];
/// The frequency hypotheses whose scores are held at once.
const BATCH: usize = 15;
/// Faint noise that is added, so that silence beside a signal scores as noise does.
const DITHER: f32 = 0.03;

/// For each start of an NPSS within one frame, the best score and its track.
pub(super) struct Peaks {
    best: Vec<(f32, Track)>,
    threshold: f32,
}

impl Peaks {
    /// Searches ±`reach_hz` around the carrier's centre.
    pub(super) fn new(carrier: &Narrowband, reach_hz: f64) -> Self {
        let (band, frame) =
            (Band { rate: carrier.rate, subcarriers: 12, empty_symbols: FIRST_SYMBOL }, carrier.rate / 100.0);
        let symbols = (FIRST_SYMBOL..).zip(npss()).take(NPSS_SYMBOLS);
        let content: Content =
            symbols.flat_map(|(l, row)| (0..).zip(row).map(move |(k, value)| (l, k, value))).collect();
        let shapes =
            GridFormat::new(&Cell::default(), Link::Downlink, Subframe::default()).shapes(Subframe::default(), 2048);
        let template = band.templates(&[content], shapes, |k| k as f64 - 5.5, 0.0);

        let (shifts, frames) =
            (shifts_around_zero(band, reach_hz), (carrier.samples.len() as f64 / frame).ceil() as usize);
        let mut best = vec![(0.0, Track { start: 0.0, frame, hz: 0.0 }); frame.ceil() as usize];
        let mut sums = vec![0.0; best.len()];
        for shifts in shifts.chunks(BATCH) {
            let mut scorer = Scorer::new(band, &template, &[Lane::default()], shifts.to_vec());
            scorer.input.extend(
                carrier.samples.iter().zip(Gold::new(1).qpsk(0)).map(|(sample, noise)| sample + DITHER * noise),
            );
            scorer.flush();
            scorer.advance();
            let hypotheses = shifts.iter().zip(&scorer.scores).flat_map(|own| CLOCK_ERRORS.map(|error| (own, error)));
            for ((&shift, scores), error) in hypotheses {
                let frame = frame * (1.0 + error);
                sums.fill(0.0);
                for index in 0..frames {
                    accumulate(&mut sums, scores.get((index as f64 * frame).round() as usize..).unwrap_or_default());
                }
                for (lag, (best, &sum)) in
                    best.iter_mut().zip(&sums).enumerate().filter(|(_, (best, sum))| **sum > best.0)
                {
                    let start = (lag as f64 - frame / 2.0).rem_euclid(frame) - frame;
                    *best = (sum, Track { start, frame, hz: shift as f64 * band.bin_hz() });
                }
            }
        }
        let chances = (best.len() * shifts.len() * CLOCK_ERRORS.len()) as f64;
        Self { best, threshold: threshold(frames, FALSE_PEAK / chances) as f32 }
    }

    /// The highest peak that is left, and its place.
    pub(super) fn highest(&self) -> Option<(usize, Track)> {
        let (lag, &(score, track)) = self.best.iter().enumerate().max_by_key(|(_, (score, _))| score.to_bits())?;
        (score > self.threshold).then_some((lag, track))
    }

    /// Leaves out the starts within so many samples of one.
    pub(super) fn remove(&mut self, lag: usize, reach: usize) {
        let len = self.best.len();
        (len + lag - reach..=len + lag + reach).for_each(|index| self.best[index % len].0 = 0.0);
    }
}
