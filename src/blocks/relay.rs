//! Passes samples on as they are: into a larger buffer, or no faster than real time.

use std::time::{Duration, Instant};

use futuresdr::runtime::Timer;

use super::Monitor;
use super::kernel::*;
use crate::Complex32;

const TICK: Duration = Duration::from_millis(1);

#[derive(Block)]
pub(crate) struct Relay {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    clock: Option<Clock>,
    sent: u64,
}

struct Clock {
    sample_rate: f64,
    /// When the first sample came.
    start: Option<Instant>,
    monitor: Monitor,
}

impl Relay {
    /// Lets its writer run this many samples ahead of its reader.
    pub(crate) fn holding(samples: usize) -> Self {
        // In a browser an output has four buffers, and passes one on only when it is full.
        let samples = if cfg!(target_arch = "wasm32") { samples / 3 } else { samples };
        Self { input: DefaultCpuReader::default(), output: writer(1, samples), clock: None, sent: 0 }
    }

    /// Passes on no sample before its time, until the run is stopped.
    pub(crate) fn in_real_time(sample_rate: f64, monitor: &Monitor) -> Self {
        Self {
            clock: Some(Clock { sample_rate, start: None, monitor: monitor.clone() }),
            ..Self::holding(SAMPLE_BUFFER)
        }
    }
}

impl Clock {
    /// The samples that are due by now. Whole milliseconds keep the pieces large.
    fn due(&mut self) -> u64 {
        let elapsed = self.start.get_or_insert_with(Instant::now).elapsed();
        if self.monitor.is_stopped() { u64::MAX } else { (elapsed.as_millis() as f64 * self.sample_rate / 1e3) as u64 }
    }
}

impl Kernel for Relay {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let samples = self.input.slice();
        if samples.is_empty() {
            io.finished = self.input.finished();
            return Ok(());
        }
        let due = self.clock.as_mut().map_or(u64::MAX, Clock::due) - self.sent;
        if due == 0 {
            io.block_on(Timer::after(TICK));
        }
        let count = send(&mut self.output, &samples[..due.min(samples.len() as u64) as usize]);
        if count > 0 {
            self.input.consume(count);
            self.sent += count as u64;
            io.call_again = true;
        }
        Ok(())
    }
}
