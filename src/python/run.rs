//! Whole runs, one or many.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use pyo3::prelude::*;
use serde_json::json;

use super::flow::{Changes, Flow};
use super::task::{Cancel, Task, call};
use crate::cli::{protect_recording, summary_json};
use crate::error::{Error, Result};
use crate::graph::Running;
use crate::lock::lock;

/// What `lteflow run --json` prints.
#[pyfunction]
pub(super) fn run(py: Python<'_>, flow: Flow, threads: Option<usize>) -> PyResult<String> {
    call(py, move |cancel| {
        let graph = flow.load()?.with_all_files_read()?;
        flow.path.iter().try_for_each(|path| protect_recording(&graph, path))?;
        let (threads, start) = (threads.unwrap_or_else(|| graph.useful_threads()), Instant::now());
        let summary = cancel.finish(Running::start(threads, || graph.build())?)?;
        Ok(summary_json(&summary, start.elapsed(), threads).to_string())
    })
}

/// Checks a flow with these further changes. Gives it as text, so that a sweep outlives edits to its file, and its seed.
#[pyfunction]
pub(super) fn prepare(py: Python<'_>, flow: Flow, changes: Changes) -> PyResult<(Flow, Option<u64>)> {
    call(py, move |_| {
        let graph = flow.load_muted(&changes)?;
        Ok((Flow { text: graph.text().into(), path: None, ..flow }, graph.seed()))
    })
}

/// The trials of a sweep, which its threads take in order.
struct Trials {
    flow: Flow,
    changes: Vec<Changes>,
    next: AtomicUsize,
    outcomes: Mutex<Vec<(usize, Result<String>)>>,
}

impl Trials {
    fn work(&self, cancel: &Cancel) -> Result<()> {
        loop {
            cancel.check()?;
            let index = self.next.fetch_add(1, Relaxed);
            let Some(changes) = self.changes.get(index) else { return Ok(()) };
            let outcome = self.trial(changes, cancel);
            if outcome.is_err() {
                self.next.store(self.changes.len(), Relaxed);
            }
            lock(&self.outcomes).push((index, outcome));
        }
    }

    fn trial(&self, changes: &Changes, cancel: &Cancel) -> Result<String> {
        let graph = self.flow.load_muted(changes)?.with_all_files_read()?;
        if graph.is_endless() {
            return Err(Error::invalid("the flowgraph is endless, so no trial would end").with_help("set `subframes`"));
        }
        Ok(json!(cancel.finish(Running::start(1, || graph.build())?)?).to_string())
    }
}

/// The summary of a run with each of `changes`. `progress` is called with the number that are done.
#[pyfunction]
pub(super) fn sweep(
    py: Python<'_>,
    flow: Flow,
    changes: Vec<Changes>,
    threads: Option<usize>,
    progress: &Bound<'_, PyAny>,
) -> PyResult<Vec<String>> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    let threads = threads.unwrap_or_else(cores).min(changes.len());
    let trials = Arc::new(Trials { flow, changes, next: AtomicUsize::new(0), outcomes: Mutex::default() });
    let start = |trials: Arc<Trials>| Task::start(move |cancel| trials.work(cancel));
    let tick = || {
        let done = lock(&trials.outcomes).len();
        progress.call1((done,)).map(drop)
    };
    for task in std::iter::repeat_n(trials.clone(), threads).map(start).collect::<Result<Vec<_>>>()? {
        task.wait(py, tick)?;
    }
    // Every trial before one that failed has run, so the error does not depend on the threads either.
    let mut outcomes = std::mem::take(&mut *lock(&trials.outcomes));
    outcomes.sort_by_key(|(index, _)| *index);
    Ok(outcomes.into_iter().map(|(_, outcome)| outcome).collect::<Result<_>>()?)
}
