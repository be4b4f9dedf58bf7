//! The CRS of a symbol, over its ideal values.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use crate::dsp::math::widened;
use crate::phy::cell::Cell;
use crate::phy::downlink::crs;
use crate::phy::time::Subframe;

/// The symbols that have the CRS of port 0. The last two lie one slot after the first two, on the same subcarriers.
pub(super) const CRS_SYMBOLS: [usize; 4] = [0, 4, 7, 11];
/// Subcarriers from one pilot to the next.
pub(super) const SPACING: usize = 6;

/// The frequency of subcarrier `k` from the carrier, in subcarrier spacings. DC is not one of them.
pub(super) fn frequency(cell: &Cell, k: usize) -> f64 {
    k as f64 - 6.0 * cell.n_prb() as f64 + f64::from(u8::from(k >= 6 * cell.n_prb()))
}

#[derive(Clone)]
pub(super) struct Pilots {
    /// The lowest one's subcarrier.
    pub(super) first: usize,
    pub(super) ratios: Vec<Complex64>,
}

impl Pilots {
    /// The ideal values of symbol `l`, as ratios to 1.
    pub(super) fn ideal(cell: &Cell, t: Subframe, l: usize) -> Self {
        let ratios = crs::sequence(cell, t, l).take(2 * cell.n_prb()).map(widened).collect();
        Self { first: cell.crs_offset(t, 0, l).unwrap_or_default(), ratios }
    }

    /// The pilots of a symbol whose ideal ones these are. `value` gives that of each subcarrier.
    pub(super) fn received(&self, value: impl Fn(usize) -> Complex32) -> Self {
        Self { ratios: self.iter().map(|(k, ideal)| widened(value(k)) * ideal.conj()).collect(), ..*self }
    }

    /// (k, ratio) of each.
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, Complex64)> {
        (self.first..).step_by(SPACING).zip(self.ratios.iter().copied())
    }

    pub(super) fn power(&self) -> f64 {
        self.ratios.iter().map(Complex64::norm_sqr).sum::<f64>() / self.ratios.len() as f64
    }

    /// Each ratio times the conjugate of the one below it.
    pub(super) fn steps(&self) -> impl Iterator<Item = Complex64> {
        self.ratios.windows(2).map(|pair| pair[1] * pair[0].conj())
    }

    /// The same, with the phases of `reference` taken out.
    pub(super) fn against(&self, reference: &Self) -> Self {
        let ratios = self.ratios.iter().zip(&reference.ratios).map(|(own, reference)| own * reference.conj());
        Self { ratios: ratios.collect(), ..*self }
    }

    /// The delay in FFT lengths, and the sum of the ratios without it. The outermost PRB on each side is left out.
    pub(super) fn delay_and_sum(&self, cell: &Cell) -> (f64, Complex64) {
        let inner = self.iter().skip(2).take(self.ratios.len() - 4);
        let (frequencies, mut ratios): (Vec<f64>, Vec<Complex64>) =
            inner.map(|(k, ratio)| (frequency(cell, k), ratio)).unzip();
        // Each lag is more precise than the one before, which resolves its ambiguity. Two thirds is the most precise.
        let (longest, mut delay) = (2 * ratios.len() / 3, 0.0);
        for lag in [1, 4, 16, 64].into_iter().filter(|&lag| lag < longest).chain([longest]) {
            let product: Complex64 = ratios[lag..].iter().zip(&ratios).map(|(high, low)| high * low.conj()).sum();
            let distances: f64 = frequencies[lag..].iter().zip(&frequencies).map(|(high, low)| high - low).sum();
            let more = -product.arg() / TAU * (ratios.len() - lag) as f64 / distances;
            ratios.iter_mut().zip(&frequencies).for_each(|(ratio, f)| *ratio *= Complex64::cis(TAU * f * more));
            delay += more;
        }
        (delay, ratios.iter().sum())
    }
}

/// How alike neighbouring pilots are, whatever the timing and the phase of their symbols.
#[derive(Clone, Copy, Default)]
pub(super) struct Coherence {
    sum: Complex64,
    energy: f64,
}

impl Coherence {
    pub(super) fn add(&mut self, pilots: &Pilots) {
        pilots.steps().for_each(|step| self.add_steps(step, step.norm_sqr()));
    }

    /// Adds some [`Pilots::steps`], by their sum and their energy.
    pub(super) fn add_steps(&mut self, sum: Complex64, energy: f64) {
        (self.sum, self.energy) = (self.sum + sum, self.energy + energy);
    }

    /// Whether it is more than noise gives, which passes a `threshold` with the probability exp(−`threshold`).
    pub(super) fn exceeds(&self, threshold: f64) -> bool {
        self.sum.norm_sqr() > threshold * self.energy
    }

    pub(super) fn strength(&self) -> f64 {
        self.sum.norm()
    }
}
