//! Signals. None that can be caught leaves a draft behind.

use std::ffi::c_int;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::time::{Duration, Instant};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use super::terminal;
use crate::error::{Error, Result};
use crate::io::recording::draft;
use crate::io::worker::POLL_INTERVAL;

/// After this, another Ctrl-C ends the process. Tools such as `timeout` send two at once.
const GRACE_PERIOD: Duration = Duration::from_secs(3);

/// The signals that ask for a clean stop: Ctrl-C, SIGTERM and SIGHUP.
pub(super) struct Interrupts {
    signals: Vec<c_int>,
    is_raised: Arc<AtomicBool>,
}

impl Interrupts {
    /// Takes over the signals for the rest of the process. Call it before the first output is created.
    pub(super) fn catch() -> Result<Self> {
        let (hangup, fatal) = optional_signals();
        let interrupts = Self { signals: [vec![SIGINT, SIGTERM], hangup].concat(), is_raised: Arc::default() };
        let (is_new, fatal_signal) = (Arc::default(), Arc::default());
        interrupts.register(&interrupts.is_raised)?;
        interrupts.register(&is_new)?;
        for signal in fatal {
            flag::register_usize(signal, Arc::clone(&fatal_signal), signal as usize).map_err(uncaught)?;
        }
        let thread = std::thread::Builder::new().name("lteflow-signals".into()).stack_size(1 << 17);
        let thread = thread.spawn(move || watch(&is_new, &fatal_signal));
        thread.map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?;
        Ok(interrupts)
    }

    /// Sets `stop` on an interrupt, also on one that has already come.
    pub(super) fn forward_to(&self, stop: &Arc<AtomicBool>) -> Result<()> {
        self.register(stop)?;
        stop.fetch_or(self.is_raised(), SeqCst);
        Ok(())
    }

    pub(super) fn is_raised(&self) -> bool {
        self.is_raised.load(SeqCst)
    }

    fn register(&self, flag: &Arc<AtomicBool>) -> Result<()> {
        self.signals.iter().try_for_each(|&signal| flag::register(signal, flag.clone()).map(drop).map_err(uncaught))
    }
}

fn uncaught(error: std::io::Error) -> Error {
    Error::failed(format!("cannot catch Ctrl-C: {error}"))
}

/// Ends the process, without its drafts, on a repeated interrupt or a fatal signal.
fn watch(is_new: &AtomicBool, fatal_signal: &AtomicUsize) {
    let mut first = None;
    loop {
        std::thread::sleep(POLL_INTERVAL);
        if let signal @ 1.. = fatal_signal.load(SeqCst) {
            draft::discard_all_and(|| drop(signal_hook::low_level::emulate_default_handler(signal as c_int)));
        }
        if is_new.swap(false, SeqCst) && first.get_or_insert_with(Instant::now).elapsed() > GRACE_PERIOD {
            draft::discard_all_and(|| {
                terminal::say("error: interrupted again before the run could end");
                std::process::exit(130);
            });
        }
    }
}

/// Makes a write past the limit on file size an error like a full disk, where it would kill the process.
pub(super) fn survive_file_size_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// SIGHUP, and the signals that end the process at once. One that is ignored, as under `nohup`, is left out.
#[cfg(unix)]
fn optional_signals() -> (Vec<c_int>, Vec<c_int>) {
    use signal_hook::consts::{SIGALRM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGXCPU};
    let unhandled = |signals: &[c_int]| signals.iter().copied().filter(|&signal| has_default_action(signal)).collect();
    (unhandled(&[SIGHUP]), unhandled(&[SIGQUIT, SIGXCPU, SIGALRM, SIGUSR1, SIGUSR2]))
}

#[cfg(not(unix))]
fn optional_signals() -> (Vec<c_int>, Vec<c_int>) {
    Default::default()
}

#[cfg(unix)]
#[allow(unsafe_code, reason = "neither std nor signal-hook can read a signal's action")]
fn has_default_action(signal: c_int) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and without a new action the call only writes the current one there.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_DFL
    }
}
