//! A scheduler that keeps a chain on one core for many subframes.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::time::{Duration, Instant};
use std::{io, thread};

use async_task::Runnable;
use futuresdr::futures::FutureExt;
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::{Scheduler, Task};
use futuresdr::runtime::{BlockId, FlowgraphMessage, Runtime};

use crate::error::{Error, Result};
use crate::lock::lock;

/// Tasks that a worker runs before it lets waiting ones in: about 30 subframes of one chain.
const TURN: usize = 128;
/// How long a worker spins before it sleeps. Waking it takes about as long.
const SPIN: Duration = Duration::from_micros(50);

/// As in FutureSDR's own schedulers.
const STACK: usize = 16 << 20;

/// Tasks that woke each other.
type Batch = VecDeque<Runnable>;

thread_local! {
    /// On a worker: its pool, to be compared only, and the tasks that it will run next.
    static WORKER: RefCell<(*const Pool, Batch)> = const { RefCell::new((std::ptr::null(), Batch::new())) };
}

/// The FutureSDR scheduler of [`quiet_runtime`](crate::quiet_runtime).
///
/// A block that is woken runs next on the core that woke it, where its input still is in the cache.
/// With FutureSDR's own schedulers, many chains take turns at every subframe and push each other out
/// of it. A block that panics fails the run instead of hanging it.
#[derive(Clone)]
pub struct ChainScheduler(Arc<Workers>);

/// Ends the threads when it is dropped.
struct Workers(Arc<Pool>);

#[derive(Default)]
struct Pool {
    waiting: Mutex<VecDeque<Batch>>,
    has_work: Condvar,
    workers: usize,
    /// Workers without work that nobody has woken yet.
    idle: AtomicUsize,
    /// Wake-ups that no worker has taken yet.
    wakeups: AtomicUsize,
    is_closed: AtomicBool,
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
        let pool = Arc::new(Pool { workers: threads.max(1), ..Pool::default() });
        let started = (0..pool.workers).try_for_each(|index| {
            let (pool, builder) = (pool.clone(), thread::Builder::new().name(format!("lteflow-{index}")));
            // A thread needs more than its stack to start, and aborts the process if that is missing.
            let reserved = std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(3 * STACK);
            reserved.map_err(|_| (index, io::ErrorKind::OutOfMemory.into()))?;
            let (running, is_running) = mpsc::channel::<()>();
            let work = move || {
                drop(running);
                pool.work();
            };
            builder.stack_size(STACK).spawn(work).map_err(|error| (index, error))?;
            let _ = is_running.recv();
            Ok(())
        });
        (Self(Arc::new(Workers(pool))), started)
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        let mut waiting = lock(&self.0.waiting);
        self.0.is_closed.store(true, Relaxed);
        self.0.has_work.notify_all();
        // To drop a task wakes whatever awaits it, which takes this lock.
        let abandoned = std::mem::take(&mut *waiting);
        drop(waiting);
        drop(abandoned);
    }
}

impl Pool {
    fn schedule(&self, task: Runnable) {
        let mut task = Some(task);
        let _ = WORKER.try_with(|worker| match &mut *worker.borrow_mut() {
            (pool, batch) if std::ptr::eq(*pool, self) => batch.extend(task.take()),
            _ => {}
        });
        self.share(task.into_iter().collect());
    }

    fn share(&self, batch: Batch) {
        if batch.is_empty() {
            return;
        }
        let mut waiting = lock(&self.waiting);
        if self.is_closed.load(Relaxed) {
            // `batch` is dropped after the lock.
            return;
        }
        waiting.push_back(batch);
        if self.idle.fetch_update(Relaxed, Relaxed, |idle| idle.checked_sub(1)).is_ok() {
            self.wakeups.fetch_add(1, Relaxed);
            self.has_work.notify_one();
        }
    }

    /// Swaps what is left of a turn for the batch that has waited longest. Gives none once the pool is closed.
    fn next_turn(&self, rest: Batch) -> Option<Batch> {
        let mut waiting = lock(&self.waiting);
        if self.is_closed.load(Relaxed) {
            return None;
        }
        waiting.extend(Some(rest).filter(|rest| !rest.is_empty()));
        while waiting.is_empty() && !self.is_closed.load(Relaxed) {
            self.idle.fetch_add(1, Relaxed);
            drop(waiting);
            waiting = self.await_wakeup();
        }
        waiting.pop_front()
    }

    fn await_wakeup(&self) -> MutexGuard<'_, VecDeque<Batch>> {
        let is_unwoken = || self.wakeups.load(Relaxed) == 0 && !self.is_closed.load(Relaxed);
        let start = Instant::now();
        // Only a busy worker is likely to share work soon.
        while is_unwoken() && self.idle.load(Relaxed) < self.workers && start.elapsed() < SPIN {
            thread::yield_now();
        }
        let waiting = self.has_work.wait_while(lock(&self.waiting), |_| is_unwoken());
        let _ = self.wakeups.fetch_update(Relaxed, Relaxed, |wakeups| wakeups.checked_sub(1));
        waiting.unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self) {
        let mut rest = Batch::new();
        while let Some(batch) = self.next_turn(rest) {
            WORKER.set((self, batch));
            for task in std::iter::from_fn(|| WORKER.with_borrow_mut(|(_, batch)| batch.pop_front())).take(TURN) {
                if self.idle.load(Relaxed) > 0 {
                    self.share(WORKER.with_borrow_mut(|(_, batch)| batch.split_off(batch.len() / 2)));
                }
                task.run();
            }
            rest = WORKER.replace((std::ptr::null(), Batch::new())).1;
        }
    }
}

impl Scheduler for ChainScheduler {
    fn run_flowgraph(
        &self,
        blocks: Vec<Box<dyn Block>>,
        main: &Sender<FlowgraphMessage>,
    ) -> Vec<Task<(BlockId, Box<dyn Block>)>> {
        let start = |mut block: Box<dyn Block>| {
            let (is_blocking, main) = (block.is_blocking(), main.clone());
            let run = async move {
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
        let pool = self.0.0.clone();
        let (task, handle) =
            async_task::Builder::new().propagate_panic(true).spawn(|()| future, move |task| pool.schedule(task));
        task.schedule();
        handle
    }

    fn spawn_blocking<T: MaybeSend + 'static>(&self, future: impl Future<Output = T> + MaybeSend + 'static) -> Task<T> {
        blocking::unblock(|| Runtime::block_on(future))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dropping_it_with_a_queued_task_that_another_awaits_does_not_deadlock() {
        let (done, is_done) = mpsc::channel();
        thread::spawn(move || {
            let scheduler = ChainScheduler::new(1);
            let (wake, woken) = futuresdr::futures::channel::oneshot::channel::<()>();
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
            done.send(Runtime::block_on(awaiting.fallible()).is_none()).unwrap();
        });
        assert_eq!(is_done.recv_timeout(Duration::from_secs(60)), Ok(true));
    }

    #[test]
    fn every_task_runs_on_any_number_of_workers() {
        for threads in [0, 1, 3] {
            let scheduler = ChainScheduler::new(threads);
            let tasks: Vec<_> = (0..1000u64).map(|index| scheduler.spawn(async move { index })).collect();
            let total = scheduler.spawn(futuresdr::futures::future::join_all(tasks));
            assert_eq!(Runtime::block_on(total).iter().sum::<u64>(), 499_500);
        }
    }
}
