//! The equaliser of TS 36.104 E.6. It is smooth on purpose: a better one would hide the ripple that the test is to find.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};

use super::pilots::Pilots;
use crate::dsp::math::narrowed;
use crate::phy::cell::Cell;

/// The CRS subcarriers on each side of one that it is smoothed with.
const SMOOTHING: usize = 9;
/// Keeps the EVM finite where a part of the band is empty.
const LEAST_GAIN: f64 = 1e-6;

/// The factor that equalises each subcarrier, from all the pilots of a period.
pub(super) fn weights<'a>(cell: &Cell, pilots: impl Iterator<Item = &'a Pilots>) -> Vec<Complex32> {
    let mut columns = vec![Vec::new(); cell.subcarriers() / 3];
    pilots.flat_map(Pilots::iter).for_each(|(k, ratio)| columns[k / 3].push(ratio));
    let gains: Vec<f64> =
        columns.iter().map(|ratios| mean(ratios.iter().map(|ratio| ratio.norm_sqr().sqrt()))).collect();
    let mut phases: Vec<f64> = columns.iter().map(|ratios| mean_phase(ratios)).collect();
    for index in 1..phases.len() {
        phases[index] = phases[index - 1] + (phases[index] - phases[index - 1] + PI).rem_euclid(TAU) - PI;
    }

    let least = LEAST_GAIN * mean(gains.iter().copied());
    let (gains, phases) = (smoothed(&gains), smoothed(&phases));
    let weight = |k: usize| {
        let place = (k.saturating_sub(cell.id() % 3) as f64 / 3.0).min(gains.len() as f64 - 1.0);
        let (below, above) = (place.floor() as usize, place.ceil() as usize);
        let between = |values: &[f64]| values[below] + (values[above] - values[below]) * place.fract();
        narrowed(Complex64::from_polar(between(&gains).max(least).recip(), -between(&phases)))
    };
    (0..cell.subcarriers()).map(weight).collect()
}

fn mean(values: impl ExactSizeIterator<Item = f64>) -> f64 {
    let count = values.len() as f64;
    values.sum::<f64>() / count
}

/// The mean of the phases, unwrapped around that of the sum.
fn mean_phase(ratios: &[Complex64]) -> f64 {
    let sum: Complex64 = ratios.iter().sum();
    sum.arg() + mean(ratios.iter().map(|ratio| (ratio * sum.conj()).arg()))
}

/// A moving average that shrinks towards the edges, so that it stays centred.
fn smoothed(values: &[f64]) -> Vec<f64> {
    let around = |index: usize| {
        let reach = SMOOTHING.min(index).min(values.len() - 1 - index);
        mean(values[index - reach..=index + reach].iter().copied())
    };
    (0..values.len()).map(around).collect()
}
