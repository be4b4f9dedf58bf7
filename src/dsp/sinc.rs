//! Delays by a fraction of a sample.

use std::f64::consts::PI;

use multiversion::multiversion;
use num_complex::Complex32;

/// sin(πx)/(πx) under a Kaiser window that ends at ±`half_width`. Its ripple is under −80 dB.
pub(crate) fn windowed(x: f64, half_width: f64) -> f64 {
    const BETA: f64 = 9.0;
    let bessel = |x: f64| (1..30).rev().fold(1.0, |sum, k| 1.0 + sum * (x / f64::from(2 * k)).powi(2));
    let (sinc, inside) = (if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) }, 1.0 - (x / half_width).powi(2));
    if inside > 0.0 { sinc * bessel(BETA * inside.sqrt()) / bessel(BETA) } else { 0.0 }
}

/// The half width in samples that keeps the filter's transition outside this share of the sampled band.
pub(crate) fn half_width(occupancy: f64) -> usize {
    // At least 16, for the side lobes that OFDM has outside its subcarriers.
    (3.0 / (1.0 - occupancy.min(0.97))).ceil().max(16.0) as usize
}

/// The FIR taps for a delay in samples, oldest input first, and the delay of that oldest input.
pub(crate) fn delay(delay: f64, half_width: usize, gain: f64) -> (i64, Vec<f32>) {
    if (delay - delay.round()).abs() < 1e-6 {
        return (delay.round() as i64, vec![gain as f32]);
    }
    let reach = delay.floor() as i64 + half_width as i64;
    let tap = |index: usize| (gain * windowed((reach - index as i64) as f64 - delay, half_width as f64)) as f32;
    (reach, (0..2 * half_width).map(tap).collect())
}

/// out[n] = Σ taps[i]·input[n + i], for as many n as there is input for.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn filter(input: &[Complex32], taps: &[f32], out: &mut [Complex32]) {
    // Sums that stay in registers. Each adds its taps in one order, however the stream is cut.
    const LANES: usize = 64;
    let count = out.len().min((input.len() + 1).saturating_sub(taps.len()));
    let (input, out): (&[f32], &mut [f32]) = (bytemuck::cast_slice(input), bytemuck::cast_slice_mut(&mut out[..count]));
    let (whole, rest) = out.as_chunks_mut::<LANES>();
    for (chunk, out) in whole.iter_mut().enumerate() {
        let mut sums = [0.0; LANES];
        for (tap, values) in taps.iter().zip(input[LANES * chunk..].array_windows::<LANES>().step_by(2)) {
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += tap * value);
        }
        *out = sums;
    }
    for (out, start) in rest.iter_mut().zip(LANES * whole.len()..) {
        *out = taps.iter().zip(input[start..].iter().step_by(2)).fold(0.0, |sum, (tap, value)| sum + tap * value);
    }
}
