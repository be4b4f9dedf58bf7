//! A run whose samples are read piece by piece.

use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::sync::{Arc, Mutex};

use num_complex::Complex32;
use pyo3::prelude::*;

use super::arrays::{Joined, Output, reserve};
use super::flow::{Changes, Flow};
use super::samples::probe;
use super::task::{Task, call, receive};
use crate::error::{Error, Result};
use crate::graph::Running;
use crate::graph::parse::toml;
use crate::lock::lock;
use crate::monitor::Monitor;
use crate::runtime::control::Control;
use crate::settings::Value;

/// A chunk's default length, in seconds and for a stream without a sample rate.
const FRAME: f64 = 0.01;
const RATELESS_CHUNK: usize = 1 << 16;

/// Cuts streams into chunks. It blocks the run while the reader has not taken the last one.
struct Chunker {
    channels: Vec<Vec<Complex32>>,
    size: usize,
    chunks: SyncSender<Joined>,
}

impl Chunker {
    fn push(&mut self, pieces: &[&[Complex32]]) -> Result<()> {
        let mut done = 0;
        while done < pieces[0].len() {
            let missing = self.size - self.channels[0].len();
            let count = missing.min(pieces[0].len() - done);
            for (channel, piece) in self.channels.iter_mut().zip(pieces) {
                reserve(channel, missing)?;
                channel.extend_from_slice(&piece[done..done + count]);
            }
            done += count;
            if count == missing {
                self.flush()?;
            }
        }
        Ok(())
    }

    fn flush(&mut self) -> Result<()> {
        if !self.channels[0].is_empty() {
            // A reader that has gone has also stopped the run.
            let _ = self.chunks.send(Joined::new(self.channels.iter_mut().map(std::mem::take).collect())?);
        }
        Ok(())
    }
}

#[pyclass(frozen, module = "lteflow._native")]
pub(super) struct Stream {
    /// None once it has ended.
    run: Mutex<Option<(Task<()>, Receiver<Joined>)>>,
    monitor: Monitor,
    control: Control,
    #[pyo3(get)]
    sample_rate: Option<f64>,
}

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python<'_>, flow: Flow, block: Option<String>, size: Option<usize>) -> PyResult<Self> {
        let ((sender, chunks), (announce, mut built)) = (sync_channel(1), channel());
        let task = Task::start(move |cancel| {
            let probe = probe(&flow, block.as_deref())?;
            let rate = probe.sample_rate().ok();
            let size = size.or(rate.map(|rate| (FRAME * rate).round() as usize)).unwrap_or(RATELESS_CHUNK).max(1);
            let channels = vec![Vec::new(); probe.waveforms().len()];
            let chunker = Arc::new(Mutex::new(Chunker { channels, size, chunks: sender }));
            let shared = chunker.clone();
            let running = Running::start(probe.graph().useful_threads(), || {
                let (flowgraph, job) = probe.build(Box::new(move |pieces| lock(&shared).push(pieces)))?;
                cancel.watch(job.monitor());
                let _ = announce.send((job.monitor().clone(), job.control().clone(), rate));
                Ok((flowgraph, job))
            })?;
            running.wait()?;
            lock(&chunker).flush()
        })?;
        let Some((monitor, control, sample_rate)) = receive(py, &mut built, || Ok(()))? else {
            task.wait(py, || Ok(()))?;
            return Err(Error::failed("the run did not start").into());
        };
        Ok(Self { run: Mutex::new(Some((task, chunks))), monitor, control, sample_rate })
    }

    /// The next chunk, or none at the end.
    fn read<'py>(&self, py: Python<'py>) -> PyResult<Option<Output<'py>>> {
        let mut run = self.run.try_lock().map_err(|_| Error::invalid("another thread is reading this stream"))?;
        let Some((_, chunks)) = &mut *run else { return Ok(None) };
        match receive(py, chunks, || Ok(()))? {
            Some(chunk) => chunk.into_array(py).map(Some),
            None => run.take().map_or(Ok(()), |(task, _)| task.wait(py, || Ok(()))).map(|()| None),
        }
    }

    /// All that the run has warned of so far.
    fn warnings(&self) -> Vec<String> {
        self.monitor.warnings()
    }

    /// Changes a signal's keys, and gives the count of the first subframe that has them. No text removes a key.
    fn set(&self, py: Python<'_>, block: String, changes: Changes) -> PyResult<u64> {
        let control = self.control.clone();
        let value = |text: &str| text.parse().map_or(Value::from(text), |value| toml::read_value(&value));
        let read = move |(key, text): (String, String)| match text.as_str() {
            "" => Ok((key, Value::Null)),
            text if value(text).is_null() => Err(Error::setting(&key, "is no finite number")),
            text => Ok((key, value(text))),
        };
        call(py, move |_| Ok(control.set_keys(&block, changes.into_iter().map(read).collect::<Result<_>>()?)?.count()))
    }

    fn close(&self) {
        self.monitor.stop();
        // A thread that is reading meets the end by itself.
        if let Ok(mut run) = self.run.try_lock() {
            run.take();
        }
    }
}
