//! The numbers behind the page's spectrum, spectrogram and power plot.
//!
//! They are coarser than those of `lteflow plot`, since they are made many times a second.

use num_complex::Complex32;
use serde_json::json;
use wasm_bindgen::JsValue;

use super::{floats, with_arrays};
use crate::dsp::fft;
use crate::dsp::levels::Meter;
use crate::dsp::power_spectrum::PowerSpectrum;
use crate::dsp::spectrum::taper;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// Points along the time axis, at most.
const COLUMNS: usize = 280;
/// The level at which silence is plotted.
const FLOOR: f32 = 1e-20;

fn decibels(powers: impl Iterator<Item = f32>) -> JsValue {
    floats(&powers.map(|power| 10.0 * power.max(FLOOR).log10()).collect::<Vec<_>>())
}

/// Spectra in dBFS for each 15 kHz, from the lowest frequency up, and powers in dBFS.
///
/// The occupied bandwidth is that of `lteflow plot`, and costs as much as the rest.
pub(super) fn measure(samples: &[Complex32], sample_rate: f64, with_bandwidth: bool) -> JsValue {
    let bins = ((sample_rate / 30e3) as usize).next_power_of_two().clamp(128, 512);
    let columns = spectrogram(samples, bins, (SUBCARRIER_SPACING / sample_rate) as f32);
    let mean = |bin: usize| columns.iter().map(|column| column[bin]).sum::<f32>() / columns.len().max(1) as f32;
    let pieces = || samples.chunks(samples.len().div_ceil(COLUMNS).max(1));
    let powers = |piece: &[Complex32]| {
        // Floats that are not negative have the order of their bits, which is far quicker to compare.
        let (sum, peak) =
            piece.iter().fold((0.0, 0), |(sum, peak), x| (sum + x.norm_sqr(), x.norm_sqr().to_bits().max(peak)));
        (sum / piece.len() as f32, f32::from_bits(peak))
    };
    let (power, peak): (Vec<f32>, Vec<f32>) = pieces().map(powers).unzip();
    let mut meter = Meter::default();
    meter.measure(samples);
    let mut fine = PowerSpectrum::new(sample_rate, 4);
    fine.push(if with_bandwidth { samples } else { &[] });
    with_arrays(
        &json!({ "sampleRate": sample_rate, "samples": samples.len(), "levels": meter.levels(), "occupied": fine.occupied_bandwidth() }),
        [
            ("spectrum", decibels((0..bins).map(mean))),
            ("spectrogram", decibels(columns.iter().flatten().copied())),
            ("power", decibels(power.into_iter())),
            ("peak", decibels(peak.into_iter())),
        ],
    )
}

/// Welch's estimate for each stretch of time: the power in a `band` of the sample rate.
fn spectrogram(samples: &[Complex32], bins: usize, band: f32) -> Vec<Vec<f32>> {
    let (window, gain) = (taper(bins, bins), band * bins as f32);
    let fft = fft::planner().plan_fft_forward(bins);
    let (mut piece, mut scratch) = (vec![Complex32::ZERO; bins], vec![Complex32::ZERO; fft.get_inplace_scratch_len()]);
    let Some(last_start) = samples.len().checked_sub(bins) else { return Vec::new() };
    let each = (2 * samples.len()).div_ceil(bins * COLUMNS);
    let column = |index: usize| {
        let mut powers = vec![0.0; bins];
        for step in index * each..(index + 1) * each {
            let centre = (step as f64 + 0.5) * samples.len() as f64 / (COLUMNS * each) as f64;
            let start = (centre as usize).saturating_sub(bins / 2).min(last_start);
            piece.iter_mut().zip(&samples[start..]).zip(&window).for_each(|((place, x), weight)| *place = x * weight);
            fft.process_with_scratch(&mut piece, &mut scratch);
            powers.iter_mut().zip(&piece).for_each(|(sum, x)| *sum += x.norm_sqr() * (gain / each as f32));
        }
        powers.rotate_left(bins / 2);
        powers
    };
    (0..COLUMNS).map(column).collect()
}
