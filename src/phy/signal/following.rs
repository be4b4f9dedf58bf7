//! A signal that takes its allocation from another, as a PUSCH does from its DMRS.

use std::sync::Arc;

use super::CellSignal;
use crate::error::{Error, Result, require};
use crate::phy::change::Change;
use crate::phy::time::Subframe;
use crate::settings::Table;

impl CellSignal {
    /// Gives a PUSCH the DMRS that its `with` names. A [`Chain`](crate::Chain) and a flowgraph file do that for you.
    ///
    /// ```
    /// use lteflow::{Cell, SignalSettings, Subframe, signals::{Dmrs, Pusch}};
    ///
    /// let dmrs = Dmrs::default().subframes([4]).on(&Cell::default())?;
    /// let pusch = Pusch::default().with("dmrs").on(&Cell::default())?.following(&dmrs)?;
    /// assert_eq!(pusch.next_sent(Subframe::new(0, 0)), Some(Subframe::new(0, 4)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub fn following(&self, leader: &Self) -> Result<Self> {
        let Some(name) = self.leader_name() else {
            return Err(Error::invalid(format!("{self} has no `with`, so it follows no signal")));
        };
        require!(name == leader.name(), "with", "does not name {leader}");
        let first = Self { leader: Some(Arc::new(leader.clone())), ..self.clone() }.bound_to(leader)?;
        // It is made anew whenever its leader changes.
        let moves = leader.scheduled_changes().map(|change| Change { from: change.from, keys: Table::new() });
        first.with_schedule(self.scheduled_changes().cloned().chain(moves).collect())
    }

    /// The name of the signal that it must follow, if it is such a signal.
    pub(crate) fn leader_name(&self) -> Option<&str> {
        self.signal.leader()
    }

    /// The signal that it does follow.
    pub(crate) fn leader(&self) -> Option<&Self> {
        self.leader.as_deref()
    }

    /// This new version of `earlier`, following the same leader as that is in subframe `from`.
    pub(super) fn succeeding(self, earlier: &Self, from: Subframe) -> Result<Self> {
        require!(self.leader_name() == earlier.leader_name(), "with", "cannot change while it runs");
        let Some(leader) = earlier.leader.clone() else { return Ok(self) };
        let next = Self { leader: Some(leader.clone()), ..self };
        next.bound_to(leader.at(from)).map_err(|error| error.prefixed(format!("from {from} on, ")))
    }

    fn bound_to(self, version: &Self) -> Result<Self> {
        let signal = self.signal.follow(version)?.unwrap_or(self.signal);
        Ok(Self { role: signal.role().into(), signal, ..self })
    }
}
