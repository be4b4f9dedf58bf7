//! What a block type sees while it makes one block's kernels.

use std::collections::{BTreeMap, HashMap};

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::{BlockId, Flowgraph};
use num_complex::Complex32;

use super::finish::Finish;
use crate::blocks::Tap;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::element::Element;
use crate::phy::format::GridFormat;
use crate::phy::signal::CellSignal;
use crate::phy::time::Span;
use crate::phy::waveform::Waveform;
use crate::runtime::buffers::BufferRoom;
use crate::runtime::drain::Drain;
use crate::runtime::error_reporter::ErrorReporter;
use crate::runtime::kernel::Kernel;
use crate::runtime::live_update::LiveSignal;
use crate::runtime::loop_overlap::LoopOverlap;
use crate::runtime::silent_symbols::SilentSymbols;
use crate::runtime::subframe_counter::{ItemsPerSubframe, SubframeCounter};
use crate::runtime::tee::Tee;

/// One output of a kernel.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Port {
    block: BlockId,
    name: String,
}

impl Port {
    /// The port `output`.
    pub(crate) fn output(block: BlockId) -> Self {
        Self { block, name: "output".into() }
    }

    /// The ports `outputs[0]`, `outputs[1]`, ...
    pub(crate) fn outputs(block: BlockId, count: usize) -> Vec<Self> {
        (0..count).map(|index| Self { block, name: format!("outputs[{index}]") }).collect()
    }
}

/// How far a block's output can be behind the sources.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Latency {
    /// Times that the whole run is taken in before any of it comes out.
    pub(crate) laps: usize,
    pub(crate) seconds: f64,
}

/// The block being built.
#[derive(Default)]
pub(crate) struct CurrentBlock {
    pub(crate) name: String,
    pub(crate) feeds_data: bool,
    pub(crate) feeds_only_mappers: bool,
    /// The grid that its reader takes it for.
    pub(crate) read_as: Option<GridFormat>,
    pub(crate) inputs: Vec<Port>,
    pub(crate) data: Vec<Port>,
    pub(crate) latency: Latency,
    /// For a mapper whose subframes are looked at instead of sent.
    pub(crate) tap: Option<Tap>,
}

/// What the blocks leave for the job.
#[derive(Default)]
pub(crate) struct Built {
    /// The signals that are sent.
    pub(crate) signals: Vec<CellSignal>,
    /// The signal of each source, by name.
    pub(crate) sources: BTreeMap<String, LiveSignal>,
    /// The first kernel of each block.
    pub(crate) blocks: HashMap<String, BlockId>,
    pub(crate) finishers: Vec<(String, Box<dyn Finish>)>,
}

/// Takes the kernels of one block after another, and their connections.
pub(crate) struct BuildContext {
    flowgraph: Flowgraph,
    room: BufferRoom,
    monitor: Monitor,
    span: Span,
    is_looped: bool,
    readers: HashMap<Port, Vec<(BlockId, String)>>,
    /// What each output of a mapper tells its modulators.
    pub(crate) silent_symbols: HashMap<Port, SilentSymbols>,
    pub(crate) current: CurrentBlock,
    pub(crate) built: Built,
}

impl BuildContext {
    pub(crate) fn new(span: Span, is_looped: bool, monitor: &Monitor) -> Result<Self> {
        let (readers, silent_symbols, current, built) = Default::default();
        let (room, flowgraph, monitor) = (BufferRoom::begin()?, Flowgraph::new(), monitor.clone());
        Ok(Self { flowgraph, room, monitor, span, is_looped, readers, silent_symbols, current, built })
    }

    /// The name of the block being built.
    pub(crate) fn name(&self) -> String {
        self.current.name.clone()
    }

    /// The ports of its `inputs`.
    pub(crate) fn inputs(&self) -> Vec<Port> {
        self.current.inputs.clone()
    }

    /// The ports of its `data`.
    pub(crate) fn data(&self) -> Vec<Port> {
        self.current.data.clone()
    }

    /// The subframes that it runs for. What feeds `data` ends with its mapper instead.
    pub(crate) fn span(&self) -> Span {
        let span = self.span;
        if self.current.feeds_data { Span::endless().starting_at(span.start()) } else { span }
    }

    pub(crate) fn monitor(&self) -> Monitor {
        if self.current.feeds_data { self.monitor.following_reader() } else { self.monitor.clone() }
    }

    /// Holds a source of plain items to the span. Its reader's grid, if it has one, overrules `own`.
    pub(crate) fn subframe_counter(&self, own: ItemsPerSubframe) -> SubframeCounter {
        SubframeCounter::new(
            self.current.read_as.clone().map_or(own, ItemsPerSubframe::Grid),
            self.span().length(),
            &self.monitor(),
        )
    }

    /// The signal of this run that stands for a planned one.
    pub(crate) fn signal_of_this_run(&self, planned: &CellSignal) -> CellSignal {
        self.built.sources.get(planned.name()).map_or(planned, LiveSignal::original).clone()
    }

    /// Planned waveforms with the signals of this run, which log its live changes.
    pub(crate) fn of_this_run(&self, planned: &[Waveform]) -> Vec<Waveform> {
        let mut waveforms = planned.to_vec();
        for carrier in waveforms.iter_mut().flat_map(|waveform| &mut waveform.carriers) {
            carrier.format = carrier.format.map_signals(|signal| self.signal_of_this_run(signal));
        }
        waveforms
    }

    /// Adds a kernel, whose failure will be reported under the block's name.
    pub(crate) fn add<K: Kernel + KernelInterface + 'static>(&mut self, kernel: K) -> BlockId {
        #[cfg(target_arch = "wasm32")]
        if crate::runtime::boxed::Boxed::fits::<K>() {
            return self.add_as_it_is(crate::runtime::boxed::Boxed::new(kernel));
        }
        self.add_as_it_is(kernel)
    }

    fn add_as_it_is<K: Kernel + KernelInterface + 'static>(&mut self, kernel: K) -> BlockId {
        let id = self.flowgraph.add(ErrorReporter::new(kernel, &self.current.name, &self.monitor)).id();
        self.built.blocks.entry(self.name()).or_insert(id);
        id
    }

    pub(crate) fn connect(&mut self, from: &Port, to: BlockId, input: &str) {
        self.readers.entry(from.clone()).or_default().push((to, input.to_owned()));
    }

    /// Connects `ports` to `group[0]`, `group[1]`, ...
    pub(crate) fn connect_all(&mut self, ports: &[Port], to: BlockId, group: &str) {
        ports.iter().enumerate().for_each(|(index, port)| self.connect(port, to, &format!("{group}[{index}]")));
    }

    /// Puts a kernel with the ports `input` and `output` behind each of `ports`.
    pub(crate) fn behind_each<K: Kernel + KernelInterface + 'static>(
        &mut self,
        ports: &[Port],
        mut kernel: impl FnMut(usize) -> Result<K>,
    ) -> Result<Vec<Port>> {
        ports.iter().enumerate().map(|(index, port)| Ok(self.behind(port, kernel(index)?))).collect()
    }

    pub(crate) fn behind<K: Kernel + KernelInterface + 'static>(&mut self, port: &Port, kernel: K) -> Port {
        let id = self.add(kernel);
        self.connect(port, id, "input");
        Port::output(id)
    }

    /// Has `finish` called when the run has ended well.
    pub(crate) fn on_finish(&mut self, finish: impl Finish + 'static) {
        self.built.finishers.push((self.name(), Box::new(finish)));
    }

    /// Ends a stream that nothing reads.
    pub(crate) fn drain(&mut self, port: &Port, has_elements: bool) {
        let id =
            if has_elements { self.add(Drain::<Element>::default()) } else { self.add(Drain::<Complex32>::default()) };
        self.connect(port, id, "input");
    }

    /// Gives each reader of a port a copy of its own.
    fn fan_out(&mut self, port: &Port, has_elements: bool) {
        let Some(count) = self.readers.get(port).map(Vec::len).filter(|&count| count > 1) else { return };
        let id =
            if has_elements { self.add(Tee::<Element>::new(count)) } else { self.add(Tee::<Complex32>::new(count)) };
        let readers = self.readers.insert(port.clone(), vec![(id, "input".into())]).unwrap_or_default();
        self.readers.extend(Port::outputs(id, count).into_iter().zip(readers.into_iter().map(|reader| vec![reader])));
    }

    /// Whether the block must wrap its tails round. What feeds `data` has no end to wrap at.
    pub(crate) fn is_looped(&self) -> bool {
        self.is_looped && !self.current.feeds_data
    }

    /// In a loop, adds each output's overhang to its other end. `overhangs` are the samples before and after the run.
    pub(crate) fn overlap_loop(&mut self, outputs: Vec<Port>, overhangs: &[(usize, usize)]) -> Result<Vec<Port>> {
        if !self.is_looped() || overhangs.iter().all(|&overhang| overhang == (0, 0)) {
            return Ok(outputs);
        }
        self.close_loop(&outputs, |index| LoopOverlap::new(overhangs[index]))
    }

    /// Puts a kernel behind each output that holds the whole loop before it passes any of it on.
    pub(crate) fn close_loop(&mut self, outputs: &[Port], kernel: impl Fn(usize) -> LoopOverlap) -> Result<Vec<Port>> {
        self.current.latency.laps += 1;
        self.behind_each(outputs, |index| Ok(kernel(index)))
    }

    /// Says that the block takes in this much signal before it gives the first of it out.
    pub(crate) fn add_latency(&mut self, seconds: f64) {
        self.current.latency.seconds += seconds;
    }

    /// Gives an output exactly the readers that FutureSDR needs: at least one, and in a browser at most one.
    pub(crate) fn terminate(&mut self, port: &Port, has_elements: bool) {
        if !self.readers.contains_key(port) {
            self.drain(port, has_elements);
        } else if cfg!(target_arch = "wasm32") {
            self.fan_out(port, has_elements);
        }
    }

    /// Makes the connections, and with them the buffers.
    pub(crate) fn finish(mut self) -> Result<(Flowgraph, Built)> {
        self.room.check()?;
        for (from, readers) in self.readers {
            for (to, input) in readers {
                self.flowgraph.stream_dyn(from.block, from.name.as_str(), to, input)?;
            }
        }
        Ok((self.flowgraph, self.built))
    }
}
