//! Samples that leave as they are made: into a radio, or over ZeroMQ.

#[cfg(any(feature = "soapy", feature = "zmq"))]
pub(crate) mod queue;
#[cfg(feature = "soapy")]
pub(crate) mod radio;
pub(crate) mod settings;
#[cfg(feature = "zmq")]
pub(crate) mod socket;

use serde::Serialize;

/// What went wrong on the way into a radio. No sample is left out or sent twice for any of it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct RadioCounts {
    /// Times that the radio ran out of samples, which leaves a gap on the air and shifts all that follows.
    pub underflows: u64,
    /// Writes of which the radio took nothing in time.
    pub timeouts: u64,
    /// Writes of which it took only a part.
    pub short_writes: u64,
}

/// How to get a build that has a Cargo feature.
#[cfg(not(all(feature = "soapy", feature = "zmq")))]
pub(crate) fn missing_feature(what: &str, feature: &str) -> crate::Error {
    let first = if feature == "soapy" { "install SoapySDR (on Debian, libsoapysdr-dev), then " } else { "" };
    crate::Error::invalid(format!("{what} needs the feature `{feature}`, which this lteflow was built without"))
        .with_help(format!("{first}run `cargo install` for lteflow again with `--features {feature}`"))
}
