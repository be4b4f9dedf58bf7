//! OFDM and SC-FDMA.

pub(crate) mod demodulator;
pub(crate) mod modulator;
pub(crate) mod window;
