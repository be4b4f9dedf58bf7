//! Keeps other programs' FutureSDR settings out of a run.
//!
//! FutureSDR reads the user's `config.toml`, then `./config.toml`, then `FUTURESDR_*` variables. A
//! bad value in any of them panics or hangs, and none can be turned off.

use std::{env, fs, io};

use futuresdr::runtime::{Runtime, config};
use futuresdr::tracing::subscriber::{NoSubscriber, set_global_default};

use crate::blocks::ChainScheduler;

/// Every key that FutureSDR parses, so that none of the user's own file is left.
const SETTINGS: &str = r#"
queue_size = 8192
buffer_size = 32768
stack_size = 16777216
slab_reserved = 0
log_level = "off"
ctrlport_enable = false
frontend_path = "."
"#;

/// Starts the program again without FutureSDR's variables, if it has any.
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

/// A runtime with lteflow's own settings. Make it before any block, since blocks read them too.
pub(super) fn runtime(threads: usize) -> Runtime<ChainScheduler> {
    // Failures are reported by block name, so FutureSDR's log would only repeat them.
    let _ = set_global_default(NoSubscriber::default());
    // Without a folder for temporary files no run can start, and building it says so.
    let _ = load_settings();
    crate::runtime::setup::quiet_runtime(threads)
}

/// FutureSDR reads its files once, on first use: let that be in a folder that holds ours.
fn load_settings() -> io::Result<()> {
    let (here, folder) = (env::current_dir()?, tempfile::tempdir()?);
    fs::write(folder.path().join("config.toml"), SETTINGS)?;
    // First make sure that there is a way back.
    env::set_current_dir(&here)?;
    env::set_current_dir(folder.path())?;
    config::config();
    env::set_current_dir(here)
}
