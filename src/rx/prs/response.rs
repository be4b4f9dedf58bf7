//! A channel's frequency response, and the paths in it.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rustfft::{Fft, FftPlanner};

use crate::dsp::math::{narrowed, widened};
use crate::dsp::statistics::{median, vertex};

const MAX_PATHS: usize = 12;
/// Paths that are weaker than the strongest by more than this factor are not looked for.
const DEPTH: f64 = 1e-3;

/// exp(j2π·`delay`·k) for k = 0, 1, ..., which undoes that delay.
pub(super) fn ramp(delay: f64) -> impl Iterator<Item = Complex64> {
    let step = Complex64::cis(TAU * delay);
    std::iter::successors(Some(Complex64::ONE), move |turn| Some(turn * step))
}

/// The first and second derivative by x of a power |Σ value·exp(j2π·x·place)|².
#[derive(Clone, Copy, Default)]
pub(super) struct Derivatives(f64, f64);

impl Derivatives {
    /// From the (place, term) of each term of the sum. The power is divided by `count`.
    pub(super) fn of(terms: impl Iterator<Item = (f64, Complex64)>, count: f64) -> Self {
        let [sum, first, second] = terms.fold([Complex64::ZERO; 3], |[sum, first, second], (place, term)| {
            [sum + term, first + term * place, second + term * (place * place)]
        });
        let curvature = first.norm_sqr() - (second * sum.conj()).re;
        Self(-2.0 * TAU * (first * sum.conj()).im / count, 2.0 * TAU * TAU * curvature / count)
    }
}

impl std::iter::Sum for Derivatives {
    fn sum<I: Iterator<Item = Self>>(terms: I) -> Self {
        terms.fold(Self::default(), |sum, derivatives| Self(sum.0 + derivatives.0, sum.1 + derivatives.1))
    }
}

/// Newton's method for the nearest maximum, in steps of at most `stride`.
pub(super) fn newton_maximum(mut x: f64, stride: f64, derivatives: impl Fn(f64) -> Derivatives) -> f64 {
    for _ in 0..6 {
        let Derivatives(slope, curvature) = derivatives(x);
        let step = if curvature < 0.0 { (-slope / curvature).clamp(-stride, stride) } else { stride.copysign(slope) };
        x += step;
        if step.abs() < 0.02 * stride {
            break;
        }
    }
    x
}

/// The elements of one coherent stretch, by subcarrier.
#[derive(Clone)]
pub(super) struct Stretch {
    pub(super) sums: Vec<Complex32>,
    /// The elements in each sum.
    pub(super) counts: Vec<f32>,
    /// The elements in all sums together.
    pub(super) elements: f64,
}

impl Stretch {
    fn terms(&self, delay: f64) -> impl Iterator<Item = Complex64> {
        self.sums.iter().zip(ramp(delay)).map(|(sum, turn)| widened(*sum) * turn)
    }
}

#[derive(Clone)]
pub(super) struct Response {
    pub(super) stretches: Vec<Stretch>,
    width: usize,
}

#[derive(Clone, Debug)]
pub(super) struct Path {
    pub(super) delay: f64,
    /// The path's energy in all elements together.
    pub(super) energy: f64,
    /// The path's gain in each stretch.
    gains: Vec<Complex64>,
}

impl Response {
    pub(super) fn new(stretches: usize, width: usize) -> Self {
        let empty = Stretch { sums: vec![Complex32::ZERO; width], counts: vec![0.0; width], elements: 0.0 };
        Self { stretches: vec![empty; stretches], width }
    }

    /// The one path near this delay that explains the most.
    pub(super) fn path_near(&self, delay: f64) -> Path {
        let delay = newton_maximum(delay, 0.25 / self.width as f64, |delay| {
            let derivatives =
                |stretch: &Stretch| Derivatives::of((0..).map(f64::from).zip(stretch.terms(delay)), stretch.elements);
            self.stretches.iter().map(derivatives).sum()
        });
        let gain = |stretch: &Stretch| stretch.terms(delay).sum::<Complex64>() / stretch.elements;
        let gains: Vec<Complex64> = self.stretches.iter().map(gain).collect();
        let energy = gains.iter().zip(&self.stretches).map(|(gain, stretch)| gain.norm_sqr() * stretch.elements).sum();
        Path { delay, energy, gains }
    }

    fn add(&mut self, path: &Path, sign: f64) {
        for (stretch, gain) in self.stretches.iter_mut().zip(&path.gains) {
            for ((sum, count), turn) in stretch.sums.iter_mut().zip(&stretch.counts).zip(ramp(-path.delay)) {
                *sum += narrowed(gain * sign * turn) * count;
            }
        }
    }

    /// The energy that paths could explain.
    fn energy(&self) -> f64 {
        let sums = self.stretches.iter().flat_map(|stretch| stretch.sums.iter().zip(&stretch.counts));
        sums.map(|(sum, count)| f64::from(sum.norm_sqr() / count.max(1.0))).sum()
    }

    /// The paths, and the noise in one element.
    ///
    /// Each path is cancelled with its side lobes before the next is sought. Then all are fitted again, since
    /// close paths bias each other. `least` is the detection threshold, in units of the noise.
    pub(super) fn paths(mut self, profile: &mut Profile, least: f64) -> (Vec<Path>, f64) {
        let elements: f64 = self.stretches.iter().map(|stretch| stretch.elements).sum();
        let (scatter, mut paths) = (elements - self.energy(), Vec::<Path>::new());
        loop {
            let fitted = (paths.len() * self.stretches.len()) as f64;
            let noise = ((scatter + self.energy()) / (elements - 1.5 * fitted).max(1.0)).max(1e-6);
            let (delay, energy) = profile.of(&self).peak(-0.5, 0.5);
            let is_faint = |strongest: &Path| energy < (least * noise).max(DEPTH * strongest.energy);
            if paths.len() == MAX_PATHS.min(self.width / 6).max(1) || paths.first().is_some_and(is_faint) {
                return (paths, noise);
            }
            let path = self.path_near(delay);
            self.add(&path, -1.0);
            paths.push(path);
            self.refit(&mut paths);
        }
    }

    fn refit(&mut self, paths: &mut [Path]) {
        for _ in 0..8 {
            let mut moved: f64 = 0.0;
            for path in paths.iter_mut() {
                self.add(path, 1.0);
                let better = self.path_near(path.delay);
                self.add(&better, -1.0);
                moved = moved.max((better.delay - path.delay).abs());
                *path = better;
            }
            if moved * (self.width as f64) < 0.005 {
                break;
            }
        }
    }
}

/// The power delay profile over a whole symbol: the energy that one path would explain at each delay.
pub(super) struct Profile {
    fft: Arc<dyn Fft<f32>>,
    work: Vec<Complex32>,
    scratch: Vec<Complex32>,
    energies: Vec<f32>,
}

impl Profile {
    /// For responses of up to `width` subcarriers.
    pub(super) fn new(width: usize, planner: &mut FftPlanner<f32>) -> Self {
        let fft = planner.plan_fft_inverse((3 * width).next_power_of_two());
        let scratch = vec![Complex32::ZERO; fft.get_inplace_scratch_len()];
        Self { work: Vec::new(), energies: vec![0.0; fft.len()], scratch, fft }
    }

    pub(super) fn of(&mut self, response: &Response) -> &Self {
        self.energies.fill(0.0);
        for stretch in &response.stretches {
            self.work.clone_from(&stretch.sums);
            self.work.resize(self.fft.len(), Complex32::ZERO);
            self.fft.process_with_scratch(&mut self.work, &mut self.scratch);
            let weight = stretch.elements.recip() as f32;
            self.energies.iter_mut().zip(&self.work).for_each(|(energy, sum)| *energy += weight * sum.norm_sqr());
        }
        self
    }

    /// The delay and energy of the highest point between two delays.
    pub(super) fn peak(&self, from: f64, to: f64) -> (f64, f64) {
        let top = self.indices(from, to).max_by_key(|&index| self.at(index).to_bits()).unwrap_or(0);
        let (offset, amplitude) = vertex([top - 1, top, top + 1].map(|index| self.at(index).sqrt()));
        ((top as f64 + offset) / self.energies.len() as f64, amplitude * amplitude)
    }

    /// The profile's integral within `reach` of a delay.
    pub(super) fn integral(&self, delay: f64, reach: f64) -> f64 {
        let energies = self.indices(delay - reach, delay + reach).map(|index| self.at(index));
        energies.sum::<f64>() / self.energies.len() as f64
    }

    fn indices(&self, from: f64, to: f64) -> std::ops::RangeInclusive<isize> {
        let size = self.energies.len() as f64;
        (from * size).floor() as isize..=(to * size).ceil() as isize
    }

    fn at(&self, index: isize) -> f64 {
        self.energies[index as usize & (self.energies.len() - 1)].into()
    }

    pub(super) fn median(&self) -> f64 {
        median(self.energies.iter().map(|&energy| energy.into())).unwrap_or(0.0)
    }
}
