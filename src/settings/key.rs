//! The description of one key.

use serde_json::Value;

use crate::error::{Error, Result};
use crate::text::{either, prose};

/// The type of a key's value.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Kind {
    /// `true` or `false`.
    Bool,
    /// A whole number.
    Int,
    /// A finite number.
    Float,
    /// Any text.
    Text,
    /// Text of `0` and `1`.
    Bits,
    /// One of these words.
    Choice(&'static [&'static str]),
    /// A list of values of one kind.
    List(&'static Kind),
    /// A table with these keys.
    Table(&'static [Key]),
    /// A table with keys of the user's choosing and values of one kind.
    Map(&'static Kind),
    /// A value of either kind.
    Either(&'static Kind, &'static Kind),
    /// Whatever the key that it stands for takes.
    Any,
}

impl Kind {
    fn describe(&self) -> String {
        match self {
            Self::Bool => "true or false".into(),
            Self::Int => "a whole number".into(),
            Self::Float => "a number".into(),
            Self::Text => "text".into(),
            Self::Bits => "text of 0 and 1".into(),
            Self::Choice(words) => either(words.iter().map(|word| format!("\"{word}\""))),
            Self::List(item) => format!("a list, each {}", item.describe()),
            Self::Table(_) | Self::Map(_) => "a table".into(),
            Self::Any => "any value".into(),
            Self::Either(one, other) => format!("{}, or {}", one.describe(), other.describe()),
        }
    }
}

/// One key of a block, a cell or a flowgraph: its name, meaning, type and range.
#[derive(Clone, Copy, Debug)]
pub struct Key {
    name: &'static str,
    doc: &'static str,
    kind: Kind,
    range: Option<(i64, i64)>,
    one_of: &'static [i64],
    aka: &'static [&'static str],
    unset: Option<&'static str>,
    required: bool,
}

/// The methods that `settings!` calls.
#[doc(hidden)]
impl Key {
    pub const fn new(name: &'static str, doc: &'static str, kind: Kind) -> Self {
        Self { name, doc, kind, range: None, one_of: &[], aka: &[], unset: None, required: false }
    }

    pub const fn range(self, min: i64, max: i64) -> Self {
        Self { range: Some((min, max)), ..self }
    }

    pub const fn one_of(self, one_of: &'static [i64]) -> Self {
        Self { one_of, ..self }
    }

    pub const fn aka(self, aka: &'static [&'static str]) -> Self {
        Self { aka, ..self }
    }

    pub const fn unset(self, meaning: &'static str) -> Self {
        Self { unset: Some(meaning), ..self }
    }

    pub const fn required(self) -> Self {
        Self { required: true, ..self }
    }
}

impl Key {
    /// The key as a flowgraph file spells it.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it means.
    pub fn doc(&self) -> String {
        prose(self.doc)
    }

    /// The type of its value.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The least and the greatest number, for each entry if it is a list. A cell may allow less.
    pub fn bounds(&self) -> Option<(i64, i64)> {
        self.range
    }

    /// The only numbers allowed, or nothing if there is no such list.
    pub fn values(&self) -> &'static [i64] {
        self.one_of
    }

    /// What RRC, LPP and MATLAB's LTE Toolbox call it.
    pub fn other_names(&self) -> &'static [&'static str] {
        self.aka
    }

    /// What leaving it out means, if that is no fixed value.
    pub fn when_unset(&self) -> Option<&'static str> {
        self.unset
    }

    /// Whether it must be given.
    pub fn is_required(&self) -> bool {
        self.required
    }

    /// The values it takes, in words.
    pub fn allowed(&self) -> String {
        let numbers = match (self.range, self.one_of) {
            (Some((min, max)), _) => format!("{min} to {max}"),
            (None, []) => return self.kind.describe(),
            (None, values) => either(values),
        };
        match self.kind {
            Kind::List(_) => format!("a list, each {numbers}"),
            Kind::Either(_, words @ Kind::Choice(_)) => format!("{numbers}, or {}", words.describe()),
            Kind::Either(Kind::Bool, _) => format!("true, false, or a list, each {numbers}"),
            Kind::Either(..) => format!("{numbers}, or a list of such"),
            _ => numbers,
        }
    }

    /// Holds a value of the right type to the range.
    pub(super) fn check(&self, value: &Value) -> Result<()> {
        if let Value::Array(items) = value {
            let check = |(index, item)| self.check_number(item, "holds").map_err(|error| error.within(index));
            return items.iter().enumerate().try_for_each(check);
        }
        self.check_number(value, "is")
    }

    fn check_number(&self, value: &Value, verb: &str) -> Result<()> {
        let Some(number) = value.as_f64() else { return Ok(()) };
        if self.range.is_some_and(|(min, max)| number < min as f64 || number > max as f64) {
            return Err(Error::invalid(format!("{verb} {value}, which is out of range")));
        }
        if !self.one_of.is_empty() && !self.one_of.iter().any(|&allowed| allowed as f64 == number) {
            return Err(Error::invalid(format!("{verb} {value}, which is not one of its values")));
        }
        Ok(())
    }

    /// Completes a fault such as "is 7, ..." with this key's name and range.
    pub(super) fn blame(&self, fault: Error) -> Error {
        // A fault inside a nested table already names its own key.
        let is_whole = fault.allowed().is_some() || fault.blames_name() || fault.message().starts_with('`');
        let error = if is_whole { fault } else { fault.prefixed(format!("`{}` ", self.name)).allowing(self.allowed()) };
        error.within(self.name)
    }
}
