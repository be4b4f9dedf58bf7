//! Sets of resource elements, a bit each.

use std::ops::Range;

use multiversion::multiversion;

use crate::phy::cell::MAX_PRBS;
use crate::phy::element::Comb;

const WORDS: usize = (12 * MAX_PRBS).div_ceil(64);

/// Some subcarriers of one symbol.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Row([u64; WORDS]);

/// Some elements of one subframe, a row for each symbol.
pub(crate) type Mask = [Row; 14];

/// For each step below 64, a word with every step-th bit set.
const TEETH: [u64; 64] = {
    let (mut teeth, mut step) = ([0; 64], 1);
    while step < 64 {
        let mut bit = 0;
        while bit < 64 {
            teeth[step] |= 1 << bit;
            bit += step;
        }
        step += 1;
    }
    teeth
};

/// The least and greatest l and k of some elements of a subframe.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Extent {
    pub(crate) l: [u8; 2],
    pub(crate) k: [u16; 2],
}

impl Extent {
    pub(super) fn of_mask(mask: &Mask) -> Option<Self> {
        mask.iter()
            .zip(0..)
            .filter_map(|(row, l)| Some(Self { l: [l; 2], k: row.first_and_last()? }))
            .reduce(Self::union)
    }

    pub(crate) fn union(self, other: Self) -> Self {
        Self {
            l: [self.l[0].min(other.l[0]), self.l[1].max(other.l[1])],
            k: [self.k[0].min(other.k[0]), self.k[1].max(other.k[1])],
        }
    }
}

impl Row {
    /// Adds every `step`-th subcarrier of `range`, a word at a time.
    pub(crate) fn insert(&mut self, range: Range<usize>, step: usize) {
        let teeth = TEETH.get(step).copied().unwrap_or(1);
        let mut k = range.start;
        while k < range.end {
            let within = (range.end - k).min(64 - k % 64);
            let bits = teeth & u64::MAX >> (64 - within);
            self.0[k / 64] |= bits << (k % 64);
            k += bits.ilog2() as usize + step;
        }
    }

    pub(crate) fn insert_comb(&mut self, comb: Comb) {
        self.insert(comb.first.into()..comb.last() + 1, comb.step.into());
    }

    fn first_and_last(&self) -> Option<[u16; 2]> {
        let mut used = self.words().iter().enumerate().filter(|(_, word)| **word != 0);
        let first = used.clone().next().map(|(index, word)| 64 * index as u16 + word.trailing_zeros() as u16)?;
        used.next_back().map(|(index, word)| [first, 64 * index as u16 + word.ilog2() as u16])
    }

    /// From its first subcarrier to its last.
    pub(crate) fn span(&self) -> Option<Range<usize>> {
        self.first_and_last().map(|[first, last]| first.into()..usize::from(last) + 1)
    }

    pub(crate) fn contains(&self, k: usize) -> bool {
        self.0[k / 64] >> (k % 64) & 1 == 1
    }

    pub(crate) fn without(&self, other: &Self) -> Self {
        Self(std::array::from_fn(|i| self.0[i] & !other.0[i]))
    }

    pub(crate) fn first_shared(&self, other: &Self) -> Option<usize> {
        self.without(&self.without(other)).iter().next()
    }

    pub(crate) fn len(&self) -> usize {
        count_ones(&self.0)
    }

    /// Bit i of word w is subcarrier 64·w + i.
    pub(crate) fn words(&self) -> &[u64] {
        &self.0
    }

    /// The subcarriers in rising order.
    pub(crate) fn iter(self) -> impl Iterator<Item = usize> {
        (0..WORDS).flat_map(move |index| ones(self.0[index]).map(move |bit| 64 * index + bit))
    }
}

#[multiversion(targets("x86_64+popcnt"))]
fn count_ones(words: &[u64; WORDS]) -> usize {
    words.iter().map(|word| word.count_ones() as usize).sum()
}

/// The positions of a word's set bits, lowest first.
#[inline]
pub(crate) fn ones(mut word: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros() as usize)?;
        word &= word - 1;
        Some(bit)
    })
}
