//! The source of QAM symbols.

use futuresdr::runtime::Pmt;
use num_complex::Complex32;

use crate::error::Result;
use crate::phy::qam::{Qam, QamSettings};
use crate::runtime::kernel::*;
use crate::runtime::subframe_counter::SubframeCounter;

/// Streams endless QAM symbols. See [`QamSettings`].
///
/// # Stream outputs
///
/// `output`: `Complex32` symbols with a mean power of 1. It ends when its reader does.
///
/// # Message inputs
///
/// `terminate`: ends the stream.
///
/// ```
/// use futuresdr::blocks::{Head, VectorSink};
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::Complex32;
/// use lteflow::blocks::{Modulation, QamSettings, QamSource};
///
/// let qam = QamSource::new(&QamSettings::default().modulation(Modulation::Bpsk))?;
/// let (head, sink) = (Head::<Complex32>::new(100), VectorSink::<Complex32>::new(0));
/// let mut fg = Flowgraph::new();
/// connect!(fg, qam > head > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert!(sink.get(&fg)?.items().iter().all(|symbol| symbol.re == symbol.im));
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
#[message_inputs(terminate)]
pub struct QamSource {
    #[output]
    output: DefaultCpuWriter<Complex32>,
    qam: Qam,
    counter: SubframeCounter,
}

impl QamSource {
    /// A source that starts at the beginning of its sequence.
    pub fn new(settings: &QamSettings) -> Result<Self> {
        Ok(Self { output: writer(1, SAMPLE_BUFFER), qam: Qam::new(settings)?, counter: SubframeCounter::default() })
    }

    pub(crate) fn paced(self, counter: SubframeCounter) -> Self {
        Self { counter, ..self }
    }

    async fn terminate(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        _: Pmt,
    ) -> anyhow::Result<Pmt> {
        io.finished = true;
        Ok(Pmt::Ok)
    }
}

impl Kernel for QamSource {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let Some(allowance) = self.counter.allowance() else {
            io.finished = true;
            return Ok(());
        };
        let out = self.output.slice();
        let count = allowance.min(out.len() as u64) as usize;
        if count > 0 {
            self.qam.fill(&mut out[..count]);
            self.output.produce(count);
            self.counter.advance(count);
            io.call_again = true;
        }
        Ok(())
    }
}
