//! Random QAM symbols (TS 36.211 7.1).

use super::gold::Gold;
use crate::settings::Settings;
use crate::{Complex32, Result};

crate::choice! {
    /// A constellation of TS 36.211 7.1. Each has a mean power of 1.
    pub enum Modulation {
        /// One bit a symbol.
        Bpsk = "bpsk",
        /// Two bits.
        Qpsk = "qpsk",
        /// Four bits.
        Qam16 = "16qam",
        /// Six bits.
        Qam64 = "64qam",
        /// Eight bits.
        Qam256 = "256qam",
        /// Ten bits.
        Qam1024 = "1024qam",
    }
}

impl Modulation {
    pub(crate) fn bits(self) -> usize {
        match self {
            Self::Bpsk => 1,
            Self::Qpsk => 2,
            Self::Qam16 => 4,
            Self::Qam64 => 6,
            Self::Qam256 => 8,
            Self::Qam1024 => 10,
        }
    }

    /// The point for these bits, the first bit lowest.
    pub(crate) fn point(self, bits: usize) -> Complex32 {
        let depth = self.bits().div_ceil(2);
        let s = |i: usize| if bits >> i & 1 == 0 { 1.0 } else { -1.0 };
        // s(0)·(4 − s(2)·(2 − s(4))) for 64QAM, built from the inside.
        let axis = |first: usize| {
            s(first) * (1..depth).rev().fold(1.0, |inner, i| f64::from(1 << (depth - i)) - s(first + 2 * i) * inner)
        };
        let norm = (2.0 * f64::from((1 << (2 * depth)) - 1) / 3.0).sqrt();
        Complex32::new((axis(0) / norm) as f32, (axis(usize::from(self != Self::Bpsk)) / norm) as f32)
    }
}

crate::settings! {
    /// Endless QAM symbols from the bits of the Gold sequence.
    ///
    /// It feeds a mapper's `data`, or a modulator directly. Each reader gets its own copy, from the start.
    pub struct QamSettings {
        /// The constellation, TS 36.211 7.1.
        modulation: Modulation = Modulation::Qpsk;
        /// The Gold sequence's c_init.
        seed: u32 = 1, range(0, 2_147_483_647), aka(&["c_init"]);
    }
}

const MOST_POINTS: usize = 1024;

/// A generator of QAM symbols.
#[derive(Clone)]
pub(crate) struct Qam {
    modulation: Modulation,
    points: Box<[Complex32; MOST_POINTS]>,
    bits: BitQueue,
}

#[derive(Clone)]
struct BitQueue {
    gold: Gold,
    held: u128,
    len: usize,
}

impl BitQueue {
    /// The next `count` bits, at most 64, in the low end of a word. Its other bits mean nothing.
    #[inline]
    fn take(&mut self, count: usize) -> u64 {
        if self.len < count {
            self.held |= u128::from(self.gold.next_word()) << (self.len % 64);
            self.len += 64;
        }
        let word = self.held as u64;
        (self.held, self.len) = (self.held >> count, self.len - count);
        word
    }
}

impl Qam {
    pub(crate) fn new(settings: &QamSettings) -> Result<Self> {
        settings.validate()?;
        let modulation = settings.modulation;
        let mut points = Box::new([Complex32::ZERO; MOST_POINTS]);
        for (bits, point) in points.iter_mut().enumerate().take(1 << modulation.bits()) {
            *point = modulation.point(bits);
        }
        Ok(Self { modulation, points, bits: BitQueue { gold: Gold::new(settings.seed), held: 0, len: 0 } })
    }

    /// Writes the next symbols.
    pub(crate) fn fill(&mut self, out: &mut [Complex32]) {
        match self.modulation {
            Modulation::Bpsk => self.fill_by_words::<1, 64>(out),
            Modulation::Qpsk => self.fill_by_words::<2, 32>(out),
            Modulation::Qam16 => self.fill_by_words::<4, 16>(out),
            Modulation::Qam64 => self.fill_by_words::<6, 10>(out),
            Modulation::Qam256 => self.fill_by_words::<8, 8>(out),
            Modulation::Qam1024 => self.fill_by_words::<10, 6>(out),
        }
    }

    fn fill_by_words<const BITS: usize, const PER_WORD: usize>(&mut self, out: &mut [Complex32]) {
        // A local copy stays in registers.
        let mut bits = self.bits.clone();
        let point = |word: u64| self.points[word as usize % (1 << BITS)];
        let (groups, rest) = out.as_chunks_mut::<PER_WORD>();
        for group in groups {
            let word = bits.take(BITS * PER_WORD);
            *group = std::array::from_fn(|i| point(word >> (BITS * i)));
        }
        rest.fill_with(|| point(bits.take(BITS)));
        self.bits = bits;
    }
}
