//! The bounded queue between a sink's kernel and the thread that waits for the radio or the peer.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use num_complex::Complex32;

use super::summary::RadioCounts;
use crate::error::Result;

/// The longest that any one call may block, so that a stop is soon seen.
pub(crate) const POLL: Duration = Duration::from_millis(100);
/// How long a stopped run still tries to deliver what it has made.
const PATIENCE: Duration = Duration::from_secs(1);

/// The same stretch of every channel.
pub(crate) struct Chunk {
    pub(crate) channels: Vec<Vec<Complex32>>,
    pub(crate) is_last: bool,
}

impl Chunk {
    pub(crate) fn len(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }
}

/// Where the samples go.
pub(crate) trait Outlet: Send + 'static {
    /// Sends all that `queue` gives, and closes. A radio has counts to give.
    fn run(self, queue: &mut Queue) -> Result<Option<RadioCounts>>;
}

/// What both ends see.
#[derive(Default)]
pub(crate) struct Progress {
    /// The run's own flag.
    pub(crate) stop: Arc<AtomicBool>,
    /// Set when the run has failed or been dropped.
    pub(crate) is_abandoned: AtomicBool,
    /// Samples of each channel that the outlet has taken.
    pub(crate) sent: AtomicU64,
    stopped_at: OnceLock<Instant>,
}

impl Progress {
    pub(crate) fn new(stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..Self::default() }
    }

    /// Whether to wait no longer for the other side.
    pub(crate) fn is_over(&self) -> bool {
        self.is_abandoned.load(Relaxed)
            || (self.stop.load(Relaxed) && self.stopped_at.get_or_init(Instant::now).elapsed() > PATIENCE)
    }
}

/// The thread's end.
pub(crate) struct Queue {
    pub(crate) filled: Receiver<Chunk>,
    pub(crate) emptied: Sender<Chunk>,
    pub(crate) progress: Arc<Progress>,
}

impl Queue {
    /// The next chunk, unless the stream has ended or is given up.
    pub(crate) fn next(&mut self) -> Option<Chunk> {
        while !self.is_over() {
            match self.filled.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) => {}
                received => return received.ok(),
            }
        }
        None
    }

    pub(crate) fn is_over(&self) -> bool {
        self.progress.is_over()
    }

    pub(crate) fn count_sent(&self, samples: usize) {
        self.progress.sent.fetch_add(samples as u64, Relaxed);
    }

    /// Hands a chunk back to be filled again.
    pub(crate) fn give_back(&self, chunk: Chunk) {
        // The kernel may have ended.
        let _ = self.emptied.send(chunk);
    }
}
