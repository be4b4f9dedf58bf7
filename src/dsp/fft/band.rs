//! The input of a transform, of which only the two ends are given.

use std::ops::Range;

use num_complex::Complex32;

/// Which of a transform's inputs are given: a head near the start and a tail at the end. The others are zero.
#[derive(Clone, Debug)]
pub(crate) struct Band {
    pub(super) head: Range<usize>,
    pub(super) tail: Range<usize>,
}

impl Band {
    /// All of `len` inputs, as the head.
    pub(crate) fn whole(len: usize) -> Self {
        Self::split(len, len)
    }

    /// All of them, with this many in the head.
    pub(crate) fn split(len: usize, head: usize) -> Self {
        Self { head: 0..head, tail: head..len }
    }

    /// `width` of `len` bins around 0 Hz. The head is their upper half, which starts `skip` bins up.
    pub(crate) fn centred(len: usize, width: usize, skip: usize) -> Self {
        Self { head: skip..skip + width.div_ceil(2), tail: len - width / 2..len }
    }

    /// The size of the transform.
    pub(super) fn len(&self) -> usize {
        self.tail.end
    }

    /// Copies the given inputs from index `first` on into `out`, and leaves the places of the others alone.
    pub(super) fn copy(&self, [head, tail]: [&[Complex32]; 2], first: usize, out: &mut [Complex32]) {
        for (part, values) in [(&self.head, head), (&self.tail, tail)] {
            let (start, end) = (part.start.max(first), part.end.min(first + out.len()));
            if start < end {
                out[start - first..end - first].copy_from_slice(&values[start - part.start..end - part.start]);
            }
        }
    }
}
