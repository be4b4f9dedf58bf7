//! The subcarriers of one OFDM symbol, at any sample rate.

use std::f64::consts::FRAC_PI_2;
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::Fft;

use crate::dsp::fft;
use crate::dsp::math::phasor;
use crate::dsp::tuner::phasors;

/// Where a symbol is no whole number of samples, the window has slopes this long, which lie a symbol apart
/// and add up to 1. That keeps the subcarriers orthogonal.
const SLOPE: f64 = 5.0;

/// A chirp-z transform onto the subcarriers from −`edge` to `edge`.
pub(super) struct ChirpZ {
    edge: usize,
    slope: f64,
    symbol: f64,
    /// The window times the chirp.
    window: Vec<Complex32>,
    /// The carrier offset in subcarrier spacings, and the window that removes it.
    offset: f64,
    tuned: Vec<Complex32>,
    /// Removes the offset's phase at the start of the last transform.
    turn: Complex32,
    /// The transform of the inverse chirp.
    kernel: Vec<Complex32>,
    /// The chirp over the subcarriers.
    chirp: Vec<Complex32>,
    ffts: [Arc<dyn Fft<f32>>; 2],
    work: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl ChirpZ {
    /// `symbol` is the length of a symbol without its prefix, in samples.
    pub(super) fn new(symbol: f64, edge: usize, planner: &mut fft::Planner) -> Self {
        let slope = if (symbol - symbol.round()).abs() < 1e-6 { 0.0 } else { SLOPE };
        let rise = |time: f64| (FRAC_PI_2 * (time / slope).clamp(0.0, 1.0)).sin().powi(2);
        let chirp = |n: f64| phasor(-n * n / (2.0 * symbol));
        let len = (symbol + slope).round() as usize;
        let size = (len + 2 * edge).next_power_of_two();
        let ffts = [planner.plan_fft_forward(size), planner.plan_fft_inverse(size)];
        let mut kernel = vec![Complex32::ZERO; size];
        for lag in 1 - len as isize..=2 * edge as isize {
            kernel[lag.rem_euclid(size as isize) as usize] = chirp(lag as f64 - edge as f64).conj() / size as f32;
        }
        ffts[0].process(&mut kernel);
        let weight = |n: f64| (rise(n + 0.5) - rise(n + 0.5 - symbol)) / symbol;
        Self {
            edge,
            slope,
            symbol,
            offset: f64::NAN,
            tuned: Vec::new(),
            turn: Complex32::ONE,
            window: (0..len).map(|n| chirp(n as f64) * weight(n as f64) as f32).collect(),
            kernel,
            chirp: (0..=2 * edge).map(|bin| chirp(bin as f64 - edge as f64)).collect(),
            work: vec![Complex32::ZERO; size],
            scratch: vec![Complex32::ZERO; ffts.iter().map(|fft| fft.get_inplace_scratch_len()).max().unwrap_or(0)],
            ffts,
        }
    }

    /// Transforms one symbol's length of `samples` from about `time`. Outside them there is silence.
    ///
    /// The carrier `offset` is removed, with its phase 0 at sample 0. It gives the sample that the subcarriers' phases
    /// refer to.
    pub(super) fn transform(&mut self, samples: &[Complex32], time: f64, offset: f64) -> f64 {
        if offset != self.offset {
            let ramp = phasors(0.0, -offset / self.symbol);
            (self.offset, self.tuned) = (offset, self.window.iter().zip(ramp).map(|(own, turn)| own * turn).collect());
        }
        let start = (time - self.slope / 2.0).round();
        self.turn = phasor(-offset * start / self.symbol);
        let (skipped, samples) = ((-start) as usize, samples.get(start as usize..).unwrap_or_default());
        self.work.fill(Complex32::ZERO);
        for ((work, weight), sample) in self.work.iter_mut().zip(&self.tuned).skip(skipped).zip(samples) {
            *work = weight * sample;
        }
        self.ffts[0].process_with_scratch(&mut self.work, &mut self.scratch);
        self.work.iter_mut().zip(&self.kernel).for_each(|(work, kernel)| *work *= kernel);
        self.ffts[1].process_with_scratch(&mut self.work, &mut self.scratch);
        start
    }

    /// The value of the last transform, this many subcarrier spacings from the carrier.
    pub(super) fn at(&self, frequency: isize) -> Complex32 {
        let bin = self.edge.wrapping_add_signed(frequency);
        self.work[bin] * self.chirp[bin] * self.turn
    }
}
