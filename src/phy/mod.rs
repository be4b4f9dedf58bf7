//! TS 36.211 on the sending side, as plain structs over slices.

pub(crate) mod burst;
pub(crate) mod cell;
pub(crate) mod change;
pub(crate) mod crest;
pub(crate) mod downlink;
pub(crate) mod element;
pub(crate) mod filter;
pub(crate) mod format;
pub(crate) mod gold;
pub(crate) mod harq;
pub(crate) mod id;
pub(crate) mod mapper;
pub(crate) mod modulation;
pub(crate) mod ofdm;
pub(crate) mod payload;
pub(crate) mod period_cache;
pub(crate) mod prbs;
pub(crate) mod qam;
pub(crate) mod reception;
pub(crate) mod request;
pub(crate) mod role;
pub(crate) mod signal;
pub(crate) mod time;
pub(crate) mod transmit_plan;
pub(crate) mod uplink;
pub(crate) mod waveform;
