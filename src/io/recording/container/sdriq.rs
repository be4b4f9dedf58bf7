//! SDRangel's `.sdriq`: a header of rate, frequency, time, bits in a sample, a filler and a CRC-32, then the samples.

use std::io;

use crate::error::Error;
use crate::io::recording::encoding::{Datatype, Number};
use crate::io::recording::layout::{Layout, checked_rate, next_bytes, unsigned};
use crate::io::recording::store::Cursor;

pub(super) const HEADER_LEN: usize = 32;

/// The header has no magic but its checksum.
pub(super) fn has_magic(start: &[u8]) -> bool {
    start.get(..HEADER_LEN).is_some_and(|header| {
        let mut crc = flate2::Crc::new();
        crc.update(&header[..28]);
        header[28..] == crc.sum().to_le_bytes()
    })
}

pub(super) fn parse(file: &mut Cursor) -> io::Result<Layout> {
    let header: [u8; HEADER_LEN] = next_bytes(file)?;
    let [rate, frequency, bits] = [0..4, 4..12, 20..24].map(|at| unsigned(&header[at], false));
    let datatype = match bits {
        16 => Ok(Datatype::new(Number::Signed, 2, false)),
        24 => Ok(Datatype::new(Number::Signed, 4, false).scaled(0.0, 8_388_607.0)),
        _ => Err(Error::failed(format!("the sample size is {bits} bits, not 16 or 24"))),
    };
    Ok(Layout {
        sample_rate: checked_rate("the sample rate", Some(rate as f64)),
        frequency: (frequency > 0).then_some(frequency as f64),
        ..Layout::new(datatype, file.position, None)
    })
}
