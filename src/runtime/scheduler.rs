//! A scheduler that keeps a chain on one core for many subframes.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use async_task::Runnable;
use futuresdr::futures::FutureExt;
use futuresdr::runtime::channel::mpsc::Sender;
use futuresdr::runtime::dev::{Block, MaybeSend};
use futuresdr::runtime::scheduler::{Scheduler, Task};
use futuresdr::runtime::{BlockId, FlowgraphMessage, Runtime, config};

use crate::lock::lock;

/// Tasks that a worker runs before it lets waiting ones in: about 30 subframes of one chain.
const TURN: usize = 128;
/// How long a worker looks out for work before it sleeps. Waking it takes about as long.
const PATIENCE: Duration = Duration::from_micros(50);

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
    /// Workers without work that nobody has called yet.
    idle: AtomicUsize,
    /// Calls that no worker has answered yet.
    calls: AtomicUsize,
    is_closed: AtomicBool,
}

impl ChainScheduler {
    /// Starts `threads` workers, and at least one.
    pub fn new(threads: usize) -> Self {
        let pool = Arc::new(Pool { workers: threads.max(1), ..Pool::default() });
        for index in 0..pool.workers {
            let (pool, builder) = (pool.clone(), thread::Builder::new().name(format!("lteflow-{index}")));
            let started = builder.stack_size(config::config().stack_size).spawn(move || pool.work());
            // Fewer workers than were asked for give the same samples.
            assert!(started.is_ok() || index > 0, "cannot start a thread: {started:?}");
        }
        Self(Arc::new(Workers(pool)))
    }
}

impl Drop for Workers {
    fn drop(&mut self) {
        let _waiting = lock(&self.0.waiting);
        self.0.is_closed.store(true, Relaxed);
        self.0.has_work.notify_all();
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
        if !self.is_closed.load(Relaxed) {
            waiting.push_back(batch);
        }
        if self.idle.fetch_update(Relaxed, Relaxed, |idle| idle.checked_sub(1)).is_ok() {
            self.calls.fetch_add(1, Relaxed);
            self.has_work.notify_one();
        }
    }

    /// Swaps what is left of a turn for the batch that has waited longest. Gives none once the pool is closed.
    fn next_turn(&self, rest: Batch) -> Option<Batch> {
        let mut waiting = lock(&self.waiting);
        waiting.extend(Some(rest).filter(|rest| !rest.is_empty()));
        while waiting.is_empty() && !self.is_closed.load(Relaxed) {
            self.idle.fetch_add(1, Relaxed);
            drop(waiting);
            waiting = self.await_call();
        }
        waiting.pop_front().filter(|_| !self.is_closed.load(Relaxed))
    }

    fn await_call(&self) -> MutexGuard<'_, VecDeque<Batch>> {
        let is_uncalled = || self.calls.load(Relaxed) == 0 && !self.is_closed.load(Relaxed);
        let start = Instant::now();
        // Only a busy worker is likely to call soon.
        while is_uncalled() && self.idle.load(Relaxed) < self.workers && start.elapsed() < PATIENCE {
            thread::yield_now();
        }
        let waiting = self.has_work.wait_while(lock(&self.waiting), |_| is_uncalled());
        let _ = self.calls.fetch_update(Relaxed, Relaxed, |calls| calls.checked_sub(1));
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
