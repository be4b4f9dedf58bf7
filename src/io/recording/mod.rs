//! Recordings: raw sample files, SigMF, and the containers of other programs.

mod annotations;
mod captures;
pub(crate) mod container;
pub(crate) mod dataset;
pub(crate) mod decoder;
pub(crate) mod draft;
pub(crate) mod encoding;
mod gaps;
pub(crate) mod identity;
mod layout;
pub(crate) mod metadata;
pub(crate) mod name;
pub(crate) mod origin;
pub(crate) mod output;
mod overrule;
pub(crate) mod packer;
pub(crate) mod pipe;
mod preambles;
pub(crate) mod reader;
pub(crate) mod store;
pub(crate) mod target;
pub(crate) mod writer;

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
    let file = |name: &str| {
        let [lower, upper] = [name.to_owned(), name.to_uppercase()].map(|name| path.with_extension(name));
        match name == own {
            true => path.to_owned(),
            // A copy from a FAT disk or through Windows may have both names in capitals.
            false if path.extension() != Some(own.as_ref()) && !lower.exists() && upper.exists() => upper,
            false => lower,
        }
    };
    names.contains(&own.as_str()).then(|| names.map(file))
}

/// A path as messages show it.
pub(crate) fn shown(path: &Path) -> impl Display {
    format!("`{}`", printable(&path.to_string_lossy()))
}

fn read_error(path: &Path, error: &io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::failed(format!("{} is cut short", shown(path))),
        _ => Error::failed(format!("cannot read {}: {error}", shown(path))),
    }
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
