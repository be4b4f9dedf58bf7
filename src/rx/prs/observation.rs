//! The samples that hold a PRS, and their demodulation.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::chirp_z::ChirpZ;
use super::response::{Derivatives, Paths, Response, newton_maximum, ramp};
use super::schedule::{Pilots, Symbol};
use crate::dsp::math::{phasor, widened};
use crate::dsp::tuner::{energy, phasors};

/// One coherent stretch at one antenna.
#[derive(Clone, Copy)]
pub(crate) struct Look<'a> {
    pub(crate) pilots: &'a Pilots,
    pub(crate) samples: &'a [Complex32],
    /// Where the pilots' time 0 lies among the samples if they have no delay.
    pub(crate) start: f64,
}

/// The looks that are combined. Their phases and gains are unrelated; their delays and carrier offset are the same.
#[derive(Clone)]
pub(crate) struct Observation<'a> {
    /// In the order of time.
    pub(super) looks: Vec<Look<'a>>,
    /// Samples in a symbol.
    pub(super) symbol: f64,
    /// The most subcarriers that a look spans.
    pub(super) width: usize,
    /// The mean time of the looks, which delays refer to.
    pub(crate) middle: f64,
    /// The growth of all delays in a unit of time.
    pub(super) drift: f64,
}

/// Where the FFT windows lie in time and frequency.
#[derive(Clone, Copy)]
pub(super) struct Placement {
    /// The delay that they are placed for. Other delays count from it, modulo one symbol.
    pub(super) delay: f64,
    /// The carrier offset that is removed before the FFT.
    pub(super) tuning: f64,
    /// The share of the prefix by which each starts early.
    pub(super) share: f64,
}

/// The channel estimate on each element, for one placement.
#[derive(Clone)]
pub(super) struct View {
    pub(super) at: Placement,
    /// By look, each scaled to a mean power of 1.
    values: Vec<Vec<Complex32>>,
    /// The mean power that each look had.
    pub(super) powers: Vec<f64>,
}

impl View {
    /// The sum of the looks' powers.
    pub(super) fn power(&self) -> f64 {
        self.powers.iter().sum()
    }

    fn normalised(mut self) -> Self {
        for (values, known) in self.values.iter_mut().zip(&mut self.powers) {
            let power = energy(values) / values.len() as f64;
            let gain = Some(power.powf(-0.5) as f32).filter(|gain| gain.is_normal());
            values.iter_mut().for_each(|value| *value = gain.map_or(Complex32::ZERO, |gain| *value * gain));
            *known = gain.map_or(0.0, |_| *known * power);
        }
        self
    }
}

/// A symbol as it arrived, without noise.
pub(crate) struct Received {
    /// The sample at which its prefix ends, and the samples of that prefix.
    pub(crate) body: f64,
    pub(crate) prefix: f64,
    /// The frequency and the value of each element.
    pub(crate) elements: Vec<(isize, Complex32)>,
}

impl<'a> Observation<'a> {
    /// None if there is no look.
    pub(crate) fn new(looks: Vec<Look<'a>>, symbol: f64) -> Option<Self> {
        let width = looks.iter().map(|look| look.pilots.width).max()?;
        let times = looks.iter().map(|look| (look.pilots.middle(), look.pilots.elements.len() as f64));
        let (sum, count) = times.fold((0.0, 0.0), |(sum, all), (time, count)| (sum + time * count, all + count));
        Some(Self { looks, symbol, width, middle: sum / count, drift: 0.0 })
    }

    /// The same, cut into its stretches of time.
    pub(super) fn parts(&self) -> Vec<Self> {
        let antennas = self.looks.chunk_by(|one, next| std::ptr::eq(one.pilots, next.pilots));
        antennas.filter_map(|looks| Self::new(looks.to_vec(), self.symbol)).collect()
    }

    pub(super) fn elements(&self) -> usize {
        self.looks.iter().map(|look| look.pilots.elements.len()).sum()
    }

    pub(super) fn symbols(&self) -> usize {
        self.looks.iter().map(|look| look.pilots.symbols.len()).sum()
    }

    pub(super) fn relatives(&self) -> usize {
        self.looks[0].pilots.relatives.len()
    }

    /// The length of its longest stretch.
    pub(super) fn coherent_time(&self) -> f64 {
        let length = |symbols: &[Symbol]| symbols[symbols.len() - 1].time - symbols[0].time + 1.0;
        self.looks.iter().map(|look| length(&look.pilots.symbols)).fold(1.0, f64::max)
    }

    /// The sample at which a symbol's prefix ends.
    fn body(&self, look: &Look, symbol: &Symbol, delay: f64) -> f64 {
        look.start + (symbol.time + delay + self.drift * (symbol.time + 0.5 - self.middle)) * self.symbol
    }

    pub(super) fn view(&self, chirp_z: &mut ChirpZ, at: Placement) -> View {
        let demodulate = |look: &Look| {
            let Pilots { symbols, elements, lowest, width, .. } = look.pilots;
            let (mut values, mut turns) = (Vec::with_capacity(elements.len()), Vec::with_capacity(*width));
            for symbol in symbols {
                let body = self.body(look, symbol, at.delay);
                let first = chirp_z.transform(look.samples, body - at.share * symbol.prefix * self.symbol, at.tuning);
                let early = (body - first) / self.symbol;
                turns.clear();
                turns.extend(phasors(*lowest as f64 * early, early).take(*width));
                let own = elements[symbol.elements.clone()].iter();
                values.extend(own.map(|&(index, sent)| chirp_z.at(lowest + index as isize) * sent * turns[index]));
            }
            values
        };
        View { at, values: self.looks.iter().map(demodulate).collect(), powers: vec![1.0; self.looks.len()] }
            .normalised()
    }

    /// Each symbol of a look, with the phase that a carrier offset has left in it.
    fn turned(look: &Look<'a>, view: &View, offset: f64) -> impl Iterator<Item = (&'a Symbol, Complex32)> + use<'a> {
        let (symbols, left) = (&look.pilots.symbols, offset - view.at.tuning);
        symbols.iter().map(move |symbol| (symbol, phasor(left * (symbol.time - symbols[0].time))))
    }

    /// The frequency response, with a carrier offset removed.
    pub(super) fn response(&self, view: &View, offset: f64) -> Response {
        let mut response = Response::new(self.looks.len(), self.width);
        for ((stretch, look), values) in response.stretches.iter_mut().zip(&self.looks).zip(&view.values) {
            for (Symbol { elements, .. }, turn) in Self::turned(look, view, offset) {
                for (&(index, _), value) in look.pilots.elements[elements.clone()].iter().zip(&values[elements.clone()])
                {
                    stretch.add(index, value * turn.conj());
                }
            }
        }
        response
    }

    /// The carrier offset near `offset` that maximises the energy of a path with this delay.
    pub(super) fn best_offset(&self, view: &View, delay: f64, offset: f64) -> f64 {
        let turns: Vec<Complex64> = ramp(delay).take(self.width).collect();
        let correlations = |(look, values): (&Look, &Vec<Complex32>)| {
            let correlation = |Symbol { time, elements, .. }: &Symbol| {
                let terms = look.pilots.elements[elements.clone()].iter().zip(&values[elements.clone()]);
                let sum = terms.map(|(&(index, _), value)| widened(*value) * turns[index]).sum();
                (look.pilots.symbols[0].time - time, sum)
            };
            look.pilots.symbols.iter().map(correlation).collect()
        };
        let stretches: Vec<Vec<(f64, Complex64)>> = self.looks.iter().zip(&view.values).map(correlations).collect();
        let left = newton_maximum(offset - view.at.tuning, 0.25 / self.coherent_time(), |offset| {
            let turned = |&(time, value): &(f64, Complex64)| (time, value * Complex64::cis(TAU * offset * time));
            stretches.iter().map(|symbols| Derivatives::of(symbols.iter().map(turned), symbols.len() as f64)).sum()
        });
        view.at.tuning + left
    }

    /// The view that a receiver of the related identity with this index has.
    pub(super) fn as_relative(&self, view: &View, relative: usize) -> View {
        let mut theirs = view.clone();
        for (values, look) in theirs.values.iter_mut().zip(&self.looks) {
            crate::dsp::math::multiply(values, &look.pilots.relatives[relative]);
        }
        theirs
    }

    /// A view without these paths of a related identity.
    pub(super) fn without_relative(&self, mut view: View, relative: usize, paths: &Paths, offset: f64) -> View {
        for (number, look) in self.looks.iter().enumerate() {
            let (channel, factors) = (paths.channel(number), &look.pilots.relatives[relative]);
            for (symbol, turn) in Self::turned(look, &view, offset) {
                for element in symbol.elements.clone() {
                    view.values[number][element] -=
                        channel[look.pilots.elements[element].0] * turn * factors[element].conj();
                }
            }
        }
        view.normalised()
    }

    /// The symbols that these paths of a view brought, before the shift by the view's tuning.
    pub(super) fn received(&self, view: &View, paths: &Paths, offset: f64) -> Vec<Received> {
        let mut all = Vec::new();
        for (number, look) in self.looks.iter().enumerate() {
            let (channel, gain) = (paths.channel(number), view.powers[number].sqrt() as f32);
            for (symbol, turn) in Self::turned(look, view, offset) {
                let element = |&(index, conjugate): &(usize, Complex32)| {
                    (look.pilots.lowest + index as isize, channel[index] * turn * conjugate.conj() * gain)
                };
                all.push(Received {
                    body: self.body(look, symbol, view.at.delay),
                    prefix: symbol.prefix * self.symbol,
                    elements: look.pilots.elements[symbol.elements.clone()].iter().map(element).collect(),
                });
            }
        }
        all
    }
}
