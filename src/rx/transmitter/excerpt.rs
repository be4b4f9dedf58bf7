//! A part of the recording.

use std::ops::Range;

use num_complex::Complex32;

use crate::dsp::interpolator::Interpolator;

/// Consecutive samples, with their place in the recording.
#[derive(Default)]
pub(super) struct Excerpt {
    pub(super) first: i64,
    pub(super) samples: Vec<Complex32>,
}

impl Excerpt {
    /// The place after its last sample.
    pub(super) fn end(&self) -> i64 {
        self.first + self.samples.len() as i64
    }

    /// Its samples within `places`.
    pub(super) fn within(&self, places: Range<i64>) -> &[Complex32] {
        let index = |place: i64| (place.clamp(self.first, self.end()) - self.first) as usize;
        &self.samples[index(places.start)..index(places.end.max(places.start))]
    }

    /// A copy of `places`, with zeros where it has no samples.
    pub(super) fn padded(&self, places: Range<i64>) -> Self {
        let mut samples = Vec::with_capacity((places.end - places.start) as usize);
        samples.resize((self.first - places.start).max(0) as usize, Complex32::ZERO);
        samples.extend_from_slice(self.within(places.clone()));
        samples.resize((places.end - places.start) as usize, Complex32::ZERO);
        Self { first: places.start, samples }
    }

    /// Drops the samples before `place`.
    pub(super) fn forget_before(&mut self, place: i64) {
        let count = self.within(self.first..place).len();
        self.samples.drain(..count);
        self.first += count as i64;
    }

    /// The filtered signal at any place. It is zero where the filter would reach beyond the samples.
    pub(super) fn at(&self, interpolator: &Interpolator, place: f64) -> Complex32 {
        let (whole, reach) = (place.floor() as i64, interpolator.reach() as i64);
        if whole - reach < self.first || whole + reach >= self.end() {
            return Complex32::ZERO;
        }
        interpolator.at(&self.samples, (whole - self.first) as usize, place - place.floor())
    }
}
