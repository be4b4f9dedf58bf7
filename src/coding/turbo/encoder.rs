//! The turbo encoder (5.1.3.2): bit by bit as the standard draws it, and on packed words for speed.

use std::sync::OnceLock;

use bytemuck::{cast_slice, cast_slice_mut};
use multiversion::multiversion;

use super::qpp::BlockSize;
use crate::coding::packed::{Writer, read, transpose};

/// Words that hold the longest stream, of 6144 + 4 bits.
const WORDS: usize = 97;
/// One of d^(0), d^(1) and d^(2), packed. Bits beyond its end are 0.
pub(crate) type Stream = [u64; WORDS];

/// A constituent encoder's shift register, newest bit first.
#[derive(Clone, Copy, Default)]
struct Register([bool; 3]);

impl Register {
    /// Takes x_k and gives z_k.
    fn step(&mut self, bit: bool) -> bool {
        let [first, second, third] = self.0;
        let input = bit ^ second ^ third;
        self.0 = [input, first, second];
        input ^ first ^ third
    }

    /// x_K, z_K, x_K+1, z_K+1, x_K+2 and z_K+2, which 5.1.3.2.2 deals to the three streams in turn.
    fn terminate(mut self) -> [[bool; 3]; 2] {
        let [[x0, z0], [x1, z1], [x2, z2]] = [(); 3].map(|()| {
            let feedback = self.0[1] ^ self.0[2];
            [feedback, self.step(feedback)]
        });
        [[x0, z0, x1], [z1, x2, z2]]
    }
}

/// The three streams, bit by bit.
pub(crate) fn encode(size: BlockSize, bits: &[bool]) -> Vec<[bool; 3]> {
    let [mut first, mut second] = [Register::default(); 2];
    let step = |k: usize| [bits[k], first.step(bits[k]), second.step(bits[size.permute(k)])];
    let mut coded: Vec<_> = (0..size.bits()).map(step).collect();
    coded.extend(first.terminate().into_iter().chain(second.terminate()));
    coded
}

/// The three streams of a block of bytes.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2"))]
pub(crate) fn encode_packed(size: BlockSize, bytes: &[u8]) -> [Stream; 3] {
    let mut streams = [[0; WORDS]; 3];
    let [systematic, first, second] = &mut streams;
    let (whole, rest) = bytes.as_chunks();
    let mut last = [0; 8];
    last[..rest.len()].copy_from_slice(rest);
    for (word, bytes) in systematic.iter_mut().zip(whole) {
        *word = u64::from_be_bytes(*bytes).reverse_bits();
    }
    systematic[whole.len()] = u64::from_be_bytes(last).reverse_bits();
    *first = *systematic;
    Interleaver::of(size).apply(systematic, second);
    let len = size.bits();
    let tails = [replace_by_parity(first, len).terminate(), replace_by_parity(second, len).terminate()];
    for (triple, k) in tails.as_flattened().iter().zip(len..) {
        for (stream, &bit) in streams.iter_mut().zip(triple) {
            stream[k / 64] |= u64::from(bit) << (k % 64);
        }
    }
    streams
}

/// A constituent encoder, 64 steps at a time. Gives its state after `len` bits.
///
/// The feedback 1 / (1 + D² + D³) equals (1 + D² + D³ + D⁴) / (1 + D⁷), and to divide by 1 + D⁷ is to add up every
/// seventh bit.
#[inline(always)]
fn replace_by_parity(stream: &mut Stream, len: usize) -> Register {
    const EVERY_SEVENTH: u64 = 0x8102_0408_1020_4081;
    let delayed = |words: &[u64], delay: u32| words[1] << delay | words[0] >> (64 - delay);
    // Separate loops, so that all but the one with the carry are vectorised. Both arrays have a word of zeros in front.
    let words = &mut stream[..len.div_ceil(64)];
    let (mut sums, mut inputs) = ([0u64; WORDS], [0; WORDS]);
    for (sum, word) in sums[1..].iter_mut().zip(&*words) {
        *sum = [7, 14, 28, 56].into_iter().fold(*word, |sum, delay| sum ^ sum << delay);
    }
    let mut carry = 0u64;
    for sum in &mut sums[1..=words.len()] {
        *sum ^= carry.wrapping_mul(EVERY_SEVENTH);
        carry = *sum >> 57;
    }
    for (input, sums) in inputs[1..=words.len()].iter_mut().zip(sums.windows(2)) {
        *input = sums[1] ^ delayed(sums, 2) ^ delayed(sums, 3) ^ delayed(sums, 4);
    }
    for (word, inputs) in words.iter_mut().zip(inputs.windows(2)) {
        *word = inputs[1] ^ delayed(inputs, 1) ^ delayed(inputs, 3);
    }
    stream[len / 64] &= (1 << (len % 64)) - 1;
    Register([1, 2, 3].map(|age| inputs[len.div_ceil(64)] >> ((len - age) % 64) & 1 == 1))
}

/// The QPP interleaver, eight bits at a time.
///
/// It is free of contention: cut a block into eight windows, and the bits at one offset in all of them come from one
/// offset too. So with those eight bits in a byte, it only moves bytes and shuffles the bits within each.
struct Interleaver {
    /// Bits in a window.
    window: usize,
    /// For each byte of the output: the byte that it comes from, and where its shuffle's table begins.
    moves: Vec<(u16, u16)>,
    shuffles: Vec<[u8; 256]>,
}

impl Interleaver {
    fn of(size: BlockSize) -> &'static Self {
        static ALL: [OnceLock<Interleaver>; BlockSize::COUNT] = [const { OnceLock::new() }; BlockSize::COUNT];
        ALL[size.row()].get_or_init(|| Self::new(size))
    }

    fn new(size: BlockSize) -> Self {
        let window = size.bits() / 8;
        // The byte in which `transpose` leaves the bits at an offset.
        let swapped = if cfg!(target_endian = "big") { 7 } else { 0 };
        let place = |offset: usize| (offset / 256 * 256 + offset % 8 * 32 + offset % 256 / 8) ^ swapped;
        let (mut moves, mut orders) = (vec![(0, 0); window.next_multiple_of(256)], Vec::new());
        for offset in 0..window {
            let order: [usize; 8] = std::array::from_fn(|bit| size.permute(bit * window + offset) / window);
            let shuffle = orders.iter().position(|known| *known == order).unwrap_or_else(|| {
                orders.push(order);
                orders.len() - 1
            });
            moves[place(offset)] = (place(size.permute(offset) % window) as u16, 256 * shuffle as u16);
        }
        let table = |order: &[usize; 8]| {
            std::array::from_fn(|byte| (0..8).map(|bit| (byte as u8 >> order[bit] & 1) << bit).sum())
        };
        Self { window, moves, shuffles: orders.iter().map(table).collect() }
    }

    #[inline(always)]
    #[expect(clippy::needless_range_loop, reason = "`window` is an inner index")]
    fn apply(&self, input: &Stream, output: &mut Stream) {
        let (words, groups) = (self.window.div_ceil(64), self.window.div_ceil(256));
        let (mut rows, mut moved) = ([[[0u64; 4]; 8]; 4], [[[0u64; 4]; 8]; 3]);
        for window in 0..8 {
            for word in 0..words {
                rows[word / 4 % 4][window][word % 4] = read(input, window * self.window + 64 * word);
            }
        }
        rows[..groups].iter_mut().for_each(transpose);
        let (bytes, shuffles): (&[u8], _) = (cast_slice(&rows), self.shuffles.as_flattened());
        for (byte, &(from, shuffle)) in cast_slice_mut::<_, u8>(&mut moved).iter_mut().zip(&self.moves) {
            *byte = shuffles[usize::from(shuffle) + usize::from(bytes[usize::from(from) % bytes.len()])];
        }
        moved[..groups].iter_mut().for_each(transpose);
        let mut writer = Writer::new(output);
        for window in 0..8 {
            let word = |index: usize| moved[index / 4][window][index % 4];
            writer.push_words((0..words - 1).map(word));
            writer.push(word(words - 1), self.window - 64 * (words - 1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::coding::{bits, packed};

    #[test]
    fn impulse_response_is_that_of_the_transfer_function() {
        let mut bits = [false; 40];
        bits[0] = true;
        let coded = encode(BlockSize::at_least(40), &bits);
        let stream = |index: usize| coded.iter().map(|bits| if bits[index] { '1' } else { '0' }).collect::<String>();
        // (1 + D + D³) / (1 + D² + D³) by long division. Π(0) is 0, so both encoders give it.
        assert!([1, 2].map(stream).iter().all(|parity| parity.starts_with("111100101110010")));
    }

    #[test]
    fn packed_encoder_equals_the_plain_one_at_every_size() {
        let mut rng = fastrand::Rng::with_seed(1);
        for size in BlockSize::all() {
            let bytes: Vec<_> = (0..size.bits() / 8).map(|_| rng.u8(..)).collect();
            let (plain, streams) = (encode(size, &bits::from_bytes(&bytes)), encode_packed(size, &bytes));
            for k in 0..64 * WORDS {
                let triple = streams.each_ref().map(|stream| packed::bit(stream, k));
                assert_eq!(triple, plain.get(k).copied().unwrap_or_default(), "K = {}, bit {k}", size.bits());
            }
        }
    }
}
