//! Blocks that start a stream.

pub(super) mod file;
pub(super) mod qam;
pub(super) mod signal;
