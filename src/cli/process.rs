//! Sets the process up for FutureSDR.

use std::env;

use futuresdr::runtime::Runtime;
use tracing::field::Field;
use tracing::{Event, Metadata, Subscriber};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

use super::terminal;
use crate::blocks::ChainScheduler;
use crate::error::Result;
use crate::io::recording::dataset::LOG_TARGET;
use crate::runtime::setup::private_runtime;

/// Starts the program again without FutureSDR's variables, if it has any. A bad value there would refuse every run.
pub(super) fn shed_futuresdr_variables() {
    let is_futuresdr = |name: &std::ffi::OsString| name.to_string_lossy().to_lowercase().starts_with("futuresdr_");
    // FutureSDR also panics on any variable that is not Unicode.
    let is_harmful =
        |(name, value): &(_, std::ffi::OsString)| is_futuresdr(name) || name.to_str().and(value.to_str()).is_none();
    let (Some(_), Ok(program)) = (env::vars_os().find(is_harmful), env::current_exe()) else { return };
    let mut command = std::process::Command::new(program);
    command.args(env::args_os().skip(1)).env_clear().envs(env::vars_os().filter(|variable| !is_harmful(variable)));
    #[cfg(unix)]
    let _ = std::os::unix::process::CommandExt::exec(&mut command);
    #[cfg(not(unix))]
    if let Ok(status) = command.status() {
        std::process::exit(status.code().unwrap_or(1));
    }
}

/// Prints the warnings about a recording that the library logs, and drops the rest of the log.
///
/// Failures are reported by block name, so FutureSDR's log would only repeat them.
pub(super) fn print_logged_warnings() {
    struct Printer;

    impl<S: Subscriber> Layer<S> for Printer {
        fn enabled(&self, metadata: &Metadata, _: Context<S>) -> bool {
            metadata.target() == LOG_TARGET
        }

        fn on_event(&self, event: &Event, _: Context<S>) {
            event.record(&mut |_: &Field, message: &dyn std::fmt::Debug| terminal::warn(format_args!("{message:?}")));
        }
    }

    let _ = tracing::subscriber::set_global_default(tracing_subscriber::registry().with(Printer));
}

/// The runtime of a command.
pub(super) fn runtime(threads: usize) -> Result<Runtime<ChainScheduler>> {
    private_runtime(threads)
}
