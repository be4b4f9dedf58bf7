//! The cells on one NB-IoT carrier.

use serde::Serialize;

use super::mib::{self, Mib};
use super::npss::Peaks;
use super::nsss::{Identity, identify};
use super::track::{Narrowband, Track};

/// Peaks of the NPSS without a cell after which the search ends, and the most cells on one track.
const MAX_FAILURES: usize = 2;
const MAX_IDENTITIES: usize = 3;
/// The samples on each side of a peak that belong to it, and those in which a cell's NPSS has side lobes.
const PEAK_WIDTH: usize = 4;
const SIDE_LOBES: usize = 280;
/// The offsets at which a side lobe's true peak is looked for.
const SIDE_LOBE_HZ: f64 = 60e3;
/// How far before the first sample a frame may seem to start, and still count as starting there: 2 µs, in frames.
const EARLY: f64 = 2e-4;
/// The seconds up to which a cell's timing is taken back to the recording's start.
const EXTRAPOLATED: f64 = 1.0;

/// Where an NB-IoT carrier lies, as its MIB-NB says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum OperationMode {
    /// In an LTE cell with the same identity and number of ports.
    InbandSamePci,
    /// In another LTE cell.
    InbandDifferentPci,
    /// In the guard band of an LTE cell.
    Guardband,
    /// By itself.
    Standalone,
}

/// An NB-IoT cell in a recording. From `sfn` to `access_barring`, the fields are None if no MIB-NB was decoded.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FoundNbCell {
    /// Its narrowband cell identity.
    pub id: usize,
    /// How far above the recording's centre that of its carrier lies, frequency error included.
    pub frequency_hz: f64,
    /// The sample at which the recording's first frame starts. For a cell that is found only after the first second,
    /// the first frame of the stretch that it is found in.
    pub frame_start: u64,
    /// The number of that frame.
    pub sfn: Option<usize>,
    /// Its number of NRS ports.
    pub nrs_ports: Option<usize>,
    /// Its operation mode.
    pub mode: Option<OperationMode>,
    /// Whether its NPBCH has the rotation θ_f, which early equipment left out.
    pub phase_rotation: Option<bool>,
    /// The 34 bits of that frame's MIB-NB, as `0` and `1`.
    pub mib: Option<String>,
    /// That frame's hyper frame number, modulo 4.
    pub hyper_sfn: Option<u32>,
    /// The scheduling of its SIB1-NB.
    pub sib1_nb: Option<u32>,
    /// The version of its system information.
    pub value_tag: Option<u32>,
    /// Whether access barring is on.
    pub access_barring: Option<bool>,
    /// The power of its NSSS while that is sent, in dB below full scale.
    pub power_dbfs: f64,
}

/// Where a carrier's samples came from.
#[derive(Clone, Copy)]
pub(super) struct Origin {
    /// The recording's rate, and its sample and its frequency that are at 0 in the carrier's.
    pub(super) rate: f64,
    pub(super) begin: u64,
    pub(super) tuning_hz: f64,
    pub(super) is_mirrored: bool,
}

#[derive(Clone, Copy)]
pub(super) struct Sighting {
    track: Track,
    identity: Identity,
    mib: Option<Mib>,
    /// The carrier's sample rate, and the power of the NSSS in the recording.
    rate: f64,
    power: f64,
}

impl Sighting {
    /// The cells within ±`reach_hz` whose MIB-NB decodes, or else the strongest one.
    pub(super) fn search(carrier: &Narrowband, reach_hz: f64) -> Vec<Self> {
        let mut found = Self::within(carrier, reach_hz);
        // Only the MIB-NB proves that a match is no side lobe of another cell, or of one farther off.
        if !found.is_empty() && !found.iter().any(Self::has_mib) {
            found = Self::within(carrier, SIDE_LOBE_HZ);
        }
        if found.iter().any(Self::has_mib) {
            found.retain(Self::has_mib);
        } else {
            found.truncate(1);
        }
        found
    }

    fn within(carrier: &Narrowband, reach_hz: f64) -> Vec<Self> {
        let (mut peaks, mut found, mut failures) = (Peaks::new(carrier, reach_hz), Vec::new(), 0);
        while let Some((lag, track)) = peaks.highest().filter(|_| failures < MAX_FAILURES) {
            let track = track.refined(carrier);
            let identities = identify(carrier, track);
            peaks.remove(lag, if identities.is_empty() { PEAK_WIDTH } else { SIDE_LOBES });
            failures += usize::from(identities.is_empty());
            found.extend(identities.into_iter().take(MAX_IDENTITIES).map(|identity| {
                let power = 12.0 * identity.power * carrier.power;
                Self { track, identity, mib: None, rate: carrier.rate, power }.with_mib(carrier)
            }));
        }
        found
    }

    /// The same cell in a longer stretch of its carrier.
    pub(super) fn followed(self, carrier: &Narrowband) -> Self {
        Self { track: self.track.refined(carrier), ..self }.with_mib(carrier)
    }

    fn with_mib(self, carrier: &Narrowband) -> Self {
        let decoded = mib::decode(carrier, self.track, self.identity);
        decoded.map_or(self, |(mib, track)| Self { mib: Some(mib), track, ..self })
    }

    pub(super) fn has_mib(&self) -> bool {
        self.mib.is_some()
    }

    pub(super) fn cell(&self, Origin { rate, begin, tuning_hz, is_mirrored }: Origin) -> FoundNbCell {
        let ratio = rate / self.rate;
        let (start, period) = (begin as f64 + ratio * self.track.start, ratio * self.track.frame);
        let from = if begin as f64 <= EXTRAPOLATED * rate { 0 } else { begin };
        let frame = ((from as f64 - start) / period - EARLY).ceil();
        let (sfn, fields) = self.mib.map(|mib| mib.at(frame as i64)).unzip();
        let modes = [
            OperationMode::InbandSamePci,
            OperationMode::InbandDifferentPci,
            OperationMode::Guardband,
            OperationMode::Standalone,
        ];
        let hz = tuning_hz + if is_mirrored { -self.track.hz } else { self.track.hz };
        FoundNbCell {
            id: self.identity.id,
            frequency_hz: (10.0 * hz).round() / 10.0 + 0.0,
            frame_start: ((start + frame * period).round() as u64).max(from),
            sfn,
            nrs_ports: self.mib.map(|mib| mib.ports),
            mode: fields.map(|fields| modes[fields.mode as usize >> 5]),
            phase_rotation: self.mib.map(|mib| mib.phase_rotation),
            mib: fields.map(|fields| fields.bits().into_iter().map(|bit| if bit { '1' } else { '0' }).collect()),
            hyper_sfn: fields.map(|fields| fields.hyper_sfn),
            sib1_nb: fields.map(|fields| fields.sib1),
            value_tag: fields.map(|fields| fields.value_tag),
            access_barring: fields.map(|fields| fields.access_barring == 1),
            power_dbfs: (100.0 * self.power.log10()).round() / 10.0,
        }
    }
}
