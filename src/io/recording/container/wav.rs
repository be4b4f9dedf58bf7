//! WAV, and RF64 (EBU Tech 3306) beyond 4 GiB. I is the left channel and Q the right; further pairs are antennas.

use std::io;

use crate::error::Error;
use crate::io::recording::encoding::{Datatype, Number};
use crate::io::recording::layout::{Contents, Layout, checked_channels, checked_rate, malformed, next_bytes, unsigned};
use crate::io::recording::store::Cursor;

const PCM: u64 = 1;
const FLOAT: u64 = 3;
/// The true tag then starts the subformat's GUID.
const EXTENSIBLE: u64 = 0xfffe;
/// Stands in a size that does not fit, or that a recorder did not know yet.
const NO_SIZE: u64 = u32::MAX as u64;
/// Zeros read as a row of empty chunks, so a damaged file must not be walked to its end.
const MAX_CHUNKS: usize = 1000;

pub(super) fn has_magic(start: &[u8]) -> bool {
    matches!(start.get(..4), Some(b"RIFF" | b"RIFX" | b"RF64" | b"BW64")) && start.get(8..12) == Some(b"WAVE")
}

pub(super) fn parse(file: &mut Cursor, file_len: Option<u64>) -> io::Result<Layout> {
    let riff: [u8; 12] = next_bytes(file)?;
    let is_big_endian = riff.starts_with(b"RIFX");
    let number = |bytes: &[u8]| unsigned(bytes, is_big_endian);
    let (mut layout, mut data, mut long_size, mut frequency) = (None, None, None, None);
    for _ in 0..MAX_CHUNKS {
        let chunk: [u8; 8] = next_bytes(file)?;
        let (start, mut size) = (file.position, number(&chunk[4..]));
        match &chunk[..4] {
            b"ds64" if size >= 16 => long_size = Some(number(&next_bytes::<16>(file)?[8..])),
            b"fmt " if size >= 16 => layout = Some(parse_format(file, size, is_big_endian)?),
            // SpectraVue's chunk, which HDSDR, SDRuno and SDRangel write too: two dates, then the frequency.
            b"auxi" if size >= 36 => {
                let fields: [u8; 36] = next_bytes(file)?;
                let has_date = (1970..2200).contains(&number(&fields[..2]));
                frequency = Some(number(&fields[32..]) as f64).filter(|hertz| has_date && *hertz > 0.0);
            }
            b"data" => {
                size = long_size.filter(|_| size == NO_SIZE).unwrap_or(size);
                data = Some((start, size));
            }
            _ => {}
        }
        if let (Some((layout, frame)), Some((start, size))) = (&mut layout, data) {
            let is_closed = file_len == Some(number(&riff[4..8]) + 8) && size == 0 && file_len != Some(start);
            layout.placement.start = start;
            layout.placement.bytes = Some(size).filter(|size| ![0, NO_SIZE].contains(size) || is_closed);
            if let Some(len) = file_len {
                fit_to_file(layout, len.saturating_sub(start), *frame);
            }
            return Ok(Layout { frequency, ..layout.clone() });
        }
        file.position = start.saturating_add(size).saturating_add(size % 2);
    }
    Err(malformed("it lacks the `fmt ` or the `data` chunk of a WAV file"))
}

/// A recorder that was killed leaves a wrong size, and so does one that passes 4 GiB without RF64.
fn fit_to_file(layout: &mut Layout, present: u64, frame: u64) {
    let stated = layout.placement.bytes;
    if stated.is_none_or(|size| size > present || present - size > NO_SIZE) {
        let says = stated.map_or("no length".into(), |size| format!("a length of {size} bytes"));
        layout.warnings.push(format!("has {says} in its header, and is read to its end: {present} bytes"));
        layout.placement.bytes = Some(present - present % frame.max(1));
    }
}

/// Also gives the bytes in one sample of all channels.
fn parse_format(file: &mut Cursor, size: u64, is_big_endian: bool) -> io::Result<(Layout, u64)> {
    let fields: [u8; 16] = next_bytes(file)?;
    let [mut tag, channels, rate, bits] = [0..2, 2..4, 4..8, 14..16].map(|at| unsigned(&fields[at], is_big_endian));
    if tag == EXTENSIBLE && size >= 40 {
        tag = unsigned(&next_bytes::<12>(file)?[8..], is_big_endian);
    }
    if channels % 2 == 1 {
        let channels = crate::text::count(channels, "channel");
        return Err(malformed(format!("it is a WAV file with {channels}, but I and Q take two")));
    }
    let width = bits.div_ceil(8) as usize;
    let datatype = match (tag, width) {
        (PCM, 1) => Ok(Datatype::new(Number::Unsigned, 1, false).scaled(128.0, 127.0)),
        (PCM, 2..=4) => Ok(Datatype::new(Number::Signed, width, is_big_endian)),
        (FLOAT, 4 | 8) => Ok(Datatype::new(Number::Float, width, is_big_endian)),
        _ => Err(Error::failed(format!("the format tag is {tag} with {bits} bits, which is neither PCM nor floats"))),
    };
    let layout = Layout {
        channels: checked_channels(channels / 2)?,
        sample_rate: checked_rate("the sample rate", Some(rate as f64)),
        ..Layout::new(datatype, 0, None)
    };
    Ok((layout, channels * width as u64))
}

/// For integers that is the plain header of 44 bytes, the only one that some SDR programs read, while the sizes fit it.
pub(in crate::io::recording) fn header(contents: &Contents) -> Vec<u8> {
    let Contents { format, channels, samples, .. } = *contents;
    let (rate, bytes) = (contents.sample_rate.unwrap_or_default().round() as u64, contents.bytes());
    let part = Datatype::of_format(format).width as u64;
    let (frame, is_float) = (2 * channels as u64 * part, format.is_float());
    let short = |number: u64| (number as u16).to_le_bytes().to_vec();
    let long = |number: u64| (number.min(NO_SIZE) as u32).to_le_bytes().to_vec();
    let chunk = |name: &[u8], body: &[u8]| [name, &long(body.len() as u64), body].concat();
    let tag = if is_float { FLOAT } else { PCM };
    let form = [short(tag), short(2 * channels as u64), long(rate), long(rate * frame), short(frame), short(8 * part)];
    let chunks = match is_float {
        true => [chunk(b"fmt ", &[form.concat(), short(0)].concat()), chunk(b"fact", &long(samples))].concat(),
        false => chunk(b"fmt ", &form.concat()),
    };
    let size = 12 + chunks.len() as u64 + bytes;
    if size < NO_SIZE {
        return [b"RIFF", &long(size)[..], b"WAVE", &chunks, b"data", &long(bytes)].concat();
    }
    let sizes = chunk(b"ds64", &[[size + 36, bytes, samples].map(u64::to_le_bytes).concat(), long(0)].concat());
    [b"RF64", &long(NO_SIZE)[..], b"WAVE", &sizes, &chunks, b"data", &long(NO_SIZE)].concat()
}
