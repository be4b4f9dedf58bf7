//! The CRS of ports 0 and 1 over the whole recorded band.

use std::ops::Range;

use num_complex::Complex32;

use super::baseband::{Baseband, Replica};
use crate::dsp::tuner::Tuner;
use crate::phy::cell::{Cell, CyclicPrefix};
use crate::phy::downlink::crs;
use crate::phy::time::Subframe;

/// The most of a recording whose CRS is used. Over longer times a receiver moves, and its clock wanders.
pub(crate) const CRS_MS: usize = 400;

/// A cell's clock and carrier against the recording's.
#[derive(Clone, Copy)]
pub(super) struct Track {
    /// The sample at which a frame starts, at or before the first sample.
    pub(super) start: f64,
    /// Received samples for each sample that the cell sends.
    pub(super) clock_ratio: f64,
    /// The carrier offset in subcarrier spacings.
    pub(super) offset: f64,
}

impl Track {
    /// The same with another clock, and the same timing at the sample `pivot`.
    pub(super) fn with_clock(self, clock_ratio: f64, pivot: f64) -> Self {
        Self { start: pivot - (pivot - self.start) * clock_ratio / self.clock_ratio, clock_ratio, ..self }
    }

    /// The sample at which the cell's clock shows this many ms after `start`.
    pub(super) fn sample(&self, ms: f64, baseband: &Baseband) -> f64 {
        self.start + ms * baseband.subframe() * self.clock_ratio
    }
}

/// The channel estimates on every third subcarrier, here called columns. Each port has one in each column and slot.
pub(super) struct Pilots {
    cell: Cell,
    track: Track,
    /// The index and the frequency of each column's subcarrier.
    subcarriers: Vec<usize>,
    pub(super) frequencies: Vec<f64>,
    /// The first slot, counted from the track's start.
    pub(super) first_slot: usize,
    /// For each slot, the columns of its two symbols with CRS.
    pub(super) slots: Vec<[Vec<Complex32>; 2]>,
}

impl Pilots {
    /// None if the recording holds too little of them.
    pub(super) fn read(cell: &Cell, track: Track, baseband: &Baseband) -> Option<Self> {
        let frequency = |k: usize| k as f64 - (6 * cell.n_prb() - usize::from(k >= 6 * cell.n_prb())) as f64;
        let is_recorded = |&k: &usize| (frequency(k) + track.offset).abs() < baseband.edge();
        let subcarriers: Vec<usize> = (cell.id() % 3..cell.subcarriers()).step_by(3).filter(is_recorded).collect();
        let frequencies = subcarriers.iter().map(|&k| frequency(k)).collect();
        let first_slot = (-2.0 * track.start / (track.clock_ratio * baseband.subframe())).ceil() as usize;
        let mut pilots = Self { cell: cell.clone(), track, subcarriers, frequencies, first_slot, slots: Vec::new() };
        let (mut tuner, sent) = (pilots.tuner(baseband), pilots.sent());
        for slot in first_slot..first_slot + 2 * CRS_MS {
            let [Some(first), Some(second)] = [0, 1].map(|which| {
                let ((body, prefix), mut values) = (pilots.timing(slot, which, baseband), sent[0][0].clone());
                // Most echoes come after the strongest path.
                tuner.read(&baseband.samples, body, prefix / 3, &mut values).then_some(())?;
                values.iter_mut().zip(&sent[slot % 20][which]).for_each(|(value, sent)| *value *= sent.conj());
                Some(values)
            }) else {
                break;
            };
            pilots.slots.push([first, second]);
        }
        Some(pilots).filter(|pilots| pilots.slots.len() >= 8 && pilots.columns() >= 12)
    }

    pub(super) fn columns(&self) -> usize {
        self.subcarriers.len()
    }

    /// The subcarriers from the first column to the last.
    pub(super) fn width(&self) -> usize {
        (self.frequencies[self.columns() - 1] - self.frequencies[0]) as usize + 1
    }

    /// Which of a slot's two symbols has a port's element in a column.
    pub(super) fn symbol_of(&self, port: usize, column: usize) -> usize {
        usize::from((self.subcarriers[column] + 3 * port) % 6 != self.cell.id() % 6)
    }

    /// A port's estimate in a column of the slot with this index.
    pub(super) fn at(&self, port: usize, slot: usize, column: usize) -> Complex32 {
        self.slots[slot][self.symbol_of(port, column)][column]
    }

    /// The time from a slot's first symbol with CRS to its second, in slots.
    pub(super) fn stagger(&self) -> f64 {
        (self.place(1).0 - self.place(0).0) / 7.5
    }

    /// The middle of the slots with these indices, in ms from the track's start.
    pub(super) fn middle_ms(&self, slots: Range<usize>) -> f64 {
        (self.first_slot as f64 + (slots.start + slots.end - 1) as f64 / 2.0 + self.stagger() / 2.0) / 2.0
    }

    /// What a channel brings that has these values, laid out like `slots`.
    pub(super) fn replica(&self, channel: Vec<[Vec<Complex32>; 2]>, baseband: &Baseband) -> Replica {
        let (sent, mut symbols) = (self.sent(), Vec::new());
        for (slot, both) in (self.first_slot..).zip(channel) {
            for (which, mut values) in both.into_iter().enumerate() {
                crate::dsp::math::multiply(&mut values, &sent[slot % 20][which]);
                let (body, prefix) = self.timing(slot, which, baseband);
                symbols.push((body, prefix, values));
            }
        }
        Replica { tuner: self.tuner(baseband), symbols }
    }

    fn tuner(&self, baseband: &Baseband) -> Tuner {
        let mut tuner = Tuner::new(baseband.size, self.frequencies.iter().copied());
        tuner.tune(self.track.offset);
        tuner
    }

    /// The sequence in each column, for both symbols of each slot of a frame.
    fn sent(&self) -> Vec<[Vec<Complex32>; 2]> {
        let symbols = self.cell.slot_symbols();
        let of_symbol = |slot: usize, l: usize| {
            let sequence = crs::sequence(&self.cell, Subframe::at(slot / 2), slot % 2 * symbols + l);
            let sequence: Vec<Complex32> = sequence.take(2 * self.cell.n_prb()).collect();
            self.subcarriers.iter().map(|k| sequence[k / 6]).collect()
        };
        (0..20).map(|slot| [0, symbols - 3].map(|l| of_symbol(slot, l))).collect()
    }

    /// Where the prefix of a slot's first or second symbol with CRS ends, and its length, in symbols (TS 36.211 6.12).
    fn place(&self, which: usize) -> (f64, f64) {
        let ts = match self.cell.cp() {
            CyclicPrefix::Normal => [(160.0, 160.0), (160.0 + 4.0 * 2192.0, 144.0)],
            CyclicPrefix::Extended => [(512.0, 512.0), (512.0 + 3.0 * 2560.0, 512.0)],
        };
        (ts[which].0 / 2048.0, ts[which].1 / 2048.0)
    }

    /// The same in samples of the recording.
    fn timing(&self, slot: usize, which: usize, baseband: &Baseband) -> (f64, usize) {
        let (end, prefix) = self.place(which);
        (self.track.sample(slot as f64 / 2.0 + end / 15.0, baseband), (prefix * baseband.size as f64).round() as usize)
    }
}
