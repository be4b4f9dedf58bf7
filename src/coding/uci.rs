//! The codes of uplink control information, in both directions (5.2.2.6, 5.2.3).

use super::convolutional;
use super::crc::Crc;

/// The most bits that one (32, O) code takes.
const MOST_BITS: usize = 11;

/// Table 5.2.2.6.4-1, by rows.
#[rustfmt::skip]
const BASIS_32: [u16; 32] = [
    0b11000000001, 0b11100000011, 0b10010010111, 0b10110000101, 0b11110001001, 0b11001011101, 0b10101010111,
    0b10011001101, 0b11011001011, 0b10111010011, 0b10100111011, 0b11100110101, 0b10010101111, 0b11010101011,
    0b10001101001, 0b11001111011, 0b11101110010, 0b10011100100, 0b11011111000, 0b10000110000, 0b10100010001,
    0b11010000011, 0b10001001101, 0b11101000111, 0b11111011110, 0b11000111001, 0b10110100110, 0b11110101110,
    0b10101110100, 0b10111111100, 0b11111111111, 0b10000000000,
];

/// Table 5.2.3.3-1, by rows.
#[rustfmt::skip]
const BASIS_20: [u16; 20] = [
    0b1100000000110, 0b1110000001110, 0b1001001011111, 0b1011000010111, 0b1111000100111,
    0b1100101110111, 0b1010101011111, 0b1001100110111, 0b1101100101111, 0b1011101001111,
    0b1010011101111, 0b1110011010111, 0b1001010111111, 0b1101010101111, 0b1000110100101,
    0b1100111101101, 0b1110111001011, 0b1001110010011, 0b1101111100000, 0b1000011000000,
];

/// Table 5.2.2.6-A.
const BUNDLING: [[u8; 4]; 4] = [[1, 1, 1, 1], [1, 0, 1, 0], [1, 1, 0, 0], [1, 0, 0, 1]];

/// Up to 32 bits of control information, the first one lowest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Field {
    value: u32,
    len: u8,
}

impl Field {
    pub(crate) fn new(bits: impl IntoIterator<Item = bool>) -> Self {
        let append = |Self { value, len }, bit| Self { value: value | u32::from(bit) << len, len: len + 1 };
        bits.into_iter().take(32).fold(Self::default(), append)
    }

    /// Every field of `len` bits.
    pub(crate) fn all(len: usize) -> impl Iterator<Item = Self> {
        (0..1 << len).map(move |value| Self { value, len: len as u8 })
    }

    pub(crate) fn len(self) -> usize {
        self.len.into()
    }

    pub(crate) fn bits(self) -> impl Iterator<Item = bool> + Clone {
        (0..self.len).map(move |index| self.value >> index & 1 == 1)
    }
}

/// A code whose words are sums of basis sequences.
#[derive(Clone, Copy)]
pub(crate) struct BlockCode {
    rows: &'static [u16],
    columns: usize,
}

impl BlockCode {
    /// The (32, O) code of 5.2.2.6.4.
    const LONG: Self = Self { rows: &BASIS_32, columns: MOST_BITS };
    /// The (20, A) code of PUCCH format 2 (5.2.3.3).
    pub(crate) const SHORT: Self = Self { rows: &BASIS_20, columns: 13 };

    /// For each coded bit without end, the inputs that it is the parity of. The first of `len` inputs is highest.
    fn taps(self, len: usize) -> impl Iterator<Item = usize> {
        self.rows.iter().cycle().map(move |row| usize::from(row >> (self.columns - len)))
    }

    /// The codeword, repeated without end.
    pub(crate) fn encode(self, field: Field) -> impl Iterator<Item = bool> {
        let inputs = field.bits().fold(0, |inputs, bit| inputs << 1 | usize::from(bit));
        self.taps(field.len()).map(move |taps| (taps & inputs).count_ones() % 2 == 1)
    }

    /// The likeliest field. The correlations with all codewords are one Walsh-Hadamard transform.
    pub(crate) fn decode(self, soft: &[f32], len: usize) -> Field {
        let mut scores = vec![0.0; 1 << len];
        self.taps(len).zip(soft).for_each(|(taps, value)| scores[taps] += value);
        for half in (0..len).map(|stage| 1 << stage) {
            for pair in scores.chunks_mut(2 * half) {
                let (low, high) = pair.split_at_mut(half);
                low.iter_mut().zip(high).for_each(|(a, b)| (*a, *b) = (*a + *b, *a - *b));
            }
        }
        let inputs = (0..scores.len()).max_by(|&one, &other| scores[one].total_cmp(&scores[other])).unwrap_or(0);
        Field::new((0..len).rev().map(|bit| inputs >> bit & 1 == 1))
    }
}

/// Above 11 bits, the even-numbered ones go to one coder and the odd ones to another.
fn split(field: Field) -> [Field; 2] {
    [0, 1].map(|first| Field::new(field.bits().skip(first).step_by(2)))
}

/// Undoes [`split`] and the two coders.
fn decode_halves(soft: [&[f32]; 2], len: usize) -> Field {
    let halves = [BlockCode::LONG.decode(soft[0], len.div_ceil(2)), BlockCode::LONG.decode(soft[1], len / 2)];
    Field::new((0..len).map(|index| halves[index % 2].value >> (index / 2) & 1 == 1))
}

/// The 48 bits of PUCCH format 3 (5.2.3.1).
pub(crate) fn encode_format_3(field: Field) -> Vec<bool> {
    if field.len() <= MOST_BITS {
        return BlockCode::LONG.encode(field).take(48).collect();
    }
    let halves = split(field).map(|half| BlockCode::LONG.encode(half).take(24).collect::<Vec<_>>());
    halves[0].chunks(2).zip(halves[1].chunks(2)).flat_map(|(even, odd)| [even, odd].concat()).collect()
}

/// Undoes [`encode_format_3`] for a field of `len` bits.
pub(crate) fn decode_format_3(soft: &[f32], len: usize) -> Field {
    if len <= MOST_BITS {
        return BlockCode::LONG.decode(soft, len);
    }
    let [even, odd] = [0, 1].map(|first| soft.chunks(2).skip(first).step_by(2).flatten().copied().collect::<Vec<_>>());
    decode_halves([&even, &odd], len)
}

/// The 8 bits of CRC that a CQI of this length has on a PUSCH, or none.
pub(crate) fn cqi_crc_bits(len: usize) -> usize {
    if len > MOST_BITS { Crc::Crc8.len() } else { 0 }
}

/// `count` coded bits of a CQI on a PUSCH (5.2.2.6).
pub(crate) fn encode_cqi(bits: &[bool], count: usize) -> Vec<bool> {
    match bits.len() {
        ..=MOST_BITS => BlockCode::LONG.encode(Field::new(bits.iter().copied())).take(count).collect(),
        _ => convolutional::rate_match(&convolutional::encode(&Crc::Crc8.attach(bits, 0)), count),
    }
}

/// Undoes [`encode_cqi`]. None if its CRC fails.
pub(crate) fn decode_cqi(soft: &[f32], len: usize) -> Option<Vec<bool>> {
    if len <= MOST_BITS {
        return Some(BlockCode::LONG.decode(soft, len).bits().collect());
    }
    let block = convolutional::decode(&convolutional::rate_recover(soft, len + Crc::Crc8.len()));
    Crc::Crc8.check(&block, 0).map(Vec::from)
}

/// One modulation symbol of a HARQ-ACK or a rank indication on a PUSCH, before scrambling.
#[derive(Clone, Copy, Debug)]
pub(crate) enum ControlSymbol {
    /// Coded bits, the first one lowest.
    Plain(u8),
    /// Two coded bits, and then placeholders x.
    Pair(u8),
    /// One coded bit, the placeholder y, and then x.
    Single(u8),
}

impl ControlSymbol {
    /// Its `order` bits, scrambled with those of `c` (TS 36.211 5.3.1).
    pub(crate) fn scrambled(self, c: u8, order: usize) -> u8 {
        let ones = u8::MAX >> (8 - order) & !3;
        match self {
            Self::Plain(bits) => bits ^ c,
            Self::Pair(bits) => (bits ^ c) & 3 | ones,
            Self::Single(bit) => (3 * ((bit ^ c) & 1)) | ones,
        }
    }
}

/// Groups coded bits into symbols of `order` bits, the first bit lowest.
pub(crate) fn to_symbols(bits: &[bool], order: usize) -> impl Iterator<Item = u8> {
    bits.chunks(order).map(|bits| bits.iter().rev().fold(0, |symbol, &bit| symbol << 1 | u8::from(bit)))
}

/// `count` symbols of a HARQ-ACK or a rank indication (5.2.2.6). `bundled` is N_bundled, or 0.
pub(crate) fn encode_indicator(field: Field, count: usize, order: usize, bundled: usize) -> Vec<ControlSymbol> {
    let (first, second) = ((field.value & 1) as u8, (field.value >> 1 & 1) as u8);
    let pairs = |word: &[u8]| {
        let cover = bundled.checked_sub(1).map_or([0; 4], |index| BUNDLING[index % 4]);
        let bit = |k: usize| word[k % word.len()] ^ cover[k / word.len() % 4];
        (0..count).map(|index| ControlSymbol::Pair(bit(2 * index) | bit(2 * index + 1) << 1)).collect()
    };
    let coded = |field: Field, count: usize| BlockCode::LONG.encode(field).take(count * order);
    let bits: Vec<bool> = match field.len() {
        1 if bundled == 0 => return vec![ControlSymbol::Single(first); count],
        1 => return pairs(&[first]),
        2 => return pairs(&[first, second, first ^ second]),
        ..=MOST_BITS => coded(field, count).collect(),
        _ => {
            let [even, odd] = split(field);
            coded(even, count.div_ceil(2)).chain(coded(odd, count / 2)).collect()
        }
    };
    to_symbols(&bits, order).map(ControlSymbol::Plain).collect()
}

/// Undoes [`encode_indicator`] for more than two bits, which have no placeholders.
pub(crate) fn decode_indicator(soft: &[f32], len: usize, order: usize) -> Field {
    if len <= MOST_BITS {
        return BlockCode::LONG.decode(soft, len);
    }
    decode_halves(soft.split_at((soft.len() / order).div_ceil(2) * order).into(), len)
}
