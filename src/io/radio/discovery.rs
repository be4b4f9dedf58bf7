//! Finding the one radio that some arguments name, and sharing it between a sink and a source.

use std::sync::{Arc, Mutex, Weak};

use soapysdr::{Args, Device, Direction};

use super::drivers::Driver;
use super::error::failure;
use crate::error::{Error, Result};
use crate::lock::lock;
use crate::text::{either, printable};

/// A radio that SoapySDR finds.
pub(crate) struct Found {
    /// Arguments that open it.
    pub(crate) device: String,
    #[cfg(feature = "cli")]
    pub(crate) label: String,
    driver: String,
    uri: String,
}

impl Found {
    fn new(keys: &Args) -> Self {
        let usable = keys.iter().filter(|(key, value)| *key != "label" && !value.is_empty() && !value.contains(','));
        let mut pairs: Vec<_> = usable.collect();
        // The driver and the serial number identify a radio. Without a serial number, all keys are kept.
        let has_serial = pairs.iter().any(|(key, _)| *key == "serial");
        pairs.retain(|(key, _)| !has_serial || matches!(*key, "driver" | "serial") || key.starts_with("remote"));
        pairs.sort_by_key(|(key, _)| *key != "driver");
        let device = pairs.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(",");
        Self {
            device: printable(&device),
            #[cfg(feature = "cli")]
            label: printable(keys.get("label").unwrap_or_default()),
            driver: driver_name(keys).into(),
            uri: keys.get("uri").unwrap_or_default().into(),
        }
    }

    fn is_alias_of(&self, other: &Self) -> bool {
        other.uri.starts_with("usb:") && Driver::named(&[&self.driver]).usb_alias == Some(&self.uri)
    }
}

fn driver_name(keys: &Args) -> &str {
    keys.get("remote:driver").or(keys.get("driver")).unwrap_or_default()
}

/// The radios that match some arguments, each once.
pub(crate) fn find(arguments: &str) -> Result<Vec<Found>> {
    let asked = Args::from(arguments);
    let mut radios: Vec<Found> = Vec::new();
    for keys in soapysdr::enumerate(arguments).map_err(failure("look for radios"))? {
        let radio = Found::new(&keys);
        // The Pluto's driver repeats its first answer, whatever it is asked later.
        let fits = asked.get("uri").zip(keys.get("uri")).is_none_or(|(asked, found)| asked == found);
        let has_same_host = asked.get("hostname").is_some() && !radios.is_empty();
        let is_listed = radios.iter().any(|other| other.device == radio.device || radio.is_alias_of(other));
        if fits && !has_same_host && !is_listed {
            radios.push(radio);
        }
    }
    Ok(radios)
}

/// An open radio.
#[derive(Clone)]
pub(super) struct Radio {
    pub(super) device: Device,
    pub(super) driver: &'static Driver,
    /// The arguments that it was opened with, and those that discovery gave.
    names: [String; 2],
}

impl Radio {
    /// Opens the only radio that fits, unless this process has it open already.
    pub(super) fn open(arguments: &str) -> Result<Self> {
        // Some drivers no longer find a radio that is open, and none opens it twice.
        let in_use = |name: &str| claims().into_iter().find(|claim| claim.radio.names.iter().any(|own| own == name));
        if let Some(claim) = in_use(arguments) {
            return Ok(claim.radio.clone());
        }
        let (found, shown, asked) = (find(arguments)?, printable(arguments), Args::from(arguments));
        if found.len() > 1 {
            let choices = either(found.iter().take(8).map(|found| format!("\"{}\"", found.device)));
            return Err(Error::setting("device", format!("is \"{shown}\", which fits {} radios", found.len()))
                .with_help(format!("name one: {choices}")));
        }
        let help = "`lteflow devices` lists the radios; each make needs its own SoapySDR module";
        // A driver may open a radio that it cannot discover. Without one SoapySDR would take any.
        if found.is_empty() && asked.get("driver").is_none() {
            return Err(Error::failed(format!("no radio fits \"{shown}\"")).with_help(help));
        }
        let (identity, name) =
            found.first().map_or((arguments, driver_name(&asked)), |found| (&found.device, &found.driver));
        if let Some(claim) = in_use(identity) {
            return Ok(claim.radio.clone());
        }
        let device = Device::new(arguments)
            .map_err(|error| failure(&format!("open the radio \"{shown}\""))(error).with_help(help))?;
        let driver = Driver::named(&[name, &device.driver_key().unwrap_or_default()]);
        Ok(Self { device, driver, names: [arguments.into(), identity.into()] })
    }

    /// "B210 through the driver b200".
    pub(super) fn title(&self) -> String {
        let name = |key: Result<String, soapysdr::Error>| printable(&key.unwrap_or_default());
        format!("{} through the driver {}", name(self.device.hardware_key()), name(self.device.driver_key()))
    }

    /// The streams that this process has on it.
    pub(super) fn claims(&self) -> Vec<Arc<Claim>> {
        claims().into_iter().filter(|claim| claim.radio.names[1] == self.names[1]).collect()
    }
}

/// One stream's use of a radio, for as long as it is held.
pub(super) struct Claim {
    pub(super) radio: Radio,
    pub(super) direction: Direction,
    pub(super) channels: Vec<usize>,
    pub(super) sample_rate: f64,
}

static CLAIMS: Mutex<Vec<Weak<Claim>>> = Mutex::new(Vec::new());

impl Claim {
    pub(super) fn register(self) -> Arc<Self> {
        let (claim, mut claims) = (Arc::new(self), lock(&CLAIMS));
        claims.retain(|claim| claim.strong_count() > 0);
        claims.push(Arc::downgrade(&claim));
        claim
    }
}

fn claims() -> Vec<Arc<Claim>> {
    lock(&CLAIMS).iter().filter_map(Weak::upgrade).collect()
}
