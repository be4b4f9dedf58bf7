//! From the cells of each stretch and tuning to one list, on one clock and one stretch of time.

use serde::{Serialize, Serializer};

use super::bandwidth::Excerpt;
use super::cancel::Measurement;
use super::front_end::RATE;
use super::pilots::CRS_PRESENT;
use super::track::FRAME;
use crate::dsp::peak::best;
use crate::order::Order;
use crate::phy::cell::{Cell, CellSettings, CyclicPrefix, Duplex, PhichDuration, PhichNg};
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::decode::demodulator::Timing;
use crate::rx::decode::sib1::FoundSib1;

/// How far before the first sample a frame may seem to start, and still count as starting there: 1.3 µs, in frames.
const EARLY: f64 = 2.5 / FRAME as f64;
/// The largest standard error of a clock error that is reported.
const MAX_SIGMA: f64 = 10e-6;
/// Carriers nearer than this are one channel, in which an identity names one cell.
const SAME_CHANNEL_HZ: f64 = 500e3;

/// A cell in a recording.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FoundCell {
    /// Its physical cell identity.
    pub id: usize,
    /// Its frame structure.
    #[serde(serialize_with = "as_text")]
    pub duplex: Duplex,
    /// Its cyclic prefix.
    #[serde(serialize_with = "as_text")]
    pub cp: CyclicPrefix,
    /// How far above the recording's centre its carrier lies, in the samples as they are, mirrored or not.
    pub cfo_hz: f64,
    /// The sample of the recording at which a frame starts. Those of all cells lie within the same 10 ms.
    pub frame_start: u64,
    /// Its bandwidth in PRBs, if its MIB was decoded. If that is all zeros, as in a test model, its CRS tells.
    pub n_prb: Option<usize>,
    /// Its number of CRS ports, if its MIB was decoded.
    pub crs_ports: Option<usize>,
    /// The number of the frame at `frame_start`, if its MIB was decoded.
    pub sfn: Option<usize>,
    /// The power of its SSS while that is sent, in dB below full scale.
    pub power_dbfs: f64,
    /// How much faster the recorder's sample clock runs than its rate says, if the recording tells that to 10 ppm.
    pub ppm: Option<f64>,
    /// Whether the spectrum is mirrored, as when I and Q are swapped. The conjugate samples then hold the cell.
    pub mirrored: bool,
    /// Its PHICH's N_g, if its MIB was decoded.
    #[serde(serialize_with = "as_text_or_null")]
    pub phich_ng: Option<PhichNg>,
    /// Its PHICH's duration, if its MIB was decoded.
    #[serde(serialize_with = "as_text_or_null")]
    pub phich_duration: Option<PhichDuration>,
    /// Its SIB1, if the recording holds its whole band and that was decoded.
    pub sib1: Option<FoundSib1>,
}

impl FoundCell {
    /// What its SIB1 is read by, if its MIB is known: the cell, and the timing and number of a frame.
    pub(super) fn synchronization(&self, rate: f64) -> Option<(Cell, Timing, usize)> {
        let settings = CellSettings::default().id(self.id).duplex(self.duplex).cp(self.cp);
        let settings = settings.n_prb(self.n_prb?).crs_ports(self.crs_ports?);
        let cell = Cell::new(settings.phich_ng(self.phich_ng?).phich_duration(self.phich_duration?)).ok()?;
        let (start, period) = (self.frame_start as f64, rate / 1e3 * (1.0 + 1e-6 * self.ppm.unwrap_or(0.0)));
        Some((cell, Timing { start, period, cfo_hz: self.cfo_hz, is_mirrored: self.mirrored }, self.sfn?))
    }
}

fn as_text_or_null<S: Serializer>(value: &Option<impl ToString>, serializer: S) -> Result<S::Ok, S::Error> {
    value.as_ref().map(ToString::to_string).serialize(serializer)
}

fn as_text<S: Serializer>(value: &impl std::fmt::Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}

/// Where the samples of one search came from.
pub(super) struct Origin<'a> {
    /// The first sample of the stretch, and the recording's rate.
    pub(super) begin: u64,
    pub(super) rate: f64,
    pub(super) tuning_hz: f64,
    pub(super) gain: f64,
    pub(super) is_mirrored: bool,
    pub(super) excerpt: &'a Excerpt,
}

/// A cell as one search saw it.
#[derive(Clone)]
pub(super) struct Sighting {
    /// Its `sfn` is that of frame 0, and it has no `frame_start` or `ppm` yet.
    cell: FoundCell,
    begin: u64,
    tuning_hz: f64,
    /// The sample of the recording at which its timing is best known, and the frames from frame 0 to there.
    anchor: (f64, f64),
    /// The clock error as a fraction, and its standard error.
    clock: (f64, f64),
    opening_power: f64,
    has_crs: bool,
}

impl Sighting {
    pub(super) fn new(measurement: &Measurement, origin: &Origin) -> Self {
        let (Measurement { track, mib, power, .. }, drift) = (measurement, measurement.drift());
        let frames = |sample: f64| (sample - track.start) / (track.clock_ratio * FRAME as f64);
        let frame = (frames(0.0) - EARLY).ceil().max(0.0);
        let cfo_hz = origin.tuning_hz + track.offset * SUBCARRIER_SPACING * if origin.is_mirrored { -1.0 } else { 1.0 };
        let n_prb = mib.and_then(|mib| match mib.is_blank(&track.cell, &measurement.frames) {
            true => origin.excerpt.bandwidth(measurement, cfo_hz, origin.is_mirrored),
            false => mib.n_prb(),
        });
        let cell = FoundCell {
            id: track.cell.id(),
            duplex: track.cell.duplex(),
            cp: track.cell.cp(),
            cfo_hz: (10.0 * cfo_hz).round() / 10.0 + 0.0,
            frame_start: 0,
            n_prb,
            crs_ports: mib.map(|mib| mib.ports),
            sfn: mib.map(|mib| mib.sent_sfn(&track.cell, &measurement.frames, frame as usize)),
            power_dbfs: (100.0 * (power.max(1e-20) / origin.gain.powi(2)).log10()).round() / 10.0,
            ppm: None,
            mirrored: origin.is_mirrored,
            phich_ng: mib.map(|mib| mib.phich_ng()),
            phich_duration: mib.map(|mib| mib.phich_duration()),
            sib1: None,
        };
        Self {
            cell,
            begin: origin.begin,
            tuning_hz: origin.tuning_hz,
            anchor: (origin.begin as f64 + drift.centre * origin.rate / RATE, frames(drift.centre) - frame),
            clock: (track.clock_ratio - 1.0 + if drift.sigma < MAX_SIGMA { drift.slope } else { 0.0 }, drift.sigma),
            opening_power: measurement.opening_power,
            has_crs: measurement.crs_evidence > CRS_PRESENT,
        }
    }

    fn is_near(&self, other: &Self, hz: f64) -> bool {
        (self.cell.cfo_hz - other.cell.cfo_hz).abs() < hz
    }

    /// Whether it describes a cell better than a stronger sighting of it does.
    fn is_better(&self, stronger: &Self) -> bool {
        let rank = |one: &Self| (one.cell.sfn.is_some(), std::cmp::Reverse(one.begin));
        // After lost samples a cell is seen at two timings. The first frame has the earlier one.
        rank(self).cmp(&rank(stronger)).then(self.opening_power.total_cmp(&(4.0 * stronger.opening_power))).is_gt()
    }

    /// The cell, with the first of its frames from sample `begin` on.
    fn placed(&self, begin: u64, rate: f64, (error, sigma): (f64, f64)) -> FoundCell {
        let ((sample, frames), period) = (self.anchor, (1.0 + error) * rate / 100.0);
        let frame = (frames + (begin as f64 - sample) / period - EARLY).ceil();
        FoundCell {
            frame_start: ((sample + (frame - frames) * period).round() as u64).max(begin),
            sfn: self.cell.sfn.map(|sfn| (sfn as f64 + frame).rem_euclid(1024.0) as usize),
            ppm: (sigma < MAX_SIGMA).then(|| (1e8 * error).round() / 100.0 + 0.0),
            ..self.cell.clone()
        }
    }
}

/// Each cell once, strongest first.
pub(super) fn merge(sightings: &[Sighting], rate: f64) -> Vec<FoundCell> {
    let mut sorted: Vec<&Sighting> = sightings.iter().collect();
    sorted.order_by(|one, other| other.cell.power_dbfs.total_cmp(&one.cell.power_dbfs));
    let mut cells: Vec<&Sighting> = Vec::new();
    for &one in &sorted {
        // An I/Q imbalance leaves a mirrored image of each cell, and a search sees only a part of a cell beyond its range.
        let is_image = one.cell.mirrored != sorted[0].cell.mirrored;
        let is_beside =
            |other: &&Sighting| other.tuning_hz != one.tuning_hz && other.is_near(one, 2.0 * SAME_CHANNEL_HZ);
        match cells.iter().position(|known| known.cell.id == one.cell.id && known.is_near(one, SAME_CHANNEL_HZ)) {
            _ if is_image => {}
            Some(known) if one.is_better(cells[known]) => cells[known] = one,
            Some(_) => {}
            None if !one.has_crs && cells.iter().any(|other| is_beside(other) && !other.is_near(one, 1e3)) => {}
            None => cells.push(one),
        }
    }
    cells.order_by(|one, other| other.cell.power_dbfs.total_cmp(&one.cell.power_dbfs));
    let Some((surest, _)) = best(&cells, |one| -one.clock.1) else { return Vec::new() };
    // Base stations keep time to 0.05 ppm, so the error is the recorder's, unless a cell clearly has its own.
    let agrees = |one: &Sighting| (one.clock.0 - surest.clock.0).abs() < 2e-6 + 5.0 * one.clock.1;
    let weight = |one: &Sighting| if agrees(one) { (one.clock.1 + 1e-9).powi(-2) } else { 0.0 };
    let total: f64 = cells.iter().map(|one| weight(one)).sum();
    let common = (cells.iter().map(|one| weight(one) * one.clock.0).sum::<f64>() / total, total.sqrt().recip());
    let clock = |one: &Sighting| if total > 0.0 && agrees(one) { common } else { one.clock };
    cells.iter().map(|one| one.placed(cells[0].begin, rate, clock(one))).collect()
}
