//! Receivers and measurements, as plain structs over slices.

pub(crate) mod aclr;
pub(crate) mod arrivals;
pub(crate) mod bursts;
pub(crate) mod cell_search;
pub(crate) mod compare;
pub(crate) mod decode;
mod parallel;
pub(crate) mod prs;
pub(crate) mod receive;
pub(crate) mod solver;
mod stop;
pub(crate) mod transmitter;
