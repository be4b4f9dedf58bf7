//! The settings of each signal. [`SignalSettings::on`] puts one on a cell.

use crate::phy::signal::SignalSettings;

/// Something to do for each built-in type of signal.
pub(crate) trait Visitor {
    fn visit<S: SignalSettings>(&mut self);
}

// The build script finds the signals in `phy`. It writes their re-exports, and `visit_all`.
include!(concat!(env!("OUT_DIR"), "/signals.rs"));
