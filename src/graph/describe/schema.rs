//! The JSON Schema of flowgraph files.

use serde_json::json;

use crate::graph::model::block_type::BlockType;
use crate::graph::model::registry::Registry;
use crate::graph::parse::changes;
use crate::graph::parse::header::{Header, LOOP};
use crate::phy::cell::CellSettings;
use crate::settings::{Key, Kind, Settings, Table, Value};

impl Registry {
    /// The JSON Schema of a flowgraph file with these block types, for an editor to complete and check it.
    pub fn schema(&self) -> Value {
        let mut root = table(Header::KEYS.iter().chain([&LOOP, &changes::KEY]), &Header::default().to_table());
        let cell = json!({ "$ref": "#/definitions/cell" });
        root["properties"]["cell"] = cell.clone();
        root["properties"]["cells"] = json!({ "type": "object", "additionalProperties": cell });
        root["properties"]["blocks"] =
            json!({ "type": "object", "additionalProperties": { "$ref": "#/definitions/block" } });
        root["required"] = json!(["blocks"]);
        root["$schema"] = "http://json-schema.org/draft-07/schema#".into();
        root["title"] = "lteflow flowgraph".into();

        let by_type = |name| json!({ "if": { "properties": { "type": { "const": name } }, "required": ["type"] }, "then": { "$ref": format!("#/definitions/{name}") } });
        let names = || self.types().iter().map(BlockType::name);
        root["definitions"] = json!({
            "cell": table(CellSettings::KEYS, &CellSettings::default().to_table()),
            "block": {
                "type": "object",
                "required": ["type"],
                "properties": { "type": { "enum": names().collect::<Value>() } },
                "allOf": names().map(by_type).collect::<Value>(),
            },
        });
        for block_type in self.types() {
            let mut schema = table(block_type.all_keys(), &block_type.defaults());
            schema["description"] = block_type.doc().into();
            schema["properties"]["type"] = json!({ "const": block_type.name() });
            root["definitions"][block_type.name()] = schema;
        }
        root
    }
}

fn table<'a>(keys: impl IntoIterator<Item = &'a Key> + Clone, defaults: &Table) -> Value {
    let property = |key: &Key| {
        let mut schema = of_kind(key.kind(), key);
        schema["description"] =
            key.when_unset().map_or(key.doc(), |meaning| format!("{} Left out: {meaning}.", key.doc())).into();
        if let Some(default) = defaults.get(key.name()) {
            schema["default"] = default.clone();
        }
        (key.name().to_owned(), schema)
    };
    let required: Vec<_> = keys.clone().into_iter().filter(|key| key.is_required()).map(Key::name).collect();
    json!({ "type": "object", "properties": keys.into_iter().map(property).collect::<Table>(), "required": required, "additionalProperties": false })
}

fn of_kind(kind: Kind, key: &Key) -> Value {
    let number = |name: &str| match (key.bounds(), key.values()) {
        (Some((min, max)), _) => json!({ "type": name, "minimum": min, "maximum": max }),
        (None, []) => json!({ "type": name }),
        (None, values) => json!({ "type": name, "enum": values }),
    };
    match kind {
        Kind::Bool => json!({ "type": "boolean" }),
        Kind::Int => number("integer"),
        Kind::Float => number("number"),
        Kind::Text => json!({ "type": "string" }),
        Kind::Bits => json!({ "type": "string", "pattern": "^[01]+$" }),
        Kind::Choice(words) => json!({ "type": "string", "enum": words }),
        Kind::List(item) => json!({ "type": "array", "items": of_kind(*item, key) }),
        Kind::Table(keys) => table(keys, &Table::new()),
        Kind::Map(item) => json!({ "type": "object", "additionalProperties": of_kind(*item, key) }),
        Kind::Any => json!({}),
        Kind::Either(one, other) => json!({ "anyOf": [of_kind(*one, key), of_kind(*other, key)] }),
    }
}
