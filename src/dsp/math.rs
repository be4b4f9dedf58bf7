//! Gains and phasors.

use multiversion::multiversion;
use num_complex::Complex32;

/// The factor on amplitudes for a gain in dB.
pub(crate) fn amplitude(db: f64) -> f64 {
    10f64.powf(db / 20.0)
}

/// exp(j2π·`steps`/`per_turn`). Reducing in integers first keeps long sequences exact.
pub(crate) fn turn(steps: usize, per_turn: usize) -> Complex32 {
    let (sin, cos) = (std::f64::consts::TAU * (steps % per_turn) as f64 / per_turn as f64).sin_cos();
    let snapped = |x: f64| if x.abs() < 1e-15 { 0.0 } else { x as f32 };
    Complex32::new(snapped(cos), snapped(sin))
}

/// exp(j2π·`turns`).
pub(crate) fn phasor(turns: f64) -> Complex32 {
    narrowed(num_complex::Complex64::cis(std::f64::consts::TAU * turns.fract()))
}

pub(crate) fn widened(value: Complex32) -> num_complex::Complex64 {
    num_complex::Complex64::new(value.re.into(), value.im.into())
}

pub(crate) fn narrowed(value: num_complex::Complex64) -> Complex32 {
    Complex32::new(value.re as f32, value.im as f32)
}

/// An entry of Sylvester's Hadamard matrix: (−1)^(ones in `row` AND `column`).
pub(crate) fn hadamard(row: usize, column: usize) -> f32 {
    if (row & column).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn multiply(values: &mut [Complex32], factors: &[Complex32]) {
    values.iter_mut().zip(factors).for_each(|(value, factor)| *value *= factor);
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn scaled_copy(from: &[Complex32], factor: Complex32, to: &mut [Complex32]) {
    if factor == Complex32::ONE {
        to.copy_from_slice(from);
    } else if factor.im == 0.0 {
        let (from, to): (&[f32], &mut [f32]) = (bytemuck::cast_slice(from), bytemuck::cast_slice_mut(to));
        to.iter_mut().zip(from).for_each(|(to, from)| *to = from * factor.re);
    } else {
        to.iter_mut().zip(from).for_each(|(to, from)| *to = from * factor);
    }
}
