//! Bit strings.

use serde_json::Value;

use super::key::Kind;
use super::setting::{IntoSetting, Setting, handier, mismatch};
use crate::error::{Error, Result};
use crate::text::printable;

/// A bit string: text of `0` and `1`, read from the left.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Bits(String);

impl Bits {
    /// The bits as they were written.
    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// Bit `index`, with the string repeated for ever.
    pub fn cyclic(&self, index: usize) -> bool {
        index.checked_rem(self.len()).is_some_and(|index| self.0.as_bytes()[index] == b'1')
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = bool> {
        self.0.bytes().map(|digit| digit == b'1')
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }
}

impl From<&str> for Bits {
    fn from(text: &str) -> Self {
        Self(text.to_owned())
    }
}

impl Setting for Bits {
    const KIND: Kind = Kind::Bits;

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::String(text) if !text.is_empty() && text.bytes().all(|c| matches!(c, b'0' | b'1')) => {
                Ok(Self(text.clone()))
            }
            Value::String(text) => Err(Error::invalid(format!("is \"{}\", which is no bit string", printable(text)))),
            // As a number it may have lost leading zeros, so it is not taken on trust.
            _ => Err(mismatch(value, "a bit string").with_help("put the bits in quotes, as in \"1100\"")),
        }
    }

    fn to_value(&self) -> Option<Value> {
        Some(self.as_str().into())
    }
}

/// A flag that is fixed, or that follows a bit string through time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Flag(Bits);

impl Flag {
    pub(crate) fn bits(&self) -> &Bits {
        &self.0
    }
}

impl From<bool> for Flag {
    fn from(flag: bool) -> Self {
        Self::from(if flag { "1" } else { "0" })
    }
}

impl From<&str> for Flag {
    fn from(text: &str) -> Self {
        Self(text.into())
    }
}

impl Setting for Flag {
    const KIND: Kind = Kind::Either(&Kind::Bool, &Kind::Bits);

    fn from_value(value: &Value) -> Result<Self> {
        const MOST: usize = 64;
        let flag = value.as_bool().map_or_else(|| Bits::from_value(value).map(Self), |flag| Ok(flag.into()))?;
        match flag.0.len() {
            ..=MOST => Ok(flag),
            len => Err(Error::invalid(format!("has {len} bits, but the most is {MOST}"))),
        }
    }

    fn to_value(&self) -> Option<Value> {
        match self.0.as_str() {
            bit @ ("0" | "1") => Some((bit == "1").into()),
            _ => self.0.to_value(),
        }
    }
}

handier! {
    [] &str => Bits;
    [] &str => Flag;
    [] bool => Flag;
}
