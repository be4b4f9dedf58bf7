//! Cutting a long search short when the run is stopped.

use crate::monitor::Monitor;

/// The work that a receiver may still do after a stop, in samples and elements processed: some tenths of a second.
const GRACE: usize = 1 << 25;

/// Lets a quick receiver report what was complete at a stop, and makes a slow one give up.
///
/// It counts work rather than time, so the outcome does not depend on the machine's speed.
#[derive(Default)]
pub(crate) struct StopCheck {
    monitor: Option<Monitor>,
    work_since_stop: usize,
}

impl StopCheck {
    pub(crate) fn new(monitor: &Monitor) -> Self {
        Self { monitor: Some(monitor.clone()), work_since_stop: 0 }
    }

    /// Accounts for the next step of a search, and returns whether to take it.
    pub(crate) fn allows(&mut self, work: usize) -> bool {
        if self.monitor.as_ref().is_some_and(Monitor::is_stopped) {
            self.work_since_stop = self.work_since_stop.saturating_add(work);
        }
        !self.has_expired()
    }

    /// Whether a step was refused. The search is then incomplete, and its result must not be reported.
    pub(crate) fn has_expired(&self) -> bool {
        self.work_since_stop > GRACE
    }

    pub(crate) fn warn(&self, warning: String) {
        if let Some(monitor) = &self.monitor {
            monitor.warn(warning);
        }
    }
}
