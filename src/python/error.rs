//! The crate's error as an exception.

use pyo3::PyErr;
use pyo3::exceptions::PyException;

pyo3::create_exception!(lteflow, Error, PyException, "A bad flowgraph or array, or a failure while running.");

impl From<crate::error::Error> for PyErr {
    fn from(error: crate::error::Error) -> Self {
        Error::new_err(error.to_string())
    }
}
