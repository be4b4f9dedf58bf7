//! What a radio and a ZeroMQ socket have in common as the destination of a stream.

use std::sync::atomic::AtomicU64;

use num_complex::Complex32;

use super::summary::RadioCounts;
use super::worker::Queue;
use crate::error::Result;

/// The same span of samples from every channel.
pub(crate) struct Chunk {
    pub(crate) channels: Vec<Vec<Complex32>>,
    pub(crate) is_last: bool,
}

impl Chunk {
    pub(crate) fn len(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }
}

/// A radio or a socket, driven by a worker thread.
pub(crate) trait Transmitter: Send + 'static {
    /// Sends every chunk of `queue`, and closes. `sent` counts the samples of one channel that the peer has taken.
    fn run(self, queue: &Queue<Chunk>, sent: &AtomicU64) -> Result<Option<RadioCounts>>;
}
