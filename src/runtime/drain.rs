//! The end of a stream that nobody wants.

use super::kernel::*;

/// Discards a stream. Unlike FutureSDR's `NullSink`, it never ends before its input is empty.
#[derive(Block)]
pub(crate) struct Drain<T: CpuSample> {
    #[input]
    input: DefaultCpuReader<T>,
}

impl<T: CpuSample> Default for Drain<T> {
    fn default() -> Self {
        Self { input: DefaultCpuReader::default() }
    }
}

impl<T: CpuSample> Kernel for Drain<T> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        match self.input.slice().len() {
            0 => io.finished = self.input.finished(),
            count => {
                self.input.consume(count);
                io.call_again = true;
            }
        }
        Ok(())
    }
}
