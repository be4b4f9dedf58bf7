//! A low-pass filter that can be read between samples.

use std::sync::OnceLock;

use multiversion::multiversion;
use num_complex::Complex32;

use super::sinc::windowed;

/// Floats that are summed side by side.
const LANES: usize = 16;

/// A windowed sinc, 80 dB down in its stop band. It has no state, so a recording can be read in any order.
#[derive(Clone)]
pub(crate) struct Interpolator {
    reach: usize,
    width: f64,
    phases: usize,
    /// For each phase and one more, each tap twice: for I and for Q. Many a recording never needs them.
    taps: OnceLock<Vec<f32>>,
    /// Those of phase 0 alone, which are all that decimation by a whole number needs.
    whole_taps: OnceLock<Vec<f32>>,
}

impl Interpolator {
    /// `pass` and `stop` are the edges of the bands, in cycles a sample.
    pub(crate) fn new(pass: f64, stop: f64) -> Self {
        let (width, reach) = (pass + stop, ((3.0 / (stop - pass)).ceil() as usize).next_multiple_of(LANES / 4));
        Self {
            reach,
            width,
            phases: (400.0 * width).ceil() as usize,
            taps: OnceLock::new(),
            whole_taps: OnceLock::new(),
        }
    }

    fn design(&self, phases: usize) -> Vec<f32> {
        let Self { reach, width, .. } = *self;
        let tap = |x: f64| (width * windowed(width * x, width * reach as f64)) as f32;
        let half: Vec<f32> = (0..=reach * phases).map(|step| tap(step as f64 / phases as f64)).collect();
        let row = |phase: usize| (1..=2 * reach).map(move |i| (i * phases).abs_diff(reach * phases + phase));
        (0..=phases).flat_map(row).flat_map(|step| [half[step]; 2]).collect()
    }

    /// The input samples needed on either side of an output.
    pub(crate) fn reach(&self) -> usize {
        self.reach
    }

    /// The filtered signal a `fraction` after sample `whole`, which must have [`reach`](Self::reach) samples on either side.
    pub(crate) fn at(&self, samples: &[Complex32], whole: usize, fraction: f64) -> Complex32 {
        let (phase, row) = (fraction * self.phases as f64, 4 * self.reach);
        let near = bytemuck::cast_slice(&samples[whole + 1 - self.reach..=whole + self.reach]);
        if fraction == 0.0 {
            return total(weighted_sums(near, &self.whole_taps.get_or_init(|| self.design(1))[..row]));
        }
        let taps = self.taps.get_or_init(|| self.design(self.phases));
        let (before, after) = taps[(phase as usize).min(self.phases - 1) * row..][..2 * row].split_at(row);
        total(blend(near, before, after, phase.fract() as f32))
    }
}

/// It leaves the lanes apart, since with their total in sight the compiler works on only two at a time.
#[multiversion(targets("x86_64+avx2"))]
fn blend(parts: &[f32], before: &[f32], after: &[f32], share: f32) -> [f32; LANES] {
    let mut sums = [0.0; LANES];
    let taps = before.as_chunks::<LANES>().0.iter().zip(after.as_chunks::<LANES>().0);
    for (parts, (before, after)) in parts.as_chunks::<LANES>().0.iter().zip(taps) {
        for lane in 0..LANES {
            sums[lane] += parts[lane] * (before[lane] + share * (after[lane] - before[lane]));
        }
    }
    sums
}

/// [`blend`] with a share of 0.
#[multiversion(targets("x86_64+avx2"))]
fn weighted_sums(parts: &[f32], taps: &[f32]) -> [f32; LANES] {
    let mut sums = [0.0; LANES];
    for (parts, taps) in parts.as_chunks::<LANES>().0.iter().zip(taps.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += parts[lane] * taps[lane];
        }
    }
    sums
}

fn total(sums: [f32; LANES]) -> Complex32 {
    sums.as_chunks::<2>().0.iter().map(|&[re, im]| Complex32::new(re, im)).sum()
}
