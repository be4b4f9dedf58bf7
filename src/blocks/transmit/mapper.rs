//! The resource-element mapper.

use std::ops::Range;

use num_complex::Complex32;

use super::payloads::Payloads;
use crate::blocks::sources::signal::SignalSource;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::phy::element::Element;
use crate::phy::format::GridFormat;
use crate::phy::mapper::{Antennas, Grid, GridWriter, Mapper, MapperSettings, Routing, ones};
use crate::phy::signal::CellSignal;
use crate::phy::time::{Span, Subframe};
use crate::phy::transmit_plan::TransmitPlan;
use crate::runtime::chunk_reader::ChunkReader;
use crate::runtime::kernel::*;
use crate::runtime::live_update::LiveSignal;
use crate::runtime::silent_symbols::SilentSymbols;
use crate::runtime::zero_tracker::ZeroTracker;
use crate::text::printable;

/// Consuming wakes the source, which costs more than a subframe of most signals. So it waits this many.
const CONSUME_EVERY: u64 = 4;

/// Takes each subframe by port, in place of the antennas.
pub(crate) type Tap = Box<dyn FnMut(&Grid) -> Result<()> + Send>;

/// Puts the signals of one cell, and data, on one grid for each antenna. See [`MapperSettings`].
///
/// It ends with the first of its signals. Data that runs out before then fails the run.
///
/// # Stream inputs
///
/// `inputs[i]`: the [`Element`]s of source i, in the order in which they were given to [`new`](Self::new).
/// [`connect`](Self::connect) makes those connections for you.
///
/// `data[i]`: the `Complex32` symbols of data entry i. Nothing else should read that stream.
///
/// `payloads[i]`: the `u8` bytes of the i-th PDSCH or PUSCH whose `payload` is `Stream`. The mapper
/// waits for each transport block to fill. When the stream ends, zeros fill the last, and the channel falls silent.
///
/// # Stream outputs
///
/// `outputs[a]`: antenna a's grid as `Complex32`, laid out as [`format`](Self::format) says.
///
/// ```
/// use futuresdr::blocks::VectorSink;
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{DataEntry, MapperSettings, QamSettings, QamSource, ReMapper, SignalSource};
/// use lteflow::{Cell, Complex32, SignalSettings, Span, signals::Crs};
///
/// let crs = SignalSource::new(Crs::default().on(&Cell::default())?, Span::subframes(1));
/// let qam = QamSource::new(&QamSettings::default())?;
/// let mapper = ReMapper::new(&MapperSettings::default().data([DataEntry::default()]), &[&crs])?;
/// let sink = VectorSink::<Complex32>::new(0);
/// let mut fg = Flowgraph::new();
/// connect!(fg, qam > data[0].mapper; crs > inputs[0].mapper.outputs[0] > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(sink.get(&fg)?.items().len(), 14 * 72);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct ReMapper {
    #[input]
    inputs: Vec<DefaultCpuReader<Element>>,
    #[input]
    data: Vec<DefaultCpuReader<Complex32>>,
    #[input]
    payloads: Vec<DefaultCpuReader<u8>>,
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    mapper: Mapper,
    routing: Routing,
    supply: Payloads,
    /// For each of `inputs`, the items that were read but not yet consumed.
    taken: Vec<usize>,
    chunks: Vec<ChunkReader>,
    /// One for each output, once it runs.
    zeros: Vec<ZeroTracker>,
    /// For each output, what its buffer still holds in the place of the subframe.
    leftovers: Vec<Vec<Range<usize>>>,
    silent: Vec<SilentSymbols>,
    tap: Option<(Grid, Tap)>,
    span: Span,
    monitor: Monitor,
    subframes: u64,
    is_planned: bool,
}

enum Step {
    Done,
    Waiting,
    Ended,
}

impl ReMapper {
    /// A mapper for these sources, which must share a cell, a direction and a start.
    ///
    /// Signals that collide are refused here, before anything runs.
    pub fn new(settings: &MapperSettings, sources: &[&SignalSource]) -> Result<Self> {
        let first = sources.first().ok_or_else(|| Error::invalid("a mapper needs at least one source"))?;
        let (signal, start) = (first.signal(), first.span().start());
        if let Some(other) = sources.iter().find(|other| other.span().start() != start) {
            let (other, theirs) = (other.signal(), other.span().start());
            return Err(Error::invalid(format!(
                "the clocks disagree: {signal} starts at {start}, and {other} at {theirs}"
            )));
        }
        let signals: Vec<CellSignal> = sources.iter().map(|source| source.signal().clone()).collect();
        let plan = TransmitPlan::new(settings, signal.cell(), start, &signals)?;
        LiveSignal::validate_with(sources.iter().map(|source| source.live()), &plan);
        Ok(Self::from_plan(plan, Span::endless()))
    }

    /// A mapper for streams that blocks of your own make, from [`CellSignal::elements`] of these signals.
    pub fn for_signals(settings: &MapperSettings, signals: &[CellSignal], start: Subframe) -> Result<Self> {
        let first = signals.first().ok_or_else(|| Error::invalid("a mapper needs at least one signal"))?;
        Ok(Self::from_plan(TransmitPlan::new(settings, first.cell(), start, signals)?, Span::endless()))
    }

    pub(crate) fn from_plan(TransmitPlan { mapper, routing, .. }: TransmitPlan, span: Span) -> Self {
        let subframe = mapper.format().cell().symbols() * mapper.format().subcarriers();
        Self {
            inputs: mapper.format().signals().iter().map(|_| DefaultCpuReader::default()).collect(),
            data: mapper.data_names().map(|_| reader(subframe.max(SAMPLE_BUFFER))).collect(),
            payloads: Payloads::ports(&mapper),
            supply: Payloads::default(),
            outputs: (0..routing.antennas()).map(|_| writer(subframe, SAMPLE_BUFFER)).collect(),
            taken: vec![0; mapper.format().signals().len()],
            chunks: mapper.data_names().map(|_| ChunkReader::default()).collect(),
            leftovers: vec![Vec::new(); routing.antennas()],
            silent: (0..routing.antennas()).map(|_| SilentSymbols::default()).collect(),
            mapper,
            routing,
            zeros: Vec::new(),
            tap: None,
            span,
            monitor: Monitor::logging(),
            subframes: 0,
            is_planned: false,
        }
    }

    /// Gives each subframe to `tap`, and has no outputs.
    pub(crate) fn tapped(self, tap: Tap) -> Self {
        Self { outputs: Vec::new(), tap: Some((self.mapper.new_grid(), tap)), ..self }
    }

    /// Reports its progress and its warnings to `monitor`.
    #[must_use]
    pub fn monitored(self, monitor: &Monitor) -> Self {
        Self { monitor: monitor.clone(), ..self }
    }

    /// The layout of its outputs, to build a [`Modulator`](crate::blocks::Modulator) from.
    pub fn format(&self) -> &GridFormat {
        self.mapper.format()
    }

    /// What it tells the modulator right behind each output.
    pub(crate) fn silent_symbols(&self) -> Vec<SilentSymbols> {
        self.silent.clone()
    }

    fn gather_signals(&mut self) -> Step {
        let mut step = Step::Done;
        for ((reader, taken), input) in self.inputs.iter_mut().zip(&mut self.taken).zip(self.mapper.inputs()) {
            while !input.is_whole() {
                let count = input.take(&reader.slice()[*taken..]);
                *taken += count;
                if *taken > 0 && (!input.is_whole() || self.subframes.is_multiple_of(CONSUME_EVERY)) {
                    reader.consume(std::mem::take(taken));
                } else if count == 0 && reader.finished() {
                    return Step::Ended;
                } else if count == 0 {
                    step = Step::Waiting;
                    break;
                }
            }
        }
        step
    }

    fn gather_data(&mut self) -> Result<Step> {
        for (entry, (reader, chunk)) in self.data.iter_mut().zip(&mut self.chunks).enumerate() {
            match chunk.gather(reader, self.mapper.needs(entry)) {
                true => {}
                false if !reader.finished() => return Ok(Step::Waiting),
                false if self.monitor.is_stopped() => return Ok(Step::Ended),
                false => {
                    let name = printable(self.mapper.data_names().nth(entry).unwrap_or_default());
                    return Err(Error::failed(format!("the data of `{name}` ran out in {}", self.mapper.clock()))
                        .with_help("give it more symbols, or a file_source `repeat = true`"));
                }
            }
        }
        Ok(Step::Done)
    }

    fn write(&mut self) -> Result<()> {
        if let Some((grid, tap)) = &mut self.tap {
            self.mapper.begin_grid(grid);
            write(&mut self.mapper, &mut self.data, &mut self.chunks, grid)?;
            return tap(grid);
        }
        let (len, width) = (self.mapper.subframe_len(), self.mapper.format().subcarriers());
        for (zeros, leftovers) in self.zeros.iter_mut().zip(&mut self.leftovers) {
            leftovers.clear();
            zeros.advance(len, |part| leftovers.push(part));
        }
        let grids = self.outputs.iter_mut().map(|output| &mut output.slice()[..len]);
        let mut antennas = Antennas::new(&self.routing, width, grids).with_leftovers(&self.leftovers);
        write(&mut self.mapper, &mut self.data, &mut self.chunks, &mut antennas)?;
        for (antenna, (zeros, silent)) in self.zeros.iter_mut().zip(&self.silent).enumerate() {
            let written = antennas.finish(antenna);
            ones(written.into()).for_each(|l| zeros.mark_written(l * width..(l + 1) * width));
            silent.tell(self.mapper.clock(), !written);
        }
        self.outputs.iter_mut().for_each(|output| output.produce(len));
        Ok(())
    }

    /// Makes one subframe, if all that it needs is there.
    fn step(&mut self, io: &mut WorkIo) -> Result<Step> {
        if !self.span.goes_on_after(self.subframes) || (self.inputs.is_empty() && self.monitor.is_stopped()) {
            return Ok(Step::Ended);
        }
        if !self.is_planned {
            if let step @ (Step::Waiting | Step::Ended) = self.gather_signals() {
                return Ok(step);
            }
            if !self.supply.gather(&mut self.mapper, &mut self.payloads, &self.monitor, io)? {
                return Ok(if self.monitor.is_stopped() { Step::Ended } else { Step::Waiting });
            }
            self.mapper.plan()?;
            self.mapper.take_warnings().into_iter().for_each(|warning| self.monitor.warn(warning));
            self.is_planned = true;
        }
        let len = self.mapper.subframe_len();
        if self.outputs.iter_mut().any(|output| output.slice().len() < len) {
            return Ok(Step::Waiting);
        }
        if let step @ (Step::Waiting | Step::Ended) = self.gather_data()? {
            return Ok(step);
        }
        self.write()?;
        self.mapper.advance();
        (self.subframes, self.is_planned) = (self.subframes + 1, false);
        self.monitor.reach(self.subframes);
        Ok(Step::Done)
    }
}

fn write(
    mapper: &mut Mapper,
    data: &mut [DefaultCpuReader<Complex32>],
    chunks: &mut [ChunkReader],
    writer: &mut impl GridWriter,
) -> Result<()> {
    mapper.write_signals(writer)?;
    for (entry, (reader, chunk)) in data.iter_mut().zip(chunks).enumerate() {
        chunk.take(reader, mapper.needs(entry), |symbols| mapper.write_data(entry, symbols, writer));
    }
    Ok(())
}

impl Kernel for ReMapper {
    async fn init(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        self.zeros = self.outputs.iter().map(ZeroTracker::of).collect();
        Ok(())
    }

    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        match self.step(io)? {
            Step::Done => io.call_again = true,
            Step::Waiting => {}
            Step::Ended => io.finished = true,
        }
        Ok(())
    }
}
