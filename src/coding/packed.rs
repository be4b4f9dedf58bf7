//! Bit strings in 64-bit words, as the scrambler has them: bit n is bit n % 64 of word n / 64.

use multiversion::multiversion;

/// The 64 bits from bit `first` on. Those beyond the end are 0.
#[inline]
pub(crate) fn read(words: &[u64], first: usize) -> u64 {
    let word = |index: usize| words.get(index).copied().unwrap_or(0);
    ((u128::from(word(first / 64 + 1)) << 64 | u128::from(word(first / 64))) >> (first % 64)) as u64
}

/// Bit `index`.
pub(crate) fn bit(words: &[u64], index: usize) -> bool {
    words[index / 64] >> (index % 64) & 1 == 1
}

/// Fills words that are zero, from their first bit on.
pub(crate) struct Writer<'a> {
    words: &'a mut [u64],
    len: usize,
    /// The word being filled, which is kept here so that a push need not wait for the last one's store.
    partial: u64,
}

impl<'a> Writer<'a> {
    pub(crate) fn new(words: &'a mut [u64]) -> Self {
        Self { words, len: 0, partial: 0 }
    }

    /// Appends the lowest `count` bits of `value`, 1 to 64.
    #[inline]
    pub(crate) fn push(&mut self, value: u64, count: usize) {
        let (value, used) = (value & u64::MAX >> (64 - count), self.len % 64);
        self.partial |= value << used;
        self.words[self.len / 64] = self.partial;
        if used + count >= 64 {
            self.partial = value >> 1 >> (63 - used);
        }
        self.len += count;
    }

    /// Appends whole words.
    #[inline]
    pub(crate) fn push_words(&mut self, values: impl ExactSizeIterator<Item = u64>) {
        let (used, count) = (self.len % 64, values.len());
        for (word, value) in self.words[self.len / 64..][..count].iter_mut().zip(values) {
            *word = self.partial | value << used;
            self.partial = value >> 1 >> (63 - used);
        }
        self.len += 64 * count;
    }

    /// Appends `count` bits of `source`, from bit `first` on.
    #[inline]
    pub(crate) fn copy(&mut self, source: &[u64], first: usize, count: usize) {
        self.push_words((0..count / 64).map(|word| read(source, first + 64 * word)));
        if !count.is_multiple_of(64) {
            self.push(read(source, first + count / 64 * 64), count % 64);
        }
    }
}

impl Drop for Writer<'_> {
    #[inline]
    fn drop(&mut self) {
        if !self.len.is_multiple_of(64) {
            self.words[self.len / 64] = self.partial;
        }
    }
}

/// Transposes each square of N by N bits that these rows hold side by side. N is 8 or 32.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn transpose<const N: usize>(rows: &mut [[u64; 4]; N]) {
    swap_quadrants::<N, 1>(rows);
    swap_quadrants::<N, 2>(rows);
    swap_quadrants::<N, 4>(rows);
    swap_quadrants::<N, 8>(rows);
    swap_quadrants::<N, 16>(rows);
}

/// Swaps the two quadrants off the diagonal, in each square of twice `SIDE`.
#[inline(always)]
fn swap_quadrants<const N: usize, const SIDE: usize>(rows: &mut [[u64; 4]; N]) {
    let mask = u64::MAX / ((1 << SIDE) + 1);
    for square in rows.chunks_exact_mut(2 * SIDE) {
        let (upper, lower) = square.split_at_mut(SIDE);
        for (upper, lower) in upper.as_flattened_mut().iter_mut().zip(lower.as_flattened_mut()) {
            let difference = (*upper >> SIDE ^ *lower) & mask;
            *upper ^= difference << SIDE;
            *lower ^= difference;
        }
    }
}
