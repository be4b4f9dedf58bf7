//! Working out a short period of a signal only once.

use super::element::{Element, Elements};
use super::signal::CellSignal;
use super::time::Subframe;
use crate::error::Result;

const LONGEST_PERIOD: usize = 20;
/// One MiB.
const MOST_ITEMS: usize = 4096;

/// Gives a signal's subframes, and keeps them if its period is short and its items are few.
#[derive(Default)]
pub(crate) struct PeriodCache {
    /// The signal that `kept` is of.
    signal: Option<CellSignal>,
    /// One for each subframe of the period, or a single one that is made anew each time.
    kept: Vec<Elements>,
    current: usize,
}

impl PeriodCache {
    /// Makes [`items`](Self::items) those of this subframe.
    pub(crate) fn go_to(&mut self, signal: &CellSignal, clock: Subframe) -> Result<()> {
        if !self.signal.as_ref().is_some_and(|known| std::ptr::eq(known.keys(), signal.keys())) {
            let places = Some(signal.period()).filter(|&period| period <= LONGEST_PERIOD).unwrap_or(1);
            (self.signal, self.kept) = (Some(signal.clone()), vec![Elements::default(); places]);
        }
        self.current = signal.cell().time(clock).in_cycle() % self.kept.len();
        if self.kept.len() > 1 && self.kept[self.current].redate(clock) {
            return Ok(());
        }
        if self.kept.iter().map(|elements| elements.items().len()).sum::<usize>() > MOST_ITEMS {
            self.kept.truncate(1);
            self.current = 0;
        }
        signal.emit(clock, &mut self.kept[self.current])
    }

    pub(crate) fn items(&self) -> &[Element] {
        self.kept.get(self.current).map_or(&[], Elements::items)
    }
}
