//! A thread for I/O that may block for ever: a pipe, a device, a radio or a socket.
//!
//! A fixed set of buffers circulates between the owner and the thread. For output the owner fills them and the
//! thread empties them; for input it is the reverse. A kernel uses only the calls that never block.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Condvar, Mutex};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use crate::error::{Error, Result};
use crate::lock::lock;

/// The longest wait between two looks at the stop flag. A signal handler sets that flag, and can wake nobody.
pub(crate) const POLL_INTERVAL: Duration = Duration::from_millis(100);
#[cfg(feature = "soapy")]
pub(crate) const POLL_MICROS: i64 = POLL_INTERVAL.as_micros() as i64;
/// How long a stopped run still waits for the peer.
const GRACE_PERIOD: Duration = Duration::from_secs(1);

/// The state that the owner and the thread share.
#[derive(Default)]
pub(crate) struct Status {
    /// The run's stop flag.
    stop: Arc<AtomicBool>,
    is_aborted: AtomicBool,
    grace_start: Mutex<Option<Instant>>,
    /// The thread's result, once it has ended.
    outcome: Mutex<Option<Result<()>>>,
    /// Whether the thread has returned a buffer or ended since the owner last waited.
    has_event: Mutex<bool>,
    /// These wake an owner that is a thread, and one that is a task.
    condvar: Condvar,
    waker: Mutex<Option<Waker>>,
}

impl Status {
    pub(crate) fn new(stop: Arc<AtomicBool>) -> Arc<Self> {
        Arc::new(Self { stop, ..Self::default() })
    }

    /// Whether to give up on the peer: the transfer was aborted, or the run was stopped a grace period ago.
    pub(crate) fn is_cancelled(&self) -> bool {
        let has_timed_out = || lock(&self.grace_start).get_or_insert_with(Instant::now).elapsed() > GRACE_PERIOD;
        self.is_aborted.load(Relaxed) || (self.stop.load(Relaxed) && has_timed_out())
    }

    /// Restarts the grace period, so that a peer which is slow but alive gets all of a stopped run.
    pub(crate) fn restart_grace_period(&self) {
        *lock(&self.grace_start) = None;
    }

    /// Whether the thread has ended, or else its error.
    pub(crate) fn has_ended(&self) -> Result<bool> {
        lock(&self.outcome).clone().transpose().map(|outcome| outcome.is_some())
    }

    /// Blocks until the thread has returned a buffer or ended, or for one poll interval. Not for kernels.
    pub(crate) fn wait(&self) {
        if let Ok((mut has_event, _)) =
            self.condvar.wait_timeout_while(lock(&self.has_event), POLL_INTERVAL, |has_event| !*has_event)
        {
            *has_event = false;
        }
    }

    /// Ready when the thread has returned a buffer or ended.
    pub(crate) fn poll_event(&self, context: &Context) -> Poll<()> {
        *lock(&self.waker) = Some(context.waker().clone());
        if std::mem::take(&mut *lock(&self.has_event)) { Poll::Ready(()) } else { Poll::Pending }
    }

    fn notify(&self) {
        *lock(&self.has_event) = true;
        self.condvar.notify_all();
        let waker = lock(&self.waker).take();
        if let Some(waker) = waker {
            waker.wake();
        }
    }
}

#[cfg(any(feature = "soapy", feature = "zmq"))]
impl Status {
    /// Cancels the transfer, and gives the thread a grace period to close. One that hangs is left behind.
    pub(crate) fn abort(&self) {
        let (start, was_aborted) = (Instant::now(), self.is_aborted.swap(true, Relaxed));
        while !was_aborted && lock(&self.outcome).is_none() && start.elapsed() < GRACE_PERIOD {
            self.wait();
        }
    }

    pub(crate) fn is_aborted(&self) -> bool {
        self.is_aborted.load(Relaxed)
    }
}

/// The owner's end. The thread is never joined, since it may hang in a system call or a driver.
pub(crate) struct Worker<T> {
    to_thread: Option<Sender<T>>,
    from_thread: Receiver<T>,
    status: Arc<Status>,
}

impl<T: Send + 'static> Worker<T> {
    /// Runs `task` on a new thread.
    pub(crate) fn spawn(
        status: Arc<Status>,
        task: impl FnOnce(&Queue<T>) -> Result<()> + Send + 'static,
    ) -> Result<Self> {
        let ((to_thread, from_owner), (to_owner, from_thread)) = (channel(), channel());
        let queue = Queue { from_owner, to_owner, status: status.clone() };
        let run = move || {
            let outcome = catch_unwind(AssertUnwindSafe(|| task(&queue)));
            *lock(&queue.status.outcome) =
                Some(outcome.unwrap_or_else(|_| Err(Error::failed("its I/O thread panicked"))));
            queue.status.notify();
        };
        let thread = std::thread::Builder::new().name("lteflow-io".into()).spawn(run);
        thread.map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?;
        Ok(Self { to_thread: Some(to_thread), from_thread, status })
    }

    pub(crate) fn status(&self) -> &Arc<Status> {
        &self.status
    }

    /// Passes a buffer to the thread. If that has ended, `try_receive` tells why.
    pub(crate) fn send(&self, buffer: T) {
        if let Some(to_thread) = &self.to_thread {
            let _ = to_thread.send(buffer);
        }
    }

    /// The next buffer that the thread has returned. After the last one, `None` or the thread's error.
    pub(crate) fn try_receive(&self) -> Result<Poll<Option<T>>> {
        // In this order, so that the end never overtakes a buffer.
        let has_ended = self.status.has_ended();
        match self.from_thread.try_recv() {
            Ok(buffer) => Ok(Poll::Ready(Some(buffer))),
            Err(_) => Ok(if has_ended? { Poll::Ready(None) } else { Poll::Pending }),
        }
    }

    /// Ends the thread's queue after the buffers that are in it.
    pub(crate) fn close(&mut self) {
        self.to_thread = None;
    }
}

/// The thread's end.
pub(crate) struct Queue<T> {
    from_owner: Receiver<T>,
    to_owner: Sender<T>,
    status: Arc<Status>,
}

impl<T> Queue<T> {
    /// The next buffer, unless the owner has closed the queue.
    pub(crate) fn receive(&self) -> Option<T> {
        self.from_owner.recv().ok()
    }

    /// Returns a buffer to the owner, if that is still there.
    pub(crate) fn give_back(&self, buffer: T) {
        let _ = self.to_owner.send(buffer);
        self.status.notify();
    }
}

#[cfg(any(feature = "soapy", feature = "zmq"))]
impl<T> Queue<T> {
    /// The next buffer, unless the queue is closed or the transfer is cancelled.
    pub(crate) fn receive_until_cancelled(&self) -> Option<T> {
        while !self.is_cancelled() {
            match self.from_owner.recv_timeout(POLL_INTERVAL) {
                Err(std::sync::mpsc::RecvTimeoutError::Timeout) => {}
                received => return received.ok(),
            }
        }
        None
    }

    pub(crate) fn is_cancelled(&self) -> bool {
        self.status.is_cancelled()
    }
}

#[cfg(feature = "soapy")]
impl<T> Queue<T> {
    /// The next buffer if one comes in time, or `None` if the queue is closed.
    pub(crate) fn receive_within(&self, timeout: Duration) -> Poll<Option<T>> {
        match self.from_owner.recv_timeout(timeout) {
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) => Poll::Pending,
            received => Poll::Ready(received.ok()),
        }
    }

    /// See [`Status::restart_grace_period`].
    pub(crate) fn restart_grace_period(&self) {
        self.status.restart_grace_period();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn receive(worker: &Worker<u8>) -> Result<Option<u8>> {
        loop {
            match worker.try_receive()? {
                Poll::Ready(buffer) => return Ok(buffer),
                Poll::Pending => worker.status().wait(),
            }
        }
    }

    #[test]
    fn every_buffer_comes_back_before_the_error() {
        let mut worker = Worker::spawn(Arc::default(), |queue| {
            std::iter::from_fn(|| queue.receive()).for_each(|number: u8| queue.give_back(2 * number));
            Err(Error::failed("unplugged"))
        })
        .unwrap();
        (1..=2).for_each(|number| worker.send(number));
        worker.close();
        assert_eq!([receive(&worker).unwrap(), receive(&worker).unwrap()], [Some(2), Some(4)]);
        assert_eq!(receive(&worker).unwrap_err().message(), "unplugged");
    }

    #[test]
    fn a_panic_is_an_error() {
        let worker = Worker::spawn(Arc::default(), |_| panic!("a driver's bug")).unwrap();
        assert_eq!(receive(&worker).unwrap_err().message(), "its I/O thread panicked");
    }
}
