//! A Wiener filter across subcarriers.

use std::ops::RangeInclusive;

use num_complex::{Complex32, Complex64};

use super::track::{SIZE, WIDTH};
use crate::dsp::least_squares::Cholesky;
use crate::dsp::math::{narrowed, phasor, widened};
use crate::dsp::tuner::energy;

/// The delays that a channel may have, in samples from its strongest path.
const DELAYS: RangeInclusive<i32> = -7..=12;

/// Filters noisy channel estimates, with a delay profile and a noise level that it learns from them.
pub(super) struct WienerFilter {
    frequencies: Vec<f64>,
    /// The channel's frequency correlation, for each distance between subcarriers from −`WIDTH`.
    correlation: Vec<Complex32>,
    covariance: Cholesky,
}

/// The steering vector of one delay at these frequencies.
pub(super) fn steering(frequencies: impl IntoIterator<Item = f64>, delay: f64) -> Vec<Complex32> {
    frequencies.into_iter().map(|frequency| phasor(frequency * delay / SIZE as f64)).collect()
}

pub(super) fn dot(one: &[Complex32], other: &[Complex32]) -> Complex32 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

impl WienerFilter {
    /// `frequencies` are about evenly spaced, and each observation has a value for each.
    pub(super) fn learn<T: AsRef<[Complex32]>>(frequencies: Vec<f64>, observations: &[T]) -> Self {
        let count = frequencies.len();
        // Observations are normalised, or one burst would outweigh them all.
        let shares: Vec<f64> = observations.iter().map(|values| (energy(values.as_ref()) + 1e-20).recip()).collect();
        let power = |weights: &[Complex32]| -> f64 {
            let each = observations.iter().zip(&shares);
            each.map(|(values, share)| widened(dot(values.as_ref(), weights)).norm_sqr() * share).sum()
        };
        // Noise is measured at delays far from any echo. The taper keeps the echoes' sidelobes out.
        let period = SIZE as f64 / (frequencies[1] - frequencies[0]);
        let taper = |i: usize| (std::f32::consts::PI * (i as f32 + 0.5) / count as f32).sin().powi(2);
        let far = |step: i32| {
            let weights = steering(frequencies.iter().copied(), 2.5 + period * (0.5 + 0.04 * f64::from(step)));
            power(&weights.iter().enumerate().map(|(i, weight)| weight * taper(i)).collect::<Vec<_>>())
        };
        let noise = (-4..=4).map(far).sum::<f64>() / 9.0 / (0.375 * count as f64);
        let margin = 1.0 + (observations.len().max(1) as f64).sqrt().recip();
        let excess = |delay: i32| {
            (power(&steering(frequencies.iter().copied(), delay.into())) - margin * noise * count as f64).max(0.0)
        };
        let profile: Vec<f64> = DELAYS.map(|delay| excess(delay) / (count * count) as f64).collect();
        let top = profile.iter().copied().fold(1e-30, f64::max);
        // The root sharpens peaks that the narrow band has blurred.
        let at = |distance: f64| -> Complex64 {
            let paths = DELAYS.zip(&profile).map(|(delay, power)| (f64::from(delay), power * (power / top).sqrt()));
            paths.map(|(delay, power)| widened(phasor(-distance * delay / SIZE as f64)) * power).sum::<Complex64>()
                / top
        };
        let correlation: Vec<Complex64> = (0..=2 * WIDTH).map(|index| at(index as f64 - WIDTH as f64)).collect();
        let entry = |index: usize| {
            let (row, column) = (index / count, index % count);
            let own = correlation[(frequencies[row] - frequencies[column] + WIDTH as f64) as usize];
            if row == column { own + noise / top + 1e-4 } else { own }
        };
        let covariance = Cholesky::new((0..count * count).map(entry).collect(), count);
        Self { frequencies, correlation: correlation.into_iter().map(narrowed).collect(), covariance }
    }

    /// The channel at each of `wanted`.
    pub(super) fn apply(
        &self,
        values: &[Complex32],
        wanted: impl Iterator<Item = f64>,
    ) -> impl Iterator<Item = Complex32> {
        let mut weights: Vec<Complex64> = values.iter().map(|&value| widened(value)).collect();
        self.covariance.solve(&mut weights);
        let weights: Vec<(usize, Complex32)> = self
            .frequencies
            .iter()
            .zip(weights)
            .map(|(own, weight)| ((own + WIDTH as f64) as usize, narrowed(weight)))
            .collect();
        wanted.map(move |frequency| {
            let base = (frequency + 2.0 * WIDTH as f64) as usize;
            weights.iter().map(|(own, weight)| self.correlation[base - own] * weight).sum()
        })
    }
}
