//! Fields of ASN.1's unaligned packed encoding rules (X.691), most significant bit first.

use std::ops::RangeInclusive;

use crate::coding::bits::{from_bytes, to_bytes, unpack};

/// The bits of a constrained whole number.
fn width(range: &RangeInclusive<i32>) -> usize {
    (u32::BITS - range.end().abs_diff(*range.start()).leading_zeros()) as usize
}

#[derive(Default)]
pub(super) struct Writer(Vec<bool>);

impl Writer {
    /// A BIT STRING.
    pub(super) fn bits(&mut self, value: u32, len: usize) {
        self.0.extend(unpack(value, len));
    }

    /// BOOLEANs, extension markers, and the presence of OPTIONAL fields.
    pub(super) fn flags<const N: usize>(&mut self, flags: [bool; N]) {
        self.0.extend(flags);
    }

    /// An INTEGER, or the length of a SEQUENCE OF.
    pub(super) fn integer(&mut self, value: i32, range: RangeInclusive<i32>) {
        debug_assert!(range.contains(&value), "{value} is outside {range:?}");
        self.bits(value.abs_diff(*range.start()), width(&range));
    }

    /// One of the `count` values of an ENUMERATED, or alternatives of a CHOICE.
    pub(super) fn choice(&mut self, index: u32, count: i32) {
        self.integer(index as i32, 0..=count - 1);
    }

    /// The message, filled with zeros to whole bytes.
    pub(super) fn finish(self) -> Vec<u8> {
        to_bytes(&self.0)
    }
}

/// Reads what [`Writer`] writes. Each method gives `None` at the end of the message, or for a value out of range.
pub(super) struct Reader(std::vec::IntoIter<bool>);

impl Reader {
    pub(super) fn new(message: &[u8]) -> Self {
        Self(from_bytes(message).into_iter())
    }

    pub(super) fn bits(&mut self, len: usize) -> Option<u32> {
        (0..len).try_fold(0, |value, _| Some(value << 1 | u32::from(self.flag()?)))
    }

    pub(super) fn flag(&mut self) -> Option<bool> {
        self.0.next()
    }

    pub(super) fn integer(&mut self, range: RangeInclusive<i32>) -> Option<i32> {
        Some(range.start() + self.bits(width(&range))? as i32).filter(|value| range.contains(value))
    }

    pub(super) fn choice(&mut self, count: i32) -> Option<u32> {
        self.integer(0..=count - 1).map(i32::unsigned_abs)
    }
}
