//! The samples of a whole run, and what is known of them beforehand.

use std::sync::{Arc, Mutex};

use num_complex::Complex32;
use pyo3::prelude::*;

use super::arrays::{Joined, Output, reserve};
use super::flow::Flow;
use super::task::{Cancel, call};
use crate::error::{Error, Result};
use crate::graph::Running;
use crate::graph::probe::Probe;
use crate::io::recording::metadata::bursts;
use crate::lock::lock;
use crate::settings::Value;

pub(super) fn probe(flow: &Flow, block: Option<&str>) -> Result<Probe> {
    Probe::new(&flow.load_muted(&[])?, block)
}

fn endless() -> Error {
    Error::invalid("the flowgraph is endless, so no array holds it").with_help("set `subframes`, or use `stream`")
}

/// The samples of each stream, if the flowgraph tells.
fn length(probe: &Probe) -> Option<f64> {
    Some((probe.graph().span().length()? as f64 * probe.sample_rate().ok()? / 1e3).round())
}

#[pyfunction]
pub(super) fn samples(py: Python<'_>, flow: Flow, block: Option<String>) -> PyResult<(Output<'_>, Vec<String>)> {
    let (joined, warnings) = call(py, move |cancel| {
        let probe = probe(&flow, block.as_deref())?;
        if probe.is_endless() {
            return Err(endless());
        }
        let (channels, warnings) = probe.render().map_or_else(|| gather(&probe, cancel), Ok)?;
        Ok((Joined::new(channels)?, warnings))
    })?;
    Ok((joined.into_array(py)?, warnings))
}

fn gather(probe: &Probe, cancel: &Cancel) -> Result<(Vec<Vec<Complex32>>, Vec<String>)> {
    let mut channels = vec![Vec::new(); probe.waveforms().len()];
    // Only a file can end before the run. The first channel gets room for all, which are joined there.
    let known = length(probe).filter(|_| probe.graph().files_read().next().is_none()).unwrap_or(0.0);
    let sizes = [known * channels.len() as f64].into_iter().chain(std::iter::repeat(known));
    channels.iter_mut().zip(sizes).try_for_each(|(channel, size)| reserve(channel, size as usize))?;

    let channels = Arc::new(Mutex::new(channels));
    let shared = channels.clone();
    let take = move |pieces: &[&[Complex32]]| {
        let append = |(channel, piece): (&mut Vec<Complex32>, &&[Complex32])| {
            reserve(channel, piece.len()).map(|()| channel.extend_from_slice(piece))
        };
        lock(&shared).iter_mut().zip(pieces).try_for_each(append)
    };
    let summary = cancel.finish(Running::start(probe.graph().useful_threads(), || probe.build(Box::new(take)))?)?;
    cancel.check()?;
    Ok((std::mem::take(&mut *lock(&channels)), summary.warnings))
}

#[pyfunction]
pub(super) fn sample_rate(py: Python<'_>, flow: Flow, block: Option<String>) -> PyResult<f64> {
    call(py, move |_| probe(&flow, block.as_deref())?.sample_rate())
}

/// The annotations that a SigMF recording of the samples would have, as JSON.
#[pyfunction]
pub(super) fn annotations(py: Python<'_>, flow: Flow, block: Option<String>) -> PyResult<String> {
    call(py, move |cancel| {
        let probe = probe(&flow, block.as_deref())?;
        if probe.graph().signals().any(|signal| signal.payload_input().is_some_and(|input| !input.repeat)) {
            return Err(Error::invalid("only a run shows where a `payload_file` ends")
                .with_help("`run` the flowgraph into a SigMF recording, which has the annotations"));
        }
        probe.sample_rate()?;
        let all = bursts(probe.waveforms(), length(&probe).ok_or_else(endless)? as u64, 0.0);
        Ok(all.map(|annotation| cancel.check().map(|()| annotation)).collect::<Result<Value>>()?.to_string())
    })
}
