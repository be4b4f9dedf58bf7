//! The time, carrier offset and clock error of one transmitter in one segment.

use std::f64::consts::{PI, TAU};

use num_complex::{Complex32, Complex64};
use rustfft::FftPlanner;

use super::sheet::{Alignment, Element, Sheet, Symbol};
use crate::dsp::least_squares::{LeastSquares, Solution};
use crate::dsp::math::widened;
use crate::dsp::peak::{DelayProfile, best, ridge, summit};
use crate::dsp::tuner::{Tuner, energy};

/// The largest error of the sample clock that is followed.
pub(super) const MOST_DRIFT: f64 = 100e-6;

/// Improves an alignment that is right to within the prefix and some hundred hertz.
pub(super) fn align(sheet: &Sheet, tuner: &mut Tuner, channels: &[Vec<Complex32>], mut at: Alignment) -> Alignment {
    let (channel, antenna) = clearest_path(sheet, tuner, channels, at);
    let mut read = |at: Alignment| sheet.demodulate(tuner, &channels[channel], at);
    at = retimed(sheet, &stripped(sheet, &read(at), antenna), at);
    at.offset += offset(sheet, &stripped(sheet, &read(at), antenna));
    for _ in 0..6 {
        let (next, turn) = improved(sheet, &read(at), at);
        at = next;
        if turn < 1e-4 {
            break;
        }
    }
    at
}

/// The received values times the conjugate of what an antenna sent.
fn stripped(sheet: &Sheet, received: &[Complex32], antenna: u8) -> Vec<Complex32> {
    let gain = (energy(received) + 1e-60).sqrt().recip() as f32;
    let sent = |element| {
        sheet.terms(element).iter().filter(|term| term.antenna == antenna).map(|term| term.value).sum::<Complex32>()
    };
    sheet.elements.iter().zip(received).map(|(element, value)| value * gain * sent(element).conj()).collect()
}

/// The channel and the antenna between which most energy passes.
fn clearest_path(sheet: &Sheet, tuner: &mut Tuner, channels: &[Vec<Complex32>], at: Alignment) -> (usize, u8) {
    let (first, last) = (sheet.streams[0].0, sheet.streams[sheet.streams.len() - 1].0);
    if channels.len() == 1 && first == last {
        return (0, first);
    }
    let mut paths = Vec::new();
    for (channel, samples) in channels.iter().enumerate() {
        // For each antenna: the previous element's channel, and the sum of its products with the next.
        let mut sums = vec![(Complex64::ZERO, Complex64::ZERO); usize::from(last) + 1];
        for (element, value) in sheet.elements.iter().zip(sheet.demodulate(tuner, samples, at)) {
            for term in sheet.terms(element) {
                let (own, (previous, sum)) =
                    (widened(value) * widened(term.value).conj(), &mut sums[usize::from(term.antenna)]);
                (*previous, *sum) = (own, *sum + own * previous.conj());
            }
        }
        paths.extend((0..).zip(sums).map(|(antenna, (_, sum))| ((channel, antenna), sum.norm())));
    }
    best(paths, |(_, strength)| *strength).map_or((0, first), |((path, _), _)| path)
}

/// Moves to the strongest path.
fn retimed(sheet: &Sheet, channel: &[Complex32], at: Alignment) -> Alignment {
    let points = (4 * sheet.frequencies.len()).next_power_of_two();
    // A sixteenth of a symbol either way, which is nearer than the first alias of any comb.
    let (fft, reach, step) =
        (FftPlanner::new().plan_fft_inverse(points), points / 16, sheet.size as f64 / points as f64);
    let profile = |symbols: &[Symbol]| {
        let (mut bins, last) = (vec![Complex32::ZERO; points], &symbols[symbols.len() - 1]);
        for index in symbols[0].elements.start..last.elements.end {
            bins[(sheet.frequency(&sheet.elements[index]) - sheet.frequencies[0]) as usize] += channel[index];
        }
        fft.process(&mut bins);
        let power = bins[points - reach..].iter().chain(&bins[..=reach]).map(Complex32::norm_sqr).collect();
        DelayProfile { time: (symbols[0].time + last.time) / 2.0, power }
    };
    let profiles: Vec<_> = sheet.symbols.chunk_by(|one, next| one.subframe == next.subframe).map(profile).collect();
    let [level, sloping] = [0.0, MOST_DRIFT / step].map(|steepest| ridge(&profiles, steepest, 1.0));
    let line = if sloping.power > 1.1 * level.power { sloping } else { level };
    Alignment { start: at.start + line.delay * step, pace: at.pace + line.slope * step, ..at }
}

/// The carrier offset at which all symbols add up best.
fn offset(sheet: &Sheet, channel: &[Complex32]) -> f64 {
    let sum = |symbol: &Symbol| channel[symbol.elements.clone()].iter().map(|&value| widened(value)).sum::<Complex64>();
    let sums: Vec<_> = sheet.symbols.iter().map(|symbol| (symbol.time / sheet.size as f64, sum(symbol))).collect();
    let span = sums[sums.len() - 1].0 - sums[0].0;
    if span == 0.0 {
        return 0.0;
    }
    let height = |offset: f64| {
        sums.iter().map(|(time, sum)| sum * Complex64::cis(-TAU * offset * time)).sum::<Complex64>().norm_sqr()
    };
    // Sparse symbols add up equally at many offsets, so the nearest is favoured.
    let favoured = |offset: f64| height(offset) * (1.0 - 0.05 * (offset * span).abs().min(1.0) - offset.abs());
    let (rough, _) = summit(0.04, (0.05 / span).min(0.002), favoured);
    rough + summit(0.1 / span, 0.02 / span, |more| height(rough + more)).0
}

/// One step of Gauss and Newton, with a constant gain for each stream. It also gives the step's size in radians.
fn improved(sheet: &Sheet, received: &[Complex32], at: Alignment) -> (Alignment, f64) {
    let streams = sheet.streams.len();
    let mut row = Vec::new();
    let own_columns = |element: &Element, row: &mut Vec<_>| {
        row.clear();
        row.extend(sheet.terms(element).iter().map(|term| (sheet.stream(term), widened(term.value))));
    };
    let mut flat = LeastSquares::new(streams);
    for (element, &value) in sheet.elements.iter().zip(received) {
        own_columns(element, &mut row);
        flat.add(&row, widened(value));
    }
    let gains = flat.solve().values;
    let expected = |element| {
        sheet.terms(element).iter().map(|term| gains[sheet.stream(term)] * widened(term.value)).sum::<Complex64>()
    };
    let expected: Vec<Complex64> = sheet.elements.iter().map(expected).collect();
    let total: f64 = expected.iter().map(Complex64::norm_sqr).sum();
    if total < 1e-60 {
        return (at, 0.0);
    }
    let mean = |of: &dyn Fn(&Element) -> f64| {
        sheet.elements.iter().zip(&expected).map(|(element, value)| of(element) * value.norm_sqr()).sum::<f64>() / total
    };
    let (centre, middle) =
        (mean(&|element| sheet.frequency(element)).round(), mean(&|element| sheet.time(element)).round());
    let slopes = |element: &Element| {
        let (frequency, time) = (sheet.frequency(element) - centre, sheet.time(element) - middle);
        [frequency, time, frequency * time]
    };

    let weights = weights(sheet, received, &expected);
    let (mut steps, mut error) = (LeastSquares::new(streams + 3), 0.0);
    for ((element, &value), expected) in sheet.elements.iter().zip(received).zip(&expected) {
        own_columns(element, &mut row);
        row.extend((streams..).zip(slopes(element).map(|slope| expected * slope)));
        let weight = weights[sheet.stream(&sheet.terms(element)[0])];
        row.iter_mut().for_each(|(_, value)| *value *= weight);
        steps.add(&row, (widened(value) - expected) * weight);
        error += ((widened(value) - expected) * weight).norm_sqr();
    }
    let Solution { values: steps, factor, .. } = steps.solve();
    let mut step = [0, 1, 2].map(|index| steps[streams + index].im);
    // A narrow signal says next to nothing about the clock.
    let mut last = vec![Complex64::ZERO; streams + 3];
    last[streams + 2] = Complex64::ONE;
    factor.whiten(&mut last);
    if step[2].powi(2) < 12.0 * last[streams + 2].norm_sqr() * error / received.len() as f64 {
        step[2] = 0.0;
    }
    let turn =
        mean(&|element| slopes(element).iter().zip(step).map(|(slope, step)| slope * step).sum::<f64>().powi(2)).sqrt();
    let [per_frequency, per_time, per_both] =
        step.map(|step| step * sheet.size as f64 / TAU / (turn * 4.0 / PI).max(1.0));
    let drift = (at.pace - per_both).clamp(1.0 - MOST_DRIFT, 1.0 + MOST_DRIFT) - at.pace;
    let delay = (-per_frequency).clamp(-(sheet.size as f64) / 16.0, sheet.size as f64 / 16.0);
    let offset = at.offset + (per_time + drift * centre).clamp(-0.04, 0.04);
    (Alignment { start: at.start + delay - drift * middle, pace: at.pace + drift, offset }, turn)
}

/// For each stream, 1 over the RMS error where it comes first. So a signal that was replaced does not mislead.
fn weights(sheet: &Sheet, received: &[Complex32], expected: &[Complex64]) -> Vec<f64> {
    let mut sums = vec![(0.0, 0.0); sheet.streams.len()];
    for ((element, &value), expected) in sheet.elements.iter().zip(received).zip(expected) {
        let (error, count) = &mut sums[sheet.stream(&sheet.terms(element)[0])];
        (*error, *count) = (*error + (widened(value) - expected).norm_sqr(), *count + 1.0);
    }
    let mean = sums.iter().map(|(error, _)| error).sum::<f64>() / received.len() as f64 + 1e-60;
    // A few elements may fit by chance, and no weight may drown the others in rounding.
    let weight =
        |(error, count): (f64, f64)| if count < 8.0 { 1.0 } else { (error / count / mean + 1e-4).sqrt().recip() };
    sums.into_iter().map(weight).collect()
}
