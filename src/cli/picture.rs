//! Writing a command's picture.

use std::path::Path;

use super::ending::Ending;
use super::interrupt::Interrupts;
use super::terminal;
use crate::error::Result;
use crate::io::recording::output::Output;
use crate::io::recording::{draft, extension};
use crate::picture::svg::Svg;

/// Writes a PNG, or an SVG if the name ends in `.svg`.
pub(super) fn write(svg: Svg, path: &Path) -> Result<Ending> {
    let bytes = if extension(path) == "svg" { svg.into_text().into_bytes() } else { svg.into_png()? };
    draft::remove_stale([&path.to_owned()]).iter().for_each(terminal::warn);
    // Until here there is no draft, so a signal may simply end the process.
    let (interrupts, stop) = (Interrupts::catch()?, Default::default());
    interrupts.forward_to(&stop)?;
    Output::create(path, stop)?.finish_with(&bytes)?;
    Ok(if interrupts.is_raised() { Ending::Interrupted } else { Ending::Done })
}
