//! Where in time and frequency a signal is sent.

use std::cell::RefCell;
use std::ops::RangeInclusive;
use std::rc::Rc;

use super::absence::Absence;
use super::cell::{Cell, Link};
use super::element::{Elements, Item};
use super::format::GridFormat;
use super::id::Id;
use super::mapper::{Extent, FillerTimetable, Timetable};
use super::modulation::Modulation;
use super::request::Request;
use super::signal::CellSignal;
use super::time::Subframe;

/// Subframes in a row in which a signal keeps to the same PRBs and modulation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Burst {
    /// (subframe from the start of the run, symbol) of its first element.
    pub(crate) first: (u64, usize),
    /// (subframe, symbol) of its last element.
    pub(crate) last: (u64, usize),
    pub(crate) subcarriers: RangeInclusive<usize>,
    pub(crate) modulations: Modulations,
}

/// The modulation of each codeword of a shared channel, or of data.
type Modulations = [Option<Modulation>; 2];

/// What is sent in one subframe.
type Content = (Extent, Modulations);

fn modulations_of(item: &Item) -> Option<Modulations> {
    match item {
        Item::Request(_, Request::Assignment(assignment)) => {
            Some(assignment.codewords.map(|codeword| codeword.map(|codeword| codeword.modulation)))
        }
        Item::Request(_, Request::Pusch(assignment)) => Some([Some(assignment.modulation), None]),
        _ => None,
    }
}

impl Extent {
    fn of(item: &Item, cell: &Cell, t: Subframe) -> Option<Self> {
        let control = || cell.control_symbols(t, cell.settings().cfi) as u8;
        match item {
            Item::Run(run) => Some(Self { l: [run.comb.l; 2], k: [run.comb.first, run.comb.last() as u16] }),
            // The interleaver spreads a DCI over the whole control region.
            Item::Request(_, Request::Dci(_)) => {
                Some(Self { l: [0, control() - 1], k: [0, cell.subcarriers() as u16 - 1] })
            }
            Item::Request(_, Request::Assignment(assignment)) => {
                let given_up = if assignment.gives_up_centre { cell.centre_prbs() } else { 0..0 };
                let prbs = assignment.prb_pairs().without(given_up.collect()).iter();
                let k = [12 * prbs.clone().next()? as u16, 12 * prbs.last()? as u16 + 11];
                Some(Self { l: [control(), cell.symbols_of(Link::Downlink, t).end as u8 - 1], k })
            }
            Item::Request(_, Request::Pusch(assignment)) => {
                let is_shortened = assignment.shortened.is_some_and(|subframes| subframes.contains(t));
                Some(Self { l: [0, cell.symbols() as u8 - 1 - u8::from(is_shortened)], k: assignment.edges })
            }
            Item::Request(_, Request::Pucch(channel)) => {
                let prbs = || channel.prbs(cell, 0).chain(channel.prbs(cell, 1));
                let k = [12 * prbs().min()? as u16, 12 * prbs().max()? as u16 + 11];
                Some(Self { l: [0, cell.symbols() as u8 - 1 - u8::from(channel.shortens(false))], k })
            }
            _ => None,
        }
    }
}

/// The signal with the changes that were made while it ran as its schedule.
fn as_it_ran(signal: &CellSignal) -> CellSignal {
    // Each change was checked when it was made.
    signal.with_schedule(signal.all_changes()).unwrap_or_else(|_| signal.clone())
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
    known: Vec<Option<Option<Content>>>,
    /// If its mapper may drop it: that mapper's timetable, and which input it is.
    timetable: Option<(Timetable, usize)>,
}

impl Bursts {
    pub(crate) fn new(signal: &CellSignal, start: Subframe, length: u64) -> Self {
        let signal = as_it_ran(signal);
        Self { version: signal.id(), signal, start, length, next: 0, known: Vec::new(), timetable: None }
    }

    /// Leaves out the subframes that the mapper of this grid drops.
    pub(crate) fn in_grid(self, format: &GridFormat) -> Self {
        let role = self.signal.role();
        let may_drop = (role.precedence.is_some() || role.yields_to_system_information)
            && format.signals().iter().any(|signal| signal.role().is_coded)
            || format.signals().iter().any(|signal| role.yields_to == Some(signal.type_name()));
        let input = format.signals().iter().position(|signal| may_drop && signal.id() == self.signal.id());
        Self { timetable: input.map(|input| (Timetable::new(&format.map_signals(as_it_ran)), input)), ..self }
    }

    fn extent(&mut self, subframe: u64, scratch: &mut Elements) -> Option<Content> {
        let clock = self.start.plus(subframe);
        let is_dropped = |(timetable, input): &mut (Timetable, usize)| timetable.is_dropped(*input, clock);
        if self.signal.payload_end().is_silent(clock) || self.timetable.as_mut().is_some_and(is_dropped) {
            return None;
        }
        let signal = self.signal.at(clock);
        if std::mem::replace(&mut self.version, signal.id()) != signal.id() {
            self.known.clear();
        }
        let place = signal.cell().time(clock).in_cycle() % signal.schedule_period();
        if self.known.len() <= place {
            self.known.resize(place + 1, None);
        }
        *self.known[place].get_or_insert_with(|| {
            signal.emit_schedule(clock, scratch).ok()?;
            let (cell, items) = (signal.cell(), scratch.items().iter());
            let bounds = items.clone().filter_map(|element| Extent::of(&element.0, cell, cell.time(clock)));
            let modulations = items.clone().find_map(|element| modulations_of(&element.0));
            Some((bounds.reduce(Extent::union)?, modulations.unwrap_or_default()))
        })
    }

    /// Why the signal is not in a subframe, counted from the start, if it is due there.
    #[allow(dead_code, reason = "only the browser asks")]
    pub(crate) fn absence(&mut self, subframe: u64) -> Option<Absence> {
        let clock = self.start.plus(subframe);
        let by_mapper = |(timetable, input): &mut (Timetable, usize)| timetable.absence(*input, clock);
        self.signal.absence(clock).or_else(|| self.timetable.as_mut().and_then(by_mapper))
    }

    /// The next burst.
    pub(crate) fn next(&mut self, scratch: &mut Elements) -> Option<Burst> {
        let mut next = self.next;
        let burst = next_burst(&mut next, self.length, |subframe| self.extent(subframe, scratch));
        self.next = next;
        burst
    }
}

/// The bursts of each data entry of a grid's mapper, over `length` subframes.
pub(crate) fn data_bursts(format: &GridFormat, length: u64) -> Vec<impl Iterator<Item = Burst> + use<>> {
    let Ok(timetable) = FillerTimetable::new(format.map_signals(as_it_ran)) else { return Vec::new() };
    let (timetable, start) = (Rc::new(RefCell::new(timetable)), format.start());
    let of_entry = |(entry, &modulation): (usize, &Option<Modulation>)| {
        let (timetable, mut next) = (timetable.clone(), 0);
        let extent =
            move |subframe| Some((timetable.borrow_mut().bounds(entry, start.plus(subframe))?, [modulation, None]));
        std::iter::from_fn(move || next_burst(&mut next, length, &extent))
    };
    format.filling().modulations.iter().enumerate().map(of_entry).collect()
}

/// The first burst from subframe `next` on, which is moved past it.
fn next_burst(next: &mut u64, length: u64, mut extent: impl FnMut(u64) -> Option<Content>) -> Option<Burst> {
    let mut burst: Option<Burst> = None;
    while *next < length {
        let subframe = *next;
        let here = extent(subframe).map(|(Extent { l, k }, modulations)| Burst {
            first: (subframe, l[0].into()),
            last: (subframe, l[1].into()),
            subcarriers: k[0].into()..=k[1].into(),
            modulations,
        });
        let kind = |burst: &Burst| (burst.subcarriers.start() / 12, burst.subcarriers.end() / 12, burst.modulations);
        match (&mut burst, here) {
            (None, here) => burst = here,
            (Some(burst), Some(here)) if kind(burst) == kind(&here) => {
                burst.last = here.last;
                let (old, new) = (&burst.subcarriers, &here.subcarriers);
                burst.subcarriers = *old.start().min(new.start())..=*old.end().max(new.end());
            }
            (Some(_), _) => break,
        }
        *next += 1;
    }
    burst
}
