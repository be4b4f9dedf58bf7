//! Changing keys in a flowgraph's text, and leaving the rest of it as it is.

use std::ops::Range;

use serde::Deserialize;
use toml_edit::{Document, DocumentMut, Item, Key, Table, Value};
use wasm_bindgen::prelude::*;

use super::{Rejection, comments};
use crate::error::{Error, Result};
use crate::order::Order;
use crate::text::printable;

#[derive(Deserialize)]
struct Change {
    /// Key names and list indices. An index equal to the list's length appends.
    path: Vec<String>,
    /// A TOML value, or none to remove the key.
    value: Option<String>,
    /// Another name for the key, instead.
    rename: Option<String>,
}

/// Applies a JSON list of changes, in order. No comment is lost.
#[wasm_bindgen]
pub fn edit(text: &str, changes: &str) -> Result<String, Rejection> {
    let changes: Vec<Change> = serde_json::from_str(changes).map_err(Error::invalid)?;
    let apply = |text: String, Change { path, value, rename: name }: &Change| {
        let edited = match (name, value) {
            (Some(name), _) => rename(&text, path, name),
            (None, Some(value)) => set(&text, path, value),
            (None, None) => remove(&text, path),
        };
        edited.map(|edited| comments::kept(&text, edited))
    };
    Ok(changes.iter().try_fold(text.to_owned(), apply)?)
}

fn parse(text: &str) -> Result<Document<&str>> {
    Document::parse(text).map_err(|_| Error::invalid("the text is no valid TOML; mend it first"))
}

fn astray() -> Error {
    Error::invalid("the text has no table or list in this place")
}

fn child<'a>(item: &'a mut Item, step: &str) -> Option<&'a mut Item> {
    if item.is_table_like() {
        item.as_table_like_mut()?.get_mut(step)
    } else {
        item.get_mut(step.parse::<usize>().ok()?)
    }
}

fn set(text: &str, path: &[String], value: &str) -> Result<String> {
    let mut value: Value = value.trim().parse().map_err(|_| {
        Error::invalid(format!("{} is no TOML value", printable(value)))
            .with_help("lists look like [1, 2], and text has quotes")
    })?;
    value.decor_mut().clear();
    let mut document = parse(text)?.into_mut();
    let (last, tables) = path.split_last().ok_or_else(astray)?;
    let mut item = document.as_item_mut();
    for step in tables {
        if let Some(table) = item.as_table_like_mut().filter(|table| !table.contains_key(step)) {
            let mut new = Table::new();
            new.set_implicit(true);
            table.insert(step, new.into());
        }
        item = child(item, step).ok_or_else(astray)?;
    }
    if let Some(old) = child(item, last) {
        *value.decor_mut() = old.as_value().map(Value::decor).cloned().unwrap_or_default();
        *old = value.into();
    } else {
        insert(item, last, value)?;
    }
    Ok(document.to_string())
}

fn rename(text: &str, path: &[String], name: &str) -> Result<String> {
    let mut document = parse(text)?.into_mut();
    let (old, tables) = path.split_last().ok_or_else(astray)?;
    let parent = tables.iter().try_fold(document.as_item_mut(), |item, step| child(item, step));
    let table = parent.and_then(Item::as_table_like_mut).ok_or_else(astray)?;
    if table.contains_key(name) {
        return Err(Error::invalid(format!("the name `{}` is taken", printable(name))));
    }
    // A key can only be added at the end, so those after it are added again.
    let later: Vec<Key> =
        table.iter().skip_while(|(key, _)| key != old).filter_map(|(key, _)| table.key(key).cloned()).collect();
    for key in later {
        let item = table.remove(key.get()).ok_or_else(astray)?;
        let renamed = Key::new(name).with_leaf_decor(key.leaf_decor().clone());
        table.entry_format(if key.get() == old { &renamed } else { &key }).or_insert(item);
    }
    Ok(document.to_string())
}

fn insert(parent: &mut Item, key: &str, mut value: Value) -> Result<()> {
    match parent {
        Item::Table(table) => drop(table.insert(key, value.into())),
        Item::Value(Value::InlineTable(table)) => {
            // The space before the closing brace belongs to the last value.
            table.iter_mut().last().into_iter().for_each(|(_, last)| last.decor_mut().set_suffix(""));
            table.insert(key, value);
        }
        Item::Value(Value::Array(list)) => {
            // In a list with a line for each entry, the new one gets a line too.
            let before = list.iter().last().and_then(|last| last.decor().prefix()?.as_str());
            let own_line = before.and_then(|before| Some(before[before.rfind('\n')?..].to_owned()));
            value.decor_mut().set_prefix(own_line.as_deref().unwrap_or(if list.is_empty() { "" } else { " " }));
            list.push_formatted(value);
        }
        Item::ArrayOfTables(list) => list.push(Item::from(value).into_table().map_err(|_| astray())?),
        _ => return Err(astray()),
    }
    Ok(())
}

/// An item on lines of its own is cut from the text, since removing its node would remove the comments above it.
fn remove(text: &str, path: &[String]) -> Result<String> {
    let document = parse(text)?;
    let (mut parent, mut item) = (document.as_item(), document.as_item());
    for step in path {
        let next = item.get(step.as_str()).or_else(|| item.get(step.parse::<usize>().ok()?));
        let Some(next) = next else { return Ok(text.to_owned()) };
        (parent, item) = (item, next);
    }
    if parent.is_value() {
        return remove_inline(document.into_mut(), path).ok_or_else(astray);
    }
    let mut spans = Vec::new();
    gather_spans(item, &mut spans);
    spans.order_by_key(|span| std::cmp::Reverse(span.start));
    let mut text = text.to_owned();
    for span in spans {
        let mut start = text[..span.start].rfind('\n').map_or(0, |end| end + 1);
        let end = text[span.end..].find('\n').map_or(text.len(), |end| span.end + end + 1);
        let is_between_gaps =
            text[..start].ends_with("\n\n") && matches!(text[end..].chars().next(), None | Some('\n'));
        start -= usize::from(is_between_gaps);
        text.replace_range(start..end, "");
    }
    Ok(text)
}

/// The headers and the values of an item, each of which has its lines to itself.
fn gather_spans(item: &Item, spans: &mut Vec<Range<usize>>) {
    let mut gather = |table: &Table| {
        spans.extend(table.span().filter(|_| !table.is_implicit() && !table.is_dotted()).map(|at| at.start..at.start));
        table.iter().for_each(|(_, inner)| gather_spans(inner, spans));
    };
    match item {
        Item::Table(table) => gather(table),
        Item::ArrayOfTables(tables) => tables.iter().for_each(gather),
        _ => spans.extend(item.span()),
    }
}

fn remove_inline(mut document: DocumentMut, path: &[String]) -> Option<String> {
    let (last, tables) = path.split_last()?;
    match tables.iter().try_fold(document.as_item_mut(), |item, step| child(item, step))?.as_value_mut()? {
        Value::Array(list) => {
            let index = last.parse().ok()?;
            // An entry's prefix holds the previous entry's trailing comment, so the prefix stays in place.
            let before = list.remove(index).decor().prefix()?.as_str()?.to_owned();
            match list.get_mut(index) {
                Some(next) => next.decor_mut().set_prefix(before),
                None if before.contains('#') => list.set_trailing(before.trim_end_matches(' ')),
                None => {}
            }
        }
        Value::InlineTable(table) => {
            table.remove(last);
            table.iter_mut().last().into_iter().for_each(|(_, last)| last.decor_mut().set_suffix(" "));
        }
        _ => return None,
    }
    Some(document.to_string())
}
