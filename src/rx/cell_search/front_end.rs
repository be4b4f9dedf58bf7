//! The front end: tuning, resampling to 1.92 Msps, DC removal and notching of tones.

use num_complex::{Complex32, Complex64};

use super::track::SIZE;
use crate::dsp::fft;
use crate::dsp::interpolator::Interpolator;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::mixer::Mixer;
use crate::dsp::tuner::{energy, phasors};
use crate::phy::waveform::SUBCARRIER_SPACING;

pub(super) const RATE: f64 = SUBCARRIER_SPACING * SIZE as f64;
/// The passband edge in Hz: six PRBs at the largest carrier offset.
const PASS: f64 = 705e3;
const STOP: f64 = 1200e3;

/// Filters and resamples one stretch of a recording, as its pieces come.
#[derive(Clone)]
pub(super) struct FrontEnd {
    interpolator: Interpolator,
    /// None at the recording's centre.
    mixer: Option<Mixer>,
    tuning_hz: f64,
    /// Input samples for each output sample.
    step: f64,
    held: Vec<Complex32>,
    /// Input samples that are no longer held.
    dropped: usize,
    output: Vec<Complex32>,
}

impl FrontEnd {
    pub(super) fn new(rate: f64, tuning_hz: f64) -> Self {
        let interpolator = Interpolator::new(PASS / rate, STOP.min(rate / 2.0) / rate);
        let held = vec![Complex32::ZERO; interpolator.reach()];
        let mixer = (tuning_hz != 0.0).then(|| Mixer::new(-tuning_hz / rate, 0));
        Self { interpolator, mixer, tuning_hz, step: rate / RATE, held, dropped: 0, output: Vec::new() }
    }

    pub(super) fn push(&mut self, samples: &[Complex32]) {
        let reach = self.interpolator.reach();
        for piece in samples.chunks(1 << 16) {
            let usable = |sample: &Complex32| if sample.l1_norm() < 1e15 { *sample } else { Complex32::ZERO };
            let old = self.held.len();
            self.held.extend(piece.iter().map(usable));
            self.mixer.iter_mut().for_each(|mixer| mixer.shift(&mut self.held[old..]));
            loop {
                let position = self.output.len() as f64 * self.step;
                let Some(near) =
                    self.held.get(position as usize - self.dropped..).filter(|near| near.len() > 2 * reach)
                else {
                    break;
                };
                self.output.push(self.interpolator.at(near, reach, position.fract()));
            }
            let spent = self.held.len().saturating_sub(2 * reach);
            self.held.drain(..spent);
            self.dropped += spent;
        }
    }

    /// Ends the stretch. Returns it without DC and at a power of 1, with the gain that took, unless it is silent.
    pub(super) fn finish(mut self) -> Option<(Vec<Complex32>, f64)> {
        self.push(&vec![Complex32::ZERO; self.interpolator.reach()]);
        let (count, mut samples) = (self.output.len().max(1) as f64, self.output);
        // The recording's DC is a tone after tuning.
        let dc = || phasors(0.0, -self.tuning_hz / RATE);
        let sum: Complex64 = samples.iter().zip(dc()).map(|(sample, turn)| widened(sample * turn.conj())).sum();
        let mean = narrowed(sum / count);
        samples.iter_mut().zip(dc()).for_each(|(sample, turn)| *sample -= mean * turn);
        let power = energy(&samples) / count;
        let gain = (power > 1e-60).then(|| power.sqrt().recip())?;
        samples.iter_mut().for_each(|sample| *sample *= gain as f32);
        Some((samples, gain))
    }
}

/// Notches steady tones, such as a receiver's spurs. Returns false if there are too few samples to search.
pub(super) fn notch_tones(samples: &mut Vec<Complex32>) -> bool {
    if samples.len() < 3 * SIZE {
        return false;
    }
    let gains = notches(samples);
    if gains.iter().any(|&gain| gain < 1.0) {
        let (len, size) = (samples.len(), (samples.len() + gains.len()).next_power_of_two());
        let mut planner = fft::planner();
        samples.resize(size, Complex32::ZERO);
        planner.plan_fft_forward(size).process(samples);
        for (index, bin) in samples.iter_mut().enumerate() {
            let at = index as f32 * (gains.len() as f32 / size as f32);
            let [below, above] = [0, 1].map(|next| gains[(at as usize + next) % gains.len()]);
            *bin *= (below + at.fract() * (above - below)) / size as f32;
        }
        planner.plan_fft_inverse(size).process(samples);
        samples.truncate(len);
    }
    true
}

/// A gain for each of 1024 frequencies: below 1 where a tone stands out most of the time.
fn notches(samples: &[Complex32]) -> Vec<f32> {
    const BINS: usize = 1024;
    let fft = fft::planner().plan_fft_forward(BINS);
    let hann: Vec<f32> = (0..BINS).map(|n| (std::f32::consts::PI * n as f32 / BINS as f32).sin().powi(2)).collect();
    let spectrum = |piece: &[Complex32]| {
        let mut bins: Vec<Complex32> = piece.iter().zip(&hann).map(|(sample, weight)| sample * weight).collect();
        fft.process(&mut bins);
        bins
    };
    let spectra: Vec<_> = samples.chunks_exact(BINS).map(spectrum).collect();
    if spectra.len() < 8 {
        return Vec::new();
    }
    let quantile = |mut values: Vec<f32>, share: f64| {
        let rank = (values.len() as f64 * share) as usize;
        *values.select_nth_unstable_by(rank, f32::total_cmp).1
    };
    let over_time = |bin: usize, share| quantile(spectra.iter().map(|bins| bins[bin].norm_sqr()).collect(), share);
    let edge = (500e3 / RATE * BINS as f64) as usize;
    // Low quantiles, since TDD's uplink may fill most of the time.
    let usual = quantile((0..edge).chain(BINS - edge..BINS).map(|bin| over_time(bin, 0.25)).collect(), 0.8);
    let floor = usual.max(1e-3 * BINS as f32 * (energy(samples) / samples.len() as f64) as f32);
    let gain = |power: f32| if power > 30.0 * floor { floor / power } else { 1.0 };
    let gains: Vec<f32> = (0..BINS).map(|bin| gain(over_time(bin, 0.15))).collect();
    (0..BINS)
        .map(|bin| [BINS - 1, 0, 1].map(|side| gains[(bin + side) % BINS]).into_iter().fold(1.0, f32::min))
        .collect()
}
