//! An oscillator's phase noise, with a spectrum that may span many decades.
//!
//! Each stage makes about a decade of it, from random spectra under overlapping windows, and adds the interpolated
//! output of a slower stage. So the work for a sample does not grow with the span.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use num_complex::Complex32;
use rustfft::Fft;

use super::noise::Noise;
use crate::dsp::fft;
use crate::dsp::math::amplitude;
use crate::dsp::random::{Purpose, Random};
use crate::dsp::sinc;
use crate::error::{Result, require};

const BINS: usize = 4096;
const HOP: usize = BINS / 2;
/// A stage's rate over that of the next.
const FACTOR: usize = 16;
/// The slower samples that make an interpolated one.
const TAPS: usize = 16;
/// The slowest stage has at least so many bins below the mask's first offset.
const BINS_BELOW_MASK: f64 = 16.0;
const LONGEST_FADE: u64 = 1 << 20;

/// What the stages share.
struct Synthesis {
    fft: Arc<dyn Fft<f32>>,
    /// Vorbis's window, whose squares add up to 1 when it overlaps by half.
    window: Vec<f32>,
    interpolator: [[f64; TAPS]; FACTOR],
}

struct Stage {
    /// The RMS of each bin.
    shape: Vec<f32>,
    noise: Noise,
    /// The second half of the last block, which the next one overlaps.
    overlap: Vec<f32>,
    /// Phases in radians that have been made and not yet used.
    phases: Vec<f64>,
}

/// How a loop ends: in a fade into the phases that came before its first sample.
struct Fade {
    start: u64,
    lead_in: Vec<f64>,
}

pub(super) struct PhaseNoise {
    synthesis: Synthesis,
    /// The fastest first.
    stages: Vec<Stage>,
    position: u64,
    fade: Option<Fade>,
}

impl PhaseNoise {
    /// `mask` is a list of (offset in Hz, dBc/Hz), which is not empty.
    pub(super) fn new(mask: &[[f64; 2]], sample_rate: f64, seed: u64) -> Result<Self> {
        for &[offset, level] in mask {
            require!((1.0..=1e12).contains(&offset), "phase_noise", "has an offset of {offset} Hz"; "[offset_hz, dbc_per_hz], from 1 Hz");
            require!((-300.0..=20.0).contains(&level), "phase_noise", "has a level of {level} dBc/Hz"; "[offset_hz, dbc_per_hz], from -300 to 20 dBc/Hz");
        }
        for [[before, _], [offset, _]] in mask.array_windows() {
            require!(offset > before, "phase_noise", "has {offset} Hz after {before} Hz, but its offsets must rise");
        }
        let (mut seeds, mut stages) = (Random::new(seed, Purpose::PhaseNoise), Vec::new());
        let mut next_rate = Some(sample_rate);
        while let Some(rate) = next_rate {
            let (bin_hz, is_fastest) = (rate / BINS as f64, stages.is_empty());
            next_rate = (BINS_BELOW_MASK * bin_hz > mask[0][0]).then_some(rate / FACTOR as f64);
            let rms = |bin: usize| {
                let offset = bin.min(BINS - bin) as f64 * bin_hz;
                let own = if is_fastest { 1.0 } else { share_below(offset, rate) };
                let share = own - next_rate.map_or(0.0, |slower| share_below(offset, slower));
                // Only the real part of the transform is kept, which has half its power.
                (amplitude(level_at(mask, offset)) * (2.0 * share * bin_hz).sqrt()) as f32
            };
            let noise = Noise::unit(Random::new(seeds.word(), Purpose::PhaseNoise));
            stages.push(Stage { shape: (0..BINS).map(rms).collect(), noise, overlap: Vec::new(), phases: Vec::new() });
        }
        Ok(Self { synthesis: Synthesis::new(), stages, position: 0, fade: None })
    }

    /// Before the first sample: makes sample `length` follow on as if it were the first again.
    pub(super) fn close_loop(&mut self, length: u64) {
        let count = (length / 2).min(LONGEST_FADE);
        self.synthesis.fill(&mut self.stages, count as usize);
        self.fade =
            Some(Fade { start: length - count, lead_in: self.stages[0].phases.drain(..count as usize).collect() });
    }

    pub(super) fn turn(&mut self, samples: &mut [Complex32]) {
        self.synthesis.fill(&mut self.stages, samples.len());
        let phases = self.stages[0].phases.drain(..samples.len());
        for (sample, phase) in samples.iter_mut().zip(phases) {
            let faded = self.fade.as_ref().and_then(|fade| fade.blend(self.position, phase));
            *sample *= Complex32::cis(faded.unwrap_or(phase) as f32);
            self.position += 1;
        }
    }
}

impl Fade {
    fn blend(&self, position: u64, phase: f64) -> Option<f64> {
        let done = position.checked_sub(self.start)?;
        let before = self.lead_in.get(usize::try_from(done).ok()?)?;
        let (rising, falling) = vorbis_angle((done as f64 + 0.5) / self.lead_in.len() as f64).sin_cos();
        Some(falling * phase + rising * before)
    }
}

impl Synthesis {
    fn new() -> Self {
        let window = (0..BINS).map(|n| vorbis_angle((n as f64 + 0.5) / HOP as f64).sin() as f32).collect();
        let interpolator = std::array::from_fn(|step| {
            let (half, time) = (TAPS as f64 / 2.0, step as f64 / FACTOR as f64);
            let taps: [f64; TAPS] = std::array::from_fn(|tap| sinc::windowed(tap as f64 + 1.0 - half - time, half));
            // With equal sums, the slow wander, which is by far the strongest part, leaves no images.
            taps.map(|tap| tap / taps.iter().sum::<f64>())
        });
        Self { fft: fft::planner().plan_fft_inverse(BINS), window, interpolator }
    }

    /// Makes phases until the first of these stages has `count` of them.
    fn fill(&self, stages: &mut [Stage], count: usize) {
        let Some((stage, slower)) = stages.split_first_mut() else { return };
        while stage.phases.len() < count {
            let mut bins = vec![Complex32::ZERO; BINS];
            stage.noise.add_to(&mut bins);
            bins.iter_mut().zip(&stage.shape).for_each(|(bin, rms)| *bin *= rms);
            self.fft.process(&mut bins);
            let mut block: Vec<f32> = bins.iter().zip(&self.window).map(|(value, weight)| value.re * weight).collect();
            let (before, start) = (std::mem::replace(&mut stage.overlap, block.split_off(HOP)), stage.phases.len());
            // The first block's first half has nothing to overlap, and is dropped.
            stage.phases.extend(before.iter().zip(block).map(|(before, now)| f64::from(before + now)));
            let made = stage.phases[start..].as_chunks_mut::<FACTOR>().0;
            self.fill(slower, made.len() + TAPS);
            let Some(next) = slower.first_mut() else { continue };
            for (phases, slow) in made.iter_mut().zip(next.phases.array_windows::<TAPS>()) {
                for (phase, taps) in phases.iter_mut().zip(&self.interpolator) {
                    *phase += taps.iter().zip(slow).map(|(tap, slow)| tap * slow).sum::<f64>();
                }
            }
            next.phases.drain(..made.len());
        }
    }
}

/// An angle that rises smoothly from 0 to π/2 as `x` goes from 0 to 1, and falls back by 2.
fn vorbis_angle(x: f64) -> f64 {
    FRAC_PI_2 * (FRAC_PI_2 * x).sin().powi(2)
}

/// The share of the power at an offset that a stage of this rate and the slower ones make. It falls from 1 to 0
/// between an eighth and a quarter of the rate, where interpolation is exact.
fn share_below(offset: f64, rate: f64) -> f64 {
    0.5 + 0.5 * (PI * (8.0 * offset / rate - 1.0).clamp(0.0, 1.0)).cos()
}

/// The mask's level at an offset, in dBc/Hz.
fn level_at(mask: &[[f64; 2]], offset: f64) -> f64 {
    let above = mask.partition_point(|point| point[0] < offset);
    let ([low, from], [high, to]) = (mask[above.saturating_sub(1)], mask[above.min(mask.len() - 1)]);
    if low == high { from } else { from + (to - from) * (offset / low).ln() / (high / low).ln() }
}
