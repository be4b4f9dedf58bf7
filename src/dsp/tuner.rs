//! Demodulating and modulating single OFDM symbols at any time and carrier offset.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use multiversion::multiversion;
use num_complex::{Complex32, Complex64};
use rustfft::Fft;

use super::math::{narrowed, phasor};
use crate::dsp::fft;

/// exp(j2π·(`first` + n·`step`)) for n = 0, 1, ...
pub(crate) fn phasors(first: f64, step: f64) -> impl Iterator<Item = Complex32> {
    let (mut value, step) = (Complex64::cis(TAU * first), Complex64::cis(TAU * step));
    std::iter::repeat_with(move || {
        let now = narrowed(value);
        value *= step;
        now
    })
}

/// The sum of the squared magnitudes.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn energy(values: &[Complex32]) -> f64 {
    let ((whole, rest), mut sums) = (bytemuck::cast_slice::<_, f32>(values).as_chunks::<8>(), [0.0; 8]);
    for parts in whole {
        for lane in 0..8 {
            sums[lane] += f64::from(parts[lane]) * f64::from(parts[lane]);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(|&part| f64::from(part) * f64::from(part)).sum::<f64>()
}

/// Phasors that are made side by side.
const LANES: usize = 8;

/// Sets value n to `gain`·exp(j2π·(`first` + n·`step`)).
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn fill_phasors(out: &mut [[Complex32; LANES]], gain: f64, first: f64, step: f64) {
    let (mut start, one) = (Complex64::from_polar(gain, TAU * first.fract()), Complex64::cis(TAU * step));
    let two = one * one;
    let (three, four) = (two * one, two * two);
    let row = [Complex64::ONE, one, two, three, four, four * one, four * two, four * three];
    // With the row and j times the row, a complex product needs no permutation.
    let turned = row.map(|value| Complex64::new(-value.im, value.re));
    let [row, turned]: [[f64; 2 * LANES]; 2] = bytemuck::cast([row, turned]);
    for parts in bytemuck::cast_slice_mut::<_, [f32; 2 * LANES]>(out) {
        for n in 0..2 * LANES {
            parts[n] = (start.re * row[n] + start.im * turned[n]) as f32;
        }
        start *= four * four;
    }
}

/// Writes the product of each pair of values.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn write_products(values: &[Complex32], factors: &[Complex32], out: &mut [Complex32]) {
    out.iter_mut().zip(values.iter().zip(factors)).for_each(|(out, (value, factor))| *out = value * factor);
}

/// Adds each value, times the conjugate of its factor and times `gain`.
#[multiversion(targets("x86_64+avx2"))]
pub(crate) fn add_products(values: &[Complex32], factors: &[Complex32], gain: Complex32, out: &mut [Complex32]) {
    let terms = values.iter().zip(factors);
    out.iter_mut().zip(terms).for_each(|(out, (value, factor))| *out += value * factor.conj() * gain);
}

/// Converts between samples and the values a(k) of Σ a(k)·exp(j2π·(f(k)·(n − body) + offset·n)/N).
///
/// `body` is the sample at which a symbol's prefix ends. It need not be whole.
#[derive(Clone)]
pub(crate) struct Tuner {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// Each run of neighbouring subcarriers: the index of its first, and its bins, counted from the lowest subcarrier's.
    runs: Vec<(usize, Range<usize>)>,
    lowest: f64,
    offset: f64,
    /// Brings the lowest subcarrier to bin 0.
    ramp: Vec<[Complex32; LANES]>,
    /// The phase of each bin in use.
    turns: Vec<[Complex32; LANES]>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Tuner {
    /// `frequencies` rise in whole steps, in subcarrier spacings, and span less than `size`.
    pub(crate) fn new(size: usize, frequencies: impl IntoIterator<Item = f64>) -> Self {
        let frequencies: Vec<f64> = frequencies.into_iter().collect();
        let lowest = frequencies.first().copied().unwrap_or(0.0);
        let mut runs: Vec<(usize, Range<usize>)> = Vec::new();
        for (index, bin) in frequencies.iter().map(|frequency| (frequency - lowest).round() as usize).enumerate() {
            match runs.last_mut() {
                Some((_, bins)) if bins.end == bin => bins.end += 1,
                _ => runs.push((index, bin..bin + 1)),
            }
        }
        let blank = |len: usize| vec![[Complex32::ZERO; LANES]; len.div_ceil(LANES)];
        let mut planner = fft::planner();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let mut tuner = Self {
            scratch: vec![Complex32::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            turns: blank(runs.last().map_or(0, |(_, bins)| bins.end)),
            runs,
            lowest,
            offset: f64::NAN,
            ramp: blank(size),
            bins: vec![Complex32::ZERO; size],
        };
        tuner.tune(0.0);
        tuner
    }

    /// Sets the carrier offset, in subcarrier spacings.
    pub(crate) fn tune(&mut self, offset: f64) {
        if offset != self.offset {
            self.offset = offset;
            fill_phasors(&mut self.ramp, 1.0, 0.0, -(self.lowest + offset) / self.bins.len() as f64);
        }
    }

    /// Sets `turns` to the phase of each bin at sample `at`, forwards or backwards by `sign`.
    fn set_turns(&mut self, at: f64, body: f64, sign: f64, gain: f64) {
        let size = sign * self.bins.len() as f64;
        fill_phasors(&mut self.turns, gain, (self.lowest * (at - body) + self.offset * at) / size, (at - body) / size);
    }

    /// Demodulates from `lead` samples before `body`. Returns false if the FFT window leaves the samples.
    pub(crate) fn read(&mut self, samples: &[Complex32], body: f64, lead: usize, values: &mut [Complex32]) -> bool {
        let (size, first) = (self.bins.len(), body.round() - lead as f64);
        let Some(window) = samples.get(first as usize..).and_then(|rest| rest.get(..size)).filter(|_| first >= 0.0)
        else {
            return false;
        };
        write_products(window, self.ramp.as_flattened(), &mut self.bins);
        self.forward.process_with_scratch(&mut self.bins, &mut self.scratch);
        self.set_turns(first, body, -1.0, 1.0 / size as f64);
        for (index, bins) in &self.runs {
            let own = values.get_mut(*index..).unwrap_or_default();
            write_products(&self.bins[bins.clone()], &self.turns.as_flattened()[bins.clone()], own);
        }
        true
    }

    /// Adds a symbol and its prefix to `samples`, as far as they reach.
    pub(crate) fn add(&mut self, values: &[Complex32], body: f64, prefix: usize, samples: &mut [Complex32]) {
        let (size, first) = (self.bins.len(), body.round() - prefix as f64);
        self.bins.fill(Complex32::ZERO);
        self.set_turns(first, body, 1.0, 1.0);
        for (index, bins) in &self.runs {
            let own = values.get(*index..).unwrap_or_default();
            write_products(own, &self.turns.as_flattened()[bins.clone()], &mut self.bins[bins.clone()]);
        }
        self.inverse.process_with_scratch(&mut self.bins, &mut self.scratch);
        for (first, len, turn) in
            [(first, size, Complex32::ONE), (first + size as f64, prefix.min(size), phasor(self.lowest + self.offset))]
        {
            let places = samples.get_mut(first.max(0.0) as usize..).unwrap_or_default();
            let inside = ((-first).max(0.0) as usize).min(len)..len;
            add_products(&self.bins[inside.clone()], &self.ramp.as_flattened()[inside], turn, places);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_symbol_equals_the_direct_sum_and_is_read_back() {
        const SIZE: usize = 60;
        let frequencies: Vec<f64> = (-13..=13).filter(|&k| k != 0 && k != 5).map(f64::from).collect();
        let mut rng = fastrand::Rng::with_seed(1);
        let sent: Vec<_> = frequencies.iter().map(|_| Complex32::new(rng.f32() - 0.5, rng.f32() - 0.5)).collect();
        let mut tuner = Tuner::new(SIZE, frequencies.iter().copied());
        for (body, offset) in [(20.0, 0.0), (17.3, 0.37), (4.6, -2.1)] {
            let (mut samples, mut received) = ([Complex32::ZERO; 100], vec![Complex32::ZERO; sent.len()]);
            tuner.tune(offset);
            tuner.add(&sent, body, 8, &mut samples);
            for (n, sample) in (0..).map(f64::from).zip(samples) {
                let tone = |(value, f): (&Complex32, &f64)| value * phasor((f * (n - body) + offset * n) / SIZE as f64);
                let is_inside = (-8.0..SIZE as f64).contains(&(n - body.round()));
                let sum = if is_inside { sent.iter().zip(&frequencies).map(tone).sum() } else { Complex32::ZERO };
                assert!((sample - sum).norm() < 1e-5, "body {body}, sample {n}: {sample}, not {sum}");
            }
            assert!(tuner.read(&samples, body, 3, &mut received));
            assert!(received.iter().zip(&sent).all(|(one, other)| (one - other).norm() < 1e-6), "body {body}");
        }
    }
}
