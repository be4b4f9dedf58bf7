//! `*` in the name of a block or a cell, in a key that is set from outside the file.

use crate::error::{Error, Result};
use crate::settings::{Table, Value};
use crate::text::{printable, suggest};

/// The paths that `path` stands for. `has_key` says whether a block type has a key.
///
/// Blocks that lack the key are passed over, unless all do, which the planner then reports.
pub(super) fn expand(
    root: &Table,
    path: Vec<String>,
    has_key: impl Fn(&str, &str) -> bool,
) -> Result<Vec<Vec<String>>> {
    let [group, pattern, rest @ ..] = path.as_slice() else { return Ok(vec![path]) };
    let noun = match group.as_str() {
        "blocks" if pattern.contains('*') => "block",
        "cells" if pattern.contains('*') => "cell",
        _ => return Ok(vec![path]),
    };
    let members = || root.get(group).and_then(Value::as_object).into_iter().flatten();
    if members().any(|(name, _)| name == pattern) {
        return Ok(vec![path]);
    }
    let mut matched: Vec<_> = members().filter(|(name, _)| matches(pattern, name)).collect();
    if matched.is_empty() {
        let (key, shown) = (printable(&path.join(".")), printable(pattern));
        return Err(Error::invalid(format!("cannot set `{key}`: no {noun} matches `{shown}`"))
            .with_help(suggest("", members().map(|(name, _)| name.as_str()))));
    }
    let takes_it = |(_, block): &(&String, &Value)| {
        block["type"].as_str().zip(rest.first()).is_some_and(|(type_name, key)| has_key(type_name, key))
    };
    if matched.iter().any(takes_it) {
        matched.retain(takes_it);
    }
    Ok(matched.into_iter().map(|(name, _)| [group, name].into_iter().chain(rest).cloned().collect()).collect())
}

/// Whether `name` is `pattern` with any text for each `*`, of which there is at least one.
fn matches(pattern: &str, name: &str) -> bool {
    let mut parts = pattern.split('*');
    let (first, last) = (parts.next().unwrap_or_default(), parts.next_back().unwrap_or_default());
    let middle = name.strip_prefix(first).and_then(|rest| rest.strip_suffix(last));
    middle.and_then(|middle| parts.try_fold(middle, |rest, part| Some(rest.split_once(part)?.1))).is_some()
}
