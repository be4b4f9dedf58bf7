//! `lteflow devices`.

use clap::Args;

use crate::error::Result;

#[derive(Args)]
pub(super) struct Devices {
    /// Open this radio, as in driver=hackrf, and show its channels, its ranges and the cells that fit it
    #[arg(long, value_name = "ARGS", num_args = 0..=1, default_missing_value = "")]
    probe: Option<String>,
}

impl Devices {
    /// A table of the radios that SoapySDR finds, or the description of one.
    #[cfg(feature = "soapy")]
    pub(super) fn text(&self) -> Result<String> {
        if let Some(arguments) = &self.probe {
            return crate::io::radio::probe(arguments).map_err(|error| error.renaming("device", "`--probe`"));
        }
        let found = crate::io::radio::find("")?;
        if found.is_empty() {
            return Err(crate::error::Error::failed("SoapySDR finds no radio").with_help(
                "each make needs its own module, such as Debian's soapysdr-module-uhd; `SoapySDRUtil --info` lists those it has",
            ));
        }
        let rows = found.into_iter().map(|radio| vec![format!("device = {:?}", radio.device), radio.label]);
        Ok(crate::text::columns(&["For an sdr_sink or sdr_source", "Radio"], rows))
    }

    #[cfg(not(feature = "soapy"))]
    pub(super) fn text(&self) -> Result<String> {
        Err(crate::io::missing_feature("`lteflow devices`", "soapy"))
    }
}
