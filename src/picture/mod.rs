//! Pictures, drawn as SVG and rendered to PNG.

pub(crate) mod grid;
mod palette;
pub(crate) mod svg;
