//! A base station's leakage into the adjacent channels (TS 36.104 6.6.2).

use serde::Serialize;

use crate::dsp::power_spectrum::{Band, PowerSpectrum};
use crate::phy::cell::{Duplex, usual_fft_size};
use crate::phy::waveform::SUBCARRIER_SPACING;

/// The channel bandwidths in MHz, with their PRBs (table 5.6-1).
pub(crate) const BANDWIDTHS: [(f64, usize); 6] = [(1.4, 6), (3.0, 15), (5.0, 25), (10.0, 50), (15.0, 75), (20.0, 100)];
const PRB_HZ: f64 = 180e3;
const LIMIT_DB: f64 = 45.0;
/// Of UTRA's pulse, TS 25.104 6.8.1.
const ROLL_OFF: f64 = 0.22;

/// The adjacent channel leakage ratio towards one neighbour.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Aclr {
    /// The neighbour: `e-utra`, `utra-1.28`, `utra-3.84` or `utra-7.68`.
    pub kind: &'static str,
    /// From the carrier's centre to the neighbour's, in Hz.
    pub offset_hz: i64,
    /// The carrier's power over that in the neighbour's filter, in dB. `None` if the recording does not show it.
    pub value: Option<f64>,
    /// What `value` must exceed.
    pub limit: f64,
    /// Whether it does.
    pub pass: Option<bool>,
    /// The neighbour's filter, from the recording's centre.
    #[serde(skip)]
    pub(crate) band: Band,
}

/// The bandwidth of a channel of so many PRBs. Where the table has none, they fill 90 % of it.
pub(crate) fn megahertz(n_prb: usize) -> f64 {
    let listed = BANDWIDTHS.iter().find(|(_, prbs)| *prbs == n_prb);
    listed.map_or(n_prb as f64 * PRB_HZ / 0.9e6, |&(megahertz, _)| megahertz)
}

/// The leakage of a carrier `centre_hz` from the spectrum's centre, to each neighbour of tables 6.6.2.1-1 and -2.
pub(crate) fn measure(spectrum: &PowerSpectrum, n_prb: usize, duplex: Duplex, centre_hz: f64) -> Vec<Aclr> {
    let own = Band { centre: centre_hz, width: n_prb as f64 * PRB_HZ, roll_off: 0.0 };
    let channel = 1e6 * megahertz(n_prb);
    let (is_tdd, is_wide) = (duplex == Duplex::Tdd, channel >= 5e6);
    // Each with the spacing of its channels, and its filter.
    let kinds = [
        ("e-utra", channel, own.width, 0.0, true),
        ("utra-1.28", 1.6e6, 1.28e6, ROLL_OFF, is_tdd),
        ("utra-3.84", 5e6, 3.84e6, ROLL_OFF, !is_tdd || is_wide),
        ("utra-7.68", 10e6, 7.68e6, ROLL_OFF, is_tdd && is_wide),
    ];
    // Without oversampling, the spectrum's edges show aliases or the recorder's filter rather than the leakage.
    let is_oversampled = spectrum.sample_rate() > SUBCARRIER_SPACING * usual_fft_size(n_prb) as f64;
    let (carrier, mut ratios) = (spectrum.power_in(own).filter(|_| is_oversampled), Vec::new());
    for (kind, spacing, width, roll_off, _) in kinds.into_iter().filter(|&(.., applies)| applies) {
        for (side, place) in [(-1.0, 0.5), (1.0, 0.5), (-1.0, 1.5), (1.0, 1.5)] {
            let offset: f64 = side * (channel / 2.0 + place * spacing);
            let band = Band { centre: centre_hz + offset, width, roll_off };
            let ratio = carrier.zip(spectrum.power_in(band)).map(|(carrier, leak)| 10.0 * (carrier / leak).log10());
            let value = ratio.filter(|ratio| ratio.is_finite());
            let pass = value.map(|value| value > LIMIT_DB);
            ratios.push(Aclr { kind, offset_hz: offset.round() as i64, value, limit: LIMIT_DB, pass, band });
        }
    }
    ratios
}

/// The sample rate that shows all of these neighbours.
pub(crate) fn rate_needed(ratios: &[Aclr]) -> f64 {
    ratios.iter().map(|ratio| ratio.band.rate_needed()).fold(0.0, f64::max)
}
