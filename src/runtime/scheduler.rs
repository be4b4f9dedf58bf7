//! A scheduler under which a panic fails the run.

use std::panic::AssertUnwindSafe;
use std::sync::{Arc, mpsc};
use std::{io, thread};

use async_executor::Executor;
use futuresdr::futures::FutureExt;
use futuresdr::futures::channel::oneshot;
use futuresdr::futures::future::join_all;
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::{Scheduler, Task};
use futuresdr::runtime::{BlockId, FlowgraphMessage, Runtime};

use crate::error::{Error, Result};

/// As in FutureSDR's own schedulers.
const STACK: usize = 16 << 20;

/// The FutureSDR scheduler of [`quiet_runtime`](crate::quiet_runtime).
///
/// It has the executor of FutureSDR's `SmolScheduler`. Unlike that, it fails the run if a block
/// panics instead of hanging it, and it bears a thread that cannot start.
#[derive(Clone)]
pub struct ChainScheduler {
    executor: Arc<Executor<'static>>,
    /// A worker ends when its sender is dropped.
    _workers: Arc<[oneshot::Sender<()>]>,
}

impl ChainScheduler {
    /// Starts `threads` workers, and at least one.
    pub fn new(threads: usize) -> Self {
        let (scheduler, started) = Self::start(threads);
        // Fewer workers than were asked for give the same samples.
        if let Err((0, error)) = started {
            panic!("cannot start a thread: {error}");
        }
        scheduler
    }

    /// The same, but an error unless every worker starts. One that does not shows that memory is running out.
    pub(crate) fn with_all(threads: usize) -> Result<Self> {
        let (scheduler, started) = Self::start(threads);
        started.map(|()| scheduler).map_err(|(count, error)| {
            Error::failed(format!("cannot start more than {count} of {threads} threads: {error}")).with_help(
                "use fewer threads, or raise the limits on address space (`ulimit -v`) and threads (`ulimit -u`)",
            )
        })
    }

    /// The error comes with the number of workers that did start.
    fn start(threads: usize) -> (Self, Result<(), (usize, io::Error)>) {
        let (executor, mut workers) = (Arc::new(Executor::new()), Vec::new());
        let started = (0..threads.max(1)).try_for_each(|index| {
            // A thread needs more than its stack to start, and aborts the process if that is missing.
            let reserved = std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(3 * STACK);
            reserved.map_err(|_| (index, io::ErrorKind::OutOfMemory.into()))?;
            let (running, is_running) = mpsc::channel::<()>();
            let (executor, (worker, dismissed)) = (executor.clone(), oneshot::channel());
            let work = move || {
                drop(running);
                // FutureSDR's own `block_on` waits on a reactor that forked processes would share, and lose wake-ups to.
                futures_lite::future::block_on(executor.run(dismissed))
            };
            let builder = thread::Builder::new().name(format!("lteflow-{index}")).stack_size(STACK);
            builder.spawn(work).map_err(|error| (index, error))?;
            let _ = is_running.recv();
            workers.push(worker);
            Ok(())
        });
        (Self { executor, _workers: workers.into() }, started)
    }
}

impl Scheduler for ChainScheduler {
    fn run_flowgraph(
        &self,
        blocks: Vec<Box<dyn Block>>,
        main: &Sender<FlowgraphMessage>,
    ) -> Vec<Task<(BlockId, Box<dyn Block>)>> {
        // FutureSDR tells one block after another to initialise, and a block drops any message that comes before that.
        // So none may start until all have been told, or a short run could lose the end of a stream and hang.
        let all_told = join_all(blocks.iter().map(|block| block.inbox().notifier().notified())).map(drop).shared();
        let start = |mut block: Box<dyn Block>| {
            let (is_blocking, main, all_told) = (block.is_blocking(), main.clone(), all_told.clone());
            let run = async move {
                all_told.await;
                if AssertUnwindSafe(block.run(main.clone())).catch_unwind().await.is_err() {
                    let _ = main.send(FlowgraphMessage::BlockError { block_id: block.id() }).await;
                }
                (block.id(), block)
            };
            if is_blocking { self.spawn_blocking(run) } else { self.spawn(run) }
        };
        blocks.into_iter().map(start).collect()
    }

    fn spawn<T: MaybeSend + 'static>(&self, future: impl Future<Output = T> + MaybeSend + 'static) -> Task<T> {
        self.executor.spawn(future)
    }

    fn spawn_blocking<T: MaybeSend + 'static>(&self, future: impl Future<Output = T> + MaybeSend + 'static) -> Task<T> {
        blocking::unblock(|| Runtime::block_on(future))
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn dropping_it_with_a_queued_task_that_another_awaits_does_not_deadlock() {
        let (done, is_done) = mpsc::channel();
        thread::spawn(move || {
            let scheduler = ChainScheduler::new(1);
            let (wake, woken) = oneshot::channel::<()>();
            let awaited = scheduler.spawn(woken);
            let awaiting = scheduler.spawn(awaited.fallible());
            // The only worker is held while the first task is queued and the scheduler is dropped.
            let ((held, is_held), (release, released)) = (mpsc::channel(), mpsc::channel::<()>());
            let holder = scheduler.spawn(async move { (held.send(()), released.recv()) });
            is_held.recv().unwrap();
            wake.send(()).unwrap();
            drop(scheduler);
            drop(release);
            Runtime::block_on(holder.fallible());
            // It is cancelled, unless the worker got to it first.
            Runtime::block_on(awaiting.fallible());
            done.send(()).unwrap();
        });
        assert_eq!(is_done.recv_timeout(Duration::from_secs(60)), Ok(()));
    }

    #[test]
    fn every_task_runs_on_any_number_of_workers() {
        for threads in [0, 1, 3] {
            let scheduler = ChainScheduler::new(threads);
            let tasks: Vec<_> = (0..1000u64).map(|index| scheduler.spawn(async move { index })).collect();
            let total = scheduler.spawn(join_all(tasks));
            assert_eq!(Runtime::block_on(total).iter().sum::<u64>(), 499_500);
        }
    }
}
