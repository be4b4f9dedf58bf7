//! Samples from and to NumPy.

use num_complex::Complex32;
use numpy::{IntoPyArray, PyArray2, PyArrayMethods, PyReadonlyArray2, PyUntypedArrayMethods};
use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::runtime::arrays::Channels;

/// An array of [channel, sample] from Python, in C's order.
pub(super) type Input<'py> = PyReadonlyArray2<'py, Complex32>;
pub(super) type Output<'py> = Bound<'py, PyArray2<Complex32>>;

/// A copy, since Python may change or free the array while a task reads it.
pub(super) fn channels(array: &Input<'_>) -> PyResult<Channels> {
    let (values, length) = (array.as_slice()?, array.shape()[1]);
    if values.is_empty() {
        return Err(Error::invalid("the array is empty").into());
    }
    let copy = |row: &[Complex32]| {
        let mut copy = Vec::new();
        reserve(&mut copy, length).map(|()| copy.extend_from_slice(row)).map(|()| copy)
    };
    Ok(values.chunks(length).map(copy).collect::<Result<_>>()?)
}

/// Makes room for more, where a `Vec` that grows by itself would abort the process.
pub(super) fn reserve(samples: &mut Vec<Complex32>, more: usize) -> Result<()> {
    samples.try_reserve(more).map_err(|_| {
        let gigabytes = (samples.len() as f64 + more as f64) * size_of::<Complex32>() as f64 / 1e9;
        Error::failed(format!("there is no memory for an array of {gigabytes:.1} GB"))
            .with_help("take fewer `subframes`, or read them in pieces with `stream`")
    })
}

/// Finite samples of several channels, one channel after the other.
pub(super) struct Joined {
    values: Vec<Complex32>,
    channels: usize,
}

impl Joined {
    /// The channels must be equally long. A single one is not copied.
    pub(super) fn new(channels: Vec<Vec<Complex32>>) -> Result<Self> {
        let (count, mut channels) = (channels.len(), channels.into_iter());
        let mut values = channels.next().unwrap_or_default();
        let length = values.len();
        reserve(&mut values, length * channels.len())?;
        channels.for_each(|channel| values.extend(channel));
        values.shrink_to_fit();
        if !values.iter().fold(true, |all, sample| all & sample.re.is_finite() & sample.im.is_finite()) {
            return Err(Error::failed("the samples hold NaN or an infinite value").with_help("lower the gains"));
        }
        Ok(Self { values, channels: count })
    }

    /// NumPy takes the memory over.
    pub(super) fn into_array(self, py: Python<'_>) -> PyResult<Output<'_>> {
        let shape = [self.channels, self.values.len() / self.channels.max(1)];
        self.values.into_pyarray(py).reshape(shape)
    }
}
