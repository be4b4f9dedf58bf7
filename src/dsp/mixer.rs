//! Shifting a stream in frequency.

use num_complex::Complex32;

use super::math::phasor;

const ROW: usize = 512;

/// Multiplies sample n by exp(j2π·frequency·n). Its phase is worked out afresh for each row, so no error builds up.
#[derive(Clone, Debug)]
pub(crate) struct Mixer {
    /// The shift in cycles a sample.
    frequency: f64,
    row: Vec<Complex32>,
    next: i64,
}

impl Mixer {
    /// `first` is the n of its first sample.
    pub(crate) fn new(frequency: f64, first: i64) -> Self {
        Self { frequency, row: (0..ROW).map(|n| phasor(frequency * n as f64)).collect(), next: first }
    }

    /// Advances the phase by `count` samples.
    pub(crate) fn skip(&mut self, count: usize) {
        self.next += count as i64;
    }

    /// Makes `next` the n of its next sample.
    pub(crate) fn seek(&mut self, next: i64) {
        self.next = next;
    }

    pub(crate) fn shift(&mut self, mut samples: &mut [Complex32]) {
        while !samples.is_empty() {
            let column = self.next.rem_euclid(ROW as i64);
            let (start, turns) = (phasor(self.frequency * (self.next - column) as f64), &self.row[column as usize..]);
            let (now, later) = samples.split_at_mut(samples.len().min(turns.len()));
            now.iter_mut().zip(turns).for_each(|(sample, turn)| *sample *= start * turn);
            (self.next, samples) = (self.next + now.len() as i64, later);
        }
    }
}
