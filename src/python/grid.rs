//! Resource elements as dense arrays.

use std::collections::BTreeSet;
use std::sync::mpsc::channel;

use num_complex::Complex32;
use numpy::{IntoPyArray, PyArray1};
use pyo3::prelude::*;
use serde_json::json;

use super::flow::Flow;
use super::task::call;
use crate::error::{Error, Result};
use crate::graph::Running;
use crate::graph::check::rules;
use crate::phy::mapper::{Grid, GridElement};
use crate::picture::grid::{GridPicture, MOST_SUBFRAMES};

/// Elements of one call, which take 25 bytes each on their way.
const MOST_ELEMENTS: usize = 1 << 26;

/// Subframes one after the other. `values` and `owners` are by port, symbol and subcarrier.
struct Dense {
    description: String,
    values: Vec<Complex32>,
    /// One more than the index of each element's owner, or 0.
    owners: Vec<u32>,
    reserved: Vec<bool>,
}

type Flat<'py, T> = Bound<'py, PyArray1<T>>;
type Arrays<'py> = (String, Flat<'py, Complex32>, Flat<'py, u32>, Flat<'py, bool>);

/// The whole run of a source or a mapper: a description in JSON, then flat arrays of values, owners and reservations.
#[pyfunction]
pub(super) fn grid(py: Python<'_>, flow: Flow, block: Option<String>) -> PyResult<Arrays<'_>> {
    let Dense { description, values, owners, reserved } = call(py, move |cancel| {
        let graph = flow.load_muted(&[])?;
        let ((sender, grids), mut ports, mut area) = (channel(), BTreeSet::new(), 0);
        let take = move |grid: &Grid| {
            ports.extend(grid.ports());
            area += grid.symbols() * grid.subcarriers();
            if area * ports.len().max(1) > MOST_ELEMENTS {
                let fault = format!("the grid passes the limit of {MOST_ELEMENTS} elements at once");
                return Err(Error::invalid(fault).with_help("lower `count`"));
            }
            let _ = sender.send(grid.clone());
            Ok(())
        };
        let summary = cancel.finish(Running::start(1, || graph.build_grid(block.as_deref(), take))?)?;
        cancel.check()?;
        let (grids, mut warnings) = (grids.try_iter().collect::<Vec<_>>(), summary.warnings);
        // A few subframes lack most signals. That is worth a warning only where it explains an empty grid.
        if grids.iter().any(|grid| grid.ports().next().is_some()) {
            let silences = rules::silences(graph.signals(), graph.span().start(), summary.subframes);
            warnings.retain(|warning| !silences.contains(warning));
        }
        Dense::new(&grids, &warnings)
    })?;
    Ok((description, values.into_pyarray(py), owners.into_pyarray(py), reserved.into_pyarray(py)))
}

impl Dense {
    fn new(grids: &[Grid], warnings: &[String]) -> Result<Self> {
        let first = grids.first().ok_or_else(|| Error::failed("the run ended before its first subframe"))?;
        let ports = Vec::from_iter(grids.iter().flat_map(Grid::ports).collect::<BTreeSet<_>>());
        let (width, symbols) = (first.subcarriers(), grids.iter().map(Grid::symbols).collect::<Vec<_>>());
        let area = width * symbols.iter().sum::<usize>();
        let (mut values, mut owners) = (vec![Complex32::ZERO; ports.len() * area], vec![0; ports.len() * area]);
        let (mut reserved, mut start) = (vec![false; area], 0);
        for grid in grids {
            for GridElement { port, l, k, value, owner } in grid.elements() {
                let place = ports.partition_point(|&lower| lower < port) * area + start + l * width + k;
                (values[place], owners[place]) = (value, owner as u32 + 1);
            }
            grid.reserved().for_each(|(l, k)| reserved[start + l * width + k] = true);
            start += grid.symbols() * width;
        }
        let description = json!({
            "ports": ports,
            "subcarriers": width,
            "symbols": symbols,
            "sfn": first.time().sfn(),
            "subframe": first.time().index(),
            "names": first.owners().iter().map(|owner| &owner.name).collect::<Vec<_>>(),
            "svg": (grids.len() as u64 <= MOST_SUBFRAMES).then(|| picture(grids)),
            "warnings": warnings,
        });
        Ok(Self { description: description.to_string(), values, owners, reserved })
    }
}

fn picture(grids: &[Grid]) -> String {
    let mut picture = GridPicture::new(&grids[0], 0..=(grids[0].subcarriers() - 1) / 12);
    grids.iter().for_each(|grid| picture.add(grid, grid.elements(), grid.reserved()));
    picture.draw().into_text()
}
