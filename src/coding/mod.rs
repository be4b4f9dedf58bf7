//! The channel coding of TS 36.212, bits in and out.
//!
//! Bits are `bool`s in the standard's order. Soft bits are `f32`s of any scale, positive for 0.

pub(crate) mod bits;
pub(crate) mod convolutional;
pub(crate) mod crc;
pub(crate) mod dci;
