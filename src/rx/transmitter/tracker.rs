//! The timing and the carrier offset of each subframe (TS 36.104 E.3, E.4).

use std::f64::consts::TAU;

use super::acquire::Lock;
use super::demodulator::{Demodulator, Timing};
use super::excerpt::Excerpt;
use super::pilots::{CRS_SYMBOLS, Coherence, Pilots};
use crate::phy::cell::Cell;
use crate::phy::time::Subframe;

const SLOT_SECONDS: f64 = 0.5e-3;
/// The coherence from which a subframe has the CRS. A clean one of the narrowest cell reaches 44.
const THRESHOLD: f64 = 14.0;
/// Below this share of the usual power, a symbol or a subframe counts as silent.
const SILENT: f64 = 0.1;
/// The largest clock error that is believed.
pub(super) const CLOCK_RANGE: f64 = 1e-3;

/// A subframe that has the CRS.
pub(super) struct Received {
    /// Subframes since the start of some frame.
    pub(super) number: u64,
    pub(super) timing: Timing,
    pub(super) excerpt: Excerpt,
}

/// What became of a subframe.
pub(super) enum Outcome {
    Received(Received),
    /// It is not a whole downlink subframe.
    Skipped,
    /// It lacks the CRS.
    Absent {
        is_silent: bool,
    },
}

/// The first subframe. Others are timed against its pilots, so that echoes and ripple move them all alike.
struct Reference {
    number: u64,
    anchor: f64,
    pilots: [Pilots; 4],
}

pub(super) struct Tracker {
    cell: Cell,
    /// The next subframe, and where it is expected.
    number: u64,
    pub(super) expected: Timing,
    reference: Option<Reference>,
}

impl Tracker {
    /// It starts with the subframe that holds sample `first`.
    pub(super) fn new(cell: &Cell, demodulator: &Demodulator, lock: Lock, first: i64) -> Self {
        let length = 15.0 * demodulator.fft_length();
        let ahead = ((first as f64 - lock.start) / length).floor();
        Self {
            cell: cell.clone(),
            number: (lock.index as f64 + ahead).rem_euclid(10.0) as u64,
            expected: demodulator.starting_at(lock.start + ahead * length, lock.cfo_hz),
            reference: None,
        }
    }

    /// Takes the next subframe. `held` must have its surroundings, as far as the recording does.
    pub(super) fn next(&mut self, demodulator: &mut Demodulator, held: &Excerpt) -> Outcome {
        let outcome = self.receive(demodulator, held);
        self.number += 1;
        self.expected.anchor += 15.0 * demodulator.fft_length() * self.expected.clock;
        outcome
    }

    fn receive(&mut self, demodulator: &mut Demodulator, held: &Excerpt) -> Outcome {
        if !self.cell.is_downlink(Subframe::from_count(self.number)) {
            return Outcome::Skipped;
        }
        let excerpt = held.padded(demodulator.surroundings(self.expected));
        let mut pilots = self.pilots(demodulator, &excerpt, self.expected);
        if !has_crs(&pilots) {
            let is_silent = self.reference.as_ref().is_some_and(|own| power(&pilots) < SILENT * power(&own.pilots));
            let is_whole = demodulator.is_whole(self.expected, held.end());
            return if is_whole { Outcome::Absent { is_silent } } else { Outcome::Skipped };
        }
        let mut timing = self.corrected(demodulator, self.expected, &pilots);
        if self.reference.is_none() {
            // The first timing is coarse, and so takes a second step.
            pilots = self.pilots(demodulator, &excerpt, timing);
            timing = self.corrected(demodulator, timing, &pilots);
            pilots = self.pilots(demodulator, &excerpt, timing);
        }
        if !demodulator.is_whole(timing, held.end()) {
            return Outcome::Skipped;
        }
        let number = self.number;
        let reference = self.reference.get_or_insert(Reference { number, anchor: timing.anchor, pilots });
        if number > reference.number {
            let nominal = (number - reference.number) as f64 * 15.0 * demodulator.fft_length();
            timing.clock = ((timing.anchor - reference.anchor) / nominal).clamp(1.0 - CLOCK_RANGE, 1.0 + CLOCK_RANGE);
        }
        self.expected = timing;
        Outcome::Received(Received { number, timing, excerpt })
    }

    fn pilots(&self, demodulator: &mut Demodulator, excerpt: &Excerpt, timing: Timing) -> [Pilots; 4] {
        let (t, width) = (Subframe::from_count(self.number), self.cell.subcarriers());
        let [values] = demodulator.demodulate(excerpt, timing, &CRS_SYMBOLS, [demodulator.middle]);
        std::array::from_fn(|row| Pilots::ideal(&self.cell, t, CRS_SYMBOLS[row]).received(|k| values[row * width + k]))
    }

    /// `timing`, less the errors that the pilots show which were demodulated with it.
    fn corrected(&self, demodulator: &Demodulator, timing: Timing, pilots: &[Pilots; 4]) -> Timing {
        let fits: [_; 4] = std::array::from_fn(|row| match &self.reference {
            Some(reference) => pilots[row].against(&reference.pilots[row]).delay_and_sum(&self.cell),
            None => pilots[row].delay_and_sum(&self.cell),
        });
        let (delays, sums) = (fits.map(|(delay, _)| delay), fits.map(|(_, sum)| sum));
        let turn_in_slot = (sums[2] * sums[0].conj() + sums[3] * sums[1].conj()).arg() / TAU;
        Timing {
            anchor: timing.anchor + delays.iter().sum::<f64>() / 4.0 * demodulator.fft_length(),
            cfo_hz: timing.cfo_hz + turn_in_slot / SLOT_SECONDS,
            ..timing
        }
    }
}

fn power(pilots: &[Pilots; 4]) -> f64 {
    pilots.iter().map(Pilots::power).sum::<f64>() / 4.0
}

/// Whether the CRS is there, and in all its symbols.
fn has_crs(pilots: &[Pilots; 4]) -> bool {
    let mut coherence = Coherence::default();
    pilots.iter().for_each(|own| coherence.add(own));
    coherence.exceeds(THRESHOLD) && pilots.iter().all(|own| own.power() > SILENT * power(pilots))
}
