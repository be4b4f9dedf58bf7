//! The OFDM and SC-FDMA demodulator.

use num_complex::Complex32;

use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::format::{GridFormat, SymbolShape};
use crate::phy::ofdm::demodulator::{DemodulatorSettings, Inverse};
use crate::phy::time::Subframe;
use crate::phy::waveform::Waveform;
use crate::runtime::chunk_reader::ChunkReader;
use crate::runtime::kernel::*;

/// Turns one antenna's samples back into its grid. See [`DemodulatorSettings`].
///
/// # Stream inputs
///
/// `input`: `Complex32` samples, from the start of the format's first subframe.
///
/// # Stream outputs
///
/// `output`: the grid as `Complex32`, by rising subcarrier and then symbol.
///
/// ```
/// use futuresdr::blocks::{VectorSink, VectorSource};
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{Demodulator, DemodulatorSettings, Modulator, ModulatorSettings};
/// use lteflow::{Cell, Complex32, GridFormat, Link, Subframe};
///
/// let format = GridFormat::new(&Cell::default(), Link::Uplink, Subframe::default());
/// let grid = VectorSource::<Complex32>::new(vec![Complex32::I; 14 * 72]);
/// let modulator = Modulator::new(&ModulatorSettings::default(), &format)?;
/// let demodulator = Demodulator::new(&DemodulatorSettings::default(), &format, &modulator.waveform())?;
/// let sink = VectorSink::<Complex32>::new(0);
/// let mut fg = Flowgraph::new();
/// connect!(fg, grid > modulator > demodulator > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert!((sink.get(&fg)?.items()[14 * 72 - 1] - Complex32::I).norm() < 1e-5);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct Demodulator {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    inverse: Inverse,
    chunk: ChunkReader,
    monitor: Monitor,
    /// The subframe and the symbol to come.
    clock: Subframe,
    l: usize,
}

impl Demodulator {
    /// A demodulator that gives a grid of this format, from samples that `input` describes.
    pub fn new(settings: &DemodulatorSettings, format: &GridFormat, input: &Waveform) -> Result<Self> {
        Inverse::new(settings, format, input).map(Self::from_parts)
    }

    pub(crate) fn from_parts(inverse: Inverse) -> Self {
        Self {
            input: DefaultCpuReader::default(),
            output: writer(inverse.format().subcarriers(), SAMPLE_BUFFER),
            clock: inverse.format().start(),
            l: 0,
            inverse,
            chunk: ChunkReader::default(),
            monitor: Monitor::logging(),
        }
    }

    /// Reports its warnings to `monitor`.
    #[must_use]
    pub fn monitored(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    fn next_shape(&mut self) -> SymbolShape {
        loop {
            match self.inverse.format().shapes(self.clock, self.inverse.fft_size()).nth(self.l) {
                Some(shape) => return shape,
                None => (self.clock, self.l) = (self.clock.plus(1), 0),
            }
        }
    }
}

impl Kernel for Demodulator {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let width = self.inverse.format().subcarriers();
        while let shape = self.next_shape()
            && self.chunk.gather(&mut self.input, shape.len())
        {
            let Some(out) = self.output.slice().get_mut(..width) else { return Ok(()) };
            self.chunk.take(&mut self.input, shape.len(), |samples| self.inverse.symbol(samples, shape, out));
            self.output.produce(width);
            self.l += 1;
        }
        io.finished = self.input.finished();
        if io.finished && self.chunk.len() > 0 && !self.monitor.is_stopped() {
            let left = self.chunk.len();
            self.monitor
                .warn(format!("a demodulator's input ends inside a symbol, whose {left} samples were left out"));
        }
        Ok(())
    }
}
