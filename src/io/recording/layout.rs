//! What a header or metadata says, and what one is written from.

use std::fmt::Display;
use std::io::{self, ErrorKind, Read};

use super::captures::Capture;
use super::encoding::{Datatype, SampleFormat};
use super::store::Compression;
use crate::error::{Error, Result};
use crate::phy::mapper::MAX_ANTENNAS;

/// A recording as its header or metadata describes it. The user's keys can still mend a bad type or rate.
#[derive(Clone, Debug)]
pub(super) struct Layout {
    pub(super) datatype: Result<Datatype>,
    pub(super) sample_rate: Result<Option<f64>>,
    pub(super) channels: usize,
    pub(super) frequency: Option<f64>,
    pub(super) placement: Placement,
    /// In rising order. With none, the recording is one capture.
    pub(super) captures: Vec<Capture>,
    /// Each continues a sentence that starts with the file's name.
    pub(super) warnings: Vec<String>,
}

/// Where the samples lie. Offsets count decompressed bytes.
#[derive(Clone, Debug, Default)]
pub(super) struct Placement {
    pub(super) compression: Option<Compression>,
    pub(super) start: u64,
    /// With headers and trailing bytes. None: up to the end of the file.
    pub(super) bytes: Option<u64>,
    /// Each capture's first sample and the header bytes before it, in rising order.
    pub(super) headers: Vec<(u64, u64)>,
    pub(super) trailing_bytes: u64,
    /// Empty if all channels' I and Q are interleaved.
    pub(super) planes: Vec<Plane>,
}

/// One stretch of a file that stores channels, or I and Q, apart.
///
/// A frame is I and Q of each channel in turn. Of each frame, a plane holds `parts` numbers: `first`, `first + step`, ...
#[derive(Clone, Copy, Debug)]
pub(super) struct Plane {
    pub(super) start: u64,
    pub(super) datatype: Datatype,
    pub(super) first: usize,
    pub(super) step: usize,
    pub(super) parts: usize,
}

impl Layout {
    /// One channel with no rate.
    pub(super) fn new(datatype: Result<Datatype>, start: u64, bytes: Option<u64>) -> Self {
        let placement = Placement { start, bytes, ..Placement::default() };
        let (captures, warnings) = (Vec::new(), Vec::new());
        Self { datatype, sample_rate: Ok(None), channels: 1, frequency: None, placement, captures, warnings }
    }
}

/// What the header of a new file says.
#[derive(Clone, Copy, Debug)]
pub(super) struct Contents {
    pub(super) format: SampleFormat,
    pub(super) channels: usize,
    pub(super) sample_rate: Option<f64>,
    pub(super) frequency: Option<f64>,
    pub(super) samples: u64,
}

impl Contents {
    pub(super) fn bytes(&self) -> u64 {
        self.samples * (self.channels * Datatype::of_format(self.format).sample_bytes()) as u64
    }
}

/// A rate that a header gives under this name.
pub(super) fn checked_rate(name: &str, rate: Option<f64>) -> Result<Option<f64>> {
    let rate = rate.filter(|rate| (1.0..=1e12).contains(rate));
    rate.map(Some).ok_or_else(|| Error::failed(format!("{name} is no number between 1 and 1e12")))
}

pub(super) fn checked_channels(channels: u64) -> io::Result<usize> {
    let fault = || malformed(format!("it has {channels} channels, but the limit is 1 to {MAX_ANTENNAS}"));
    (1..=MAX_ANTENNAS as u64).contains(&channels).then_some(channels as usize).ok_or_else(fault)
}

/// A parser's error. It follows "cannot read NAME: ".
pub(super) fn malformed(fault: impl Display) -> io::Error {
    io::Error::new(ErrorKind::InvalidData, fault.to_string())
}

pub(super) fn next_bytes<const N: usize>(from: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    from.read_exact(&mut bytes).map(|()| bytes)
}

/// The unsigned number in up to eight bytes.
pub(super) fn unsigned(bytes: &[u8], is_big_endian: bool) -> u64 {
    let push = |number: u64, byte: &u8| number << 8 | u64::from(*byte);
    if is_big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
}
