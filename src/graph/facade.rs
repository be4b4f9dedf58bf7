//! A checked flowgraph, as its users meet it.

use std::path::Path;
use std::sync::Arc;

use futuresdr::runtime::Flowgraph;

use super::build::assemble::Assembler;
use super::build::job::Job;
use super::check::{planner, rules, seed, wiring};
use super::model::checked::Checked;
use super::model::node::Node;
use super::model::plan::Plan;
use super::model::stream::Stream;
use super::parse::toml;
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::phy::mapper::Grid;
use crate::phy::signal::CellSignal;
use crate::phy::time::Span;
use crate::settings::{Settings, Table, Value};
use crate::text::{printable, suggest};

/// A flowgraph that has been read and checked. It is cheap to clone, and can run many times.
///
/// Loading opens no recording and no device. What depends on them is checked when it is built.
#[derive(Clone)]
pub struct Graph(pub(super) Arc<Checked>);

impl Graph {
    /// The subframes that it runs for.
    pub fn span(&self) -> Span {
        self.0.span
    }

    /// Its signals, each under the name of its block.
    pub fn signals(&self) -> impl Iterator<Item = &CellSignal> {
        self.0.nodes.iter().filter_map(Node::signal)
    }

    /// Warnings of what is allowed but probably not meant, such as signals that meet or a block that nothing reads.
    pub fn warnings(&self) -> Vec<String> {
        let silences = self.0.span.length().map(|length| rules::silences(self.signals(), self.0.span.start(), length));
        self.0
            .warnings
            .iter()
            .cloned()
            .chain(rules::loose_ends(&self.0.nodes))
            .chain(silences.into_iter().flatten())
            .collect()
    }

    /// The flowgraph as TOML, with every default written out.
    pub fn to_toml(&self) -> String {
        toml::write(&self.0.resolved)
    }

    /// The worker threads that it can keep busy on this machine: one for a single chain.
    pub fn useful_threads(&self) -> usize {
        let workers: usize = self.plans().map(|plan| plan.workers).sum();
        workers.clamp(1, std::thread::available_parallelism().map_or(1, usize::from))
    }

    /// [`run_to_end`](Self::run_to_end) on a FutureSDR runtime of your own.
    #[cfg(not(target_arch = "wasm32"))]
    pub fn run<S: futuresdr::runtime::scheduler::Scheduler + Sync>(
        &self,
        runtime: &futuresdr::runtime::Runtime<S>,
    ) -> Result<super::build::job::Summary> {
        let (flowgraph, job) = self.build()?;
        job.finish(runtime.run(flowgraph))
    }

    /// Opens its files and makes its blocks. Run the flowgraph as you like, then finish the job.
    pub fn build(&self) -> Result<(Flowgraph, Job)> {
        self.build_paced(false)
    }

    /// The same, but no sink gets its samples faster than their rate.
    #[cfg(not(target_arch = "wasm32"))]
    pub fn build_in_real_time(&self) -> Result<(Flowgraph, Job)> {
        self.build_paced(true)
    }

    fn build_paced(&self, in_real_time: bool) -> Result<(Flowgraph, Job)> {
        let graph = self.with_all_files_read()?;
        let sinks: Vec<usize> = (0..graph.0.nodes.len()).filter(|&index| graph.0.nodes[index].is_sink()).collect();
        if sinks.is_empty() {
            return Err(Error::invalid(rules::NO_SINK)
                .with_help("add a `file_sink` or a `null_sink`; `lteflow grid` needs neither"));
        }
        let mut assembler = Assembler::new(&graph.0)?;
        rules::loose_ends(&graph.0.nodes).into_iter().for_each(|warning| assembler.monitor().warn(warning));
        assembler.throttle(in_real_time);
        assembler.build(&sinks)
    }

    /// Builds only what one source or mapper needs, and gives each of its subframes to `take`.
    ///
    /// Without a name, that block is the only mapper, or else the only source.
    pub fn build_grid(
        &self,
        block: Option<&str>,
        take: impl FnMut(&Grid) -> Result<()> + Send + 'static,
    ) -> Result<(Flowgraph, Job)> {
        let target = self.grid_block(block)?;
        let graph = self.with_files_read(wiring::ancestors(&self.0.nodes, &[target]))?;
        Assembler::new(&graph.0)?.build_tapped(target, Box::new(take))
    }

    /// The same graph, planned again if any of these blocks needs a recording's metadata.
    fn with_files_read(&self, nodes: impl IntoIterator<Item = usize>) -> Result<Self> {
        if nodes.into_iter().all(|index| self.0.nodes[index].plan.is_some()) {
            return Ok(self.clone());
        }
        planner::plan(&self.0.document, &self.0.registry, true).map(Self)
    }

    pub(crate) fn with_all_files_read(&self) -> Result<Self> {
        self.with_files_read(0..self.0.nodes.len())
    }

    fn plans(&self) -> impl Iterator<Item = &Plan> {
        self.0.nodes.iter().filter_map(|node| node.plan.as_ref())
    }

    pub(crate) fn files_read(&self) -> impl Iterator<Item = &Path> {
        self.plans().flat_map(|plan| &plan.files_read).map(AsRef::as_ref)
    }

    pub(crate) fn files_written(&self) -> impl Iterator<Item = &Path> {
        self.plans().flat_map(|plan| &plan.files_written).map(AsRef::as_ref)
    }

    /// Whether it runs until it is stopped.
    pub(crate) fn is_endless(&self) -> bool {
        let goes_on = |node: &Node| !node.feeds_data && node.plan.as_ref().is_some_and(|plan| plan.is_endless);
        self.0.span.length().is_none() && self.0.nodes.iter().any(goes_on)
    }

    /// The TOML that it was read from, without the keys that were set.
    #[cfg(feature = "python")]
    pub(crate) fn text(&self) -> &str {
        self.0.document.parsed.raw()
    }

    /// Its top-level `seed`.
    #[cfg(feature = "python")]
    pub(crate) fn seed(&self) -> Option<u64> {
        self.0.resolved.get(seed::KEY)?.as_u64()
    }

    pub(crate) fn nodes(&self) -> &[Node] {
        &self.0.nodes
    }

    /// Its cells, whether or not a block uses them.
    pub(crate) fn cells(&self) -> Result<Vec<Cell>> {
        let named = self.0.resolved.get("cells").and_then(Value::as_object).into_iter().flat_map(Table::values);
        let tables = named.chain(self.0.resolved.get("cell")).filter_map(Value::as_object);
        tables.map(|keys| Cell::new(Settings::from_table(keys)?)).collect()
    }

    /// A block's settings, with the defaults filled in.
    pub(crate) fn settings_of<S: Settings>(&self, node: &Node) -> Result<S> {
        let block = self.0.resolved.get("blocks").and_then(|blocks| blocks.get(&node.name)).and_then(Value::as_object);
        let mut keys: Table = block.cloned().unwrap_or_default();
        keys.extend(node.seed.map(|seed| (seed::KEY.into(), seed.into())));
        keys.retain(|name, _| S::KEYS.iter().any(|key| key.name() == name));
        S::from_table(&keys)
    }

    pub(super) fn grid_block(&self, name: Option<&str>) -> Result<usize> {
        let nodes = &self.0.nodes;
        let is_mapper = |index: &usize| nodes[*index].is_mapper;
        let is_source = |index: &usize| matches!(nodes[*index].outputs(), [Stream::Elements(_)]);
        let candidates: Vec<usize> = (0..nodes.len()).filter(|index| is_mapper(index) || is_source(index)).collect();
        let help = |typed: &str, among: &[usize]| suggest(typed, among.iter().map(|&index| nodes[index].name.as_str()));
        let prach = nodes
            .iter()
            .find(|node| node.prach().is_some() && name.map_or(candidates.is_empty(), |name| node.name == name));
        if let Some(prach) = prach {
            return Err(Error::invalid(format!(
                "`{}` is a PRACH, which has samples but no grid",
                printable(&prach.name)
            ))
            .with_help("`lteflow plot` draws a recording of it"));
        }
        if let Some(name) = name {
            let unknown = || {
                Error::invalid(format!("the flowgraph has no signal or mapper `{}`", printable(name)))
                    .with_help(help(name, &candidates))
            };
            return candidates.iter().copied().find(|&index| nodes[index].name == name).ok_or_else(unknown);
        }
        let mappers: Vec<usize> = candidates.iter().copied().filter(is_mapper).collect();
        match (mappers.as_slice(), candidates.as_slice()) {
            (&[only], _) | ([], &[only]) => Ok(only),
            (_, []) => Err(Error::invalid("the flowgraph has no signal and no mapper, so it has no grid")),
            ([], several) | (several, _) => {
                Err(Error::invalid("the flowgraph has several grids; choose one with `--block`")
                    .with_help(help("", several)))
            }
        }
    }
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.to_toml())
    }
}
