//! The samples of a short run without FutureSDR, whose buffers take several times longer to make than a snippet does.

use num_complex::Complex32;

use super::check::rules;
use super::model::node::Node;
use super::model::stream::Stream;
use super::probe::Probe;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::element::Elements;
use crate::phy::mapper::Antennas;
use crate::phy::qam::Qam;
use crate::phy::transmit_plan::TransmitPlan;

/// The most values in all streams together. Beyond that, streaming through the cache is as fast.
const MOST_VALUES: f64 = (1 << 20) as f64;

type Streams = Vec<Vec<Complex32>>;

impl Probe {
    /// Its streams and the warnings, exactly as a run gives them.
    ///
    /// None if the run is long, if a block needs the runtime, or if one fails, which the run then reports.
    pub(crate) fn render(&self) -> Option<(Streams, Vec<String>)> {
        let (checked, needed) = (&self.graph.0, self.ancestors());
        let nodes = || needed.iter().map(|&index| &checked.nodes[index]);
        let length = checked.span.length().filter(|_| !checked.is_looped)?;
        let values: f64 = nodes().flat_map(Node::outputs).map(values_per_subframe).sum();
        if values * length as f64 > MOST_VALUES || !nodes().chain([&self.node]).all(|node| self.can_render(node)) {
            return None;
        }
        let monitor = Monitor::default();
        checked.warnings.iter().chain(&self.warnings).for_each(|warning| monitor.warn(warning));
        let mut made: Vec<Streams> = vec![Vec::new(); checked.nodes.len()];
        for (&index, node) in needed.iter().zip(nodes()) {
            let plan = node.plan.as_ref()?;
            let outputs = match (&plan.transmitter, &plan.apply) {
                (Some(mapper), _) => grids(mapper, self.data_of(node).ok()?, length, &monitor),
                (_, Some(apply)) => (0..plan.outputs.len()).map(|output| apply(output, &inputs(node, &made))).collect(),
                _ => continue,
            };
            made[index] = outputs.ok()?;
        }
        let silences = rules::silences(nodes().filter_map(Node::signal), checked.span.start(), length);
        silences.into_iter().for_each(|warning| monitor.warn(warning));
        let streams = match self.node.edges.as_slice() {
            [whole] if whole.output.is_none() => made.swap_remove(whole.from),
            _ => inputs(&self.node, &made).into_iter().map(<[_]>::to_vec).collect(),
        };
        streams.iter().all(|stream| stream.len() == streams[0].len()).then(|| (streams, monitor.warnings()))
    }

    /// Signals and QAM symbols are made by the mapper that reads them, and by no other reader.
    fn can_render(&self, node: &Node) -> bool {
        let has_plain_edges = node.edges.iter().all(|edge| edge.is_data == self.graph.nodes()[edge.from].is_copied());
        let has_no_runtime = node.plan.as_ref().is_none_or(|plan| match &plan.transmitter {
            Some(mapper) => mapper.mapper.feeds().is_empty(),
            None => plan.apply.is_some() || node.signal().is_some() || node.is_copied(),
        });
        has_plain_edges && has_no_runtime
    }

    fn data_of(&self, mapper: &Node) -> Result<Vec<Qam>> {
        let sources = mapper.edges.iter().filter(|edge| edge.is_data).map(|edge| &self.graph.nodes()[edge.from]);
        sources.map(|source| Qam::new(&self.graph.settings_of(source)?)).collect()
    }
}

fn values_per_subframe(stream: &Stream) -> f64 {
    match stream {
        Stream::Samples(waveform) => waveform.sample_rate().map_or(f64::INFINITY, |rate| rate / 1e3),
        Stream::Grid(format) => (format.cell().symbols() * format.subcarriers()) as f64,
        Stream::Elements(_) | Stream::Symbols => 1.0,
    }
}

fn inputs<'a>(node: &Node, made: &'a [Streams]) -> Vec<&'a [Complex32]> {
    node.read_edges().iter().flat_map(|edge| edge.select(&made[edge.from])).map(Vec::as_slice).collect()
}

/// Each antenna's grid over the whole run.
fn grids(plan: &TransmitPlan, mut data: Vec<Qam>, subframes: u64, monitor: &Monitor) -> Result<Streams> {
    let (mut mapper, mut grids) = (plan.mapper.clone(), vec![Vec::new(); plan.routing.antennas()]);
    let (mut elements, mut symbols) = (Elements::default(), Vec::new());
    for _ in 0..subframes {
        mapper.plan_alone(&mut elements)?;
        mapper.take_warnings().into_iter().for_each(|warning| monitor.warn(warning));
        let (start, len) = (grids[0].len(), mapper.subframe_len());
        grids.iter_mut().for_each(|grid| grid.resize(start + len, Complex32::ZERO));
        let subframe = grids.iter_mut().map(|grid| &mut grid[start..]);
        let mut antennas = Antennas::new(&plan.routing, plan.format().subcarriers(), subframe);
        mapper.write_signals(&mut antennas)?;
        for (entry, qam) in data.iter_mut().enumerate() {
            symbols.resize(mapper.needs(entry), Complex32::ZERO);
            qam.fill(&mut symbols);
            mapper.write_data(entry, &symbols, &mut antennas);
        }
        mapper.advance();
    }
    Ok(grids)
}
