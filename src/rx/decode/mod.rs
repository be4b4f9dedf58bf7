//! The receivers of coded channels: SIB1 for `scan`, and a flowgraph's channels of either direction for `analyze`.
//!
//! They know the channel only from the reference signals: of one subframe, or of many for a sub-PRB PUSCH.

pub(crate) mod blocks;
mod channel;
mod control;
pub(crate) mod demodulator;
mod equalizer;
pub(crate) mod history;
pub(crate) mod link;
mod shared_channel;
pub(crate) mod sib1;
pub(crate) mod uplink;
mod wiener;
