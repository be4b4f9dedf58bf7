//! Keeps FutureSDR's settings usable, whatever lies around the process.
//!
//! On first use FutureSDR reads the user's `futuresdr/config.toml`, then `./config.toml`, then `FUTURESDR_*`
//! variables. A value that it cannot parse panics, and a small `queue_size` hangs a run. None can be turned off.

use std::path::Path;
use std::sync::Mutex;
use std::{env, fs, io, thread};

use futuresdr::runtime::config;
use futuresdr::tracing::level_filters::LevelFilter;

use crate::error::{Error, Result};
use crate::lock::lock;
use crate::text::printable;

const QUEUE_SIZE: usize = 8192;
/// FutureSDR's default for every key that can panic, so that no value of the user's own file is left.
const DEFAULTS: &str = r#"
queue_size = 8192
buffer_size = 32768
stack_size = 16777216
slab_reserved = 0
log_level = "info"
ctrlport_enable = true
frontend_path = "."
"#;

/// Has FutureSDR read its settings, past any file that it would panic on. Sound settings stay in force.
pub(crate) fn load() -> Result<()> {
    static IS_LOADED: Mutex<bool> = Mutex::new(false);
    let mut is_loaded = lock(&IS_LOADED);
    if !*is_loaded {
        check_variables()?;
        let of_user = dirs::config_dir().map(|folder| folder.join("futuresdr/config.toml"));
        if let Some(file) = of_user.into_iter().chain(["config.toml".into()]).find(|file| is_harmful(file)) {
            load_defaults().map_err(|error| {
                Error::failed(format!("cannot keep FutureSDR from reading {}: {error}", file.display()))
                    .with_help("set TMPDIR to a folder with room to write in, or run from another folder")
            })?;
        }
        *is_loaded = true;
    }
    if !(QUEUE_SIZE..=1 << 20).contains(&config::config().queue_size) {
        config::set("queue_size", QUEUE_SIZE as u64);
    }
    Ok(())
}

/// Whether FutureSDR can parse this value of a key. `None` stands for a list or a table.
fn is_readable(key: &str, value: Option<&str>) -> bool {
    match key.to_lowercase().as_str() {
        "queue_size" | "buffer_size" | "stack_size" | "slab_reserved" => {
            value.is_some_and(|value| value.parse::<usize>().is_ok())
        }
        "log_level" => value.is_some_and(|value| value.parse::<LevelFilter>().is_ok()),
        "ctrlport_enable" => matches!(value, Some("true" | "false")),
        "frontend_path" => value.is_some(),
        _ => true,
    }
}

fn check_variables() -> Result<()> {
    for (name, value) in env::vars_os() {
        let key = name.to_str().map(str::to_lowercase);
        let is_sound = key
            .zip(value.to_str())
            .is_some_and(|(key, value)| key.strip_prefix("futuresdr_").is_none_or(|key| is_readable(key, Some(value))));
        if !is_sound {
            let name = printable(&name.to_string_lossy());
            return Err(Error::failed(format!("FutureSDR cannot read the environment variable {name}"))
                .with_help("unset it for this process"));
        }
    }
    Ok(())
}

fn is_harmful(file: &Path) -> bool {
    let read = || fs::read(file).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    let Some(Ok(text)) = file.is_file().then(read) else { return false };
    // FutureSDR would log a warning about a file that is no TOML, though it may be none of its own.
    let Ok(document) = text.trim_start_matches('\u{feff}').parse::<toml_edit::DocumentMut>() else { return true };
    document.iter().any(|(key, item)| {
        let number = item.as_integer().map(|number| number.to_string());
        let text = number.or(item.as_bool().map(|flag| flag.to_string())).or(item.as_str().map(str::to_owned));
        !is_readable(key, text.as_deref())
    })
}

/// Has FutureSDR read its files in a folder that holds the defaults.
fn load_defaults() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    fs::write(folder.path().join("config.toml"), DEFAULTS)?;
    let load = || {
        // Where this fails, the whole process is in that folder for a moment.
        #[cfg(target_os = "linux")]
        #[allow(unsafe_code)]
        // SAFETY: only the working folder and the umask are unshared. The hazard of `unshare` is in file descriptors.
        let _ = unsafe { rustix::thread::unshare_unsafe(rustix::thread::UnshareFlags::FS) };
        let here = env::current_dir()?;
        // First make sure that there is a way back.
        env::set_current_dir(&here)?;
        env::set_current_dir(folder.path())?;
        config::config();
        env::set_current_dir(here)
    };
    thread::scope(|scope| {
        let outcome = thread::Builder::new().spawn_scoped(scope, load)?.join();
        outcome.unwrap_or_else(|_| Err(io::Error::other("it has read that file already")))
    })
}
