//! From a flowgraph's tables to its checked blocks.

use std::sync::Arc;

use super::wiring::{self, Names};
use super::{rules, seed};
use crate::error::{Error, Result, require};
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::checked::Checked;
use crate::graph::model::node::Node;
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::registry::Registry;
use crate::graph::model::stream::Stream;
use crate::graph::parse::document::Document;
use crate::graph::parse::header::{self, Setup};
use crate::phy::mapper::MAX_ANTENNAS;
use crate::settings::{Table, Value, find_key};
use crate::text::{count, printable};

const MAX_BLOCKS: usize = 4096;
/// Each stream is a buffer with two memory maps, and a process may have only so many.
const MAX_STREAMS: usize = 16384;

pub(crate) fn plan(document: &Arc<Document>, registry: &Registry, may_read_files: bool) -> Result<Arc<Checked>> {
    let plan = || {
        let setup = Setup::read(&document.table)?;
        let blocks = blocks(&document.table)?;
        let mut planner = Planner {
            #[cfg(feature = "python")]
            arrays: &document.arrays,
            setup: &setup,
            registry,
            may_read_files,
            nodes: Vec::new(),
            warnings: Vec::new(),
            streams: 0,
        };
        let mut resolved_blocks = blocks.clone();
        for mut node in wiring::sort(nodes(blocks, registry)?, |node| blocks[&node.name].get("with").is_some())? {
            let block = &blocks[&node.name];
            let resolved = planner.plan(&mut node, block).map_err(|error| node.blame(error))?;
            resolved_blocks.insert(node.name.clone(), resolved.into());
            planner.nodes.push(node);
        }
        let Planner { mut nodes, mut warnings, .. } = planner;
        setup.changes.check_names(nodes.iter().filter_map(Node::signal).map(|signal| signal.name()))?;
        rules::mark_data(&mut nodes)?;
        rules::check_ends(&nodes, setup.span)?;
        rules::check_files(&nodes, document.path.as_deref())?;
        warnings.extend(rules::seams(&nodes, &setup));
        let mut resolved = setup.resolved.clone();
        resolved.insert("blocks".into(), resolved_blocks.into());
        Ok(Checked {
            document: document.clone(),
            registry: registry.clone(),
            span: setup.span,
            is_looped: setup.is_looped,
            nodes,
            resolved,
            warnings,
        })
    };
    plan().map(Arc::new).map_err(|error| document.locate(error))
}

fn blocks(root: &Table) -> Result<&Table> {
    let blocks = root
        .get("blocks")
        .map(|blocks| header::table("blocks", blocks))
        .transpose()?
        .filter(|blocks| !blocks.is_empty());
    let blocks = blocks.ok_or_else(|| {
        Error::invalid("the flowgraph has no blocks").with_help("`lteflow new` lists flowgraphs to start from")
    })?;
    if blocks.len() > MAX_BLOCKS {
        return Err(Error::invalid(format!(
            "the flowgraph has {} blocks, but the limit is {MAX_BLOCKS}",
            blocks.len()
        )));
    }
    Ok(blocks)
}

/// The blocks with their types and edges, in the file's order.
fn nodes(blocks: &Table, registry: &Registry) -> Result<Vec<Node>> {
    let names = Names::new(blocks);
    let node = |name: &String, block: &Table| {
        let block_type = registry.of_block(block)?;
        for key in block.keys().filter(|key| *key != "type") {
            require!(
                key != "inputs" || block_type.inputs != Inputs::None,
                key,
                "cannot go with `{}`, which is a source",
                block_type.name()
            );
            find_key(block_type.all_keys(), key).map_err(|error| header::pointing_to_cell(error, key))?;
        }
        let edges = names.edges(block, block_type.is_mapper)?;
        require!(
            block_type.inputs == Inputs::None || !edges.is_empty(),
            "inputs",
            "must name the blocks that this one reads"
        );
        Ok(Node {
            name: name.clone(),
            type_name: block_type.name(),
            is_mapper: block_type.is_mapper,
            edges,
            plan: None,
            feeds_data: false,
            seed: None,
        })
    };
    let nodes =
        blocks.iter().map(|(name, block)| node(name, header::table(name, block)?).map_err(|error| error.within(name)));
    nodes.collect::<Result<_>>().map_err(|error| error.within("blocks"))
}

struct Planner<'a> {
    #[cfg(feature = "python")]
    arrays: &'a crate::runtime::arrays::Arrays,
    setup: &'a Setup,
    registry: &'a Registry,
    may_read_files: bool,
    nodes: Vec<Node>,
    warnings: Vec<String>,
    streams: usize,
}

impl Planner<'_> {
    /// Gives the node its plan, and returns its table with the defaults filled in.
    fn plan(&mut self, node: &mut Node, block: &Value) -> Result<Table> {
        let block = header::table(&node.name, block)?;
        let block_type = self.registry.of_block(block)?;
        let (own, mut keys): (Table, Table) =
            block.clone().into_iter().partition(|(key, _)| matches!(key.as_str(), "type" | "inputs" | "cell"));
        let with_defaults = (block_type.resolve)(&keys)?;
        node.seed = self.setup.seed.and_then(|seed| seed::of_block(seed, &node.name, block_type, &with_defaults));
        keys.extend(node.seed.map(|seed| (seed::KEY.into(), seed.into())));
        let mut resolved: Table = own.into_iter().chain(with_defaults).collect();
        let cell_name = block
            .get("cell")
            .map(|name| {
                name.as_str().ok_or_else(|| Error::setting("cell", "must be the name of a table under [cells]"))
            })
            .transpose()?;
        if cell_name.is_some() {
            self.setup.cell(cell_name)?;
        }
        self.check_edges(node, block_type)?;
        if node.edges.iter().all(|edge| edge.is_data || self.nodes[edge.from].plan.is_some()) {
            node.plan = (block_type.plan)(&mut PlanContext {
                name: &node.name,
                type_name: node.type_name,
                setup: self.setup,
                may_read_files: self.may_read_files,
                keys,
                #[cfg(feature = "python")]
                array: self.arrays.get(&node.name),
                cell_name,
                edges: &node.edges,
                earlier: &self.nodes,
                warnings: &mut self.warnings,
            })?;
        }
        // Some keys of a signal default to its cell's. A mixed seed is left out, or it would be mixed twice.
        let of_signal = node.signal().into_iter().flat_map(|signal| signal.keys().clone());
        resolved.extend(of_signal.filter(|(key, _)| node.seed.is_none() || key != seed::KEY));
        self.streams +=
            node.outputs().len() + node.edges.iter().filter(|edge| self.nodes[edge.from].is_copied()).count();
        if self.streams > MAX_STREAMS {
            return Err(Error::invalid(format!(
                "with this block the flowgraph passes the limit of {MAX_STREAMS} streams"
            )));
        }
        Ok(resolved)
    }

    fn check_edges(&self, node: &Node, block_type: &BlockType) -> Result<()> {
        let mut inputs = 0;
        for edge in node.edges.iter().filter(|edge| self.nodes[edge.from].plan.is_some()) {
            let (name, all) = (printable(&self.nodes[edge.from].name), self.nodes[edge.from].outputs());
            let fault = match edge.select(all) {
                [] if all.is_empty() => Error::invalid(format!("`{name}` is a sink, and has no output")),
                [] => Error::invalid(format!("`{name}` has only {}, counted from 0", count(all.len(), "output"))),
                [Stream::Elements(_)] if edge.is_data => {
                    Error::invalid(format!("`{name}` is a signal, not a stream of symbols"))
                        .with_help("list it in `inputs`; data follows it with `with`")
                }
                [_, _, ..] if edge.is_data => {
                    Error::invalid(format!("`{name}` has {} outputs, but a data entry takes one", all.len()))
                        .with_help(format!("write \"{name}.0\""))
                }
                streams => {
                    inputs += if edge.is_data { 0 } else { streams.len() };
                    continue;
                }
            };
            return Err(edge.blame(fault));
        }
        let (most, what) =
            if block_type.inputs == Inputs::Many { (MAX_STREAMS, "streams") } else { (MAX_ANTENNAS, "antennas") };
        require!(inputs <= most, "inputs", "come to {inputs}, but the limit is {most} {what}");
        Ok(())
    }
}
