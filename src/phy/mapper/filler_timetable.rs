//! Where a mapper's data entries are sent, with no symbols and no run.

use std::collections::HashMap;

use super::collisions::CollisionResolver;
use super::filler::Filler;
use super::input::{Input, signalled_cfi};
use super::mask::Extent;
use super::scheduler::Scheduler;
use crate::error::Result;
use crate::phy::element::Elements;
use crate::phy::format::GridFormat;
use crate::phy::id::Id;
use crate::phy::time::{Subframe, joint_period};

pub(crate) struct FillerTimetable {
    format: GridFormat,
    inputs: Vec<Input>,
    scheduler: Scheduler,
    resolver: CollisionResolver,
    filler: Filler,
    scratch: Elements,
    /// Each signal's version and whether its payload has ended, which `known` is valid for.
    state: Vec<(Id, bool)>,
    period: usize,
    /// The bounds of each entry, by place in the period.
    known: HashMap<usize, Vec<Option<Extent>>>,
}

impl FillerTimetable {
    pub(crate) fn new(format: GridFormat) -> Result<Self> {
        let (scheduler, resolver, scratch, state, known) = Default::default();
        Ok(Self {
            inputs: format.signals().iter().map(|signal| Input::new(*signal.role())).collect(),
            filler: Filler::new(&format.filling().entries, &format)?,
            period: format.cell().period(),
            format,
            scheduler,
            resolver,
            scratch,
            state,
            known,
        })
    }

    /// The bounds of an entry's symbols in a subframe, if it has any.
    pub(crate) fn bounds(&mut self, entry: usize, clock: Subframe) -> Option<Extent> {
        let signals = self.format.signals().iter();
        let state = signals.clone().map(|signal| (signal.at(clock).id(), signal.payload_end().is_silent(clock)));
        if !state.clone().eq(self.state.iter().copied()) {
            let periods = signals.map(|signal| signal.at(clock).schedule_period());
            (self.state, self.period) = (state.collect(), joint_period(periods.chain([self.format.cell().period()])));
            self.known.clear();
        }
        let place = self.format.cell().time(clock).in_cycle() % self.period;
        if !self.known.contains_key(&place) {
            self.plan(clock).ok()?;
            self.known.insert(place, self.filler.bounds().collect());
        }
        self.known[&place][entry]
    }

    fn plan(&mut self, clock: Subframe) -> Result<()> {
        let Self { format, inputs, scheduler, resolver, filler, scratch, state, .. } = self;
        for (signal, input) in format.signals().iter().zip(inputs.iter_mut()) {
            signal.emit_schedule(clock, scratch)?;
            input.clear();
            input.take(scratch.items());
        }
        let cfi = format.filling().cfi.or_else(|| signalled_cfi(inputs)).unwrap_or(format.cell().settings().cfi);
        if format.signals().iter().any(|signal| signal.role().is_coded) {
            scheduler.plan(format, clock, inputs, |input, _| !state[input].1)?;
        }
        resolver.resolve(format, clock, inputs)?;
        filler.plan(format, clock, cfi, inputs, || scheduler.occupied(format, clock))
    }
}
