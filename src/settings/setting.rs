//! The types that a key can have.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use num_complex::Complex32;
use serde_json::Value;

use super::key::Kind;
use crate::error::{Error, Result};
use crate::text::printable;

/// A type that a key can have.
pub trait Setting: Sized {
    /// How it is written in a flowgraph file.
    const KIND: Kind;

    /// Reads it. An error's message goes on from the key's name: "is 7, but ...".
    fn from_value(value: &Value) -> Result<Self>;

    /// Writes it, or gives `None` to leave the key out.
    fn to_value(&self) -> Option<Value>;
}

pub(super) fn mismatch(value: &Value, wanted: &str) -> Error {
    let shown = match value {
        // JSON has no NaN or infinity; they arrive as null.
        Value::Null => "not a finite number".into(),
        Value::Array(_) => "a list".into(),
        Value::Object(_) => "a table".into(),
        other => printable(&other.to_string()),
    };
    let error = Error::invalid(format!("is {shown}, but it must be {wanted}"));
    let is_quoted_literal = |text: &str| text.parse::<f64>().is_ok() || text.to_lowercase().parse::<bool>().is_ok();
    match value.as_str() {
        Some(text) if is_quoted_literal(text) => {
            error.with_help(format!("write it without quotes: {}", printable(&text.to_lowercase())))
        }
        _ => error,
    }
}

/// The position of `value` in `words`, whatever its case.
#[doc(hidden)]
pub fn read_choice(value: &Value, words: &[&str]) -> Result<usize> {
    let typed = match value {
        Value::String(text) => text.trim().to_owned(),
        Value::Number(number) => number.as_f64().unwrap_or(f64::NAN).to_string(),
        _ => return Err(mismatch(value, "a word in quotes")),
    };
    let unknown = || Error::invalid(format!("is \"{}\", which is not one of its values", printable(&typed)));
    words.iter().position(|word| word.eq_ignore_ascii_case(&typed)).ok_or_else(unknown)
}

impl Setting for bool {
    const KIND: Kind = Kind::Bool;

    fn from_value(value: &Value) -> Result<Self> {
        value.as_bool().ok_or_else(|| mismatch(value, "true or false"))
    }

    fn to_value(&self) -> Option<Value> {
        Some((*self).into())
    }
}

macro_rules! whole_number {
    ($($type:ty),*) => {$(
        impl Setting for $type {
            const KIND: Kind = Kind::Int;

            fn from_value(value: &Value) -> Result<Self> {
                let exact = value.as_i64().map(i128::from).or(value.as_u64().map(i128::from));
                let whole = exact.or(value.as_f64().filter(|x| x.fract() == 0.0).map(|x| x as i128));
                let whole = whole.ok_or_else(|| mismatch(value, "a whole number"))?;
                Self::try_from(whole).map_err(|_| Error::invalid(format!("is {value}, which is out of range")))
            }

            fn to_value(&self) -> Option<Value> {
                Some((*self).into())
            }
        }
    )*};
}
whole_number!(usize, u32, u64, i64);

impl Setting for f64 {
    const KIND: Kind = Kind::Float;

    fn from_value(value: &Value) -> Result<Self> {
        value.as_f64().ok_or_else(|| mismatch(value, "a number"))
    }

    fn to_value(&self) -> Option<Value> {
        Some((*self).into())
    }
}

impl Setting for String {
    const KIND: Kind = Kind::Text;

    fn from_value(value: &Value) -> Result<Self> {
        value.as_str().map(str::to_owned).ok_or_else(|| mismatch(value, "text in quotes"))
    }

    fn to_value(&self) -> Option<Value> {
        Some(self.as_str().into())
    }
}

impl Setting for PathBuf {
    const KIND: Kind = Kind::Text;

    fn from_value(value: &Value) -> Result<Self> {
        let text = String::from_value(value)?;
        if text.is_empty() {
            return Err(Error::invalid("is empty"));
        }
        if text.contains(char::is_control) {
            return Err(Error::invalid(format!("is \"{}\", which holds a control character", printable(&text)))
                .with_help("put a path with backslashes in single quotes: 'C:\\new\\test.cf32'"));
        }
        Ok(text.into())
    }

    fn to_value(&self) -> Option<Value> {
        Some(self.to_string_lossy().into())
    }
}

/// A complex weight, written `[re, im]`.
impl Setting for Complex32 {
    const KIND: Kind = Kind::List(&Kind::Float);

    fn from_value(value: &Value) -> Result<Self> {
        const LARGEST: f64 = 1e6;
        match Vec::<f64>::from_value(value).as_deref() {
            Ok(&[re, im]) if re.abs().max(im.abs()) <= LARGEST => Ok(Self::new(re as f32, im as f32)),
            _ => Err(Error::invalid(format!(
                "holds {}, but a weight is [re, im], each at most {LARGEST} in size",
                printable(&value.to_string())
            ))),
        }
    }

    fn to_value(&self) -> Option<Value> {
        Some(vec![self.re, self.im].into())
    }
}

/// A point in the plane, written `[x, y]`.
impl Setting for [f64; 2] {
    const KIND: Kind = Kind::List(&Kind::Float);

    fn from_value(value: &Value) -> Result<Self> {
        let wrong =
            |numbers: Vec<f64>| Error::invalid(format!("is a list of {}, but it must be [x, y]", numbers.len()));
        Vec::from_value(value)?.try_into().map_err(wrong)
    }

    fn to_value(&self) -> Option<Value> {
        self.to_vec().to_value()
    }
}

impl<T: Setting> Setting for Option<T> {
    const KIND: Kind = T::KIND;

    fn from_value(value: &Value) -> Result<Self> {
        T::from_value(value).map(Some)
    }

    fn to_value(&self) -> Option<Value> {
        self.as_ref().and_then(T::to_value)
    }
}

impl<T: Setting> Setting for Vec<T> {
    const KIND: Kind = Kind::List(&T::KIND);

    fn from_value(value: &Value) -> Result<Self> {
        let items = value.as_array().ok_or_else(|| mismatch(value, "a list in [brackets]"))?;
        let read = |(index, item)| T::from_value(item).map_err(|error| error.within(index));
        items.iter().enumerate().map(read).collect()
    }

    fn to_value(&self) -> Option<Value> {
        Some(self.iter().filter_map(T::to_value).collect())
    }
}

/// A table whose keys are numbers, such as antenna ports.
impl<T: Setting> Setting for BTreeMap<usize, T> {
    const KIND: Kind = Kind::Map(&T::KIND);

    fn from_value(value: &Value) -> Result<Self> {
        let mut map = Self::new();
        for (name, item) in value.as_object().ok_or_else(|| mismatch(value, "a table"))? {
            let fault =
                |fault: &str| Error::invalid(format!("has the key `{}`, {fault}", printable(name))).within(name);
            let number = name.parse().map_err(|_| fault("which is no number"))?;
            if map.insert(number, T::from_value(item).map_err(|error| error.within(name))?).is_some() {
                return Err(fault("a number that it already has"));
            }
        }
        Ok(map)
    }

    fn to_value(&self) -> Option<Value> {
        Some(self.iter().filter_map(|(number, item)| Some((number.to_string(), item.to_value()?))).collect())
    }
}

/// What a builder method takes for a key of type `T`: a `T`, or a handier form of it.
///
/// An optional key takes the bare value, a list takes an array, and text takes a `&str`.
pub trait IntoSetting<T> {
    /// Converts it.
    fn into_setting(self) -> T;
}

impl<T> IntoSetting<T> for T {
    fn into_setting(self) -> T {
        self
    }
}

impl<T> IntoSetting<Option<T>> for T {
    fn into_setting(self) -> Option<T> {
        Some(self)
    }
}

/// Lets builder methods take a handier type, for a key and for its optional form.
macro_rules! handier {
    ($([$($generics:tt)*] $from:ty => $to:ty;)*) => {$(
        impl<$($generics)*> IntoSetting<$to> for $from {
            fn into_setting(self) -> $to {
                self.into()
            }
        }

        impl<$($generics)*> IntoSetting<Option<$to>> for $from {
            fn into_setting(self) -> Option<$to> {
                Some(self.into())
            }
        }
    )*};
}

handier! {
    [T, const N: usize] [T; N] => Vec<T>;
    [T, const N: usize] [(usize, T); N] => BTreeMap<usize, T>;
    [] &str => String;
    [] &str => PathBuf;
    [] &Path => PathBuf;
    [] &PathBuf => PathBuf;
}
pub(super) use handier;
