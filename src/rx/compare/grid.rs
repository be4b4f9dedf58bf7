//! The elements that one transmitter should have sent in one segment.

use std::ops::Range;

use num_complex::Complex32;

use super::reference::Reference;
use crate::dsp::tuner::Tuner;
use crate::error::{Error, Result};
use crate::phy::mapper::Term;

/// The most (antenna, source) pairs. The fit's cost grows with the cube of their number.
const MAX_STREAMS: usize = 1024;

/// How a segment lies in a window of samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Alignment {
    /// The sample at which the segment's first subframe begins.
    pub(super) start: f64,
    /// Received samples for each one that was sent.
    pub(super) clock_ratio: f64,
    /// The carrier offset in subcarrier spacings.
    pub(super) offset: f64,
}

/// A symbol in which something is sent.
pub(super) struct Symbol {
    /// The subframe, counted from the segment's first.
    pub(super) subframe: usize,
    /// Where its prefix ends, in samples from the segment's start.
    pub(super) time: f64,
    prefix: usize,
    pub(super) elements: Range<usize>,
}

/// An element on which something is sent.
#[derive(Clone)]
pub(super) struct Element {
    pub(super) symbol: u16,
    pub(super) k: u16,
    terms: Range<u32>,
}

#[derive(Default)]
pub(super) struct ExpectedGrid {
    pub(super) symbols: Vec<Symbol>,
    pub(super) elements: Vec<Element>,
    terms: Vec<Term>,
    /// Each (antenna, owner) that sends, sorted.
    pub(super) streams: Vec<(u8, u16)>,
    /// The index of each stream, by owner and then antenna, and the antennas that this table has.
    stream_indices: Vec<u16>,
    antennas: usize,
    /// The frequency of each subcarrier, in subcarrier spacings.
    pub(super) frequencies: Vec<f64>,
    pub(super) size: usize,
}

impl ExpectedGrid {
    /// The grid of the symbols that lie within `recorded`, in samples from the segment's start.
    pub(super) fn new(reference: &mut Reference, subframes: Range<u64>, recorded: Range<f64>) -> Result<Self> {
        let frequencies = (0..reference.width()).map(|k| reference.frequency(k)).collect();
        let mut grid = Self { frequencies, size: reference.size, ..Self::default() };
        for (subframe, index) in subframes.enumerate() {
            let (mut terms, timings) = (reference.terms(index)?, reference.timings(index));
            terms.sort_by_key(|term| (term.l, term.k));
            for terms in terms.chunk_by(|one, next| one.l == next.l) {
                let timing = timings[usize::from(terms[0].l)];
                let (time, lead) = ((15 * subframe * grid.size + timing.body) as f64, (timing.prefix / 2) as f64);
                if recorded.start <= time - lead - 1.0 && time - lead + grid.size as f64 + 1.0 <= recorded.end {
                    grid.add_symbol(Symbol { subframe, time, prefix: timing.prefix, elements: 0..0 }, terms);
                }
            }
        }
        grid.streams = grid.terms.iter().map(|term| (term.antenna, term.owner)).collect();
        grid.streams.dedup();
        grid.streams.sort_unstable();
        grid.streams.dedup();
        if grid.streams.len() > MAX_STREAMS {
            let count = grid.streams.len();
            return Err(Error::invalid(format!(
                "a mapper's signals times their antennas come to {count}, but at most {MAX_STREAMS} can be analyzed"
            )));
        }
        grid.antennas = grid.streams.last().map_or(0, |&(antenna, _)| usize::from(antenna) + 1);
        grid.stream_indices = vec![0; reference.sources.len() * grid.antennas];
        for (index, &(antenna, owner)) in (0..).zip(&grid.streams) {
            grid.stream_indices[usize::from(owner) * grid.antennas + usize::from(antenna)] = index;
        }
        Ok(grid)
    }

    fn add_symbol(&mut self, symbol: Symbol, terms: &[Term]) {
        let first = self.elements.len();
        for terms in terms.chunk_by(|one, next| one.k == next.k) {
            let from = self.terms.len() as u32;
            self.terms.extend(terms);
            self.elements.push(Element {
                symbol: self.symbols.len() as u16,
                k: terms[0].k,
                terms: from..self.terms.len() as u32,
            });
        }
        self.symbols.push(Symbol { elements: first..self.elements.len(), ..symbol });
    }

    pub(super) fn terms(&self, element: &Element) -> &[Term] {
        &self.terms[element.terms.start as usize..element.terms.end as usize]
    }

    /// The index of a term's stream.
    pub(super) fn stream(&self, term: &Term) -> usize {
        self.stream_indices[usize::from(term.owner) * self.antennas + usize::from(term.antenna)].into()
    }

    pub(super) fn time(&self, element: &Element) -> f64 {
        self.symbols[usize::from(element.symbol)].time
    }

    pub(super) fn frequency(&self, element: &Element) -> f64 {
        self.frequencies[usize::from(element.k)]
    }

    /// The element on the other side of the carrier, with this one's terms. None if the recording does not hold it.
    pub(super) fn opposite(&self, element: &Element) -> Option<Element> {
        let frequency = -self.frequency(element);
        let k = self.frequencies.binary_search_by(|own| own.total_cmp(&frequency)).ok()?;
        Some(Element { k: k as u16, ..element.clone() })
    }

    /// What each element received.
    pub(super) fn demodulate(&self, tuner: &mut Tuner, samples: &[Complex32], at: Alignment) -> Vec<Complex32> {
        self.demodulate_by(tuner, samples, at, |element, symbol| symbol[usize::from(element.k)])
    }

    /// What `pick` takes for each element from its symbol. The FFT starts in the middle of the prefix, clear of
    /// windows and filters.
    pub(super) fn demodulate_by(
        &self,
        tuner: &mut Tuner,
        samples: &[Complex32],
        at: Alignment,
        pick: impl Fn(&Element, &[Complex32]) -> Complex32,
    ) -> Vec<Complex32> {
        let (mut received, mut values) =
            (Vec::with_capacity(self.elements.len()), vec![Complex32::ZERO; self.frequencies.len()]);
        tuner.tune(at.offset);
        for symbol in &self.symbols {
            if !tuner.read(samples, at.start + at.clock_ratio * symbol.time, symbol.prefix / 2, &mut values) {
                values.fill(Complex32::ZERO);
            }
            received.extend(self.elements[symbol.elements.clone()].iter().map(|element| pick(element, &values)));
        }
        received
    }

    /// Adds `gain` times a value for each element to the samples.
    pub(super) fn modulate(
        &self,
        tuner: &mut Tuner,
        sent: &[Complex32],
        gain: f32,
        at: Alignment,
        samples: &mut [Complex32],
    ) {
        let mut values = vec![Complex32::ZERO; self.frequencies.len()];
        tuner.tune(at.offset);
        for symbol in &self.symbols {
            values.fill(Complex32::ZERO);
            symbol.elements.clone().for_each(|index| values[usize::from(self.elements[index].k)] = sent[index] * gain);
            tuner.add(&values, at.start + at.clock_ratio * symbol.time, symbol.prefix, samples);
        }
    }
}
