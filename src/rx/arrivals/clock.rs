//! The error of the recorder's clock, from the way that a cell's delay profile slides.

use num_complex::Complex32;

use super::baseband::Baseband;
use super::pilots::{Pilots, Track};
use crate::dsp::correlate::Correlator;
use crate::dsp::peak::maximise;
use crate::dsp::tuner::{energy, phasors};
use crate::phy::cell::Cell;

/// The most profiles that the recording is summed into.
const GROUPS: usize = 40;
/// How wrong the cell search's clock may be.
const REACH: f64 = 30e-6;
/// The columns that the first stage correlates over: 1 MHz.
const NARROW: usize = 24;

/// The track with the clock that makes the sum of its delay profiles sharpest. Its timing at `pivot` stays.
pub(super) fn refined(cell: &Cell, mut track: Track, pivot: f64, baseband: &Baseband) -> Track {
    let mut reach = REACH;
    for (most_lags, fineness) in [(NARROW, 1.0), (usize::MAX, 1.0), (usize::MAX, 8.0)] {
        let Some(pilots) = Pilots::read(cell, track, baseband) else { break };
        let (groups, lags) = (autocorrelations(&pilots), most_lags.min(pilots.columns()));
        // By Parseval's theorem this is the sum of the squares of the summed profile.
        let sharpness = |drift: f64| {
            let mut sums = vec![Complex32::ZERO; lags];
            for (time, lags) in &groups {
                let terms = lags.iter().zip(phasors(0.0, 3.0 * drift * time));
                sums.iter_mut().zip(terms).for_each(|(sum, (lag, turn))| *sum += lag * turn);
            }
            energy(&sums)
        };
        let step = 1.0 / (2.0 * fineness * 3.0 * lags as f64 * 7.5 * pilots.slots.len() as f64);
        track = track.with_clock(track.clock_ratio * (1.0 + maximise(reach, step, sharpness).0), pivot);
        reach = if most_lags == NARROW { 2.0 * step } else { 0.5 * step };
    }
    track
}

/// For each group of subframes: its time in symbols, and the channel's autocorrelation over columns.
fn autocorrelations(pilots: &Pilots) -> Vec<(f64, Vec<Complex32>)> {
    let (columns, subframes) = (pilots.columns(), (0..pilots.slots.len() / 2).collect::<Vec<usize>>());
    let mut correlator = Correlator::new((2 * columns).next_power_of_two());
    let of_group = |group: &[usize]| {
        let mut profile = vec![Complex32::ZERO; correlator.size()];
        for &subframe in group {
            let rows = [0, 1].map(|port| {
                let sum = |column| pilots.at(port, 2 * subframe, column) + pilots.at(port, 2 * subframe + 1, column);
                (0..columns).map(sum).collect::<Vec<_>>()
            });
            // Subframes weigh alike, or a burst of interference would outweigh them all.
            let weight = (energy(&rows[0]) + energy(&rows[1]) + 1e-20).recip() as f32;
            for row in rows {
                let spectrum = correlator.spectrum(&row);
                profile.iter_mut().zip(spectrum).for_each(|(sum, value)| sum.re += weight * value.norm_sqr());
            }
        }
        let time = 15.0 * (group[0] + group[group.len() - 1]) as f64 / 2.0;
        (time, correlator.samples(&profile)[..columns].to_vec())
    };
    subframes.chunks(subframes.len().div_ceil(GROUPS)).map(of_group).collect()
}
