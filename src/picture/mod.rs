//! Pictures, drawn as SVG and rendered to PNG.

pub(crate) mod grid;
mod palette;
#[cfg(feature = "cli")]
pub(crate) mod survey;
pub(crate) mod svg;
