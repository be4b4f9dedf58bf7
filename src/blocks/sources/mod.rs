//! Blocks that start a stream.

pub(super) mod file;
pub(super) mod prach;
pub(super) mod qam;
#[cfg(feature = "soapy")]
pub(super) mod sdr;
pub(super) mod signal;
