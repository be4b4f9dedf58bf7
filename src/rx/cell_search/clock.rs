//! The error of the recorder's clock, from the drift of a cell's delay.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::track::{FRAME, SIZE, frequency};
use crate::dsp::math::widened;
use crate::dsp::tuner::phasors;

/// The stretches of time whose scatter gives the standard error.
const GROUPS: usize = 10;

/// Channel estimates on evenly spaced subcarriers of one symbol.
pub(super) struct Observation<'a> {
    /// The symbol's time, in samples.
    pub(super) time: f64,
    pub(super) first: usize,
    pub(super) spacing: usize,
    pub(super) channel: &'a [Complex32],
}

/// How much later the symbols arrive than a track says, for each sample that passes.
#[derive(Clone, Copy, Debug)]
pub(super) struct Drift {
    pub(super) slope: f64,
    /// The standard error of the slope. It is infinite if nothing tells it.
    pub(super) sigma: f64,
    /// The time about which the track is best known.
    pub(super) centre: f64,
}

/// An observation's pull towards a later delay, and the pull that each sample of error would give.
fn gradient(observation: &Observation, delay: f64) -> (f64, f64) {
    let count = observation.channel.len() as f64;
    let at = |m: usize| frequency(observation.first + m * observation.spacing);
    let mean = (0..observation.channel.len()).map(at).sum::<f64>() / count;
    let (mut sum, mut moment, mut energy, mut spread) = (Complex64::ZERO, Complex64::ZERO, 0.0, 0.0);
    let turns = phasors(0.0, observation.spacing as f64 * delay / SIZE as f64);
    for (m, (value, turn)) in observation.channel.iter().zip(turns).enumerate() {
        let (value, radians) = (widened(value * turn), (at(m) - mean) * TAU / SIZE as f64);
        (sum, moment) = (sum + value, moment + value * radians);
        (energy, spread) = (energy + value.norm_sqr(), spread + radians * radians);
    }
    // Noise adds as much to the energy as to the squared sum, so it biases neither term.
    (-(moment * sum.conj()).im / count, (sum.norm_sqr() - energy) / (count * (count - 1.0)) * spread)
}

/// Fits one slope to several antennas, each with a delay of its own.
pub(super) fn drift(antennas: &[Vec<Observation>]) -> Drift {
    let times = || antennas.iter().flatten().map(|observation| observation.time);
    let (first, last) = (times().fold(f64::INFINITY, f64::min), times().fold(0.0, f64::max));
    let unknown = Drift { slope: 0.0, sigma: f64::INFINITY, centre: (first.min(last) + last) / 2.0 };
    let (mut drift, mut delays) = (unknown, vec![0.0; antennas.len()]);
    for _ in 0..4 {
        // For each observation: its time, its time from its antenna's mean, its residual pull and its weight.
        let mut terms: Vec<[f64; 4]> = Vec::new();
        for (observations, delay) in antennas.iter().zip(&mut delays) {
            let at = |one: &Observation| (one.time, gradient(one, *delay + drift.slope * (one.time - unknown.centre)));
            let all: Vec<_> = observations.iter().map(at).collect();
            let total: f64 = all.iter().map(|(_, (_, weight))| weight).sum();
            let scatter = all.iter().map(|(_, (_, weight))| weight * weight).sum::<f64>().sqrt();
            // The weights of a port that sends nothing are noise about 0.
            if total > scatter * (0.5 * (all.len() as f64).sqrt()).min(3.0) {
                let step = all.iter().map(|(_, (pull, _))| pull).sum::<f64>() / total;
                let mean = all.iter().map(|(time, (_, weight))| time * weight).sum::<f64>() / total;
                terms.extend(
                    all.iter().map(|&(time, (pull, weight))| [time, time - mean, pull - step * weight, weight]),
                );
                *delay += step.clamp(-0.5, 0.5);
            }
        }
        let sum = |of: &dyn Fn(&[f64; 4]) -> f64| terms.iter().map(of).sum::<f64>();
        let (curvature, total) = (sum(&|[_, lag, _, weight]| lag * lag * weight), sum(&|term| term[3]));
        // Two symbols always lie on a line, and a millisecond is too short to show a slope.
        if terms.len() < 3 || curvature <= total * (FRAME as f64 / 40.0).powi(2) {
            return unknown;
        }
        let (step, mut groups) = (sum(&|[_, lag, pull, _]| lag * pull) / curvature, [0.0; GROUPS]);
        for [time, lag, pull, weight] in &terms {
            groups[((time - first) / (last - first + 1.0) * GROUPS as f64) as usize] +=
                lag * (pull - step * lag * weight);
        }
        drift = Drift {
            slope: drift.slope + step.clamp(-1.0 / (last - first), 1.0 / (last - first)),
            // The fit absorbs about a third of the scatter, most of all in the outer groups.
            sigma: (1.5 * groups.iter().map(|sum| sum * sum).sum::<f64>()).sqrt() / curvature,
            centre: sum(&|[time, .., weight]| time * weight) / total,
        };
    }
    drift
}
