//! Recordings, radios and ZeroMQ.

#[cfg(feature = "soapy")]
pub(crate) mod radio;
pub(crate) mod recording;
pub(crate) mod settings;
pub(crate) mod summary;
#[cfg(any(feature = "soapy", feature = "zmq"))]
pub(crate) mod transmitter;
pub(crate) mod worker;
#[cfg(feature = "zmq")]
pub(crate) mod zmq;

/// How to get a build that has a Cargo feature.
#[cfg(not(all(feature = "soapy", feature = "zmq")))]
pub(crate) fn missing_feature(what: &str, feature: &str) -> crate::error::Error {
    let first = if feature == "soapy" { "install SoapySDR (on Debian, libsoapysdr-dev), then " } else { "" };
    let how = match cfg!(feature = "python") {
        true => format!("run `pip install` on lteflow's source with MATURIN_PEP517_ARGS='--features python,{feature}'"),
        false => format!("run `cargo install` for lteflow again with `--features {feature}`"),
    };
    crate::error::Error::invalid(format!("{what} needs the feature `{feature}`, which this lteflow was built without"))
        .with_help(format!("{first}{how}"))
}
