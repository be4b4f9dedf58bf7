//! A radio behind SoapySDR: discovery, and a configuration that is checked by reading it back.

mod error;
mod ranges;
mod stream;

use std::time::{Duration, Instant};

use soapysdr::Direction::Tx;
use soapysdr::{Args, Device};

use self::error::failure;
use self::ranges::Ranges;
pub(crate) use self::stream::Radio;
use super::settings::{PerChannel, SdrSinkSettings};
use super::worker::POLL_INTERVAL;
use crate::error::{Error, Result, require};
use crate::monitor::Monitor;
use crate::phy::cell::Cell;
use crate::phy::filter::occupied_edge;
use crate::text::{count, either, frequency, printable, rate};

/// Tuning errors in Hz above which there is a warning, and a refusal.
const TUNING_WARNING: f64 = 100.0;
const TUNING_LIMIT: f64 = 1000.0;
const LOCK_TIMEOUT: Duration = Duration::from_secs(3);
/// Radios such as the USRP keep their channels aligned only from a timed start.
const ALIGNMENT_DELAY: f64 = 0.1;

/// A radio that SoapySDR finds.
pub(crate) struct Found {
    /// Arguments that open it.
    pub(crate) device: String,
    pub(crate) label: String,
}

/// The radios that match some arguments.
pub(crate) fn find(arguments: &str) -> Result<Vec<Found>> {
    let found = |keys: Args| {
        let usable = keys.iter().filter(|(key, value)| *key != "label" && !value.is_empty() && !value.contains(','));
        let mut pairs: Vec<_> = usable.collect();
        // The driver and the serial number identify a radio. Without a serial number, all keys are kept.
        let has_serial = pairs.iter().any(|(key, _)| *key == "serial");
        pairs.retain(|(key, _)| !has_serial || matches!(*key, "driver" | "serial") || key.starts_with("remote"));
        pairs.sort_by_key(|(key, _)| *key != "driver");
        let device = pairs.iter().map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(",");
        Found { device: printable(&device), label: printable(keys.get("label").unwrap_or_default()) }
    };
    Ok(soapysdr::enumerate(arguments).map_err(failure("look for radios"))?.into_iter().map(found).collect())
}

/// What a radio is opened for.
pub(crate) struct Request<'a> {
    pub(crate) settings: &'a SdrSinkSettings,
    pub(crate) inputs: usize,
    pub(crate) sample_rate: f64,
    /// The widest cell in the signal, if that is known.
    pub(crate) cell: Option<Cell>,
    pub(crate) monitor: &'a Monitor,
}

impl Request<'_> {
    /// The radio, ready to send, and a description of what it is really set to.
    pub(crate) fn open(&self) -> Result<(Radio, String)> {
        self.settings.check(self.inputs)?;
        self.settings.check_named()?;
        let device = self.only_match()?;
        let channels = self.settings.channel_list(self.inputs);
        let has = device.num_channels(Tx).map_err(failure("count the radio's channels"))?;
        let key = if self.settings.channels.is_some() { "channels" } else { "inputs" };
        if let Some(channel) = channels.iter().find(|&&channel| channel >= has) {
            let has = count(has, "transmit channel");
            return Err(Error::setting(
                key,
                format!("need channel {channel}, but the radio has {has}, counted from 0"),
            ));
        }
        self.set_references(&device)?;
        for (input, &channel) in channels.iter().enumerate() {
            self.set_channel(&device, input, channel)?;
        }
        // Read back last: channels may share a clock or an oscillator, and so undo each other's settings.
        let name = |key: Result<String, soapysdr::Error>| printable(&key.unwrap_or_default());
        let (hardware, driver) = (name(device.hardware_key()), name(device.driver_key()));
        let mut text = format!("opened {hardware} through the driver {driver}, at {}", rate(self.sample_rate));
        for (input, &channel) in channels.iter().enumerate() {
            text += &format!("\n  channel {channel}: {}", self.read_back(&device, input, channel)?);
        }
        let has_clock = device.has_hardware_time(None).unwrap_or(false);
        let delay = self.settings.start_delay.filter(|&delay| delay > 0.0);
        require!(
            has_clock || delay.is_none(),
            "start_delay",
            "needs a radio with a clock of its own, and this has none"
        );
        let delay =
            delay.or((has_clock && self.inputs > 1 && self.settings.start_delay.is_none()).then_some(ALIGNMENT_DELAY));
        text.extend(delay.map(|delay| format!("\n  starting {delay} s ahead on its own clock")));
        Ok((Radio::new(device, &channels, self.sample_rate, delay, self.monitor)?, text))
    }

    fn only_match(&self) -> Result<Device> {
        let arguments = self.settings.device.as_deref().unwrap_or_default();
        let (found, shown) = (find(arguments)?, printable(arguments));
        if found.len() > 1 {
            let choices = either(found.iter().take(8).map(|found| format!("\"{}\"", found.device)));
            return Err(Error::setting("device", format!("is \"{shown}\", which fits {} radios", found.len()))
                .with_help(format!("name one: {choices}")));
        }
        let help = "`lteflow devices` lists the radios; each make needs its own SoapySDR module";
        // A driver may open a radio that it cannot discover. Without one SoapySDR would take any.
        if found.is_empty() && Args::from(arguments).get("driver").is_none() {
            return Err(Error::failed(format!("no radio fits \"{shown}\"")).with_help(help));
        }
        Device::new(arguments).map_err(|error| failure(&format!("open the radio \"{shown}\""))(error).with_help(help))
    }

    fn set_references(&self, device: &Device) -> Result<()> {
        if let Some(source) = &self.settings.clock_source {
            check_listed("clock_source", source, device.list_clock_sources())?;
            device.set_clock_source(source.as_str()).map_err(failure("set the clock source"))?;
            let start = Instant::now();
            let can_tell = device.list_sensors().is_ok_and(|sensors| sensors.iter().any(|name| name == "ref_locked"));
            while can_tell && source != "internal" && device.read_sensor("ref_locked").is_ok_and(|is| is == "false") {
                if start.elapsed() > LOCK_TIMEOUT {
                    return Err(Error::failed(format!(
                        "the radio does not lock to the clock \"{}\"",
                        printable(source)
                    ))
                    .with_help("check the reference's cable, frequency and level"));
                }
                std::thread::sleep(POLL_INTERVAL);
            }
        }
        if let Some(source) = &self.settings.time_source {
            check_listed("time_source", source, device.list_time_sources())?;
            device.set_time_source(source.as_str()).map_err(failure("set the time source"))?;
        }
        Ok(())
    }

    fn set_channel(&self, device: &Device, input: usize, channel: usize) -> Result<()> {
        let rates = Ranges::of(device.get_sample_rate_range(Tx, channel));
        if !rates.contains(self.sample_rate) {
            return Err(self.wrong_rate(format!("takes only {}", rates.shown(rate)), &rates));
        }
        device
            .set_sample_rate(Tx, channel, self.sample_rate)
            .map_err(|error| self.wrong_rate(format!("refuses that: {}", printable(&error.message)), &rates))?;
        if let Some(antenna) = &self.settings.antenna {
            check_listed("antenna", antenna, device.antennas(Tx, channel))?;
            device.set_antenna(Tx, channel, antenna.as_str()).map_err(failure("set the antenna"))?;
        }
        if let Some(bandwidth) = self.settings.bandwidth {
            Ranges::of(device.bandwidth_range(Tx, channel)).check("bandwidth", bandwidth, frequency)?;
            device.set_bandwidth(Tx, channel, bandwidth).map_err(failure("set the bandwidth"))?;
        }
        let carrier = PerChannel::of(&self.settings.frequency, input);
        Ranges::of(device.frequency_range(Tx, channel)).check("frequency", carrier, frequency)?;
        device.set_frequency(Tx, channel, carrier, ()).map_err(failure("set the frequency"))?;
        // After tuning, since the range of gains can depend on the frequency.
        let gain = PerChannel::of(&self.settings.gain, input);
        Ranges::of(device.gain_range(Tx, channel).map(|range| vec![range]))
            .check("gain", gain, |db| format!("{db} dB"))?;
        device.set_gain(Tx, channel, gain).map_err(failure("set the gain"))
    }

    fn read_back(&self, device: &Device, input: usize, channel: usize) -> Result<String> {
        let actual = device.sample_rate(Tx, channel).map_err(failure("read the sample rate back"))?;
        if !ranges::is_same_rate(actual, self.sample_rate) {
            return Err(self.wrong_rate(format!("runs at {} instead", rate(actual)), &Ranges::only(actual)));
        }
        let asked = PerChannel::of(&self.settings.frequency, input);
        let carrier = device.frequency(Tx, channel).map_err(failure("read the frequency back"))?;
        let mistuned = format!("is {}, but channel {channel} is tuned to {}", frequency(asked), frequency(carrier));
        require!((carrier - asked).abs() <= TUNING_LIMIT, "frequency", "{mistuned}");
        if (carrier - asked).abs() > TUNING_WARNING {
            self.monitor.warn(format!("`frequency` {mistuned}"));
        }
        let gain = device.gain(Tx, channel).map_err(failure("read the gain back"))?;
        let mut text = format!("{}, gain {} dB", frequency(carrier), (100.0 * gain).round() / 100.0);
        let antenna = device.antenna(Tx, channel).ok().filter(|name| !name.is_empty());
        text.extend(antenna.map(|name| format!(", antenna {}", printable(&name))));
        if let Some(bandwidth) = device.bandwidth(Tx, channel).ok().filter(|&bandwidth| bandwidth > 0.0) {
            text += &format!(", bandwidth {}", frequency(bandwidth));
            if let Some(band) =
                self.cell.as_ref().map(|cell| 2.0 * occupied_edge(cell)).filter(|&band| band > bandwidth)
            {
                let (bandwidth, band) = (frequency(bandwidth), frequency(band));
                self.monitor
                    .warn(format!("the radio's filter passes {bandwidth} of the cell's {band}; raise `bandwidth`"));
            }
        }
        Ok(text)
    }

    fn wrong_rate(&self, but: String, rates: &Ranges) -> Error {
        Error::setting("inputs", format!("have {}, but the radio {but}", rate(self.sample_rate)))
            .with_help(rates.advice(self.sample_rate, self.cell.as_ref()))
    }
}

/// Refuses a name that the driver does not list, since it would ignore it silently.
fn check_listed(key: &str, name: &str, known: Result<Vec<String>, soapysdr::Error>) -> Result<()> {
    let known = known.map_err(failure(&format!("list the radio's choices of `{key}`")))?;
    let shown = printable(name);
    require!(!known.is_empty(), key, "is \"{shown}\", but this radio offers no such choice");
    let choices = either(known.iter().map(|name| format!("\"{}\"", printable(name))));
    require!(known.iter().any(|known| known == name), key, "is \"{shown}\", which this radio does not have"; "{choices}");
    Ok(())
}
