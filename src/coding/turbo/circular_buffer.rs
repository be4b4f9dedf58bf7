//! Rate matching for a turbo code block (5.1.4.1): the sub-block interleavers and the circular buffer.
//!
//! The buffer is kept without its dummy and filler bits, so that bit selection is a plain copy.

use multiversion::multiversion;

use super::encoder::{self, Stream};
use super::qpp::BlockSize;
use crate::coding::bits;
use crate::coding::packed::{Writer, transpose};

/// The inter-column permutation of table 5.1.4-1.
const COLUMNS: [usize; 32] = [
    0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22, 14, 30, 1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15,
    31,
];

/// The layout of one code block's circular buffer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct CircularBuffer {
    pub(crate) size: BlockSize,
    /// F: the filler bits at the start of the block.
    pub(crate) fillers: usize,
    /// The most that N_cb may be.
    pub(crate) limit: usize,
}

impl CircularBuffer {
    /// R: the rows of a sub-block interleaver.
    fn rows(self) -> usize {
        (self.size.bits() + 4).div_ceil(32)
    }

    /// N_D: 4, 12, 20 or 28.
    fn dummies(self) -> usize {
        32 * self.rows() - (self.size.bits() + 4)
    }

    /// N_cb, which counts dummy and filler bits.
    fn n_cb(self) -> usize {
        self.limit.min(96 * self.rows())
    }

    /// The words that [`encode`](Self::encode) fills.
    pub(crate) fn words(self) -> usize {
        (3 * (self.size.bits() + 4)).div_ceil(64)
    }

    /// The bits that can be sent before they repeat.
    pub(crate) fn len(self) -> usize {
        self.bits_before(self.n_cb())
    }

    /// The first bit that a redundancy version sends: k_0.
    pub(crate) fn start(self, rv: u8) -> usize {
        let k0 = self.rows() * (2 * self.n_cb().div_ceil(8 * self.rows()) * usize::from(rv) + 2);
        self.bits_before(k0 % self.n_cb())
    }

    /// How many of w_0 to w_(end − 1) are neither dummy nor filler bits.
    fn bits_before(self, end: usize) -> usize {
        let (rows, dummies) = (self.rows(), self.dummies());
        // The nulls among the first `taken` bits read from an interleaver whose input begins with `leading` of them.
        let nulls = |taken: usize, leading: usize| -> usize {
            if taken >= 32 * rows {
                return leading;
            }
            let in_column = |index: usize| leading.saturating_sub(COLUMNS[index]).div_ceil(32);
            (0..taken / rows).map(in_column).sum::<usize>() + in_column(taken / rows).min(taken % rows)
        };
        let (parity, leading) = (end.saturating_sub(32 * rows), dummies + self.fillers);
        // The third interleaver is shifted by one, which moves its first dummy bit to the very end.
        let third = nulls(parity / 2, dummies - 1) + usize::from(end == 96 * rows);
        end - nulls(end, leading) - nulls(parity.div_ceil(2), leading) - third
    }

    /// (k, stream) of each bit in the buffer.
    pub(crate) fn order(self) -> Vec<(u16, u8)> {
        let (padded, dummies) = (32 * self.rows(), self.dummies());
        let read_out = || COLUMNS.into_iter().flat_map(|column| (column..padded).step_by(32));
        let parity = read_out().flat_map(|at| [(at, 1), (if at + 1 == padded { 0 } else { at + 1 }, 2)]);
        let mut order = Vec::with_capacity(3 * padded);
        read_out().map(|at| (at, 0)).chain(parity).take(self.n_cb()).for_each(|(at, stream)| {
            if at >= dummies + if stream == 2 { 0 } else { self.fillers } {
                order.push(((at - dummies) as u16, stream));
            }
        });
        order
    }

    /// Turbo-codes a block, whose filler bits are zeros, into `words`, which are zero.
    pub(crate) fn encode(self, block: &[u8], words: &mut [u64]) {
        if self.fillers > 0 {
            return self.encode_bit_by_bit(block, words);
        }
        interleave(&encoder::encode_packed(self.size, block), self.rows(), self.dummies(), words);
    }

    /// The way for filler bits, which leave gaps within the columns. Few transport blocks have any.
    fn encode_bit_by_bit(self, block: &[u8], words: &mut [u64]) {
        let coded = encoder::encode(self.size, &bits::from_bytes(block));
        let mut writer = Writer::new(words);
        for (k, stream) in self.order() {
            writer.push(coded[usize::from(k)][usize::from(stream)].into(), 1);
        }
    }
}

/// The three sub-block interleavers and bit collection, for a block without filler bits.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
fn interleave([systematic, first, second]: &[Stream; 3], rows: usize, dummies: usize, words: &mut [u64]) {
    // Two rows of 32 bits: those of one word of a stream that follows `dummies` bits.
    let two_rows = |stream: &Stream, word: usize, dummies: usize| {
        stream[word] << dummies | if word == 0 { 0 } else { stream[word - 1] >> (64 - dummies) }
    };
    let mut writer = Writer::new(words);
    let mut matrix = Matrix([[[[0; 2]; 4]; 32]; 2]);
    for word in 0..rows.div_ceil(2) {
        matrix.set(2 * word, 1, two_rows(systematic, word, dummies));
    }
    matrix.read_columns(rows, &mut writer, |column| (usize::from(column < dummies), rows));
    // With the rows of the two parity streams in turn, each column comes out interlaced.
    for word in 0..rows.div_ceil(2) {
        matrix.set(4 * word, 2, two_rows(first, word, dummies));
        matrix.set(4 * word + 1, 2, two_rows(second, word, dummies - 1));
    }
    matrix.read_columns(2 * rows, &mut writer, |column| {
        (usize::from(column < dummies) + usize::from(column + 1 < dummies), 2 * rows - usize::from(column == 31))
    });
}

/// Up to 512 rows of 32 bits, as squares that lie side by side in eights.
struct Matrix([[[[u32; 2]; 4]; 32]; 2]);

impl Matrix {
    /// Sets a row, and the one `step` later in the same square.
    #[inline(always)]
    fn set(&mut self, row: usize, step: usize, bits: u64) {
        let squares = &mut self.0[row / 256 % 2];
        squares[row % 32].as_flattened_mut()[row / 32 % 8] = bits as u32;
        squares[(row + step) % 32].as_flattened_mut()[row / 32 % 8] = (bits >> 32) as u32;
    }

    /// Appends the permuted columns, each from the first row that `span` gives to before the second.
    #[inline(always)]
    fn read_columns(&self, rows: usize, writer: &mut Writer, span: impl Fn(usize) -> (usize, usize)) {
        let mut columns = [[[0; 4]; 32]; 2];
        for (columns, squares) in columns.iter_mut().zip(&self.0).take(rows.div_ceil(256)) {
            for (word, [low, high]) in columns.as_flattened_mut().iter_mut().zip(squares.as_flattened()) {
                *word = u64::from(*low) | u64::from(*high) << 32;
            }
            transpose(columns);
        }
        for column in COLUMNS {
            let ((first, end), word) = (span(column), |index: usize| columns[index / 4 % 2][column][index % 4]);
            writer.push(word(0) >> first, end.min(64) - first);
            if end > 64 {
                writer.push_words((1..end / 64).map(word));
                if !end.is_multiple_of(64) {
                    writer.push(word(end / 64), end % 64);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_buffer_equals_the_plain_one_at_every_size() {
        let mut rng = fastrand::Rng::with_seed(1);
        for size in BlockSize::all() {
            let buffer = CircularBuffer { size, fillers: 0, limit: usize::MAX };
            let block: Vec<_> = (0..size.bits() / 8).map(|_| rng.u8(..)).collect();
            let (mut packed, mut plain) = (vec![0; buffer.words()], vec![0; buffer.words()]);
            buffer.encode(&block, &mut packed);
            buffer.encode_bit_by_bit(&block, &mut plain);
            assert_eq!(packed, plain, "K = {}", size.bits());
        }
    }

    #[test]
    fn null_bits_are_counted_as_the_interleavers_place_them() {
        for (bits, fillers) in [(40, 0), (40, 8), (48, 0), (56, 16), (64, 0), (192, 56)] {
            for limit in 1..700 {
                let buffer = CircularBuffer { size: BlockSize::at_least(bits), fillers, limit };
                assert_eq!(buffer.len(), buffer.order().len(), "{buffer:?}");
            }
        }
    }
}
