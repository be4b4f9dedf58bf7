//! Normalised cross-correlation by FFT, over time and frequency.
//!
//! Blocks and templates are transformed once each. Every pair of them, at every frequency shift, then costs one
//! inverse FFT. The correlation is circular, so blocks of a stream must overlap by a template's length.

use std::sync::{Arc, Mutex};

use multiversion::multiversion;
use num_complex::Complex32;
use rustfft::{Fft, FftDirection};

use crate::dsp::aligned::Aligned;
use crate::dsp::fft::{self, Band, BandTransform};
use crate::lock::lock;

/// The transforms and work space for blocks of one size. Neither direction is scaled.
#[derive(Clone)]
pub(crate) struct Correlator {
    forward: Arc<dyn Fft<f32>>,
    inverse: BandTransform,
    product: Aligned,
    work: Aligned,
}

impl Correlator {
    pub(crate) fn new(size: usize) -> Self {
        // A large transform takes ten times as long to plan as to run, so the latest is kept.
        const LARGE: usize = 1 << 14;
        static LATEST: Mutex<Option<Correlator>> = Mutex::new(None);
        let kept = lock(&LATEST).clone().filter(|kept| kept.size() == size);
        let mut correlator = kept.unwrap_or_else(|| {
            let forward = fft::planner().plan_fft_forward(size);
            let inverse = BandTransform::new(Band::whole(size), FftDirection::Inverse, 1.0, &[]);
            let planned = Self { forward, inverse, product: Aligned::default(), work: Aligned::default() };
            if size >= LARGE {
                *lock(&LATEST) = Some(planned.clone());
            }
            planned
        });
        correlator.product.resize(size);
        correlator.work.resize(size.max(correlator.forward.get_inplace_scratch_len()));
        correlator
    }

    /// The samples in a block.
    pub(crate) fn size(&self) -> usize {
        self.forward.len()
    }

    /// The spectrum of a block or a template, which is cut or padded with zeros to [`size`](Self::size).
    pub(crate) fn spectrum(&mut self, samples: &[Complex32]) -> Vec<Complex32> {
        let mut bins = Vec::with_capacity(self.size());
        bins.extend_from_slice(&samples[..samples.len().min(self.size())]);
        bins.resize(self.size(), Complex32::ZERO);
        self.forward.process_with_scratch(&mut bins, &mut self.work);
        bins
    }

    /// The samples of a spectrum, times `size`.
    pub(crate) fn samples(&mut self, spectrum: &[Complex32]) -> &[Complex32] {
        let work = &mut self.work[..self.inverse.len()];
        self.inverse.process([spectrum, &[]], work);
        work
    }

    /// From the spectra of a block x and a template t, at each lag n: N·Σ x(n + m)·t*(m)·exp(−j2π·`shift`·(n + m)/N).
    ///
    /// N is the size. So the peak is highest where the block lies `shift` bins above the template.
    pub(crate) fn correlate(&mut self, block: &[Complex32], template: &[Complex32], shift: isize) -> &[Complex32] {
        let (below, above) = block.split_at(shift.rem_euclid(self.size() as isize) as usize);
        multiply_conjugate(above, template, &mut self.product);
        multiply_conjugate(below, &template[above.len()..], &mut self.product[above.len()..]);
        let work = &mut self.work[..self.inverse.len()];
        self.inverse.process([&self.product, &[]], work);
        work
    }
}

/// For each window of `len` samples, 1 over the sum of its energy and `floor`: the weights for [`normalise`].
pub(crate) fn inverse_energies(samples: &[Complex32], len: usize, floor: f64) -> Vec<f32> {
    let (mut sums, mut total) = (vec![0.0; samples.len() + 1], 0.0);
    for (sum, sample) in sums[1..].iter_mut().zip(samples) {
        total += f64::from(sample.norm_sqr());
        *sum = total;
    }
    sums.iter().zip(sums.iter().skip(len)).map(|(start, end)| (end - start + floor).recip() as f32).collect()
}

/// Writes the power of the correlation at each lag, times that lag's weight.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn normalise(correlation: &[Complex32], weights: &[f32], scores: &mut [f32]) {
    let terms = correlation.iter().zip(weights);
    scores.iter_mut().zip(terms).for_each(|(score, (value, weight))| *score = value.norm_sqr() * weight);
}

/// The same, added to the scores.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
pub(crate) fn add_normalised(correlation: &[Complex32], weights: &[f32], scores: &mut [f32]) {
    let terms = correlation.iter().zip(weights);
    scores.iter_mut().zip(terms).for_each(|(score, (value, weight))| *score += value.norm_sqr() * weight);
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn multiply_conjugate(block: &[Complex32], template: &[Complex32], out: &mut [Complex32]) {
    out.iter_mut().zip(block.iter().zip(template)).for_each(|(out, (bin, own))| *out = bin * own.conj());
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::phasor;

    fn noise(len: usize, seed: u64) -> Vec<Complex32> {
        let mut rng = fastrand::Rng::with_seed(seed);
        (0..len).map(|_| Complex32::new(rng.f32() - 0.5, rng.f32() - 0.5)).collect()
    }

    #[test]
    fn correlation_equals_the_direct_sum() {
        for (size, len, shift) in [(64, 64, 0), (64, 50, 3), (60, 60, -7), (64, 70, 65)] {
            let (block, template, mut correlator) = (noise(len, 1), noise(17, 2), Correlator::new(size));
            let spectra = [&block, &template].map(|samples| correlator.spectrum(samples));
            for (lag, value) in correlator.correlate(&spectra[0], &spectra[1], shift).iter().enumerate() {
                let term = |(m, own): (usize, &Complex32)| {
                    let sample = block.get((lag + m) % size).copied().unwrap_or_default();
                    sample * own.conj() * phasor(-shift as f64 * (lag + m) as f64 / size as f64)
                };
                let (value, sum) = (value / size as f32, template.iter().enumerate().map(term).sum::<Complex32>());
                assert!((value - sum).norm() < 1e-5, "size {size}, shift {shift}, lag {lag}: {value}, not {sum}");
            }
        }
    }

    #[test]
    fn a_copy_of_the_template_scores_highest_at_any_level() {
        let (mut block, template, mut correlator) = (noise(128, 1), noise(32, 2), Correlator::new(128));
        block[40..72].iter_mut().zip(&template).for_each(|(sample, own)| *sample = 0.01 * own);
        let (weights, mut scores) = (inverse_energies(&block, 32, 0.0), [0.0; 97]);
        let spectra = [&block, &template].map(|samples| correlator.spectrum(samples));
        normalise(correlator.correlate(&spectra[0], &spectra[1], 0), &weights, &mut scores);
        let perfect = 128.0 * 128.0 * template.iter().map(Complex32::norm_sqr).sum::<f32>();
        assert_eq!(weights.len(), scores.len());
        assert!((scores[40] / perfect - 1.0).abs() < 1e-3, "{}", scores[40] / perfect);
        assert_eq!(scores.iter().filter(|&&score| score > 0.5 * perfect).count(), 1);
    }
}
