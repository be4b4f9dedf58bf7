//! Finding the frame and the carrier in the central six PRBs.
//!
//! The prefixes give the symbol timing and the fraction of the carrier offset. The CRS, which every model has and
//! which is the same there at any bandwidth, gives the rest.

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::excerpt::Excerpt;
use super::pilots::{CRS_SYMBOLS, Coherence, Pilots, frequency};
use crate::dsp::interpolator::Interpolator;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::mixer::Mixer;
use crate::dsp::peak::best;
use crate::dsp::tuner::Tuner;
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
    /// For each symbol of a frame.
    ideal: Vec<Option<Pilots>>,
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
            is_sent.then(|| Pilots::ideal(&centre, t, l))
        };
        let (ideal, filter) = (
            (0..FRAME_SYMBOLS).map(ideal).collect(),
            Interpolator::new((PASS / sample_rate).min(0.45), (STOP / sample_rate).min(0.55)),
        );
        Ok(Self { centre, ideal, filter, sample_rate, offset_hz })
    }

    /// Searches the first `len` samples of `held`.
    pub(super) fn search(&self, held: &Excerpt, len: usize) -> Sighting {
        let (reach, step) = (self.filter.reach() as i64 + 1, self.sample_rate / SUBCARRIER_SPACING / FFT as f64);
        let mut block = held.padded(held.first - reach..held.first + len as i64 + reach);
        if self.offset_hz != 0.0 {
            Mixer::new(-self.offset_hz / self.sample_rate, 0).shift(&mut block.samples);
        }
        let places = (0..(len as f64 / step) as usize).map(|n| held.first as f64 + n as f64 * step);
        let mut baseband: Vec<Complex32> = places.map(|place| block.at(&self.filter, place)).collect();
        let dc = narrowed(baseband.iter().copied().map(widened).sum::<Complex64>() / baseband.len() as f64);
        baseband.iter_mut().for_each(|sample| *sample -= dc);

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
        let coherence = |(shift, first): (i32, usize)| {
            let mut coherence = Coherence::default();
            for (symbol, values) in &symbols {
                if let Some(ideal) = &self.ideal[(first + symbol) % FRAME_SYMBOLS] {
                    coherence
                        .add(&ideal.received(|k| values[(frequency(&self.centre, k) as i32 + reach + shift) as usize]));
                }
            }
            (shift, first, coherence)
        };
        let hypotheses = (-SHIFTS..=SHIFTS).flat_map(|shift| (0..FRAME_SYMBOLS).map(move |first| (shift, first)));
        // In a nearly empty grid, the leakage beside each pilot is as coherent as the pilot, but weaker.
        let coherent = hypotheses.map(coherence).filter(|(.., coherence)| coherence.exceeds(THRESHOLD));
        let ((shift, first, _), _) = best(coherent, |(.., coherence)| coherence.strength())?;
        Some(Lock {
            start: place(0) - body(first % 14) as f64,
            index: first / 14,
            cfo_hz: (f64::from(shift) + fraction) * SUBCARRIER_SPACING,
        })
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
