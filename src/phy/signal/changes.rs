//! Changes to a signal during a run.

use super::CellSignal;
use crate::error::{Error, Result};
use crate::order::Order;
use crate::phy::change::{Change, ChangeLog};
use crate::phy::payload::PayloadEnd;
use crate::phy::time::{CYCLE, Subframe};
use crate::settings::Table;

impl CellSignal {
    /// The version that is in force in a subframe. Its own period holds until the next change.
    pub(crate) fn at(&self, clock: Subframe) -> &Self {
        let due = self.schedule.partition_point(|(change, _)| change.from <= clock);
        self.schedule[..due].last().map_or(self, |(_, signal)| signal)
    }

    /// Itself, and the signal that each scheduled change leaves.
    pub(crate) fn versions(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.schedule.iter().map(|(_, signal)| signal))
    }

    pub(crate) fn scheduled_changes(&self) -> impl Iterator<Item = &Change> {
        self.schedule.iter().map(|(change, _)| change)
    }

    /// The signal with these changes as its schedule.
    pub(crate) fn with_schedule(&self, mut changes: Vec<Change>) -> Result<Self> {
        changes.order_by_key(|change| change.from);
        let mut schedule: Vec<(Change, Self)> = Vec::new();
        for change in changes {
            let next =
                schedule.last().map_or(self, |last| &last.1).changed(&change.keys)?.succeeding(self, change.from)?;
            schedule.push((change, next));
        }
        Ok(Self { schedule: schedule.into(), ..self.clone() })
    }

    /// The same signal, unscheduled, with some keys changed. A null takes a key back to its default.
    pub(crate) fn changed(&self, changes: &Table) -> Result<Self> {
        let mut keys = Table::clone(&self.keys);
        keys.extend(changes.clone());
        keys.retain(|name, value| !value.is_null() || self.signal_type.keys.iter().all(|key| key.name() != name));
        let next = Self::new(&self.signal_type, &keys, &self.cell)?;
        if next.payload_input() != self.payload_input() {
            return Err(Error::invalid(
                "a `payload_file` or a stream cannot be started, changed or stopped while it runs",
            ));
        }
        if next.role.rank != self.role.rank {
            return Err(Error::invalid(
                "this would change which signals it gives way to, but that is fixed while it runs",
            ));
        }
        let mut cycle = Subframe::default().onwards().take(CYCLE);
        match cycle.find(|&clock| next.extends_prefix(clock) != self.extends_prefix(clock)) {
            Some(clock) => Err(Error::invalid(format!(
                "this would change the prefix of {clock}, but the grid's format is fixed while it runs"
            ))),
            None => Ok(Self { name: self.name.clone(), fingerprint: self.fingerprint, ..next }),
        }
    }

    /// The same signal with empty logs, which no other run shares.
    pub(crate) fn for_new_run(&self) -> Self {
        Self { live_changes: ChangeLog::default(), payload_end: PayloadEnd::default(), ..self.clone() }
    }

    pub(crate) fn live_changes(&self) -> &ChangeLog {
        &self.live_changes
    }

    /// Its scheduled changes, then those that were made live.
    pub(crate) fn all_changes(&self) -> Vec<Change> {
        self.scheduled_changes().cloned().chain(self.live_changes.to_vec()).collect()
    }
}
