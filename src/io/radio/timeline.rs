//! How many samples a receiving radio has lost: from its timestamps, or else from the host's clock.

use std::time::Duration;

use super::playout::DRIFT;

/// Seconds by which a timestamp may jump beyond the stream's age. More means that the radio's clock was set.
const LARGEST_JUMP: f64 = 10.0;

/// One read from the driver.
#[derive(Clone, Copy)]
pub(super) struct Read {
    pub(super) samples: usize,
    /// The radio's time of its first sample. A driver without timestamps leaves anything here.
    pub(super) time_ns: i64,
    /// When it returned, counted from the start of the stream.
    pub(super) age: Duration,
}

pub(super) struct Timeline {
    sample_rate: f64,
    /// Samples so far, the lost ones included.
    position: u64,
    last: Option<Read>,
    /// Whether two reads have had timestamps that fit their length. Some drivers' never do.
    has_timestamps: bool,
    /// The least delay of a read in seconds: the time at which it returned, less the signal up to its end.
    latency: f64,
}

impl Timeline {
    pub(super) fn new(sample_rate: f64) -> Self {
        Self { sample_rate, position: 0, last: None, has_timestamps: false, latency: f64::INFINITY }
    }

    pub(super) fn position(&self) -> u64 {
        self.position
    }

    pub(super) fn has_timestamps(&self) -> bool {
        self.has_timestamps
    }

    /// The samples lost before this read, if its timestamp tells.
    pub(super) fn jump(&mut self, read: Read) -> Option<u64> {
        let last = self.last?;
        let elapsed = read.time_ns.saturating_sub(last.time_ns) as f64 / 1e9;
        let jump = (elapsed * self.sample_rate).round() - last.samples as f64;
        self.has_timestamps |= jump == 0.0;
        let is_possible = (0.0..(read.age.as_secs_f64() + LARGEST_JUMP) * self.sample_rate).contains(&jump);
        (self.has_timestamps && is_possible).then_some(jump as u64)
    }

    /// The samples that the radio has made after this read's last, if it has lost none: they wait, or are lost.
    pub(super) fn backlog(&self, read: Read) -> f64 {
        ((self.delay(read) - self.latency) * self.sample_rate).max(0.0)
    }

    /// Appends a read, after some lost samples.
    pub(super) fn push(&mut self, lost: u64, read: Read) {
        self.position += lost;
        let drift = self.last.map_or(0.0, |last| read.age.saturating_sub(last.age).as_secs_f64() * DRIFT);
        self.latency = (self.latency + drift).min(self.delay(read));
        (self.position, self.last) = (self.position + read.samples as u64, Some(read));
    }

    fn delay(&self, read: Read) -> f64 {
        read.age.as_secs_f64() - (self.position + read.samples as u64) as f64 / self.sample_rate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Buffer `index` of a radio at 1 Msps whose timestamps count `ticks` a sample. It is read 3 ms late, or more.
    fn read(index: u64, ticks: u64) -> Read {
        let age = Duration::from_micros(1000 * (index + 1) + 3000 + 170 * (index % 3));
        Read { samples: 1000, time_ns: (5e9 as u64 + 1_000_000 * ticks * index) as i64, age }
    }

    #[test]
    fn timestamps_count_only_if_they_fit_the_reads_and_else_the_clock_tells_the_loss() {
        for (ticks, expected) in [(1, Some(40_000)), (0, None), (2, None)] {
            let mut timeline = Timeline::new(1e6);
            for index in 0..10 {
                assert_eq!(timeline.jump(read(index, ticks)).unwrap_or(0), 0);
                timeline.push(0, read(index, ticks));
            }
            assert_eq!(timeline.jump(read(50, ticks)), expected, "{ticks} ticks a sample");
            assert_eq!((timeline.backlog(read(50, ticks)) / 1e3).round(), 40.0);
        }
    }
}
