//! A large buffer between two blocks.

use num_complex::Complex32;

use super::kernel::*;

/// Copies samples, and so lets its writer run ahead of its reader.
#[derive(Block)]
pub(crate) struct Fifo {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
}

impl Fifo {
    pub(crate) fn new(samples: usize) -> Self {
        // In a browser an output has four buffers, and passes one on only when it is full.
        let samples = if cfg!(target_arch = "wasm32") { samples / 3 } else { samples };
        Self { input: DefaultCpuReader::default(), output: writer(1, samples) }
    }
}

impl Kernel for Fifo {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        forward(&mut self.input, &mut self.output, usize::MAX, io);
        Ok(())
    }
}
