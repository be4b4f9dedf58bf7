//! The key `changes`, by which a flowgraph changes its signals during the run.

use serde_json::json;

use crate::error::{Error, Result, require};
use crate::phy::change::Change;
use crate::phy::time::Subframe;
use crate::settings::{Key, Kind, Setting, Table, Value, find_key};
use crate::text::{printable, suggest};

const ENTRY: [Key; 4] = [
    Key::new("block", "The signal's block.", Kind::Text).required(),
    Key::new(
        "from",
        "The first subframe that has the change: 10 times the SFN plus the subframe, without wrapping.",
        Kind::Int,
    )
    .required(),
    Key::new("set", "The keys that change, with their new values.", Kind::Map(&Kind::Any)),
    Key::new("unset", "The keys that go back to their defaults.", Kind::List(&Kind::Text)),
];

pub(crate) const KEY: Key = Key::new(
    "changes",
    "Changes to signals during the run, each with `block`, `from`, and `set` or `unset`. A recording stores its live changes here.",
    Kind::List(&Kind::Table(&ENTRY)),
)
.unset("none");

/// Each change with the name of its block, in the order of the file.
#[derive(Default)]
pub(crate) struct Changes(Vec<(String, Change)>);

impl Changes {
    pub(super) fn read(root: &Table) -> Result<Self> {
        let Some(list) = root.get(KEY.name()) else { return Ok(Self::default()) };
        let list = list.as_array().ok_or_else(|| Error::setting(KEY.name(), "must be a list of tables"))?;
        let entry = |(index, entry)| read_entry(entry).map_err(|error| error.within(index).within(KEY.name()));
        list.iter().enumerate().map(entry).collect::<Result<_>>().map(Self)
    }

    /// The changes to one block.
    pub(crate) fn of(&self, block: &str) -> Vec<Change> {
        self.0.iter().filter(|(name, _)| name == block).map(|(_, change)| change.clone()).collect()
    }

    /// Refuses a change to anything but one of these signals.
    pub(crate) fn check_names<'a>(&self, signals: impl Iterator<Item = &'a str> + Clone) -> Result<()> {
        let Some(index) = self.0.iter().position(|(name, _)| signals.clone().all(|signal| signal != name)) else {
            return Ok(());
        };
        let name = &self.0[index].0;
        let fault = Error::setting("block", format!("is \"{}\", which is no signal's block", printable(name)));
        Err(fault.with_help(suggest(name, signals)).within(index).within(KEY.name()))
    }
}

fn read_entry(entry: &Value) -> Result<(String, Change)> {
    fn field<T: Setting>(entry: &Table, key: &str) -> Result<Option<T>> {
        let read = |value| T::from_value(value).map_err(|error| error.prefixed(format!("`{key}` ")).within(key));
        entry.get(key).map(read).transpose()
    }
    let entry = entry.as_object().ok_or_else(|| Error::invalid("a change must be a table"))?;
    entry.keys().try_for_each(|name| find_key(&ENTRY, name).map(drop))?;
    let block = field(entry, "block")?.ok_or_else(|| Error::setting("block", "is required"))?;
    let from = field(entry, "from")?.ok_or_else(|| Error::setting("from", "is required"))?;
    let mut keys = match entry.get("set") {
        Some(set) => set.as_object().cloned().ok_or_else(|| Error::setting("set", "must be a table of keys"))?,
        None => Table::new(),
    };
    require!(!keys.values().any(Value::is_null), "set", "holds a number that is not finite");
    keys.extend(field::<Vec<String>>(entry, "unset")?.into_iter().flatten().map(|key| (key, Value::Null)));
    Ok((block, Change { from: Subframe::from_count(from), keys }))
}

/// Says that a fault in a block's keys comes from `changes`, not from the block's own table.
pub(crate) fn blame(fault: Error) -> Error {
    let error = Error::invalid(format!("in `changes` to this block, {}", fault.message()));
    let error = fault.allowed().into_iter().fold(error, Error::allowing);
    fault.help().into_iter().fold(error, Error::with_help)
}

/// Adds changes of one block to a flowgraph's tables.
pub(crate) fn append(root: &mut Table, block: &str, changes: Vec<Change>) {
    for Change { from, keys } in changes {
        let (unset, set): (Table, Table) = keys.into_iter().partition(|(_, value)| value.is_null());
        let mut entry = json!({ "block": block, "from": from.count(), "set": set });
        if !unset.is_empty() {
            entry["unset"] = unset.keys().cloned().collect();
        }
        if let Value::Array(list) = root.entry(KEY.name()).or_insert(json!([])) {
            list.push(entry);
        }
    }
}
