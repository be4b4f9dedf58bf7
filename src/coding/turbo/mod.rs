//! The turbo code (5.1.3.2), for one code block of 40 to 6144 bits.
//!
//! [`TransportCode`](crate::coding::TransportCode) adds CRCs, segmentation and rate matching.

pub(super) mod circular_buffer;
pub(super) mod decoder;
pub(super) mod encoder;
pub(super) mod qpp;

use self::qpp::BlockSize;
use crate::error::Result;

/// d^(0), d^(1) and d^(2) for each of the K bits, and four more triples that terminate the trellises.
///
/// # Errors
/// If K is not in table 5.1.3-3.
pub fn encode(bits: &[bool]) -> Result<Vec<[bool; 3]>> {
    Ok(encoder::encode(BlockSize::new(bits.len())?, bits))
}

/// The K bits that the K + 4 soft triples most likely stand for, after `iterations` of max-log-MAP. Eight are usual.
///
/// # Errors
/// If K is not in table 5.1.3-3.
pub fn decode(soft: &[[f32; 3]], iterations: usize) -> Result<Vec<bool>> {
    let mut decoder = decoder::Decoder::new(BlockSize::new(soft.len().saturating_sub(4))?, soft, 0);
    (0..iterations).for_each(|_| decoder.iterate());
    Ok(super::bits::from_bytes(&decoder.decide().bytes))
}
