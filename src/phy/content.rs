//! What the elements of a signal carry, in words.

use std::ops::Range;

/// One part of a signal in one subframe, for the browser page. Where parts overlap, the first counts.
#[doc(hidden)]
#[derive(Clone, Debug, serde::Serialize)]
pub struct Content {
    label: &'static str,
    text: String,
    /// For each symbol, a bit for each subcarrier of a PRB that the part has.
    combs: [u16; 14],
    subcarriers: Range<usize>,
}

impl Content {
    const WHOLE_PRB: u16 = 0xfff;

    /// A part with all the signal's elements.
    pub(crate) fn new(label: &'static str, text: impl Into<String>) -> Self {
        Self { label, text: text.into(), combs: [Self::WHOLE_PRB; 14], subcarriers: 0..u16::MAX.into() }
    }

    pub(crate) fn in_symbols(self, symbols: impl IntoIterator<Item = usize>) -> Self {
        let mut combs = [0; 14];
        symbols.into_iter().for_each(|l| combs[l] = Self::WHOLE_PRB);
        self.on_combs(combs)
    }

    /// On a resource-element group, given as its (l, k).
    pub(crate) fn on_group(self, [(l, first), .., (_, last)]: [(usize, usize); 4]) -> Self {
        self.in_symbols([l]).in_subcarriers(first..last + 1)
    }

    pub(crate) fn on_combs(self, combs: [u16; 14]) -> Self {
        Self { combs, ..self }
    }

    pub(crate) fn in_subcarriers(self, subcarriers: Range<usize>) -> Self {
        Self { subcarriers, ..self }
    }
}
