//! What the blocks of one run share.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex};

use crate::error::Error;
use crate::lock::lock;

/// Stops a run cleanly, and tells how far it is and what it warns of. Clones share one state.
///
/// FutureSDR's own `stop` drops the samples in its buffers. This one ends the sources instead, so
/// every stream ends on a whole subframe. A block that is given none logs its warnings through `tracing`.
#[derive(Clone, Debug, Default)]
pub struct Monitor {
    shared: Arc<Shared>,
    /// For blocks that feed a mapper's data: they end with the mapper, and have no say in the run's length.
    follows_reader: bool,
}

#[derive(Debug, Default)]
struct Shared {
    stop: Arc<AtomicBool>,
    /// Whether warnings also go to `tracing`, since no user holds this monitor.
    logs: AtomicBool,
    subframes: AtomicU64,
    open_sinks: AtomicUsize,
    warnings: Mutex<Vec<String>>,
    failure: Mutex<Option<Error>>,
}

impl Monitor {
    /// Ends the sources at their next subframe boundary.
    pub fn stop(&self) {
        self.shared.stop.store(true, Relaxed);
    }

    /// Whether the run was told to stop.
    pub fn is_stopped(&self) -> bool {
        !self.follows_reader && self.shared.stop.load(Relaxed)
    }

    /// Subframes made so far.
    pub fn subframes(&self) -> u64 {
        self.shared.subframes.load(Relaxed)
    }

    /// The warnings so far, oldest first.
    pub fn warnings(&self) -> Vec<String> {
        lock(&self.shared.warnings).clone()
    }

    /// For a block that was given no monitor: its warnings go to `tracing`.
    pub(crate) fn logging() -> Self {
        Self { shared: Arc::new(Shared { logs: true.into(), ..Shared::default() }), follows_reader: false }
    }

    /// Stops the logging, for a monitor that is handed to a user.
    pub(crate) fn taken(&self) -> &Self {
        self.shared.logs.store(false, Relaxed);
        self
    }

    pub(crate) fn following_reader(&self) -> Self {
        Self { follows_reader: true, ..self.clone() }
    }

    pub(crate) fn stop_flag(&self) -> Arc<AtomicBool> {
        self.shared.stop.clone()
    }

    pub(crate) fn reach(&self, subframes: u64) {
        if !self.follows_reader {
            self.shared.subframes.fetch_max(subframes, Relaxed);
        }
    }

    pub(crate) fn warn(&self, warning: impl Into<String>) {
        let (warning, mut warnings) = (warning.into(), lock(&self.shared.warnings));
        if !warnings.contains(&warning) {
            if self.shared.logs.load(Relaxed) {
                tracing::warn!(target: "lteflow", "{warning}");
            }
            warnings.push(warning);
        }
    }

    /// Keeps the first failure; later ones only follow from it.
    pub(crate) fn fail(&self, error: Error) {
        lock(&self.shared.failure).get_or_insert(error);
    }

    pub(crate) fn failure(&self) -> Option<Error> {
        lock(&self.shared.failure).clone()
    }

    pub(crate) fn open_sink(&self) {
        self.shared.open_sinks.fetch_add(1, Relaxed);
    }

    /// A sink's reader has gone. Stops the run, and says so, if no other sink still wants samples.
    pub(crate) fn close_sink(&self) -> bool {
        let was_last =
            self.shared.open_sinks.fetch_update(Relaxed, Relaxed, |open| open.checked_sub(1)).unwrap_or(1) == 1;
        if was_last {
            self.stop();
        }
        was_last
    }
}
