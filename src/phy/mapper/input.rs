//! One subframe of one of a mapper's inputs.

use std::ops::Range;

use num_complex::Complex32;

use super::mask::Mask;
use crate::error::Result;
use crate::phy::element::{Element, EndMark, Item, Run, runs};
use crate::phy::harq::Demand;
use crate::phy::period_cache::PeriodCache;
use crate::phy::prbs::PrbSet;
use crate::phy::request::{Assignment, Request};
use crate::phy::role::Role;
use crate::phy::signal::CellSignal;
use crate::phy::time::Subframe;

#[derive(Clone, Default)]
pub(crate) struct Input {
    pub(super) role: Role,
    items: Vec<Element>,
    /// Has the items instead, if the source has left them out.
    replay: PeriodCache,
    is_replayed: bool,
    pub(super) mark: EndMark,
    is_whole: bool,
}

impl Input {
    pub(super) fn new(role: Role) -> Self {
        Self { role, ..Self::default() }
    }

    /// Takes items up to the end of the subframe, and says how many that were.
    pub(crate) fn take(&mut self, items: &[Element]) -> usize {
        if self.is_whole {
            return 0;
        }
        let count = items.iter().take_while(|element| !matches!(element.0, Item::End(_))).count();
        self.items.extend_from_slice(&items[..count]);
        let Some(Element(Item::End(mark))) = items.get(count) else { return count };
        (self.mark, self.is_whole) = (*mark, true);
        count + 1
    }

    pub(crate) fn is_whole(&self) -> bool {
        self.is_whole
    }

    /// Makes the items that the source has left out.
    pub(super) fn replay(&mut self, signal: &CellSignal, clock: Subframe) -> Result<()> {
        self.is_replayed = true;
        self.replay.go_to(signal, clock)
    }

    pub(super) fn items(&self) -> &[Element] {
        if self.is_replayed { self.replay.items() } else { &self.items }
    }

    /// Sends nothing in this subframe after all.
    pub(super) fn drop_items(&mut self) {
        self.items.clear();
        self.is_replayed = false;
    }

    pub(super) fn clear(&mut self) {
        self.drop_items();
        (self.mark, self.is_whole) = (EndMark::default(), false);
    }

    /// An (l, k) that it has outside these symbols and subcarriers. Only a user's block can put one there.
    pub(super) fn outside(&self, symbols: Range<usize>, subcarriers: usize) -> Option<(u8, usize)> {
        let combs = self.claims().filter_map(|item| match item {
            Item::Run(run) => Some(run.comb),
            Item::Reserved(comb) => Some(*comb),
            _ => None,
        });
        combs.map(|comb| (comb.l, comb.last())).find(|&(l, k)| !symbols.contains(&l.into()) || k >= subcarriers)
    }

    pub(super) fn claims(&self) -> impl Iterator<Item = &Item> {
        self.items().iter().map(|element| &element.0)
    }

    /// Whether it has all the requests that its source made, in order, and no others.
    pub(super) fn has_own_requests(&self) -> bool {
        let (first, count) = self.mark.requests;
        let serials =
            self.claims().filter_map(|item| if let Item::Request(serial, _) = item { Some(*serial) } else { None });
        serials.eq((0..count).map(|index| first.wrapping_add(index.into())))
    }

    pub(super) fn requests(&self) -> impl Iterator<Item = &Request> {
        self.claims().filter_map(|item| if let Item::Request(_, request) = item { Some(request) } else { None })
    }

    pub(super) fn assignments(&self) -> impl Iterator<Item = &Assignment> {
        self.requests().filter_map(|request| if let Request::Assignment(own) = request { Some(own) } else { None })
    }

    /// The payload that each of its assignments asks for, in either direction.
    pub(super) fn demands(&self) -> impl Iterator<Item = Demand> {
        self.requests().filter_map(|request| match request {
            Request::Assignment(own) => Some(own.demand()),
            Request::Pusch(own) => Some(own.demand),
            _ => None,
        })
    }

    /// The bytes that follow its assignment with this number.
    pub(super) fn transport_blocks(&self, number: usize) -> Vec<u8> {
        let (mut all, mut assignments) = (Vec::new(), 0);
        for request in self.requests() {
            match request {
                Request::Assignment(_) | Request::Pusch(_) => assignments += 1,
                Request::Chunk { len, bytes } if assignments == number + 1 => {
                    all.extend_from_slice(&bytes[..usize::from(*len)])
                }
                _ => {}
            }
        }
        all
    }

    /// The PRB pairs that it keeps data out of.
    pub(super) fn closed(&self) -> PrbSet {
        let sets = self.claims().filter_map(|item| if let Item::Closed(prbs) = item { Some(*prbs) } else { None });
        sets.fold(PrbSet::default(), PrbSet::union)
    }

    pub(super) fn runs_mut(&mut self) -> impl Iterator<Item = &mut Run> {
        if std::mem::take(&mut self.is_replayed) {
            self.items.extend_from_slice(self.replay.items());
        }
        self.items.iter_mut().filter_map(|element| match &mut element.0 {
            Item::Run(run) => Some(run),
            _ => None,
        })
    }

    /// (l, k) of its elements, on any port.
    pub(super) fn places(&self) -> impl Iterator<Item = (u8, usize)> {
        runs(self.items()).flat_map(|run| run.comb.subcarriers().map(|k| (run.comb.l, k)))
    }

    pub(super) fn sends_at(&self, place: (u8, usize)) -> bool {
        self.places().any(|own| own == place)
    }

    pub(super) fn mark_runs(&self, mask: &mut Mask) {
        runs(self.items()).for_each(|run| mask[usize::from(run.comb.l)].insert_comb(run.comb));
    }

    /// Zeroes its values on `taken`, and gives the first such (l, k).
    pub(super) fn puncture(&mut self, taken: &Mask) -> Option<(u8, usize)> {
        let mut first = None;
        for run in self.runs_mut() {
            let (comb, row) = (run.comb, &taken[usize::from(run.comb.l)]);
            for (k, value) in comb.subcarriers().zip(run.values_mut()).filter(|(k, _)| row.contains(*k)) {
                *value = Complex32::ZERO;
                first = Some(first.map_or((comb.l, k), |first: (u8, usize)| first.min((comb.l, k))));
            }
        }
        first
    }
}

/// The control format indicator that a PCFICH among the inputs sends in this subframe.
pub(super) fn signalled_cfi(inputs: &[Input]) -> Option<usize> {
    let mut claims = inputs.iter().filter(|input| input.role.cfi.is_some()).flat_map(Input::claims);
    claims.find_map(|item| if let Item::Cfi(cfi) = item { Some(usize::from(*cfi)) } else { None })
}
