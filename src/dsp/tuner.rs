//! Demodulating and modulating single OFDM symbols at any time and carrier offset.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use super::math::{narrowed, phasor};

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
pub(crate) fn energy(values: &[Complex32]) -> f64 {
    values.iter().map(|value| f64::from(value.re).powi(2) + f64::from(value.im).powi(2)).sum()
}

/// Converts between samples and the values a(k) of Σ a(k)·exp(j2π·(f(k)·(n − body) + offset·n)/N).
///
/// `body` is the sample at which a symbol's prefix ends. It need not be whole.
#[derive(Clone)]
pub(crate) struct Tuner {
    forward: Arc<dyn Fft<f32>>,
    inverse: Arc<dyn Fft<f32>>,
    /// Each subcarrier's distance from the lowest, in bins.
    steps: Vec<usize>,
    lowest: f64,
    offset: f64,
    /// Brings the lowest subcarrier to bin 0.
    ramp: Vec<Complex32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Tuner {
    /// `frequencies` rise in whole steps, in subcarrier spacings, and span less than `size`.
    pub(crate) fn new(size: usize, frequencies: impl IntoIterator<Item = f64>) -> Self {
        let frequencies: Vec<f64> = frequencies.into_iter().collect();
        let lowest = frequencies.first().copied().unwrap_or(0.0);
        let mut planner = FftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        let mut tuner = Self {
            scratch: vec![Complex32::ZERO; forward.get_inplace_scratch_len().max(inverse.get_inplace_scratch_len())],
            forward,
            inverse,
            steps: frequencies.iter().map(|frequency| (frequency - lowest).round() as usize).collect(),
            lowest,
            offset: f64::NAN,
            ramp: Vec::new(),
            bins: vec![Complex32::ZERO; size],
        };
        tuner.tune(0.0);
        tuner
    }

    /// Sets the carrier offset, in subcarrier spacings.
    pub(crate) fn tune(&mut self, offset: f64) {
        if offset != self.offset {
            let size = self.bins.len();
            self.offset = offset;
            self.ramp = phasors(0.0, -(self.lowest + offset) / size as f64).take(size).collect();
        }
    }

    /// The phase of each bin at sample `at`.
    fn phases(&self, at: f64, body: f64) -> impl Iterator<Item = Complex32> + use<> {
        let size = self.bins.len() as f64;
        phasors((self.lowest * (at - body) + self.offset * at) / size, (at - body) / size)
    }

    /// Demodulates from `lead` samples before `body`. Returns false if the FFT window leaves the samples.
    pub(crate) fn read(&mut self, samples: &[Complex32], body: f64, lead: usize, values: &mut [Complex32]) -> bool {
        let (size, first) = (self.bins.len(), body.round() - lead as f64);
        let Some(window) = samples.get(first as usize..).and_then(|rest| rest.get(..size)).filter(|_| first >= 0.0)
        else {
            return false;
        };
        self.bins.iter_mut().zip(window.iter().zip(&self.ramp)).for_each(|(bin, (sample, ramp))| *bin = sample * ramp);
        self.forward.process_with_scratch(&mut self.bins, &mut self.scratch);
        let (phases, used) = (self.phases(first, body), self.steps.last().map_or(0, |last| last + 1));
        self.bins[..used].iter_mut().zip(phases).for_each(|(bin, phase)| *bin *= phase.conj() / size as f32);
        values.iter_mut().zip(&self.steps).for_each(|(value, &step)| *value = self.bins[step]);
        true
    }

    /// Adds a symbol and its prefix to `samples`, as far as they reach.
    pub(crate) fn add(&mut self, values: &[Complex32], body: f64, prefix: usize, samples: &mut [Complex32]) {
        let (size, first) = (self.bins.len(), body.round() - prefix as f64);
        self.bins.fill(Complex32::ZERO);
        values.iter().zip(&self.steps).for_each(|(value, &step)| self.bins[step] = *value);
        let (phases, used) = (self.phases(first, body), self.steps.last().map_or(0, |last| last + 1));
        self.bins[..used].iter_mut().zip(phases).for_each(|(bin, phase)| *bin *= phase);
        self.inverse.process_with_scratch(&mut self.bins, &mut self.scratch);
        self.bins.iter_mut().zip(&self.ramp).for_each(|(bin, ramp)| *bin *= ramp.conj());
        let after_one_length = phasor(self.lowest + self.offset);
        let symbol =
            self.bins.iter().copied().chain(self.bins[..prefix.min(size)].iter().map(|bin| bin * after_one_length));
        let places = samples.iter_mut().skip(first.max(0.0) as usize);
        places.zip(symbol.skip((-first).max(0.0) as usize)).for_each(|(place, sample)| *place += sample);
    }
}
