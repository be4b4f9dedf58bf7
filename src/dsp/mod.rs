//! Signal processing that knows nothing of LTE.

pub(crate) mod aligned;
pub(crate) mod ccdf;
pub(crate) mod correlate;
pub(crate) mod delay_line;
pub(crate) mod fft;
pub(crate) mod filter;
pub(crate) mod interpolator;
pub(crate) mod least_squares;
pub(crate) mod levels;
pub(crate) mod math;
pub(crate) mod mixer;
pub(crate) mod peak;
pub(crate) mod peak_canceller;
pub(crate) mod power_spectrum;
pub(crate) mod random;
pub(crate) mod simd;
pub(crate) mod sinc;
pub(crate) mod spectrum;
pub(crate) mod statistics;
pub(crate) mod tuner;
