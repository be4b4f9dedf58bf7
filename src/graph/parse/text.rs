//! Reading a flowgraph's text.

use std::io::Read;

use crate::error::{Error, Result};
use crate::io::recording::as_utf8;

const MAX_BYTES: usize = 1 << 20;

pub(crate) fn check_size(bytes: usize) -> Result<()> {
    if bytes > MAX_BYTES { Err(Error::invalid("the flowgraph is larger than the limit of 1 MiB")) } else { Ok(()) }
}

/// The error for a recording that was given as a flowgraph.
pub(crate) fn recording_error(name: &str) -> Error {
    Error::invalid(format!("{name} is a recording, not a flowgraph")).with_help(RECORDING_HELP)
}

pub(crate) const RECORDING_HELP: &str = "`lteflow scan`, `lteflow plot` and a `file_source` read recordings";

pub(crate) fn read_text(from: impl Read, name: &str) -> Result<String> {
    let mut bytes = Vec::new();
    as_utf8(from)
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| Error::invalid(format!("cannot read {name}: {error}")))?;
    let start = &bytes[..bytes.len().min(4096)];
    if is_binary(start) {
        return Err(Error::invalid(format!("{name} is a recording or other binary data, not a flowgraph"))
            .with_help(format!("a flowgraph is TOML text, up to a limit of 1 MiB; {RECORDING_HELP}")));
    }
    if start.trim_ascii_start().starts_with(b"{") && String::from_utf8_lossy(start).contains("\"core:") {
        return Err(Error::invalid(format!("{name} is a recording's metadata, not a flowgraph"))
            .with_help("to use the flowgraph in it, give it as a file whose name ends in .sigmf-meta"));
    }
    check_size(bytes.len())?;
    let unreadable = |fault: String| {
        Error::invalid(format!("{name} {fault}")).with_help("a flowgraph is TOML text; save it as UTF-8")
    };
    if bytes.contains(&0) {
        return Err(unreadable("holds zero bytes: it is no text, or UTF-16 without a byte order mark".into()));
    }
    String::from_utf8(bytes).map_err(|error| {
        let line =
            1 + error.as_bytes()[..error.utf8_error().valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
        unreadable(format!("is not UTF-8, from line {line} on"))
    })
}

/// Whether the bytes are too far from text for a wrong encoding to explain it.
fn is_binary(bytes: &[u8]) -> bool {
    let controls = bytes.iter().filter(|byte| **byte != 0 && byte.is_ascii_control() && !byte.is_ascii_whitespace());
    // UTF-16 has zero bytes, but in text never two that make one code unit.
    let zero_units = bytes.as_chunks().0.iter().filter(|unit| **unit == [0, 0]);
    let invalid: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    // Text in an 8-bit code page is no valid UTF-8 either, but has no zero bytes.
    let most_invalid = if bytes.contains(&0) { bytes.len() / 10 } else { bytes.len() / 2 };
    controls.count() + zero_units.count() > (bytes.len() / 20).max(1) || invalid > most_invalid
}
