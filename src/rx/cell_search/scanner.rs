//! The streaming interface of the cell search: samples in, cells out.

use num_complex::Complex32;

use super::bandwidth::Excerpt;
use super::cancel::Measurement;
use super::front_end::{FrontEnd, RATE};
use super::nbiot::finder::NbFinder;
use super::nbiot::sighting::FoundNbCell;
use super::pilots::CRS_PRESENT;
use super::search::search;
use super::sighting::{FoundCell, Origin, Sighting, merge};
use super::track::FRAME;
use crate::dsp::peak::outwards;
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::rx::decode::sib1::Sib1Reader;
use crate::text::{frequency, rate};

/// The samples at 1.92 Msps that are searched at once: 100 ms.
const STRETCH: usize = 10 * FRAME;
/// Stretches that follow each other without a gap. Later ones lie ever further apart.
const ADJOINING: u64 = 5;
const MAX_STRETCHES: u64 = 30;
/// All-zero stretches that do not count towards that limit.
const FREE_SILENCES: u64 = 50;
const HIGHEST_RATE: f64 = 2e9;
/// The stretches of a search of the whole band, and the most samples in each.
const MAX_WIDE_STRETCHES: u64 = 3;
const MAX_WIDE_SAMPLES: u64 = 1 << 23;
/// The distance between its tunings, each of which covers ±160 kHz.
const TUNING_STEP_HZ: f64 = 300e3;
/// Half the width of PSS and SSS.
const SYNC_EDGE_HZ: f64 = 465e3;

/// The carrier frequencies that a [`Scanner`] searches.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum ScanBand {
    /// ±160 kHz around a frequency, in Hz above the recording's centre.
    Around(f64),
    /// The whole recorded band. That takes about as long as one search for every 300 kHz.
    Whole,
}

impl Default for ScanBand {
    fn default() -> Self {
        Self::Around(0.0)
    }
}

/// All that a [`Scanner`] found.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Scan {
    /// The LTE cells, strongest first.
    pub cells: Vec<FoundCell>,
    /// The cells on NB-IoT anchor carriers, strongest first.
    pub nbiot_cells: Vec<FoundNbCell>,
}

/// Is told the identity, frame structure and prefix of the first cell, while the search for others goes on.
pub(crate) type OnFirst<'a> = &'a mut dyn FnMut(&Cell);

/// The samples of a stretch.
#[derive(Clone)]
enum Stretch {
    Tuned(f64, FrontEnd),
    Whole(Vec<Complex32>),
    /// Only NB-IoT is looked for.
    Untuned,
}

/// Finds the LTE and NB-IoT cells in a recording that it is given in pieces. It does no I/O.
///
/// It searches 100 ms at a time until a stretch holds a cell, so its memory is bounded, and it gives
/// up after 30 stretches, which lie ever further apart. For a SIB1 it reads up to 160 ms more.
/// The result depends neither on the pieces nor on the threads, of which a search takes up to four.
///
/// In each stretch it also looks for NB-IoT anchors: within ±25 kHz of the centre, and in the anchor PRBs and the
/// guard band of each LTE cell. For a MIB-NB it reads up to 1.28 s.
///
/// ```
/// use lteflow::analysis::Scanner;
/// use lteflow::signals::{Crs, Pbch, SyncSignals};
/// use lteflow::{Cell, CellSettings, Chain};
///
/// let cell = Cell::new(CellSettings::default().id(301).n_prb(15))?;
/// let chain = Chain::new(&cell).signal(Crs::default()).signal(SyncSignals::default()).signal(Pbch::default());
/// let (mut renderer, mut scanner) = (chain.renderer()?, Scanner::new(3.84e6)?);
/// for _ in 0..10 {
///     scanner.push(renderer.next_subframe()?.samples(0));
/// }
/// let cells = scanner.finish();
/// assert_eq!((cells.len(), cells[0].id, cells[0].n_prb), (1, 301, Some(15)));
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Clone)]
pub struct Scanner {
    rate: f64,
    stretch: Stretch,
    excerpt: Excerpt,
    /// The next sample to come.
    position: u64,
    /// The first sample of the current or the next stretch.
    begin: u64,
    stretches: u64,
    /// Whether the search is over. Only SIB1 and MIB-NB are read after that.
    is_done: bool,
    has_told: bool,
    silences: u64,
    sightings: Vec<Sighting>,
    sib1: Sib1Reader,
    nbiot: NbFinder,
}

impl Scanner {
    /// A scanner for this many samples a second, from 1.92 million. It searches ±160 kHz around the centre.
    pub fn new(sample_rate: f64) -> Result<Self> {
        Self::with_band(sample_rate, ScanBand::default())
    }

    /// A scanner for other carrier frequencies.
    pub fn with_band(sample_rate: f64, band: ScanBand) -> Result<Self> {
        if !(0.999 * RATE..=HIGHEST_RATE).contains(&sample_rate) {
            return Err(Error::invalid(format!(
                "cells cannot be searched for at a sample rate of {}",
                rate(sample_rate)
            ))
            .allowing(format!("{} to {}", rate(RATE), rate(HIGHEST_RATE))));
        }
        let stretch = match band {
            ScanBand::Around(hz) => Stretch::Tuned(in_band(hz, sample_rate)?, FrontEnd::new(sample_rate, hz)),
            ScanBand::Whole => Stretch::Whole(Vec::new()),
        };
        Ok(Self {
            rate: sample_rate,
            stretch,
            excerpt: Excerpt::new(sample_rate),
            position: 0,
            begin: 0,
            stretches: 0,
            silences: 0,
            is_done: false,
            has_told: false,
            sightings: Vec::new(),
            sib1: Sib1Reader::new(sample_rate),
            nbiot: NbFinder::new(sample_rate),
        })
    }

    /// Also looks for an NB-IoT anchor within ±25 kHz of this frequency, in Hz above the recording's centre.
    pub fn with_nbiot_at(mut self, offset_hz: f64) -> Result<Self> {
        self.nbiot.offset_hz = Some(in_band(offset_hz, self.rate)?);
        Ok(self)
    }

    /// Looks for no LTE cell, and so for NB-IoT only at the centre and at that frequency. That is many times as fast.
    #[must_use]
    pub fn without_lte(self) -> Self {
        Self { stretch: Stretch::Untuned, ..self }
    }

    /// Takes the next samples. Whenever they complete a stretch, it searches that before it returns.
    pub fn push(&mut self, samples: &[Complex32]) {
        self.push_telling(samples, &mut |_| {});
    }

    pub(crate) fn push_telling(&mut self, mut samples: &[Complex32], on_first: OnFirst) {
        while !samples.is_empty() && !self.is_done {
            let most = if matches!(self.stretch, Stretch::Whole(_)) { MAX_WIDE_SAMPLES } else { u64::MAX };
            let end = self.begin + ((STRETCH as f64 * (self.rate / RATE)) as u64).min(most);
            let count = if self.position < self.begin {
                (self.begin - self.position).min(samples.len() as u64) as usize
            } else {
                let count = (end - self.position).min(samples.len() as u64) as usize;
                match &mut self.stretch {
                    Stretch::Tuned(_, front_end) => front_end.push(&samples[..count]),
                    Stretch::Whole(held) => held.extend(&samples[..count]),
                    Stretch::Untuned => {}
                }
                self.excerpt.push(&samples[..count]);
                self.sib1.push(self.position, &samples[..count]);
                count
            };
            self.nbiot.push(&samples[..count]);
            (samples, self.position) = (&samples[count..], self.position + count as u64);
            if self.position == end {
                self.search_stretch(on_first);
                if self.is_done {
                    self.start_sib1();
                }
            }
        }
        if self.sib1.is_waiting() {
            self.sib1.push(self.position, samples);
        }
        self.nbiot.push(samples);
        self.position += samples.len() as u64;
    }

    /// Whether more samples could change the result.
    pub(crate) fn needs_more(&self) -> bool {
        !self.is_done || self.sib1.is_waiting() || self.nbiot.is_waiting()
    }

    /// Passes over samples that it would ignore, and gives the number of the next one to push.
    ///
    /// A caller that can seek saves reading them. It is `None` once no more are needed.
    pub fn skip_ahead(&mut self) -> Option<u64> {
        if !self.nbiot.is_waiting() {
            self.position = self.position.max(self.begin);
        }
        self.needs_more().then_some(self.position)
    }

    /// Searches what is left, and gives the LTE cells, strongest first.
    pub fn finish(self) -> Vec<FoundCell> {
        self.finish_all().cells
    }

    /// The same, with the NB-IoT cells too.
    pub fn finish_all(self) -> Scan {
        self.finish_telling(&mut |_| {})
    }

    pub(crate) fn finish_telling(mut self, on_first: OnFirst) -> Scan {
        if !self.is_done {
            if self.position > self.begin {
                self.search_stretch(on_first);
            }
            self.start_sib1();
        }
        let cells = merge(&self.sightings, self.rate).into_iter().zip(self.sib1.finish());
        Scan { cells: cells.map(|(cell, sib1)| FoundCell { sib1, ..cell }).collect(), nbiot_cells: self.nbiot.finish() }
    }

    fn start_sib1(&mut self) {
        self.sib1.start(merge(&self.sightings, self.rate).iter().map(|cell| cell.synchronization(self.rate)));
    }

    fn search_stretch(&mut self, on_first: OnFirst) {
        let (had_cells, rate, begin) = (!self.sightings.is_empty(), self.rate, self.begin);
        let (mut excerpt, mut is_silent) = (std::mem::replace(&mut self.excerpt, Excerpt::new(rate)), true);
        excerpt.end_piece();
        let is_wide = matches!(self.stretch, Stretch::Whole(_));
        let mut tell = |cell: &Measurement| {
            // At a tuning beside its own, a cell can pass for another one without CRS.
            if !self.has_told && (!is_wide || cell.crs_evidence > CRS_PRESENT) {
                self.has_told = true;
                on_first(&cell.track.cell);
            }
        };
        let mut search_at = |tuning_hz: f64, front_end: FrontEnd| {
            let Some((samples, gain)) = front_end.finish() else { return };
            let (cells, is_mirrored) = search(samples, &mut tell);
            let origin = Origin { begin, rate, tuning_hz, gain, is_mirrored, excerpt: &excerpt };
            self.sightings.extend(cells.iter().map(|cell| Sighting::new(cell, &origin)));
            is_silent = false;
        };
        let most = match &mut self.stretch {
            Stretch::Tuned(hz, front_end) => {
                search_at(*hz, std::mem::replace(front_end, FrontEnd::new(rate, *hz)));
                MAX_STRETCHES
            }
            Stretch::Whole(held) => {
                let steps = ((rate / 2.0 - SYNC_EDGE_HZ) / TUNING_STEP_HZ).round() as usize;
                for hz in outwards(steps).map(|step| step * TUNING_STEP_HZ) {
                    let mut front_end = FrontEnd::new(rate, hz);
                    front_end.push(held);
                    search_at(hz, front_end);
                }
                held.clear();
                MAX_WIDE_STRETCHES
            }
            Stretch::Untuned => {
                is_silent = false;
                MAX_STRETCHES
            }
        };
        self.silences += u64::from(is_silent);
        self.stretches += u64::from(!is_silent || self.silences > FREE_SILENCES);
        let cells = merge(&self.sightings, rate);
        if !is_silent {
            self.nbiot.search(self.sib1.history(), begin, &cells);
        }
        // A cell that came on at the very end of a stretch gets another for its MIB.
        let has_mib = cells.first().is_some_and(|cell| cell.sfn.is_some());
        let has_nbiot = matches!(self.stretch, Stretch::Untuned) && self.nbiot.has_cells();
        self.is_done = had_cells || has_mib || has_nbiot || self.stretches == most;
        let goes_straight_on = self.stretches < ADJOINING || !self.sightings.is_empty();
        self.begin = self.position + if goes_straight_on { 0 } else { self.position / 4 };
    }
}

fn in_band(hz: f64, sample_rate: f64) -> Result<f64> {
    Some(hz).filter(|hz| hz.abs() <= sample_rate / 2.0).ok_or_else(|| {
        Error::invalid(format!("an offset of {hz} Hz lies outside the recorded band"))
            .allowing(format!("up to {} either way", frequency(sample_rate / 2.0)))
    })
}
