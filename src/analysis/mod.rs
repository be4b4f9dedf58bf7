//! Measuring recordings: which cells they hold, and how well they match a flowgraph.
//!
//! [`Scanner`] works on samples and does no I/O; [`SampleDecoder`] makes samples from bytes that are
//! already at hand. [`scan_file`] reads a recording from the file system.

mod file;

pub use self::file::scan_file;
pub use crate::phy::scan::{FoundCell, Scanner};
pub use crate::recording::decoder::SampleDecoder;
