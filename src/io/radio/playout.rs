//! When a radio will have sent all that it was given, by the host's clock.

use std::time::{Duration, Instant};

use crate::io::summary::RadioCounts;

/// The most by which a radio's clock and the host's differ.
pub(super) const DRIFT: f64 = 1e-4;

pub(super) struct Playout {
    /// The radio sends nothing before this.
    start: Instant,
    sample_rate: f64,
    /// The most signal that the radio holds, if that is known. It keeps the allowance for drift from adding up.
    capacity: Option<Duration>,
    end: Option<Instant>,
}

impl Playout {
    pub(super) fn new(start: Instant, sample_rate: f64, capacity: Option<usize>) -> Self {
        let capacity = capacity.map(|samples| Duration::from_secs_f64(samples as f64 / sample_rate));
        Self { start, sample_rate, capacity, end: None }
    }

    pub(super) fn start(&self) -> Instant {
        self.start
    }

    pub(super) fn end(&self) -> Instant {
        self.end.unwrap_or(self.start)
    }

    /// Notes that the radio has just taken some samples. True if it must have run dry.
    pub(super) fn add(&mut self, samples: usize, now: Instant) -> bool {
        let span = Duration::from_secs_f64(samples as f64 / self.sample_rate * (1.0 + DRIFT));
        let now = now.max(self.start);
        let end = self.end.unwrap_or(now) + span;
        let is_gap = now > end + RadioCounts::CLOCK_TOLERANCE;
        let end = if is_gap { now + span } else { end };
        self.end = Some(self.capacity.map_or(end, |capacity| end.min(now + capacity)));
        is_gap
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The gaps of a radio that holds 8 ms, when write n, of a millisecond, returns after `time(n)` ms.
    fn gaps(writes: u32, time: impl Fn(f64) -> f64) -> usize {
        let start = Instant::now();
        let mut playout = Playout::new(start, 1e6, Some(8000));
        let at = |write: u32| start + Duration::from_secs_f64(time(write.into()).max(0.0) / 1e3);
        (0..writes).filter(|&write| playout.add(1000, at(write))).count()
    }

    #[test]
    fn a_drifting_clock_is_no_gap_and_hides_none() {
        for ppm in [-80.0, 80.0] {
            let steady = |write: f64| (write - 7.0) * (1.0 + ppm * 1e-6);
            assert_eq!(gaps(1_000_000, steady), 0, "{ppm} ppm");
            assert_eq!(gaps(1_000_000, |write| steady(write) + if write > 999e3 { 25.0 } else { 0.0 }), 1, "{ppm} ppm");
        }
    }

    #[test]
    fn a_pause_that_the_buffer_bridges_is_no_gap_but_a_slow_link_is_many() {
        assert_eq!(gaps(100, |write| if (50.0..57.0).contains(&write) { 50.0 } else { write - 7.0 }), 0);
        assert!(gaps(1000, |write| 2.0 * write) > 50);
    }
}
