//! Between TOML and the values of settings.

use toml_edit::{DocumentMut, Item, TableLike};

use crate::settings::{Table, Value};

pub(crate) fn read_table(table: &dyn TableLike) -> Table {
    table.iter().map(|(key, item)| (key.to_owned(), read_item(item))).collect()
}

fn read_item(item: &Item) -> Value {
    match item {
        Item::None => Value::Null,
        Item::Value(value) => read_value(value),
        Item::Table(table) => read_table(table).into(),
        Item::ArrayOfTables(tables) => tables.iter().map(|table| read_table(table)).collect(),
    }
}

/// NaN and infinity become null, which no key accepts.
pub(crate) fn read_value(value: &toml_edit::Value) -> Value {
    match value {
        toml_edit::Value::String(text) => text.value().as_str().into(),
        toml_edit::Value::Integer(number) => (*number.value()).into(),
        toml_edit::Value::Float(number) => (*number.value()).into(),
        toml_edit::Value::Boolean(flag) => (*flag.value()).into(),
        toml_edit::Value::Datetime(date) => date.value().to_string().into(),
        toml_edit::Value::Array(items) => items.iter().map(read_value).collect(),
        toml_edit::Value::InlineTable(table) => read_table(table).into(),
    }
}

/// A flowgraph's tables as a file: the cells and the blocks under headers, all else inline.
pub(crate) fn write(root: &Table) -> String {
    let section =
        |table: &Table| toml_edit::Table::from_iter(table.iter().map(|(key, value)| (key, write_value(value))));
    let mut document = DocumentMut::new();
    for (key, value) in root {
        document[key] = match (key.as_str(), value) {
            ("cell", Value::Object(cell)) => section(cell).into(),
            (_, Value::Object(named)) => {
                let mut group: toml_edit::Table =
                    named.iter().filter_map(|(name, table)| Some((name, section(table.as_object()?)))).collect();
                group.set_implicit(true);
                group.into()
            }
            _ => write_value(value).into(),
        };
    }
    document.to_string()
}

pub(crate) fn write_value(value: &Value) -> toml_edit::Value {
    match value {
        Value::Null => f64::NAN.into(),
        Value::Bool(flag) => (*flag).into(),
        Value::Number(number) => number.as_i64().map_or_else(|| number.as_f64().unwrap_or(f64::NAN).into(), Into::into),
        Value::String(text) => text.into(),
        Value::Array(items) => items.iter().map(write_value).collect(),
        Value::Object(table) => table.iter().map(|(key, value)| (key, write_value(value))).collect(),
    }
}
