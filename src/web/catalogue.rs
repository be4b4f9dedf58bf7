//! What the page builds its menus and forms from.

use serde_json::{Value, json};
use wasm_bindgen::prelude::*;

use super::to_js;
use crate::graph::describe::{shipped, standard};
use crate::graph::model::block_type::Inputs;
use crate::graph::parse::header::{Header, LOOP};
use crate::graph::{BlockType, Registry};
use crate::phy::cell::{CellSettings, Duplex};
use crate::phy::signal::SignalSettings;
use crate::rx::aclr::BANDWIDTHS;
use crate::settings::{Key, Kind, Settings, Table};
use crate::signals::{Visitor, visit_all};

struct SignalTypes(Vec<&'static str>);

impl Visitor for SignalTypes {
    fn visit<S: SignalSettings>(&mut self) {
        self.0.push(S::TYPE);
    }
}

/// The shipped flowgraphs, and the keys of the file, of a cell and of each type of block.
#[wasm_bindgen]
pub fn catalogue() -> JsValue {
    let flowgraph =
        |&(name, text): &(&str, &str)| json!({ "name": name, "purpose": shipped::purpose(text), "text": text });
    let needs_no_radio = |(_, text): &&(&str, &str)| !text.contains("\"sdr_source\"");
    let mut signals = SignalTypes(Vec::new());
    visit_all(&mut signals);
    let block_type = |block: &BlockType| {
        let keys = keys(block.all_keys(), &block.defaults());
        let inputs = match block.inputs {
            Inputs::None => "none",
            Inputs::Antennas => "antennas",
            Inputs::Many => "many",
        };
        json!({ "name": block.name(), "doc": block.doc(), "clause": block.clause, "isSignal": signals.0.contains(&block.name()), "inputs": inputs, "keys": keys })
    };
    to_js(&json!({
        "flowgraphs": shipped::ALL.iter().filter(needs_no_radio).map(flowgraph).collect::<Value>(),
        "standards": standard::names(),
        "header": keys(Header::KEYS.iter().chain([&LOOP]), &Header::default().to_table()),
        "cell": keys(CellSettings::KEYS, &CellSettings::default().to_table()),
        "types": Registry::default().types().iter().map(block_type).collect::<Value>(),
    }))
}

/// The flowgraph of a test model or a reference channel, in each bandwidth and duplex that it has.
#[wasm_bindgen]
pub fn variants(name: &str) -> JsValue {
    let carriers = [Duplex::Fdd, Duplex::Tdd].into_iter().flat_map(|duplex| BANDWIDTHS.map(|width| (width, duplex)));
    let variants = carriers.filter_map(|((megahertz, n_prb), duplex)| {
        let text = standard::text(name, Some(n_prb), duplex)?.ok()?;
        Some(json!({ "bandwidth": megahertz, "duplex": duplex.to_string(), "purpose": shipped::purpose(&text), "text": text }))
    });
    to_js(&variants.collect())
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
        Kind::List(_) => ("list", None, None),
        Kind::Either(_, Kind::Bits) => ("flag", None, None),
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
