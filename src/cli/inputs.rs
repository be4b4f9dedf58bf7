//! Keeping a command's output off its inputs.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::recording::dataset::files_of;
use crate::io::recording::identity::{is_stream, overwrites};
use crate::io::recording::{is_standard_stream, shown};

/// Refuses an `output` that is one of the inputs, or another file of the same recording. `-` is standard output.
pub(super) fn protect(inputs: impl IntoIterator<Item = PathBuf>, output: &Path) -> Result<()> {
    // Finding a recording's files means parsing its metadata, which only a regular file is worth.
    let may_be_companion = !is_stream(output) || Path::new("/dev/stdout").is_file() || output.is_file();
    let mut files = inputs.into_iter().flat_map(|input| if may_be_companion { files_of(&input) } else { vec![input] });
    let Some(input) = files.find(|input| overwrites(output, input)) else { return Ok(()) };
    let writer = if is_standard_stream(output) { "standard output" } else { "`-o`" };
    let input = if is_standard_stream(&input) { "standard input".into() } else { shown(&input).to_string() };
    Err(Error::invalid(format!("{writer} would write over {input}, which belongs to the input")))
}

/// The same for a command that prints its result.
pub(super) fn protect_from_printing(inputs: impl IntoIterator<Item = PathBuf>) -> Result<()> {
    protect(inputs, Path::new("-"))
}
