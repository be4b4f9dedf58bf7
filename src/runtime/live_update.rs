//! Changing a signal while its source runs.
//!
//! The caller's thread does the checking. The source only picks up the result, so it never waits for a check.

use std::sync::{Arc, Mutex};

use crate::error::{Error, Result};
use crate::lock::lock;
use crate::phy::change::Change;
use crate::phy::mapper::MapperSettings;
use crate::phy::signal::CellSignal;
use crate::phy::time::{Span, Subframe};
use crate::phy::transmit_plan::TransmitPlan;
use crate::settings::Table;

/// The inputs of one mapper, against which a change to any of them is checked.
struct UpdateValidator {
    settings: MapperSettings,
    /// The signals with every change that has been accepted.
    signals: Vec<CellSignal>,
    /// The subframe of the last of those changes.
    last_change: Subframe,
}

/// A mapper that must approve a change to a source, and which of its inputs that source is.
type Reader = (Arc<Mutex<UpdateValidator>>, usize);

/// The signal of a source, shared with those who may change it.
#[derive(Clone)]
pub(crate) struct LiveSignal(Arc<Shared>);

struct Shared {
    /// As it was at the start. Its log takes the changes.
    original: CellSignal,
    span: Span,
    /// Locked for the whole of a change, so changes come one at a time.
    readers: Mutex<Vec<Reader>>,
    state: Mutex<State>,
}

struct State {
    signal: CellSignal,
    /// Whether the source has yet to pick `signal` up.
    is_new: bool,
    /// The first subframe that the source has not begun.
    next: Subframe,
    has_ended: bool,
    is_terminated: bool,
}

impl LiveSignal {
    pub(crate) fn new(signal: &CellSignal, span: Span) -> Self {
        let state = Mutex::new(State {
            signal: signal.clone(),
            is_new: false,
            next: span.start(),
            has_ended: false,
            is_terminated: false,
        });
        Self(Arc::new(Shared { original: signal.clone(), span, readers: Mutex::default(), state }))
    }

    /// The signal as it was at the start, with the log of its changes.
    pub(crate) fn original(&self) -> &CellSignal {
        &self.0.original
    }

    /// The signal with every change that has been accepted.
    pub(crate) fn latest(&self) -> CellSignal {
        let state = lock(&self.0.state);
        state.signal.at(state.next).clone()
    }

    /// Has a mapper approve all changes to its sources, which are given in the order of its inputs.
    pub(crate) fn validate_with<'a>(sources: impl IntoIterator<Item = &'a Self>, plan: &TransmitPlan) {
        let (settings, signals) = (plan.settings.clone(), plan.format().signals().to_vec());
        let validator = Arc::new(Mutex::new(UpdateValidator { settings, signals, last_change: plan.format().start() }));
        for (index, source) in sources.into_iter().enumerate() {
            let mut readers = lock(&source.0.readers);
            if !readers.last().is_some_and(|(last, _)| Arc::ptr_eq(last, &validator)) {
                readers.push((validator.clone(), index));
            }
        }
    }

    /// For the source, as it begins a subframe: the signal, if that has changed.
    pub(crate) fn begin(&self, clock: Subframe) -> Option<CellSignal> {
        let mut state = lock(&self.0.state);
        state.next = clock.plus(1);
        std::mem::take(&mut state.is_new).then(|| state.signal.clone())
    }

    pub(crate) fn end(&self) {
        lock(&self.0.state).has_ended = true;
    }

    /// Notes that the source was told to end before its span does.
    pub(crate) fn terminate(&self) {
        lock(&self.0.state).is_terminated = true;
    }

    pub(crate) fn was_terminated(&self) -> bool {
        lock(&self.0.state).is_terminated
    }

    /// Changes some keys, and gives the first subframe that has the change. The check can take a second.
    ///
    /// That subframe is never before another input's change, so no mixture is sent that has not been checked.
    pub(crate) fn change(&self, keys: Table) -> Result<Subframe> {
        let readers = lock(&self.0.readers);
        // Every source locks its validators in the order of their making, so there is no deadlock.
        let mut validators: Vec<_> = readers.iter().map(|(validator, index)| (lock(validator), *index)).collect();
        let not_before = validators.iter().map(|(validator, _)| validator.last_change).max().unwrap_or_default();
        loop {
            let (signal, next) = {
                let state = lock(&self.0.state);
                self.check_running(&state, state.next.max(not_before))?;
                (state.signal.clone(), state.next)
            };
            let planned = Change { from: next.max(not_before), keys: keys.clone() };
            let to_come = signal.scheduled_changes().filter(|change| change.from > next).cloned();
            let changed = signal.at(next).with_schedule(to_come.chain([planned.clone()]).collect())?;
            for (validator, index) in &validators {
                let mut signals: Vec<_> = validator.signals.iter().map(|one| one.at(planned.from).clone()).collect();
                signals[*index] = changed.at(planned.from).clone();
                TransmitPlan::new(&validator.settings, signal.cell(), planned.from, &signals)?;
            }

            let mut state = lock(&self.0.state);
            let from = state.next.max(planned.from);
            self.check_running(&state, from)?;
            // If the source passed a scheduled change during the check, the two would be in the wrong order.
            if signal.at(from).id() == signal.at(planned.from).id() {
                (state.signal, state.is_new) = (changed.clone(), true);
                self.0.original.live_changes().push(Change { from, keys });
                for (validator, index) in &mut validators {
                    (validator.signals[*index], validator.last_change) = (changed.clone(), from);
                }
                return Ok(from);
            }
        }
    }

    fn check_running(&self, state: &State, from: Subframe) -> Result<()> {
        if state.has_ended
            || state.is_terminated
            || !self.0.span.goes_on_after(from.count() - self.0.span.start().count())
        {
            return Err(Error::failed(format!("{} has made its last subframe, so nothing changes", self.0.original)));
        }
        Ok(())
    }
}
