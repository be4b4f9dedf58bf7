//! The bands that a cell's channel filter and resampler pass and stop.

use super::cell::{Cell, Link};
use super::numerology::{Numerology, SUBCARRIER_SPACING, occupied_edge};
use crate::dsp::filter::design::{Design, ratio};
use crate::error::{Error, Result, require};
use crate::settings::Settings;
use crate::text::{frequency, rate};

crate::settings! {
    /// Changes the sample rate, for a radio that cannot run at a multiple of 1.92 Msps.
    ///
    /// It passes the cell's occupied band, and keeps the signal's duration, timing and level. All that
    /// would fold over at half the lower rate is stopped, by 100 dB.
    pub struct ResamplerSettings {
        /// Samples a second at its output. Over the input's rate, it must be a ratio of whole numbers up to 262144.
        sample_rate: Option<f64> = None, range(1, 1_000_000_000_000), required(), aka(&["SamplingRate", "samp_rate"]);
    }
}

const CHANNEL_STOP_DB: f64 = 70.0;
const RESAMPLER_STOP_DB: f64 = 100.0;
/// A steeper edge rings for longer than the prefix can hide. This one ends just short of the next 1.4 MHz channel's band.
const CHANNEL_TRANSITION: f64 = 290e3;
/// Below this the ringing alone gives an EVM of about 0.5 % in the narrowest cell.
const HARMFUL_TRANSITION: f64 = 140e3;

/// Passes the cell's band, and stops from the edge of its channel, of which the band is 90 %.
pub(crate) fn design_channel_filter(cell: &Cell, sample_rate: f64) -> Result<Design> {
    check_rate("inputs", "have", cell, sample_rate)?;
    let pass = occupied_edge(cell);
    let subcarriers = Numerology::new(cell, Link::Downlink, false).subcarriers;
    let stop = (subcarriers as f64 * SUBCARRIER_SPACING / 1.8).max(pass + CHANNEL_TRANSITION);
    let design = Design { pass, stop, stop_db: CHANNEL_STOP_DB, ..Design::identity(sample_rate) };
    if pass + stop >= sample_rate {
        return Ok(design);
    }
    design.sized().ok_or_else(|| {
        Error::setting("inputs", format!("have {}, at which the filter would be huge", rate(sample_rate)))
            .with_help("put a `resampler` to a lower rate before it")
    })
}

/// Passes at least the cell's band, and stops from half the lower rate.
pub(crate) fn design_resampler(settings: &ResamplerSettings, cell: &Cell, input_rate: f64) -> Result<Design> {
    settings.validate()?;
    let output_rate = settings.sample_rate.unwrap_or(input_rate);
    check_rate("inputs", "have", cell, input_rate)?;
    check_rate("sample_rate", "is", cell, output_rate)?;
    let huge = |help| {
        let fault = format!("is {output_rate}, and from {} the resampler would be huge", rate(input_rate));
        Error::setting("sample_rate", fault).with_help(help)
    };
    let (up, down) = ratio(output_rate / input_rate)
        .ok_or_else(|| huge("take a rounder rate; the ratio of the two must be one of whole numbers up to 262144"))?;
    // Where there is room, more than the cell passes: a shifted signal, or a recording's other carriers.
    let stop = input_rate.min(output_rate) / 2.0;
    let pass = occupied_edge(cell).max(stop - (0.1 * stop).max(1e6));
    let design = Design { up, down, pass, stop, stop_db: RESAMPLER_STOP_DB, ..Design::identity(input_rate) };
    if up == down {
        return Ok(design);
    }
    design.sized().ok_or_else(|| huge("leave more room beside the cell's band, and keep the two rates closer"))
}

/// Whether a filter's edge is so steep that its ringing blurs one symbol into the next.
pub(crate) fn rings(design: &Design) -> bool {
    design.reach > 0 && design.stop - design.pass < HARMFUL_TRANSITION
}

pub(super) fn check_rate(key: &str, verb: &str, cell: &Cell, sample_rate: f64) -> Result<()> {
    let band = 2.0 * occupied_edge(cell);
    require!(
        sample_rate > band && sample_rate.is_finite(),
        key, "{verb} {}, too little for a cell that occupies {}", rate(sample_rate), frequency(band); "above {}", rate(band)
    );
    Ok(())
}
