//! The command that plays a raw file with the usual tool for its format.

use std::path::Path;

use crate::blocks::{SampleFormat, SinkSummary};
use crate::io::recording::identity::is_stream;
use crate::io::recording::name::Container;
use crate::phy::waveform::{OCCUPANCY, Waveform};

/// Stands for a frequency that the flowgraph does not give. A shell refuses the line until it is set.
const NO_FREQUENCY: &str = "\"${FREQUENCY:?}\"";
const HACKRF_RATES: std::ops::RangeInclusive<f64> = 2e6..=20e6;
/// The widths of the HackRF's filter in MHz. Left to itself it takes one of at most 75 % of the rate.
const HACKRF_FILTERS: [f64; 14] = [1.75, 2.5, 3.5, 5.0, 5.5, 6.0, 7.0, 8.0, 9.0, 10.0, 12.0, 14.0, 15.0, 20.0];
/// The least that a bladeRF 1 takes. A bladeRF 2.0 is then 49 dB below its most.
const BLADERF_GAIN: u8 = 17;
const UHD_CAVEAT: &str = "(on Debian it is in /usr/libexec/uhd/examples; check the actual rate that it prints; \
                          before UHD 4.10 each lap has a gap)";

/// How to play what a sink wrote of these `inputs`, unless that is no raw file of one channel at a known rate.
pub(super) fn advice(sink: &SinkSummary, inputs: &[Waveform]) -> Option<String> {
    let (path, rate) = (sink.files.first()?, sink.sample_rate?);
    if sink.files.len() != sink.channels || Container::of_name(path) != Container::Raw || is_stream(path) {
        return None;
    }
    let (file, frequency) = (quoted(path)?, sink.frequency.map_or(NO_FREQUENCY.into(), |hertz| format!("{hertz:.0}")));
    let band = Waveform::occupied_band(inputs).unwrap_or(OCCUPANCY * rate);
    let uhd = |kind| {
        let flags = format!("--file {file} --type {kind} --rate {rate} --freq {frequency} --gain 0 --repeat");
        format!("play it on a USRP: tx_samples_from_file {flags}\n  {UHD_CAVEAT}")
    };
    Some(match sink.format {
        SampleFormat::Cf32 => uhd("float"),
        SampleFormat::Ci16 => uhd("short"),
        SampleFormat::Ci8 => {
            let filter =
                HACKRF_FILTERS.into_iter().map(|width| 1e6 * width).find(|&width| width >= band).unwrap_or(20e6);
            let command = format!(
                "play it on a HackRF: hackrf_transfer -t {file} -s {rate:.0} -f {frequency} -x 0 -R -b {filter}"
            );
            let caveat = "a HackRF takes only 2 to 20 Msps, so first change `fft_size` or add a `resampler`\n  ";
            if HACKRF_RATES.contains(&rate) { command } else { format!("{caveat}{command}") }
        }
        // Its own parser would split the name again.
        SampleFormat::Sc16Q11 if file.starts_with('\'') => {
            "for bladeRF-cli, give it a name without spaces or punctuation".into()
        }
        SampleFormat::Sc16Q11 => {
            let (frequency, filter) =
                (frequency.trim_matches('"'), ((band / OCCUPANCY / 1e4).round() * 1e4).max(1.5e6));
            format!(
                "play it on a bladeRF: bladeRF-cli -e \"set frequency tx {frequency}; set samplerate tx {rate:.0}; \
                 set bandwidth tx {filter}; set gain tx {BLADERF_GAIN}; tx config file={file} format=bin repeat=0; \
                 tx start; tx wait\""
            )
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
