//! Raised-cosine windowing of OFDM and SC-FDMA symbols.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex32;

use crate::error::{Result, require};
use crate::phy::cell::CyclicPrefix;
use crate::phy::format::{GridFormat, SymbolShape};

/// Fades each symbol into the next, over a stretch that is centred on their boundary.
///
/// Each symbol is continued past both its ends, so the two fades add up to 1. The end of a symbol is
/// held back until the next one is known.
#[derive(Clone, Debug)]
pub(crate) struct Window {
    rise: Vec<f32>,
    /// The factor between samples one FFT length apart: the uplink's shift makes half a turn in it.
    wrap: Complex32,
    /// The last symbol's fade, from half a window before its end. Empty before the first symbol.
    fade: Vec<Complex32>,
    next_fade: Vec<Complex32>,
    keeps_overhang: bool,
}

impl Window {
    /// A window of `len` samples. With 0 it changes nothing.
    pub(crate) fn new(len: usize, format: &GridFormat, fft_size: usize) -> Result<Self> {
        let prefix = if format.cell().cp() == CyclicPrefix::Normal { 144 } else { 512 } * fft_size / 2048;
        require!(len <= prefix, "window", "is {len}, but the prefix has only {prefix} samples"; "0 to {prefix}");
        Ok(Self {
            rise: (0..len).map(|i| (FRAC_PI_2 * (i as f64 + 0.5) / len as f64).sin().powi(2) as f32).collect(),
            wrap: format.numerology().wrap(),
            fade: Vec::new(),
            next_fade: Vec::new(),
            keeps_overhang: false,
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.rise.len()
    }

    /// The samples by which a fade reaches before a boundary, and after it.
    pub(crate) fn overhang(&self) -> (usize, usize) {
        (self.len() / 2, self.len().div_ceil(2))
    }

    /// Also gives what lies before the first symbol and after the last, for a loop to wrap round.
    pub(crate) fn with_overhang(self) -> Self {
        Self { fade: vec![Complex32::ZERO; self.len()], keeps_overhang: true, ..self }
    }

    /// The samples that it holds back.
    pub(crate) fn held(&self) -> usize {
        self.fade.len() / 2
    }

    /// `samples` has room for those that are [`held`](Self::held), and then one symbol. Gives how many are finished.
    #[inline]
    pub(crate) fn join(&mut self, shape: SymbolShape, samples: &mut [Complex32]) -> usize {
        if self.rise.is_empty() { samples.len() } else { self.fade_in(shape, samples) }
    }

    fn fade_in(&mut self, shape: SymbolShape, samples: &mut [Complex32]) -> usize {
        let ((before, _), held, end) = (self.overhang(), self.held(), samples.len());
        let turned = |sample: Complex32, by: Complex32| if by.im == 0.0 { sample * by.re } else { sample * by };
        self.next_fade.clear();
        self.next_fade.extend(self.rise.iter().rev().enumerate().map(|(i, fall)| {
            let at = end - before + i;
            fall * if at < end { samples[at] } else { turned(samples[at - shape.body], self.wrap) }
        }));

        let start = held + shape.gap;
        samples[..held].fill(Complex32::ZERO);
        for (i, rise) in self.rise.iter().enumerate() {
            if let Some(at) = (start + i).checked_sub(before) {
                samples[at] =
                    rise * if at < start { turned(samples[at + shape.body], self.wrap.conj()) } else { samples[at] };
            }
        }
        samples.iter_mut().zip(&self.fade).for_each(|(sample, fading)| *sample += fading);
        std::mem::swap(&mut self.fade, &mut self.next_fade);
        end - before
    }

    /// Joins a symbol to the end of `stream`.
    pub(crate) fn append(&mut self, shape: SymbolShape, symbol: &[Complex32], stream: &mut Vec<Complex32>) {
        let start = stream.len();
        stream.resize(start + self.held(), Complex32::ZERO);
        stream.extend_from_slice(symbol);
        let finished = self.join(shape, &mut stream[start..]);
        stream.truncate(start + finished);
    }

    /// The samples that remain to be sent if no symbol follows.
    pub(crate) fn rest(&self) -> &[Complex32] {
        if self.keeps_overhang { &self.fade } else { &self.fade[..self.held()] }
    }
}
