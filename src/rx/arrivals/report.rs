//! What `arrivals` gives.

use serde::Serialize;

use crate::phy::signal::CellSignal;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// The time differences of the cells that one receiver hears.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Arrivals {
    /// The error of the receiver's clock, positive when it is fast. None if the signal is too short to tell.
    pub ppm: Option<f64>,
    /// The identity of the cell that the others are compared with. None if no cell was timed.
    pub reference: Option<usize>,
    /// Each cell that was timed, the reference too.
    pub cells: Vec<CellArrival>,
    /// Where the receiver is, if three or more of those cells have known sites that fix it.
    pub position: Option<Position>,
    /// What the user should know of this result.
    #[serde(skip)]
    pub warnings: Vec<String>,
}

/// The signal by which a cell was timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum TimingSignal {
    /// The cell-specific reference signal.
    Crs,
    /// The positioning reference signal.
    Prs,
    /// The narrowband positioning reference signal of NB-IoT.
    Nprs,
}

impl TimingSignal {
    /// That of a PRS or an NPRS.
    pub(crate) fn of(signal: &CellSignal) -> Self {
        if signal.role().is_nbiot { Self::Nprs } else { Self::Prs }
    }
}

/// When one cell arrives.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CellArrival {
    /// Its physical cell identity.
    pub id: usize,
    /// What it was timed by.
    pub signal: TimingSignal,
    /// Its first path less the reference's nearest subframe, so within ±0.5 ms. The clock's drift is taken out.
    pub rstd_ns: f64,
    /// The standard deviation of that difference; for the reference, that of its own time.
    pub sigma_ns: f64,
    /// The signal's power in one resource element, in dB below full scale.
    pub rsrp_dbfs: f64,
    /// That power over noise and interference, in dB.
    pub snr_db: f64,
    /// Its site in metres, if that is known.
    #[serde(skip)]
    pub site: Option<[f64; 2]>,
    /// Its delay profile as (ns after the first path, dB under the peak). Empty in a run's summary.
    #[serde(skip)]
    pub profile: Vec<(f64, f64)>,
}

impl CellArrival {
    /// Without a time or a site yet. `profile` is (symbols after the first path, energy).
    pub(super) fn new(id: usize, signal: TimingSignal, rsrp_dbfs: f64, snr: f64, profile: Vec<(f64, f64)>) -> Self {
        let peak = profile.iter().map(|point| point.1).fold(0.0, f64::max);
        let point =
            |(delay, energy): (f64, f64)| (delay * 1e9 / SUBCARRIER_SPACING, 10.0 * (energy / peak).max(1e-12).log10());
        let profile = profile.into_iter().map(point).collect();
        Self { id, signal, rstd_ns: 0.0, sigma_ns: 0.0, rsrp_dbfs, snr_db: 10.0 * snr.log10(), site: None, profile }
    }

    /// The name of its signal, as the standard writes it.
    pub(crate) fn label(&self) -> &'static str {
        match self.signal {
            TimingSignal::Crs => "CRS",
            TimingSignal::Prs => "PRS",
            TimingSignal::Nprs => "NPRS",
        }
    }
}

/// Where a receiver is, in the coordinates of the sites.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Position {
    /// The first coordinate, in metres.
    pub x: f64,
    /// The second.
    pub y: f64,
    /// The expected RMS distance from the true position, if the sites are synchronised and in sight.
    pub sigma_m: f64,
    /// A position farther from the sites that fits as well. Hyperbolas of three sites can cross twice.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub alternative: Option<[f64; 2]>,
}
