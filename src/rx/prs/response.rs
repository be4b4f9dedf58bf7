//! A channel's frequency response, and the paths in it.

use std::f64::consts::TAU;
use std::sync::Arc;

use num_complex::{Complex32, Complex64};
use rustfft::Fft;

use crate::dsp::fft;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::statistics::{median, threshold, vertex};
use crate::rx::stop::StopCheck;

/// The chance of taking noise just before the strongest path for an earlier one. It falls with the distance squared.
pub(super) const FALSE_PATH: f64 = 1e-3;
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
pub(crate) struct Stretch {
    sums: Vec<Complex32>,
    /// The elements in each sum.
    counts: Vec<f32>,
    /// The elements in all sums together, and their energy.
    elements: f64,
    total: f64,
}

impl Stretch {
    /// Adds the channel estimate of an element on the subcarrier with this index.
    pub(crate) fn add(&mut self, index: usize, value: Complex32) {
        self.sums[index] += value;
        self.counts[index] += 1.0;
        self.elements += 1.0;
        self.total += f64::from(value.norm_sqr());
    }

    /// The energy that paths could explain.
    fn energy(&self) -> f64 {
        self.sums
            .iter()
            .zip(&self.counts)
            .map(|(sum, count)| widened(*sum).norm_sqr() / f64::from(count.max(1.0)))
            .sum()
    }

    fn terms(&self, delay: f64) -> impl Iterator<Item = Complex64> {
        self.sums.iter().zip(ramp(delay)).map(|(sum, turn)| widened(*sum) * turn)
    }
}

#[derive(Clone)]
pub(crate) struct Response {
    pub(crate) stretches: Vec<Stretch>,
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

/// The paths in a response.
pub(crate) struct Paths {
    pub(super) list: Vec<Path>,
    /// The noise in one element: over all stretches, and in each.
    pub(super) noise: f64,
    pub(super) noises: Vec<f64>,
    /// The subcarriers of the response.
    pub(super) width: usize,
}

impl Paths {
    /// The channel that they make in one stretch, by subcarrier.
    pub(super) fn channel(&self, stretch: usize) -> Vec<Complex32> {
        let mut channel = vec![Complex32::ZERO; self.width];
        for Path { delay, gains, .. } in &self.list {
            channel.iter_mut().zip(ramp(-delay)).for_each(|(value, turn)| *value += narrowed(gains[stretch] * turn));
        }
        channel
    }
}

impl Response {
    pub(crate) fn new(stretches: usize, width: usize) -> Self {
        let empty = Stretch { sums: vec![Complex32::ZERO; width], counts: vec![0.0; width], elements: 0.0, total: 0.0 };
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

    /// [`path_near`](Self::path_near) for each stretch by itself.
    pub(super) fn each_path_near(&self, delay: f64) -> impl Iterator<Item = Path> {
        self.stretches.iter().map(move |own| Self { stretches: vec![own.clone()], width: self.width }.path_near(delay))
    }

    fn add(&mut self, path: &Path, sign: f64) {
        for (stretch, gain) in self.stretches.iter_mut().zip(&path.gains) {
            for ((sum, count), turn) in stretch.sums.iter_mut().zip(&stretch.counts).zip(ramp(-path.delay)) {
                *sum += narrowed(gain * sign * turn) * count;
            }
        }
    }

    /// The paths with a delay within ±`reach`.
    ///
    /// Each path is cancelled with its side lobes before the next is sought. Then all are fitted again, since
    /// close paths bias each other.
    pub(crate) fn paths(mut self, profile: &mut Profile, reach: f64, stop: &mut StopCheck) -> Paths {
        let (least, mut paths) = (threshold(self.stretches.len(), FALSE_PATH), Vec::<Path>::new());
        let scatters: Vec<f64> = self.stretches.iter().map(|stretch| stretch.total - stretch.energy()).collect();
        loop {
            let noise_in = |(stretch, scatter): (&Stretch, &f64)| {
                ((scatter + stretch.energy()) / (stretch.elements - 1.5 * paths.len() as f64).max(1.0)).max(1e-6)
            };
            let noises: Vec<f64> = self.stretches.iter().zip(&scatters).map(noise_in).collect();
            let noise = noises.iter().sum::<f64>() / noises.len() as f64;
            let (delay, energy) = profile.of(&self).peak(-reach, reach);
            let is_faint = |strongest: &Path| energy < (least * noise).max(DEPTH * strongest.energy);
            let is_stopped = !stop.allows(8 * paths.len() * self.stretches.len() * self.width);
            let is_full = paths.len() == MAX_PATHS.min(self.width / 6).max(1);
            if is_stopped || is_full || paths.first().is_some_and(is_faint) {
                return Paths { list: paths, noise, noises, width: self.width };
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
pub(crate) struct Profile {
    fft: Arc<dyn Fft<f32>>,
    work: Vec<Complex32>,
    scratch: Vec<Complex32>,
    energies: Vec<f32>,
}

impl Profile {
    /// For responses of up to `width` subcarriers.
    pub(crate) fn new(width: usize, planner: &mut fft::Planner) -> Self {
        let fft = planner.plan_fft_inverse((3 * width).next_power_of_two());
        let scratch = vec![Complex32::ZERO; fft.get_inplace_scratch_len()];
        Self { work: Vec::new(), energies: vec![0.0; fft.len()], scratch, fft }
    }

    pub(crate) fn of(&mut self, response: &Response) -> &Self {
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

    /// Its points in a symbol.
    pub(super) fn size(&self) -> usize {
        self.energies.len()
    }

    /// (delay, energy) of each point between two delays.
    pub(crate) fn points(&self, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> {
        self.indices(from, to).map(|index| (index as f64 / self.size() as f64, self.at(index)))
    }

    fn indices(&self, from: f64, to: f64) -> std::ops::RangeInclusive<isize> {
        let size = self.energies.len() as f64;
        (from * size).floor() as isize..=(to * size).ceil() as isize
    }

    pub(super) fn at(&self, index: isize) -> f64 {
        self.energies[index as usize & (self.energies.len() - 1)].into()
    }

    pub(super) fn median(&self) -> f64 {
        median(self.energies.iter().map(|&energy| energy.into())).unwrap_or(0.0)
    }
}
