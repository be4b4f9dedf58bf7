//! A first estimate of all transmitters together, each through a flat channel.
//!
//! Fitting cells in turn takes more rounds the more cells there are, and very many where they send similar data. Solving
//! for all their gains at once takes a few steps, each of which modulates and demodulates every cell once.

use num_complex::{Complex32, Complex64};

use super::align::gauss_newton_step;
use super::grid::{Alignment, Element, ExpectedGrid};
use crate::dsp::least_squares::{Cholesky, LeastSquares, solve_iteratively};
use crate::dsp::math::{narrowed, widened};
use crate::dsp::peak::best;
use crate::dsp::tuner::{Tuner, energy};

/// The share of the correctable energy at which the iteration stops, and its most steps.
const TOLERANCE: f64 = 1e-7;
const MAX_STEPS: usize = 40;
/// The energy of an estimate over that of its error, from which its alignment is trusted.
const CLEAR: f64 = 10.0;
/// The columns for errors of delay, carrier offset and clock.
const SLOPES: usize = 3;

/// What a transmitter has brought to each element in each channel, and where.
pub(super) struct Estimate {
    at: Alignment,
    values: Vec<Vec<Complex32>>,
    /// The channel in which it stands out most, once it is known to stand out.
    clearest: Option<usize>,
}

impl Estimate {
    /// Fits a constant gain for each stream.
    pub(super) fn new(grid: &ExpectedGrid, tuner: &mut Tuner, channels: &[Vec<Complex32>], at: Alignment) -> Self {
        let columns = Columns::new(grid, &[]);
        let fit = |samples: &Vec<Complex32>| columns.expand(&mut columns.project(&grid.demodulate(tuner, samples, at)));
        Self { at, values: channels.iter().map(fit).collect(), clearest: None }
    }

    /// The energy of a residual on its elements. That decides whether it is trusted.
    pub(super) fn judge(&mut self, grid: &ExpectedGrid, tuner: &mut Tuner, residual: &[Vec<Complex32>]) -> f64 {
        let errors: Vec<f64> =
            residual.iter().map(|samples| energy(&grid.demodulate(tuner, samples, self.at))).collect();
        let clearest = best(0..errors.len(), |&channel| energy(&self.values[channel]) / errors[channel]);
        self.clearest = clearest.filter(|(_, ratio)| *ratio > CLEAR).map(|(channel, _)| channel);
        errors.iter().sum()
    }

    /// Its alignment, if that is trusted.
    pub(super) fn alignment(&self) -> Option<Alignment> {
        self.clearest.map(|_| self.at)
    }

    /// The same, improved by one step. The channels must hold the transmitter.
    pub(super) fn realigned(
        &self,
        grid: &ExpectedGrid,
        tuner: &mut Tuner,
        channels: &[Vec<Complex32>],
    ) -> Option<Alignment> {
        Some(gauss_newton_step(grid, &grid.demodulate(tuner, &channels[self.clearest?], self.at), self.at).0)
    }

    pub(super) fn add_to(&self, grid: &ExpectedGrid, tuner: &mut Tuner, gain: f32, channels: &mut [Vec<Complex32>]) {
        for (values, samples) in self.values.iter().zip(channels) {
            grid.modulate(tuner, values, gain, self.at, samples);
        }
    }
}

/// One transmitter's part in the joint fit.
pub(super) struct Part<'a> {
    pub(super) grid: &'a ExpectedGrid,
    pub(super) tuner: &'a mut Tuner,
    pub(super) estimate: &'a mut Estimate,
}

/// Corrects all estimates by least squares, given what they leave of one channel.
pub(super) fn correct(parts: &mut [Part], channel: usize, residual: &[Complex32]) {
    let mut models: Vec<_> = parts
        .iter_mut()
        .map(|part| (Columns::new(part.grid, &part.estimate.values[channel]), &mut *part.tuner, part.estimate.at))
        .collect();
    let project = |models: &mut [(Columns, &mut Tuner, Alignment)], samples: &[Complex32]| {
        let mut all = Vec::new();
        for (columns, tuner, at) in models {
            all.extend(columns.project(&columns.grid.demodulate(tuner, samples, *at)));
        }
        all
    };
    let (targets, mut samples) = (project(&mut models, residual), residual.to_vec());
    let mut product = |weights: &[Complex64]| {
        samples.fill(Complex32::ZERO);
        let mut rest = weights;
        for (columns, tuner, at) in &mut models {
            columns.grid.modulate(tuner, &columns.expand_next(&mut rest), 1.0, *at, &mut samples);
        }
        project(&mut models, &samples)
    };
    let weights = solve_iteratively(&mut product, targets, TOLERANCE, MAX_STEPS);
    let mut rest = weights.as_slice();
    let changes: Vec<_> = models.iter().map(|(columns, ..)| columns.expand_next(&mut rest)).collect();
    for (part, change) in parts.iter_mut().zip(changes) {
        part.estimate.values[channel].iter_mut().zip(change).for_each(|(value, change)| *value += change);
    }
}

/// An orthonormal basis over a transmitter's elements. It spans each stream, and the slopes of an estimate's phase.
struct Columns<'a> {
    grid: &'a ExpectedGrid,
    /// Empty for a basis without slopes.
    estimate: &'a [Complex32],
    factor: Cholesky,
}

impl<'a> Columns<'a> {
    fn new(grid: &'a ExpectedGrid, estimate: &'a [Complex32]) -> Self {
        let mut columns = Self { grid, estimate, factor: Cholesky::default() };
        let (mut gram, mut row) = (LeastSquares::new(columns.len()), Vec::new());
        for (index, element) in grid.elements.iter().enumerate() {
            row.clear();
            row.extend(grid.terms(element).iter().map(|term| (grid.stream(term), widened(term.value))));
            if let Some(&value) = estimate.get(index) {
                let (frequency, time) = (columns.frequency(element), grid.time(element) - grid.symbols[0].time);
                let slopes = [frequency, time, frequency * time];
                row.extend((grid.streams.len()..).zip(slopes).map(|(column, slope)| (column, widened(value) * slope)));
            }
            gram.add(&row, Complex64::ZERO);
        }
        columns.factor = gram.solve().factor;
        columns
    }

    fn len(&self) -> usize {
        self.grid.streams.len() + SLOPES
    }

    /// From the first element's, so that the slopes stay distinct from the gains in a narrow band.
    fn frequency(&self, element: &Element) -> f64 {
        self.grid.frequency(element) - self.grid.frequency(&self.grid.elements[0])
    }

    /// The weights of the columns that come closest to a value for each element.
    fn project(&self, values: &[Complex32]) -> Vec<Complex64> {
        let (grid, mut sums) = (self.grid, vec![Complex64::ZERO; self.len()]);
        let (streams, slopes) = sums.split_at_mut(grid.streams.len());
        for symbol in &grid.symbols {
            let (mut sum, mut moment) = (Complex64::ZERO, Complex64::ZERO);
            for index in symbol.elements.clone() {
                let (element, value) = (&grid.elements[index], widened(values[index]));
                for term in grid.terms(element) {
                    streams[grid.stream(term)] += value * widened(term.value).conj();
                }
                if let Some(&own) = self.estimate.get(index) {
                    let product = value * widened(own).conj();
                    (sum, moment) = (sum + product, moment + product * self.frequency(element));
                }
            }
            let time = symbol.time - grid.symbols[0].time;
            slopes.iter_mut().zip([moment, sum * time, moment * time]).for_each(|(slope, more)| *slope += more);
        }
        self.factor.whiten(&mut sums);
        sums
    }

    /// The weighted sum of the columns. It spoils the weights.
    fn expand(&self, weights: &mut [Complex64]) -> Vec<Complex32> {
        self.factor.back_substitute(weights);
        let (grid, mut values) = (self.grid, vec![Complex32::ZERO; self.grid.elements.len()]);
        let (gains, slopes) = weights.split_at(grid.streams.len());
        for symbol in &grid.symbols {
            let time = symbol.time - grid.symbols[0].time;
            let (level, slope) = (slopes[1] * time, slopes[0] + slopes[2] * time);
            for index in symbol.elements.clone() {
                let element = &grid.elements[index];
                let own = self.estimate.get(index).map(|&own| widened(own) * (level + slope * self.frequency(element)));
                let mut sum = own.unwrap_or_default();
                for term in grid.terms(element) {
                    sum += gains[grid.stream(term)] * widened(term.value);
                }
                values[index] = narrowed(sum);
            }
        }
        values
    }

    /// The same for the next weights of all transmitters' list.
    fn expand_next(&self, weights: &mut &[Complex64]) -> Vec<Complex32> {
        self.expand(&mut weights.split_off(..self.len()).unwrap_or_default().to_vec())
    }
}
