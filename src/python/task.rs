//! Work on a thread of its own, so that Python keeps its GIL free, hears Ctrl-C, and meets no panic.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use pyo3::prelude::*;
use tracing::subscriber::{NoSubscriber, set_global_default};

use crate::error::{Error, Result};
use crate::graph::{Running, Summary};
use crate::lock::lock;
use crate::monitor::Monitor;

const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long Ctrl-C waits for a run to finish its files. After that, it does so in the background.
const GRACE_PERIOD: Duration = Duration::from_secs(3);
/// As much as the command's main thread has.
const STACK: usize = 8 << 20;

/// Tells a task that nobody waits for it any more. Clones share one state.
#[derive(Clone, Default)]
pub(super) struct Cancel(Arc<Mutex<(bool, Option<Monitor>)>>);

impl Cancel {
    /// Says whether that stops a run.
    fn raise(&self) -> bool {
        let (is_raised, run) = &mut *lock(&self.0);
        *is_raised = true;
        run.as_ref().inspect(|monitor| monitor.stop()).is_some()
    }

    /// An error once it is raised.
    pub(super) fn check(&self) -> Result<()> {
        if lock(&self.0).0 { Err(Error::failed("the call was interrupted")) } else { Ok(()) }
    }

    /// Has this run stopped when it is raised.
    pub(super) fn watch(&self, monitor: &Monitor) {
        lock(&self.0).1 = Some(monitor.clone());
        if self.check().is_err() {
            monitor.stop();
        }
    }

    pub(super) fn finish(&self, running: Running) -> Result<Summary> {
        self.watch(running.monitor());
        running.wait()
    }
}

/// Work in progress. Dropping it cancels the work.
pub(super) struct Task<T> {
    outcome: Receiver<Result<T>>,
    cancel: Cancel,
}

impl<T: Send + 'static> Task<T> {
    pub(super) fn start(work: impl FnOnce(&Cancel) -> Result<T> + Send + 'static) -> Result<Self> {
        // FutureSDR's log would only repeat our errors. This library has its own `tracing`, so the host's is untouched.
        static SILENCED: std::sync::Once = std::sync::Once::new();
        SILENCED.call_once(|| drop(set_global_default(NoSubscriber::new())));
        let ((sender, outcome), cancel) = (channel(), Cancel::default());
        let own = cancel.clone();
        let guarded = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| work(&own))).unwrap_or_else(|panic| {
                let text = panic.downcast_ref::<&str>().copied().or(panic.downcast_ref::<String>().map(String::as_str));
                Err(Error::failed(format!("lteflow has a bug: {}", text.unwrap_or("it panicked"))))
            });
            drop(sender.send(outcome));
        };
        let thread = std::thread::Builder::new().name("lteflow-call".into()).stack_size(STACK).spawn(guarded);
        thread.map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?;
        Ok(Self { outcome, cancel })
    }

    /// Waits for the outcome, and calls `tick` every little while.
    pub(super) fn wait(mut self, py: Python<'_>, tick: impl FnMut() -> PyResult<()>) -> PyResult<T> {
        let outcome = receive(py, &mut self.outcome, tick);
        if outcome.is_err() && self.cancel.raise() {
            let pending = &mut self.outcome;
            py.detach(move || drop(pending.recv_timeout(GRACE_PERIOD)));
        }
        Ok(outcome?.ok_or_else(|| Error::failed("the call ended without a result"))??)
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        self.cancel.raise();
    }
}

/// Does the work as a [`Task`], and waits for it.
pub(super) fn call<T: Send + 'static>(
    py: Python<'_>,
    work: impl FnOnce(&Cancel) -> Result<T> + Send + 'static,
) -> PyResult<T> {
    Task::start(work)?.wait(py, || Ok(()))
}

/// The next item, or none if its sender has gone. An exception from a signal's handler or from `tick` ends the wait.
pub(super) fn receive<T: Send>(
    py: Python<'_>,
    items: &mut Receiver<T>,
    mut tick: impl FnMut() -> PyResult<()>,
) -> PyResult<Option<T>> {
    loop {
        py.check_signals()?;
        let items = &mut *items;
        match py.detach(move || items.recv_timeout(POLL_INTERVAL)) {
            Err(RecvTimeoutError::Timeout) => tick()?,
            received => return Ok(received.ok()),
        }
    }
}
