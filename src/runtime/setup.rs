//! A runtime set up as lteflow's own command has it.

use futuresdr::runtime::{Runtime, config};
use futuresdr::tracing::Level;

use super::scheduler::ChainScheduler;

/// A FutureSDR runtime with `threads` workers, which keeps off standard output and the network.
///
/// One thread is fastest for a single chain. This is the only function of the library that touches
/// global settings: it turns FutureSDR's control server off, and sends log warnings to standard
/// error unless a `tracing` subscriber is already set. Any other runtime works too.
pub fn quiet_runtime(threads: usize) -> Runtime<ChainScheduler> {
    let _ = tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(Level::WARN).try_init();
    config::set("ctrlport_enable", false);
    Runtime::with_scheduler(ChainScheduler::new(threads))
}
