//! Holding a stream to real time.

use std::time::{Duration, Instant};

use futuresdr::runtime::Timer;
use num_complex::Complex32;

use super::kernel::*;
use crate::monitor::Monitor;

const TICK: Duration = Duration::from_millis(1);

/// Passes on no sample before its time, until the run is stopped.
#[derive(Block)]
pub(crate) struct Throttle {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    sample_rate: f64,
    /// When the first sample came.
    start: Option<Instant>,
    sent: u64,
    monitor: Monitor,
}

impl Throttle {
    pub(crate) fn new(sample_rate: f64, monitor: &Monitor) -> Self {
        let (input, output) = (DefaultCpuReader::default(), writer(1, SAMPLE_BUFFER));
        Self { input, output, sample_rate, start: None, sent: 0, monitor: monitor.clone() }
    }

    /// The samples that are due and not yet sent. Whole milliseconds keep the chunks large.
    fn due(&mut self) -> usize {
        let elapsed = self.start.get_or_insert_with(Instant::now).elapsed();
        let due = (elapsed.as_millis() as f64 * self.sample_rate / 1e3) as u64;
        if self.monitor.is_stopped() { usize::MAX } else { (due - self.sent).try_into().unwrap_or(usize::MAX) }
    }
}

impl Kernel for Throttle {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        // Samples may arrive after this look, and those are not due either.
        let has_samples = !self.input.slice().is_empty();
        let due = if has_samples { self.due() } else { 0 };
        if has_samples && due == 0 {
            io.block_on(Timer::after(TICK));
        }
        self.sent += forward(&mut self.input, &mut self.output, due, io) as u64;
        Ok(())
    }
}
