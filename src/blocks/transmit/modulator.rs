//! The OFDM and SC-FDMA modulator.

use num_complex::Complex32;

use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::format::{GridFormat, SymbolShape};
use crate::phy::ofdm::modulator::{ModulatorSettings, Ofdm, is_silent};
use crate::phy::ofdm::window::Window;
use crate::phy::time::Subframe;
use crate::phy::waveform::Waveform;
use crate::runtime::chunk_reader::ChunkReader;
use crate::runtime::kernel::*;
use crate::runtime::silent_symbols::SilentSymbols;
use crate::runtime::zero_tracker::ZeroTracker;

/// Turns one antenna's grid into samples: OFDM if its format is downlink, else SC-FDMA.
///
/// # Stream inputs
///
/// `input`: the grid as `Complex32`, by rising subcarrier and then symbol.
///
/// # Stream outputs
///
/// `output`: `Complex32` samples, at 15 kHz times the FFT size.
///
/// ```
/// use futuresdr::blocks::{VectorSink, VectorSource};
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{Modulator, ModulatorSettings};
/// use lteflow::{Cell, Complex32, GridFormat, Link, Subframe};
///
/// let format = GridFormat::new(&Cell::default(), Link::Uplink, Subframe::default());
/// let grid = VectorSource::<Complex32>::new(vec![Complex32::ONE; 14 * 72]);
/// let modulator = Modulator::new(&ModulatorSettings::default().fft_size(256), &format)?;
/// let sink = VectorSink::<Complex32>::new(0);
/// let mut fg = Flowgraph::new();
/// connect!(fg, grid > modulator > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(sink.get(&fg)?.items().len(), 15 * 256);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct Modulator {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    chunk: ChunkReader,
    monitor: Monitor,
    symbols: Symbols,
}

/// Modulates a grid's symbols in their order.
struct Symbols {
    ofdm: Ofdm,
    window: Window,
    zeros: ZeroTracker,
    /// The subframe of the next symbol.
    clock: Subframe,
    /// The symbols that the current one still lacks, the last first.
    shapes: Vec<SymbolShape>,
    told: SilentSymbols,
    /// The index of the next symbol in its subframe.
    l: usize,
}

impl Modulator {
    /// A modulator for a grid of this format.
    pub fn new(settings: &ModulatorSettings, format: &GridFormat) -> Result<Self> {
        Ofdm::new(settings, format).map(Self::from_parts)
    }

    pub(crate) fn from_parts(ofdm: Ofdm) -> Self {
        // A symbol with the gap of a mixed subframe is under two FFT lengths, window included.
        // A whole subframe stays in cache.
        let longest_symbol = 2 * ofdm.fft_size();
        let buffer = (15 * ofdm.fft_size()).clamp(SAMPLE_BUFFER, 2 * SAMPLE_BUFFER).max(2 * longest_symbol);
        Self {
            input: DefaultCpuReader::default(),
            output: writer(longest_symbol, buffer),
            chunk: ChunkReader::default(),
            monitor: Monitor::logging(),
            symbols: Symbols {
                clock: ofdm.format().start(),
                window: ofdm.window(),
                ofdm,
                zeros: ZeroTracker::default(),
                shapes: Vec::new(),
                told: SilentSymbols::default(),
                l: 0,
            },
        }
    }

    /// For the modulator right behind the output of a mapper that gave this.
    pub(crate) fn told(mut self, silent: SilentSymbols) -> Self {
        self.symbols.told = silent;
        self
    }

    /// Also sends the window's overhang at both ends of the run.
    pub(crate) fn with_overhang(mut self) -> Self {
        self.symbols.window = self.symbols.window.with_overhang();
        self
    }

    /// Gives what a flowgraph would make of this whole grid.
    pub(crate) fn apply(mut self, grid: &[Complex32]) -> Vec<Complex32> {
        let (symbols, mut out, mut finished) = (&mut self.symbols, Vec::new(), 0);
        for values in grid.chunks_exact(symbols.width()) {
            out.resize(finished + symbols.window.held() + symbols.next_shape().len(), Complex32::ZERO);
            finished += symbols.modulate(values, &mut out[finished..]).1;
        }
        out.truncate(finished);
        out.extend(symbols.window.rest());
        out
    }

    /// Reports its warnings to `monitor`.
    #[must_use]
    pub fn monitored(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// The description of its output, for a sink.
    pub fn waveform(&self) -> Waveform {
        self.symbols.ofdm.waveform()
    }
}

impl Symbols {
    fn width(&self) -> usize {
        self.ofdm.format().subcarriers()
    }

    /// Modulates as many whole symbols as there is room for. Gives the values used and the samples finished.
    fn modulate(&mut self, grid: &[Complex32], out: &mut [Complex32]) -> (usize, usize) {
        let (mut used, mut finished) = (0, 0);
        for values in grid.chunks_exact(self.width()) {
            let (shape, held) = (self.next_shape(), self.window.held());
            let Some(samples) = out[finished..].get_mut(..held + shape.len()) else { break };
            if self.told.of(self.clock) >> self.l & 1 == 1 || is_silent(values) {
                self.zeros.clear(&mut samples[held..]);
            } else {
                self.ofdm.transform(values, shape, &mut samples[held..]);
                self.zeros.skip(shape.len());
            }
            (used, finished) = (used + values.len(), finished + self.window.join(shape, samples));
            self.shapes.pop();
            (self.clock, self.l) =
                if self.shapes.is_empty() { (self.clock.plus(1), 0) } else { (self.clock, self.l + 1) };
        }
        (used, finished)
    }

    fn next_shape(&mut self) -> SymbolShape {
        loop {
            if let Some(&shape) = self.shapes.last() {
                return shape;
            }
            self.shapes.extend(self.ofdm.format().shapes(self.clock, self.ofdm.fft_size()));
            self.shapes.reverse();
        }
    }
}

impl Kernel for Modulator {
    async fn init(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        // A window writes into the symbols on either side.
        if self.symbols.window.len() == 0 {
            self.symbols.zeros = ZeroTracker::of(&self.output);
        }
        Ok(())
    }

    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        while self.chunk.gather(&mut self.input, self.symbols.width()) {
            let mut finished = 0;
            self.chunk.offer(&mut self.input, |grid| {
                let used;
                (used, finished) = self.symbols.modulate(grid, self.output.slice());
                used
            });
            if finished == 0 {
                return Ok(());
            }
            self.output.produce(finished);
        }
        let rest = self.symbols.window.rest();
        if !self.input.finished() || self.output.slice().len() < rest.len() {
            return Ok(());
        }
        if !rest.is_empty() {
            self.output.slice()[..rest.len()].copy_from_slice(rest);
            self.output.produce(rest.len());
        }
        io.finished = true;
        if (self.chunk.len() > 0 || !self.symbols.shapes.is_empty()) && !self.monitor.is_stopped() {
            let left = self.chunk.len();
            self.monitor.warn(format!(
                "a modulator's grid ends inside a subframe; {left} values after its last whole symbol were not sent"
            ));
        }
        Ok(())
    }
}
