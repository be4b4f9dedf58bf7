//! Runtimes that keep off standard output and the network.

use std::sync::Mutex;

use futuresdr::runtime::{Runtime, config};
use tracing::Level;

use super::scheduler::ChainScheduler;
use crate::error::Result;
use crate::lock::lock;

/// A FutureSDR runtime with `threads` workers, which keeps off standard output and the network.
///
/// One thread is fastest for a single chain. It turns FutureSDR's control server off for the whole
/// process, and sends log warnings to standard error unless a `tracing` subscriber is already set.
/// Any other runtime works too.
pub fn quiet_runtime(threads: usize) -> Runtime<ChainScheduler> {
    // FutureSDR would panic too, without naming the cause.
    if let Err(error) = super::config::load() {
        panic!("{error}");
    }
    with_scheduler(ChainScheduler::new(threads), false)
}

/// The same for one run inside any program: it leaves the control server as it was, and never panics.
pub(crate) fn private_runtime(threads: usize) -> Result<Runtime<ChainScheduler>> {
    super::config::load()?;
    Ok(with_scheduler(ChainScheduler::with_all(threads)?, true))
}

fn with_scheduler(scheduler: ChainScheduler, restores_server: bool) -> Runtime<ChainScheduler> {
    static SETTINGS: Mutex<()> = Mutex::new(());
    // Otherwise FutureSDR sets a subscriber of its own, on standard output.
    let _ = tracing_subscriber::fmt().with_writer(std::io::stderr).with_max_level(Level::WARN).try_init();
    let _settings = lock(&SETTINGS);
    let was_enabled = config::config().ctrlport_enable;
    config::set("ctrlport_enable", false);
    let runtime = Runtime::with_scheduler(scheduler);
    config::set("ctrlport_enable", was_enabled && restores_server);
    runtime
}
