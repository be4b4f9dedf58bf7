//! Base sequences and their hopping (5.5.1).

use num_complex::Complex32;

use super::phi;
use crate::dsp::math::turn;
use crate::phy::cell::MAX_PRBS;
use crate::phy::gold::Gold;

/// Room for the longest sequence.
pub(super) type SequenceBuffer = [Complex32; 12 * MAX_PRBS];

/// Which base sequence a slot uses.
#[derive(Clone, Copy, Debug)]
pub(super) struct Root {
    /// The group, 0 to 29.
    u: usize,
    /// The number in the group, 0 or 1.
    v: bool,
}

/// What selects the base sequence of each slot (5.5.1.3, 5.5.1.4).
pub(super) struct Hopping {
    pub(super) n_id: usize,
    /// The shift of the group pattern.
    pub(super) f_ss: usize,
    /// The low five bits of sequence hopping's c_init.
    pub(super) f_v: usize,
    pub(super) group: bool,
    pub(super) sequence: bool,
}

impl Hopping {
    /// For each slot of a frame, with sequences of `length`.
    pub(super) fn roots(&self, length: usize) -> [Root; 20] {
        let groups = Gold::from_index(self.n_id / 30).prefix::<3>();
        let numbers = Gold::from_index(self.n_id / 30 * 32 + self.f_v).prefix::<1>();
        std::array::from_fn(|slot| Root {
            u: (self.f_ss + if self.group { groups.byte(slot) } else { 0 }) % 30,
            v: self.sequence && !self.group && length >= 72 && numbers.bit(slot),
        })
    }
}

/// The base sequences of one length.
pub(super) struct BaseSequences {
    length: usize,
    /// exp(−j2π·i/N), where N is N_ZC, or 8 for the lengths that have tables.
    phases: Vec<Complex32>,
}

impl BaseSequences {
    pub(super) fn new(length: usize) -> Self {
        let is_prime = |n: &usize| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
        let per_turn = match length {
            ..30 => 8,
            30 => 31,
            _ => (2..length).rev().find(is_prime).unwrap_or(2),
        };
        Self { length, phases: (0..per_turn).map(|i| turn(i, per_turn).conj()).collect() }
    }

    /// Writes sequence `root` to the start of `buffer`, and returns that part.
    pub(super) fn write<'a>(&self, Root { u, v }: Root, buffer: &'a mut SequenceBuffer) -> &'a [Complex32] {
        let out = &mut buffer[..self.length];
        match self.length {
            6 => self.tabulated(&phi::LENGTH_6[u], out),
            12 => self.tabulated(&phi::LENGTH_12[u], out),
            18 => self.tabulated(&phi::LENGTH_18[u], out),
            24 => self.tabulated(&phi::LENGTH_24[u], out),
            30 => self.zadoff_chu(u + 1, 1, out),
            _ => {
                // q = ⌊q̄ + 1/2⌋ + v·(−1)^⌊2q̄⌋ with q̄ = a/31, in integers.
                let a = self.phases.len() * (u + 1);
                let nearest = (2 * a + 31) / 62;
                let q =
                    if (2 * a / 31).is_multiple_of(2) { nearest + usize::from(v) } else { nearest - usize::from(v) };
                self.zadoff_chu(q, 0, out);
            }
        }
        out
    }

    fn tabulated(&self, phi: &[i8], out: &mut [Complex32]) {
        for (value, phi) in out.iter_mut().zip(phi) {
            *value = self.phases[(-phi).rem_euclid(8) as usize];
        }
    }

    /// exp(−jπ·q·m(m+1)/N_ZC) from m = `first`, which is 0 or 1. The phase stays an integer.
    fn zadoff_chu(&self, q: usize, first: usize, out: &mut [Complex32]) {
        let n_zc = self.phases.len();
        let add = |a: usize, b: usize| (a + b).min((a + b).wrapping_sub(n_zc));
        let q = q % n_zc;
        let (mut phase, mut step) = (q * first, q * first);
        for value in out {
            *value = self.phases[phase];
            step = add(step, q);
            phase = add(phase, step);
        }
    }
}

/// The phase ramp of a cyclic shift, times a factor. Every shift is a whole number of 24ths of a turn.
pub(super) struct Ramps([Complex32; 24]);

impl Ramps {
    pub(super) fn new() -> Self {
        Self(std::array::from_fn(|steps| turn(steps, 24)))
    }

    /// `factor`·exp(j2π·(`start` + `step`·n)/24)·`sequence`(n).
    pub(super) fn shift(
        &self,
        sequence: &[Complex32],
        factor: Complex32,
        start: usize,
        step: usize,
    ) -> impl Iterator<Item = Complex32> {
        let ramp: [Complex32; 24] = std::array::from_fn(|n| factor * self.0[(start + step * n) % 24]);
        let mut n = 0;
        sequence.iter().map(move |value| {
            let shifted = value * ramp[n];
            n = if n == 23 { 0 } else { n + 1 };
            shifted
        })
    }
}
