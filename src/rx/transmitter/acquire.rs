//! Finding the frame and the carrier in the central six PRBs.
//!
//! The prefixes give the symbol timing and the fraction of the carrier offset. The CRS, which every model has and
//! which is the same there at any bandwidth, gives the rest.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::excerpt::Excerpt;
use super::pilots::{CRS_SYMBOLS, Coherence, Pilots, SPACING, frequency};
use crate::dsp::interpolator::Interpolator;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::mixer::Mixer;
use crate::dsp::peak::best;
use crate::dsp::tuner::{Tuner, energy};
use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::downlink::test_model::standard_cell;
use crate::phy::time::Subframe;
use crate::phy::waveform::SUBCARRIER_SPACING;

const FFT: usize = 128;
const SLOT: usize = 960;
const PREFIX: usize = 9;
const FRAME_SYMBOLS: usize = 140;
/// Whole subcarriers of offset that are tried, either way.
const SHIFTS: i32 = 4;
/// The filter's edges in Hz. It stops short of the next 1.4 MHz carrier.
const PASS: f64 = 560e3;
const STOP: f64 = 900e3;
/// One clean subframe reaches 44.
const THRESHOLD: f64 = 25.0;
/// The samples at 1.92 Msps that are filtered at a time, so that the input stays in the cache.
const PIECE: usize = 256;
/// The steps from pilot to pilot in a symbol of six PRBs.
const STEPS: usize = 11;

/// Where a subframe was found.
#[derive(Clone, Copy)]
pub(super) struct Lock {
    /// Its first sample, to within a microsecond or so.
    pub(super) start: f64,
    pub(super) index: usize,
    /// From the recording's centre.
    pub(super) cfo_hz: f64,
}

pub(super) enum Sighting {
    Nothing,
    Mirrored,
    Found(Lock),
}

pub(super) struct Searcher {
    centre: Cell,
    /// Each symbol of a frame that has the CRS: its number, its lowest pilot, and the conjugates of its steps.
    ideal: Vec<(usize, usize, [Complex32; STEPS])>,
    filter: Interpolator,
    sample_rate: f64,
    offset_hz: f64,
}

/// The sample at which the prefix of this symbol ends, from the start of a slot.
fn body(symbol: usize) -> usize {
    symbol / 7 * SLOT + 1 + PREFIX + symbol % 7 * (PREFIX + FFT)
}

impl Searcher {
    pub(super) fn new(cell: &Cell, sample_rate: f64, offset_hz: f64) -> Result<Self> {
        let centre = standard_cell(cell.id(), 6, cell.duplex())?;
        let ideal = |symbol: usize| {
            let (t, l) = (Subframe::at(symbol / 14), symbol % 14);
            let is_sent = CRS_SYMBOLS.contains(&l) && centre.symbols_of(Link::Downlink, t).contains(&l);
            let pilots = is_sent.then(|| Pilots::ideal(&centre, t, l))?;
            let mut steps = pilots.steps().map(|step| narrowed(step.conj()));
            Some((symbol, pilots.first, std::array::from_fn(|_| steps.next().unwrap_or_default())))
        };
        let (ideal, filter) = (
            (0..FRAME_SYMBOLS).filter_map(ideal).collect(),
            Interpolator::new((PASS / sample_rate).min(0.45), (STOP / sample_rate).min(0.55)),
        );
        Ok(Self { centre, ideal, filter, sample_rate, offset_hz })
    }

    /// Searches the first `len` samples of `held`.
    pub(super) fn search(&self, held: &Excerpt, len: usize) -> Sighting {
        let step = self.sample_rate / SUBCARRIER_SPACING / FFT as f64;
        let mut baseband = self.baseband(held, (len as f64 / step) as usize, step);
        let dc = narrowed(baseband.iter().copied().map(widened).sum::<Complex64>() / baseband.len() as f64);
        baseband.iter_mut().for_each(|sample| *sample -= dc);
        // Products of four samples must fit single precision.
        let gain = (energy(&baseband) / baseband.len() as f64 + 1e-70).sqrt().recip() as f32;
        baseband.iter_mut().for_each(|sample| *sample *= gain);

        if let Some(Lock { start, index, cfo_hz }) = self.lock(&baseband) {
            return Sighting::Found(Lock {
                start: held.first as f64 + start * step,
                index,
                cfo_hz: cfo_hz + self.offset_hz,
            });
        }
        baseband.iter_mut().for_each(|sample| *sample = sample.conj());
        if self.lock(&baseband).is_some() { Sighting::Mirrored } else { Sighting::Nothing }
    }

    /// So many samples of the central PRBs, `step` apart, from the first of `held`.
    fn baseband(&self, held: &Excerpt, count: usize, step: f64) -> Vec<Complex32> {
        let (reach, place) = (self.filter.reach() as i64 + 1, |n: usize| held.first as f64 + n as f64 * step);
        let mut mixer = (self.offset_hz != 0.0).then(|| Mixer::new(-self.offset_hz / self.sample_rate, 0));
        let mut baseband = Vec::with_capacity(count);
        for first in (0..count).step_by(PIECE) {
            let end = count.min(first + PIECE);
            let mut piece = held.padded(place(first) as i64 - reach..place(end) as i64 + reach);
            if let Some(mixer) = &mut mixer {
                mixer.seek(piece.first - held.first);
                mixer.shift(&mut piece.samples);
            }
            baseband.extend((first..end).map(|n| piece.at(&self.filter, place(n))));
        }
        baseband
    }

    /// In samples and Hz of `baseband`.
    fn lock(&self, baseband: &[Complex32]) -> Option<Lock> {
        let (slot_start, fraction) = prefix_timing(baseband)?;
        let reach = 36 + SHIFTS;
        let mut tuner = Tuner::new(FFT, (-reach..=reach).map(f64::from));
        tuner.tune(fraction);
        // From a slot before, which may begin outside.
        let place = |symbol: usize| (slot_start + body(symbol)) as f64 - SLOT as f64;
        let demodulate = |symbol: usize| {
            let mut values = vec![Complex32::ZERO; 2 * reach as usize + 1];
            tuner.read(baseband, place(symbol), PREFIX / 2, &mut values).then_some((symbol, values))
        };
        let symbols: Vec<_> = (0..7 * (baseband.len() / SLOT + 2)).filter_map(demodulate).collect();

        // A hypothesis is the shift, and the number in the frame of symbol 0.
        let hypotheses = (-SHIFTS..=SHIFTS).flat_map(|shift| {
            let coherences = self.coherences(&symbols, reach + shift).into_iter().enumerate();
            coherences.map(move |(first, coherence)| (shift, first, coherence))
        });
        // In a nearly empty grid, the leakage beside each pilot is as coherent as the pilot, but weaker.
        let coherent = hypotheses.filter(|(.., coherence)| coherence.exceeds(THRESHOLD));
        let ((shift, first, _), _) = best(coherent, |(.., coherence)| coherence.strength())?;
        Some(Lock {
            start: place(0) - body(first % 14) as f64,
            index: first / 14,
            cfo_hz: (f64::from(shift) + fraction) * SUBCARRIER_SPACING,
        })
    }

    /// For each number in the frame that symbol 0 may have. The carrier is at index `centre` of each symbol's values.
    fn coherences(&self, symbols: &[(usize, Vec<Complex32>)], centre: i32) -> Vec<Coherence> {
        let mut coherences = vec![Coherence::default(); FRAME_SYMBOLS];
        for (symbol, values) in symbols {
            let value = |k: usize| values[(frequency(&self.centre, k) as i32 + centre) as usize];
            for comb in (self.centre.id() % 3..SPACING).step_by(3) {
                let steps: [Complex32; STEPS] =
                    std::array::from_fn(|m| value(comb + SPACING * (m + 1)) * value(comb + SPACING * m).conj());
                let energy = energy(&steps);
                for (number, _, ideal) in self.ideal.iter().filter(|(_, first, _)| *first == comb) {
                    let sum = steps.iter().zip(ideal).map(|(step, ideal)| step * ideal).sum();
                    coherences[(number + FRAME_SYMBOLS - symbol % FRAME_SYMBOLS) % FRAME_SYMBOLS]
                        .add_steps(widened(sum), energy);
                }
            }
        }
        coherences
    }
}

/// A sample at which a symbol starts, below a slot's length, and the carrier offset within ±0.5 subcarriers.
fn prefix_timing(baseband: &[Complex32]) -> Option<(usize, f64)> {
    let mut folded = vec![Complex64::ZERO; SLOT];
    for (n, (early, late)) in baseband.iter().zip(baseband.get(FFT..)?).enumerate() {
        folded[n % SLOT] += widened(*late) * widened(*early).conj();
    }
    // A spur correlates everywhere.
    let mean = folded.iter().sum::<Complex64>() / SLOT as f64;
    let in_prefixes = |start: usize| {
        let prefixes = (0..7).flat_map(|symbol| body(symbol) - PREFIX..body(symbol));
        prefixes.map(|n| folded[(start + n) % SLOT] - mean).sum::<Complex64>()
    };
    let (start, _) = best(0..SLOT, |&start| in_prefixes(start).norm_sqr())?;
    Some((start, in_prefixes(start).arg() / TAU))
}
