//! Peak, RMS and clipping of a stream.

use multiversion::multiversion;
use num_complex::Complex32;
use serde::Serialize;

/// The levels of what a sink was given, over all its inputs. Full scale is 1 on each of I and Q.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Levels {
    /// The largest magnitude, in dBFS. Minus infinity for silence.
    pub peak_dbfs: f64,
    /// The RMS magnitude, in dBFS. Minus infinity for silence.
    pub rms_dbfs: f64,
    /// Peak over RMS, in dB.
    pub papr_db: f64,
    /// Samples whose I or Q lay beyond full scale.
    pub clipped: u64,
}

/// Gathers [`Levels`].
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Meter {
    samples: u64,
    energy: f64,
    peak_power: f32,
    /// The largest I or Q.
    peak_part: f32,
    clipped: u64,
}

impl Meter {
    pub(crate) fn measure(&mut self, samples: &[Complex32]) {
        // Short chunks keep the single-precision sums exact enough.
        for chunk in samples.chunks(4096) {
            let (energy, peak_power) = energy_and_peak(chunk);
            self.energy += f64::from(energy);
            // Neither I nor Q exceeds the magnitude, so most chunks need no check for clipping.
            if peak_power > self.peak_part.min(1.0).powi(2) {
                let (peak_part, clipped) = largest_part_and_clipped(chunk);
                self.peak_part = self.peak_part.max(peak_part);
                self.clipped += u64::from(clipped);
            }
            self.peak_power = self.peak_power.max(peak_power);
        }
        self.samples += samples.len() as u64;
    }

    /// Whether every sample so far was finite.
    pub(crate) fn is_finite(&self) -> bool {
        self.energy.is_finite()
    }

    pub(crate) fn levels(&self) -> Levels {
        let peak_dbfs = 10.0 * f64::from(self.peak_power).log10();
        let rms_dbfs = 10.0 * (self.energy / self.samples.max(1) as f64).log10();
        let papr_db = if self.energy > 0.0 { peak_dbfs - rms_dbfs } else { 0.0 };
        Levels { peak_dbfs, rms_dbfs, papr_db, clipped: self.clipped }
    }

    /// If samples lay beyond full scale: how many, and the level at which they would fit. `level_dbfs` is the modulator's.
    pub(crate) fn clipping_advice(&self, level_dbfs: Option<f64>) -> Option<String> {
        let excess_db = 20.0 * f64::from(self.peak_part).log10();
        let advice = match level_dbfs {
            Some(level) => format!("a `level_dbfs` of {} would fit", (level - excess_db - 0.01).floor()),
            None => format!("{} dB less would fit", excess_db.ceil()),
        };
        (self.clipped > 0)
            .then(|| format!("{} of {} samples lie beyond full scale; {advice}", self.clipped, self.samples))
    }
}

/// The mean power of a stream. Unlike a [`Meter`]'s, not even its last bit depends on how the stream is cut.
#[derive(Clone, Debug, Default)]
pub(crate) struct MeanPower {
    /// Sample n adds to sum n mod 8.
    sums: [f64; 8],
    samples: u64,
}

impl MeanPower {
    pub(crate) fn measure(&mut self, samples: &[Complex32]) {
        let add = |sums: &mut [f64], samples: &[Complex32]| {
            sums.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += f64::from(sample.norm_sqr()));
        };
        let first = (self.samples % 8) as usize;
        let (head, rest) = samples.split_at(samples.len().min(8 - first));
        add(&mut self.sums[first..], head);
        rest.chunks(8).for_each(|chunk| add(&mut self.sums, chunk));
        self.samples += samples.len() as u64;
    }

    pub(crate) fn value(&self) -> f64 {
        self.sums.iter().sum::<f64>() / self.samples.max(1) as f64
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn energy_and_peak(samples: &[Complex32]) -> (f32, f32) {
    const LANES: usize = 32;
    let (mut energy, mut peak) = ([0.0f32; LANES], [0u32; LANES]);
    let mut add = |samples: &[Complex32]| {
        for ((energy, peak), sample) in energy.iter_mut().zip(&mut peak).zip(samples) {
            *energy += sample.norm_sqr();
            // Floats that are not negative have the order of their bits.
            *peak = sample.norm_sqr().to_bits().max(*peak);
        }
    };
    let (whole, rest) = samples.as_chunks::<LANES>();
    whole.iter().for_each(|chunk| add(chunk));
    add(rest);
    (energy.iter().sum(), f32::from_bits(peak.into_iter().max().unwrap_or(0)))
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn largest_part_and_clipped(samples: &[Complex32]) -> (f32, u32) {
    let parts = samples.iter().map(|sample| sample.re.abs().to_bits().max(sample.im.abs().to_bits()));
    let (largest, clipped) =
        parts.fold((0, 0), |(largest, clipped), part| (part.max(largest), clipped + u32::from(part > 1f32.to_bits())));
    (f32::from_bits(largest), clipped)
}
