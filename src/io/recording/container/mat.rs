//! MATLAB's MAT-file of version 5, which `save -v6`, `save -v7` and SciPy write.
//!
//! A matrix is stored by columns, all real parts before all imaginary ones.

use std::io::{self, BufReader, Read};
use std::sync::Arc;

use crate::io::recording::encoding::{Datatype, Number};
use crate::io::recording::layout::{
    Contents, Layout, Plane, checked_channels, checked_rate, malformed, next_bytes, unsigned,
};
use crate::io::recording::store::{Codec, Compression, Cursor, Store};
use crate::text::{either, printable};

pub(super) const HEADER_LEN: usize = 128;
/// MATLAB loads no larger variable from this version.
pub(in crate::io::recording) const MAX_BYTES: u64 = (1 << 31) - 128;

const MATRIX: u64 = 14;
const COMPRESSED: u64 = 15;
const COMPLEX_FLAG: u64 = 0x800;
/// Each kind of number and its width, with its code as an array's class and as a data element's type.
const TYPES: [(Number, usize, u64, u64); 10] = [
    (Number::Float, 8, 6, 9),
    (Number::Float, 4, 7, 7),
    (Number::Signed, 1, 8, 1),
    (Number::Unsigned, 1, 9, 2),
    (Number::Signed, 2, 10, 3),
    (Number::Unsigned, 2, 11, 4),
    (Number::Signed, 4, 12, 5),
    (Number::Unsigned, 4, 13, 6),
    (Number::Signed, 8, 14, 12),
    (Number::Unsigned, 8, 15, 13),
];
const RATE_NAMES: [&str; 4] = ["sample_rate", "samplerate", "samp_rate", "fs"];
const MAX_VARIABLES: usize = 10_000;

/// A numeric array.
struct Variable {
    name: String,
    shape: Vec<u64>,
    class: Datatype,
    compression: Option<Compression>,
    /// Where its real and its imaginary parts start, and how they are stored.
    parts: Vec<(u64, Datatype)>,
    /// Its value, if it is one real number.
    scalar: Option<f64>,
}

pub(super) fn has_magic(start: &[u8]) -> bool {
    let is_text = start.get(..6).is_some_and(|text| text.iter().all(|byte| (b' '..=b'~').contains(byte)));
    is_text && matches!(start.get(124..HEADER_LEN), Some([0, 1 | 2, b'I', b'M'] | [1 | 2, 0, b'M', b'I']))
}

pub(super) fn parse(store: &Arc<dyn Store>) -> io::Result<Layout> {
    let mut file = Cursor::new(store, 0);
    let header: [u8; HEADER_LEN] = next_bytes(&mut file)?;
    let is_big_endian = header[126] == b'M';
    if unsigned(&header[124..126], is_big_endian) != 0x100 {
        return Err(malformed("it is a MAT-file of version 7.3, which is HDF5; save it with -v7"));
    }
    let mut variables = Vec::new();
    for _ in 0..MAX_VARIABLES {
        let start = file.position;
        if start + 8 > store.len() {
            break;
        }
        let tag: [u8; 8] = next_bytes(&mut file)?;
        let [kind, size] = [&tag[..4], &tag[4..]].map(|bytes| unsigned(bytes, is_big_endian));
        file.position += size;
        if file.position > store.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let compression = (kind == COMPRESSED).then_some(Compression { codec: Codec::Zlib, start: start + 8 });
        let (from, position): (Box<dyn Read>, _) = match compression {
            Some(compression) => (compression.open(store), 0),
            None => (Box::new(BufReader::new(Cursor::new(store, start).take(8 + size))), start),
        };
        variables.extend(Elements { from, position, is_big_endian }.variable(compression)?);
    }
    let scalar = |name: &str| variables.iter().find(|variable| variable.name.eq_ignore_ascii_case(name));
    let mut layout = layout(waveform(&variables)?)?;
    if let Some(rate) = RATE_NAMES.into_iter().find_map(scalar) {
        layout.sample_rate = checked_rate(&format!("`{}`", rate.name), rate.scalar);
    }
    layout.frequency = scalar("frequency").and_then(|frequency| frequency.scalar);
    Ok(layout)
}

/// The variable `waveform`, or else the only complex array.
fn waveform(variables: &[Variable]) -> io::Result<&Variable> {
    let is_signal = |variable: &&Variable| variable.parts.len() == 2 && variable.shape != [1, 1];
    let signals: Vec<&Variable> = variables.iter().filter(is_signal).collect();
    match (variables.iter().find(|variable| variable.name == "waveform"), &signals[..]) {
        (Some(variable), _) | (None, &[variable]) => Ok(variable),
        (None, []) => Err(malformed("it has no numeric variable `waveform`, and no other complex array")),
        (None, _) => {
            let names = either(signals.iter().take(8).map(|variable| format!("`{}`", printable(&variable.name))));
            Err(malformed(format!("it has no variable `waveform`, and the samples could be {names}")))
        }
    }
}

fn layout(variable: &Variable) -> io::Result<Layout> {
    let Variable { name, shape, class, parts, .. } = variable;
    let name = printable(name);
    let &[rows, columns] = &shape[..] else {
        return Err(malformed(format!("`{name}` has {} dimensions, not samples and channels", shape.len())));
    };
    // Time is the longer axis, unless the other is the pair of I and Q.
    let is_wide = columns > rows && (parts.len() == 2 || columns != 2);
    let (len, across) = if is_wide { (columns, rows) } else { (rows, columns) };
    let mut layout = Layout::new(Ok(*class), 0, Some(rows * columns * (parts.len() * class.width) as u64));
    layout.placement.compression = variable.compression;
    if class.width == 8 && class.number != Number::Float {
        return Err(malformed(format!("`{name}` holds integers of 64 bits, which have no usual full scale")));
    }
    if parts.len() == 2 {
        layout.channels = checked_channels(if across == 0 { 1 } else { across })?;
    } else if across != 2 {
        return Err(malformed(format!("`{name}` is real, and has no two columns for I and Q")));
    }
    let step = parts.len();
    for (first, &(start, stored)) in parts.iter().enumerate() {
        // MATLAB stores whole numbers in the smallest type that holds them; the class gives their full scale.
        let datatype = stored.scaled(class.zero, class.full_scale);
        let plane = Plane { start, datatype, first, step, parts: across as usize };
        let column = |index: u64| Plane {
            start: start + index * len * stored.width as u64,
            first: first + step * index as usize,
            parts: 1,
            ..plane
        };
        layout.placement.planes.extend(if is_wide { vec![plane] } else { (0..across).map(column).collect() });
    }
    Ok(layout)
}

/// The data elements of one variable.
struct Elements {
    from: Box<dyn Read>,
    position: u64,
    is_big_endian: bool,
}

struct Element {
    kind: u64,
    start: u64,
    size: u64,
    /// Its first bytes.
    opening: Vec<u8>,
}

impl Elements {
    fn word(&mut self) -> io::Result<u64> {
        self.position += 4;
        Ok(unsigned(&next_bytes::<4>(&mut self.from)?, self.is_big_endian))
    }

    /// Of the last element that is wanted, only the opening is read.
    fn next(&mut self, is_last: bool) -> io::Result<Element> {
        let word = self.word()?;
        // Up to four bytes share one word with their size.
        let (size, is_small) = if word >> 16 > 0 { ((word >> 16).min(4), true) } else { (self.word()?, false) };
        let (start, padded) = (self.position, if is_small { 4 } else { size.next_multiple_of(8) });
        let mut opening = vec![0; size.min(256) as usize];
        self.from.read_exact(&mut opening)?;
        if !is_last {
            io::copy(&mut (&mut self.from).take(padded - opening.len() as u64), &mut io::sink())?;
        }
        self.position += padded;
        Ok(Element { kind: word & 0xffff, start, size, opening })
    }

    /// None if it is no numeric array.
    fn variable(mut self, compression: Option<Compression>) -> io::Result<Option<Variable>> {
        let is_big_endian = self.is_big_endian;
        let words = |element: Element| -> Vec<u64> {
            element.opening.as_chunks::<4>().0.iter().map(|word| unsigned(word, is_big_endian)).collect()
        };
        let (kind, size) = (self.word()?, self.word()?);
        if kind != MATRIX || size == 0 {
            return Ok(None);
        }
        let flags = words(self.next(false)?).first().copied().unwrap_or(0);
        let Some(&(number, width, ..)) = TYPES.iter().find(|known| known.2 == flags & 0xff) else { return Ok(None) };
        let shape = words(self.next(false)?);
        let name = String::from_utf8_lossy(&self.next(false)?.opening).into_owned();
        let count = shape.iter().fold(1, |count: u64, len| count.saturating_mul(*len));
        let class = Datatype::new(number, width, is_big_endian);
        let mut variable = Variable { name, shape, class, compression, parts: Vec::new(), scalar: None };
        let parts = if flags & COMPLEX_FLAG == 0 { 1 } else { 2 };
        for part in 1..=parts {
            let Element { kind, start, size, opening } = self.next(part == parts)?;
            let stored = TYPES.iter().find(|known| known.3 == kind && count.saturating_mul(known.1 as u64) == size);
            let &(number, width, ..) =
                stored.ok_or_else(|| malformed(format!("`{}` is damaged", printable(&variable.name))))?;
            let stored = Datatype::new(number, width, is_big_endian);
            variable.scalar = (count == 1 && parts == 1).then(|| stored.value(&opening));
            variable.parts.push((start, stored));
        }
        if compression.is_some() {
            // Only at its end does the stream's checksum show damage.
            io::copy(&mut self.from, &mut io::sink())?;
        }
        Ok(Some(variable))
    }
}

/// What comes before, between and after the planes: I of each channel, then Q of each.
pub(in crate::io::recording) fn framing(contents: &Contents) -> Vec<Vec<u8>> {
    let words = |words: &[u64]| words.iter().flat_map(|word| (*word as u32).to_le_bytes()).collect::<Vec<u8>>();
    let padding = |len: u64| vec![0; (len.next_multiple_of(8) - len) as usize];
    // A matrix up to its first data element. `rest` is the size of all that follows.
    let matrix = |name: &str, flags: u64, [rows, columns]: [u64; 2], rest: u64| {
        let len = name.len() as u64;
        let size = 40 + len.next_multiple_of(8) + rest;
        [words(&[MATRIX, size, 6, 8, flags, 0, 5, 8, rows, columns, 1, len]), name.into(), padding(len)].concat()
    };
    let mut header = format!("{:124}\0\x01IM", "MATLAB 5.0 MAT-file, written by lteflow").into_bytes();
    for (name, value) in [("sample_rate", contents.sample_rate), ("frequency", contents.frequency)] {
        let Some(value) = value else { continue };
        header.extend([matrix(name, 6, [1, 1], 16), words(&[9, 8]), value.to_le_bytes().into()].concat());
    }
    let Datatype { number, width, .. } = Datatype::of_format(contents.format);
    let (.., class, kind) = *TYPES.iter().find(|known| (known.0, known.1) == (number, width)).unwrap_or(&TYPES[0]);
    let (half, channels) = (contents.bytes() / 2, contents.channels);
    let shape = [contents.samples, channels as u64];
    header.extend(matrix("waveform", class | COMPLEX_FLAG, shape, 2 * (8 + half.next_multiple_of(8))));
    let mut framing = vec![Vec::new(); 2 * channels + 1];
    framing[0] = [header, words(&[kind, half])].concat();
    framing[channels] = [padding(half), words(&[kind, half])].concat();
    framing[2 * channels] = padding(half);
    framing
}
