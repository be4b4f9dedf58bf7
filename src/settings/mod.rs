//! Settings, declared once.
//!
//! The [`settings!`](crate::settings!) macro turns one declaration into a Rust struct with
//! builder methods and into a list of [`Key`]s. The flowgraph parser, `lteflow blocks`, the JSON
//! Schema and the browser's forms all read that list.

mod bits;
mod key;
mod macros;
mod setting;

pub use serde_json::Value;

use crate::error::{Error, Result};
use crate::text::{folded, printable, suggest};
pub use bits::{Bits, Flag};
pub use key::{Key, Kind};
#[doc(hidden)]
pub use setting::read_choice;
pub use setting::{IntoSetting, Setting};

/// Keys and their values, in the order in which they were written.
pub type Table = serde_json::Map<String, Value>;

/// A struct of settings. Implement it with [`settings!`](crate::settings!).
pub trait Settings: Clone + Default + Send + Sync + 'static {
    /// The struct's doc comment.
    const DOC: &'static str;
    /// Its keys, in order.
    const KEYS: &'static [Key];

    /// Stores the value of one of [`KEYS`](Self::KEYS), checking its type alone.
    #[doc(hidden)]
    fn store(&mut self, key: &str, value: &Value) -> Result<()>;

    /// Every key that has a value, defaults included.
    fn to_table(&self) -> Table;

    /// The defaults, changed by `table`. Unknown keys and values out of range are refused.
    fn from_table(table: &Table) -> Result<Self> {
        let mut settings = Self::default();
        for (name, value) in table {
            let key = find_key(Self::KEYS, name)?;
            settings.store(name, value).and_then(|()| key.check(value)).map_err(|error| key.blame(error))?;
        }
        match Self::KEYS.iter().find(|key| key.is_required() && !table.contains_key(key.name())) {
            Some(key) => Err(Error::setting(key.name(), "is required").with_help(key.doc())),
            None => Ok(settings),
        }
    }

    /// Holds settings made in Rust to the same ranges as those read from a file.
    fn validate(&self) -> Result<()> {
        Self::from_table(&self.to_table()).map(drop)
    }
}

/// The key called `name`, or an error that suggests what was meant.
pub(crate) fn find_key<'a>(keys: impl IntoIterator<Item = &'a Key> + Clone, name: &str) -> Result<&'a Key> {
    if let Some(key) = keys.clone().into_iter().find(|key| key.name() == name) {
        return Ok(key);
    }
    let help = match key_also_called(keys.clone(), name) {
        Some(key) => format!("lteflow calls it `{}`", key.name()),
        None => suggest(name, keys.into_iter().map(Key::name)),
    };
    Err(Error::invalid(format!("unknown key `{}`", printable(name))).with_help(help).within(name).blaming_name())
}

/// The key that RRC, LPP or MATLAB calls `name`. A suffix such as `-r14` is passed over.
pub(crate) fn key_also_called<'a>(keys: impl IntoIterator<Item = &'a Key>, name: &str) -> Option<&'a Key> {
    let is_release =
        |suffix: &str| suffix.strip_prefix(['r', 'v']).is_some_and(|n| n.starts_with(|c: char| c.is_ascii_digit()));
    let bare = name.rsplit_once(['-', '_']).filter(|(_, suffix)| is_release(suffix));
    let name = folded(bare.map_or(name, |(stem, _)| stem));
    keys.into_iter().find(|key| key.other_names().iter().any(|other| folded(other) == name))
}
