//! Blocks that end a stream in a file, a radio or a socket.

pub(super) mod file;
#[cfg(feature = "soapy")]
pub(super) mod sdr;
#[cfg(feature = "zmq")]
pub(super) mod zmq;
