//! Delays by whole samples.

use num_complex::Complex32;

/// A ring buffer that grows as samples arrive, so it holds the shorter of its delay and the stream.
#[derive(Clone, Debug)]
pub(crate) struct DelayLine {
    delay: usize,
    ring: Vec<Complex32>,
    /// The index of the oldest sample, once the ring is full.
    oldest: usize,
}

impl DelayLine {
    pub(crate) fn new(delay: usize) -> Self {
        Self { delay, ring: Vec::new(), oldest: 0 }
    }

    /// Replaces each sample with the one `delay` samples before it, or with 0 before the stream's start.
    pub(crate) fn process(&mut self, samples: &mut [Complex32]) {
        let (filling, mut rest) = samples.split_at_mut(samples.len().min(self.delay - self.ring.len()));
        self.ring.extend_from_slice(filling);
        filling.fill(Complex32::ZERO);
        while self.delay > 0 && !rest.is_empty() {
            let (now, later) = rest.split_at_mut(rest.len().min(self.delay - self.oldest));
            now.swap_with_slice(&mut self.ring[self.oldest..][..now.len()]);
            (self.oldest, rest) = ((self.oldest + now.len()) % self.delay, later);
        }
    }
}
