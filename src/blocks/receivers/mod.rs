//! Blocks that demodulate or measure samples.

pub(super) mod demodulator;
pub(super) mod prs;
pub(super) mod rss;
pub(super) mod wus;
