//! The module `lteflow._native`, which the package in `python/` wraps. Its stub is `python/lteflow/_native.pyi`.
//!
//! Results go to Python as JSON text and NumPy arrays, each with its warnings.

mod arrays;
mod error;
mod flow;
mod grid;
mod measure;
mod run;
mod samples;
mod stream;
mod task;

use std::ffi::OsString;

use pyo3::prelude::*;

use crate::graph::Registry;

/// Runs the `lteflow` command and gives its exit code. Unlike the other functions, it takes over the process.
#[pyfunction]
fn command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| crate::cli::exit_code(arguments, &Registry::default()))
}

#[pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use crate::python::command;
    #[pymodule_export]
    use crate::python::error::Error;
    #[pymodule_export]
    use crate::python::flow::{Flow, check, new};
    #[pymodule_export]
    use crate::python::grid::grid;
    #[pymodule_export]
    use crate::python::measure::{analyze, analyze_model, arrivals, scan};
    #[pymodule_export]
    use crate::python::run::{prepare, run, sweep};
    #[pymodule_export]
    use crate::python::samples::{annotations, sample_rate, samples};
    #[pymodule_export]
    use crate::python::stream::Stream;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
