//! The pseudo-random sequence of TS 36.211 7.2.

use std::f32::consts::FRAC_1_SQRT_2;

use multiversion::multiversion;
use num_complex::Complex32;

/// Steps that the standard discards, N_c.
const WARM_UP: usize = 1600;
const X1_TAPS: u32 = 0b1001;
const X2_TAPS: u32 = 0b1111;

/// Bits 1600..1728 of the m-sequence with these taps and first 31 bits.
const fn window(taps: u32, mut state: u32) -> u128 {
    let (mut bits, mut n) = (0, 0);
    while n < WARM_UP + 128 {
        if n >= WARM_UP {
            bits |= ((state & 1) as u128) << (n - WARM_UP);
        }
        state = state >> 1 | ((state & taps).count_ones() & 1) << 30;
        n += 1;
    }
    bits
}

const X1_START: u128 = window(X1_TAPS, 1);

/// x2 is linear in c_init, so its start is the XOR of one entry for each set bit.
const X2_STARTS: [u128; 31] = {
    let (mut starts, mut bit) = ([0; 31], 0);
    while bit < 31 {
        starts[bit] = window(X2_TAPS, 1 << bit);
        bit += 1;
    }
    starts
};

/// The length-31 Gold sequence c(n) of TS 36.211 7.2, made 64 bits at a time.
///
/// ```
/// let bits: String = lteflow::Gold::new(0).bits().take(16).map(|c| if c { '1' } else { '0' }).collect();
/// assert_eq!(bits, "0000001000011010");
/// ```
#[derive(Clone, Debug)]
pub struct Gold {
    /// The next 128 bits of each register, the earliest lowest.
    x1: u128,
    x2: u128,
}

impl Gold {
    /// The sequence for `c_init`, of which the low 31 bits count.
    pub fn new(c_init: u32) -> Self {
        let mut rest = c_init & 0x7fff_ffff;
        let mut x2 = 0;
        while rest != 0 {
            x2 ^= X2_STARTS[rest.trailing_zeros() as usize];
            rest &= rest - 1;
        }
        Self { x1: X1_START, x2 }
    }

    /// The sequence for a c_init that was worked out in the type of indices.
    pub(crate) fn from_index(c_init: usize) -> Self {
        Self::new(c_init as u32)
    }

    /// c(0), c(1), ...
    pub fn bits(mut self) -> impl Iterator<Item = bool> {
        std::iter::repeat_with(move || self.next_word()).flat_map(|word| (0..64).map(move |bit| word >> bit & 1 == 1))
    }

    /// r(first), r(first + 1), ..., where r(m) = [(1 − 2c(2m)) + j(1 − 2c(2m+1))] / √2.
    pub fn qpsk(mut self, first: usize) -> impl Iterator<Item = Complex32> {
        for _ in 0..first / 32 {
            self.next_word();
        }
        let mut word = self.next_word() >> (2 * (first % 32));
        let mut left = 32 - first % 32;
        std::iter::repeat_with(move || {
            if left == 0 {
                (word, left) = (self.next_word(), 32);
            }
            let value = qpsk(word);
            (word, left) = (word >> 2, left - 1);
            value
        })
    }

    /// Fills `out` with r(0), r(1), ..., two at a time.
    pub(crate) fn fill_qpsk(mut self, out: &mut [Complex32]) {
        const PAIRS: [[Complex32; 2]; 16] = {
            let (mut pairs, mut bits) = ([[Complex32::ZERO; 2]; 16], 0);
            while bits < 16 {
                pairs[bits] = [qpsk(bits as u64), qpsk(bits as u64 >> 2)];
                bits += 1;
            }
            pairs
        };
        let (blocks, rest) = out.as_chunks_mut::<32>();
        for block in blocks {
            let word = self.next_word();
            for (index, pair) in block.as_chunks_mut().0.iter_mut().enumerate() {
                *pair = PAIRS[(word >> (4 * index)) as usize % 16];
            }
        }
        rest.iter_mut().zip(self.qpsk(0)).for_each(|(place, value)| *place = value);
    }

    /// The next 64 bits, the earliest lowest.
    #[inline]
    pub(crate) fn next_word(&mut self) -> u64 {
        // Over GF(2), p(D)^4 = p(D^4): the recurrences hold with all their lags times four.
        let Self { x1, x2 } = *self;
        self.x1 = x1 >> 64 | (x1 >> 4 ^ x1 >> 16) << 64;
        self.x2 = x2 >> 64 | (x2 >> 4 ^ x2 >> 8 ^ x2 >> 12 ^ x2 >> 16) << 64;
        (x1 ^ x2) as u64
    }

    /// The first `64 * WORDS` bits, to be read in any order.
    pub(crate) fn prefix<const WORDS: usize>(mut self) -> GoldPrefix<WORDS> {
        GoldPrefix(std::array::from_fn(|_| self.next_word()))
    }
}

/// The start of a Gold sequence.
#[derive(Clone, Debug)]
pub(crate) struct GoldPrefix<const WORDS: usize>([u64; WORDS]);

impl<const WORDS: usize> GoldPrefix<WORDS> {
    /// c(n).
    pub(crate) fn bit(&self, n: usize) -> bool {
        self.0[n / 64] >> (n % 64) & 1 == 1
    }

    /// Σ c(8x + i)·2^i over i = 0..7.
    pub(crate) fn byte(&self, x: usize) -> usize {
        (self.0[x / 8] >> (8 * (x % 8)) & 0xff) as usize
    }

    /// r(m).
    pub(crate) fn qpsk(&self, m: usize) -> Complex32 {
        qpsk(self.0[m / 32] >> (2 * (m % 32)))
    }
}

/// A long stretch of a Gold sequence, a block of bits at a time.
///
/// c(n) obeys the product of its two recurrences. Over GF(2), p(D)^64 = p(D^64), so its words obey the
/// same one, and they can be made many at once.
#[derive(Clone)]
pub(crate) struct GoldBlocks([u64; Self::WORDS + Self::DEGREE]);

impl GoldBlocks {
    /// Bits in a block: a whole number of symbols of every constellation.
    pub(crate) const BITS: usize = 64 * Self::WORDS;
    const WORDS: usize = 480;
    const DEGREE: usize = 62;

    pub(crate) fn new(mut gold: Gold) -> Self {
        let mut words = [0; _];
        words[..Self::DEGREE].fill_with(|| gold.next_word().to_le());
        continue_words(&mut words);
        Self(words)
    }

    /// XORs the sequence onto packed bits, and leaves them in the order of [`bytes`](Self::bytes).
    pub(crate) fn scramble(mut self, words: &mut [u64]) {
        for block in words.chunks_mut(Self::WORDS) {
            block.iter_mut().zip(&self.0).for_each(|(word, c)| *word = word.to_le() ^ c);
            if block.len() == Self::WORDS {
                self.advance();
            }
        }
    }

    /// The current block and some bytes after it, the earliest bit lowest.
    pub(crate) fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }

    pub(crate) fn advance(&mut self) {
        self.0.copy_within(Self::WORDS.., 0);
        continue_words(&mut self.0);
    }
}

/// Makes all words but the first `DEGREE` from those.
#[multiversion(targets("x86_64+avx2"))]
fn continue_words(words: &mut [u64; GoldBlocks::WORDS + GoldBlocks::DEGREE]) {
    // Fewer than lie between the last tap and the word that it makes.
    const AT_ONCE: usize = 16;
    for start in (0..GoldBlocks::WORDS).step_by(AT_ONCE) {
        let (mut new, w) = ([0; AT_ONCE], &words[start..start + AT_ONCE + 33]);
        for (i, word) in new.iter_mut().enumerate() {
            *word = w[i] ^ w[i + 1] ^ w[i + 2] ^ w[i + 4] ^ w[i + 5] ^ w[i + 6] ^ w[i + 32] ^ w[i + 33];
        }
        words[start + GoldBlocks::DEGREE..][..AT_ONCE].copy_from_slice(&new);
    }
}

/// The QPSK point of the two lowest bits.
#[inline]
pub(crate) const fn qpsk(bits: u64) -> Complex32 {
    const A: f32 = FRAC_1_SQRT_2;
    const POINTS: [Complex32; 4] =
        [Complex32::new(A, A), Complex32::new(-A, A), Complex32::new(A, -A), Complex32::new(-A, -A)];
    POINTS[bits as usize & 3]
}
