//! Counting a receiving radio's faults, and warning of them.

use crate::error::Result;
use crate::io::settings::{PerChannel, SdrSourceSettings};
use crate::io::summary::SourceSummary;
use crate::monitor::Monitor;
use crate::text::printable;

impl SourceSummary {
    pub(crate) fn new(settings: &SdrSourceSettings) -> Result<Self> {
        let (channels, sample_rate) = settings.check()?;
        let device = printable(settings.device.as_deref().unwrap_or_default());
        let frequency = PerChannel::of(&settings.frequency, 0);
        Ok(Self { device, channels, samples: 0, sample_rate, frequency, overflows: 0, lost_samples: 0, clipped: 0 })
    }

    /// Counts the faults of a piece: the samples lost before it, and those clipped in it.
    pub(crate) fn count(&mut self, lost: u64, clipped: u64, monitor: &Monitor) {
        self.clipped += clipped;
        if lost > 0 {
            self.overflows += 1;
            monitor.warn("the radio overflowed, and zeros stand for what it lost; lower the rate, or free the CPU");
        }
    }

    pub(crate) fn warn_of_clipping(&self, monitor: &Monitor) {
        // A rare peak does no harm.
        let percent = 100.0 * self.clipped as f64 / (self.samples * self.channels as u64).max(1) as f64;
        if percent > 0.01 {
            monitor.warn(format!("{percent:.2} % of the samples of {} are at full scale; lower the gain", self.device));
        }
    }
}
