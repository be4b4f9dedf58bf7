//! Downconverting the band of a search from a stream.

use multiversion::multiversion;
use num_complex::Complex32;

use super::band::Band;
use crate::dsp::mixer::Mixer;
use crate::dsp::sinc;

/// The filter's half width in samples, times its transition in cycles a sample.
const SHARPNESS: f64 = 3.05;
/// Output times are rounded to this part of an input sample.
const PHASES: usize = 32;

/// Moves a frequency to 0 and lowers the rate to that of a [`Band`], into which nothing aliases. Output 0 is at the time of input 0.
pub(super) struct Downconverter {
    mixer: Mixer,
    /// Input samples for each output.
    pub(super) ratio: f64,
    /// The polyphase filter. Each tap appears twice, for I and Q.
    taps: Vec<Vec<f32>>,
    /// The input, after half a filter of zeros, without the `dropped` first samples.
    held: Vec<Complex32>,
    dropped: u64,
    made: u64,
}

impl Downconverter {
    pub(super) fn new(rate: f64, frequency: f64, band: Band) -> Self {
        let (ratio, half_width) = (rate / band.rate, (SHARPNESS / (1.0 - 2.0 * band.edge_hz() / band.rate)).round());
        let half = ((half_width * ratio) as usize + 1).next_multiple_of(4);
        let taps = |phase: usize| {
            let time = |index: usize| (index as f64 - half as f64 - phase as f64 / PHASES as f64) / ratio;
            (0..2 * half).flat_map(|index| [(sinc::windowed(time(index), half_width) / ratio) as f32; 2]).collect()
        };
        let (mixer, held) = (Mixer::new(-frequency / rate, 0), vec![Complex32::ZERO; half]);
        Self { mixer, ratio, taps: (0..PHASES).map(taps).collect(), held, dropped: 0, made: 0 }
    }

    pub(super) fn push(&mut self, samples: &[Complex32], out: &mut Vec<Complex32>) {
        let old = self.held.len();
        self.held.extend_from_slice(samples);
        self.mixer.shift(&mut self.held[old..]);
        loop {
            let time = (self.made as f64 * self.ratio * PHASES as f64).round() as u64;
            let (start, taps) =
                ((time / PHASES as u64 - self.dropped) as usize, &self.taps[(time % PHASES as u64) as usize]);
            let Some(window) = self.held.get(start..start + taps.len() / 2) else {
                self.held.drain(..start);
                self.dropped += start as u64;
                return;
            };
            out.push(dot(taps, bytemuck::cast_slice(window)));
            self.made += 1;
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn dot(taps: &[f32], values: &[f32]) -> Complex32 {
    let mut sums = [0.0; 16];
    for (taps, values) in taps.as_chunks::<16>().0.iter().zip(values.as_chunks::<16>().0) {
        sums.iter_mut().zip(taps.iter().zip(values)).for_each(|(sum, (tap, value))| *sum += tap * value);
    }
    bytemuck::cast_slice::<f32, Complex32>(&sums).iter().sum()
}
