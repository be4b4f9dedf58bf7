//! The handle by which a program changes signals while they are sent.

use std::sync::Arc;

use super::live_update::LiveSignal;
use crate::error::{Error, Result};
use crate::phy::signal::SignalSettings;
use crate::phy::time::Subframe;
use crate::settings::{Table, Value};
use crate::text::{printable, suggest};

/// Changes the signals of one run, from any thread. It is cheap to clone.
///
/// A change is checked on the calling thread, against the other signals of each mapper. It never waits for
/// the runtime: once a source has ended, the answer is an error.
#[derive(Clone)]
pub struct Control(Arc<[LiveSignal]>);

impl Control {
    pub(crate) fn new(signals: impl IntoIterator<Item = LiveSignal>) -> Self {
        Self(signals.into_iter().collect())
    }

    /// Gives the signal with this name the settings that `change` makes of its present ones.
    ///
    /// The result is the first subframe that has them. After an error nothing has changed.
    pub fn set<S: SignalSettings>(&self, name: &str, change: impl FnOnce(S) -> S) -> Result<Subframe> {
        let live = self.find(name)?;
        let signal = live.latest();
        if signal.type_name() != S::TYPE {
            return Err(Error::invalid(format!("{signal} is a `{}`, not a `{}`", signal.type_name(), S::TYPE)));
        }
        let settings = change(S::from_table(signal.keys())?);
        settings.validate()?;
        let (old, new) = (signal.keys(), settings.to_table());
        let differing = S::KEYS.iter().map(|key| key.name()).filter(|&key| old.get(key) != new.get(key));
        live.change(differing.map(|key| (key.to_owned(), new.get(key).cloned().unwrap_or(Value::Null))).collect())
    }

    /// The same with keys as a flowgraph file has them. A null takes a key back to its default.
    pub fn set_keys(&self, name: &str, keys: Table) -> Result<Subframe> {
        self.find(name)?.change(keys)
    }

    fn find(&self, name: &str) -> Result<&LiveSignal> {
        let mut named = self.0.iter().filter(|live| live.original().name() == name);
        match (named.next(), named.next()) {
            (Some(only), None) => Ok(only),
            (Some(first), _) => Err(Error::invalid(format!("several signals are called {}", first.original()))),
            (None, _) => Err(Error::invalid(format!("the run has no signal `{}`", printable(name)))
                .with_help(suggest(name, self.0.iter().map(|live| live.original().name())))),
        }
    }
}
