//! Why a signal is not in a subframe in which it is due.

use std::fmt;

/// What becomes of a subframe that is not sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fate {
    /// It is left silent on purpose.
    Muted,
    /// It is lost, and the transmission gets no longer.
    Dropped,
    /// It is sent in the next subframe that allows it.
    Postponed,
}

impl Fate {
    /// `reason` goes on from "because".
    pub(crate) fn because(self, reason: impl Into<String>, key: &'static str) -> Absence {
        Absence { fate: self, reason: reason.into(), key }
    }
}

impl fmt::Display for Fate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Muted => "muted",
            Self::Dropped => "dropped",
            Self::Postponed => "postponed",
        })
    }
}

/// A signal's account of such a subframe, for `lteflow check` and the browser page.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Absence {
    pub(crate) fate: Fate,
    pub(crate) reason: String,
    /// The key to change, of the signal or else of its cell.
    pub(crate) key: &'static str,
}
