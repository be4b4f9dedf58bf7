//! Transforms of any size, by rustfft.
//!
//! Its planner brings the code of every algorithm for each precision and instruction set. So there is one planner, for
//! single precision, which in a browser knows only the vector algorithms. That saves a tenth of the browser's module.

use std::sync::Arc;

use num_complex::Complex64;
use rustfft::algorithm::{BluesteinsAlgorithm, Radix4};
use rustfft::{Fft, FftDirection};

#[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
pub(crate) type Planner = rustfft::FftPlanner<f32>;
#[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
pub(crate) type Planner = rustfft::FftPlannerWasmSimd<f32>;

pub(crate) fn planner() -> Planner {
    #[cfg(not(all(target_arch = "wasm32", target_feature = "simd128")))]
    return Planner::new();
    #[cfg(all(target_arch = "wasm32", target_feature = "simd128"))]
    Planner::new().expect("a module with vector instructions loads only where they work")
}

/// An unscaled transform of any length in double precision, for tables that are made once.
pub(crate) fn transform_precisely(values: &mut [Complex64], direction: FftDirection) {
    match values.len() {
        0 => {}
        len if len.is_power_of_two() => Radix4::new(len, direction).process(values),
        len => {
            let inner = Radix4::new((2 * len - 1).next_power_of_two(), direction);
            BluesteinsAlgorithm::new(len, Arc::new(inner)).process(values);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_tone_falls_into_its_bin_at_any_length() {
        for (len, direction, sign) in [(64, FftDirection::Forward, 1.0), (839, FftDirection::Inverse, -1.0)] {
            let mut values: Vec<_> =
                (0..len).map(|n| Complex64::cis(sign * TAU * (5 * n) as f64 / len as f64)).collect();
            transform_precisely(&mut values, direction);
            values[5] -= len as f64;
            assert!(values.iter().all(|value| value.norm() < 1e-9), "{len}");
        }
    }
}
