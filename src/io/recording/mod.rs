//! Recordings: raw sample files and SigMF pairs.

mod annotations;
pub(crate) mod dataset;
pub(crate) mod decoder;
pub(crate) mod draft;
pub(crate) mod encoding;
mod gaps;
pub(crate) mod identity;
pub(crate) mod metadata;
pub(crate) mod output;
pub(crate) mod pipe;
pub(crate) mod reader;
pub(crate) mod target;

use std::fmt::Display;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::error::Error;
use crate::text::printable;

/// Whether the path is `-`, which stands for standard input or output.
pub(crate) fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// The extension in lower case.
pub(crate) fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// The metadata and the data file of a SigMF pair, given either.
pub(crate) fn sigmf_pair(path: &Path) -> Option<[PathBuf; 2]> {
    let own = extension(path);
    let names = ["sigmf-meta", "sigmf-data"];
    names
        .contains(&own.as_str())
        .then(|| names.map(|name| if name == own { path.to_owned() } else { path.with_extension(name) }))
}

/// A path as messages show it.
pub(crate) fn shown(path: &Path) -> impl Display {
    format!("`{}`", printable(&path.to_string_lossy()))
}

fn write_error(path: &Path, error: &io::Error) -> Error {
    let name = if is_standard_stream(path) { "standard output".into() } else { shown(path).to_string() };
    let failure = Error::failed(format!("cannot write {name}: {error}"));
    if error.kind() == io::ErrorKind::NotFound { failure.with_help("its folder must exist") } else { failure }
}

/// Text as UTF-8, whatever byte order mark an editor gave it.
pub(crate) fn as_utf8(bytes: impl Read) -> impl Read {
    // A browser has decoded its text already, and the decoder's tables would be a tenth of the module.
    #[cfg(not(target_arch = "wasm32"))]
    let bytes = encoding_rs_io::DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(bytes);
    bytes
}
