//! The page's own sink. It reads samples only on request, which puts back-pressure on the whole graph.

use futuresdr::futures::StreamExt;
use futuresdr::futures::channel::{mpsc, oneshot};
use num_complex::Complex32;

use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;

/// The nominal length of a subframe in a stream that has no sample rate.
const RATELESS_SUBFRAME: f64 = 16384.0;

/// Asks for the samples of some subframes. Those before them are dropped.
pub(super) struct Request {
    pub(super) subframes: std::ops::Range<u64>,
    /// Gets each input's samples; fewer than were asked for at the end of the run.
    pub(super) reply: oneshot::Sender<Vec<Vec<Complex32>>>,
}

/// The sink. Once the request channel closes, it discards the rest of the run.
#[derive(Block)]
pub(super) struct Probe {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    queues: Vec<InputQueue>,
    requests: mpsc::UnboundedReceiver<Request>,
    request: Option<Request>,
    monitor: Monitor,
}

/// The unsent samples of one input. An input may run ahead, since blocking it could starve the others.
struct InputQueue {
    per_subframe: f64,
    /// Samples read so far.
    read: u64,
    /// The most recent samples, which no request has taken yet.
    queued: Vec<Complex32>,
}

impl InputQueue {
    fn sample(&self, subframe: u64) -> u64 {
        (subframe as f64 * self.per_subframe).round() as u64
    }

    /// Drops the queued samples before sample `from`.
    fn discard_before(&mut self, from: u64) {
        let fresh = self.read.saturating_sub(from).min(self.queued.len() as u64) as usize;
        self.queued.drain(..self.queued.len() - fresh);
    }

    /// Consumes the available samples, and queues those from `from` on. Returns whether there were any.
    fn read(&mut self, input: &mut DefaultCpuReader<Complex32>, from: u64) -> bool {
        let samples = input.slice();
        let count = samples.len();
        self.queued.extend_from_slice(&samples[from.saturating_sub(self.read).min(count as u64) as usize..]);
        self.read += count as u64;
        input.consume(count);
        count > 0
    }

    /// Removes and returns the queued samples before sample `end`.
    fn take(&mut self, end: u64) -> Vec<Complex32> {
        let ahead = self.read.saturating_sub(end).min(self.queued.len() as u64) as usize;
        let rest = self.queued.split_off(self.queued.len() - ahead);
        std::mem::replace(&mut self.queued, rest)
    }
}

impl Probe {
    pub(super) fn new(waveforms: &[Waveform], requests: mpsc::UnboundedReceiver<Request>, monitor: &Monitor) -> Self {
        let queue = |waveform: &Waveform| InputQueue {
            per_subframe: waveform.sample_rate().map_or(RATELESS_SUBFRAME, |rate| rate / 1e3),
            read: 0,
            queued: Vec::new(),
        };
        Self {
            inputs: waveforms.iter().map(|_| DefaultCpuReader::default()).collect(),
            queues: waveforms.iter().map(queue).collect(),
            requests,
            request: None,
            monitor: monitor.clone(),
        }
    }
}

impl Kernel for Probe {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        if self.request.is_none() {
            self.request = self.requests.next().await;
        }
        let wanted = self.request.as_ref().map_or(u64::MAX..u64::MAX, |request| request.subframes.clone());
        let mut is_whole = true;
        for (queue, input) in self.queues.iter_mut().zip(&mut self.inputs) {
            queue.discard_before(queue.sample(wanted.start));
            is_whole &= queue.read >= queue.sample(wanted.end) || is_exhausted(input);
        }
        if !is_whole {
            for (queue, input) in self.queues.iter_mut().zip(&mut self.inputs) {
                io.call_again |= queue.read(input, queue.sample(wanted.start));
            }
        } else if let Some(request) = self.request.take().filter(|_| self.monitor.failure().is_none()) {
            let _ =
                request.reply.send(self.queues.iter_mut().map(|queue| queue.take(queue.sample(wanted.end))).collect());
            io.call_again = true;
        } else {
            io.finished = true;
        }
        Ok(())
    }
}
