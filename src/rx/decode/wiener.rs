//! A Wiener filter along frequency or time, which chooses its own bandwidth.
//!
//! The channel is taken to have a flat spectrum, of delays or of Doppler shifts, in white noise. Of a few such models
//! the one is used under which the pilots are likeliest.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};

use crate::dsp::least_squares::Cholesky;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::peak::best;
use crate::order::Order;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// The most pilots that are filtered together.
pub(super) const MAX_PILOTS: usize = 12;
/// The distance beyond which the channel is taken to be uncorrelated. Only pilots with gaps reach it.
const REACH: usize = 96;
/// The ratios of noise to signal that are tried.
const NOISES: [f64; 9] = [1e-5, 1e-4, 5e-4, 2e-3, 1e-2, 5e-2, 0.2, 1.0, 5.0];
/// The most observations that a model is judged by.
const MAX_JUDGED: usize = 48;
/// The earliest and the latest echo about the mean delay, in µs.
const DELAYS: [(f64, f64); 9] = [
    (0.0, 0.0),
    (-0.1, 0.1),
    (-0.2, 0.5),
    (-0.6, 0.6),
    (-0.5, 1.5),
    (-1.5, 1.5),
    (-0.8, 2.6),
    (-1.5, 5.0),
    (-3.5, 5.0),
];

/// The edges of a spectrum about its mean, in turns for each step.
pub(super) type Spread = (f64, f64);

/// The spreads to choose among along frequency.
pub(super) fn delay_spreads() -> [Spread; DELAYS.len()] {
    DELAYS.map(|(early, late)| (-1e-6 * SUBCARRIER_SPACING * late, -1e-6 * SUBCARRIER_SPACING * early))
}

/// Noisy values of the channel, each at its subcarrier or symbol, in rising order.
pub(super) type Observation<'a> = &'a [(usize, Complex32)];

pub(super) struct WienerFilter {
    /// The channel's mean rotation, in turns for each step.
    pub(super) rotation: f64,
    /// The power of the noise on an observed value.
    pub(super) noise_power: f64,
    model: Model,
    correlation: Vec<Complex32>,
}

#[derive(Clone)]
struct Model {
    /// For each distance from 0.
    correlation: Vec<Complex64>,
    noise: f64,
    /// The last covariance matrix, and the places that it is for, counted from the first.
    factored: (Vec<usize>, Cholesky),
}

impl Model {
    fn new(rotation: f64, (low, high): Spread, noise: f64) -> Self {
        let at = |distance: f64| {
            let x = PI * (high - low) * distance;
            Complex64::from_polar(
                if x == 0.0 { 1.0 } else { x.sin() / x },
                TAU * (rotation + (low + high) / 2.0) * distance,
            )
        };
        Self {
            correlation: (0..=REACH).map(|distance| at(distance as f64)).collect(),
            noise,
            factored: Default::default(),
        }
    }

    fn with_noise(&self, noise: f64) -> Self {
        Self { correlation: self.correlation.clone(), noise, factored: Default::default() }
    }

    fn covariance(&mut self, observation: Observation) -> &Cholesky {
        let places = || observation.iter().map(|(place, _)| place - observation[0].0);
        if !places().eq(self.factored.0.iter().copied()) {
            let entry = |row: usize, column: usize| {
                self.correlation.get(row.abs_diff(column)).unwrap_or(&Complex64::ZERO)
                    + if row == column { self.noise } else { 0.0 }
            };
            let matrix = places().flat_map(|row| places().map(move |column| entry(row, column))).collect();
            self.factored = (places().collect(), Cholesky::new(matrix, observation.len()));
        }
        &self.factored.1
    }

    /// The log-likelihood of the observations, and the channel's power that gives it.
    fn judge(&mut self, observations: &[Observation]) -> (f64, f64) {
        let (mut whitened, mut determinants, mut count) = (0.0, 0.0, 0.0);
        for &observation in observations {
            let (mut values, covariance) = (values_of(observation), self.covariance(observation));
            covariance.whiten(&mut values[..observation.len()]);
            whitened += values.iter().map(Complex64::norm_sqr).sum::<f64>();
            determinants += covariance.determinant().ln();
            count += observation.len() as f64;
        }
        let power = whitened / count;
        (-count * power.ln() - determinants, power)
    }
}

fn values_of(observation: Observation) -> [Complex64; MAX_PILOTS] {
    std::array::from_fn(|index| observation.get(index).map_or(Complex64::ZERO, |&(_, value)| widened(value)))
}

impl WienerFilter {
    /// Chooses among `spreads`, of which the last is the widest. None if the observations are all 0.
    pub(super) fn learn(spreads: &[Spread], observations: &[Observation]) -> Option<Self> {
        Self::learn_about(mean_rotation(observations), spreads, observations)
    }

    /// The same for spreads about a rotation that is known.
    pub(super) fn learn_about(rotation: f64, spreads: &[Spread], observations: &[Observation]) -> Option<Self> {
        let stride = observations.len().div_ceil(MAX_JUDGED) | 1;
        let mut judged: Vec<Observation> = observations.iter().step_by(stride).copied().collect();
        judged.order_by_key(|one| (one.len(), one[one.len() - 1].0 - one[0].0));
        let likeliest = |models: Vec<Model>| {
            let scored = models.into_iter().map(|mut model| (model.judge(&judged), model));
            let finite = scored.filter(|((likelihood, _), _)| likelihood.is_finite());
            best(finite, |((likelihood, _), _)| *likelihood).map(|(((_, power), model), _)| (model, power))
        };
        let with_best_noise = |model: &Model| likeliest(NOISES.iter().map(|&noise| model.with_noise(noise)).collect());
        // Under the widest spread nothing of the channel passes for noise.
        let (widest, _) = with_best_noise(&Model::new(rotation, *spreads.last()?, 0.0))?;
        let (fitting, _) =
            likeliest(spreads.iter().map(|&spread| Model::new(rotation, spread, widest.noise)).collect())?;
        let (model, power) = with_best_noise(&fitting)?;
        let backwards = model.correlation[1..].iter().rev().map(Complex64::conj);
        let correlation = backwards.chain(model.correlation.iter().copied()).map(narrowed).collect();
        Some(Self { rotation, noise_power: power * model.noise, model, correlation })
    }

    /// The ratio of the noise to the channel's power, roughly.
    pub(super) fn noise_ratio(&self) -> f64 {
        self.model.noise
    }

    /// Fills `out` with the channel at the places from `first` on.
    pub(super) fn interpolate(&mut self, observation: Observation, first: usize, out: &mut [Complex32]) {
        let mut weights = values_of(observation);
        self.model.covariance(observation).solve(&mut weights[..observation.len()]);
        out.fill(Complex32::ZERO);
        for (&(place, _), weight) in observation.iter().zip(weights.map(narrowed)) {
            let correlation =
                (REACH + first).checked_sub(place).and_then(|at| self.correlation.get(at..)).unwrap_or_default();
            out.iter_mut().zip(correlation).for_each(|(value, correlation)| *value += correlation * weight);
        }
    }
}

/// From the neighbours that lie as far apart as the first two.
fn mean_rotation(observations: &[Observation]) -> f64 {
    let pairs = || observations.iter().flat_map(|one| one.windows(2)).map(|pair| (pair[1].0 - pair[0].0, pair));
    let Some((distance, _)) = pairs().next() else { return 0.0 };
    let alike = pairs().filter(|(own, _)| *own == distance);
    alike.map(|(_, pair)| widened(pair[1].1) * widened(pair[0].1).conj()).sum::<Complex64>().arg()
        / TAU
        / distance as f64
}
