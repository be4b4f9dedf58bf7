//! A driver's errors as ours.

use crate::error::Error;
use crate::text::printable;

/// Turns a driver's error into "cannot ...: why".
pub(super) fn failure(action: &str) -> impl Fn(soapysdr::Error) -> Error {
    move |error| {
        let why = if error.message.is_empty() { format!("{:?}", error.code) } else { printable(&error.message) };
        Error::failed(format!("cannot {action}: {why}"))
    }
}
