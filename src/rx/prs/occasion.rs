//! One positioning occasion: the PRS that was sent, and its demodulation.
//!
//! Times are in symbols of 1/15 kHz, and frequencies in subcarrier spacings.

use std::f64::consts::TAU;
use std::ops::Range;

use num_complex::{Complex32, Complex64};

use super::chirp_z::ChirpZ;
use super::response::{Derivatives, Response, newton_maximum};
use crate::dsp::math::{phasor, widened};
use crate::error::Result;
use crate::phy::element::{Elements, runs};
use crate::phy::format::GridFormat;
use crate::phy::signal::CellSignal;

/// The coherent integration time in subframes. The channel may change over longer times.
const COHERENT_SUBFRAMES: u64 = 6;

struct Symbol {
    /// When the symbol's prefix ends, from the start of the occasion.
    time: f64,
    prefix: f64,
    /// The symbol's range in the list of elements.
    elements: Range<usize>,
}

/// The PRS of one occasion.
pub(super) struct Occasion {
    /// The symbols, in stretches that are coherent.
    stretches: Vec<Vec<Symbol>>,
    /// The subcarrier of each element, counted from `lowest`, and its conjugate.
    elements: Vec<(usize, Complex32)>,
    lowest: isize,
    /// Subcarriers from the lowest to the highest.
    pub(super) width: usize,
}

/// The channel estimate on each element, for one position of the FFT windows. Each stretch has a mean power of 1.
pub(super) struct View {
    /// The delay that the FFT windows were placed for. Other delays count from it, modulo one symbol.
    pub(super) delay: f64,
    values: Vec<Complex32>,
}

impl Occasion {
    /// The elements of these subframes, which count from the format's start. None if there are none.
    pub(super) fn new(signal: &CellSignal, format: &GridFormat, subframes: &[u64]) -> Result<Option<Self>> {
        let (mut scratch, mut elements, mut stretches) = (Elements::default(), Vec::new(), Vec::new());
        let stretch_of = |subframe: &u64| (subframe - subframes[0]) / COHERENT_SUBFRAMES;
        for stretch in subframes.chunk_by(|one, next| stretch_of(one) == stretch_of(next)) {
            let mut symbols = Vec::new();
            for subframe in stretch {
                let clock = format.start().plus(*subframe);
                signal.emit(clock, &mut scratch)?;
                let mut end = 15.0 * (subframe - subframes[0]) as f64;
                for (l, shape) in format.shapes(clock, 2048).enumerate() {
                    let (first, sent) =
                        (elements.len(), runs(scratch.items()).filter(|run| usize::from(run.comb.l) == l));
                    let sent = sent.flat_map(|run| run.iter());
                    elements.extend(sent.map(|(k, value)| (format.frequency(k) as isize, value.conj() / value.norm())));
                    end += shape.len() as f64 / 2048.0;
                    let symbol = Symbol {
                        time: end - 1.0,
                        prefix: shape.prefix as f64 / 2048.0,
                        elements: first..elements.len(),
                    };
                    symbols.extend((elements.len() > first).then_some(symbol));
                }
            }
            stretches.extend((!symbols.is_empty()).then_some(symbols));
        }
        let frequencies = elements.iter().map(|(frequency, _)| *frequency);
        Ok(frequencies.clone().min().zip(frequencies.max()).map(|(lowest, highest)| Self {
            stretches,
            elements: elements.iter().map(|&(frequency, value)| (frequency.abs_diff(lowest), value)).collect(),
            lowest,
            width: highest.abs_diff(lowest) + 1,
        }))
    }

    pub(super) fn elements(&self) -> usize {
        self.elements.len()
    }

    pub(super) fn symbols(&self) -> usize {
        self.stretches.iter().map(Vec::len).sum()
    }

    pub(super) fn stretches(&self) -> usize {
        self.stretches.len()
    }

    /// The length of its longest stretch.
    pub(super) fn coherent_time(&self) -> f64 {
        let length = |symbols: &Vec<Symbol>| symbols[symbols.len() - 1].time - symbols[0].time + 1.0;
        self.stretches.iter().map(length).fold(1.0, f64::max)
    }

    /// Demodulates the occasion at this delay. Each FFT window starts early by this share of the prefix.
    pub(super) fn view(&self, capture: &Capture, chirp_z: &mut ChirpZ, delay: f64, share: f64) -> View {
        let mut values: Vec<Complex32> = Vec::with_capacity(self.elements.len());
        for symbols in &self.stretches {
            let first = values.len();
            for Symbol { time, prefix, elements } in symbols {
                let body = capture.start + (time + delay) * capture.symbol;
                let early = (body - chirp_z.transform(capture.samples, body - share * prefix * capture.symbol))
                    / capture.symbol;
                values.extend(self.elements[elements.clone()].iter().map(|&(index, conjugate)| {
                    let frequency = self.lowest + index as isize;
                    chirp_z.at(frequency) * conjugate * phasor(frequency as f64 * early)
                }));
            }
            let stretch = &mut values[first..];
            let power = stretch.iter().map(|value| widened(*value).norm_sqr()).sum::<f64>() / stretch.len() as f64;
            let gain = power.powf(-0.5) as f32;
            stretch
                .iter_mut()
                .for_each(|value| *value = if gain.is_normal() { *value * gain } else { Complex32::ZERO });
        }
        View { delay, values }
    }

    /// The frequency response, with a carrier offset removed.
    pub(super) fn response(&self, view: &View, offset: f64) -> Response {
        let mut response = Response::new(self.stretches.len(), self.width);
        for (stretch, symbols) in response.stretches.iter_mut().zip(&self.stretches) {
            for Symbol { time, elements, .. } in symbols {
                let turn = phasor(-offset * time);
                for (&(index, _), value) in self.elements[elements.clone()].iter().zip(&view.values[elements.clone()]) {
                    stretch.sums[index] += value * turn;
                    stretch.counts[index] += 1.0;
                }
                stretch.elements += elements.len() as f64;
            }
        }
        response
    }

    /// The carrier offset near `offset` that maximises the energy of a path with this delay.
    pub(super) fn best_offset(&self, view: &View, delay: f64, offset: f64) -> f64 {
        let turns: Vec<Complex64> = super::response::ramp(delay).take(self.width).collect();
        let correlation = |Symbol { time, elements, .. }: &Symbol| {
            let terms = self.elements[elements.clone()].iter().zip(&view.values[elements.clone()]);
            (-time, terms.map(|(&(index, _), value)| widened(*value) * turns[index]).sum())
        };
        let stretches: Vec<Vec<(f64, Complex64)>> =
            self.stretches.iter().map(|symbols| symbols.iter().map(correlation).collect()).collect();
        newton_maximum(offset, 0.25 / self.coherent_time(), |offset| {
            let turned = |&(time, value): &(f64, Complex64)| (time, value * Complex64::cis(TAU * offset * time));
            stretches.iter().map(|symbols| Derivatives::of(symbols.iter().map(turned), symbols.len() as f64)).sum()
        })
    }
}

/// The samples around an occasion.
pub(super) struct Capture<'a> {
    pub(super) samples: &'a [Complex32],
    /// Where the occasion starts among them if it has no delay.
    pub(super) start: f64,
    /// Samples in a symbol.
    pub(super) symbol: f64,
}
