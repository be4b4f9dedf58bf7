//! Reading SigMF metadata, as real tools write it.

use std::collections::VecDeque;
use std::io::{self, BufRead, BufReader, Read};
use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::io::recording::captures::{Capture, Timestamp};
use crate::io::recording::encoding::Datatype;
use crate::io::recording::layout::{Layout, checked_rate};
use crate::io::recording::{as_utf8, read_error, shown, store};
use crate::phy::mapper::MAX_ANTENNAS;
use crate::text::printable;

/// The parts of a recording's metadata that reading needs. The rest is skipped.
#[derive(Debug, Deserialize)]
pub(crate) struct Metadata {
    pub(crate) global: Global,
    captures: Option<Vec<CaptureFields>>,
}

/// The fields are of any type, so that a wrong one can be named or overruled. One that is left out is null.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Global {
    #[serde(rename = "core:datatype")]
    datatype: Value,
    #[serde(rename = "core:sample_rate")]
    sample_rate: Value,
    #[serde(rename = "core:num_channels")]
    channels: Value,
    #[serde(rename = "core:dataset")]
    dataset: Value,
    #[serde(rename = "core:offset")]
    offset: Value,
    #[serde(rename = "core:trailing_bytes")]
    trailing_bytes: Value,
    #[serde(rename = "core:metadata_only")]
    metadata_only: Value,
    #[serde(rename = "core:extensions")]
    extensions: Value,
    #[serde(rename = "lteflow:flowgraph")]
    pub(crate) flowgraph: Option<String>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct CaptureFields {
    #[serde(rename = "core:sample_start")]
    sample_start: Value,
    #[serde(rename = "core:global_index")]
    global_index: Value,
    #[serde(rename = "core:header_bytes")]
    header_bytes: Value,
    #[serde(rename = "core:frequency")]
    frequency: Value,
    #[serde(rename = "core:datetime")]
    datetime: Value,
    /// SigMF has no rate for a capture, but tools write these.
    #[serde(rename = "core:sample_rate")]
    sample_rate: Value,
    #[serde(rename = "sdrangel:sample_rate")]
    sdrangel_rate: Value,
}

impl Metadata {
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::parse(store::read(path).map_err(|error| read_error(path, &error))?, path)
    }

    /// Parses metadata. `path` only names it in errors.
    pub(in crate::io::recording) fn parse(text: impl Read, path: &Path) -> Result<Self> {
        let text =
            StrictJson { text: BufReader::new(as_utf8(text)).bytes(), token: VecDeque::new(), is_in_string: false };
        serde_json::from_reader(text).map_err(|error| match error.is_io() {
            true => read_error(path, &error.into()),
            false => {
                Error::failed(format!("{} is no valid SigMF metadata: {}", shown(path), printable(&error.to_string())))
            }
        })
    }

    /// The file that `core:dataset` names, beside the metadata at `path`.
    pub(crate) fn dataset(&self, path: &Path) -> Result<Option<PathBuf>> {
        match &self.global.dataset {
            Value::Null => Ok(None),
            Value::String(name) if name.is_empty() => Ok(None),
            Value::String(name) if Path::new(name).file_name() == Some(name.as_ref()) => {
                Ok(Some(path.with_file_name(name)))
            }
            other => Err(wrong("core:dataset", other, "which is no file beside it")),
        }
    }

    pub(in crate::io::recording) fn layout(&self) -> Result<Layout> {
        let global = &self.global;
        if global.metadata_only == true || global.metadata_only == "true" {
            return Err(Error::failed("`core:metadata_only` says that it has no samples"));
        }
        let channels = if global.channels.is_null() { 1 } else { whole("core:num_channels", &global.channels)? };
        if !(1..=MAX_ANTENNAS as u64).contains(&channels) {
            return Err(wrong("core:num_channels", &global.channels, &format!("but the limit is 1 to {MAX_ANTENNAS}")));
        }
        let name = global.datatype.as_str().unwrap_or_default().trim().to_lowercase();
        // A WAV file that was converted has I and Q as two real channels.
        let as_pairs = name.strip_prefix('r').filter(|_| channels % 2 == 0).map(|rest| format!("c{rest}"));
        let datatype = Datatype::parse(as_pairs.as_ref().unwrap_or(&name)).ok_or_else(|| match &global.datatype {
            Value::Null => Error::failed("`core:datatype` is missing"),
            other => wrong("core:datatype", other, "which is no complex type of SigMF")
                .allowing("cf32, cf64, ci32, ci16, cu32 or cu16 with _le or _be; ci8 or cu8"),
        });
        let mut layout = Layout { channels: channels as usize, ..Layout::new(datatype, 0, None) };
        if as_pairs.is_some() {
            layout.channels /= 2;
            layout.warnings.push(format!("has {channels} real channels, which are read as I and Q"));
        }
        if !global.sample_rate.is_null() {
            layout.sample_rate = checked_rate("`core:sample_rate`", number(&global.sample_rate));
        }
        let extensions = global.extensions.as_array().into_iter().flatten();
        let needed = extensions.filter(|extension| extension["optional"] == false && extension["name"] != "lteflow");
        layout.warnings.extend(needed.map(|extension| {
            format!("needs the extension {}, but is read without it", printable(&extension["name"].to_string()))
        }));
        layout.placement.trailing_bytes = whole("core:trailing_bytes", &global.trailing_bytes)?;
        self.add_captures(&mut layout)?;
        Ok(layout)
    }

    fn add_captures(&self, layout: &mut Layout) -> Result<()> {
        let captures = self.captures.as_deref().unwrap_or_default();
        let start = |capture: &CaptureFields| whole("core:sample_start", &capture.sample_start);
        // Tools differ on whether a capture's start counts from `core:offset`.
        let base = captures.first().map_or(Ok(0), start)?.min(whole("core:offset", &self.global.offset)?);
        for fields in captures {
            let start = start(fields)?.saturating_sub(base);
            let header = whole("core:header_bytes", &fields.header_bytes)?;
            layout.placement.headers.extend((header > 0).then_some((start, header)));
            let rate = number(&fields.sdrangel_rate).or(number(&fields.sample_rate));
            layout.captures.push(Capture {
                start,
                frequency: number(&fields.frequency),
                sample_rate: checked_rate("", rate).ok().flatten(),
                global_index: number(&fields.global_index).map(|index| index - base as f64),
                time: fields.datetime.as_str().and_then(Timestamp::parse),
            });
        }
        if !layout.captures.is_sorted_by_key(|capture| capture.start) {
            return Err(Error::failed("the captures are not in the order of `core:sample_start`"));
        }
        Ok(())
    }
}

fn wrong(key: &str, value: &Value, fault: &str) -> Error {
    Error::failed(format!("`{key}` is {}, {fault}", printable(&value.to_string())))
}

/// A finite number, which may stand in quotes.
fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
}

/// A count, 0 if it is left out. Some tools write 1.0 for 1.
fn whole(key: &str, value: &Value) -> Result<u64> {
    let count = if value.is_null() { Some(0.0) } else { number(value) };
    let count = count.filter(|count| count.fract() == 0.0 && (0.0..=1e15).contains(count));
    count.map(|count| count as u64).ok_or_else(|| wrong(key, value, "which is no count"))
}

/// Makes JSON of what Python and C write for numbers that are not finite, by putting `NaN`, `-inf` and the like in quotes.
struct StrictJson<R> {
    text: io::Bytes<R>,
    /// The last token, as far as it has not been given out.
    token: VecDeque<u8>,
    is_in_string: bool,
}

impl<R: BufRead> StrictJson<R> {
    /// Takes a byte or an escape of a string, or else a bare word and the byte that ends it.
    fn next_token(&mut self) -> io::Result<()> {
        let mut word = Vec::new();
        let mut last = self.text.next().transpose()?;
        while let Some(byte @ (b'-' | b'a'..=b'z' | b'A'..=b'Z')) =
            last.filter(|_| !self.is_in_string && word.len() < 10)
        {
            word.push(byte);
            last = self.text.next().transpose()?;
        }
        let bare = word.strip_prefix(b"-").unwrap_or(&word);
        let is_not_finite = ["nan", "inf", "infinity"].iter().any(|name| bare.eq_ignore_ascii_case(name.as_bytes()));
        let quote = is_not_finite.then_some(b'"');
        self.token.extend(quote.into_iter().chain(word).chain(quote).chain(last));
        match last {
            Some(b'"') => self.is_in_string = !self.is_in_string,
            Some(b'\\') => self.token.extend(self.text.next().transpose()?),
            _ => {}
        }
        Ok(())
    }
}

impl<R: BufRead> Read for StrictJson<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.token.is_empty() {
            self.next_token()?;
        }
        self.token.read(buffer)
    }
}
