//! A large buffer between two blocks.

use std::collections::VecDeque;

use num_complex::Complex32;

use super::kernel::*;

/// The most samples that are allocated before they are needed.
const PREALLOCATED: usize = 1 << 16;

/// Copies samples, and so lets its writer run ahead of its reader.
#[derive(Block)]
pub(crate) struct Fifo {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    /// What the output has no room for, and the most of that.
    backlog: VecDeque<Complex32>,
    limit: usize,
}

impl Fifo {
    pub(crate) fn new(samples: usize) -> Self {
        let (samples, limit) = (samples.min(PREALLOCATED), samples.saturating_sub(PREALLOCATED));
        // In a browser an output has four buffers, and passes one on only when it is full.
        let samples = if cfg!(target_arch = "wasm32") { samples / 3 } else { samples };
        Self { input: DefaultCpuReader::default(), output: writer(1, samples), backlog: VecDeque::new(), limit }
    }
}

impl Kernel for Fifo {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        while !self.backlog.is_empty()
            && let count @ 1.. = send(&mut self.output, self.backlog.as_slices().0)
        {
            self.backlog.drain(..count);
        }
        if self.backlog.is_empty() && (self.limit == 0 || !self.output.slice().is_empty()) {
            forward(&mut self.input, &mut self.output, usize::MAX, io);
            return Ok(());
        }
        let samples = self.input.slice();
        let count = samples.len().min(self.limit - self.backlog.len());
        if count > 0 {
            self.backlog.extend(&samples[..count]);
            self.input.consume(count);
            io.call_again = true;
        }
        Ok(())
    }
}
