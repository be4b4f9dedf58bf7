//! The delay profile of one subframe. A share is the part of the received energy that one path explains.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::Fft;

use super::grid::{ExpectedGrid, Symbol};
use crate::dsp::peak::best;
use crate::dsp::statistics::vertex;
use crate::dsp::tuner::{energy, phasors};

/// One symbol's place in the input, its elements and its share.
#[derive(Clone, Copy)]
pub(super) struct SymbolShare {
    pub(super) start: f64,
    pub(super) elements: f64,
    pub(super) share: f64,
}

/// The delay profile of one antenna in one subframe.
pub(super) struct Paths<'a> {
    grid: &'a ExpectedGrid,
    /// For each element: the received value times the conjugate of the sent one, and the power of both.
    products: Vec<(Complex32, f64, f64)>,
    shares: Vec<f64>,
    pub(super) elements: f64,
    /// The subcarriers from the lowest to the highest of a symbol.
    pub(super) width: f64,
}

impl<'a> Paths<'a> {
    pub(super) fn new(grid: &'a ExpectedGrid, received: &[Complex32], channel: usize, fft: &Arc<dyn Fft<f32>>) -> Self {
        let antenna = grid.streams.iter().find(|stream| usize::from(stream.0) == channel).unwrap_or(&grid.streams[0]).0;
        let gain = (energy(received) + 1e-60).sqrt().recip() as f32;
        let (mut bins, mut products) = (vec![Complex32::ZERO; fft.len()], Vec::new());
        for (element, value) in grid.elements.iter().zip(received) {
            let own = grid.terms(element).iter().filter(|term| term.antenna == antenna);
            let sent: Complex32 = own.map(|term| term.value).sum();
            let value = if sent == Complex32::ZERO { sent } else { value * gain };
            bins[(grid.frequency(element) - grid.frequencies[0]).round() as usize] += value * sent.conj();
            products.push((value * sent.conj(), f64::from(value.norm_sqr()), f64::from(sent.norm_sqr())));
        }
        fft.process(&mut bins);
        let total = powers(&products);
        let span = |symbol: &Symbol| grid.elements[symbol.elements.end - 1].k - grid.elements[symbol.elements.start].k;
        Self {
            shares: bins.iter().map(|bin| f64::from(bin.norm_sqr()) / total).collect(),
            elements: products.iter().filter(|(.., sent)| *sent > 0.0).count() as f64,
            width: f64::from(grid.symbols.iter().map(span).max().unwrap_or(0) + 1),
            grid,
            products,
        }
    }

    /// The delay and the share of the strongest path within ±`reach` samples, and short of the aliases of any comb.
    pub(super) fn strongest(&self, reach: f64) -> (f64, f64) {
        let (points, step) = (self.shares.len() as isize, self.grid.size as f64 / self.shares.len() as f64);
        let (at, reach) =
            (|bin: isize| self.shares[bin.rem_euclid(points) as usize], ((reach / step) as isize).min(points / 16));
        let bin = best(-reach..=reach, |&bin| at(bin)).map_or(0, |(bin, _)| bin);
        let (fraction, share) = vertex([-1, 0, 1].map(|side| at(bin + side)));
        ((bin as f64 + fraction) * step, share)
    }

    pub(super) fn symbols(&self, start: f64, delay: f64) -> impl Iterator<Item = SymbolShare> {
        let (grid, step) = (self.grid, delay / self.grid.size as f64);
        let turns: Vec<Complex32> = phasors(0.0, step).take(self.shares.len() / 2).collect();
        grid.symbols.iter().map(move |symbol| {
            let (elements, products) =
                (&grid.elements[symbol.elements.clone()], &self.products[symbol.elements.clone()]);
            let turned = elements.iter().zip(products).map(|(element, (product, ..))| {
                product * turns[(grid.frequency(element) - grid.frequencies[0]).round() as usize]
            });
            SymbolShare {
                start: start + symbol.time - grid.size as f64 / 8.0,
                elements: products.iter().filter(|(.., sent)| *sent > 0.0).count() as f64,
                share: f64::from(turned.sum::<Complex32>().norm_sqr()) / powers(products),
            }
        })
    }
}

/// The received energy times the sent one.
fn powers(products: &[(Complex32, f64, f64)]) -> f64 {
    let [received, sent] = products.iter().fold([0.0; 2], |sums, one| [sums[0] + one.1, sums[1] + one.2]);
    received * sent + f64::MIN_POSITIVE
}
