//! Where a cell's symbols lie in the samples.

use std::ops::Range;
use std::sync::LazyLock;

use num_complex::Complex32;

use crate::dsp::tuner::Tuner;
use crate::phy::cell::{Cell, CellSettings, CyclicPrefix, Duplex};
use crate::phy::time::Subframe;

/// The FFT size that the search works at.
pub(super) const SIZE: usize = 128;
pub(super) const HALF_FRAME: usize = 75 * SIZE;
pub(super) const FRAME: usize = 2 * HALF_FRAME;
/// The largest error of the sample clock that is tracked.
pub(super) const MAX_DRIFT: f64 = 100e-6;
/// The central subcarriers.
pub(super) const WIDTH: usize = 72;
/// The subcarriers of PSS and SSS.
pub(super) const SYNC: Range<usize> = 5..67;
/// The energy of a symbol below which it counts as silence. The samples have a power of 1.
pub(super) const SILENCE: f64 = 1e-7;

/// One symbol's values.
pub(super) type Row = [Complex32; WIDTH];

/// The frequency of a central subcarrier, in subcarrier spacings.
pub(super) fn frequency(k: usize) -> f64 {
    k as f64 - if k < WIDTH / 2 { 36.0 } else { 35.0 }
}

pub(super) fn tuner() -> Tuner {
    static PLANNED: LazyLock<Tuner> = LazyLock::new(|| Tuner::new(SIZE, (0..WIDTH).map(frequency)));
    PLANNED.clone()
}

/// A cell's clock and carrier against the recording's. Symbols are counted from the frame at `start`.
#[derive(Clone, Debug)]
pub(super) struct Track {
    /// The cell's identity, prefix and frame structure, on six PRBs.
    pub(super) cell: Cell,
    /// The start of a frame, no later than the first symbol that can be read.
    pub(super) start: f64,
    /// Received samples for each sample that the cell sends.
    pub(super) clock_ratio: f64,
    /// The carrier offset in subcarrier spacings.
    pub(super) offset: f64,
}

impl Track {
    pub(super) fn new(id: usize, duplex: Duplex, cp: CyclicPrefix) -> Self {
        let cell = Cell::new(CellSettings::default().id(id).duplex(duplex).cp(cp)).unwrap_or_default();
        Self { cell, start: 0.0, clock_ratio: 1.0, offset: 0.0 }
    }

    /// The same track, with its first frame starting just before sample 0.
    pub(super) fn rewound(self) -> Self {
        let frame = self.clock_ratio * FRAME as f64;
        Self { start: self.start - frame * (self.start / frame).ceil(), ..self }
    }

    /// Whether one of its frames starts within about a prefix of a sample.
    pub(super) fn starts_near(&self, sample: f64) -> bool {
        let frames = (sample - self.start) / (self.clock_ratio * FRAME as f64);
        (frames - frames.round()).abs() * (FRAME as f64) < 12.0
    }

    pub(super) fn prefix(&self, symbol: usize) -> usize {
        match self.cell.cp() {
            CyclicPrefix::Normal => 9 + usize::from(symbol.is_multiple_of(7)),
            CyclicPrefix::Extended => 32,
        }
    }

    /// The sample at which a symbol's prefix ends.
    pub(super) fn body(&self, symbol: usize) -> f64 {
        let (slot, l) = (symbol / self.cell.slot_symbols(), symbol % self.cell.slot_symbols());
        self.start + self.clock_ratio * (slot * FRAME / 20 + self.prefix(0) + l * (SIZE + self.prefix(1))) as f64
    }

    /// The subframe and the l of a symbol.
    pub(super) fn place(&self, symbol: usize) -> (Subframe, usize) {
        (Subframe::at(symbol / self.cell.symbols()), symbol % self.cell.symbols())
    }

    /// The symbols of SSS and PSS in a half frame.
    pub(super) fn sync_symbols(&self, half: usize) -> [usize; 2] {
        let [first, second] = [0, 1].map(Subframe::at);
        let pss = self.cell.pss_symbol(first).or(self.cell.pss_symbol(second).map(|l| self.cell.symbols() + l));
        [self.cell.sss_symbol(first), pss].map(|l| 5 * half * self.cell.symbols() + l.unwrap_or(0))
    }

    /// The carrier offset that turns the phase once between SSS and PSS.
    pub(super) fn offset_per_turn(&self) -> f64 {
        let [sss, pss] = self.sync_symbols(0).map(|symbol| self.body(symbol));
        SIZE as f64 / (pss - sss)
    }

    /// The half frames that begin before the samples end.
    pub(super) fn halves(&self, samples: &[Complex32]) -> usize {
        (2.0 * (samples.len() as f64 - self.start) / FRAME as f64).ceil() as usize
    }

    /// A symbol's values, if it is in the samples.
    pub(super) fn read(&self, tuner: &mut Tuner, samples: &[Complex32], symbol: usize) -> Option<Row> {
        let mut row = [Complex32::ZERO; WIDTH];
        tuner.tune(self.offset);
        // Most echoes come after the strongest path.
        tuner.read(samples, self.body(symbol), self.prefix(1) / 3, &mut row).then_some(row)
    }

    /// Every symbol up to the end of the samples.
    pub(super) fn read_all(&self, tuner: &mut Tuner, samples: &[Complex32]) -> Vec<Option<Row>> {
        self.symbols(samples).map(|symbol| self.read(tuner, samples, symbol)).collect()
    }

    /// The symbols of the half frames that begin before the samples end.
    pub(super) fn symbols(&self, samples: &[Complex32]) -> Range<usize> {
        0..5 * self.halves(samples) * self.cell.symbols()
    }
}
