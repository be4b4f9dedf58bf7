//! The plumbing between FutureSDR and the blocks. A user connects none of it.

#[cfg(feature = "python")]
pub(crate) mod arrays;
#[cfg(target_arch = "wasm32")]
pub(crate) mod boxed;
pub(crate) mod buffers;
pub(crate) mod chunk_reader;
#[cfg(not(target_arch = "wasm32"))]
pub(crate) mod config;
pub(crate) mod control;
pub(crate) mod drain;
pub(crate) mod error_reporter;
pub(crate) mod fifo;
pub(crate) mod kernel;
pub(crate) mod live_update;
pub(crate) mod loop_overlap;
pub(crate) mod pmt;
pub(crate) mod reports;
#[cfg(not(target_arch = "wasm32"))]
pub(crate) mod scheduler;
#[cfg(not(target_arch = "wasm32"))]
pub(crate) mod setup;
pub(crate) mod silent_symbols;
#[cfg(any(feature = "soapy", feature = "zmq"))]
pub(crate) mod sink_worker;
pub(crate) mod subframe_counter;
pub(crate) mod tee;
pub(crate) mod throttle;
pub(crate) mod wakeup;
pub(crate) mod zero_tracker;
