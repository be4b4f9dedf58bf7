//! Crest factor reduction by peak cancellation.
//!
//! A pass finds the peaks above a ceiling, and subtracts from each a band-limited pulse that brings it just under.
//! Pulses that overlap can raise new peaks, which the next pass takes. A pass decides on samples that it has not yet
//! changed, so an output sample depends only on the input within a fixed reach, however the stream is cut.

use std::collections::VecDeque;
use std::sync::Arc;

use multiversion::multiversion;
use num_complex::Complex32;

const PASSES: usize = 8;
/// Aiming a little under the ceiling keeps the skirts of other pulses from lifting a peak over it again.
const AIM: f32 = 0.99;
/// Samples that are searched for a peak at once.
const GROUP: usize = 64;

#[derive(Clone, Debug)]
struct Pass {
    /// The next place to search.
    searched: usize,
    /// The places and sizes of the pulses that are still to be subtracted.
    pending: VecDeque<(usize, Complex32)>,
}

/// A running canceller, with its delay taken out.
#[derive(Clone, Debug)]
pub(crate) struct PeakCanceller {
    /// Of odd length, and 1 in its middle.
    pulse: Arc<[Complex32]>,
    /// A peak is the highest sample within this distance.
    guard: usize,
    ceiling: f32,
    /// The passes follow each other through this, in place.
    samples: Vec<Complex32>,
    passes: Vec<Pass>,
    /// The samples that have been handed out, or are padding, and those that no pass will touch again.
    taken: usize,
    settled: usize,
}

impl PeakCanceller {
    pub(crate) fn new(pulse: Vec<Complex32>, guard: usize, ceiling: f32) -> Self {
        let padding = pulse.len() / 2 + guard;
        let passes = vec![Pass { searched: padding, pending: VecDeque::new() }; PASSES];
        let samples = vec![Complex32::ZERO; padding];
        Self { pulse: pulse.into(), guard, ceiling, samples, passes, taken: padding, settled: 0 }
    }

    pub(crate) fn ceiling(&self) -> f32 {
        self.ceiling
    }

    /// The input samples that an output depends on, to either side.
    pub(crate) fn reach(&self) -> usize {
        PASSES * (self.pulse.len() / 2 + self.guard)
    }

    /// The samples that must follow one before it comes out.
    pub(crate) fn lag(&self) -> usize {
        2 * self.reach()
    }

    pub(crate) fn push(&mut self, samples: &[Complex32]) {
        self.drop_taken();
        self.samples.extend_from_slice(samples);
        let (half, guard, mut end) = (self.pulse.len() / 2, self.guard, self.samples.len());
        for Pass { searched, pending } in &mut self.passes {
            while *searched + guard < end {
                let group = *searched..(*searched + GROUP).min(end - guard);
                *searched = group.end;
                if exceeds(&self.samples[group.clone()], self.ceiling) {
                    let peaks =
                        group.filter(|&place| is_peak(&self.samples[place - guard..=place + guard], self.ceiling));
                    let excess = |peak: Complex32| peak * (1.0 - AIM * self.ceiling / peak.norm());
                    pending.extend(peaks.map(|place| (place, excess(self.samples[place]))));
                }
            }
            // A pulse waits until the search no longer looks at what it covers.
            while let Some((place, size)) = pending.pop_front_if(|(place, _)| *place + half + guard < *searched) {
                subtract(&mut self.samples[place - half..], &self.pulse, size);
            }
            end = end.saturating_sub(2 * (half + guard));
        }
        self.settled = end;
    }

    /// The pending output.
    pub(crate) fn ready(&self) -> &[Complex32] {
        &self.samples[self.taken..self.settled.max(self.taken)]
    }

    pub(crate) fn consume(&mut self, count: usize) {
        self.taken += count;
    }

    fn drop_taken(&mut self) {
        let count = self.taken.min(self.settled);
        if 2 * count < self.samples.len() {
            return;
        }
        self.samples.drain(..count);
        (self.taken, self.settled) = (self.taken - count, self.settled - count);
        for pass in &mut self.passes {
            pass.searched -= count;
            pass.pending.iter_mut().for_each(|(place, _)| *place -= count);
        }
    }
}

/// Whether the middle sample is above the ceiling, and the first of the highest.
fn is_peak(around: &[Complex32], ceiling: f32) -> bool {
    let (before, from) = around.split_at(around.len() / 2);
    let power = from[0].norm_sqr();
    power > ceiling * ceiling
        && before.iter().rev().all(|other| other.norm_sqr() < power)
        && from.iter().all(|other| other.norm_sqr() <= power)
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn exceeds(samples: &[Complex32], ceiling: f32) -> bool {
    samples.iter().fold(false, |any, sample| any | (sample.norm_sqr() > ceiling * ceiling))
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn subtract(samples: &mut [Complex32], pulse: &[Complex32], size: Complex32) {
    samples.iter_mut().zip(pulse).for_each(|(sample, pulse)| *sample -= pulse * size);
}
