//! Counting a receiving radio's faults, and warning of them.

use num_complex::Complex32;

use crate::error::Result;
use crate::io::settings::{PerChannel, SdrSourceSettings};
use crate::io::summary::SourceSummary;
use crate::monitor::Monitor;
use crate::text::printable;

/// I or Q from which the converter counts as overdriven. An RTL-SDR's ends at 0.995.
const FULL_SCALE: f32 = 0.99;

impl SourceSummary {
    pub(crate) fn new(settings: &SdrSourceSettings) -> Result<Self> {
        let (channels, sample_rate) = settings.check()?;
        let device = printable(settings.device.as_deref().unwrap_or_default());
        let frequency = PerChannel::of(&settings.frequency, 0);
        Ok(Self { device, channels, samples: 0, sample_rate, frequency, overflows: 0, lost_samples: 0, clipped: 0 })
    }

    pub(crate) fn count_overflow(&mut self, monitor: &Monitor) {
        self.overflows += 1;
        monitor.warn("the radio overflowed, and zeros stand for what it lost; lower the rate, or free the CPU");
    }

    /// Counts those of one channel's samples that are at full scale.
    pub(crate) fn count_clipped(&mut self, samples: &[Complex32]) {
        let is_clipped = |sample: &Complex32| (sample.re.abs() >= FULL_SCALE) | (sample.im.abs() >= FULL_SCALE);
        self.clipped += u64::from(samples.iter().map(|sample| u32::from(is_clipped(sample))).sum::<u32>());
    }

    pub(crate) fn warn_of_clipping(&self, monitor: &Monitor) {
        // A rare peak does no harm.
        let percent = 100.0 * self.clipped as f64 / (self.samples * self.channels as u64).max(1) as f64;
        if percent > 0.01 {
            monitor.warn(format!("{percent:.2} % of the samples of {} are at full scale; lower the gain", self.device));
        }
    }
}
