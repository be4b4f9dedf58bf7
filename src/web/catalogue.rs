//! What the page builds its menus and forms from.

use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use super::to_js;
use crate::graph::describe::shipped;
use crate::graph::parse::header::{Header, LOOP};
use crate::graph::{BlockType, Registry};
use crate::phy::cell::CellSettings;
use crate::settings::{Key, Kind, Settings, Table};

/// The shipped flowgraphs, and the keys of the file, of a cell and of each type of block.
#[wasm_bindgen]
pub fn catalogue() -> JsValue {
    let flowgraph =
        |&(name, text): &(&str, &str)| json!({ "name": name, "purpose": shipped::purpose(text), "text": text });
    let needs_no_radio = |(_, text): &&(&str, &str)| !text.contains("\"sdr_source\"");
    let block_type = |block: &BlockType| {
        let keys = keys(block.all_keys(), &block.defaults());
        json!({ "name": block.name(), "doc": block.doc(), "clause": block.clause, "keys": keys })
    };
    to_js(&json!({
        "flowgraphs": shipped::ALL.iter().filter(needs_no_radio).map(flowgraph).collect::<Value>(),
        "header": keys(Header::KEYS.iter().chain([&LOOP]), &Header::default().to_table()),
        "cell": keys(CellSettings::KEYS, &CellSettings::default().to_table()),
        "types": Registry::default().types().iter().map(block_type).collect::<Value>(),
    }))
}

fn keys<'a>(keys: impl IntoIterator<Item = &'a Key>, defaults: &Table) -> Value {
    keys.into_iter().map(|key| describe(key, defaults.get(key.name()))).collect()
}

fn describe(key: &Key, default: Option<&Value>) -> Value {
    let (field, choices, entry) = match key.kind() {
        Kind::Bool => ("switch", None, None),
        Kind::Choice(words) => ("choice", Some(json!(words)), None),
        Kind::Int if !key.values().is_empty() => ("choice", Some(json!(key.values())), None),
        Kind::Int | Kind::Float => ("number", None, None),
        Kind::Text | Kind::Bits => ("text", None, None),
        Kind::List(Kind::Table(entry)) => ("entries", None, Some(keys(*entry, &Table::new()))),
        _ => ("toml", None, None),
    };
    json!({
        "name": key.name(),
        "doc": key.doc(),
        "field": field,
        "allowed": key.allowed(),
        "choices": choices,
        "range": key.bounds(),
        "entry": entry,
        "default": default,
        "unset": key.when_unset(),
        "required": key.is_required(),
    })
}
