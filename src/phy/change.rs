//! Changes to a signal's keys during a run.

use std::sync::{Arc, Mutex};

use super::time::Subframe;
use crate::lock::lock;
use crate::settings::Table;

/// New values for some keys, from a subframe on. A null takes a key back to its default.
#[derive(Clone, Debug)]
pub(crate) struct Change {
    pub(crate) from: Subframe,
    pub(crate) keys: Table,
}

/// The live changes to one signal in one run. Clones share one list.
///
/// It keeps none unless a recording asks for them, so that an endless run needs no endless memory.
#[derive(Clone, Default)]
pub(crate) struct ChangeLog(Arc<Mutex<Option<Vec<Change>>>>);

impl ChangeLog {
    pub(crate) fn enable(&self) {
        lock(&self.0).get_or_insert_default();
    }

    pub(crate) fn push(&self, change: Change) {
        if let Some(changes) = &mut *lock(&self.0) {
            changes.push(change);
        }
    }

    pub(crate) fn to_vec(&self) -> Vec<Change> {
        lock(&self.0).clone().unwrap_or_default()
    }
}
