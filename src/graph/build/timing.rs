//! The kernels that go before a block's inputs: FIFOs where streams meet, and throttles.

use std::collections::HashSet;

use crate::error::{Error, Result};
use crate::graph::check::wiring;
use crate::graph::model::build_context::{BuildContext, Latency};
use crate::graph::model::node::Node;
use crate::graph::model::plan::Pacing;
use crate::graph::model::stream::Stream;
use crate::runtime::fifo::Fifo;
use crate::runtime::kernel::SAMPLE_BUFFER;
use crate::runtime::loop_overlap::LoopOverlap;
use crate::runtime::throttle::Throttle;
use crate::text::printable;

/// Samples by which any stream can run ahead of its reader.
const SLACK: f64 = 2048.0;
const LARGEST_FIFO: f64 = (1 << 24) as f64;

/// The sinks to hold to real time, if that is asked for or one of them needs it.
pub(super) fn sinks_to_throttle(nodes: &[Node], is_asked: bool) -> HashSet<usize> {
    let with = |pacing| (0..nodes.len()).filter(move |&index| nodes[index].pacing() == pacing);
    if !is_asked && with(Pacing::Needed).next().is_none() {
        return HashSet::new();
    }
    // A second clock on a radio's samples would drift against its own, and starve it.
    let mut follows_radio = vec![false; nodes.len()];
    for index in wiring::ancestors(nodes, &with(Pacing::Own).collect::<Vec<_>>()) {
        follows_radio[index] = !nodes[index].is_copied();
    }
    for (index, node) in nodes.iter().enumerate() {
        follows_radio[index] |= node.edges.iter().any(|edge| follows_radio[edge.from]);
    }
    (0..nodes.len()).filter(|&index| nodes[index].is_sink() && !follows_radio[index]).collect()
}

/// Buffers the inputs of `node` that have less latency than the others, and throttles them if asked.
///
/// Without that buffer, a stream that is ahead would stall a writer that the late one also depends on.
pub(super) fn align_inputs(
    context: &mut BuildContext,
    node: &Node,
    nodes: &[Node],
    latencies: &[Latency],
    is_throttled: bool,
) -> Result<()> {
    let edges = node.read_edges().iter().filter(|edge| !edge.is_data);
    let longest = edges.clone().map(|edge| latencies[edge.from]).fold(Latency::default(), |longest, next| Latency {
        laps: longest.laps.max(next.laps),
        seconds: longest.seconds.max(next.seconds),
    });
    context.current.latency = longest;
    let streams = edges.flat_map(|edge| edge.select(nodes[edge.from].outputs()).iter().map(move |one| (edge, one)));
    for (position, (edge, stream)) in streams.enumerate() {
        let (latency, rate) = (latencies[edge.from], item_rate(stream));
        let mut port = context.current.inputs[position].clone();
        let ahead = (longest.seconds - latency.seconds) * rate.unwrap_or(0.0);
        if latency.laps < longest.laps && matches!(stream, Stream::Samples(_)) {
            port = context.behind(&port, LoopOverlap::new((0, 0)));
        } else if ahead > SLACK {
            port = context.behind(&port, Fifo::new(ahead.min(LARGEST_FIFO) as usize + SAMPLE_BUFFER));
        }
        let fault = || format!("`{}` has no sample rate, so it cannot be sent in real time", printable(&edge.name));
        match rate {
            _ if !is_throttled => {}
            Some(rate) => port = context.behind(&port, Throttle::new(rate, &context.monitor())),
            None if matches!(stream, Stream::Samples(_)) => {
                return Err(edge.blame(Error::invalid(fault()).with_help("give the `file_source` a `sample_rate`")));
            }
            None => context.monitor().warn(fault()),
        }
        context.current.inputs[position] = port;
    }
    Ok(())
}

/// Items a second.
fn item_rate(stream: &Stream) -> Option<f64> {
    match stream {
        Stream::Samples(waveform) => waveform.sample_rate(),
        Stream::Grid(format) => {
            let period = format.cell().period();
            let symbols: usize = format.start().onwards().take(period).map(|clock| format.symbols(clock)).sum();
            Some(1e3 * (symbols * format.subcarriers()) as f64 / period as f64)
        }
        Stream::Elements(_) | Stream::Symbols => None,
    }
}
