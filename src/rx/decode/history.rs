//! The latest samples of a stream, kept until it is known which of them are needed.

use std::collections::VecDeque;
use std::ops::Range;

use num_complex::Complex32;

/// It keeps the upper half of each float. That halves the memory, and its noise, 55 dB down, is nothing to QPSK.
#[derive(Clone)]
pub(crate) struct History {
    samples: VecDeque<[u16; 2]>,
    capacity: usize,
    /// The number of the next sample.
    end: u64,
}

impl History {
    pub(super) fn new(capacity: usize) -> Self {
        Self { samples: VecDeque::new(), capacity, end: 0 }
    }

    pub(super) fn capacity(&self) -> usize {
        self.capacity
    }

    /// The numbers of the samples that it holds.
    pub(crate) fn held(&self) -> Range<u64> {
        self.end - self.samples.len() as u64..self.end
    }

    /// Takes up to its capacity of samples, from number `first` on. After a gap it forgets the earlier ones.
    pub(super) fn push(&mut self, first: u64, samples: &[Complex32]) {
        let kept = if first == self.end { self.capacity - samples.len() } else { 0 };
        self.samples.drain(..self.samples.len().saturating_sub(kept));
        self.samples.reserve_exact(self.capacity - self.samples.len());
        let rounded = |part: f32| (part.to_bits().saturating_add(0x8000) >> 16) as u16;
        self.samples.extend(samples.iter().map(|sample| [rounded(sample.re), rounded(sample.im)]));
        self.end = first + samples.len() as u64;
    }

    /// These samples, with zeros for those that it does not hold.
    pub(crate) fn read(&self, numbers: Range<i64>) -> Vec<Complex32> {
        let (first, widened) = (self.held().start as i64, |part: u16| f32::from_bits(u32::from(part) << 16));
        let index = |number: i64| (number - first).clamp(0, self.samples.len() as i64) as usize;
        let mut samples = vec![Complex32::ZERO; (numbers.end - numbers.start).max(0) as usize];
        let (mut places, (front, back)) =
            (samples.get_mut((first - numbers.start).max(0) as usize..).unwrap_or_default(), self.samples.as_slices());
        let from = index(numbers.start);
        for stored in [&front[from.min(front.len())..], &back[from.saturating_sub(front.len())..]] {
            let own = places.split_off_mut(..stored.len().min(places.len())).unwrap_or_default();
            let parts = bytemuck::cast_slice_mut::<_, f32>(own).iter_mut();
            parts.zip(stored.as_flattened()).for_each(|(part, &stored)| *part = widened(stored));
        }
        samples
    }
}
