//! The drift of a delay from stretch to stretch, by a clock that is off.

use super::first_path::delay_variance;
use super::response::Response;
use crate::dsp::peak::{best, outwards};
use crate::dsp::statistics::Estimate;

/// The paths of a channel lie within this of its strongest: 6 µs.
const ECHOES: f64 = 0.09;
/// The strongest path can change by this from one stretch to another, by fading alone: 0.7 µs.
const CLUSTER: f64 = 0.01;

/// One stretch's delay profile, less the noise. Its middle point is at delay 0.
pub(super) struct Trace {
    pub(super) time: f64,
    pub(super) excess: Vec<f32>,
}

/// A path whose delay grows with time.
#[derive(Clone, Copy, Default)]
pub(super) struct Line {
    /// The delay at time 0.
    pub(super) delay: f64,
    pub(super) slope: f64,
    pub(super) energy: f64,
}

/// The delay profiles of two or more stretches, in the order of time.
pub(super) struct Traces {
    pub(super) all: Vec<Trace>,
    /// The delay between points, and the energy that noise gives a line.
    pub(super) step: f64,
    pub(super) noise: f64,
}

impl Traces {
    fn along(&self, delay: f64, slope: f64) -> impl Iterator<Item = f64> {
        self.all.iter().map(move |Trace { time, excess }| {
            let point = ((delay + slope * time) / self.step).round() as isize + excess.len() as isize / 2;
            excess.get(point as usize).map_or(0.0, |&energy| energy.into())
        })
    }

    fn line(&self, delay: f64, slope: f64) -> Line {
        Line { delay, slope, energy: self.noise + self.along(delay, slope).sum::<f64>() }
    }

    /// The slopes that move the last profile by up to `most` against the first, a point apart.
    fn slopes(&self, most: f64) -> impl Iterator<Item = f64> + use<> {
        let step = self.step / self.span();
        outwards((most / self.step) as usize).map(move |points| points * step)
    }

    fn span(&self) -> f64 {
        self.all[self.all.len() - 1].time - self.all[0].time
    }

    /// The line with the most energy that has this delay at this time.
    pub(super) fn best_line(&self, time: f64, delay: f64, steepest: f64) -> Line {
        let slopes = self.slopes((steepest * self.span()).min(self.step * self.all[0].excess.len() as f64));
        best(slopes.map(|slope| self.line(delay - slope * time, slope)), |line| line.energy).unwrap_or_default().0
    }

    /// The line near this one along which the whole profiles agree best, if they agree better than without a drift
    /// around the delay `still`. One path alone would mislead, since fading changes which is the strongest.
    pub(super) fn confirmed(&self, line: Line, still: f64) -> Option<Line> {
        let around = |delay: f64| outwards((ECHOES / self.step) as usize).map(move |points| delay + points * self.step);
        let agreement = |delay: f64, slope: f64| {
            let cross_terms = |delay: f64| {
                let (sum, squares) =
                    self.along(delay, slope).fold((0.0, 0.0), |(sum, squares), own| (sum + own, squares + own * own));
                sum * sum - squares
            };
            around(delay).map(cross_terms).sum::<f64>()
        };
        let slopes = self.slopes(CLUSTER.max(8.0 * self.step)).map(|change| line.slope + change);
        let (slope, most) = best(slopes, |&slope| agreement(line.delay, slope))?;
        let (line, _) = best(around(line.delay).map(|delay| self.line(delay, slope)), |line| line.energy)?;
        // Few profiles can agree by chance. Each look gives the noise an energy of 1.
        (most > (1.0 + 4.0 / self.noise.powi(2)) * agreement(still, 0.0)).then_some(line)
    }
}

/// The drift that is left in a path of a response, whose stretches have these times. None if they have only one.
///
/// It is a weighted regression of each stretch's own delay, so it finds a drift of up to two resolution cells.
pub(super) fn residual(response: &Response, times: &[f64], delay: f64, noise: f64, width: usize) -> Option<Estimate> {
    if times.first() == times.last() {
        return None;
    }
    let points = response.each_path_near(delay).zip(times).filter(|(path, _)| path.energy > 4.0 * noise);
    let points: Vec<[f64; 3]> =
        points.map(|(path, &time)| [time, path.delay, delay_variance(path.energy / noise, width).recip()]).collect();
    points.first().zip(points.last()).filter(|(first, last)| first[0] != last[0])?;
    let sum = |term: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&[time, delay, weight]| weight * term(time, delay)).sum::<f64>()
    };
    let total = sum(&|_, _| 1.0);
    let (middle, mean) = (sum(&|time, _| time) / total, sum(&|_, delay| delay) / total);
    let spread = sum(&|time, _| (time - middle).powi(2));
    let slope = sum(&|time, delay| (time - middle) * (delay - mean)) / spread;
    let scatter =
        sum(&|time, delay| (delay - mean - slope * (time - middle)).powi(2)) / (points.len() as f64 - 2.0).max(1.0);
    Some(Estimate { value: slope, sigma: (scatter.max(1.0) / spread).sqrt() })
}
