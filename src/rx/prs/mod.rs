//! Times of arrival from the PRS and the NPRS.
//!
//! In this folder times are in symbols of 1/15 kHz, and frequencies in subcarrier spacings.

mod chirp_z;
mod drift;
mod first_path;
pub(crate) mod meter;
pub(super) mod observation;
mod probe;
pub(super) mod response;
pub(super) mod schedule;
pub(super) mod search;
pub(super) mod sweep;

use serde::Serialize;

crate::settings! {
    /// Measures when a cell's PRS or NPRS arrives, in each occasion that is not muted.
    ///
    /// It reports the first path, to a fraction of a sample. The first sample is the flowgraph's start, and any rate
    /// will do that holds the PRS. Several inputs are the antennas of one receiver.
    pub struct PrsReceiverSettings {
        /// How early or late the PRS may arrive, in µs.
        search_us: f64 = 20.0, range(0, 5000), aka(&["expectedRSTD-Uncertainty"]);
        /// How far the carrier may be off either way, in Hz.
        search_hz: f64 = 500.0, range(0, 20_000);
        /// The occasions that are combined into each report. Muted ones do not count. The clock may drift meanwhile.
        occasions: usize = 1, range(1, 64);
    }
}

/// What a [`PrsReceiver`](crate::blocks::PrsReceiver) measured in one occasion, or in several together.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PrsReport {
    /// The frame of the first occasion's first subframe, by the flowgraph's clock.
    pub sfn: usize,
    /// That subframe's number in the frame.
    pub subframe: usize,
    /// Whether the PRS was found. If not, there are no figures.
    pub detected: bool,
    /// When its first path arrived, in ns after the flowgraph's clock has it.
    pub toa_ns: Option<f64>,
    /// Its power in one resource element over that of noise and interference, in dB. At most 60.
    pub snr_db: Option<f64>,
    /// Its carrier offset in Hz, positive when it lies high.
    pub cfo_hz: Option<f64>,
    /// The subframes from the start of the run to the first occasion.
    pub elapsed_ms: u64,
    /// The identity of its cell.
    pub cell_id: usize,
    /// The occasions that were combined. The last report of a run may have fewer than were asked for.
    pub occasions: usize,
    /// The time that `toa_ns` holds for, in ms from the start of the run: the mean time of the PRS's symbols.
    pub middle_ms: f64,
    /// The standard deviation of `toa_ns`.
    pub sigma_ns: Option<f64>,
    /// The power in one resource element, in dB below full scale.
    pub rsrp_dbfs: Option<f64>,
    /// The error of the receiver's clock, positive when it is fast. It takes several occasions, or one of over 6 ms.
    pub ppm: Option<f64>,
    /// The standard deviation of `ppm`.
    #[serde(skip)]
    pub(crate) ppm_sigma: Option<f64>,
}
