//! The uplink's signals, and the data that follows them.

mod channels;
mod data;
mod receivers;
mod refusals;
mod sequences;
