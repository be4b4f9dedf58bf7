//! Random QAM symbols (TS 36.211 7.1).

use super::avx2;
use super::gold::{Gold, GoldBlocks};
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
    bits: Box<GoldBlocks>,
    /// Bits of the current block that are used up.
    used: usize,
}

impl Qam {
    pub(crate) fn new(settings: &QamSettings) -> Result<Self> {
        settings.validate()?;
        let modulation = settings.modulation;
        let mut points = Box::new([Complex32::ZERO; MOST_POINTS]);
        for (bits, point) in points.iter_mut().enumerate().take(1 << modulation.bits()) {
            *point = modulation.point(bits);
        }
        Ok(Self { modulation, points, bits: Box::new(GoldBlocks::new(Gold::new(settings.seed))), used: 0 })
    }

    /// Writes the next symbols.
    pub(crate) fn fill(&mut self, mut out: &mut [Complex32]) {
        let (bits, look_up): (_, LookUp) = (
            self.modulation.bits(),
            match self.modulation {
                Modulation::Bpsk => look_up::<1, 8>,
                Modulation::Qpsk => look_up::<2, 8>,
                Modulation::Qam16 => look_up::<4, 8>,
                Modulation::Qam64 => look_up::<6, 8>,
                Modulation::Qam256 => look_up::<8, 8>,
                Modulation::Qam1024 => look_up::<10, 4>,
            },
        );
        while !out.is_empty() {
            if self.used == GoldBlocks::BITS {
                self.bits.advance();
                self.used = 0;
            }
            let len = out.len().min((GoldBlocks::BITS - self.used) / bits);
            let (bytes, first, now) = (&self.bits.bytes()[self.used / 8..], self.used % 8, &mut out[..len]);
            let done = avx2::qam(bits, bytes, first, &*self.points, now);
            look_up(&bytes[done * bits / 8..], first, &self.points, &mut now[done..]);
            (self.used, out) = (self.used + bits * len, &mut out[len..]);
        }
    }
}

type LookUp = fn(&[u8], usize, &[Complex32; MOST_POINTS], &mut [Complex32]);

/// The points of the bits in `bytes` from bit `first` on. A `GROUP` of symbols is whole bytes, and fits a word.
fn look_up<const BITS: usize, const GROUP: usize>(
    bytes: &[u8],
    first: usize,
    points: &[Complex32; MOST_POINTS],
    out: &mut [Complex32],
) {
    let fill = |index: usize, group: &mut [Complex32]| {
        let word = bytes[index * BITS * GROUP / 8..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word)) >> first;
        for (i, symbol) in group.iter_mut().enumerate() {
            *symbol = points[(word >> (BITS * i)) as usize % (1 << BITS)];
        }
    };
    let (groups, rest) = out.as_chunks_mut::<GROUP>();
    for (index, group) in groups.iter_mut().enumerate() {
        fill(index, group);
    }
    fill(groups.len(), rest);
}
