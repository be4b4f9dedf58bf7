//! A Wiener filter across subcarriers.

use std::sync::LazyLock;

use multiversion::multiversion;
use num_complex::{Complex32, Complex64};

use super::track::{SIZE, SYNC, WIDTH, frequency};
use crate::dsp::least_squares::Cholesky;
use crate::dsp::math::{narrowed, turn, widened};
use crate::dsp::tuner::energy;

/// The delays that a channel may have, in samples from its strongest path: `DELAYS` of them from `EARLIEST`.
const EARLIEST: f64 = -7.0;
const DELAYS: usize = 20;
/// Delays far from any echo, at which the noise is measured.
const FAR_DELAYS: usize = 9;

/// Each delay's frequency response.
static RESPONSES: LazyLock<Vec<Vector<WIDTH>>> = LazyLock::new(|| {
    (0..DELAYS).map(|path| Vector::from_fn(|k| steering(frequency(k), EARLIEST + path as f64).conj())).collect()
});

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
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(super) fn combine<const N: usize>(vectors: &[Vector<N>], weights: &[Complex32]) -> Vector<N> {
    let mut sum = Vector { re: [0.0; N], im: [0.0; N] };
    for (vector, weight) in vectors.iter().zip(weights) {
        for n in 0..N {
            sum.re[n] += vector.re[n] * weight.re - vector.im[n] * weight.im;
            sum.im[n] += vector.re[n] * weight.im + vector.im[n] * weight.re;
        }
    }
    sum
}

/// Evenly spaced subcarriers on which a channel is observed.
pub(super) struct Comb {
    /// Each one's steering at each delay, and then at each far one.
    steerings: Vec<Vector<32>>,
    /// The correlation of two paths, by their distance.
    overlaps: [Complex64; DELAYS],
}

impl Comb {
    /// That of PSS and SSS.
    pub(super) fn of_sync() -> &'static Self {
        static COMB: LazyLock<Comb> = LazyLock::new(|| Comb::new(SYNC, 1));
        &COMB
    }

    /// Both combs of a cell's CRS.
    pub(super) fn of_crs(id: usize) -> &'static Self {
        static COMBS: LazyLock<[Comb; 3]> = LazyLock::new(|| std::array::from_fn(|first| Comb::new(first..WIDTH, 3)));
        &COMBS[id % 3]
    }

    fn new(subcarriers: std::ops::Range<usize>, spacing: usize) -> Self {
        let frequencies: Vec<f64> = subcarriers.step_by(spacing).map(frequency).collect();
        let steerings = |(i, &frequency): (usize, &f64)| {
            // The taper keeps the echoes' sidelobes out of the noise.
            let taper = (std::f32::consts::PI * (i as f32 + 0.5) / frequencies.len() as f32).sin().powi(2);
            Vector::from_fn(|n| match n.checked_sub(DELAYS) {
                None => steering(frequency, EARLIEST + n as f64),
                Some(far) => steering(frequency, 2.5 + (SIZE / spacing) as f64 * (0.34 + 0.04 * far as f64)) * taper,
            })
        };
        let overlap = |distance: usize| frequencies.iter().map(|&own| widened(steering(own, distance as f64))).sum();
        Self {
            steerings: frequencies.iter().enumerate().map(steerings).collect(),
            overlaps: std::array::from_fn(overlap),
        }
    }
}

/// Filters noisy channel estimates, with a delay profile and a noise level that it learns from them.
///
/// It solves for the gain of each path, since there are fewer paths than subcarriers.
pub(super) struct WienerFilter {
    comb: &'static Comb,
    /// The delays that have any power, each with its amplitude.
    paths: Vec<(usize, f64)>,
    normal_matrix: Cholesky,
}

impl WienerFilter {
    /// Each observation has a value for each subcarrier of the comb.
    pub(super) fn learn<T: AsRef<[Complex32]>>(comb: &'static Comb, observations: &[T]) -> Self {
        let count = comb.steerings.len() as f64;
        let (mut noise, mut powers) = (0.0, [0.0; DELAYS]);
        for values in observations.iter().map(AsRef::as_ref) {
            // Observations are normalised, or one burst would outweigh them all.
            let share = (energy(values) + 1e-20).recip();
            let paths = combine(&comb.steerings, values);
            powers.iter_mut().enumerate().for_each(|(n, power)| *power += widened(paths.at(n)).norm_sqr() * share);
            noise += (0..FAR_DELAYS).map(|n| widened(paths.at(DELAYS + n)).norm_sqr()).sum::<f64>() * share;
        }
        let noise = noise / FAR_DELAYS as f64 / (0.375 * count);
        let margin = 1.0 + (observations.len().max(1) as f64).sqrt().recip();
        let profile = powers.map(|power| (power - margin * noise * count).max(0.0) / (count * count));
        let top = profile.iter().copied().fold(1e-30, f64::max);
        // A power of 1.5 sharpens peaks that the narrow band has blurred.
        let paths: Vec<(usize, f64)> =
            (0..DELAYS).filter(|&n| profile[n] > 0.0).map(|n| (n, (profile[n] / top).powf(0.75))).collect();
        let entry = |index: usize| {
            let [(row, one), (column, other)] = [paths[index / paths.len()], paths[index % paths.len()]];
            comb.overlaps[row.abs_diff(column)] * one * other + if row == column { noise / top + 1e-4 } else { 0.0 }
        };
        let normal_matrix = Cholesky::new((0..paths.len().pow(2)).map(entry).collect(), paths.len());
        Self { comb, paths, normal_matrix }
    }

    /// The channel on every subcarrier.
    pub(super) fn apply(&self, values: &[Complex32]) -> Vector<WIDTH> {
        let matched = combine(&self.comb.steerings, values);
        let mut gains = [Complex64::ZERO; DELAYS];
        gains
            .iter_mut()
            .zip(&self.paths)
            .for_each(|(gain, &(n, amplitude))| *gain = widened(matched.at(n)) * amplitude);
        self.normal_matrix.solve(&mut gains);
        let mut weights = [Complex32::ZERO; DELAYS];
        for (gain, &(n, amplitude)) in gains.iter().zip(&self.paths) {
            weights[n] = narrowed(gain * amplitude);
        }
        let used = self.paths.first().zip(self.paths.last()).map_or(0..0, |(first, last)| first.0..last.0 + 1);
        combine(&RESPONSES[used.clone()], &weights[used])
    }
}
