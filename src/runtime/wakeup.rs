//! Waiting for an I/O thread without blocking the scheduler.

use std::pin::Pin;
use std::sync::Arc;
use std::task::Poll;

use futuresdr::futures::FutureExt;
use futuresdr::futures::future::Shared;
use futuresdr::runtime::Timer;

use super::kernel::WorkIo;
use crate::io::worker::{POLL_INTERVAL, Status};

#[cfg(not(target_arch = "wasm32"))]
type Timeout = Pin<Box<dyn Future<Output = ()> + Send>>;
#[cfg(target_arch = "wasm32")]
type Timeout = Pin<Box<dyn Future<Output = ()>>>;

/// Has a kernel called again when one of its I/O threads makes progress, and in time to notice a stop.
#[derive(Default)]
pub(crate) struct Wakeup {
    /// One timer serves many waits, since each new one costs a system call.
    timeout: Option<Shared<Timeout>>,
}

impl Wakeup {
    pub(crate) fn wait_for(&mut self, threads: Vec<Arc<Status>>, io: &mut WorkIo) {
        if threads.is_empty() {
            return;
        }
        self.timeout.take_if(|timeout| timeout.peek().is_some());
        let start = || (Box::pin(Timer::after(POLL_INTERVAL).map(drop)) as Timeout).shared();
        let mut timeout = self.timeout.get_or_insert_with(start).clone();
        io.block_on(std::future::poll_fn(move |context| {
            match threads.iter().any(|thread| thread.poll_event(context).is_ready()) {
                true => Poll::Ready(()),
                false => timeout.poll_unpin(context),
            }
        }));
    }
}
