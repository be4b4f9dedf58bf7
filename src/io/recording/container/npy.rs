//! NumPy's `.npy`: a complex vector or matrix, or real numbers with an axis of two for I and Q.

use std::io::{self, Read};

use crate::error::Error;
use crate::io::recording::encoding::{Datatype, Number, SampleFormat};
use crate::io::recording::layout::{Contents, Layout, Plane, checked_channels, malformed, next_bytes, unsigned};
use crate::io::recording::store::Cursor;
use crate::text::printable;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER: u64 = 1 << 16;
/// A multiple of 64, as the format asks, with room for any shape.
const WRITTEN_HEADER: usize = 128;

pub(super) fn parse(file: &mut Cursor) -> io::Result<Layout> {
    let [.., major, _] = next_bytes::<8>(file)?;
    let len = if major == 1 { next_bytes::<2>(file)?.to_vec() } else { next_bytes::<4>(file)?.to_vec() };
    let mut header = vec![0; unsigned(&len, false).min(MAX_HEADER + 1) as usize];
    if header.len() as u64 > MAX_HEADER {
        return Err(malformed("its header is too long for an array of numbers"));
    }
    file.read_exact(&mut header)?;
    let header = String::from_utf8_lossy(&header).replace('"', "'");
    let (descr, is_fortran, shape) =
        fields(&header).ok_or_else(|| malformed("its header describes no plain array of numbers"))?;
    let (datatype, is_complex) = element(descr).ok_or_else(|| {
        malformed(format!("its dtype is {}, not complex, floats or integers of up to 32 bits", printable(descr)))
    })?;
    let part = datatype.width as u64;
    let bytes = shape.iter().try_fold(part << u8::from(is_complex), |bytes, len| bytes.checked_mul(*len));
    let bytes = bytes.filter(|bytes| *bytes < 1 << 60).ok_or_else(|| malformed("its shape is absurdly large"))?;
    let mut layout = Layout::new(Ok(datatype), file.position, Some(bytes));
    let axes: Vec<u64> = shape.iter().copied().filter(|len| *len != 1).collect();
    // Time is the longer axis. With planes, each channel, or each of I and Q, lies apart.
    let (channels, planes) = match (is_complex, &axes[..]) {
        _ if bytes == 0 => (1, 1),
        (true, [] | [_]) | (false, [2]) => (1, 1),
        (true, &[rows, columns]) => {
            (rows.min(columns), if (columns > rows) == is_fortran { 1 } else { rows.min(columns) })
        }
        (false, [_, 2]) => (1, if is_fortran { 2 } else { 1 }),
        (false, [2, _]) => (1, if is_fortran { 1 } else { 2 }),
        (false, &[rows, columns, 2]) if !is_fortran => (rows.min(columns), if columns > rows { rows } else { 1 }),
        (false, [_]) => {
            let help = format!("if I and Q alternate in it, give {datatype} as its format");
            layout.datatype = Err(Error::failed("the numbers are real").with_help(help));
            (1, 1)
        }
        _ => return Err(malformed(format!("its shape {shape:?} is not that of samples and channels"))),
    };
    layout.channels = checked_channels(channels)?;
    if planes > 1 {
        let parts = 2 * layout.channels / planes as usize;
        let start = |index: u64| file.position + index * (bytes / planes);
        let plane = |index: u64| Plane { start: start(index), datatype, first: index as usize * parts, step: 1, parts };
        layout.placement.planes = (0..planes).map(plane).collect();
    }
    Ok(layout)
}

/// `descr`, `fortran_order` and `shape`, from the Python literal.
fn fields(header: &str) -> Option<(&str, bool, Vec<u64>)> {
    let value = |key: &str| Some(header.split_once(key)?.1.trim_start().strip_prefix(':')?.trim_start());
    let descr = value("'descr'")?.strip_prefix('\'')?.split_once('\'')?.0;
    let lengths = value("'shape'")?.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
    // Python 2 wrote long integers with an L.
    let shape = lengths.filter(|len| !len.is_empty()).map(|len| len.trim_end_matches('L').parse().ok());
    Some((descr, value("'fortran_order'")?.starts_with("True"), shape.collect::<Option<_>>()?))
}

/// The type of each real number, and whether an element has two.
fn element(descr: &str) -> Option<(Datatype, bool)> {
    let code = descr.trim_start_matches(['<', '>', '|', '=']);
    let (number, width) = match (code.get(..1)?, code.get(1..)?.parse().ok()?) {
        ("c", width @ (8 | 16)) => (Number::Float, width / 2),
        ("f", width @ (4 | 8)) => (Number::Float, width),
        ("i", width @ (1 | 2 | 4)) => (Number::Signed, width),
        ("u", width @ (1 | 2 | 4)) => (Number::Unsigned, width),
        _ => return None,
    };
    Some((Datatype::new(number, width, descr.starts_with('>')), code.starts_with('c')))
}

/// NumPy has no complex integers, so those get a last axis of two.
pub(in crate::io::recording) fn header(contents: &Contents) -> Vec<u8> {
    let (descr, pair) = match contents.format {
        SampleFormat::Cf32 => ("<c8", ""),
        SampleFormat::Cf64 => ("<c16", ""),
        SampleFormat::Ci32 => ("<i4", " 2"),
        SampleFormat::Ci16 | SampleFormat::Sc16Q11 => ("<i2", " 2"),
        SampleFormat::Ci16Be => (">i2", " 2"),
        SampleFormat::Ci8 => ("|i1", " 2"),
        SampleFormat::Cu8 => ("|u1", " 2"),
    };
    let channels = if contents.channels > 1 { format!(" {},", contents.channels) } else { String::new() };
    let text =
        format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({},{channels}{pair})}}", contents.samples);
    let len = WRITTEN_HEADER - MAGIC.len() - 4;
    [MAGIC, &[1, 0, len as u8, 0], format!("{text:0$}\n", len - 1).as_bytes()].concat()
}
