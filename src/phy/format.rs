//! The layout of a grid stream.

use std::sync::Arc;

use super::cell::{Cell, CyclicPrefix, Link};
use super::id::Id;
use super::mapper::settings::Filling;
use super::numerology::Numerology;
use super::signal::CellSignal;
use super::time::Subframe;

/// How a stream of grid values is laid out: by rising subcarrier, then symbol, then subframe.
///
/// A mapper makes one from its signals, and a modulator is built from the same value, so the two
/// always agree. Times are those of the flowgraph's clock.
#[derive(Clone, Debug)]
pub struct GridFormat {
    cell: Cell,
    link: Link,
    numerology: Numerology,
    start: Subframe,
    signals: Arc<[CellSignal]>,
    filling: Arc<Filling>,
    /// The identity of the mapper that made the grid.
    mapper: Option<Id>,
    mixes_all_mbsfn: bool,
}

/// Where a symbol lies in time, in samples: first the gap, then the prefix, then one FFT length.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct SymbolShape {
    pub(crate) gap: usize,
    pub(crate) prefix: usize,
    pub(crate) body: usize,
}

impl SymbolShape {
    pub(crate) fn len(self) -> usize {
        self.gap + self.prefix + self.body
    }
}

impl GridFormat {
    /// The format of a grid that no mapper made. It has no mixed subframes.
    ///
    /// It is the grid of the LTE carrier, unless the cell has only a standalone NB-IoT carrier.
    pub fn new(cell: &Cell, link: Link, start: Subframe) -> Self {
        let numerology = Numerology::new(cell, link, false);
        Self {
            cell: cell.clone(),
            link,
            numerology,
            start,
            signals: Arc::default(),
            filling: Arc::default(),
            mapper: None,
            mixes_all_mbsfn: false,
        }
    }

    /// The first signal says which of the cell's carriers it is.
    pub(crate) fn with_signals(self, signals: &[CellSignal]) -> Self {
        let numerology = signals.first().map_or(self.numerology, CellSignal::numerology);
        Self { signals: signals.into(), numerology, mapper: Some(Id::unique()), ..self }
    }

    pub(crate) fn with_filling(self, filling: Filling) -> Self {
        Self { filling: Arc::new(filling), ..self }
    }

    /// The data of the mapper that made it.
    pub(crate) fn filling(&self) -> &Filling {
        &self.filling
    }

    /// Tells the grids of two mappers apart. None if no mapper made it.
    pub(crate) fn mapper(&self) -> Option<Id> {
        self.mapper
    }

    /// The same format, with each signal replaced by one that stands for it.
    pub(crate) fn map_signals(&self, replace: impl Fn(&CellSignal) -> CellSignal) -> Self {
        Self { signals: self.signals.iter().map(replace).collect(), ..self.clone() }
    }

    pub(crate) fn with_all_mbsfn_mixed(self) -> Self {
        Self { mixes_all_mbsfn: true, ..self }
    }

    /// The cell.
    pub fn cell(&self) -> &Cell {
        &self.cell
    }

    /// The direction.
    pub fn link(&self) -> Link {
        self.link
    }

    /// The values in each symbol: the cell's subcarriers, or 12 on an NB-IoT carrier that is not in band.
    pub fn subcarriers(&self) -> usize {
        self.numerology.subcarriers
    }

    pub(crate) fn numerology(&self) -> Numerology {
        self.numerology
    }

    /// The identity that its signals bear.
    pub(crate) fn cell_id(&self) -> usize {
        self.cell.nbiot().filter(|_| self.numerology.is_nbiot).map_or(self.cell.id(), |carrier| carrier.id)
    }

    /// The stream's first subframe.
    pub fn start(&self) -> Subframe {
        self.start
    }

    /// The signals in it, if a mapper made it.
    pub fn signals(&self) -> &[CellSignal] {
        &self.signals
    }

    /// Whether a subframe is mixed: the normal prefix in its first symbols, then the extended one.
    pub fn is_mixed(&self, clock: Subframe) -> bool {
        self.link == Link::Downlink
            && !self.numerology.is_nbiot
            && self.cell.cp() == CyclicPrefix::Normal
            && self.cell.is_mbsfn(self.cell.time(clock))
            && (self.mixes_all_mbsfn || self.signals.iter().any(|signal| signal.extends_prefix(clock)))
    }

    /// The symbols of a subframe: 14, or 12 if it is mixed or has the extended prefix.
    pub fn symbols(&self, clock: Subframe) -> usize {
        if self.is_mixed(clock) { 12 } else { self.cell.symbols() }
    }

    /// The timing of each symbol of a subframe, at an FFT size (5.6, 6.12).
    pub(crate) fn shapes(&self, clock: Subframe, fft_size: usize) -> impl Iterator<Item = SymbolShape> + Clone + use<> {
        let first_extended = match self.cell.cp() {
            CyclicPrefix::Extended => 0,
            CyclicPrefix::Normal if self.is_mixed(clock) => self.cell.settings().non_mbsfn_symbols,
            CyclicPrefix::Normal => 14,
        };
        let normal = |l: usize| if l.is_multiple_of(7) { 160 } else { 144 };
        (0..self.symbols(clock)).map(move |l| {
            // In units of Ts. The gap puts the first extended symbol where it would be in an extended subframe.
            let gap = if l == first_extended { (0..l).map(|earlier| 512 - normal(earlier)).sum() } else { 0 };
            let prefix = if l < first_extended { normal(l) } else { 512 };
            SymbolShape { gap: gap * fft_size / 2048, prefix: prefix * fft_size / 2048, body: fft_size }
        })
    }

    /// The frequency of subcarrier `k` from the carrier, in subcarrier spacings.
    pub(crate) fn frequency(&self, k: usize) -> f64 {
        self.numerology.frequency(k)
    }
}
