//! The keys of the radio and ZeroMQ blocks. They exist in every build, so that any flowgraph can be checked.

use std::sync::Arc;

use crate::error::{Error, Result, require};
use crate::phy::waveform::Waveform;
use crate::settings::{IntoSetting, Kind, Setting, Settings, Value};
use crate::text::{count, printable};

crate::settings! {
    /// Transmits through SoapySDR, with an input for each channel of the radio. It needs the feature `soapy`.
    ///
    /// It checks every setting against the radio's ranges, and refuses a radio that cannot run at the rate
    /// of its inputs. LTE bands are licensed: use a cable or a shielded box.
    pub struct SdrSinkSettings {
        /// SoapySDR's arguments for one radio, such as "driver=uhd,serial=30AD2C5". `lteflow devices` lists them.
        /// An empty text passes `check`, but does not run.
        device: Option<String> = None, required(), aka(&["args", "device_args"]);
        /// The carrier frequency in Hz: one for all channels, or a list with one for each.
        frequency: Option<PerChannel> = None, range(0, 1_000_000_000_000), required(), aka(&["center_freq", "freq"]);
        /// The radio's overall gain in dB: one for all channels, or a list with one for each.
        gain: Option<PerChannel> = None, range(-200, 200), required(), aka(&["tx_gain"]);
        /// The radio's channel for each input.
        channels: Option<Vec<usize>> = None, range(0, 1023), unset("0, 1 and so on");
        /// The connector, as the driver names it, such as "TX/RX" or "BAND1".
        antenna: Option<String> = None, unset("the driver's choice");
        /// The width of the radio's analogue filter in Hz.
        bandwidth: Option<f64> = None, range(1, 1_000_000_000_000), unset("the narrowest that holds the signal");
        /// Where the frequency reference comes from, such as "external" or "gpsdo".
        clock_source: Option<String> = None, unset("the driver's choice");
        /// Where the pulse per second comes from.
        time_source: Option<String> = None, unset("the driver's choice");
        /// Seconds on the radio's clock from the start of the run to the first sample.
        start_delay: Option<f64> = None, range(0, 3600), unset("at once, or 0.1 to align several channels");
    }
}

impl SdrSinkSettings {
    /// The checks that need no radio.
    pub(crate) fn check(&self, inputs: usize) -> Result<()> {
        self.validate()?;
        self.check_shared(inputs, &format!("the sink has {}", count(inputs, "input")))
    }

    /// Those of them that a source needs too. `has` says how many streams the block has.
    fn check_shared(&self, inputs: usize, has: &str) -> Result<()> {
        let texts = [&self.device, &self.antenna, &self.clock_source, &self.time_source];
        for (key, text) in ["device", "antenna", "clock_source", "time_source"].into_iter().zip(texts) {
            check_text(key, text.as_deref().unwrap_or_default())?;
        }
        // SoapySDR would pass over such a part, and so open whichever radio it finds.
        let is_pair =
            |part: &str| part.split_once('=').is_some_and(|(a, b)| !a.trim().is_empty() && !b.trim().is_empty());
        if let Some(part) = self.device_parts().find(|part| !is_pair(part)) {
            return Err(Error::setting("device", format!("holds \"{}\", which is no key=value", printable(part)))
                .with_help("write it like \"driver=hackrf\"; `lteflow devices` lists the radios"));
        }
        for (key, list) in [("frequency", &self.frequency), ("gain", &self.gain)] {
            let len = list.as_ref().map_or(1, |list| list.0.len());
            require!(len == 1 || len == inputs, key, "has {len} values, but {has}");
        }
        let channels = self.channel_list(inputs);
        require!(channels.len() == inputs, "channels", "lists {}, but {has}", count(channels.len(), "channel"));
        for (index, channel) in channels.iter().enumerate() {
            require!(!channels[..index].contains(channel), "channels", "holds {channel} twice");
        }
        Ok(())
    }

    /// Refuses the `device` of a shipped flowgraph.
    pub(crate) fn check_named(&self) -> Result<()> {
        let unnamed = || {
            let feature = if cfg!(feature = "soapy") { "" } else { ", in a build with `--features soapy`" };
            Error::setting("device", "is empty, and nothing runs until it names a radio")
                .with_help(format!("`lteflow devices` lists them{feature}"))
        };
        self.device_parts().next().map(drop).ok_or_else(unnamed)
    }

    fn device_parts(&self) -> impl Iterator<Item = &str> {
        self.device.iter().flat_map(|device| device.split(',')).map(str::trim).filter(|part| !part.is_empty())
    }

    pub(crate) fn channel_list(&self, inputs: usize) -> Vec<usize> {
        self.channels.clone().unwrap_or_else(|| (0..inputs).collect())
    }
}

crate::settings! {
    /// Receives through SoapySDR, with an output for each channel. It needs the feature `soapy`.
    ///
    /// Samples that the radio loses become zeros, so that time stays true. On a full-duplex radio it can share
    /// its `device` with an `sdr_sink`.
    pub struct SdrSourceSettings {
        /// SoapySDR's arguments for one radio, such as "driver=rtlsdr". `lteflow devices` lists them.
        /// An empty text passes `check`, but does not run.
        device: Option<String> = None, required(), aka(&["args", "device_args"]);
        /// The centre frequency in Hz: one for all channels, or a list with one for each.
        frequency: Option<PerChannel> = None, range(0, 1_000_000_000_000), required(), aka(&["center_freq", "freq"]);
        /// Samples a second. `lteflow devices --probe` shows those that fit each cell.
        sample_rate: Option<f64> = None, range(1, 1_000_000_000_000), required(), aka(&["samp_rate", "rate"]);
        /// The radio's overall gain in dB: one for all channels, or a list with one for each. Automatic gain is off.
        gain: Option<PerChannel> = None, range(-200, 200), unset("the middle of its range"), aka(&["rx_gain"]);
        /// The radio's channel for each output.
        channels: Option<Vec<usize>> = None, range(0, 1023), unset("only 0");
        /// The connector, as the driver names it, such as "RX2" or "LNAW".
        antenna: Option<String> = None, unset("the driver's choice");
        /// The width of the radio's analogue filter in Hz.
        bandwidth: Option<f64> = None, range(1, 1_000_000_000_000), unset("about the sample rate");
        /// Where the frequency reference comes from, such as "external" or "gpsdo".
        clock_source: Option<String> = None, unset("the driver's choice");
        /// Where the pulse per second comes from.
        time_source: Option<String> = None, unset("the driver's choice");
        /// Seconds on the radio's clock from the start of the run to the first sample.
        start_delay: Option<f64> = None, range(0, 3600), unset("at once, or 0.1 to align several channels");
    }
}

impl SdrSourceSettings {
    /// The checks that need no radio. Gives the number of channels and the sample rate.
    pub(crate) fn check(&self) -> Result<(usize, f64)> {
        self.validate()?;
        let channels = self.channels.as_ref().map_or(1, Vec::len);
        require!(channels > 0, "channels", "is empty");
        self.shared_keys().check_shared(channels, &format!("the source has {}", count(channels, "channel")))?;
        Ok((channels, self.sample_rate.unwrap_or_default()))
    }

    /// The keys that it has in common with the sink.
    pub(crate) fn shared_keys(&self) -> SdrSinkSettings {
        let Self {
            device,
            frequency,
            gain,
            channels,
            antenna,
            bandwidth,
            clock_source,
            time_source,
            start_delay,
            sample_rate: _,
        } = self.clone();
        SdrSinkSettings {
            device,
            frequency,
            gain,
            channels,
            antenna,
            bandwidth,
            clock_source,
            time_source,
            start_delay,
        }
    }

    /// The description of each output, with one empty log of gaps for all.
    pub(crate) fn waveforms(&self) -> Result<Vec<Waveform>> {
        let (channels, sample_rate) = self.check()?;
        let gap_logs = vec![Arc::default()];
        let waveform = |index| {
            let frequency = Some(PerChannel::of(&self.frequency, index));
            Waveform { frequency, gap_logs: gap_logs.clone(), ..Waveform::at_rate(sample_rate) }
        };
        Ok((0..channels).map(waveform).collect())
    }
}

fn check_text(key: &str, text: &str) -> Result<()> {
    require!(!text.contains(char::is_control), key, "is \"{}\", which holds a control character", printable(text));
    Ok(())
}

/// One number for all of a radio's channels, or one for each. A builder method takes an `f64` or an array.
#[derive(Clone, Debug, PartialEq)]
pub struct PerChannel(Vec<f64>);

impl PerChannel {
    /// That of an input.
    pub(crate) fn of(values: &Option<Self>, input: usize) -> f64 {
        values.as_ref().and_then(|values| values.0.get(input).or(values.0.first())).copied().unwrap_or_default()
    }
}

impl Setting for PerChannel {
    const KIND: Kind = Kind::Either(&Kind::Float, &Kind::List(&Kind::Float));

    fn from_value(value: &Value) -> Result<Self> {
        if value.is_array() {
            Vec::from_value(value).map(Self)
        } else {
            f64::from_value(value).map(|one| Self(vec![one]))
        }
    }

    fn to_value(&self) -> Option<Value> {
        if let [one] = self.0.as_slice() { one.to_value() } else { self.0.to_value() }
    }
}

impl IntoSetting<Option<PerChannel>> for f64 {
    fn into_setting(self) -> Option<PerChannel> {
        [self].into_setting()
    }
}

impl<const N: usize> IntoSetting<Option<PerChannel>> for [f64; N] {
    fn into_setting(self) -> Option<PerChannel> {
        Some(PerChannel(self.into()))
    }
}

crate::choice! {
    /// The kind of a ZeroMQ socket.
    pub enum ZmqPattern {
        /// For GNU Radio's ZMQ PULL Source. It waits for its peer, and loses nothing.
        Push = "push",
        /// For GNU Radio's ZMQ SUB Source. It runs in real time, and a peer that is late or slow misses samples.
        Pub = "pub",
        /// For srsRAN's ZMQ radio. It answers each request with the next samples.
        Rep = "rep",
    }
}

crate::settings! {
    /// Serves samples over ZeroMQ as cf32, with no header. It needs the feature `zmq`.
    ///
    /// Several inputs become interleaved channels, which GNU Radio reads as vectors.
    pub struct ZmqSinkSettings {
        /// Where it binds, such as "tcp://127.0.0.1:2000" or "ipc:///tmp/lte". With `*` for the port it takes a free one.
        address: Option<String> = None, required(), aka(&["endpoint", "tx_port"]);
        /// "push" waits for a PULL peer. "pub" runs in real time for any number of SUB peers. "rep" answers srsRAN.
        pattern: ZmqPattern = ZmqPattern::Push;
    }
}

impl ZmqSinkSettings {
    /// The address, if it has the right form.
    pub(crate) fn checked_address(&self) -> Result<&str> {
        self.validate()?;
        let address = self.address.as_deref().unwrap_or_default();
        check_text("address", address)?;
        let is_sound = match address.split_once("://") {
            Some(("tcp", place)) => place
                .rsplit_once(':')
                .is_some_and(|(host, port)| !host.is_empty() && (port == "*" || port.parse::<u16>().is_ok())),
            Some(("ipc", path)) => !path.is_empty(),
            _ => false,
        };
        require!(is_sound, "address", "is \"{}\", which is no place to bind", printable(address); "tcp://HOST:PORT or ipc://PATH");
        Ok(address)
    }
}
