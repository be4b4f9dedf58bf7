//! The distribution of a stream's instantaneous power, in fixed memory.

use num_complex::Complex32;

/// A power's class is its `f32` without the low bits, which leaves 256 classes to an octave: 0.017 dB at most.
const DROPPED_BITS: u32 = 15;
const CLASSES: usize = 1 << (31 - DROPPED_BITS);

/// The complementary cumulative distribution function: how often the power is so far above its mean.
#[derive(Clone)]
pub(crate) struct Ccdf {
    counts: Vec<u64>,
    samples: u64,
    energy: f64,
    peak_power: f32,
}

impl Default for Ccdf {
    fn default() -> Self {
        Self { counts: vec![0; CLASSES], samples: 0, energy: 0.0, peak_power: 0.0 }
    }
}

impl Ccdf {
    pub(crate) fn push(&mut self, samples: &[Complex32]) {
        // Local sums stay in registers.
        let (counts, mut energy, mut peak_power) = (&mut self.counts[..CLASSES], self.energy, self.peak_power);
        for power in samples.iter().map(Complex32::norm_sqr) {
            counts[(power.to_bits() >> DROPPED_BITS) as usize % CLASSES] += 1;
            energy += f64::from(power);
            peak_power = if power > peak_power { power } else { peak_power };
        }
        (self.energy, self.peak_power) = (energy, peak_power);
        self.samples += samples.len() as u64;
    }

    /// The mean power in dBFS, unless the stream is silent.
    pub(crate) fn rms_dbfs(&self) -> Option<f64> {
        Some(10.0 * (self.energy / self.samples as f64).log10()).filter(|level| level.is_finite())
    }

    pub(crate) fn peak_dbfs(&self) -> Option<f64> {
        self.rms_dbfs().map(|_| 10.0 * f64::from(self.peak_power).log10())
    }

    pub(crate) fn papr_db(&self) -> Option<f64> {
        Some(self.peak_dbfs()? - self.rms_dbfs()?)
    }

    /// The level that this share of the samples exceeds, in dB over the mean.
    ///
    /// `None` if that is less than one sample, or if so many are not even above zero.
    pub(crate) fn level_db(&self, probability: f64) -> Option<f64> {
        let wanted = Some(probability * self.samples as f64).filter(|&wanted| wanted >= 1.0)?;
        let (class, reached) = self.tail().find(|&(_, reached)| reached as f64 >= wanted)?;
        let share = (reached as f64 - wanted) / self.counts[class] as f64;
        let top = floor(class + 1).min(self.peak_power.into());
        let power = floor(class) + share * (top - floor(class));
        self.rms_dbfs().filter(|_| class > 0).map(|mean| 10.0 * power.log10() - mean)
    }

    /// (dB over the mean, share of the samples at or above that), from the peak down to the mean.
    pub(crate) fn curve(&self) -> Vec<(f64, f64)> {
        let Some(mean) = self.rms_dbfs() else { return Vec::new() };
        let point = |(class, reached)| (10.0 * floor(class).log10() - mean, reached as f64 / self.samples as f64);
        let mut curve: Vec<_> = self.tail().map(point).take_while(|&(level, _)| level >= 0.0).collect();
        curve.extend(curve.last().map(|&(_, share)| (0.0, share)));
        curve
    }

    /// The classes that occur, from the top, each with the number of samples in it or above it.
    fn tail(&self) -> impl Iterator<Item = (usize, u64)> {
        let classes = self.counts.iter().enumerate().rev().filter(|(_, count)| **count > 0);
        classes.scan(0, |reached, (class, count)| {
            *reached += count;
            Some((class, *reached))
        })
    }
}

/// The least power in a class.
fn floor(class: usize) -> f64 {
    f32::from_bits((class as u32) << DROPPED_BITS).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quantiles_of_an_exponential_power_are_those_of_its_formula() {
        const LEN: usize = 100_000;
        let sample = |n: usize| Complex32::from(1e-3 * (-((n as f32 + 0.5) / LEN as f32).ln()).sqrt());
        let mut ccdf = Ccdf::default();
        ccdf.push(&(0..LEN).map(sample).collect::<Vec<_>>());
        for probability in [0.5f64, 0.1, 1e-2, 1e-3] {
            let level = ccdf.level_db(probability).unwrap();
            assert!((level - 10.0 * (-probability.ln()).log10()).abs() < 0.01, "{probability}: {level}");
        }
        assert_eq!(ccdf.level_db(1e-6), None);
        assert!((ccdf.curve().last().unwrap().1 - (-1f64).exp()).abs() < 0.002);
    }
}
