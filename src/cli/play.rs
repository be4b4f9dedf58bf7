//! The command that plays a raw file with the usual tool for its format.

use std::path::Path;

use crate::blocks::{SampleFormat, SinkSummary};
use crate::io::recording::identity::is_stream;
use crate::io::recording::name::Container;

/// Stands for a frequency that the flowgraph does not give. A shell refuses the line until it is set.
const NO_FREQUENCY: &str = "\"${FREQUENCY:?}\"";
const HACKRF_RATES: std::ops::RangeInclusive<f64> = 2e6..=20e6;

/// A line about playing what a sink wrote, unless that is no raw file of one channel at a known rate.
pub(super) fn advice(sink: &SinkSummary) -> Option<String> {
    let (path, rate) = (sink.files.first()?, sink.sample_rate?);
    if sink.files.len() != sink.channels || Container::of_name(path) != Container::Raw || is_stream(path) {
        return None;
    }
    let (file, frequency) = (quoted(path)?, sink.frequency.map_or(NO_FREQUENCY.into(), |hertz| format!("{hertz:.0}")));
    let uhd =
        |kind| format!("tx_samples_from_file --file {file} --type {kind} --rate {rate} --freq {frequency} --gain 0");
    Some(match sink.format {
        SampleFormat::Cf32 => format!("play it on a USRP: {} --repeat", uhd("float")),
        SampleFormat::Ci16 => format!("play it on a USRP: {} --repeat", uhd("short")),
        SampleFormat::Ci8 => {
            let command = format!("play it on a HackRF: hackrf_transfer -t {file} -s {rate:.0} -f {frequency} -x 0 -R");
            let caveat = "a HackRF takes only 2 to 20 Msps, so first change `fft_size` or add a `resampler`\n  ";
            if HACKRF_RATES.contains(&rate) { command } else { format!("{caveat}{command}") }
        }
        // Signal generators load these from their own menus.
        _ => return None,
    })
}

/// A path as one word of a POSIX shell, which no tool takes for an option.
fn quoted(path: &Path) -> Option<String> {
    let path = path.to_str()?;
    let path = if path.starts_with('-') { format!("./{path}") } else { path.to_owned() };
    let is_plain = path.chars().all(|c| c.is_ascii_alphanumeric() || "_-./+,".contains(c));
    Some(if is_plain { path } else { format!("'{}'", path.replace('\'', r"'\''")) })
}
