//! Keys set from outside the file.

use super::header::Header;
use super::{toml, wildcard};
use crate::error::{Error, Result};
use crate::phy::cell::CellSettings;
use crate::settings::{Key, Kind, Settings, Table, Value};
use crate::text::{printable, suggest};

/// Applies the changes in order, and gives the path of each. `keys_of` and `has_key` look up a block type.
pub(crate) fn apply(
    root: &mut Table,
    keys_of: impl Fn(&str) -> Option<&'static [Key]>,
    has_key: impl Fn(&str, &str) -> bool,
    changes: &[(String, String)],
) -> Result<Vec<Vec<String>>> {
    if changes.is_empty() {
        return Ok(Vec::new());
    }
    let original = root.clone();
    // A new block's `type`, which tells how its values are read, may be set after them. A dry run finds it.
    let mut preview = root.clone();
    for (key, text) in changes {
        let _ = apply_one(&mut preview, |root, path| kind_at(root, &keys_of, path), &has_key, key, text);
    }
    let kind =
        |root: &Table, path: &[String]| kind_at(root, &keys_of, path).or_else(|| kind_at(&preview, &keys_of, path));
    let paths = changes.iter().map(|(key, text)| apply_one(root, kind, &has_key, key, text));
    let paths = paths.collect::<Result<Vec<_>>>()?.concat();
    paths.iter().try_for_each(|path| check_name(&original, root, path))?;
    Ok(paths)
}

/// Refuses a change inside a block or cell that the file lacks, unless the changes add it properly.
fn check_name(original: &Table, changed: &Table, path: &[String]) -> Result<()> {
    let [group, name, _, ..] = path else { return Ok(()) };
    let members = |root: &Table, group: &str| root.get(group).and_then(Value::as_object).map_or(0, Table::len);
    let has_it = |root: &Table| root.get(group).is_some_and(|group| group.get(name).is_some());
    let blocks = changed.get("blocks").and_then(Value::as_object);
    let (noun, is_added, how_to_add) = match group.as_str() {
        _ if has_it(original) => return Ok(()),
        "blocks" => {
            let has_type = blocks.and_then(|blocks| blocks.get(name)?.get("type")).is_some();
            ("block", has_type, "set its `type` too")
        }
        "cells" => {
            let is_named = blocks.into_iter().flat_map(Table::values).any(|block| block["cell"] == **name);
            let is_default = members(changed, "cells") == 1 && !changed.contains_key("cell");
            ("cell", has_it(changed) && (is_named || is_default), "name it in a block's `cell` too")
        }
        _ => return Ok(()),
    };
    if is_added {
        return Ok(());
    }
    let known = original.get(group).and_then(Value::as_object).into_iter().flat_map(Table::keys);
    let (key, nearest) = (printable(&path.join(".")), suggest(name, known.map(String::as_str)));
    Err(Error::invalid(format!("cannot set `{key}`: there is no {noun} `{}`", printable(name)))
        .with_help(format!("{nearest} (to add a {noun}, {how_to_add})")))
}

/// Sets or removes one key, and gives the paths that it stands for.
fn apply_one(
    root: &mut Table,
    kind_at: impl Fn(&Table, &[String]) -> Option<Kind>,
    has_key: impl Fn(&str, &str) -> bool,
    key: &str,
    text: &str,
) -> Result<Vec<Vec<String>>> {
    let fault = |fault: &str| Error::invalid(format!("cannot set `{}`: {fault}", printable(key)));
    let path =
        split(key).ok_or_else(|| fault("that is no key").with_help("keys look like `cell.id` or `blocks.out.path`"))?;
    let paths = wildcard::expand(root, path, has_key)?;
    let values: Vec<_> = paths.iter().map(|path| read(text, kind_at(root, path))).collect();
    let mut whole = Value::Object(std::mem::take(root));
    let outcome = paths.iter().zip(values).try_for_each(|(path, value)| store(&mut whole, path, value)).map_err(fault);
    if let Value::Object(table) = whole {
        *root = table;
    }
    outcome.map(|()| paths)
}

/// The steps of a dotted key. `data[0]` is the same as `data.0`.
fn split(key: &str) -> Option<Vec<String>> {
    const DEEPEST: usize = 8;
    let steps: Vec<String> = match toml_edit::Key::parse(key) {
        Ok(steps) => steps.iter().map(|step| step.get().to_owned()).collect(),
        Err(_) => key.trim().replace(']', "").split(['.', '[']).map(str::to_owned).collect(),
    };
    (steps.len() <= DEEPEST && steps.iter().all(|step| !step.is_empty())).then_some(steps)
}

fn kind_at(root: &Table, keys_of: impl Fn(&str) -> Option<&'static [Key]>, path: &[String]) -> Option<Kind> {
    let among = |keys: &[Key], name: &str| keys.iter().find(|key| key.name() == name).map(Key::kind);
    let (mut kind, rest) = match path {
        [group, _, key] if group == "blocks" && (key == "type" || key == "cell") => return Some(Kind::Text),
        [group, name, key, rest @ ..] if group == "blocks" => {
            let keys = keys_of(root.get(group)?.get(name)?.get("type")?.as_str()?)?;
            (among(keys, key)?, rest)
        }
        [group, _, key] if group == "cells" => return among(CellSettings::KEYS, key),
        [group, key] if group == "cell" => return among(CellSettings::KEYS, key),
        [key] => return among(Header::KEYS, key),
        _ => return None,
    };
    for step in rest {
        kind = match kind {
            Kind::List(item) | Kind::Map(item) => *item,
            Kind::Table(keys) => among(keys, step)?,
            _ => return None,
        };
    }
    Some(kind)
}

/// The value that `text` stands for, or none to remove the key.
fn read(text: &str, kind: Option<Kind>) -> Option<Value> {
    let parsed = text.trim().parse().ok().map(|value| toml::read_value(&value));
    let is_text = match kind {
        Some(Kind::Text) => true,
        _ if text.is_empty() => return None,
        Some(Kind::Bits | Kind::Choice(_)) => true,
        Some(Kind::Either(_, Kind::Bits)) => !parsed.as_ref().is_some_and(Value::is_boolean),
        _ => false,
    };
    Some(parsed.filter(|value| !is_text || value.is_string()).unwrap_or(text.into()))
}

fn store(place: &mut Value, path: &[String], value: Option<Value>) -> Result<(), &'static str> {
    let Some((step, rest)) = path.split_first() else { return Ok(()) };
    let inner = match place {
        Value::Object(table) if value.is_none() && (rest.is_empty() || !table.contains_key(step)) => {
            table.shift_remove(step);
            return Ok(());
        }
        Value::Object(table) => table.entry(step).or_insert(Table::new().into()),
        Value::Array(items) => {
            step.parse().ok().and_then(|index: usize| items.get_mut(index)).ok_or("the list has no such entry")?
        }
        _ => return Err("it leads into something that is no table"),
    };
    match value {
        Some(value) if rest.is_empty() => *inner = value,
        None if rest.is_empty() => return Err("an entry of a list cannot be removed; set the whole list"),
        value => store(inner, rest, value)?,
    }
    Ok(())
}
