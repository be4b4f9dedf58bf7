//! Fields of up to 32 bits, most significant bit first.

/// The lowest `len` bits of a number.
pub(crate) fn unpack(value: u32, len: usize) -> impl Iterator<Item = bool> {
    (0..len).rev().map(move |bit| value >> bit & 1 == 1)
}

/// The number that these bits spell.
pub(crate) fn pack(bits: &[bool]) -> u32 {
    bits.iter().fold(0, |value, &bit| value << 1 | u32::from(bit))
}

/// The bits of these bytes.
pub(crate) fn from_bytes(bytes: &[u8]) -> Vec<bool> {
    bytes.iter().flat_map(|&byte| unpack(byte.into(), 8)).collect()
}

/// The bytes that these bits spell. Zeros fill the last.
pub(crate) fn to_bytes(bits: &[bool]) -> Vec<u8> {
    bits.chunks(8).map(|byte| (pack(byte) << (8 - byte.len())) as u8).collect()
}
