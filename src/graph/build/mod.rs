//! From a checked flowgraph to FutureSDR kernels.

pub(crate) mod assemble;
pub(crate) mod job;
pub(crate) mod timing;
