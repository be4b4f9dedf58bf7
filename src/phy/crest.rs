//! The ceiling and the pulse of a crest reducer.

use num_complex::Complex32;

use super::cell::Cell;
use super::filter::check_rate;
use super::numerology::occupied_edge;
use super::waveform::Waveform;
use crate::dsp::math::{amplitude, phasor};
use crate::dsp::peak_canceller::PeakCanceller;
use crate::dsp::sinc;
use crate::error::{Error, Result};
use crate::settings::Settings;
use crate::text::rate;

crate::settings! {
    /// Lowers the peaks, so that an amplifier can be driven harder. The price is EVM.
    ///
    /// It keeps the signal's timing and gain, and what it adds stays inside the band that each cell occupies. Put it
    /// behind the `channel_filter`, which would raise the peaks again, and oversample at least twice.
    pub struct CrestReducerSettings {
        /// Peaks stay this far above the reference level, in dB.
        papr_db: f64 = 7.5, range(3, 30);
        /// The RMS level that `papr_db` counts from, in dB below full scale.
        reference_dbfs: Option<f64> = None, range(-200, 100), unset("the modulators' `level_dbfs`, summed over carriers");
    }
}

/// The pulse's band at half amplitude, as a share of the cell's. Its skirts then end at the cell's edge.
const BAND_SHARE: f64 = 0.94;
/// The zeros of the pulse to either side, which make its skirts that steep.
const LOBES: f64 = 45.0;
const LONGEST_PULSE: f64 = (1 << 18) as f64;

/// The pulse lies in the band of `cell` if one is given, and else in that of each carrier of `input`.
pub(crate) fn design_crest_reducer(
    settings: &CrestReducerSettings,
    cell: Option<&Cell>,
    input: &Waveform,
) -> Result<PeakCanceller> {
    settings.validate()?;
    let sample_rate = input.known_rate()?;
    let ceiling = input.reference_level(settings.reference_dbfs)? * amplitude(settings.papr_db);
    // Each carrier bears a share of the pulse in proportion to its power, so that all get the same EVM.
    let carriers = input.carriers.iter().map(|one| (one.format.cell(), one.offset_hz, one.power()));
    let bands: Vec<(&Cell, f64, f64)> = cell.map_or_else(|| carriers.collect(), |cell| vec![(cell, 0.0, 1.0)]);
    let total: f64 = bands.iter().map(|(.., power)| power).sum();
    if total == 0.0 {
        return Err(Error::setting("inputs", "hold no cell whose band the peaks could be cancelled in"));
    }
    bands.iter().try_for_each(|(cell, ..)| check_rate("inputs", "have", cell, sample_rate))?;

    let lobe = |cell: &Cell| sample_rate / (2.0 * occupied_edge(cell) * BAND_SHARE);
    let half = bands.iter().map(|(cell, ..)| (LOBES * lobe(cell)).ceil()).fold(0.0, f64::max);
    if 2.0 * half > LONGEST_PULSE {
        return Err(Error::setting("inputs", format!("have {}, at which the pulse would be huge", rate(sample_rate)))
            .with_help("put a `resampler` to a lower rate before it"));
    }
    let at = |time: f64| -> Complex32 {
        let part = |&(cell, offset_hz, power): &(&Cell, f64, f64)| {
            phasor(offset_hz / sample_rate * time) * (power / total * sinc::windowed(time / lobe(cell), LOBES)) as f32
        };
        bands.iter().map(part).sum()
    };
    let pulse = (-half as i64..=half as i64).map(|time| at(time as f64)).collect();
    let guard: f64 = bands.iter().map(|(cell, _, power)| power / total * lobe(cell)).sum();
    Ok(PeakCanceller::new(pulse, guard.ceil() as usize, ceiling as f32))
}
