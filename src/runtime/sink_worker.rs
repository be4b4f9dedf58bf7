//! What the radio and the ZeroMQ sink share: a kernel fills chunks, and a thread sends them.
//!
//! The kernel never blocks, so messages are answered and other sinks served while the other side is slow.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use futuresdr::runtime::Timer;
use num_complex::Complex32;

use super::kernel::*;
use crate::dsp::levels::Meter;
use crate::error::{Error, Result};
use crate::io::queue::{Chunk, Outlet, Progress, Queue};
use crate::io::recording::encoding::SampleFormat;
use crate::io::summary::{RadioCounts, SinkSummary};
use crate::lock::lock;
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;

/// Samples of all channels in one chunk at most.
const LARGEST_CHUNK: usize = 1 << 18;
/// How often the kernel looks for room in a full queue.
const TICK: Duration = Duration::from_millis(2);
/// How long a thread that has been given up gets to close.
const CLOSING: Duration = Duration::from_secs(1);

#[derive(Default)]
struct State {
    meter: Meter,
    /// How the thread ended.
    outcome: Option<Result<Option<RadioCounts>>>,
}

pub(crate) struct SinkWorker {
    /// None once the last chunk has gone.
    filled: Option<Sender<Chunk>>,
    emptied: Receiver<Chunk>,
    /// A full one waits here until it is known whether it is the last.
    chunk: Option<Chunk>,
    chunk_len: usize,
    state: Arc<Mutex<State>>,
    progress: Arc<Progress>,
    monitor: Monitor,
}

/// The thread behind a radio or ZeroMQ sink. Finish it after the run; to drop it ends the transmission.
#[must_use = "the transmission ends when this is dropped"]
pub struct Transmission {
    /// Where the samples go, and what that is set to.
    destination: String,
    description: String,
    frequency: Option<f64>,
    waveforms: Vec<Waveform>,
    state: Arc<Mutex<State>>,
    progress: Arc<Progress>,
    monitor: Monitor,
}

impl Transmission {
    /// Has no thread yet.
    pub(crate) fn new(destination: String, description: String, inputs: &[Waveform], monitor: &Monitor) -> Self {
        Self {
            destination,
            description,
            frequency: None,
            waveforms: inputs.to_vec(),
            state: Arc::default(),
            progress: Arc::new(Progress::new(monitor.stop_flag())),
            monitor: monitor.clone(),
        }
    }

    /// Starts the thread, behind a queue of this many chunks of a millisecond each.
    pub(crate) fn start(
        mut self,
        outlet: impl Outlet,
        chunks: usize,
        frequency: Option<f64>,
    ) -> Result<(SinkWorker, Self)> {
        let channels = self.waveforms.len();
        let millisecond = self.sample_rate().map_or(4096, |rate| (rate / 1e3).ceil() as usize);
        let ((filled, to_send), (sent, emptied)) = (channel(), channel());
        let mut queue = Queue { filled: to_send, emptied: sent, progress: self.progress.clone() };
        (0..chunks).for_each(|_| queue.give_back(Chunk { channels: vec![Vec::new(); channels], is_last: false }));
        let state = self.state.clone();
        let send = move || {
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| outlet.run(&mut queue)));
            lock(&state).outcome = Some(outcome.unwrap_or_else(|_| Err(Error::failed("its thread panicked"))));
        };
        let thread = std::thread::Builder::new().name("lteflow-air".into()).spawn(send);
        thread.map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?;
        self.frequency = frequency;
        let worker = SinkWorker {
            filled: Some(filled),
            emptied,
            chunk: None,
            chunk_len: millisecond.min(LARGEST_CHUNK / channels),
            state: self.state.clone(),
            progress: self.progress.clone(),
            monitor: self.monitor.clone(),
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
        self.close();
        let State { meter, outcome } = &*lock(&self.state);
        let radio = outcome.clone().transpose()?.flatten();
        if let Some(advice) = meter.clipping_advice(Waveform::lowest_level(&self.waveforms)) {
            let verb = if radio.is_some() { "the radio clips" } else { "a radio would clip" };
            self.monitor.warn(format!("{verb} what went to {}: {advice}", self.destination));
        }
        Ok(SinkSummary {
            files: Vec::new(),
            destination: Some(self.destination.clone()),
            format: SampleFormat::Cf32,
            channels: self.waveforms.len(),
            samples: self.progress.sent.load(Relaxed),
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

    /// Has the thread end the burst and close. One that hangs in a driver or waits for a peer is left behind.
    fn close(&self) {
        let (start, was_abandoned) = (Instant::now(), self.progress.is_abandoned.swap(true, Relaxed));
        while !was_abandoned && lock(&self.state).outcome.is_none() && start.elapsed() < CLOSING {
            std::thread::sleep(TICK);
        }
    }
}

impl Drop for Transmission {
    fn drop(&mut self) {
        self.close();
    }
}

impl SinkWorker {
    pub(crate) fn work(&mut self, inputs: &mut [DefaultCpuReader<Complex32>], io: &mut WorkIo) -> Result<()> {
        if self.progress.is_abandoned.load(Relaxed) {
            return Err(Error::failed("its `Transmission` was dropped before the end of the run"));
        }
        let has_closed = lock(&self.state).outcome.clone().transpose()?.is_some() || self.progress.is_over();
        if has_closed {
            self.filled = None;
        }
        let is_waiting = if self.filled.is_some() {
            self.fill(inputs, io)?
        } else {
            // To end an input would end its other readers too.
            io.call_again = discard(inputs);
            if io.call_again && !self.monitor.is_stopped() {
                self.monitor.warn("the channels of a sink differ in length; it ends with the shortest");
            }
            io.finished = has_closed && inputs.iter_mut().all(is_exhausted);
            !has_closed
        };
        if is_waiting {
            io.block_on(Timer::after(TICK));
        }
        Ok(())
    }

    /// Moves some samples on, and says whether it waits for the thread.
    fn fill(&mut self, inputs: &mut [DefaultCpuReader<Complex32>], io: &mut WorkIo) -> Result<bool> {
        let Some(chunk) = &mut self.chunk else {
            self.chunk = self.emptied.try_recv().ok();
            self.chunk.iter_mut().flat_map(|chunk| &mut chunk.channels).for_each(Vec::clear);
            io.call_again = self.chunk.is_some();
            return Ok(self.chunk.is_none());
        };
        let ready = inputs.iter_mut().map(|input| input.slice().len()).min().unwrap_or(0);
        let count = ready.min(self.chunk_len - chunk.len());
        chunk.is_last = inputs.iter_mut().any(is_exhausted);
        if count > 0 {
            let meter = &mut lock(&self.state).meter;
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
            // If the thread has ended, the next call finds out why.
            let _ = self.filled.as_ref().zip(self.chunk.take()).map(|(filled, chunk)| filled.send(chunk));
            self.filled.take_if(|_| is_last);
        } else {
            return Ok(false);
        }
        io.call_again = true;
        Ok(false)
    }
}
