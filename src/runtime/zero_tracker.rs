//! Skips the writing of zeros where a ring buffer still holds them.

use std::collections::VecDeque;
use std::ops::Range;

use futuresdr::runtime::dev::{CpuBufferWriter, DefaultCpuWriter};
use num_complex::Complex32;

/// Remembers what an output left in its ring buffer one lap ago.
///
/// Most of a sparse cell is zeros, and with many antennas writing them took over half of the time.
/// Every item of the stream must pass through [`clear`](Self::clear), [`skip`](Self::skip) or
/// [`advance`](Self::advance), in order.
#[derive(Debug, Default)]
pub(crate) struct ZeroTracker {
    /// Items in the ring. With 0 nothing is remembered.
    lap: u64,
    /// The stream's latest part.
    part: Range<u64>,
    /// The coming items whose place may hold something else than zero, in order.
    dirty: VecDeque<Range<u64>>,
}

impl ZeroTracker {
    /// For an output that is connected, and has not been written to.
    pub(crate) fn of(output: &DefaultCpuWriter<Complex32>) -> Self {
        // A browser's buffers are no ring.
        if cfg!(target_arch = "wasm32") { Self::default() } else { Self::of_ring(output.max_items() as u64) }
    }

    fn of_ring(lap: u64) -> Self {
        Self { lap, part: 0..0, dirty: std::iter::once(0..lap).collect() }
    }

    /// Makes the stream's next items zero.
    pub(crate) fn clear(&mut self, part: &mut [Complex32]) {
        self.advance(part.len(), |dirty| part[dirty].fill(Complex32::ZERO));
    }

    /// Passes over the stream's next items, which are written otherwise.
    #[inline]
    pub(crate) fn skip(&mut self, len: usize) {
        self.advance(len, drop);
        self.mark_written(0..len);
    }

    /// Notes that these items of the latest part were written to. Calls must come in their order.
    #[inline]
    pub(crate) fn mark_written(&mut self, items: Range<usize>) {
        let [start, end] = [items.start, items.end].map(|index| self.part.start + self.lap + index as u64);
        match self.dirty.back_mut() {
            _ if self.lap == 0 => {}
            Some(last) if last.end == start => last.end = end,
            _ => self.dirty.push_back(start..end),
        }
    }

    /// Goes on to the stream's next items, and gives the parts of them that the caller must clear or write over.
    #[inline]
    pub(crate) fn advance(&mut self, len: usize, mut on_dirty: impl FnMut(Range<usize>)) {
        if self.lap == 0 {
            return on_dirty(0..len);
        }
        let (start, end) = (self.part.end, self.part.end + len as u64);
        self.part = start..end;
        while let Some(first) = self.dirty.front_mut().filter(|first| first.start < end) {
            on_dirty((first.start - start) as usize..(first.end.min(end) - start) as usize);
            first.start = end;
            if first.is_empty() {
                self.dirty.pop_front();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cleared_items_are_zero_whatever_came_before() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut ring, mut zeros) = (vec![Complex32::ONE; 100], ZeroTracker::of_ring(100));
        for step in 0..5000 {
            let len = rng.usize(1..=100);
            if rng.u8(..4) == 0 {
                ring[..len].fill(Complex32::I);
                zeros.skip(len);
            } else {
                zeros.clear(&mut ring[..len]);
                assert_eq!(ring[..len], vec![Complex32::ZERO; len], "step {step}");
                let start = rng.usize(..len);
                let written = start..rng.usize(start..=len);
                ring[written.clone()].fill(Complex32::ONE);
                zeros.mark_written(written);
            }
            ring.rotate_left(len);
        }
    }
}
