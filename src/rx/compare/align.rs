//! The time, carrier offset and clock error of one transmitter in one segment.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};

use super::grid::{Alignment, Element, ExpectedGrid, Symbol};
use crate::dsp::fft;
use crate::dsp::least_squares::{LeastSquares, Solution};
use crate::dsp::math::widened;
use crate::dsp::peak::{DelayProfile, best, maximise, track_delay};
use crate::dsp::tuner::{Tuner, energy};

/// The largest error of the sample clock that is tracked.
pub(super) const MAX_DRIFT: f64 = 100e-6;

/// Improves an alignment that is right to within the prefix and some hundred hertz.
pub(super) fn align(
    grid: &ExpectedGrid,
    tuner: &mut Tuner,
    channels: &[Vec<Complex32>],
    mut at: Alignment,
) -> Alignment {
    let (channel, antenna) = strongest_link(grid, tuner, channels, at);
    let mut read = |at: Alignment| grid.demodulate(tuner, &channels[channel], at);
    at = retimed(grid, &estimate_channel(grid, &read(at), antenna), at);
    at.offset += offset(grid, &estimate_channel(grid, &read(at), antenna));
    for _ in 0..6 {
        let (next, turn) = gauss_newton_step(grid, &read(at), at);
        at = next;
        if turn < 1e-4 {
            break;
        }
    }
    at
}

/// The received values times the conjugate of what an antenna sent.
fn estimate_channel(grid: &ExpectedGrid, received: &[Complex32], antenna: u8) -> Vec<Complex32> {
    let gain = (energy(received) + 1e-60).sqrt().recip() as f32;
    let sent = |element| {
        grid.terms(element).iter().filter(|term| term.antenna == antenna).map(|term| term.value).sum::<Complex32>()
    };
    grid.elements.iter().zip(received).map(|(element, value)| value * gain * sent(element).conj()).collect()
}

/// The channel and the antenna between which most energy passes.
fn strongest_link(grid: &ExpectedGrid, tuner: &mut Tuner, channels: &[Vec<Complex32>], at: Alignment) -> (usize, u8) {
    let (first, last) = (grid.streams[0].0, grid.streams[grid.streams.len() - 1].0);
    if channels.len() == 1 && first == last {
        return (0, first);
    }
    let mut paths = Vec::new();
    for (channel, samples) in channels.iter().enumerate() {
        // For each antenna: the previous element's channel, and the sum of its products with the next.
        let mut sums = vec![(Complex64::ZERO, Complex64::ZERO); usize::from(last) + 1];
        for (element, value) in grid.elements.iter().zip(grid.demodulate(tuner, samples, at)) {
            for term in grid.terms(element) {
                let (own, (previous, sum)) =
                    (widened(value) * widened(term.value).conj(), &mut sums[usize::from(term.antenna)]);
                (*previous, *sum) = (own, *sum + own * previous.conj());
            }
        }
        paths.extend((0..).zip(sums).map(|(antenna, (_, sum))| ((channel, antenna), sum.norm())));
    }
    best(paths, |(_, strength)| *strength).map_or((0, first), |((path, _), _)| path)
}

/// Moves the timing to the strongest path.
fn retimed(grid: &ExpectedGrid, channel: &[Complex32], at: Alignment) -> Alignment {
    let points = (4 * grid.frequencies.len()).next_power_of_two();
    // A sixteenth of a symbol either way, which is nearer than the first alias of any comb.
    let (fft, reach, step) = (fft::planner().plan_fft_inverse(points), points / 16, grid.size as f64 / points as f64);
    let profile = |symbols: &[Symbol]| {
        let (mut bins, last) = (vec![Complex32::ZERO; points], &symbols[symbols.len() - 1]);
        for index in symbols[0].elements.start..last.elements.end {
            bins[(grid.frequency(&grid.elements[index]) - grid.frequencies[0]).round() as usize] += channel[index];
        }
        fft.process(&mut bins);
        let power = bins[points - reach..].iter().chain(&bins[..=reach]).map(Complex32::norm_sqr).collect();
        DelayProfile { time: (symbols[0].time + last.time) / 2.0, power }
    };
    let profiles: Vec<_> = grid.symbols.chunk_by(|one, next| one.subframe == next.subframe).map(profile).collect();
    let [level, sloping] = [0.0, MAX_DRIFT / step].map(|steepest| track_delay(&profiles, steepest, 1.0));
    let line = if sloping.power > 1.1 * level.power { sloping } else { level };
    Alignment { start: at.start + line.delay * step, clock_ratio: at.clock_ratio + line.slope * step, ..at }
}

/// The carrier offset that maximises the coherent sum of all symbols.
fn offset(grid: &ExpectedGrid, channel: &[Complex32]) -> f64 {
    let sum = |symbol: &Symbol| channel[symbol.elements.clone()].iter().map(|&value| widened(value)).sum::<Complex64>();
    let sums: Vec<_> = grid.symbols.iter().map(|symbol| (symbol.time / grid.size as f64, sum(symbol))).collect();
    let span = sums[sums.len() - 1].0 - sums[0].0;
    if span == 0.0 {
        return 0.0;
    }
    let height = |offset: f64| {
        sums.iter().map(|(time, sum)| sum * Complex64::cis(-TAU * offset * time)).sum::<Complex64>().norm_sqr()
    };
    // With sparse symbols the offset is ambiguous, so the smallest is favoured.
    let favoured = |offset: f64| height(offset) * (1.0 - 0.05 * (offset * span).abs().min(1.0) - offset.abs());
    let (rough, _) = maximise(0.04, (0.05 / span).min(0.002), favoured);
    rough + maximise(0.1 / span, 0.02 / span, |more| height(rough + more)).0
}

/// One Gauss-Newton step, with a constant gain for each stream. It also returns the step's size in radians.
pub(super) fn gauss_newton_step(grid: &ExpectedGrid, received: &[Complex32], at: Alignment) -> (Alignment, f64) {
    let streams = grid.streams.len();
    let mut row = Vec::new();
    let own_columns = |element: &Element, row: &mut Vec<_>| {
        row.clear();
        row.extend(grid.terms(element).iter().map(|term| (grid.stream(term), widened(term.value))));
    };
    let mut flat = LeastSquares::new(streams);
    for (element, &value) in grid.elements.iter().zip(received) {
        own_columns(element, &mut row);
        flat.add(&row, widened(value));
    }
    let gains = flat.solve().values;
    let expected = |element| {
        grid.terms(element).iter().map(|term| gains[grid.stream(term)] * widened(term.value)).sum::<Complex64>()
    };
    let expected: Vec<Complex64> = grid.elements.iter().map(expected).collect();
    let total: f64 = expected.iter().map(Complex64::norm_sqr).sum();
    if total < 1e-60 {
        return (at, 0.0);
    }
    let mean = |of: &dyn Fn(&Element) -> f64| {
        grid.elements.iter().zip(&expected).map(|(element, value)| of(element) * value.norm_sqr()).sum::<f64>() / total
    };
    let (centre, middle) =
        (mean(&|element| grid.frequency(element)).round(), mean(&|element| grid.time(element)).round());
    let slopes = |element: &Element| {
        let (frequency, time) = (grid.frequency(element) - centre, grid.time(element) - middle);
        [frequency, time, frequency * time]
    };

    let weights = weights(grid, received, &expected);
    let (mut steps, mut error) = (LeastSquares::new(streams + 3), 0.0);
    for ((element, &value), expected) in grid.elements.iter().zip(received).zip(&expected) {
        own_columns(element, &mut row);
        row.extend((streams..).zip(slopes(element).map(|slope| expected * slope)));
        let weight = weights[grid.stream(&grid.terms(element)[0])];
        row.iter_mut().for_each(|(_, value)| *value *= weight);
        steps.add(&row, (widened(value) - expected) * weight);
        error += ((widened(value) - expected) * weight).norm_sqr();
    }
    let Solution { values: steps, factor, .. } = steps.solve();
    let mut step = [0, 1, 2].map(|index| steps[streams + index].im);
    // A narrow signal hardly constrains the clock error, so an insignificant step is dropped.
    let mut last = vec![Complex64::ZERO; streams + 3];
    last[streams + 2] = Complex64::ONE;
    factor.whiten(&mut last);
    if step[2].powi(2) < 12.0 * last[streams + 2].norm_sqr() * error / received.len() as f64 {
        step[2] = 0.0;
    }
    let turn =
        mean(&|element| slopes(element).iter().zip(step).map(|(slope, step)| slope * step).sum::<f64>().powi(2)).sqrt();
    let [per_frequency, per_time, per_both] =
        step.map(|step| step * grid.size as f64 / TAU / (turn * 4.0 / PI).max(1.0));
    let drift = (at.clock_ratio - per_both).clamp(1.0 - MAX_DRIFT, 1.0 + MAX_DRIFT) - at.clock_ratio;
    let delay = (-per_frequency).clamp(-(grid.size as f64) / 16.0, grid.size as f64 / 16.0);
    let offset = at.offset + (per_time + drift * centre).clamp(-0.04, 0.04);
    (Alignment { start: at.start + delay - drift * middle, clock_ratio: at.clock_ratio + drift, offset }, turn)
}

/// A weight for each stream: 1 over its RMS residual, so that a signal with other content does not bias the fit.
fn weights(grid: &ExpectedGrid, received: &[Complex32], expected: &[Complex64]) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); grid.streams.len()];
    for ((element, &value), expected) in grid.elements.iter().zip(received).zip(expected) {
        let (error, count) = &mut sums[grid.stream(&grid.terms(element)[0])];
        (*error, *count) = (*error + (widened(value) - expected).norm_sqr(), *count + 1.0);
    }
    let mean = sums.iter().map(|(error, _)| error).sum::<f64>() / received.len() as f64 + 1e-60;
    // A few elements may fit by chance, and no weight may drown the others in rounding.
    let weight =
        |(error, count): (f64, f64)| if count < 8.0 { 1.0 } else { (error / count / mean + 1e-4).sqrt().recip() };
    sums.into_iter().map(weight).collect()
}
