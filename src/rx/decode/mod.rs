//! A UE's receiver for the coded downlink: SIB1 for `scan`, and the user data of a flowgraph for `analyze`.
//!
//! It works on one subframe at a time, and knows the channel only from the reference signals in it.

mod channel;
mod control;
pub(crate) mod demodulator;
mod equalizer;
pub(crate) mod history;
pub(crate) mod link;
mod shared_channel;
pub(crate) mod sib1;
mod wiener;
