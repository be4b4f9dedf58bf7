//! A Wiener filter across subcarriers.

use std::sync::LazyLock;

use multiversion::multiversion;
use num_complex::{Complex32, Complex64};

use super::track::{SIZE, WIDTH, frequency};
use crate::dsp::least_squares::Cholesky;
use crate::dsp::math::{narrowed, turn, widened};
use crate::dsp::tuner::energy;

/// The delays that a channel may have, in samples from its strongest path: `DELAYS` of them from `EARLIEST`.
const EARLIEST: f64 = -7.0;
const DELAYS: usize = 20;
/// Delays far from any echo, at which the noise is measured.
const FAR_DELAYS: usize = 9;

/// Each subcarrier's steering at each delay, and each delay's frequency response.
static STEERINGS: LazyLock<Vec<Vector<24>>> = LazyLock::new(|| {
    (0..WIDTH).map(|k| Vector::from_fn(|path| steering(frequency(k), EARLIEST + path as f64))).collect()
});
static RESPONSES: LazyLock<Vec<Vector<WIDTH>>> =
    LazyLock::new(|| (0..DELAYS).map(|path| Vector::from_fn(|k| STEERINGS[k].at(path).conj())).collect());

/// The phasor that undoes a delay on a subcarrier. The delay is rounded to an eighth of a sample.
pub(super) fn steering(frequency: f64, delay: f64) -> Complex32 {
    const STEPS: usize = 8 * SIZE;
    static TURNS: LazyLock<[Complex32; STEPS]> = LazyLock::new(|| std::array::from_fn(|step| turn(step, STEPS)));
    TURNS[(frequency as isize * (8.0 * delay + 0.5f64.copysign(delay)) as isize).rem_euclid(STEPS as isize) as usize]
}

/// Complex values with their real and imaginary parts apart, which vector instructions prefer.
pub(super) struct Vector<const N: usize> {
    re: [f32; N],
    im: [f32; N],
}

impl<const N: usize> Vector<N> {
    pub(super) fn from_fn(value: impl FnMut(usize) -> Complex32) -> Self {
        let values: [Complex32; N] = std::array::from_fn(value);
        Self { re: values.map(|value| value.re), im: values.map(|value| value.im) }
    }

    pub(super) fn at(&self, index: usize) -> Complex32 {
        Complex32::new(self.re[index], self.im[index])
    }
}

/// The sum of vectors, each times its weight.
#[multiversion(targets("x86_64+avx2"))]
pub(super) fn combine<'a, const N: usize, I: Iterator<Item = &'a Vector<N>>>(
    vectors: I,
    weights: &[Complex32],
) -> Vector<N> {
    let mut sum = Vector { re: [0.0; N], im: [0.0; N] };
    for (vector, weight) in vectors.zip(weights) {
        for n in 0..N {
            sum.re[n] += vector.re[n] * weight.re - vector.im[n] * weight.im;
            sum.im[n] += vector.re[n] * weight.im + vector.im[n] * weight.re;
        }
    }
    sum
}

/// Filters noisy channel estimates, with a delay profile and a noise level that it learns from them.
///
/// It solves for the gain of each path, since there are fewer paths than subcarriers.
pub(super) struct WienerFilter {
    subcarriers: Vec<usize>,
    /// The delays that have any power, each with its amplitude.
    paths: Vec<(usize, f64)>,
    normal_matrix: Cholesky,
}

impl WienerFilter {
    /// `subcarriers` are evenly spaced, and each observation has a value for each.
    pub(super) fn learn<T: AsRef<[Complex32]>>(subcarriers: Vec<usize>, observations: &[T]) -> Self {
        let count = subcarriers.len() as f64;
        // The taper keeps the echoes' sidelobes out of the noise.
        let period = (SIZE / (subcarriers[1] - subcarriers[0])) as f64;
        let far = |(i, &k): (usize, &usize)| {
            let taper = (std::f32::consts::PI * (i as f32 + 0.5) / count as f32).sin().powi(2);
            Vector::<FAR_DELAYS>::from_fn(|n| steering(frequency(k), 2.5 + period * (0.34 + 0.04 * n as f64)) * taper)
        };
        let far: Vec<_> = subcarriers.iter().enumerate().map(far).collect();
        let steerings = || subcarriers.iter().map(|&k| &STEERINGS[k]);
        let (mut noise, mut powers) = (0.0, [0.0; DELAYS]);
        for values in observations.iter().map(AsRef::as_ref) {
            // Observations are normalised, or one burst would outweigh them all.
            let share = (energy(values) + 1e-20).recip();
            let (near, far) = (combine(steerings(), values), combine(far.iter(), values));
            powers.iter_mut().enumerate().for_each(|(n, power)| *power += widened(near.at(n)).norm_sqr() * share);
            noise += (0..FAR_DELAYS).map(|n| widened(far.at(n)).norm_sqr()).sum::<f64>() * share;
        }
        let noise = noise / FAR_DELAYS as f64 / (0.375 * count);
        let margin = 1.0 + (observations.len().max(1) as f64).sqrt().recip();
        let profile = powers.map(|power| (power - margin * noise * count).max(0.0) / (count * count));
        let top = profile.iter().copied().fold(1e-30, f64::max);
        // A power of 1.5 sharpens peaks that the narrow band has blurred.
        let paths: Vec<(usize, f64)> =
            (0..DELAYS).filter(|&n| profile[n] > 0.0).map(|n| (n, (profile[n] / top).powf(0.75))).collect();
        let overlaps: [Complex64; DELAYS] = std::array::from_fn(|distance| {
            subcarriers.iter().map(|&k| widened(steering(frequency(k), distance as f64))).sum()
        });
        let entry = |index: usize| {
            let [(row, one), (column, other)] = [paths[index / paths.len()], paths[index % paths.len()]];
            overlaps[row.abs_diff(column)] * one * other + if row == column { noise / top + 1e-4 } else { 0.0 }
        };
        let normal_matrix = Cholesky::new((0..paths.len().pow(2)).map(entry).collect(), paths.len());
        Self { subcarriers, paths, normal_matrix }
    }

    /// The channel on every subcarrier.
    pub(super) fn apply(&self, values: &[Complex32]) -> Vector<WIDTH> {
        let matched = combine(self.subcarriers.iter().map(|&k| &STEERINGS[k]), values);
        let mut gains = [Complex64::ZERO; DELAYS];
        gains
            .iter_mut()
            .zip(&self.paths)
            .for_each(|(gain, &(n, amplitude))| *gain = widened(matched.at(n)) * amplitude);
        self.normal_matrix.solve(&mut gains);
        let mut weights = [Complex32::ZERO; DELAYS];
        for (weight, (gain, (_, amplitude))) in weights.iter_mut().zip(gains.iter().zip(&self.paths)) {
            *weight = narrowed(gain * amplitude);
        }
        combine(self.paths.iter().map(|&(n, _)| &RESPONSES[n]), &weights)
    }
}
