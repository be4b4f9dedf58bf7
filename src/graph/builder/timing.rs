//! Kernels that the builder adds for the sake of time: to close a loop, to keep real time, and to let streams meet.

use super::{Builder, Port};
use crate::blocks::kernel::SAMPLE_BUFFER;
use crate::blocks::{Relay, Wrap};
use crate::graph::plan::{Pacing, Stream};
use crate::graph::wiring;
use crate::text::printable;
use crate::{Error, Result};

/// Samples by which any stream can run ahead of its reader.
const SLACK: f64 = 2048.0;
const LARGEST_RELAY: f64 = (1 << 24) as f64;

/// How far a block's output can be behind the sources.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Lag {
    /// Times that the whole run is taken in before any of it comes out.
    laps: usize,
    seconds: f64,
}

impl Builder<'_> {
    /// Whether the block being built must wrap its tails round. What feeds `data` has no end to wrap at.
    pub(crate) fn is_looped(&self) -> bool {
        self.graph.0.is_looped && !self.current.feeds_data
    }

    /// In a loop, closes each output of the block. It must then overhang the run by so many samples, before and after.
    pub(crate) fn wrap_round(&mut self, outputs: Vec<Port>, overhangs: &[(usize, usize)]) -> Result<Vec<Port>> {
        if !self.is_looped() || overhangs.iter().all(|&overhang| overhang == (0, 0)) {
            return Ok(outputs);
        }
        self.lags[self.current.node].laps += 1;
        self.behind_each(&outputs, |index| Ok(Wrap::new(overhangs[index])))
    }

    /// Says that the block takes in this much signal before it gives the first of it out.
    pub(crate) fn holds_back(&mut self, seconds: f64) {
        self.lags[self.current.node].seconds += seconds;
    }

    /// Has the sinks take their samples in real time, if that is asked for or one of them needs it.
    pub(in crate::graph) fn keep_real_time(&mut self, is_asked: bool) {
        let nodes = self.graph.nodes();
        let with = |pacing| (0..nodes.len()).filter(move |&index| nodes[index].pacing() == pacing);
        if !is_asked && with(Pacing::Needed).next().is_none() {
            return;
        }
        // A second clock on a radio's samples would drift against its own, and starve it.
        let mut follows_radio = vec![false; nodes.len()];
        for index in wiring::ancestors(nodes, &with(Pacing::Own).collect::<Vec<_>>()) {
            follows_radio[index] = !nodes[index].is_copied();
        }
        for (index, node) in nodes.iter().enumerate() {
            follows_radio[index] |= node.edges.iter().any(|edge| follows_radio[edge.from]);
        }
        self.paced = (0..nodes.len()).filter(|&index| nodes[index].is_sink() && !follows_radio[index]).collect();
    }

    /// Puts before the inputs of the block being built what they need to arrive on time.
    ///
    /// Where streams meet, one that is ahead must be able to wait. Else its full buffer would stall a
    /// writer that the other also depends on.
    pub(super) fn time_inputs(&mut self) -> Result<()> {
        let (nodes, index) = (self.graph.nodes(), self.current.node);
        let edges = nodes[index].edges.iter().filter(|edge| !edge.is_data);
        let lags = edges.clone().map(|edge| self.lags[edge.from]);
        let last = lags.fold(Lag::default(), |last, lag| Lag {
            laps: last.laps.max(lag.laps),
            seconds: last.seconds.max(lag.seconds),
        });
        self.lags[index] = last;
        let streams = edges.flat_map(|edge| edge.select(nodes[edge.from].outputs()).iter().map(move |one| (edge, one)));
        for (position, (edge, stream)) in streams.enumerate() {
            let (lag, rate, mut port) =
                (self.lags[edge.from], item_rate(stream), self.current.inputs[position].clone());
            let ahead = (last.seconds - lag.seconds) * rate.unwrap_or(0.0);
            if lag.laps < last.laps && matches!(stream, Stream::Samples(_)) {
                port = self.behind(&port, Wrap::new((0, 0)));
            } else if ahead > SLACK {
                port = self.behind(&port, Relay::holding(ahead.min(LARGEST_RELAY) as usize + SAMPLE_BUFFER));
            }
            let fault = || format!("`{}` has no sample rate, so it cannot be sent in real time", printable(&edge.name));
            match rate {
                _ if !self.paced.contains(&index) => {}
                Some(rate) => port = self.behind(&port, Relay::in_real_time(rate, &self.monitor)),
                None if matches!(stream, Stream::Samples(_)) => {
                    return Err(edge.blame(Error::invalid(fault()).with_help("give the `file_source` a `sample_rate`")));
                }
                None => self.monitor.warn(fault()),
            }
            self.current.inputs[position] = port;
        }
        Ok(())
    }
}

/// Items a second.
fn item_rate(stream: &Stream) -> Option<f64> {
    match stream {
        Stream::Samples(waveform) => waveform.sample_rate(),
        Stream::Grid(format) => {
            let period = format.cell().period();
            let symbols: usize = format.start().onwards().take(period).map(|clock| format.symbols(clock)).sum();
            Some(1e3 * (symbols * format.cell().subcarriers()) as f64 / period as f64)
        }
        Stream::Elements(_) | Stream::Symbols => None,
    }
}
