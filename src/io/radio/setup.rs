//! Setting a radio up for one direction, and checking that by reading it back.

use std::sync::Arc;
use std::time::{Duration, Instant};

use soapysdr::Direction::{self, Rx, Tx};
use soapysdr::{Device, Error as DriverError};

use super::discovery::{Claim, Radio};
use super::error::failure;
use super::ranges::Ranges;
use super::rates::Refusal;
use crate::error::{Error, Result, require};
use crate::io::settings::{PerChannel, SdrSinkSettings};
use crate::io::worker::POLL_INTERVAL;
use crate::monitor::Monitor;
use crate::phy::waveform::{OCCUPANCY, Waveform};
use crate::text::{count, either, frequency, printable, rate};

/// Tuning errors in Hz above which there is a warning, and a refusal.
const TUNING_WARNING: f64 = 100.0;
const TUNING_LIMIT: f64 = 1000.0;
const LOCK_TIMEOUT: Duration = Duration::from_secs(3);
/// The delay of a start that is timed only to align the channels.
const ALIGNMENT_DELAY: f64 = 0.1;

/// What a radio is opened for.
pub(super) struct Request<'a> {
    pub(super) direction: Direction,
    /// The keys that both directions have.
    pub(super) settings: &'a SdrSinkSettings,
    pub(super) sample_rate: f64,
    /// One for each channel.
    pub(super) waveforms: &'a [Waveform],
    pub(super) monitor: &'a Monitor,
}

/// When a stream starts.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub(super) delay: Duration,
    /// Whether the radio is given a timestamp.
    pub(super) is_stamped: bool,
}

impl Start {
    /// The timestamp for a stream that is started now.
    pub(super) fn timestamp(&self, device: &Device) -> Result<Option<i64>> {
        let now = self.is_stamped.then(|| device.get_hardware_time(None));
        let now = now.transpose().map_err(failure("read the radio's clock"))?;
        Ok(now.map(|now| now.saturating_add(self.delay.as_nanos() as i64)))
    }
}

impl Request<'_> {
    /// The radio, its start, and a description of what it is really set to.
    pub(super) fn open(&self) -> Result<(Arc<Claim>, Start, String)> {
        self.settings.check_named()?;
        let radio = Radio::open(self.settings.device.as_deref().unwrap_or_default())?;
        let (channels, others) = (self.settings.channel_list(self.waveforms.len()), radio.claims());
        self.check_channels(&radio.device, &channels, &others)?;
        self.set_references(&radio.device)?;
        for (index, &channel) in channels.iter().enumerate() {
            radio.set_rate(self.direction, channel, self.sample_rate).map_err(|refusal| self.wrong_rate(&refusal))?;
            self.set_channel(&radio, index, channel)?;
        }
        if radio.driver.clock_needs_rx_rate && self.direction == Tx && others.iter().all(|other| other.direction == Tx)
        {
            radio.device.set_sample_rate(Rx, 0, self.sample_rate).map_err(failure("set the rate of its clock"))?;
        }
        // Read back last: channels may share a clock or an oscillator, and so undo each other's settings.
        let mut text = format!("opened {}, at {}", radio.title(), rate(self.sample_rate));
        for (index, &channel) in channels.iter().enumerate() {
            radio.check_rate(self.direction, channel, self.sample_rate).map_err(|refusal| self.wrong_rate(&refusal))?;
            text += &format!("\n  channel {channel}: {}", self.read_back(&radio.device, index, channel)?);
        }
        for other in others {
            if radio.check_rate(other.direction, other.channels[0], other.sample_rate).is_err() {
                let why = format!("also runs at {} for another block, and has one clock", rate(other.sample_rate));
                return Err(self.rate_error(&why).with_help("give both the same rate"));
            }
        }
        let start = self.start(&radio)?;
        if !start.delay.is_zero() {
            let clock = if start.is_stamped || self.direction == Rx { "its own" } else { "the host's" };
            text += &format!("\n  starting {} s ahead on {clock} clock", start.delay.as_secs_f64());
        }
        let claim = Claim { radio, direction: self.direction, channels, sample_rate: self.sample_rate };
        Ok((claim.register(), start, text))
    }

    fn check_channels(&self, device: &Device, channels: &[usize], others: &[Arc<Claim>]) -> Result<()> {
        let has = device.num_channels(self.direction).map_err(failure("count the radio's channels"))?;
        let verb = if self.direction == Tx { "transmit" } else { "receive" };
        require!(has > 0, "device", "names a radio that cannot {verb}");
        let key = if self.settings.channels.is_some() { "channels" } else { "inputs" };
        for &channel in channels {
            let all = count(has, &format!("{verb} channel"));
            let need = if self.direction == Tx { "need" } else { "asks for" };
            require!(channel < has, key, "{need} channel {channel}, but the radio has {all}, counted from 0");
            for other in others {
                if other.direction == self.direction {
                    let is_free = !other.channels.contains(&channel);
                    require!(is_free, "device", "names a radio whose {verb} channel {channel} another block has");
                } else {
                    let is_full_duplex = device.full_duplex(self.direction, channel).unwrap_or(true);
                    require!(is_full_duplex, "device", "names a radio that cannot transmit and receive at once");
                }
            }
        }
        Ok(())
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

    fn set_channel(&self, radio: &Radio, index: usize, channel: usize) -> Result<()> {
        let (device, direction) = (&radio.device, self.direction);
        if let Some(antenna) = &self.settings.antenna {
            check_listed("antenna", antenna, device.antennas(direction, channel))?;
            device.set_antenna(direction, channel, antenna.as_str()).map_err(failure("set the antenna"))?;
        }
        let bandwidths = radio.bandwidths(direction, channel);
        let band = Waveform::occupied_band(self.waveforms).unwrap_or(OCCUPANCY * self.sample_rate);
        if let Some(bandwidth) = self.settings.bandwidth {
            bandwidths.check("bandwidth", bandwidth, frequency)?;
            device.set_bandwidth(direction, channel, bandwidth).map_err(failure("set the bandwidth"))?;
        } else if let Some(narrowest) = bandwidths.first_from(band, (band / OCCUPANCY / 1e4).round() * 1e4) {
            // A radio that refuses keeps its own filter, which is judged when it is read back.
            let _ = device.set_bandwidth(direction, channel, narrowest);
        }
        let carrier = PerChannel::of(&self.settings.frequency, index);
        Ranges::of(device.frequency_range(direction, channel)).check("frequency", carrier, frequency)?;
        device.set_frequency(direction, channel, carrier, ()).map_err(failure("set the frequency"))?;
        if direction == Rx && device.has_gain_mode(Rx, channel).unwrap_or(false) {
            device.set_gain_mode(Rx, channel, false).map_err(failure("turn the automatic gain off"))?;
        }
        // After tuning, since the range of gains can depend on the frequency.
        let gains = radio.gains(direction, channel);
        let gain = match self.settings.gain {
            Some(_) => PerChannel::of(&self.settings.gain, index),
            None => gains.middle().unwrap_or_default().round(),
        };
        gains.check("gain", gain, decibels)?;
        device.set_gain(direction, channel, gain).map_err(failure("set the gain"))
    }

    fn read_back(&self, device: &Device, index: usize, channel: usize) -> Result<String> {
        let asked = PerChannel::of(&self.settings.frequency, index);
        let carrier = device.frequency(self.direction, channel).map_err(failure("read the frequency back"))?;
        let mistuned = format!("is {}, but channel {channel} is tuned to {}", frequency(asked), frequency(carrier));
        require!((carrier - asked).abs() <= TUNING_LIMIT, "frequency", "{mistuned}");
        if (carrier - asked).abs() > TUNING_WARNING {
            self.monitor.warn(format!("`frequency` {mistuned}"));
        }
        let gain = device.gain(self.direction, channel).map_err(failure("read the gain back"))?;
        let mut text = format!("{}, gain {}", frequency(carrier), decibels(gain));
        let antenna = device.antenna(self.direction, channel).ok().filter(|name| !name.is_empty());
        text.extend(antenna.map(|name| format!(", antenna {}", printable(&name))));
        if let Some(bandwidth) = device.bandwidth(self.direction, channel).ok().filter(|&bandwidth| bandwidth > 0.0) {
            text += &format!(", bandwidth {}", frequency(bandwidth));
            if let Some(band) = Waveform::occupied_band(self.waveforms).filter(|&band| band > bandwidth) {
                let (bandwidth, band) = (frequency(bandwidth), frequency(band));
                let help = if self.settings.bandwidth.is_some() { "raise `bandwidth`" } else { "take fewer PRBs" };
                self.monitor.warn(format!("the radio's filter passes {bandwidth} of the cell's {band}; {help}"));
            }
        }
        Ok(text)
    }

    fn start(&self, Radio { device, driver, .. }: &Radio) -> Result<Start> {
        let (has_clock, channels) = (device.has_hardware_time(None).unwrap_or(false), self.waveforms.len());
        let must_align = has_clock && driver.aligns_by_time && channels > 1;
        let delay = self.settings.start_delay.unwrap_or(if must_align { ALIGNMENT_DELAY } else { 0.0 });
        let can_stamp = match self.direction {
            Tx => has_clock && channels <= driver.timed_channels,
            // Any other receiver starts at once, and the samples of the delay are dropped.
            Rx => has_clock && driver.aligns_by_time,
        };
        if self.direction == Tx && delay > 0.0 && !can_stamp {
            require!(has_clock, "start_delay", "needs a radio with a clock of its own, and this has none");
            self.monitor.warn(format!(
                "with {channels} channels this radio ignores timestamps, so `start_delay` is only as exact as the host"
            ));
        }
        Ok(Start { delay: Duration::from_secs_f64(delay), is_stamped: can_stamp && delay > 0.0 })
    }

    fn wrong_rate(&self, refusal: &Refusal) -> Error {
        let advice = refusal.advice(self.direction, Waveform::widest_cell(self.waveforms).as_ref());
        self.rate_error(&refusal.why).with_help(advice)
    }

    fn rate_error(&self, why: &str) -> Error {
        let (key, verb) = if self.direction == Tx { ("inputs", "have") } else { ("sample_rate", "is") };
        Error::setting(key, format!("{verb} {}, but the radio {why}", rate(self.sample_rate)))
    }
}

impl Radio {
    pub(super) fn bandwidths(&self, direction: Direction, channel: usize) -> Ranges {
        let listed = || Ranges::of(self.device.bandwidth_range(direction, channel));
        self.driver.bandwidths.as_ref().map_or_else(listed, Ranges::span)
    }

    pub(super) fn gains(&self, direction: Direction, channel: usize) -> Ranges {
        Ranges::of(self.device.gain_range(direction, channel).map(|range| vec![range]))
    }
}

pub(super) fn decibels(gain: f64) -> String {
    format!("{} dB", (100.0 * gain).round() / 100.0)
}

/// Refuses a name that the driver does not list, since it would ignore it silently.
fn check_listed(key: &str, name: &str, known: Result<Vec<String>, DriverError>) -> Result<()> {
    let known = known.map_err(failure(&format!("list the radio's choices of `{key}`")))?;
    let shown = printable(name);
    require!(!known.is_empty(), key, "is \"{shown}\", but this radio offers no such choice");
    require!(known.iter().any(|known| known == name), key, "is \"{shown}\", which this radio does not have"; "{}", choices(&known));
    Ok(())
}

/// Names in quotes, as a key takes them.
pub(super) fn choices(names: &[String]) -> String {
    either(names.iter().map(|name| format!("\"{}\"", printable(name))))
}
