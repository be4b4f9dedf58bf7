//! QAM symbols, of given bits or of random ones (TS 36.211 7.1).

use num_complex::Complex32;

use super::gold::{Gold, GoldBlocks};
use super::modulation::Modulation;
use crate::dsp::simd;
use crate::error::Result;
use crate::settings::Settings;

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

/// The points of a modulation, by their bits.
#[derive(Clone)]
pub(crate) struct Constellation {
    modulation: Modulation,
    points: Box<[Complex32; MOST_POINTS]>,
}

impl Constellation {
    fn new(modulation: Modulation) -> Self {
        let mut points = Box::new([Complex32::ZERO; MOST_POINTS]);
        for (bits, point) in points.iter_mut().enumerate().take(1 << modulation.bits()) {
            *point = modulation.point(bits);
        }
        Self { modulation, points }
    }

    /// Fills `out` from `bytes`, from bit `first` on and the earliest bit lowest. Eight more bytes must follow.
    pub(crate) fn map(&self, bytes: &[u8], first: usize, out: &mut [Complex32]) {
        let look_up: LookUp = match self.modulation {
            Modulation::Bpsk => look_up::<1>,
            Modulation::Qpsk => look_up::<2>,
            Modulation::Qam16 => look_up::<4>,
            Modulation::Qam64 => look_up::<6>,
            Modulation::Qam256 => look_up::<8>,
            Modulation::Qam1024 => look_up::<10>,
        };
        let (bits, bytes, first) = (self.modulation.bits(), &bytes[first / 8..], first % 8);
        let done = simd::qam(bits, bytes, first, &*self.points, out);
        let next = first + done * bits;
        look_up(&bytes[next / 8..], next % 8, &self.points, &mut out[done..]);
    }
}

/// Each constellation, made when it is first asked for.
#[derive(Clone, Default)]
pub(crate) struct Constellations([Option<Constellation>; 6]);

impl Constellations {
    pub(crate) fn of(&mut self, modulation: Modulation) -> &Constellation {
        self.0[modulation.bits() / 2].get_or_insert_with(|| Constellation::new(modulation))
    }
}

/// A generator of QAM symbols.
#[derive(Clone)]
pub(crate) struct Qam {
    constellation: Constellation,
    bits: Box<GoldBlocks>,
    /// Bits of the current block that are used up.
    used: usize,
}

impl Qam {
    pub(crate) fn new(settings: &QamSettings) -> Result<Self> {
        settings.validate().map(|()| Self::of(settings))
    }

    /// The same for settings that are known to be valid.
    pub(crate) fn of(settings: &QamSettings) -> Self {
        let bits = Box::new(GoldBlocks::new(Gold::new(settings.seed)));
        Self { constellation: Constellation::new(settings.modulation), bits, used: 0 }
    }

    /// Writes the next symbols.
    pub(crate) fn fill(&mut self, mut out: &mut [Complex32]) {
        let bits = self.constellation.modulation.bits();
        while !out.is_empty() {
            if self.used == GoldBlocks::BITS {
                self.bits.advance();
                self.used = 0;
            }
            let len = out.len().min((GoldBlocks::BITS - self.used) / bits);
            self.constellation.map(self.bits.bytes(), self.used, &mut out[..len]);
            (self.used, out) = (self.used + bits * len, &mut out[len..]);
        }
    }
}

type LookUp = fn(&[u8], usize, &[Complex32; MOST_POINTS], &mut [Complex32]);

/// The points of the bits in `bytes` from bit `first` on, four from each word.
fn look_up<const BITS: usize>(bytes: &[u8], first: usize, points: &[Complex32; MOST_POINTS], out: &mut [Complex32]) {
    let word = |bit: usize| bytes[bit / 8..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word)) >> (bit % 8);
    let point = |word: u64, index: usize| points[(word >> (BITS * index)) as usize % (1 << BITS)];
    let ((groups, rest), mut bit) = (out.as_chunks_mut::<4>(), first);
    for group in groups {
        let word = word(bit);
        *group = [point(word, 0), point(word, 1), point(word, 2), point(word, 3)];
        bit += 4 * BITS;
    }
    rest.iter_mut().enumerate().for_each(|(index, symbol)| *symbol = point(word(bit), index));
}
