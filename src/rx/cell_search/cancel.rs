//! Measuring one cell, and reconstructing its known signals so that they can be cancelled.

use num_complex::Complex32;

use super::mib::{self, Frame, Mib};
use super::pilots::{self, CRS_PRESENT, Channel, CrsDetection, Pilot};
use super::sss;
use super::track::{self, Row, SYNC, Track, WIDTH, frequency};
use super::wiener::WienerFilter;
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
    pub(super) fn measure_again(&mut self, samples: &mut [Complex32]) {
        self.add_to(samples, 1.0);
        let (track, detection) = match self.mib {
            Some(_) => refined(&mut track::tuner(), samples, &self.track),
            None => resolve_offset(samples, &self.track),
        };
        *self = Self::measure(samples, track, detection, self.mib);
        self.subtract_from(samples);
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
        let mut cell =
            Self { track, crs_evidence: detection.evidence, mib, power: 0.0, known: vec![BLANK; rows.len()] };
        cell.rebuild_sync(&rows);
        if detection.evidence > CRS_POSSIBLE {
            let mut ports: Vec<_> = (0..4).map(|port| pilots::of_port(&cell.track, &rows, port)).collect();
            pilots::keep_sent(&cell.track, &mut ports, detection);
            let channels: Vec<_> = ports.iter().map(|pilots| Channel::new(&cell.track, pilots)).collect();
            cell.rebuild_pbch(&rows, &channels);
            let count = cell.mib.map_or(if detection.evidence > CRS_PRESENT { 4 } else { 0 }, |mib| mib.ports);
            ports.iter().zip(&channels).take(count).for_each(|(pilots, channel)| cell.rebuild_crs(pilots, channel));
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
        let wiener = WienerFilter::learn(SYNC.map(frequency).collect(), &seen);
        // The Wiener filter suppresses a very weak signal, so the strongest path's power serves as a lower bound.
        let on_path = |values: &sss::Values| f64::from(values.iter().sum::<Complex32>().norm_sqr()) - energy(values);
        let least = seen.iter().map(on_path).sum::<f64>() / (SYNC.len() * seen.len().max(1)) as f64;
        for (&half, values) in halves.iter().zip(&seen) {
            let channel: Vec<Complex32> = wiener.apply(values, SYNC.map(frequency)).collect();
            let explained: f32 = channel.iter().zip(values).map(|(smooth, value)| (value * smooth.conj()).re).sum();
            self.power += f64::from(explained) / halves.len() as f64;
            for (symbol, sequence) in self.track.sync_symbols(half).into_iter().zip(&sequences[half % 2]) {
                let places = self.known[symbol][SYNC].iter_mut();
                places.zip(channel.iter().zip(sequence)).for_each(|(place, (path, sent))| *place = path * sent);
            }
        }
        self.power = self.power.max(least);
    }

    fn rebuild_pbch(&mut self, rows: &[Option<Row>], channels: &[Channel]) {
        let cell = &self.track.cell;
        let first_symbol = |index: usize| 10 * index * cell.symbols() + cell.slot_symbols();
        let frame = |index: usize| {
            let symbols = first_symbol(index)..first_symbol(index) + 4;
            let own = rows.get(symbols.clone()).filter(|rows| rows.iter().any(Option::is_some))?;
            let along = |channel: &Channel| {
                let row = |symbol| channel.at(symbol, 0..WIDTH).try_into().unwrap_or(BLANK);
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
    }

    fn rebuild_crs(&mut self, pilots: &[Pilot], channel: &Channel) {
        for pilot in pilots {
            let subcarriers = (pilot.first..WIDTH).step_by(6);
            let received = channel.at(pilot.symbol, subcarriers.clone()).into_iter().zip(pilot.sent);
            subcarriers.zip(received).for_each(|(k, (path, sent))| self.known[pilot.symbol][k] = path * sent);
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
    let [own, above, below] = [0.0, turn, -turn]
        .map(|by| refined(&mut tuner, samples, &Track { offset: rough.offset + by, ..rough.clone() }));
    let clearest = own.1.evidence.max(above.1.evidence).max(below.1.evidence);
    let likely = [own.clone(), above, below]
        .into_iter()
        .filter(|(_, detection)| clearest < CRS_PRESENT || detection.evidence > 0.5 * clearest);
    let (track, _) =
        best(likely, |(track, _)| sss::retimed(&mut tuner, samples, track).1).map_or(own, |(found, _)| found);
    refined(&mut tuner, samples, &track)
}

/// A track with refined timing and carrier offset, and its CRS detection.
fn refined(tuner: &mut Tuner, samples: &[Complex32], track: &Track) -> (Track, CrsDetection) {
    let (mut track, _) = sss::retimed(tuner, samples, track);
    let rows = track.read_crs(tuner, samples);
    let detection = pilots::detect(&track, &[0, 1].map(|port| pilots::of_port(&track, &rows, port)));
    track.offset +=
        if detection.evidence > CRS_PRESENT { detection.offset } else { sss::offset(tuner, samples, &track) };
    (track, detection)
}
