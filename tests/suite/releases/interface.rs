//! The names that scripts rely on: flags, keys of flowgraph files, and fields of JSON and CSV.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use serde_json::Value;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Interface {
    /// A later version may add to these.
    names: BTreeSet<String>,
    /// The schema's defaults and bounds, by path. A later version may widen a bound.
    values: BTreeMap<String, Value>,
}

impl Interface {
    pub(super) fn of_output(arguments: &str, output: &str) -> Self {
        let mut interface = Self::default();
        if arguments == "schema" {
            interface.add_schema("", &serde_json::from_str(output).unwrap());
        } else if arguments.ends_with("--help") {
            let options = output.lines().map(str::trim).filter(|line| line.starts_with('-'));
            let flags = options.flat_map(|line| line.split_whitespace().take_while(|word| word.starts_with('-')));
            interface.names.extend(flags.map(|flag| flag.trim_end_matches(',').to_owned()));
        } else if arguments.ends_with("csv") {
            interface.names.extend(output.lines().next().map(Into::into));
        } else {
            for value in serde_json::Deserializer::from_str(output).into_iter().map_while(Result::ok) {
                interface.add_fields("", &value);
            }
        }
        interface
    }

    /// Adds the fields of SigMF metadata, and the values without which the samples would be misread.
    pub(super) fn add_metadata(&mut self, metadata: &Value) {
        self.add_fields("metadata", metadata);
        for field in ["core:datatype", "core:sample_rate", "core:num_channels"] {
            self.names.insert(format!("{field} = {}", metadata["global"][field]));
        }
    }

    /// Adds the path and the type of each field.
    fn add_fields(&mut self, path: &str, value: &Value) {
        let kind = match value {
            Value::Object(fields) => {
                fields.iter().for_each(|(name, field)| self.add_fields(&format!("{path}/{name}"), field));
                "object"
            }
            Value::Array(items) => {
                items.iter().for_each(|item| self.add_fields(&format!("{path}[]"), item));
                "array"
            }
            Value::String(_) => "string",
            Value::Number(_) => "number",
            Value::Bool(_) => "boolean",
            Value::Null => "",
        };
        self.names.insert(path.to_owned());
        self.names.extend((!kind.is_empty()).then(|| format!("{path} as {kind}")));
    }

    /// Adds each key of a JSON Schema with its types, choices, default and bounds.
    fn add_schema(&mut self, path: &str, schema: &Value) {
        for (keyword, value) in schema.as_object().into_iter().flatten() {
            match (keyword.as_str(), value) {
                ("definitions" | "properties", Value::Object(keys)) => {
                    keys.iter().for_each(|(name, key)| self.add_schema(&format!("{path}/{name}"), key));
                }
                ("items" | "additionalProperties", _) => self.add_schema(&format!("{path}[]"), value),
                ("anyOf", Value::Array(forms)) => forms.iter().for_each(|form| self.add_schema(path, form)),
                ("enum", Value::Array(choices)) => {
                    self.names.extend(choices.iter().map(|choice| format!("{path} = {choice}")));
                }
                ("type", _) => self.names.extend([format!("{path} as {value}")]),
                ("default" | "minimum" | "maximum", _) => {
                    self.values.extend([(format!("{path} {keyword}"), value.clone())])
                }
                _ => {}
            }
        }
    }

    /// Describes what `earlier` offered and this does not.
    pub(super) fn losses(&self, earlier: &Self) -> Vec<String> {
        let gone = earlier.names.difference(&self.names).map(|name| format!("{name} is gone"));
        let changed = earlier.values.iter().filter_map(|(path, then)| {
            let now = self.values.get(path)?;
            let is_kept = match path.rsplit(' ').next() {
                Some("minimum") => now.as_f64() <= then.as_f64(),
                Some("maximum") => now.as_f64() >= then.as_f64(),
                _ => now == then,
            };
            (!is_kept).then(|| format!("{path} is {now}, and was {then}"))
        });
        gone.chain(changed).collect()
    }
}
