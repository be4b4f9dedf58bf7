//! A transport block of the DL-SCH or the UL-SCH on its way to a codeword (5.3.2.1 to 5.3.2.5, 5.2.2.1 to 5.2.2.5).

use super::crc::Crc;
use super::packed::{self, Writer};
use super::turbo::circular_buffer::CircularBuffer;
use super::turbo::qpp::BlockSize;
use crate::error::{Error, Result};

/// Z: the largest code block.
const MAX_BLOCK: usize = 6144;
/// A bound on sizes, far above the standard's, that keeps all arithmetic within 32 bits.
const MAX_BITS: usize = 1 << 24;

/// How a transport block of one size is coded: its CRC, its code blocks (5.1.2) and their circular buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransportCode {
    /// A.
    bits: usize,
    /// C.
    count: usize,
    /// K_+.
    size: BlockSize,
    /// C_−: the first blocks, which are one size smaller.
    smaller: usize,
    /// F.
    fillers: usize,
    /// ⌊N_IR / C⌋.
    limit: usize,
}

/// What one transmission takes from the circular buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transmission {
    bits: usize,
    symbol_bits: usize,
    rv: u8,
}

impl Transmission {
    /// A codeword of `bits` bits, G, with redundancy version `rv`.
    ///
    /// Code blocks share it in units of `symbol_bits`, N_L · Q_m. N_L is the codeword's layers, but 2 for transmit
    /// diversity.
    ///
    /// # Errors
    /// If `rv` is above 3, or `bits` is not a whole number of units or above 2^24.
    pub fn new(bits: usize, symbol_bits: usize, rv: u8) -> Result<Self> {
        if rv > 3 {
            return Err(Error::setting("rv", format!("is {rv}")).allowing("0 to 3"));
        }
        if symbol_bits == 0 || !bits.is_multiple_of(symbol_bits) || bits > MAX_BITS {
            let allowed = format!("a multiple of `symbol_bits`, which is {symbol_bits}, up to {MAX_BITS}");
            return Err(Error::setting("bits", format!("is {bits}")).allowing(allowed));
        }
        Ok(Self { bits, symbol_bits, rv })
    }

    pub(super) fn bits(self) -> usize {
        self.bits
    }

    pub(super) fn rv(self) -> u8 {
        self.rv
    }

    /// E of each of `count` code blocks. The later ones get the longer.
    pub(super) fn shares(self, count: usize) -> impl Iterator<Item = usize> {
        let symbols = self.bits / self.symbol_bits;
        (0..count).map(move |block| self.symbol_bits * ((symbols + block) / count))
    }
}

impl TransportCode {
    /// The code for a transport block of `bits` bits, with no limit on the soft buffer.
    ///
    /// # Errors
    /// If `bits` is not a multiple of 8 from 8 to 2^24.
    pub fn new(bits: usize) -> Result<Self> {
        if !bits.is_multiple_of(8) || !(8..=MAX_BITS).contains(&bits) {
            let allowed = format!("a multiple of 8 from 8 to {MAX_BITS}");
            return Err(Error::invalid(format!("a transport block cannot have {bits} bits")).allowing(allowed));
        }
        let count = if bits + 24 <= MAX_BLOCK { 1 } else { (bits + 24).div_ceil(MAX_BLOCK - 24) };
        let total = bits + 24 + if count > 1 { 24 * count } else { 0 };
        let size = BlockSize::at_least(total.div_ceil(count));
        let (spare, step) = (count * size.bits() - total, size.bits() - size.smaller().bits());
        let smaller = if count > 1 { spare / step } else { 0 };
        Ok(Self { bits, count, size, smaller, fillers: spare - smaller * step, limit: usize::MAX })
    }

    /// Limits the circular buffers to a receiver's `n_ir` soft bits for this transport block: N_IR of 5.1.4.1.2.
    ///
    /// # Errors
    /// If that leaves a code block no bit to send.
    pub fn with_soft_buffer(self, n_ir: usize) -> Result<Self> {
        let limited = Self { limit: n_ir / self.count, ..self };
        if limited.buffers().any(|buffer| buffer.len() == 0) {
            return Err(Error::setting("n_ir", format!("is {n_ir}, too few for {} code blocks", self.count)));
        }
        Ok(limited)
    }

    /// The transport block's size in bits.
    pub fn bits(&self) -> usize {
        self.bits
    }

    /// K_r of each code block, which counts CRCs and filler bits.
    pub fn block_sizes(&self) -> impl ExactSizeIterator<Item = usize> + use<> {
        self.buffers().map(|buffer| buffer.size.bits())
    }

    /// The code rate in a codeword of this many bits. The CRCs count as information.
    pub(crate) fn rate(&self, coded_bits: usize) -> f64 {
        let crcs = if self.count > 1 { self.count + 1 } else { 1 };
        (self.bits + 24 * crcs) as f64 / coded_bits as f64
    }

    /// The codeword of a transport block, whose bytes go most significant bit first.
    ///
    /// # Errors
    /// If `payload` is not of this code's size.
    pub fn encode(&self, payload: &[u8], transmission: Transmission) -> Result<Vec<bool>> {
        if 8 * payload.len() != self.bits {
            let fault = format!("has {} bytes, but the transport block has {}", payload.len(), self.bits / 8);
            return Err(Error::setting("payload", fault));
        }
        let (mut buffers, mut codeword) = (Vec::new(), Vec::new());
        self.fill_buffers(payload, &mut buffers);
        self.select_bits(&buffers, transmission, &mut codeword);
        Ok((0..transmission.bits).map(|index| packed::bit(&codeword, index)).collect())
    }

    pub(super) fn buffers(&self) -> impl ExactSizeIterator<Item = CircularBuffer> + use<> {
        let Self { count, size, smaller, fillers, limit, .. } = *self;
        (0..count).map(move |block| CircularBuffer {
            size: if block < smaller { size.smaller() } else { size },
            fillers: if block == 0 { fillers } else { 0 },
            limit,
        })
    }

    /// The words that [`fill_buffers`](Self::fill_buffers) gives.
    pub(crate) fn buffer_words(&self) -> usize {
        self.buffers().map(CircularBuffer::words).sum()
    }

    /// The half of the coding that needs no G: replaces `words` by the packed circular buffers of all code blocks.
    ///
    /// `payload` has exactly this code's size.
    pub(crate) fn fill_buffers(&self, payload: &[u8], words: &mut Vec<u64>) {
        words.clear();
        words.resize(self.buffer_words(), 0);
        let crc_bytes = |crc: Crc, bytes: &[u8]| {
            let [_, parity @ ..] = crc.parity_of_bytes(bytes).to_be_bytes();
            parity
        };
        let (mut rest, mut words, mut block) = (payload, &mut words[..], [0; MAX_BLOCK / 8]);
        for (index, buffer) in self.buffers().enumerate() {
            let block = &mut block[..buffer.size.bits() / 8];
            let end = block.len() - if self.count > 1 { 3 } else { 0 };
            let data = &mut block[buffer.fillers / 8..end];
            let (own, later) = rest.split_at(data.len().min(rest.len()));
            data[..own.len()].copy_from_slice(own);
            rest = later;
            if index + 1 == self.count {
                data[own.len()..].copy_from_slice(&crc_bytes(Crc::Crc24A, payload));
            }
            if self.count > 1 {
                let parity = crc_bytes(Crc::Crc24B, &block[..end]);
                block[end..].copy_from_slice(&parity);
            }
            let (own, later) = words.split_at_mut(buffer.words());
            buffer.encode(block, own);
            words = later;
        }
    }

    /// The other half: replaces `codeword` by the G packed bits that a transmission takes from those `buffers`.
    pub(crate) fn select_bits(&self, mut buffers: &[u64], transmission: Transmission, codeword: &mut Vec<u64>) {
        codeword.clear();
        codeword.resize(transmission.bits.div_ceil(64), 0);
        let mut writer = Writer::new(codeword);
        for (buffer, mut wanted) in self.buffers().zip(transmission.shares(self.count)) {
            let (len, mut first) = (buffer.len(), buffer.start(transmission.rv));
            while wanted > 0 {
                let count = wanted.min(len - first);
                writer.copy(buffers, first, count);
                (wanted, first) = (wanted - count, 0);
            }
            buffers = &buffers[buffer.words()..];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn segments_are_those_of_the_formulas() {
        let segments = |bits| {
            let code = TransportCode::new(bits).unwrap();
            (code.block_sizes().collect::<Vec<_>>(), code.fillers)
        };
        assert_eq!(segments(8), (vec![40], 8));
        assert_eq!(segments(6120), (vec![6144], 0));
        assert_eq!(segments(6128), (vec![3072, 3136], 8));
        assert_eq!(segments(75376), (vec![5824; 13], 0));
    }

    #[test]
    fn later_code_blocks_get_the_longer_share() {
        assert!(Transmission::new(66, 6, 0).unwrap().shares(4).eq([12, 18, 18, 18]));
    }

    #[test]
    fn wrong_sizes_are_refused() {
        assert!([0, 12, MAX_BITS + 8].into_iter().all(|bits| TransportCode::new(bits).is_err()));
        for (bits, symbol_bits, rv) in [(10, 2, 4), (10, 4, 0), (0, 0, 0), (usize::MAX, 1, 0)] {
            assert!(Transmission::new(bits, symbol_bits, rv).is_err(), "{bits}, {symbol_bits}, {rv}");
        }
        let code = TransportCode::new(16).unwrap();
        assert!(code.with_soft_buffer(0).is_err() && code.with_soft_buffer(1).is_err());
        assert!(code.encode(&[0; 3], Transmission::new(10, 2, 0).unwrap()).is_err());
    }
}
