//! The spectrum, the spectrogram and the power over time of a stream of any length, in fixed memory.

use std::f64::consts::TAU;
use std::sync::Arc;

use multiversion::multiversion;
use num_complex::Complex32;
use rustfft::Fft;

use crate::dsp::fft;

const SPECTRUM_BINS: usize = 2048;
/// When there are this many columns, neighbours are merged.
const MAX_COLUMNS: usize = 1024;

/// Cuts a stream into overlapping frames, and gives the power in each bin of each, lowest frequency first.
///
/// The bins of a frame add up to its mean power.
pub(super) struct Framer {
    fft: Arc<dyn Fft<f32>>,
    taper: Vec<f32>,
    waiting: Vec<Complex32>,
    /// The stream position of the first waiting sample.
    position: u64,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    powers: Vec<f64>,
}

/// The four-term Blackman-Harris window, whose sidelobes are 92 dB down, scaled for `bins` bins.
pub(crate) fn taper(len: usize, bins: usize) -> Vec<f32> {
    let weight = |n: usize| {
        let cos = (TAU * (n as f64 + 0.5) / len as f64).cos();
        0.35875 - 0.48829 * cos + 0.14128 * (2.0 * cos * cos - 1.0) - 0.01168 * (4.0 * cos * cos - 3.0) * cos
    };
    let weights: Vec<f64> = (0..len).map(weight).collect();
    let scale = (bins as f64 * weights.iter().map(|weight| weight * weight).sum::<f64>()).sqrt();
    weights.iter().map(|weight| (weight / scale) as f32).collect()
}

#[multiversion(targets("x86_64+avx2"))]
fn write_tapered(frame: &[Complex32], taper: &[f32], out: &mut [Complex32]) {
    out.iter_mut().zip(frame.iter().zip(taper)).for_each(|(out, (sample, weight))| *out = sample * weight);
}

#[multiversion(targets("x86_64+avx2"))]
fn write_powers(bins: &[Complex32], out: &mut [f64]) {
    out.iter_mut().zip(bins).for_each(|(out, bin)| *out = bin.norm_sqr().into());
}

impl Framer {
    pub(super) fn new(size: usize) -> Self {
        let fft = fft::planner().plan_fft_forward(size);
        let (scratch, taper) = (vec![Complex32::ZERO; fft.get_inplace_scratch_len()], taper(size, size));
        Self { fft, taper, waiting: Vec::new(), position: 0, bins: Vec::new(), scratch, powers: Vec::new() }
    }

    /// `take` gets the place of each frame's middle, and its powers. Frames overlap by half at least.
    pub(super) fn push(&mut self, samples: &[Complex32], hop: u64, mut take: impl FnMut(u64, &[f64])) {
        let (size, mut start) = (self.taper.len(), 0);
        self.waiting.extend_from_slice(samples);
        while let Some(frame) = self.waiting.get(start..start + size) {
            self.bins.resize(self.fft.len(), Complex32::ZERO);
            self.powers.resize(self.fft.len(), 0.0);
            write_tapered(frame, &self.taper, &mut self.bins);
            self.bins[size..].fill(Complex32::ZERO);
            self.fft.process_with_scratch(&mut self.bins, &mut self.scratch);
            let (upper, lower) = self.bins.split_at(self.bins.len() / 2);
            write_powers(lower, &mut self.powers);
            write_powers(upper, &mut self.powers[lower.len()..]);
            take(self.position + (start + size / 2) as u64, &self.powers);
            start += hop.min(size.div_ceil(2) as u64) as usize;
        }
        self.waiting.drain(..start);
        self.position += start as u64;
    }

    /// Drops the samples that wait for their frame to fill.
    pub(super) fn forget(&mut self) {
        self.position += self.waiting.len() as u64;
        self.waiting.clear();
    }

    /// Makes one short frame of a stream that has filled none.
    fn finish(&mut self, take: impl FnMut(u64, &[f64])) {
        if self.position == 0 && !self.waiting.is_empty() {
            self.taper = taper(self.waiting.len(), self.fft.len());
            self.push(&[], u64::MAX, take);
        }
    }
}

/// Powers that are averaged bin by bin.
#[derive(Clone, Default)]
pub(crate) struct Average {
    sums: Vec<f64>,
    count: u64,
}

impl Average {
    pub(super) fn add(&mut self, sums: &[f64], count: u64) {
        self.sums.resize(self.sums.len().max(sums.len()), 0.0);
        self.sums.iter_mut().zip(sums).for_each(|(own, more)| *own += more);
        self.count += count;
    }

    /// The mean of each bin. Empty if no frame was added.
    pub(crate) fn means(&self) -> Vec<f64> {
        self.sums.iter().map(|sum| sum / self.count as f64).collect()
    }
}

/// One column of the spectrogram.
#[derive(Clone, Default)]
pub(crate) struct Column {
    pub(crate) spectrum: Average,
    pub(crate) energy: f64,
    pub(crate) peak_power: f64,
    pub(crate) samples: u64,
}

impl Column {
    fn merged(mut self, next: &Self) -> Self {
        self.spectrum.add(&next.spectrum.sums, next.spectrum.count);
        let (energy, samples) = (self.energy + next.energy, self.samples + next.samples);
        Self { energy, samples, peak_power: self.peak_power.max(next.peak_power), ..self }
    }
}

/// Accumulates the mean and peak spectrum, the spectrogram and the power over time.
pub(crate) struct SpectrumAnalyzer {
    fine: Framer,
    coarse: Framer,
    pub(crate) spectrum: Average,
    /// The highest power that each bin of the spectrum has had.
    pub(crate) peaks: Vec<f64>,
    pub(crate) columns: Vec<Column>,
    /// Samples in a whole column.
    pub(crate) span: u64,
    pub(crate) samples: u64,
}

impl SpectrumAnalyzer {
    /// `symbol` is the samples in one symbol, if known. Frames of about that length resolve each signal in time.
    pub(crate) fn new(symbol: Option<f64>) -> Self {
        let symbol = symbol.unwrap_or(256.0).clamp(128.0, 1024.0);
        Self {
            fine: Framer::new(SPECTRUM_BINS),
            coarse: Framer::new((symbol as usize).next_power_of_two()),
            spectrum: Average::default(),
            peaks: vec![0.0; SPECTRUM_BINS],
            columns: Vec::new(),
            span: 1,
            samples: 0,
        }
    }

    pub(crate) fn push(&mut self, mut samples: &[Complex32]) {
        self.feed_spectrum(Some(samples));
        while !samples.is_empty() {
            if self.samples == self.span * MAX_COLUMNS as u64 {
                self.columns = self.columns.chunks(2).map(|pair| pair[0].clone().merged(&pair[1])).collect();
                self.span *= 2;
            }
            let (index, room) = ((self.samples / self.span) as usize, self.span - self.samples % self.span);
            let (piece, rest) = samples.split_at(room.min(samples.len() as u64) as usize);
            self.columns.resize_with(index + 1, Column::default);
            let column = &mut self.columns[index];
            for power in piece.iter().map(|sample| f64::from(sample.norm_sqr())) {
                (column.energy, column.peak_power) = (column.energy + power, column.peak_power.max(power));
            }
            column.samples += piece.len() as u64;
            self.samples += piece.len() as u64;
            self.feed_columns(Some(piece));
            samples = rest;
        }
    }

    /// Flushes the last frames, after the last sample.
    pub(crate) fn finish(&mut self) {
        self.feed_spectrum(None);
        self.feed_columns(None);
    }

    fn feed_spectrum(&mut self, samples: Option<&[Complex32]>) {
        let take = |_, powers: &[f64]| {
            self.spectrum.add(powers, 1);
            self.peaks.iter_mut().zip(powers).for_each(|(peak, power)| *peak = peak.max(*power));
        };
        match samples {
            Some(samples) => self.fine.push(samples, u64::MAX, take),
            None => self.fine.finish(take),
        }
    }

    fn feed_columns(&mut self, samples: Option<&[Complex32]>) {
        let take = |middle: u64, powers: &[f64]| self.columns[(middle / self.span) as usize].spectrum.add(powers, 1);
        match samples {
            Some(samples) => self.coarse.push(samples, self.span, take),
            None => self.coarse.finish(take),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::turn;

    fn strongest(powers: &[f64]) -> usize {
        (0..powers.len()).max_by(|&one, &other| powers[one].total_cmp(&powers[other])).unwrap()
    }

    #[test]
    fn a_tone_that_jumps_is_found_at_its_frequency_time_and_power() {
        const LEN: usize = 1 << 20;
        let tone = |n: usize| if n < LEN / 4 { turn(n, 8) } else { 0.1 * turn(3 * n, 4) };
        let mut analyzer = SpectrumAnalyzer::new(Some(128.0));
        (0..LEN).map(tone).collect::<Vec<_>>().chunks(7777).for_each(|piece| analyzer.push(piece));
        analyzer.finish();

        let spectrum = analyzer.spectrum.means();
        assert_eq!(strongest(&spectrum), 1024 + 256);
        assert!((spectrum.iter().sum::<f64>() - (0.25 + 0.75 * 0.01)).abs() < 2e-3);
        assert_eq!((analyzer.columns.len(), analyzer.span), (1024, 1024));
        for (index, bin, power) in [(0, 64 + 16, 1.0), (254, 64 + 16, 1.0), (257, 32, 0.01), (1023, 32, 0.01)] {
            let column = &analyzer.columns[index];
            assert_eq!(strongest(&column.spectrum.means()), bin, "column {index}");
            assert!((column.energy / column.samples as f64 / power - 1.0).abs() < 1e-5, "column {index}");
        }
    }

    #[test]
    fn a_stream_shorter_than_a_frame_keeps_its_power() {
        for len in [1, 2, 100] {
            let mut analyzer = SpectrumAnalyzer::new(None);
            analyzer.push(&vec![Complex32::I; len]);
            analyzer.finish();
            assert!((analyzer.spectrum.means().iter().sum::<f64>() - 1.0).abs() < 1e-4, "{len} samples");
        }
    }
}
