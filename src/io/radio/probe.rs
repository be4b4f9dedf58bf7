//! What a radio offers, and how each LTE bandwidth fits it. Rates are tried, since drivers' lists mislead.

use soapysdr::Direction::{self, Rx, Tx};

use super::discovery::Radio;
use super::error::failure;
use super::ranges::Ranges;
use super::setup::{choices, decibels};
use crate::error::Result;
use crate::io::settings::SdrSinkSettings;
use crate::phy::cell::{Cell, CellSettings};
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::text::{columns, frequency, rate};

/// LTE's channel bandwidths in MHz, with their PRBs.
const BANDWIDTHS: [(f64, usize); 6] = [(1.4, 6), (3.0, 15), (5.0, 25), (10.0, 50), (15.0, 75), (20.0, 100)];

/// The description of the radio that these arguments open. It starts no stream.
pub(crate) fn probe(arguments: &str) -> Result<String> {
    let settings = SdrSinkSettings::default().device(arguments).frequency(0.0).gain(0.0);
    settings.check(1)?;
    let radio = Radio::open(arguments)?;
    let device = &radio.device;
    let channels = |direction| device.num_channels(direction).map_err(failure("count the radio's channels"));
    let sides = [(Tx, "Transmit", channels(Tx)?), (Rx, "Receive", channels(Rx)?)];
    let sides: Vec<_> = sides.into_iter().filter(|&(.., channels)| channels > 0).collect();

    let duplex = match sides.as_slice() {
        [] => "has no channels",
        [(Tx, ..)] => "only transmits",
        [_] => "only receives",
        _ if device.full_duplex(Tx, 0).unwrap_or(true) => "transmits and receives at once",
        _ => "transmits or receives, but not both at once",
    };
    let mut text = format!("{}; it {duplex}\n", radio.title());
    text += &names("clock_source", device.list_clock_sources());
    text += &names("time_source", device.list_time_sources());
    for &(direction, side, channels) in &sides {
        for channel in 0..channels {
            text += &format!("\n{side} channel {channel}\n");
            text += &line("frequency", Ranges::of(device.frequency_range(direction, channel)).shown(frequency));
            text += &line("gain", radio.gains(direction, channel).shown(decibels));
            text += &names("antenna", device.antennas(direction, channel));
            text += &line("bandwidth", radio.bandwidths(direction, channel).shown(frequency));
        }
    }

    let mut rows = Vec::from(BANDWIDTHS.map(|(megahertz, n_prb)| vec![format!("{megahertz} MHz"), n_prb.to_string()]));
    let mut opened = Some(radio);
    for &(direction, ..) in &sides {
        // Each direction starts afresh: a B200 fits its clock to every rate that it has been given, in either.
        let radio = opened.take().map_or_else(|| Radio::open(arguments), Ok)?;
        for (row, (_, n_prb)) in rows.iter_mut().zip(BANDWIDTHS) {
            row.push(fit(&radio, direction, &Cell::new(CellSettings::default().n_prb(n_prb))?));
        }
    }
    let headings: Vec<&str> = ["Cell", "n_prb"].into_iter().chain(sides.iter().map(|&(_, side, _)| side)).collect();
    Ok(format!("{text}\n{}", columns(&headings, rows)))
}

fn line(key: &str, values: String) -> String {
    format!("  {key:14}{values}\n")
}

fn names(key: &str, names: Result<Vec<String>, soapysdr::Error>) -> String {
    names.ok().filter(|names| !names.is_empty()).map(|names| line(key, choices(&names))).unwrap_or_default()
}

/// The key that makes a flowgraph with this cell run on the radio.
fn fit(radio: &Radio, direction: Direction, cell: &Cell) -> String {
    let attempt = |rate| radio.set_rate(direction, 0, rate).and_then(|()| radio.check_rate(direction, 0, rate));
    let modulated = |size: usize| (size as f64 * SUBCARRIER_SPACING, Some(size));
    let usual = modulated(cell.usual_fft_size());
    let way = match attempt(usual.0) {
        Ok(()) => Some(usual),
        Err(refusal) => {
            let resampled = refusal.resampled_rate(cell).map(|rate| (rate, None));
            refusal.fft_size(cell).map(modulated).into_iter().chain(resampled).find(|way| attempt(way.0).is_ok())
        }
    };
    let Some((sample_rate, fft_size)) = way else { return "does not fit".into() };
    let key = match (direction, fft_size) {
        (Rx, _) => format!("sample_rate = {sample_rate}"),
        (Tx, Some(size)) => format!("fft_size = {size} ({})", rate(sample_rate)),
        (Tx, None) => format!("resampler, sample_rate = {sample_rate}"),
    };
    if sample_rate > radio.driver.link_rate { format!("{key}; link too slow") } else { key }
}
