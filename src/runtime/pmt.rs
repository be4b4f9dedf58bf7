//! Between FutureSDR's messages and JSON values.

use futuresdr::runtime::Pmt;

use crate::error::{Error, Result};
use crate::settings::{Table, Value};

/// The keys of a `set` message.
pub(crate) fn keys(message: &Pmt) -> Result<Table> {
    match value(message)? {
        Value::Object(keys) => Ok(keys),
        _ => Err(Error::invalid("`set` takes a Pmt::MapStrPmt of keys and their values")),
    }
}

fn value(message: &Pmt) -> Result<Value> {
    let number = |number: f64| {
        serde_json::Number::from_f64(number)
            .map(Value::Number)
            .ok_or_else(|| Error::invalid(format!("{number} is not a finite number")))
    };
    Ok(match message {
        Pmt::Null => Value::Null,
        Pmt::Bool(flag) => (*flag).into(),
        Pmt::String(text) => text.as_str().into(),
        Pmt::Usize(whole) => (*whole).into(),
        Pmt::Isize(whole) => (*whole).into(),
        Pmt::U32(whole) => (*whole).into(),
        Pmt::U64(whole) => (*whole).into(),
        Pmt::F32(real) => number((*real).into())?,
        Pmt::F64(real) => number(*real)?,
        Pmt::VecU64(list) => list.as_slice().into(),
        Pmt::VecF32(list) => list.iter().map(|real| number((*real).into())).collect::<Result<_>>()?,
        Pmt::VecPmt(list) => list.iter().map(value).collect::<Result<_>>()?,
        Pmt::MapStrPmt(map) => {
            Value::Object(map.iter().map(|(key, item)| Ok((key.clone(), value(item)?))).collect::<Result<_>>()?)
        }
        other => return Err(Error::invalid(format!("no key takes a Pmt of kind {:?}", other.kind()))),
    })
}

/// A JSON value as a message. Whole numbers are `U64`, or `Isize` if they are negative.
pub(crate) fn message(value: Value) -> Pmt {
    match value {
        Value::Null => Pmt::Null,
        Value::Bool(flag) => Pmt::Bool(flag),
        Value::Number(number) => (number.as_u64().map(Pmt::U64))
            .or_else(|| number.as_i64()?.try_into().ok().map(Pmt::Isize))
            .unwrap_or(Pmt::F64(number.as_f64().unwrap_or(f64::NAN))),
        Value::String(text) => Pmt::String(text),
        Value::Array(items) => Pmt::VecPmt(items.into_iter().map(message).collect()),
        Value::Object(fields) => Pmt::MapStrPmt(fields.into_iter().map(|(key, item)| (key, message(item))).collect()),
    }
}
