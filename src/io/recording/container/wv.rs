//! Rohde & Schwarz's `.wv`: tags `{NAME:text}` and `{NAME-LENGTH:#bytes}`, with ci16 samples in `WAVEFORM`.

use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek};

use num_complex::Complex32;

use crate::io::recording::captures::Capture;
use crate::io::recording::encoding::{Datatype, SampleFormat};
use crate::io::recording::layout::{Contents, Layout, checked_rate, malformed};
use crate::io::recording::store::Cursor;

pub(super) const MAGIC: &[u8] = b"{TYPE:";
/// Marker lists are the longest tags of text.
const MAX_TEXT: u64 = 1 << 24;
const KEPT_TAGS: [&str; 3] = ["CLOCK", "MWV_SEGMENT_START", "MWV_SEGMENT_CLOCK"];
/// The header is written before its figures are known, so an empty tag pads it to this length.
const WRITTEN_HEADER: usize = 256;

pub(super) fn parse(file: &mut Cursor) -> io::Result<Layout> {
    let (mut file, mut tags) = (BufReader::new(file), HashMap::new());
    let bytes = loop {
        text_until(&mut file, b'{')?;
        let name = text_until(&mut file, b':')?;
        let Some((name, len)) = name.rsplit_once('-').and_then(|(name, len)| Some((name, len.trim().parse().ok()?)))
        else {
            let text = text_until(&mut file, b'}')?;
            tags.extend(KEPT_TAGS.contains(&name.as_str()).then_some((name, text)));
            continue;
        };
        text_until(&mut file, b'#')?;
        // The length counts the #.
        let bytes = i64::max(len, 1) - 1;
        match name {
            "WAVEFORM" => break bytes as u64,
            "WWAVEFORM" => return Err(malformed("its waveform is encrypted")),
            _ => file.seek_relative(bytes)?,
        }
    };
    let mut layout = Layout::new(Ok(Datatype::of_format(SampleFormat::Ci16)), file.stream_position()?, Some(bytes));
    layout.sample_rate = checked_rate("`CLOCK`", tags.get("CLOCK").and_then(|clock| clock.trim().parse().ok()));
    let list = |name: &str| tags.get(name).into_iter().flat_map(|text| text.split(',')).map(str::trim);
    let segment = |(start, clock): (&str, &str)| {
        let sample_rate = checked_rate("", clock.parse().ok()).ok()?;
        Some(Capture { start: start.parse::<u32>().ok()?.into(), sample_rate, ..Capture::default() })
    };
    let segments: Option<Vec<_>> = list("MWV_SEGMENT_START").zip(list("MWV_SEGMENT_CLOCK")).map(segment).collect();
    let segments = segments.filter(|segments| segments.is_sorted_by_key(|segment| segment.start));
    layout.captures = segments.ok_or_else(|| malformed("its list of segments is damaged"))?;
    Ok(layout)
}

fn text_until(file: &mut impl BufRead, end: u8) -> io::Result<String> {
    let mut text = Vec::new();
    let len = file.take(MAX_TEXT).read_until(end, &mut text)?;
    match text.pop() {
        Some(last) if last == end => Ok(String::from_utf8_lossy(&text).into_owned()),
        _ if len as u64 == MAX_TEXT => Err(malformed("one of its tags has no end")),
        _ => Err(ErrorKind::UnexpectedEof.into()),
    }
}

/// The power of the samples as they are stored, from which a generator sets its output level.
#[derive(Clone, Copy, Debug, Default)]
pub(in crate::io::recording) struct Power {
    sum: f64,
    peak: f32,
}

impl Power {
    pub(in crate::io::recording) fn measure(&mut self, samples: &[Complex32]) {
        for sample in samples {
            let power = sample.re.powi(2).min(1.0) + sample.im.powi(2).min(1.0);
            (self.sum, self.peak) = (self.sum + f64::from(power), self.peak.max(power));
        }
    }
}

pub(in crate::io::recording) fn header(contents: &Contents, power: Power) -> Vec<u8> {
    let (samples, clock) = (contents.samples, contents.sample_rate.unwrap_or_default());
    let below_full_scale = |power: f64| if power > 0.0 { 0.0 - 10.0 * power.log10() } else { 0.0 };
    let [rms, peak] = [power.sum / samples.max(1) as f64, power.peak.into()].map(below_full_scale);
    // A checksum of 0 is not checked.
    let tags = format!("{{TYPE: SMU-WV,0}}{{CLOCK:{clock}}}{{LEVEL OFFS:{rms:.6},{peak:.6}}}{{SAMPLES:{samples}}}");
    let waveform = format!("{{WAVEFORM-{}:#", contents.bytes() + 1);
    let blanks = WRITTEN_HEADER - tags.len() - waveform.len() - "{EMPTYTAG-000:#}".len();
    format!("{tags}{{EMPTYTAG-{:03}:#{:blanks$}}}{waveform}", blanks + 1, "").into_bytes()
}
