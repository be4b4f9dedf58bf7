//! Ends a plain stream of items after a whole number of subframes.

use crate::monitor::Monitor;
use crate::phy::format::GridFormat;

/// How many items make a subframe.
#[derive(Clone, Debug, Default)]
pub(crate) enum ItemsPerSubframe {
    /// The number is unknown, or the reader decides.
    #[default]
    Free,
    /// Samples a second.
    Rate(f64),
    Grid(GridFormat),
}

/// Counts the items of a source that knows nothing of subframes.
#[derive(Clone, Debug)]
pub(crate) struct SubframeCounter {
    per_subframe: ItemsPerSubframe,
    length: Option<u64>,
    monitor: Monitor,
    /// Subframes begun.
    subframes: u64,
    /// Items that the current one still lacks.
    left: u64,
}

impl Default for SubframeCounter {
    fn default() -> Self {
        Self::new(ItemsPerSubframe::Free, None, &Monitor::logging())
    }
}

impl SubframeCounter {
    pub(crate) fn new(per_subframe: ItemsPerSubframe, length: Option<u64>, monitor: &Monitor) -> Self {
        Self { per_subframe, length, monitor: monitor.clone(), subframes: 0, left: 0 }
    }

    pub(crate) fn monitor(&self) -> &Monitor {
        &self.monitor
    }

    /// How many items may go out now, at least one; `None` when the stream is over.
    pub(crate) fn allowance(&mut self) -> Option<u64> {
        while self.left == 0 {
            if self.monitor.is_stopped() || self.length == Some(self.subframes) {
                return None;
            }
            let before = |subframes: u64, rate: f64| (subframes as f64 * rate / 1e3).round() as u64;
            self.left = match &self.per_subframe {
                ItemsPerSubframe::Free => return Some(u64::MAX),
                ItemsPerSubframe::Rate(rate) => before(self.subframes + 1, *rate) - before(self.subframes, *rate),
                ItemsPerSubframe::Grid(format) => {
                    (format.symbols(format.start().plus(self.subframes)) * format.subcarriers()) as u64
                }
            };
            self.subframes += 1;
        }
        Some(self.left)
    }

    pub(crate) fn advance(&mut self, items: usize) {
        self.left = self.left.saturating_sub(items as u64);
        if self.left == 0 {
            self.monitor.reach(self.subframes);
        }
    }

    /// If the stream ended now short of its length: the whole subframes that it had.
    pub(crate) fn shortfall(&self) -> Option<u64> {
        self.length.map(|_| self.subframes.saturating_sub(1)).filter(|_| !self.monitor.is_stopped())
    }
}
