//! A driver's errors as ours.

use std::time::Duration;

use crate::error::Error;
use crate::text::printable;

/// A radio that moves no samples for this long has gone.
pub(super) const STALL_TIMEOUT: Duration = Duration::from_secs(3);

/// Turns a driver's error into "cannot ...: why".
pub(super) fn failure(action: &str) -> impl Fn(soapysdr::Error) -> Error {
    move |error| Error::failed(format!("cannot {action}: {}", reason(&error)))
}

pub(super) fn reason(error: &soapysdr::Error) -> String {
    if error.message.is_empty() { format!("the driver reports {:?}", error.code) } else { printable(&error.message) }
}

/// A stream that has failed.
pub(super) fn broken(samples: u64, why: &str) -> Error {
    Error::failed(format!("the radio failed after {samples} samples: {why}"))
        .with_help("is it still plugged in? Check its cable and its power")
}
