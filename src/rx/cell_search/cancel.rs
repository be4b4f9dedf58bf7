//! Measuring one cell, and reconstructing its known signals so that they can be cancelled.

use num_complex::Complex32;

use super::clock::{self, Drift, Observation};
use super::mib::{self, Frame, Mib};
use super::pilots::{self, CRS_PRESENT, Channel, CrsDetection, Pilot};
use super::track::{self, Row, SYNC, Track, WIDTH};
use super::wiener::{Comb, WienerFilter};
use super::{pss, sss};
use crate::dsp::peak::best;
use crate::dsp::tuner::{Tuner, energy};
use crate::phy::cell::Duplex;
use crate::phy::downlink::pbch;

/// The CRS evidence above which the MIB is tried. It is low, since a few milliseconds of TDD hold little CRS.
const CRS_POSSIBLE: f64 = 2.0;

const BLANK: Row = [Complex32::ZERO; WIDTH];

/// The measurement of one received cell.
pub(super) struct Measurement {
    pub(super) track: Track,
    pub(super) crs_evidence: f64,
    pub(super) mib: Option<Mib>,
    /// SSS power, summed over subcarriers.
    pub(super) power: f64,
    /// The SSS power on the strongest path in the first frame alone.
    pub(super) opening_power: f64,
    /// The channel estimate from each SSS with its symbol, the CRS of each port that is cancelled, and each PBCH.
    sync: Vec<(usize, sss::Values)>,
    pub(super) pilots: Vec<Vec<Pilot>>,
    pub(super) frames: Vec<Frame>,
    /// The reconstructed PSS, SSS, CRS and PBCH after the channel, by symbol.
    known: Vec<Row>,
}

impl Measurement {
    /// Measures a cell from the coarse track of its SSS, unless `is_credible` rejects the evidence of its CRS.
    pub(super) fn new(samples: &[Complex32], rough: &Track, is_credible: impl Fn(f64) -> bool) -> Option<Self> {
        let (track, detection) = resolve_offset(samples, rough);
        is_credible(detection.evidence).then(|| Self::measure(samples, track, detection, None))
    }

    /// Adds the cell back to the residual of all known cells, measures it again, and cancels it again.
    /// It takes the carrier offset `rival` if that fits about as well as its own.
    pub(super) fn measure_again(&mut self, samples: &mut [Complex32], rival: Option<f64>) {
        self.add_to(samples, 1.0);
        let (track, detection) = match self.mib {
            Some(_) => refined(&mut track::tuner(), samples, &self.track),
            None => resolve_offset(samples, &self.track),
        };
        let (track, detection) =
            rival.and_then(|offset| retuned(samples, &track, detection, offset)).unwrap_or((track, detection));
        *self = Self::measure(samples, track, detection, self.mib);
        self.subtract_from(samples);
    }

    /// The drift of its delay against its track.
    pub(super) fn drift(&self) -> Drift {
        let observe =
            |symbol, first, spacing, channel| Observation { time: self.track.body(symbol), first, spacing, channel };
        let mut antennas =
            vec![self.sync.iter().map(|(symbol, values)| observe(*symbol, SYNC.start, 1, values)).collect()];
        for pilots in &self.pilots {
            antennas.push(pilots.iter().map(|pilot| observe(pilot.symbol, pilot.first, 6, &pilot.channel)).collect());
        }
        clock::drift(&antennas)
    }

    pub(super) fn subtract_from(&self, samples: &mut [Complex32]) {
        self.add_to(samples, -1.0);
    }

    fn add_to(&self, samples: &mut [Complex32], sign: f32) {
        let mut tuner = track::tuner();
        tuner.tune(self.track.offset);
        for (symbol, row) in self.known.iter().enumerate().filter(|(_, row)| **row != BLANK) {
            tuner.add(&row.map(|value| value * sign), self.track.body(symbol), self.track.prefix(symbol), samples);
        }
    }

    fn measure(samples: &[Complex32], track: Track, detection: CrsDetection, mib: Option<Mib>) -> Self {
        let rows = track.read_all(&mut track::tuner(), samples);
        let mut cell = Self {
            track,
            crs_evidence: detection.evidence,
            mib,
            power: 0.0,
            opening_power: 0.0,
            sync: Vec::new(),
            pilots: Vec::new(),
            frames: Vec::new(),
            known: vec![BLANK; rows.len()],
        };
        cell.rebuild_sync(&rows);
        if detection.evidence > CRS_POSSIBLE {
            // Ports 0 and 1 both tell which symbols hold CRS.
            let tried = mib.map_or(4, |mib| mib.ports);
            let mut ports = pilots::of_ports(&cell.track, tried.max(2), rows.len(), &mut |symbol| rows[symbol]);
            pilots::keep_sent(&cell.track, &mut ports, detection);
            let channels: Vec<_> = ports[..tried].iter().map(|pilots| Channel::new(&cell.track, pilots)).collect();
            cell.rebuild_pbch(&rows, &channels);
            let count = cell.mib.map_or(if detection.evidence > CRS_PRESENT { 4 } else { 0 }, |mib| mib.ports);
            ports.iter().zip(&channels).take(count).for_each(|(pilots, channel)| cell.rebuild_crs(pilots, channel));
            ports.truncate(count);
            cell.pilots = ports;
        }
        cell
    }

    /// The channel comes from the SSS alone: another cell may send the same PSS at the same time, and
    /// neither signal need come from a CRS port.
    fn rebuild_sync(&mut self, rows: &[Option<Row>]) {
        let sequences = sss::sequences(&self.track);
        let halves = 0..rows.len() / (5 * self.track.cell.symbols());
        let observe = |half: usize| {
            let [sss, pss] = self.track.sync_symbols(half);
            let by_sss = rows[sss].map(|row| sss::estimate_channel(&row, &sequences[half % 2][0]));
            Some((half, by_sss.or(rows[pss].map(|row| sss::estimate_channel(&row, &sequences[0][1])))?))
        };
        let (halves, seen): (Vec<usize>, Vec<sss::Values>) = halves.filter_map(observe).unzip();
        let wiener = WienerFilter::learn(Comb::of_sync(), &seen);
        // The Wiener filter suppresses a very weak signal, so the strongest path's power serves as a lower bound.
        let on_path = |values: &sss::Values| f64::from(values.iter().sum::<Complex32>().norm_sqr()) - energy(values);
        let least = seen.iter().map(on_path).sum::<f64>() / (SYNC.len() * seen.len().max(1)) as f64;
        for (&half, values) in halves.iter().zip(&seen) {
            let smooth = wiener.apply(values);
            let channel: sss::Values = std::array::from_fn(|n| smooth.at(SYNC.start + n));
            let explained: f32 = channel.iter().zip(values).map(|(smooth, value)| (value * smooth.conj()).re).sum();
            self.power += f64::from(explained) / halves.len() as f64;
            for (symbol, sequence) in self.track.sync_symbols(half).into_iter().zip(&sequences[half % 2]) {
                let places = self.known[symbol][SYNC].iter_mut();
                places.zip(channel.iter().zip(sequence)).for_each(|(place, (path, sent))| *place = path * sent);
            }
        }
        self.power = self.power.max(least);
        self.opening_power = seen.iter().take(2).map(on_path).sum::<f64>().max(0.0);
        self.sync = halves.iter().map(|&half| self.track.sync_symbols(half)[0]).zip(seen).collect();
    }

    fn rebuild_pbch(&mut self, rows: &[Option<Row>], channels: &[Channel]) {
        let cell = &self.track.cell;
        let first_symbol = |index: usize| 10 * index * cell.symbols() + cell.slot_symbols();
        let frame = |index: usize| {
            let symbols = first_symbol(index)..first_symbol(index) + 4;
            let own = rows.get(symbols.clone()).filter(|rows| rows.iter().any(Option::is_some))?;
            let along = |channel: &Channel| {
                let row = |symbol| {
                    let channel = channel.at(symbol);
                    std::array::from_fn(|k| channel.at(k))
                };
                mib::elements(cell, &symbols.clone().map(row).collect::<Vec<Row>>())
            };
            let values = mib::elements(cell, &own.iter().map(|row| row.unwrap_or(BLANK)).collect::<Vec<_>>());
            Some(Frame { index, values, channels: channels.iter().map(along).collect() })
        };
        let frames: Vec<Frame> = (0..=rows.len() / (10 * cell.symbols())).filter_map(frame).collect();
        self.mib = self.mib.or_else(|| mib::decode(cell, &frames));
        let Some(mib) = self.mib else { return };
        for frame in &frames {
            let expected = mib.received(cell, frame);
            let left: Vec<Complex32> =
                frame.values.iter().zip(&expected).map(|(value, expected)| value - expected).collect();
            // A looped file's frame number stops counting, so cancel only where that lowers the energy.
            if energy(&left) < energy(&frame.values) {
                for ((l, k), value) in pbch::places(cell).zip(expected) {
                    self.known[first_symbol(frame.index) + l - cell.slot_symbols()][k] = value;
                }
            }
        }
        self.frames = frames;
    }

    fn rebuild_crs(&mut self, pilots: &[Pilot], channel: &Channel) {
        for pilot in pilots {
            let (channel, row) = (channel.at(pilot.symbol), &mut self.known[pilot.symbol]);
            (pilot.first..WIDTH).step_by(6).zip(pilot.sent).for_each(|(k, sent)| row[k] = channel.at(k) * sent);
        }
    }
}

/// The best track near one whose carrier offset may be some kHz out, and its CRS detection.
///
/// The phase between SSS and PSS wraps round in TDD, and misleads where another cell sends the same
/// PSS. The CRS looks alike at offsets 4 kHz apart. Only the leak between subcarriers tells them apart.
fn resolve_offset(samples: &[Complex32], rough: &Track) -> (Track, CrsDetection) {
    let mut tuner = track::tuner();
    let turn = if rough.cell.duplex() == Duplex::Tdd { rough.offset_per_turn() } else { 4.0 / 15.0 };
    // Each candidate's turns from the rough offset, its track retimed, its CRS detection and the power of its PSS and SSS.
    let mut candidate = |turns: f64| {
        let (track, detection) =
            refined(&mut tuner, samples, &Track { offset: rough.offset + turns * turn, ..rough.clone() });
        let (track, power) = sss::retimed(&mut tuner, samples, &track);
        (turns, track, detection, power)
    };
    let mut candidates = Vec::from([0.0, 1.0, -1.0].map(&mut candidate));
    let track = loop {
        let clearest = candidates.iter().map(|(_, _, detection, _)| detection.evidence).fold(0.0, f64::max);
        let likely = candidates
            .iter()
            .filter(|(_, _, detection, _)| clearest < CRS_PRESENT || detection.evidence > 0.5 * clearest);
        let (turns, track, ..) = best(likely, |(.., power)| *power).map_or(&candidates[0], |(found, _)| found);
        // A cell just beyond the range of the search lies further off than its peak.
        let further = turns + turns.signum();
        if rough.offset.abs() < pss::REACH - 1.0
            || further.abs() > 4.0
            || candidates.iter().any(|(tried, ..)| *tried == further)
        {
            break track.clone();
        }
        candidates.push(candidate(further));
    };
    with_crs(&mut tuner, samples, track)
}

/// The track at another carrier offset and its CRS detection, if the signals fit there about as well.
fn retuned(samples: &[Complex32], own: &Track, detected: CrsDetection, offset: f64) -> Option<(Track, CrsDetection)> {
    let mut tuner = track::tuner();
    let (track, detection) = refined(&mut tuner, samples, &Track { offset, ..own.clone() });
    let mut sync_power = |track: &Track| sss::retimed(&mut tuner, samples, track).1;
    let fits = match detected.evidence.max(detection.evidence) > CRS_PRESENT {
        true => detection.evidence > 0.85 * detected.evidence,
        false => sync_power(&track) > 0.95 * sync_power(own),
    };
    (fits && (track.offset - offset).abs() < (own.offset - offset).abs() / 2.0).then_some((track, detection))
}

/// A track with refined timing and carrier offset, and its CRS detection.
fn refined(tuner: &mut Tuner, samples: &[Complex32], track: &Track) -> (Track, CrsDetection) {
    let (track, _) = sss::retimed(tuner, samples, track);
    with_crs(tuner, samples, track)
}

/// A track with a refined carrier offset, and its CRS detection.
fn with_crs(tuner: &mut Tuner, samples: &[Complex32], mut track: Track) -> (Track, CrsDetection) {
    let ports =
        pilots::of_ports(&track, 2, track.symbols(samples).len(), &mut |symbol| track.read(tuner, samples, symbol));
    let detection = pilots::detect(&track, &ports);
    track.offset +=
        if detection.evidence > CRS_PRESENT { detection.offset } else { sss::offset(tuner, samples, &track) };
    (track, detection)
}
