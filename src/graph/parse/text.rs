//! Reading a flowgraph's text.

use std::io::Read;

use crate::error::{Error, Result};
use crate::io::recording::as_utf8;

const MAX_BYTES: usize = 1 << 20;

pub(crate) fn check_size(bytes: usize) -> Result<()> {
    if bytes > MAX_BYTES { Err(Error::invalid("the flowgraph is larger than the limit of 1 MiB")) } else { Ok(()) }
}

pub(crate) fn read_text(from: impl Read, name: &str) -> Result<String> {
    let mut bytes = Vec::new();
    as_utf8(from)
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| Error::invalid(format!("cannot read {name}: {error}")))?;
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
