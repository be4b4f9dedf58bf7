//! The page's own sink. It takes samples only when they are asked for, which holds the whole graph back.

use futuresdr::futures::StreamExt;
use futuresdr::futures::channel::{mpsc, oneshot};
use num_complex::Complex32;

use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;

/// Values that stand for a subframe in a stream without a rate.
const RATELESS_SUBFRAME: f64 = 16384.0;

/// Asks for the samples of some subframes. Those before them are dropped.
pub(super) struct Order {
    pub(super) subframes: std::ops::Range<u64>,
    /// Gets each input's samples; fewer than were asked for at the end of the run.
    pub(super) reply: oneshot::Sender<Vec<Vec<Complex32>>>,
}

/// Once no more orders can come, it drops the rest of the run.
#[derive(Block)]
pub(super) struct Probe {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    lanes: Vec<Lane>,
    orders: mpsc::UnboundedReceiver<Order>,
    order: Option<Order>,
    monitor: Monitor,
}

/// An input may run ahead of the others, and must be let: to hold it back could starve them.
struct Lane {
    per_subframe: f64,
    /// Samples read so far.
    read: u64,
    /// The last of those.
    held: Vec<Complex32>,
}

impl Lane {
    fn sample(&self, subframe: u64) -> u64 {
        (subframe as f64 * self.per_subframe).round() as u64
    }

    /// Drops what it holds before sample `from`.
    fn forget(&mut self, from: u64) {
        let fresh = self.read.saturating_sub(from).min(self.held.len() as u64) as usize;
        self.held.drain(..self.held.len() - fresh);
    }

    /// Reads what has come, and keeps it from sample `from` on. Says whether anything came.
    fn read(&mut self, input: &mut DefaultCpuReader<Complex32>, from: u64) -> bool {
        let samples = input.slice();
        let count = samples.len();
        self.held.extend_from_slice(&samples[from.saturating_sub(self.read).min(count as u64) as usize..]);
        self.read += count as u64;
        input.consume(count);
        count > 0
    }

    /// Gives up what it holds before sample `end`.
    fn take(&mut self, end: u64) -> Vec<Complex32> {
        let ahead = self.read.saturating_sub(end).min(self.held.len() as u64) as usize;
        let rest = self.held.split_off(self.held.len() - ahead);
        std::mem::replace(&mut self.held, rest)
    }
}

impl Probe {
    pub(super) fn new(waveforms: &[Waveform], orders: mpsc::UnboundedReceiver<Order>, monitor: &Monitor) -> Self {
        let lane = |waveform: &Waveform| Lane {
            per_subframe: waveform.sample_rate().map_or(RATELESS_SUBFRAME, |rate| rate / 1e3),
            read: 0,
            held: Vec::new(),
        };
        Self {
            inputs: waveforms.iter().map(|_| DefaultCpuReader::default()).collect(),
            lanes: waveforms.iter().map(lane).collect(),
            orders,
            order: None,
            monitor: monitor.clone(),
        }
    }
}

impl Kernel for Probe {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        if self.order.is_none() {
            self.order = self.orders.next().await;
        }
        let wanted = self.order.as_ref().map_or(u64::MAX..u64::MAX, |order| order.subframes.clone());
        let mut is_whole = true;
        for (lane, input) in self.lanes.iter_mut().zip(&mut self.inputs) {
            lane.forget(lane.sample(wanted.start));
            is_whole &= lane.read >= lane.sample(wanted.end) || is_exhausted(input);
        }
        if !is_whole {
            for (lane, input) in self.lanes.iter_mut().zip(&mut self.inputs) {
                io.call_again |= lane.read(input, lane.sample(wanted.start));
            }
        } else if let Some(order) = self.order.take().filter(|_| self.monitor.failure().is_none()) {
            let _ = order.reply.send(self.lanes.iter_mut().map(|lane| lane.take(lane.sample(wanted.end))).collect());
            io.call_again = true;
        } else {
            io.finished = true;
        }
        Ok(())
    }
}
