//! The receiving side of a transport block: soft combining, turbo decoding and the CRCs.

use super::crc::Crc;
use super::transport::{Transmission, TransportCode};
use super::turbo::decoder::Decoder;
use crate::error::{Error, Result};

/// The most turbo iterations for a code block. It stops sooner when its CRC passes.
const ITERATIONS: usize = 8;

/// What has been received of one transport block, as a HARQ process keeps it.
#[derive(Clone, Debug)]
pub struct SoftBuffer {
    code: TransportCode,
    /// d^(0), d^(1) and d^(2) of each code block.
    blocks: Vec<Vec<[f32; 3]>>,
}

/// A decoded transport block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// The likeliest bytes, right or wrong.
    pub payload: Vec<u8>,
    /// Whether every CRC passes. Never so for soft bits that are all 0, though a block of zeros has the parity 0.
    pub crc_ok: bool,
}

impl SoftBuffer {
    /// An empty buffer.
    pub fn new(code: TransportCode) -> Self {
        Self { code, blocks: code.block_sizes().map(|bits| vec![[0.0; 3]; bits + 4]).collect() }
    }

    /// Adds the descrambled soft bits of a codeword. All transmissions should have one scale.
    ///
    /// # Errors
    /// If they are not as many as the transmission has.
    pub fn combine(&mut self, mut soft: &[f32], transmission: Transmission) -> Result<()> {
        if soft.len() != transmission.bits() {
            let fault = format!("has {} bits, but the transmission has {}", soft.len(), transmission.bits());
            return Err(Error::setting("soft", fault));
        }
        let shares = transmission.shares(self.blocks.len());
        let (mut ordered, mut order) = (None, Vec::new());
        for ((buffer, block), share) in self.code.buffers().zip(&mut self.blocks).zip(shares) {
            if ordered.replace(buffer) != Some(buffer) {
                order = buffer.order();
                order.rotate_left(buffer.start(transmission.rv()));
            }
            for round in soft[..share].chunks(order.len()) {
                for (&(k, stream), value) in order.iter().zip(round).filter(|(_, value)| !value.is_nan()) {
                    block[usize::from(k)][usize::from(stream)] += value;
                }
            }
            soft = &soft[share..];
        }
        Ok(())
    }

    /// Decodes what has been combined so far.
    pub fn decode(&self) -> Decoded {
        let is_segmented = self.blocks.len() > 1;
        let (crc, crc_bytes) = if is_segmented { (Crc::Crc24B, 3) } else { (Crc::Crc24A, 0) };
        let (mut payload, mut crc_ok) = (Vec::new(), true);
        for (buffer, soft) in self.code.buffers().zip(&self.blocks) {
            let (mut decoder, mut bytes) = (Decoder::new(buffer.size, soft, buffer.fillers), Vec::new());
            crc_ok &= (0..ITERATIONS).any(|_| {
                decoder.iterate();
                let decision = decoder.decide();
                bytes = decision.bytes;
                decision.is_definite && crc.parity_of_bytes(&bytes) == 0
            });
            payload.extend_from_slice(&bytes[buffer.fillers / 8..bytes.len() - crc_bytes]);
        }
        crc_ok &= Crc::Crc24A.parity_of_bytes(&payload) == 0;
        payload.truncate(self.code.bits() / 8);
        Decoded { payload, crc_ok }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_payload(code: TransportCode) -> Vec<u8> {
        let mut rng = fastrand::Rng::with_seed(1);
        (0..code.bits() / 8).map(|_| rng.u8(..)).collect()
    }

    fn send(buffer: &mut SoftBuffer, payload: &[u8], bits: usize, rv: u8) -> Decoded {
        let transmission = Transmission::new(bits, 2, rv).unwrap();
        let codeword = buffer.code.encode(payload, transmission).unwrap();
        let soft: Vec<_> = codeword.iter().map(|&bit| if bit { -1.0 } else { 1.0 }).collect();
        buffer.combine(&soft, transmission).unwrap();
        buffer.decode()
    }

    #[test]
    fn blocks_come_back_with_fillers_segments_repetition_and_a_limited_buffer() {
        for (bits, n_ir) in [(8, 1000), (16, 1000), (1008, 9000), (6128, 14000), (12000, 99000), (75376, 154_656)] {
            let code = TransportCode::new(bits).unwrap().with_soft_buffer(n_ir).unwrap();
            let payload = random_payload(code);
            for (sent, rv) in
                [(bits * 9 / 8 / 2 * 2 + 80, 0), (4 * bits + 200, 1), (3 * bits + 90, 2), (4 * bits + 90, 3)]
            {
                let decoded = send(&mut SoftBuffer::new(code), &payload, sent, rv);
                assert!(decoded.crc_ok && decoded.payload == payload, "{bits} bits in {sent}, rv {rv}");
            }
        }
    }

    #[test]
    fn redundancy_versions_that_are_each_too_short_decode_together() {
        let code = TransportCode::new(8760).unwrap();
        let (payload, mut buffer) = (random_payload(code), SoftBuffer::new(code));
        assert!(!send(&mut buffer, &payload, 7000, 0).crc_ok);
        assert_eq!(send(&mut buffer, &payload, 7000, 2), Decoded { payload, crc_ok: true });
    }

    #[test]
    fn zeros_pass_only_if_they_were_sent() {
        let mut buffer = SoftBuffer::new(TransportCode::new(144).unwrap());
        assert!(!buffer.decode().crc_ok);
        buffer.combine(&[f32::NAN; 600], Transmission::new(600, 2, 0).unwrap()).unwrap();
        assert!(!buffer.decode().crc_ok);
        assert!(send(&mut buffer, &[0; 18], 600, 0).crc_ok);
        assert!(buffer.combine(&[0.0; 2], Transmission::new(4, 2, 0).unwrap()).is_err());
    }
}
