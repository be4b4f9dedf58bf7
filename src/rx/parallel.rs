//! Independent jobs, shared among the processor's cores. No result depends on how many those are.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The result of each job from 0 to `count`.
pub(super) fn map<T: Send + Sync>(count: usize, job: &(dyn Fn(usize) -> T + Sync)) -> Vec<T> {
    let results: Vec<OnceLock<T>> = (0..count).map(|_| OnceLock::new()).collect();
    share(count, &|index| drop(results[index].set(job(index))));
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}

/// The result of the first job that has one. Later jobs may run in vain.
pub(super) fn find_map<T: Send + Sync>(count: usize, job: &(dyn Fn(usize) -> Option<T> + Sync)) -> Option<T> {
    let first = AtomicUsize::new(count);
    let unless_late = |index: usize| {
        let result = (index < first.load(Ordering::Relaxed)).then(|| job(index))??;
        first.fetch_min(index, Ordering::Relaxed);
        Some(result)
    };
    map(count, &unless_late).into_iter().flatten().next()
}

#[cfg(target_arch = "wasm32")]
fn share(count: usize, job: &(dyn Fn(usize) + Sync)) {
    (0..count).for_each(job);
}

#[cfg(not(target_arch = "wasm32"))]
fn share(count: usize, job: &(dyn Fn(usize) + Sync)) {
    use std::thread;
    /// A batch takes a few milliseconds, so more threads would cost more to start than they save.
    const MAX_THREADS: usize = 4;
    static THREADS: OnceLock<usize> = OnceLock::new();
    let threads = *THREADS.get_or_init(|| thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS));
    let next = AtomicUsize::new(0);
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        indices.take_while(|&index| index < count).for_each(job);
    };
    thread::scope(|scope| {
        for _ in 1..threads.min(count) {
            // A thread that cannot be started leaves its share to the others.
            let _ = thread::Builder::new().spawn_scoped(scope, work);
        }
        work();
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_are_in_the_order_of_the_jobs_even_if_the_first_is_slowest() {
        let slow_first = |index: usize| {
            std::thread::sleep(std::time::Duration::from_millis(if index == 0 { 20 } else { 0 }));
            index
        };
        assert_eq!(map(50, &slow_first), Vec::from_iter(0..50));
        assert_eq!(find_map(50, &|index| Some(slow_first(index))), Some(0));
        assert_eq!(find_map(50, &|index| (index % 7 == 6).then_some(index)), Some(6));
        assert_eq!(find_map(0, &Some), None);
    }
}
