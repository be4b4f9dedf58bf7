//! A flowgraph as Python hands it over.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::LazyLock;

use pyo3::prelude::*;

use super::arrays::{self, Input};
use super::task::call;
use crate::error::{Error, Result};
use crate::graph::describe::shipped;
use crate::graph::parse::document::Document;
use crate::graph::{Graph, Loader, Registry};
use crate::phy::cell::Duplex;
use crate::runtime::arrays::Arrays;
use crate::rx::aclr::BANDWIDTHS;
use crate::settings::{Setting, Value};
use crate::text::either;

/// Keys with the TOML of their values, as `--set` takes them.
pub(super) type Changes = Vec<(String, String)>;

/// TOML text or a path, with keys to change and arrays for its file sources.
#[pyclass(frozen, from_py_object, module = "lteflow._native")]
#[derive(Clone)]
pub(super) struct Flow {
    pub(super) text: String,
    pub(super) path: Option<PathBuf>,
    pub(super) changes: Changes,
    pub(super) arrays: Arrays,
}

#[pymethods]
impl Flow {
    #[new]
    fn new(
        text: String,
        path: Option<PathBuf>,
        changes: Changes,
        inputs: BTreeMap<String, Input<'_>>,
    ) -> PyResult<Self> {
        let arrays = inputs.into_iter().map(|(name, array)| Ok((name, arrays::channels(&array)?)));
        Ok(Self { text, path, changes, arrays: arrays.collect::<PyResult<_>>()? })
    }
}

impl Flow {
    /// The flowgraph as the command reads it.
    pub(super) fn load(&self) -> Result<Graph> {
        self.load_with(Registry::default(), &[])
    }

    /// The same with `more` changes, and with sinks that write nothing and open nothing.
    pub(super) fn load_muted(&self, more: &[(String, String)]) -> Result<Graph> {
        static MUTED: LazyLock<Registry> = LazyLock::new(|| Registry::default().with_muted_sinks());
        self.load_with(MUTED.clone(), more)
    }

    fn load_with(&self, registry: Registry, more: &[(String, String)]) -> Result<Graph> {
        let loader = Loader::new(registry).with_arrays(self.arrays.clone());
        let loader = self.changes.iter().chain(more).fold(loader, |loader, (key, value)| loader.set(key, value));
        self.path.as_ref().map_or_else(|| loader.parse(&self.text), |path| loader.load(path))
    }
}

/// A shipped flowgraph's tables, as JSON.
#[pyfunction]
pub(super) fn new(py: Python<'_>, name: String, bandwidth: Option<f64>, duplex: Option<String>) -> PyResult<String> {
    call(py, move |_| {
        let prbs = |megahertz: f64| {
            BANDWIDTHS.iter().find(|listed| listed.0 == megahertz).map(|listed| listed.1).ok_or_else(|| {
                Error::setting("bandwidth", format!("is {megahertz}"))
                    .allowing(either(BANDWIDTHS.map(|listed| listed.0)))
            })
        };
        let duplex = duplex.map(|text| Duplex::from_value(&text.into()).map_err(|error| error.prefixed("`duplex` ")));
        let text = shipped::text(&name, bandwidth.map(prbs).transpose()?, duplex.transpose()?)?;
        Ok(Value::Object(Document::parse(&text, &name, None)?.table).to_string())
    })
}

/// What `lteflow check` prints.
#[pyfunction]
pub(super) fn check(py: Python<'_>, flow: Flow) -> PyResult<(String, Vec<String>)> {
    call(py, move |_| flow.load().map(|graph| (graph.to_string(), graph.warnings())))
}
