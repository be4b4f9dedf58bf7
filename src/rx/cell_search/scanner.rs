//! The streaming interface of the cell search: samples in, cells out.

use num_complex::Complex32;
use serde::{Serialize, Serializer};

use super::cancel::Measurement;
use super::front_end::{self, FrontEnd, RATE};
use super::search::search;
use super::track::FRAME;
use crate::error::{Error, Result};
use crate::phy::cell::{CyclicPrefix, Duplex};
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::text::rate;

/// The samples at 1.92 Msps that are searched at once: 100 ms.
const STRETCH: usize = 10 * FRAME;
/// Stretches that follow each other without a gap. Later ones lie ever further apart.
const ADJOINING: u64 = 5;
const MAX_STRETCHES: u64 = 30;
/// All-zero stretches that do not count towards that limit.
const FREE_SILENCES: u64 = 50;
const HIGHEST_RATE: f64 = 2e9;
/// How far before the first sample a frame may seem to start, and still count as starting there.
const EARLY: f64 = 2.5;

/// A cell in a recording.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FoundCell {
    /// Its physical cell identity.
    pub id: usize,
    /// Its frame structure.
    #[serde(serialize_with = "as_text")]
    pub duplex: Duplex,
    /// Its cyclic prefix.
    #[serde(serialize_with = "as_text")]
    pub cp: CyclicPrefix,
    /// How far above the recording's centre its carrier lies.
    pub cfo_hz: f64,
    /// The sample of the recording at which a frame starts: the first of the stretch in which it was found.
    pub frame_start: u64,
    /// Its bandwidth in PRBs, if its MIB was decoded.
    pub n_prb: Option<usize>,
    /// Its number of CRS ports, if its MIB was decoded.
    pub crs_ports: Option<usize>,
    /// The number of the frame at `frame_start`, if its MIB was decoded.
    pub sfn: Option<usize>,
    /// The power of its SSS while that is sent, in dB below full scale.
    pub power_dbfs: f64,
}

fn as_text<S: Serializer>(value: &impl std::fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

/// Finds the LTE cells in a recording that it is given in pieces. It does no I/O.
///
/// It searches 100 ms at a time until a stretch holds a cell, so its memory is bounded, and it gives
/// up after 30 stretches, which lie ever further apart. The result does not depend on the pieces.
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
    front_end: FrontEnd,
    /// The next sample to come.
    position: u64,
    /// The first sample of the current or the next stretch.
    begin: u64,
    stretches: u64,
    pub(crate) is_done: bool,
    silences: u64,
    cells: Vec<FoundCell>,
}

impl Scanner {
    /// A scanner for this many samples a second, from 1.92 million.
    pub fn new(sample_rate: f64) -> Result<Self> {
        if !(0.999 * RATE..=HIGHEST_RATE).contains(&sample_rate) {
            return Err(Error::invalid(format!(
                "cells cannot be searched for at a sample rate of {}",
                rate(sample_rate)
            ))
            .allowing(format!("{} to {}", rate(RATE), rate(HIGHEST_RATE))));
        }
        Ok(Self {
            front_end: FrontEnd::new(sample_rate),
            position: 0,
            begin: 0,
            stretches: 0,
            silences: 0,
            is_done: false,
            cells: Vec::new(),
        })
    }

    /// Takes the next samples. Whenever they complete a stretch, it searches that before it returns.
    pub fn push(&mut self, mut samples: &[Complex32]) {
        while !samples.is_empty() && !self.is_done {
            let end = self.begin + (STRETCH as f64 * self.front_end.step()) as u64;
            let count = if self.position < self.begin {
                (self.begin - self.position).min(samples.len() as u64) as usize
            } else {
                let count = (end - self.position).min(samples.len() as u64) as usize;
                self.front_end.push(&samples[..count]);
                count
            };
            (samples, self.position) = (&samples[count..], self.position + count as u64);
            if self.position == end {
                self.search_stretch();
            }
        }
    }

    /// Passes over samples that it would ignore, and gives the number of the next one to push.
    ///
    /// A caller that can seek saves reading them. It is `None` once no more are needed.
    pub fn skip_ahead(&mut self) -> Option<u64> {
        self.position = self.position.max(self.begin);
        (!self.is_done).then_some(self.position)
    }

    /// Searches what is left, and gives the cells, strongest first.
    pub fn finish(mut self) -> Vec<FoundCell> {
        if !self.is_done && self.position > self.begin {
            self.search_stretch();
        }
        self.cells
    }

    fn search_stretch(&mut self) {
        let mut samples = self.front_end.take();
        let (gain, had_cells) = (front_end::remove_dc(&mut samples), !self.cells.is_empty());
        if gain > 0.0 {
            samples.iter_mut().for_each(|sample| *sample *= gain as f32);
            for measurement in search(samples) {
                let cell = self.describe(&measurement, gain);
                match self.cells.iter_mut().find(|known| known.id == cell.id) {
                    Some(known) if known.sfn.is_none() && cell.sfn.is_some() => *known = cell,
                    Some(_) => {}
                    None => self.cells.push(cell),
                }
            }
            self.cells.sort_by(|one, other| other.power_dbfs.total_cmp(&one.power_dbfs));
        }
        self.silences += u64::from(gain == 0.0);
        self.stretches += u64::from(gain > 0.0 || self.silences > FREE_SILENCES);
        // A cell that came on at the very end of a stretch gets another for its MIB.
        let has_mib = self.cells.first().is_some_and(|cell| cell.sfn.is_some());
        self.is_done = had_cells || has_mib || self.stretches == MAX_STRETCHES;
        let goes_straight_on = self.stretches < ADJOINING || !self.cells.is_empty();
        self.begin = self.position + if goes_straight_on { 0 } else { self.position / 4 };
    }

    fn describe(&self, Measurement { track, mib, power, .. }: &Measurement, gain: f64) -> FoundCell {
        let period = track.clock_ratio * FRAME as f64;
        let frame = ((-EARLY - track.start) / period).ceil().max(0.0);
        FoundCell {
            id: track.cell.id(),
            duplex: track.cell.duplex(),
            cp: track.cell.cp(),
            cfo_hz: (10.0 * track.offset * SUBCARRIER_SPACING).round() / 10.0 + 0.0,
            frame_start: self.begin + ((track.start + frame * period) * self.front_end.step()).round() as u64,
            n_prb: mib.and_then(|mib| mib.n_prb()),
            crs_ports: mib.map(|mib| mib.ports),
            sfn: mib.map(|mib| mib.sfn(frame as usize)),
            power_dbfs: (100.0 * (power.max(1e-20) / (gain * gain)).log10()).round() / 10.0,
        }
    }
}
