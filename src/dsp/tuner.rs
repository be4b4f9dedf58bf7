//! Demodulating and modulating single OFDM symbols at any time and carrier offset.

use std::f64::consts::TAU;
use std::sync::Arc;

use multiversion::multiversion;
use num_complex::{Complex32, Complex64};
use rustfft::Fft;

use super::math::{multiply, narrowed, phasor};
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
pub(crate) fn energy(values: &[Complex32]) -> f64 {
    let ((whole, rest), mut sums) = (bytemuck::cast_slice::<_, f32>(values).as_chunks::<8>(), [0.0; 8]);
    for parts in whole {
        for lane in 0..8 {
            sums[lane] += f64::from(parts[lane]) * f64::from(parts[lane]);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(|&part| f64::from(part) * f64::from(part)).sum::<f64>()
}

/// Multiplies value n by `gain`·exp(j2π·(`first` + n·`step`)).
#[multiversion(targets("x86_64+avx2"))]
fn rotate(values: &mut [Complex32], gain: f64, first: f64, step: f64) {
    // Phasors that advance side by side.
    const LANES: usize = 8;
    let (mut phasor, step) = (Complex64::from_polar(gain, TAU * (first - first.round())), Complex64::cis(TAU * step));
    let (mut re, mut im, stride) = ([0.0; LANES], [0.0; LANES], step.powu(LANES as u32));
    for lane in 0..LANES {
        (re[lane], im[lane], phasor) = (phasor.re, phasor.im, phasor * step);
    }
    let (whole, rest) = values.as_chunks_mut::<LANES>();
    for values in whole {
        for lane in 0..LANES {
            values[lane] *= Complex32::new(re[lane] as f32, im[lane] as f32);
        }
        for lane in 0..LANES {
            (re[lane], im[lane]) =
                (re[lane] * stride.re - im[lane] * stride.im, re[lane] * stride.im + im[lane] * stride.re);
        }
    }
    for (lane, value) in rest.iter_mut().enumerate() {
        *value *= Complex32::new(re[lane] as f32, im[lane] as f32);
    }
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
        let mut planner = fft::planner();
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

    /// Turns each bin in use by its phase at sample `at`, forwards or backwards by `sign`.
    fn turn_bins(&mut self, at: f64, body: f64, sign: f64, gain: f64) {
        let (size, used) = (sign * self.bins.len() as f64, self.steps.last().map_or(0, |last| last + 1));
        rotate(&mut self.bins[..used], gain, (self.lowest * (at - body) + self.offset * at) / size, (at - body) / size);
    }

    /// Demodulates from `lead` samples before `body`. Returns false if the FFT window leaves the samples.
    pub(crate) fn read(&mut self, samples: &[Complex32], body: f64, lead: usize, values: &mut [Complex32]) -> bool {
        let (size, first) = (self.bins.len(), body.round() - lead as f64);
        let Some(window) = samples.get(first as usize..).and_then(|rest| rest.get(..size)).filter(|_| first >= 0.0)
        else {
            return false;
        };
        self.bins.copy_from_slice(window);
        multiply(&mut self.bins, &self.ramp);
        self.forward.process_with_scratch(&mut self.bins, &mut self.scratch);
        self.turn_bins(first, body, -1.0, 1.0 / size as f64);
        values.iter_mut().zip(&self.steps).for_each(|(value, &step)| *value = self.bins[step]);
        true
    }

    /// Adds a symbol and its prefix to `samples`, as far as they reach.
    pub(crate) fn add(&mut self, values: &[Complex32], body: f64, prefix: usize, samples: &mut [Complex32]) {
        let (size, first) = (self.bins.len(), body.round() - prefix as f64);
        self.bins.fill(Complex32::ZERO);
        values.iter().zip(&self.steps).for_each(|(value, &step)| self.bins[step] = *value);
        self.turn_bins(first, body, 1.0, 1.0);
        self.inverse.process_with_scratch(&mut self.bins, &mut self.scratch);
        self.bins.iter_mut().zip(&self.ramp).for_each(|(bin, ramp)| *bin *= ramp.conj());
        for (first, len, turn) in
            [(first, size, Complex32::ONE), (first + size as f64, prefix.min(size), phasor(self.lowest + self.offset))]
        {
            let places = samples.get_mut(first.max(0.0) as usize..).unwrap_or_default();
            let symbol = self.bins[..len].get((-first).max(0.0) as usize..).unwrap_or_default();
            places.iter_mut().zip(symbol).for_each(|(place, sample)| *place += sample * turn);
        }
    }
}
