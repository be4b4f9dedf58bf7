//! What the radio and the ZeroMQ sink share: a kernel fills chunks, and a thread sends them.
//!
//! The kernel never blocks, so messages are answered and other sinks served while the other side is slow.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::task::Poll;

use num_complex::Complex32;

use super::kernel::*;
use super::wakeup::Wakeup;
use crate::dsp::levels::Meter;
use crate::error::{Error, Result};
use crate::io::recording::encoding::SampleFormat;
use crate::io::summary::{RadioCounts, SinkSummary};
use crate::io::transmitter::{Chunk, Transmitter};
use crate::io::worker::{Status, Worker};
use crate::lock::lock;
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;

/// Samples of all channels in one chunk at most.
const LARGEST_CHUNK: usize = 1 << 18;

/// What the summary needs from the kernel and the thread.
#[derive(Default)]
struct Statistics {
    meter: Mutex<Meter>,
    /// Samples of one channel that the peer has taken.
    sent: AtomicU64,
    radio: Mutex<Option<RadioCounts>>,
}

pub(crate) struct SinkWorker {
    worker: Worker<Chunk>,
    /// Chunks that have not been used yet.
    unused: Vec<Chunk>,
    /// The chunk being filled. A full one is held until it is known whether it is the last.
    chunk: Option<Chunk>,
    chunk_len: usize,
    is_closed: bool,
    statistics: Arc<Statistics>,
    monitor: Monitor,
    wakeup: Wakeup,
}

/// The thread behind a radio or ZeroMQ sink. Finish it after the run; to drop it ends the transmission.
#[must_use = "the transmission ends when this is dropped"]
pub struct Transmission {
    destination: String,
    description: String,
    frequency: Option<f64>,
    waveforms: Vec<Waveform>,
    statistics: Arc<Statistics>,
    status: Arc<Status>,
    monitor: Monitor,
}

impl Transmission {
    /// A transmission whose thread is not started yet.
    pub(crate) fn new(destination: String, description: String, inputs: &[Waveform], monitor: &Monitor) -> Self {
        Self {
            destination,
            description,
            frequency: None,
            waveforms: inputs.to_vec(),
            statistics: Arc::default(),
            status: Status::new(monitor.stop_flag()),
            monitor: monitor.clone(),
        }
    }

    /// Starts the thread, behind a queue of this many chunks of a millisecond each.
    pub(crate) fn start(
        mut self,
        transmitter: impl Transmitter,
        chunks: usize,
        frequency: Option<f64>,
    ) -> Result<(SinkWorker, Self)> {
        let channels = self.waveforms.len();
        let millisecond = self.sample_rate().map_or(4096, |rate| (rate / 1e3).ceil() as usize);
        let statistics = self.statistics.clone();
        let worker = Worker::spawn(self.status.clone(), move |queue| {
            transmitter.run(queue, &statistics.sent).map(|counts| *lock(&statistics.radio) = counts)
        })?;
        self.frequency = frequency;
        let worker = SinkWorker {
            worker,
            unused: (0..chunks).map(|_| Chunk { channels: vec![Vec::new(); channels], is_last: false }).collect(),
            chunk: None,
            chunk_len: millisecond.min(LARGEST_CHUNK / channels),
            is_closed: false,
            statistics: self.statistics.clone(),
            monitor: self.monitor.clone(),
            wakeup: Wakeup::default(),
        };
        Ok((worker, self))
    }

    /// What was opened, with the settings as they were read back.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// What was sent, or why it failed.
    pub fn finish(self) -> Result<SinkSummary> {
        self.complete()
    }

    pub(crate) fn complete(&self) -> Result<SinkSummary> {
        self.status.abort();
        self.status.has_ended()?;
        let (meter, radio) = (lock(&self.statistics.meter), *lock(&self.statistics.radio));
        if let Some(advice) = meter.clipping_advice(Waveform::lowest_level(&self.waveforms)) {
            let verb = if radio.is_some() { "the radio clips" } else { "a radio would clip" };
            self.monitor.warn(format!("{verb} what went to {}: {advice}", self.destination));
        }
        Ok(SinkSummary {
            files: Vec::new(),
            destination: Some(self.destination.clone()),
            format: SampleFormat::Cf32,
            channels: self.waveforms.len(),
            samples: self.statistics.sent.load(Relaxed),
            sample_rate: self.sample_rate(),
            frequency: self.frequency,
            reader_left: false,
            levels: meter.levels(),
            radio,
        })
    }

    fn sample_rate(&self) -> Option<f64> {
        self.waveforms.iter().find_map(Waveform::sample_rate)
    }
}

impl Drop for Transmission {
    fn drop(&mut self) {
        self.status.abort();
    }
}

impl SinkWorker {
    pub(crate) fn work(&mut self, inputs: &mut [DefaultCpuReader<Complex32>], io: &mut WorkIo) -> Result<()> {
        let status = self.worker.status().clone();
        if status.is_aborted() {
            return Err(Error::failed("its `Transmission` was dropped before the end of the run"));
        }
        let has_ended = status.has_ended()? || status.is_cancelled();
        if has_ended {
            self.close();
        }
        let is_waiting = if !self.is_closed {
            self.fill(inputs, io)?
        } else {
            // Closing an input would end its other readers too.
            io.call_again = discard(inputs);
            if io.call_again && !self.monitor.is_stopped() {
                self.monitor.warn("the channels of a sink differ in length; it ends with the shortest");
            }
            io.finished = has_ended && inputs.iter_mut().all(is_exhausted);
            !has_ended
        };
        if is_waiting {
            self.wakeup.wait_for(vec![status], io);
        }
        Ok(())
    }

    fn close(&mut self) {
        self.is_closed = true;
        self.worker.close();
    }

    /// Copies samples into a chunk or sends it. True if it must wait for the thread to return one.
    fn fill(&mut self, inputs: &mut [DefaultCpuReader<Complex32>], io: &mut WorkIo) -> Result<bool> {
        let Some(chunk) = &mut self.chunk else {
            self.chunk = self.unused.pop();
            if self.chunk.is_none()
                && let Poll::Ready(returned) = self.worker.try_receive()?
            {
                self.chunk = returned;
            }
            self.chunk.iter_mut().flat_map(|chunk| &mut chunk.channels).for_each(Vec::clear);
            io.call_again = self.chunk.is_some();
            return Ok(self.chunk.is_none());
        };
        let ready = inputs.iter_mut().map(|input| input.slice().len()).min().unwrap_or(0);
        let count = ready.min(self.chunk_len - chunk.len());
        chunk.is_last = inputs.iter_mut().any(is_exhausted);
        if count > 0 {
            let meter = &mut *lock(&self.statistics.meter);
            for (input, samples) in inputs.iter_mut().zip(&mut chunk.channels) {
                meter.measure(&input.slice()[..count]);
                samples.extend_from_slice(&input.slice()[..count]);
                input.consume(count);
            }
            if !meter.is_finite() {
                return Err(Error::failed("its samples are too large or no numbers at all"));
            }
        } else if ready > 0 || chunk.is_last {
            let is_last = chunk.is_last;
            if let Some(chunk) = self.chunk.take() {
                self.worker.send(chunk);
            }
            if is_last {
                self.close();
            }
        } else {
            return Ok(false);
        }
        io.call_again = true;
        Ok(false)
    }
}
