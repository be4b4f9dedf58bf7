//! The downlink elements that are free for data (6.3.5, 6.4).

use super::input::Input;
use super::mask::{Mask, Row};
use crate::phy::cell::{Cell, Link};
use crate::phy::element::Item;
use crate::phy::prbs::PrbSet;
use crate::phy::time::Subframe;

/// What the coded channels of one subframe take.
#[derive(Default)]
pub(super) struct Occupied {
    pub(super) prbs: PrbSet,
    /// (l, k) of the DCIs' elements.
    pub(super) places: Vec<(usize, usize)>,
}

/// What the cell and its signals leave free in one subframe.
pub(super) struct FreeElements<'a> {
    pub(super) cell: &'a Cell,
    t: Subframe,
    taken: Mask,
    closed: PrbSet,
    /// Bit l is set if symbol l has CSI-RS, zero-power or not.
    csi_symbols: u16,
    control_symbols: usize,
}

impl<'a> FreeElements<'a> {
    /// What is left for filler.
    pub(super) fn new(cell: &'a Cell, t: Subframe, cfi: usize, inputs: &[Input], occupied: &Occupied) -> Self {
        let mut free = Self::of_cell(cell, t, cfi);
        free.closed = free.closed.union(occupied.prbs);
        occupied.places.iter().for_each(|&(l, k)| free.taken[l].insert(k..k + 1, 1));
        inputs.iter().filter(|input| !input.role.is_placed_by_cell).for_each(|input| free.claim(input));
        free
    }

    /// What the cell's keys alone leave free.
    pub(super) fn of_cell(cell: &'a Cell, t: Subframe, cfi: usize) -> Self {
        let control_symbols = cell.control_symbols(t, cfi);
        let mut free = Self {
            cell,
            t,
            taken: Mask::default(),
            closed: cell.nbiot_prb().into_iter().collect(),
            csi_symbols: 0,
            control_symbols,
        };
        for (l, row) in free.taken.iter_mut().enumerate().take(cell.symbols()) {
            if let Some((offset, step)) = cell.crs_comb(t, l) {
                row.insert(offset..cell.subcarriers(), step);
            }
            if cell.is_centre_symbol(t, l) {
                row.insert(cell.centre_subcarriers(), 1);
            }
        }
        free
    }

    pub(super) fn claim(&mut self, input: &Input) {
        for item in input.claims() {
            let comb = match *item {
                Item::Run(ref run) => run.comb,
                Item::Reserved(comb) => comb,
                _ => continue,
            };
            self.taken[usize::from(comb.l)].insert_comb(comb);
            self.csi_symbols |= u16::from(input.role.is_csi) << comb.l;
        }
        self.closed = self.closed.union(input.closed());
    }

    /// The free elements after the control region in these PRBs of each slot.
    pub(super) fn in_prbs(&self, prbs: [PrbSet; 2]) -> Mask {
        let slots = prbs.map(|prbs| {
            let mut row = Row::default();
            prbs.without(self.closed).ranges().for_each(|prbs| row.insert(12 * prbs.start..12 * prbs.end, 1));
            row
        });
        let mut free = Mask::default();
        for l in self.control_symbols..self.cell.symbols_of(Link::Downlink, self.t).end {
            free[l] = slots[l / self.cell.slot_symbols()].without(&self.taken[l]);
        }
        free
    }

    /// The free elements for data on the CRS ports.
    pub(super) fn on_crs_ports(&self, prbs: [PrbSet; 2]) -> Mask {
        if self.cell.is_mbsfn(self.t) || self.cell.has_dwpts_within(self.t, 3) {
            return Mask::default();
        }
        let mut free = self.in_prbs(prbs);
        for (l, row) in free.iter_mut().enumerate() {
            if self.cell.crs_ports() > 1 && self.csi_symbols >> l & 1 == 1 && !pairs_off(row) {
                *row = Row::default();
            }
        }
        free
    }

    pub(super) fn in_control_region(&self) -> Mask {
        let mut whole = Row::default();
        whole.insert(0..self.cell.subcarriers(), 1);
        let symbols = self.control_symbols.min(self.cell.symbols_of(Link::Downlink, self.t).end);
        std::array::from_fn(|l| if l < symbols { whole.without(&self.taken[l]) } else { Row::default() })
    }
}

/// Whether transmit diversity can pair the subcarriers within their PRBs, at most two apart (6.4).
fn pairs_off(row: &Row) -> bool {
    let mut subcarriers = row.iter();
    while let Some(first) = subcarriers.next() {
        if !subcarriers.next().is_some_and(|second| second - first <= 2 && second / 12 == first / 12) {
            return false;
        }
    }
    true
}
