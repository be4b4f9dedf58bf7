//! The NB-IoT downlink, a signal a file. Clause numbers are those of TS 36.211.

pub(crate) mod carrier;
pub(crate) mod mib;
pub(crate) mod npbch;
pub(crate) mod nprs;
pub(crate) mod nrs;
pub(crate) mod nwus;
pub(crate) mod sequences;
pub(crate) mod sync;
