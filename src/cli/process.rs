//! Sets the process up for FutureSDR.

use std::env;

use futuresdr::runtime::Runtime;
use tracing::subscriber::{NoSubscriber, set_global_default};

use crate::blocks::ChainScheduler;
use crate::error::Result;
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

/// The runtime of a command.
pub(super) fn runtime(threads: usize) -> Result<Runtime<ChainScheduler>> {
    // Failures are reported by block name, so FutureSDR's log would only repeat them.
    let _ = set_global_default(NoSubscriber::default());
    private_runtime(threads)
}
