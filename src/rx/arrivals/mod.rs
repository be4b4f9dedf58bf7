//! The time differences of cells, and a position from them.

pub(crate) mod differences;
pub(crate) mod report;
