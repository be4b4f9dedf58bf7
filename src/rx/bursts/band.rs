//! The narrow band in which a search runs, and the samples of a subframe there.

use std::collections::BTreeMap;

use num_complex::Complex32;

use crate::dsp::math::phasor;
use crate::phy::format::SymbolShape;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// The distance between the bins of a block's spectrum, about.
const BIN_HZ: f64 = 234.375;

/// (l, k, value) of each element of a subframe, whatever its port.
pub(crate) type Content = Vec<(usize, usize, Complex32)>;

/// One or two PRBs around 0 Hz.
#[derive(Clone, Copy)]
pub(crate) struct Band {
    pub(crate) rate: f64,
    /// The subcarriers that the signal spans, and the symbols that it leaves empty at the start of a subframe.
    pub(crate) subcarriers: usize,
    pub(crate) empty_symbols: usize,
}

impl Band {
    /// Samples in a subframe.
    pub(super) fn subframe(self) -> usize {
        (self.rate / 1e3).round() as usize
    }

    /// Samples in a block.
    pub(super) fn size(self) -> usize {
        256 * (self.rate / BIN_HZ / 256.0).round() as usize
    }

    pub(crate) fn bin_hz(self) -> f64 {
        self.rate / self.size() as f64
    }

    /// How far the signal reaches to either side.
    pub(super) fn edge_hz(self) -> f64 {
        self.subcarriers as f64 / 2.0 * SUBCARRIER_SPACING
    }

    /// The same in bins.
    pub(super) fn edge(self) -> usize {
        (self.edge_hz() / self.bin_hz()) as usize
    }

    /// A spectrum without what lies outside a signal that is `shift` bins up.
    pub(super) fn only(self, mut bins: Vec<Complex32>, shift: isize) -> Vec<Complex32> {
        let outside = [self.edge() + 1, self.size() - self.edge()].map(|bin| bin.wrapping_add_signed(shift));
        bins[outside[0]..outside[1]].fill(Complex32::ZERO);
        bins
    }

    /// Subframes by the direct sum of TS 36.211 6.12, since a prefix is no whole number of samples at this rate.
    ///
    /// `frequency` is that of a subcarrier in this band, and `restart` the part of the band's own centre whose phase
    /// starts afresh in each symbol. Both are in subcarrier spacings.
    pub(crate) fn templates(
        self,
        contents: &[Content],
        shapes: impl Iterator<Item = SymbolShape>,
        frequency: impl Fn(usize) -> f64,
        restart: f64,
    ) -> Vec<Vec<Complex32>> {
        let (per_symbol, mut edges) = (self.rate / SUBCARRIER_SPACING, vec![0.0]);
        shapes.for_each(|shape| edges.push(edges[edges.len() - 1] + shape.len() as f64 / shape.body as f64));
        let first = |l: usize| (edges[l] * per_symbol).round() as usize;
        let tone = |l: usize, k: usize| -> Vec<Complex32> {
            let sample = |index: usize| {
                let (start, end, time) = (edges[l], edges[l + 1], index as f64 / per_symbol);
                // A sample at the edge is shared with the next symbol.
                let share = ((time - start).min(end - time) * per_symbol + 0.5).clamp(0.0, 1.0) as f32;
                share * phasor(frequency(k) * (time - end) - restart * end)
            };
            (first(l)..=first(l + 1)).map(sample).collect()
        };
        let mut tones = BTreeMap::new();
        let template = |content: &Content| {
            let mut samples = vec![Complex32::ZERO; self.subframe()];
            for &(l, k, value) in content {
                let tone = tones.entry((l, k)).or_insert_with(|| tone(l, k));
                samples[first(l)..].iter_mut().zip(&*tone).for_each(|(sample, tone)| *sample += value * tone);
            }
            samples
        };
        contents.iter().map(template).collect()
    }
}
