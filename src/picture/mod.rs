//! Pictures, drawn as SVG and rendered to PNG.

#[cfg(feature = "cli")]
pub(crate) mod arrivals;
#[cfg(feature = "cli")]
pub(crate) mod ccdf;
#[cfg(feature = "cli")]
pub(crate) mod evm;
#[cfg(feature = "cli")]
pub(crate) mod grid;
pub(crate) mod palette;
#[cfg(feature = "cli")]
mod panel;
#[cfg(feature = "cli")]
pub(crate) mod spectrum;
#[cfg(feature = "cli")]
pub(crate) mod svg;
#[cfg(feature = "cli")]
pub(crate) mod transmitter;
