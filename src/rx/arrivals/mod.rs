//! The time differences of cells, and a position from them.
//!
//! Each cell is timed and then cancelled, strongest first. A second round times each with all others cancelled.

mod baseband;
mod by_crs;
mod by_prs;
mod clock;
pub(crate) mod differences;
mod doppler;
pub(crate) mod measure;
mod pilots;
pub(crate) mod report;
