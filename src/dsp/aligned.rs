//! Samples that start on a cache line. A vector that straddles two lines takes twice as long to read or write.

use std::ops::{Deref, DerefMut};

use num_complex::Complex32;
use wide::f32x16;

const _: () = assert!(align_of::<f32x16>() == 64);

#[derive(Clone, Default)]
pub(crate) struct Aligned {
    lines: Vec<f32x16>,
    len: usize,
}

impl Aligned {
    /// Has `len` samples from now on. Those that it never had are zero.
    pub(crate) fn resize(&mut self, len: usize) {
        self.lines.resize(self.lines.len().max(len.div_ceil(8)), f32x16::ZERO);
        self.len = len;
    }

    /// Unlike a `Vec`, it copies them as one block in a browser too.
    pub(crate) fn extend_from_slice(&mut self, samples: &[Complex32]) {
        let start = self.len;
        self.resize(start + samples.len());
        self[start..].copy_from_slice(samples);
    }
}

impl Deref for Aligned {
    type Target = [Complex32];

    fn deref(&self) -> &[Complex32] {
        &bytemuck::cast_slice(&self.lines)[..self.len]
    }
}

impl DerefMut for Aligned {
    fn deref_mut(&mut self) -> &mut [Complex32] {
        &mut bytemuck::cast_slice_mut(&mut self.lines)[..self.len]
    }
}
