//! Fan-out for the browser, where a buffer has only one reader.

use super::kernel::*;

/// Copies `input` to each of `outputs`.
#[derive(Block)]
pub(crate) struct Tee<T: CpuSample> {
    #[input]
    input: DefaultCpuReader<T>,
    #[output]
    outputs: Vec<DefaultCpuWriter<T>>,
}

impl<T: CpuSample> Tee<T> {
    pub(crate) fn new(outputs: usize) -> Self {
        let buffer = SAMPLE_BUFFER * size_of::<num_complex::Complex32>() / size_of::<T>();
        Self { input: DefaultCpuReader::default(), outputs: (0..outputs).map(|_| writer(1, buffer)).collect() }
    }
}

impl<T: CpuSample> Kernel for Tee<T> {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let items = self.input.slice();
        let count = self.outputs.iter_mut().map(|output| output.slice().len()).fold(items.len(), usize::min);
        for output in &mut self.outputs {
            output.slice()[..count].clone_from_slice(&items[..count]);
            output.produce(count);
        }
        self.input.consume(count);
        io.call_again = count > 0;
        io.finished = is_exhausted(&mut self.input);
        Ok(())
    }
}
