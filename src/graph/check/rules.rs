//! The checks that need the whole graph.

use std::collections::HashMap;
use std::path::Path;

use crate::error::{Error, Result};
use crate::graph::model::node::Node;
use crate::graph::model::stream::Stream;
use crate::graph::parse::header::Setup;
use crate::io::recording::identity::{FileId, inputs_collide, is_stream, outputs_collide, overwrites};
use crate::io::recording::{is_standard_stream, shown};
use crate::phy::signal::CellSignal;
use crate::phy::time::{Span, Subframe};
use crate::text::{count, printable};

pub(crate) const NO_SINK: &str = "the flowgraph has no sink, so a run would have nowhere to put its samples";

/// Marks the blocks that lead to a mapper's `data`, and refuses any other reader of them.
///
/// A mapper consumes symbols at its own rate, so a second reader could stall it or be stalled.
pub(crate) fn mark_data(nodes: &mut [Node]) -> Result<()> {
    // For each block, the mapper whose data it leads to, if any, as told by its first reader.
    let mut ends: Vec<Option<Option<(usize, usize)>>> = vec![None; nodes.len()];
    for index in (0..nodes.len()).rev() {
        let own = ends[index].flatten();
        nodes[index].feeds_data = own.is_some();
        for edge in nodes[index].edges.iter().filter(|edge| !nodes[edge.from].is_copied()) {
            let end = if edge.is_data { Some((index, edge.position)) } else { own };
            if *ends[edge.from].get_or_insert(end) != end {
                let name = printable(&nodes[edge.from].name);
                let fault =
                    Error::invalid(format!("`{name}` feeds a mapper's `data`, so it can have only that one reader"));
                return Err(nodes[index].blame(
                    edge.blame(fault.with_help("use a second block; only a `qam_source` is copied for each reader")),
                ));
            }
        }
    }
    Ok(())
}

/// Refuses an endless run into a regular file, and a finite run from a file whose sample rate is unknown.
pub(crate) fn check_ends(nodes: &[Node], span: Span) -> Result<()> {
    let mut is_endless = Vec::new();
    for node in nodes {
        let Some(plan) = &node.plan else {
            is_endless.push(false);
            continue;
        };
        let mut inputs = node.edges.iter().filter(|edge| !edge.is_data);
        let never_ends = span.length().is_none() && (plan.is_endless || inputs.any(|edge| is_endless[edge.from]));
        if let Some(path) = plan.files_written.iter().find(|path| never_ends && !is_stream(path)) {
            let fault = Error::setting("path", format!("is {}, a regular file, but the run is endless", shown(path)));
            return Err(
                node.blame(fault.with_help("set `subframes` at the top of the flowgraph, or give `--subframes`"))
            );
        }
        is_endless.push(never_ends);
        for source in node.edges.iter().filter(|edge| !edge.is_data).map(|edge| &nodes[edge.from]) {
            let has_no_rate = source.edges.is_empty()
                && matches!(source.outputs(), [Stream::Samples(file), ..] if file.sample_rate().is_none());
            if has_no_rate && span.length().is_some() && !source.feeds_data && plan.reads_as.is_none() {
                return Err(
                    source.blame(Error::setting("sample_rate", "is needed to know where the run's `subframes` end"))
                );
            }
        }
    }
    Ok(())
}

/// Refuses two writers on one file, two readers on one pipe, and a writer on a file that is read.
pub(crate) fn check_files(nodes: &[Node], flowgraph: Option<&Path>) -> Result<()> {
    /// For each file, the paths that lead to it, each with the words that name its user.
    type Users<'a> = HashMap<FileId, Vec<(&'a Path, String)>>;
    let plans = || nodes.iter().filter_map(|node| Some((node, node.plan.as_ref()?)));
    let (mut readers, mut writers) = (Users::new(), Users::new());
    readers.extend(flowgraph.map(|path| (FileId::of_input(path), vec![(path, "it is the flowgraph".into())])));
    for (node, path) in plans().flat_map(|(node, plan)| plan.files_read.iter().map(move |path| (node, path))) {
        let earlier = readers.entry(FileId::of_input(path)).or_default();
        if let Some((_, reason)) = earlier.iter().find(|(other, _)| inputs_collide(path, other)) {
            let name = if is_standard_stream(path) { "standard input".into() } else { shown(path).to_string() };
            return Err(node.blame(Error::setting(node.file_key(), format!("is {name}, but {reason}"))));
        }
        // Any number of blocks may read a regular file, and one of them is enough to name.
        if earlier.is_empty() || is_stream(path) {
            earlier.push((path, format!("`{}` reads it", printable(&node.name))));
        }
    }
    for (node, path) in plans().flat_map(|(node, plan)| plan.files_written.iter().map(move |path| (node, path))) {
        let file = FileId::of_output(path);
        let reader = readers.get(&file).into_iter().flatten().find(|(input, _)| overwrites(path, input));
        let earlier = writers.entry(file).or_default();
        if let Some((_, reason)) = reader.or(earlier.iter().find(|(other, _)| outputs_collide(path, other))) {
            return Err(node.blame(Error::setting("path", format!("would write over {}, but {reason}", shown(path)))));
        }
        // `/dev/null` does not even collide with itself.
        if outputs_collide(path, path) {
            earlier.push((path, format!("`{}` writes it too", printable(&node.name))));
        }
    }
    Ok(())
}

/// Warnings for the blocks that no sink gets anything from.
pub(crate) fn loose_ends(nodes: &[Node]) -> Vec<String> {
    if nodes.iter().all(|node| node.plan.is_some() && !node.is_sink()) {
        return vec![NO_SINK.into()];
    }
    let mut is_read = vec![false; nodes.len()];
    nodes.iter().flat_map(|node| &node.edges).for_each(|edge| is_read[edge.from] = true);
    nodes.iter().filter_map(|node| node.plan.as_ref()?.refers_to).for_each(|index| is_read[index] = true);
    let loose = nodes.iter().zip(is_read).filter(|(node, is_read)| !is_read && !node.outputs().is_empty());
    loose.map(|(node, _)| format!("no block reads `{}`, so it is not sent", printable(&node.name))).collect()
}

/// Warnings for the signals that a loop cuts in the middle of their period.
pub(crate) fn seams(nodes: &[Node], setup: &Setup) -> Vec<String> {
    let Some(length) = setup.span.length().filter(|_| setup.is_looped) else { return Vec::new() };
    let cut =
        nodes.iter().filter_map(Node::signal).filter(|signal| !length.is_multiple_of(signal.schedule_period() as u64));
    cut.map(|signal| {
        format!(
            "{signal} has a period of {} subframes, which does not divide the loop's {length}",
            signal.schedule_period()
        )
    })
    .collect()
}

/// Warnings for the signals that send nothing in `length` subframes from `start`.
pub(crate) fn silences<'a>(signals: impl Iterator<Item = &'a CellSignal>, start: Subframe, length: u64) -> Vec<String> {
    let warning = |signal: &CellSignal| match signal.next_active(start) {
        None => Some(format!("{signal} never sends anything with these settings")),
        Some(first) if first.count() - start.count() < length => None,
        Some(first) => Some(format!(
            "{signal} sends nothing in the {} from {start}; it first would at {first}, {} ms after the start",
            count(length, "subframe"),
            first.count() - start.count()
        )),
    };
    signals.filter_map(warning).collect()
}
