//! Where in time and frequency a signal is sent.

use std::ops::RangeInclusive;

use super::element::{Elements, runs};
use super::id::Id;
use super::signal::CellSignal;
use super::time::Subframe;

/// Subframes in a row in which a signal keeps to the same PRBs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Burst {
    /// (subframe from the start of the run, symbol) of its first element.
    pub(crate) first: (u64, usize),
    /// (subframe, symbol) of its last element.
    pub(crate) last: (u64, usize),
    pub(crate) subcarriers: RangeInclusive<usize>,
}

/// The least and greatest l and k of one subframe's elements.
#[derive(Clone, Copy, Debug)]
struct Extent {
    l: [u8; 2],
    k: [u16; 2],
}

/// The bursts of one signal over a run, in order, following the changes made while it ran.
pub(crate) struct Bursts {
    signal: CellSignal,
    start: Subframe,
    length: u64,
    next: u64,
    /// The version of the signal that `known` is of.
    version: Id,
    /// By place in the signal's period, so that a long run costs no more than one period.
    known: Vec<Option<Option<Extent>>>,
}

impl Bursts {
    pub(crate) fn new(signal: &CellSignal, start: Subframe, length: u64) -> Self {
        // Each change was checked when it was made.
        let signal = signal.with_schedule(signal.all_changes()).unwrap_or_else(|_| signal.clone());
        Self { version: signal.id(), signal, start, length, next: 0, known: Vec::new() }
    }

    fn extent(&mut self, subframe: u64, scratch: &mut Elements) -> Option<Extent> {
        let clock = self.start.plus(subframe);
        let signal = self.signal.at(clock);
        if std::mem::replace(&mut self.version, signal.id()) != signal.id() {
            self.known.clear();
        }
        let place = signal.cell().time(clock).in_cycle() % signal.period();
        if self.known.len() <= place {
            self.known.resize(place + 1, None);
        }
        *self.known[place].get_or_insert_with(|| {
            signal.emit(clock, scratch).ok()?;
            let extents = runs(scratch.items())
                .map(|run| Extent { l: [run.comb.l; 2], k: [run.comb.first, run.comb.last() as u16] });
            extents.reduce(|a, b| Extent {
                l: [a.l[0].min(b.l[0]), a.l[1].max(b.l[1])],
                k: [a.k[0].min(b.k[0]), a.k[1].max(b.k[1])],
            })
        })
    }

    /// The next burst.
    pub(crate) fn next(&mut self, scratch: &mut Elements) -> Option<Burst> {
        let mut burst: Option<Burst> = None;
        while self.next < self.length {
            let subframe = self.next;
            let here = self.extent(subframe, scratch).map(|Extent { l, k }| Burst {
                first: (subframe, l[0].into()),
                last: (subframe, l[1].into()),
                subcarriers: k[0].into()..=k[1].into(),
            });
            let prbs = |burst: &Burst| [burst.subcarriers.start() / 12, burst.subcarriers.end() / 12];
            match (&mut burst, here) {
                (None, here) => burst = here,
                (Some(burst), Some(here)) if prbs(burst) == prbs(&here) => {
                    burst.last = here.last;
                    let (old, new) = (&burst.subcarriers, &here.subcarriers);
                    burst.subcarriers = *old.start().min(new.start())..=*old.end().max(new.end());
                }
                (Some(_), _) => break,
            }
            self.next += 1;
        }
        burst
    }
}
