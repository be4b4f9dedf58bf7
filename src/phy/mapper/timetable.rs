//! When the coded channels of a mapper are sent and when they are dropped, with no coding and no run.

use super::input::Input;
use super::scheduler::{Cause, Scheduler};
use crate::error::{Error, Result};
use crate::order::Order;
use crate::phy::absence::{Absence, Fate};
use crate::phy::content::Content;
use crate::phy::element::Elements;
use crate::phy::format::GridFormat;
use crate::phy::id::Id;
use crate::phy::signal::CellSignal;
use crate::phy::time::{Subframe, joint_period};

/// The items after which a dry run stops, about a second's work. The run itself checks the rest.
pub(super) const DRY_RUN_ITEMS: usize = 5_000_000;
/// What settling one input costs, in items.
const INPUT_ITEMS: usize = 10;

/// The subframes in which one signal is dropped for one reason.
#[derive(Clone, Debug)]
pub(crate) struct Dropped {
    pub(crate) input: usize,
    pub(crate) reason: String,
    pub(crate) key: &'static str,
    /// Counted from the mapper's start.
    pub(crate) subframes: Vec<usize>,
}

/// What a mapper drops in its first `subframes`, after which that repeats unless the dry run was cut short.
#[derive(Clone, Debug, Default)]
pub(crate) struct Survey {
    pub(crate) subframes: usize,
    pub(crate) repeats: bool,
    pub(crate) drops: Vec<Dropped>,
}

pub(crate) struct Timetable {
    format: GridFormat,
    inputs: Vec<Input>,
    scheduler: Scheduler,
    scratch: Elements,
    /// Items made so far.
    work: usize,
    /// The versions of the signals that `known` is of.
    versions: Vec<Id>,
    /// The drops, by place in the period.
    known: Vec<Option<Vec<(usize, Cause)>>>,
}

/// Whether a signal can make a difference to the coded channels.
fn matters(signal: &CellSignal) -> bool {
    signal.role().is_coded || signal.role().is_foreign_to_pdsch()
}

impl Timetable {
    pub(crate) fn new(format: &GridFormat) -> Self {
        Self {
            format: format.clone(),
            inputs: format.signals().iter().map(|signal| Input::new(*signal.role())).collect(),
            scheduler: Scheduler::default(),
            scratch: Elements::default(),
            work: 0,
            versions: Vec::new(),
            known: Vec::new(),
        }
    }

    fn plan(&mut self, clock: Subframe) -> Result<()> {
        for (signal, input) in self.format.signals().iter().zip(&mut self.inputs).filter(|(signal, _)| matters(signal))
        {
            signal.emit_schedule(clock, &mut self.scratch)?;
            input.clear();
            self.work += INPUT_ITEMS + input.take(self.scratch.items());
        }
        self.scheduler.plan(&self.format, clock, &mut self.inputs, |_, _| true)
    }

    fn period<'a>(&self, signals: impl Iterator<Item = &'a CellSignal>) -> usize {
        let periods = signals.filter(|signal| matters(signal)).map(CellSignal::schedule_period);
        joint_period(periods.chain([self.format.cell().period()]))
    }

    /// Whether an input is left out of a subframe.
    pub(crate) fn is_dropped(&mut self, input: usize, clock: Subframe) -> bool {
        self.cause(input, clock).is_some()
    }

    pub(crate) fn absence(&mut self, input: usize, clock: Subframe) -> Option<Absence> {
        let cause = self.cause(input, clock)?;
        Some(Fate::Dropped.because(cause.describe(&self.format), cause.key(&self.format.signals()[input])))
    }

    /// For each input, what its requests carry in a subframe.
    #[allow(dead_code, reason = "only the browser asks")]
    pub(crate) fn contents(&mut self, clock: Subframe) -> Result<Vec<Vec<Content>>> {
        self.plan(clock)?;
        let cell = self.format.cell();
        let control_symbols = cell.control_symbols(cell.time(clock), cell.settings().cfi);
        Ok((0..self.inputs.len()).map(|input| self.scheduler.contents(input, control_symbols)).collect())
    }

    fn cause(&mut self, input: usize, clock: Subframe) -> Option<Cause> {
        let versions = || self.format.signals().iter().map(|signal| signal.at(clock));
        if !versions().map(CellSignal::id).eq(self.versions.iter().copied()) {
            (self.versions, self.known) =
                (versions().map(CellSignal::id).collect(), vec![None; self.period(versions())]);
        }
        let place = self.format.cell().time(clock).in_cycle() % self.known.len();
        if self.known[place].is_none() && self.plan(clock).is_ok() {
            self.known[place] = Some(self.scheduler.drops.clone());
        }
        self.known[place].iter().flatten().find(|(dropped, _)| *dropped == input).map(|&(_, cause)| cause)
    }

    /// Plans one period, and refuses a channel that is never sent. The scheduler that it gives has the warnings.
    pub(super) fn survey(mut self) -> Result<(Scheduler, Survey)> {
        let (format, period) = (self.format.clone(), self.period(self.format.signals().iter()));
        let (mut is_sent, mut subframes) = (vec![false; self.inputs.len()], 0);
        let mut drops: Vec<((usize, Cause), Vec<usize>)> = Vec::new();
        while subframes < period && self.work <= DRY_RUN_ITEMS {
            self.plan(format.start().plus(subframes as u64))?;
            let Scheduler { channels, dcis, drops: dropped, .. } = &self.scheduler;
            let senders = channels.iter().map(|channel| channel.input).chain(dcis.iter().map(|placed| placed.input));
            senders.for_each(|input| is_sent[input] = true);
            for drop in dropped {
                match drops.iter_mut().find(|(known, _)| known == drop) {
                    Some((_, list)) => list.push(subframes),
                    None => drops.push((*drop, vec![subframes])),
                }
            }
            subframes += 1;
        }
        drops.order_by_key(|((input, _), _)| *input);
        let describe = |((input, cause), subframes): ((usize, Cause), _)| Dropped {
            input,
            reason: cause.describe(&format),
            key: cause.key(&format.signals()[input]),
            subframes,
        };
        let repeats = subframes == period && format.signals().iter().all(|signal| signal.versions().count() == 1);
        let survey = Survey { subframes, repeats, drops: drops.into_iter().map(describe).collect() };
        let is_lost =
            |&(input, signal): &(usize, &CellSignal)| repeats && signal.role().precedence.is_some() && !is_sent[input];
        if let Some((input, signal)) = format.signals().iter().enumerate().find(is_lost) {
            let reasons: Vec<&str> =
                survey.drops.iter().filter(|drop| drop.input == input).map(|drop| &*drop.reason).collect();
            return Err(Error::invalid(format!("{signal} is never sent: whenever it is due, {}", reasons.join(", or ")))
                .with_help("move it to other PRBs or subframes; for more CCEs raise the cell's `cfi`, or lower an `aggregation_level`")
                .within(input)
                .within("inputs"));
        }
        Ok((self.scheduler, survey))
    }
}
