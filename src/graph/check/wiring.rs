//! Which block reads which.

use std::collections::{HashMap, VecDeque};

use crate::error::{Error, Result};
use crate::graph::model::edge::Edge;
use crate::graph::model::node::Node;
use crate::order::Order;
use crate::settings::{Setting, Table, Value};
use crate::text::{printable, suggest};

/// The blocks of a file by name.
pub(crate) struct Names<'a> {
    blocks: &'a Table,
    indices: HashMap<&'a str, usize>,
}

impl<'a> Names<'a> {
    pub(crate) fn new(blocks: &'a Table) -> Self {
        Self { blocks, indices: blocks.keys().map(String::as_str).zip(0..).collect() }
    }

    /// What a block's `inputs` name, then what its `data` entries do.
    pub(crate) fn edges(&self, block: &Table, has_data: bool) -> Result<Vec<Edge>> {
        let inputs = block.get("inputs").map(Vec::<String>::from_value).transpose();
        let inputs = inputs.map_err(|_| {
            Error::setting("inputs", "must be a list of block names").allowing("such as [\"crs\", \"prs\"]")
        })?;
        let mut edges = Vec::new();
        for (position, name) in inputs.iter().flatten().enumerate() {
            edges.push(self.edge(name, position, false)?);
        }
        // What else may be wrong with `data` is for the mapper's settings to say.
        for (position, entry) in
            block.get("data").and_then(Value::as_array).filter(|_| has_data).into_iter().flatten().enumerate()
        {
            edges.extend(
                entry.get("input").and_then(Value::as_str).map(|name| self.edge(name, position, true)).transpose()?,
            );
        }
        Ok(edges)
    }

    fn edge(&self, name: &str, position: usize, is_data: bool) -> Result<Edge> {
        let one_output = || {
            name.rsplit_once('.')
                .and_then(|(block, output)| Some((*self.indices.get(block)?, Some(output.parse().ok()?))))
        };
        let found = self.indices.get(name).map(|&index| (index, None)).or_else(one_output);
        let (from, output) = found.unwrap_or_default();
        let edge = Edge { name: name.to_owned(), from, output, position, is_data };
        if found.is_none() {
            let help = suggest(name, self.blocks.keys().map(String::as_str));
            return Err(edge.blame(Error::invalid(format!("there is no block `{}`", printable(name))).with_help(help)));
        }
        Ok(edge)
    }
}

/// Puts each block after those that it reads, sources first. A cycle is refused.
///
/// A source that `follows` another comes after those that do not.
pub(crate) fn sort(nodes: Vec<Node>, follows: impl Fn(&Node) -> bool) -> Result<Vec<Node>> {
    let mut unread: Vec<usize> = nodes.iter().map(|node| node.edges.len()).collect();
    let mut readers = vec![Vec::new(); nodes.len()];
    for (index, node) in nodes.iter().enumerate() {
        node.edges.iter().for_each(|edge| readers[edge.from].push(index));
    }
    let mut ready: VecDeque<usize> = (0..nodes.len()).filter(|&index| unread[index] == 0).collect();
    ready.make_contiguous().order_by_key(|&index| follows(&nodes[index]));
    let (mut places, mut placed) = (vec![0; nodes.len()], 0);
    while let Some(index) = ready.pop_front() {
        (places[index], placed) = (placed, placed + 1);
        for &reader in &readers[index] {
            unread[reader] -= 1;
            ready.extend((unread[reader] == 0).then_some(reader));
        }
    }
    if let Some(stuck) = unread.iter().position(|&count| count > 0) {
        return Err(cycle(&nodes, &unread, stuck));
    }
    let mut sorted: Vec<(usize, Node)> = places.iter().copied().zip(nodes).collect();
    sorted.order_by_key(|&(place, _)| place);
    sorted.iter_mut().flat_map(|(_, node)| &mut node.edges).for_each(|edge| edge.from = places[edge.from]);
    Ok(sorted.into_iter().map(|(_, node)| node).collect())
}

/// Walks upstream among the blocks that could not be placed, until one comes round again.
fn cycle(nodes: &[Node], unread: &[usize], start: usize) -> Error {
    let mut walk = vec![start];
    while let Some((index, edge)) =
        walk.last().and_then(|&index| Some((index, nodes[index].edges.iter().find(|edge| unread[edge.from] > 0)?)))
    {
        if let Some(first) = walk.iter().position(|&seen| seen == edge.from) {
            let names: Vec<&str> =
                walk[first..].iter().chain([&edge.from]).rev().map(|&index| nodes[index].name.as_str()).collect();
            return nodes[index].blame(
                edge.blame(Error::invalid(format!("the blocks form a cycle: {}", printable(&names.join(" -> "))))),
            );
        }
        walk.push(edge.from);
    }
    Error::invalid("the blocks form a cycle")
}

/// These blocks and all that lead to them, in rising order.
pub(crate) fn ancestors(nodes: &[Node], ends: &[usize]) -> Vec<usize> {
    let mut is_needed = vec![false; nodes.len()];
    ends.iter().for_each(|&end| is_needed[end] = true);
    for (index, node) in nodes.iter().enumerate().rev() {
        if is_needed[index] {
            node.read_edges().iter().for_each(|edge| is_needed[edge.from] = true);
        }
    }
    (0..nodes.len()).filter(|&index| is_needed[index]).collect()
}
