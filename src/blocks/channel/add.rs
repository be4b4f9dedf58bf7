//! The block that sums streams.

use num_complex::Complex32;

use crate::error::{Error, Result};
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;

/// Sums streams of one sample rate. It lasts as long as the longest; the others go on as zeros.
///
/// # Stream inputs
///
/// `inputs[i]`: `Complex32` samples.
///
/// # Stream outputs
///
/// `output`: their sum.
///
/// ```
/// use futuresdr::blocks::{VectorSink, VectorSource};
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::{Complex32, Waveform, blocks::Add};
///
/// let one = VectorSource::<Complex32>::new(vec![Complex32::ONE; 2]);
/// let other = VectorSource::<Complex32>::new(vec![Complex32::I]);
/// let (add, sink) = (Add::new(&[Waveform::default(), Waveform::default()])?, VectorSink::<Complex32>::new(0));
/// let mut fg = Flowgraph::new();
/// connect!(fg, one > inputs[0].add; other > inputs[1].add > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(sink.get(&fg)?.items(), &[Complex32::new(1.0, 1.0), Complex32::ONE]);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct Add {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    waveform: Waveform,
}

impl Add {
    /// A sum with an input for each waveform.
    pub fn new(inputs: &[Waveform]) -> Result<Self> {
        if inputs.is_empty() {
            return Err(Error::invalid("a sum needs at least one input"));
        }
        Ok(Self {
            inputs: inputs.iter().map(|_| DefaultCpuReader::default()).collect(),
            output: writer(1, 2 * SAMPLE_BUFFER),
            waveform: Waveform::sum(inputs)?,
        })
    }

    /// Gives what a flowgraph would make of these whole streams.
    pub(crate) fn apply(terms: &[&[Complex32]]) -> Vec<Complex32> {
        let mut out = vec![Complex32::ZERO; terms.iter().map(|term| term.len()).max().unwrap_or(0)];
        terms.iter().for_each(|term| out.iter_mut().zip(*term).for_each(|(sum, sample)| *sum += sample));
        out
    }

    /// The description of its output.
    pub fn waveform(&self) -> Waveform {
        self.waveform.clone()
    }
}

impl Kernel for Add {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let ready = |input: &mut DefaultCpuReader<Complex32>| (!is_exhausted(input)).then(|| input.slice().len());
        let Some(ready) = self.inputs.iter_mut().filter_map(ready).min() else {
            io.finished = true;
            return Ok(());
        };
        let out = self.output.slice();
        let count = ready.min(out.len());
        if count == 0 {
            return Ok(());
        }
        out[..count].fill(Complex32::ZERO);
        for input in &mut self.inputs {
            if let Some(samples) = input.slice().get(..count) {
                out.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
                input.consume(count);
            }
        }
        self.output.produce(count);
        io.call_again = true;
        Ok(())
    }
}
