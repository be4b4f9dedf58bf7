//! Blocks from elements to samples.

pub(super) mod chain;
pub(super) mod connect;
pub(super) mod crest_reducer;
pub(super) mod filter;
pub(super) mod mapper;
pub(super) mod modulator;
mod payloads;
