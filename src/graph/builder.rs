//! From checked blocks to a FutureSDR flowgraph.

mod timing;

use std::collections::{HashMap, HashSet};

use futuresdr::runtime::__private::KernelInterface;
use futuresdr::runtime::{BlockId, Flowgraph};

use self::timing::Lag;
use super::job::{Finish, Job};
use super::plan::{Edge, Stream};
use super::{Graph, wiring};
use crate::blocks::guard::Guard;
use crate::blocks::kernel::Kernel;
use crate::blocks::pace::{Pace, Tempo};
use crate::blocks::tee::Tee;
use crate::blocks::{Drain, MapperSettings, Monitor, ReMapper, Seats, Tap};
use crate::phy::mapper::{Mapper, Routing};
use crate::{Complex32, Element, Error, GridFormat, Result, Span};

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

/// The block being built.
#[derive(Clone, Default)]
struct Current {
    node: usize,
    feeds_data: bool,
    /// The grid that its reader takes it for.
    read_as: Option<GridFormat>,
    inputs: Vec<Port>,
    data: Vec<Port>,
}

/// What a block's plan builds its kernels with.
pub(crate) struct Builder<'a> {
    graph: &'a Graph,
    flowgraph: Flowgraph,
    monitor: Monitor,
    current: Current,
    /// The outputs of each block that has been built.
    ports: Vec<Vec<Port>>,
    /// Each output, in the order of making, and whether it carries elements.
    outputs: Vec<(Port, bool)>,
    readers: HashMap<Port, Vec<(BlockId, String)>>,
    tap: Option<(usize, Tap)>,
    /// Those of the source behind each stream of elements.
    pub(crate) seats: HashMap<Port, Seats>,
    lags: Vec<Lag>,
    /// The sinks that take their samples in real time.
    paced: HashSet<usize>,
    job: Job,
}

impl<'a> Builder<'a> {
    pub(super) fn new(graph: &'a Graph) -> Self {
        let job = Job::new(graph);
        Self {
            graph,
            flowgraph: Flowgraph::new(),
            monitor: job.monitor().clone(),
            current: Current::default(),
            ports: vec![Vec::new(); graph.nodes().len()],
            outputs: Vec::new(),
            readers: HashMap::new(),
            tap: None,
            seats: HashMap::new(),
            lags: vec![Lag::default(); graph.nodes().len()],
            paced: HashSet::new(),
            job,
        }
    }

    /// Builds these blocks and all that lead to them.
    pub(super) fn build(&mut self, ends: &[usize]) -> Result<()> {
        check_room_for_buffers()?;
        let nodes = self.graph.nodes();
        let needed = wiring::ancestors(nodes, ends);
        let mut read_as = vec![None; nodes.len()];
        for node in needed.iter().map(|&index| &nodes[index]) {
            for edge in &node.edges {
                read_as[edge.from] =
                    read_as[edge.from].take().or(node.plan.as_ref().and_then(|plan| plan.reads_as.clone()));
            }
        }
        for index in needed.into_iter().filter(|&index| !nodes[index].is_copied()) {
            let mut current = Current {
                node: index,
                feeds_data: nodes[index].feeds_data,
                read_as: read_as[index].take(),
                ..Current::default()
            };
            for edge in &nodes[index].edges {
                let ports = self.ports_of(edge, index)?;
                if edge.is_data { &mut current.data } else { &mut current.inputs }.extend(ports);
            }
            self.ports[index] = self.build_block(current)?;
        }
        Ok(())
    }

    fn ports_of(&mut self, edge: &Edge, reader: usize) -> Result<Vec<Port>> {
        let (writer, reader) = (&self.graph.nodes()[edge.from], &self.graph.nodes()[reader]);
        if !writer.is_copied() {
            return Ok(edge.select(&self.ports[edge.from]).to_vec());
        }
        let read_as = reader.plan.as_ref().and_then(|plan| plan.reads_as.clone());
        self.build_block(Current {
            node: edge.from,
            feeds_data: edge.is_data || reader.feeds_data,
            read_as,
            ..Current::default()
        })
    }

    fn build_block(&mut self, current: Current) -> Result<Vec<Port>> {
        let node = &self.graph.nodes()[current.node];
        let plan = node.plan.as_ref().ok_or_else(|| node.blame(Error::invalid("this block was not planned")))?;
        self.current = current;
        if node.is_sink() {
            self.monitor.open_sink();
        }
        let ports = self.time_inputs().and_then(|()| (plan.build)(self)).map_err(|error| node.blame(error))?;
        self.outputs
            .extend(ports.iter().cloned().zip(plan.outputs.iter().map(|stream| matches!(stream, Stream::Elements(_)))));
        self.job.signals.extend(node.signal().filter(|_| !node.feeds_data).cloned());
        Ok(ports)
    }

    /// Builds one source or mapper so that its subframes go to `tap`.
    pub(super) fn build_tapped(&mut self, target: usize, tap: Tap) -> Result<()> {
        let Some(signal) = self.graph.nodes()[target].signal() else {
            self.tap = Some((target, tap));
            return self.build(&[target]);
        };
        self.build(&[target])?;
        let (settings, span) = (MapperSettings::default(), self.graph.span());
        let mapper = Mapper::new(
            &settings,
            GridFormat::new(signal.cell(), signal.link(), span.start()),
            std::slice::from_ref(signal),
        )?;
        let mapper = ReMapper::from_parts(mapper, Routing::new(&settings, signal.link())?, span)
            .monitored(&self.monitor)
            .tapped(tap);
        let id = self.add(mapper);
        self.connect_all(&self.ports[target].clone(), id, "inputs");
        Ok(())
    }

    /// The tap, if the block being built is the one to be looked at.
    pub(crate) fn take_tap(&mut self) -> Option<Tap> {
        let (_, tap) = self.tap.take_if(|(target, _)| *target == self.current.node)?;
        self.current.feeds_data = false;
        Some(tap)
    }

    /// The name of the block being built.
    pub(crate) fn name(&self) -> &'a str {
        &self.graph.nodes()[self.current.node].name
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
        let span = self.graph.span();
        if self.current.feeds_data { Span::endless().starting_at(span.start()) } else { span }
    }

    pub(crate) fn monitor(&self) -> Monitor {
        if self.current.feeds_data { self.monitor.following_reader() } else { self.monitor.clone() }
    }

    /// How a source of plain items keeps to the span: as its reader's grid, or else at its own tempo.
    pub(crate) fn pace(&self, own: Tempo) -> Pace {
        Pace::new(self.current.read_as.clone().map_or(own, Tempo::Grid), self.span().length(), &self.monitor())
    }

    /// Adds a kernel, whose failure will be reported under the block's name.
    pub(crate) fn add<K: Kernel + KernelInterface + 'static>(&mut self, kernel: K) -> BlockId {
        let id = self.flowgraph.add(Guard::new(kernel, self.name(), &self.monitor)).id();
        self.job.blocks.entry(self.name().to_owned()).or_insert(id);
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

    fn behind<K: Kernel + KernelInterface + 'static>(&mut self, port: &Port, kernel: K) -> Port {
        let id = self.add(kernel);
        self.connect(port, id, "input");
        Port::output(id)
    }

    /// Has `finish` called when the run has ended well.
    pub(crate) fn on_finish(&mut self, finish: impl Finish + 'static) {
        self.job.finishers.push((self.name().to_owned(), Box::new(finish)));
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

    pub(super) fn finish(mut self) -> Result<(Flowgraph, Job)> {
        for (port, has_elements) in std::mem::take(&mut self.outputs) {
            if !self.readers.contains_key(&port) {
                self.drain(&port, has_elements);
            } else if cfg!(target_arch = "wasm32") {
                self.fan_out(&port, has_elements);
            }
        }
        for (from, readers) in self.readers {
            for (to, input) in readers {
                self.flowgraph.stream_dyn(from.block, from.name.as_str(), to, input)?;
            }
        }
        Ok((self.flowgraph, self.job))
    }
}

/// Each buffer is a file in the folder for temporary files, and FutureSDR panics if it cannot make one.
fn check_room_for_buffers() -> Result<()> {
    #[cfg(unix)]
    if let Err(error) = tempfile::tempfile().and_then(|mut file| std::io::Write::write_all(&mut file, &[0; 4096])) {
        let folder = crate::recording::shown(&std::env::temp_dir()).to_string();
        return Err(Error::failed(format!("cannot make buffers in {folder}: {error}"))
            .with_help("set TMPDIR to a folder with room to write in"));
    }
    Ok(())
}
