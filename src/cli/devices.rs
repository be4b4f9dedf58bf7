//! `lteflow devices`.

use crate::error::Result;

/// A table of the radios that SoapySDR finds.
#[cfg(feature = "soapy")]
pub(super) fn text() -> Result<String> {
    let found = crate::io::radio::find("")?;
    if found.is_empty() {
        return Err(crate::error::Error::failed("SoapySDR finds no radio").with_help(
            "each make needs its own module, such as Debian's soapysdr-module-uhd; `SoapySDRUtil --info` lists those it has",
        ));
    }
    let rows = found.into_iter().map(|radio| vec![format!("device = {:?}", radio.device), radio.label]);
    Ok(crate::text::columns(&["For an sdr_sink", "Radio"], rows))
}

#[cfg(not(feature = "soapy"))]
pub(super) fn text() -> Result<String> {
    Err(crate::io::missing_feature("`lteflow devices`", "soapy"))
}
