//! Kaiser-window design of a low-pass filter or resampler, and the FFT sizes that follow from it.

use std::f64::consts::{PI, TAU};

/// The most points of a transform.
const LARGEST_BLOCK: usize = 1 << 19;

/// A low-pass filter of zero phase: a sinc under a Kaiser window. Designing one is quick and allocates nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Design {
    pub(crate) input_rate: f64,
    /// The filter gives `up` samples for every `down`.
    pub(crate) up: usize,
    pub(crate) down: usize,
    /// Where the passband ends and the stopband begins, in Hz.
    pub(crate) pass: f64,
    pub(crate) stop: f64,
    /// The stopband attenuation.
    pub(crate) stop_db: f64,
    /// Input samples that an output depends on, to either side. 0 for the identity.
    pub(crate) reach: usize,
    /// Input samples in one transform, and from one transform to the next. Both are multiples of `down`.
    pub(crate) block: usize,
    pub(crate) hop: usize,
}

/// A filter and a resampler behind it, as one.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cascade {
    pub(super) stages: [Design; 2],
    /// The resampler's, with the reach of both.
    pub(super) joint: Design,
}

impl Cascade {
    /// None if one of them does nothing, or the two would need too large a block.
    pub(crate) fn new(filter: Design, resampler: Design) -> Option<Self> {
        let joint = resampler.reaching(filter.reach + resampler.reach)?;
        (filter.reach > 0 && resampler.reach > 0).then_some(Self { stages: [filter, resampler], joint })
    }
}

impl Design {
    /// A filter that changes nothing.
    pub(crate) fn identity(input_rate: f64) -> Self {
        Self { input_rate, up: 1, down: 1, pass: 0.0, stop: 0.0, stop_db: 0.0, reach: 0, block: 1024, hop: 1024 }
    }

    /// With Kaiser's estimate of the length.
    pub(crate) fn sized(self) -> Option<Self> {
        let taps = (self.stop_db - 7.95) / (2.285 * TAU * (self.stop - self.pass) / self.input_rate);
        self.reaching((taps / 2.0).ceil().min(LARGEST_BLOCK as f64) as usize)
    }

    /// With the smallest block that wastes little on overlap.
    fn reaching(self, reach: usize) -> Option<Self> {
        let overlap = (2 * reach).next_multiple_of(self.down);
        let is_small = |factor: &usize| factor * self.up.max(self.down) <= LARGEST_BLOCK;
        let mut blocks = (1..).map(|shift| 1 << shift).take_while(is_small).map(|factor| factor * self.down);
        // Large blocks also hold samples back for long, so they may waste more.
        let block = blocks.find(|&block| block >= (5 * overlap).max(1024) || block >= (2 * overlap).max(16384));
        let block = block.or(Some(2 * overlap).filter(|block| is_small(&(block / self.down))))?;
        // Transforms are fastest at multiples of 16 points, which is worth a block of up to a millisecond.
        let vectors = 16 * self.down;
        let is_worth_it = vectors as f64 <= 1e-3 * self.input_rate && is_small(&16);
        let block = if is_worth_it { block.max(vectors) } else { block };
        Some(Self { reach, block, hop: block - overlap, ..self })
    }

    /// The output samples for a whole multiple of `down` input samples.
    pub(crate) fn outputs(&self, inputs: usize) -> usize {
        inputs / self.down * self.up
    }

    /// The impulse response at a time in input samples, up to a factor.
    pub(super) fn impulse(&self, time: f64) -> f64 {
        let inside = 1.0 - (time / self.reach as f64).powi(2);
        if inside < 0.0 {
            return 0.0;
        }
        let angle = PI * (self.pass + self.stop) / self.input_rate * time;
        bessel_i0(0.1102 * (self.stop_db - 8.7) * inside.sqrt()) * if time == 0.0 { 1.0 } else { angle.sin() / angle }
    }
}

/// A number as a ratio of whole numbers that are small enough, by its continued fraction.
pub(crate) fn ratio(number: f64) -> Option<(usize, usize)> {
    let (mut rest, mut before, mut now) = (number, (0.0, 1.0), (1.0, 0.0));
    loop {
        let whole = rest.floor();
        (before, now) = (now, (whole * now.0 + before.0, whole * now.1 + before.1));
        if now.0.max(now.1) > (LARGEST_BLOCK / 2) as f64 {
            return None;
        }
        if (now.0 / now.1 / number - 1.0).abs() < 1e-13 {
            return Some((now.0 as usize, now.1 as usize));
        }
        rest = 1.0 / (rest - whole);
    }
}

fn bessel_i0(x: f64) -> f64 {
    let roots = (1..32).scan(1.0, |root, k| {
        *root *= x / 2.0 / f64::from(k);
        Some(*root)
    });
    1.0 + roots.map(|root| root * root).sum::<f64>()
}
