//! A cache for signals with a short period.

use super::element::{Element, Elements};
use super::id::Id;
use super::signal::CellSignal;
use super::time::Subframe;
use crate::error::Result;

const LONGEST_PERIOD: usize = 20;
/// Items that the cache holds at most: 4 MiB, enough for the widest test model.
const MOST_ITEMS: usize = 16384;

/// Gives a signal's subframes, and keeps them if its period is short and its items are few.
#[derive(Clone, Default)]
pub(crate) struct PeriodCache {
    /// The version of the signal that `kept` is of.
    version: Option<Id>,
    /// One for each subframe of the period, or a single one that is made anew each time.
    kept: Vec<Elements>,
    current: usize,
}

impl PeriodCache {
    /// Makes [`items`](Self::items) those of this subframe.
    pub(crate) fn go_to(&mut self, signal: &CellSignal, clock: Subframe) -> Result<()> {
        let signal = signal.at(clock);
        if self.version != Some(signal.id()) {
            let places = Some(signal.period()).filter(|&period| period <= LONGEST_PERIOD).unwrap_or(1);
            (self.version, self.kept) = (Some(signal.id()), vec![Elements::default(); places]);
        }
        self.current = signal.cell().time(clock).in_cycle() % self.kept.len();
        if self.kept.len() > 1 && self.kept[self.current].set_clock(clock) {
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
