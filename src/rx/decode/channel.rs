//! Channel estimation from the reference signals of one subframe: first along frequency, then along time.

use std::ops::Range;

use num_complex::Complex32;

use super::demodulator::Timing;
use super::wiener::{MAX_PILOTS, Observation, Spread, WienerFilter, delay_spreads};
use crate::dsp::tuner::energy;
use crate::phy::cell::{Cell, Link};
use crate::phy::downlink::crs;
use crate::phy::prbs::PrbSet;
use crate::phy::time::Subframe;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// The largest Doppler shifts, in Hz.
const DOPPLERS: [f64; 6] = [0.0, 20.0, 60.0, 150.0, 350.0, 800.0];

/// One element of a reference signal, as it was sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Pilot {
    pub(super) l: usize,
    pub(super) k: usize,
    pub(super) value: Complex32,
}

/// The CRS of each of a cell's ports.
pub(super) fn crs_pilots(cell: &Cell, t: Subframe) -> Vec<Vec<Pilot>> {
    let of_symbol = |port: usize, l: usize| {
        let subcarriers = cell.crs_offset(t, port, l).map_or(0..0, |first| first..cell.subcarriers()).step_by(6);
        subcarriers.zip(crs::sequence(cell, t, l)).map(move |(k, value)| Pilot { l, k, value })
    };
    let of_port = |port| cell.symbols_of(Link::Downlink, t).flat_map(|l| of_symbol(port, l)).collect();
    (0..cell.crs_ports()).map(of_port).collect()
}

/// A subframe as one antenna received it, scaled so that its noise has a power of 1.
pub(super) struct Received {
    width: usize,
    values: Vec<Complex32>,
    /// For each port, laid out like the values. It is 0 in PRBs without pilots.
    channels: Vec<Vec<Complex32>>,
    /// What the demodulator has left of the delay, in seconds, and of the carrier offset, in Hz.
    delay: f64,
    offset_hz: f64,
    /// The ratio of the noise to the pilots' power, roughly.
    noise_ratio: f64,
}

/// The pilots of one port in neighbouring PRBs.
struct Band {
    port: usize,
    subcarriers: Range<usize>,
    /// Each symbol that has pilots, with the frequency of each and its quotient of received and sent.
    rows: Vec<(usize, Vec<(usize, Complex32)>)>,
}

impl Received {
    /// `ports` has the pilots of each port, by symbol and then subcarrier. None if nothing came on them.
    pub(super) fn new(cell: &Cell, mut values: Vec<Complex32>, ports: &[Vec<Pilot>]) -> Option<Self> {
        let width = cell.subcarriers();
        // The filters work in single precision, so the recording's own level must not matter.
        let level = (energy(&values) / values.len() as f64).sqrt();
        scale(&mut values, Some(level).filter(|&level| level > 1e-30)?.recip());
        let bands: Vec<Band> =
            ports.iter().enumerate().flat_map(|(port, pilots)| Band::all(port, pilots, &values, width)).collect();

        let rows = bands.iter().flat_map(|band| &band.rows);
        let pieces: Vec<Observation> = rows.flat_map(|(_, row)| row.chunks(MAX_PILOTS)).collect();
        let mut across = WienerFilter::learn(&delay_spreads(), &pieces)?;
        let smoothed: Vec<_> = bands.iter().map(|band| band.along_frequency(&mut across, width)).collect();

        let mut columns = Vec::new();
        for (band, rows) in bands.iter().zip(&smoothed) {
            let column = |k: usize| band.rows.iter().zip(rows).map(|((l, _), row)| (*l, row[k])).collect::<Vec<_>>();
            columns.extend((6..band.subcarriers.len()).step_by(12).map(column));
        }
        let symbol_rate = 1e3 * cell.symbols() as f64;
        let spreads: [Spread; _] = DOPPLERS.map(|hz| (-hz / symbol_rate, hz / symbol_rate));
        let mut along = WienerFilter::learn(&spreads, &columns.iter().map(Vec::as_slice).collect::<Vec<_>>())?;

        let pilots = || ports.iter().flatten().map(|pilot| f64::from(pilot.value.norm_sqr()));
        let gain = (across.noise_power * pilots().sum::<f64>() / pilots().count() as f64).sqrt().recip();
        let mut channels = vec![vec![Complex32::ZERO; values.len()]; ports.len()];
        for (band, rows) in bands.iter().zip(&smoothed) {
            band.along_time(&mut along, rows, gain as f32, &mut channels[band.port], width);
        }
        scale(&mut values, gain);
        let (delay, offset_hz) = (-across.rotation / SUBCARRIER_SPACING, along.rotation * symbol_rate);
        Some(Self { width, values, channels, delay, offset_hz, noise_ratio: across.noise_ratio() })
    }

    pub(super) fn value(&self, (l, k): (usize, usize)) -> Complex32 {
        self.values[l * self.width + k]
    }

    /// The channel from the port with this index among the pilots.
    pub(super) fn channel(&self, port: usize, (l, k): (usize, usize)) -> Complex32 {
        self.channels[port][l * self.width + k]
    }

    /// Moves the timing by which the antennas were demodulated a `share` of the way to what the clearest one shows.
    pub(super) fn track(antennas: &[Self], timing: &mut Timing, share: f64) {
        let clear = antennas.iter().filter(|antenna| antenna.noise_ratio <= 1.0);
        if let Some(antenna) = clear.min_by(|one, other| one.noise_ratio.total_cmp(&other.noise_ratio)) {
            timing.start += share * antenna.delay * 1e3 * timing.period;
            timing.cfo_hz += share / 4.0 * if timing.is_mirrored { -antenna.offset_hz } else { antenna.offset_hz };
        }
    }
}

fn scale(values: &mut [Complex32], gain: f64) {
    values.iter_mut().for_each(|value| *value *= gain as f32);
}

/// A subcarrier's distance from the lowest, which counts the gap at DC.
fn frequency(k: usize, width: usize) -> usize {
    k + usize::from(k >= width / 2)
}

impl Band {
    fn all(port: usize, pilots: &[Pilot], values: &[Complex32], width: usize) -> Vec<Self> {
        let band = |prbs: Range<usize>| {
            let subcarriers = 12 * prbs.start..12 * prbs.end;
            let row = |pilots: &[Pilot]| {
                let own = pilots.iter().filter(|pilot| subcarriers.contains(&pilot.k));
                let quotient = |&Pilot { l, k, value }| (frequency(k, width), values[l * width + k] / value);
                (pilots[0].l, own.map(quotient).collect::<Vec<_>>())
            };
            let rows = pilots.chunk_by(|one, next| one.l == next.l).map(row).filter(|row| !row.1.is_empty()).collect();
            Self { port, subcarriers, rows }
        };
        pilots.iter().map(|pilot| pilot.k / 12).collect::<PrbSet>().ranges().map(band).collect()
    }

    /// The channel on all the band's subcarriers in each row, two PRBs at a time from the nearest pilots.
    fn along_frequency(&self, filter: &mut WienerFilter, width: usize) -> Vec<Vec<Complex32>> {
        const PIECE: usize = 24;
        let (first, last) = (frequency(self.subcarriers.start, width), frequency(self.subcarriers.end - 1, width));
        let smooth = |row: &[(usize, Complex32)]| {
            let (mut channel, count) = (vec![Complex32::ZERO; last + 1 - first], row.len().min(MAX_PILOTS));
            for (out, from) in channel.chunks_mut(PIECE).zip((first..).step_by(PIECE)) {
                let middle = row.partition_point(|&(place, _)| place < from + PIECE / 2);
                filter.interpolate(&row[middle.saturating_sub(count / 2).min(row.len() - count)..][..count], from, out);
            }
            if channel.len() > self.subcarriers.len() {
                channel.remove(width / 2 - first);
            }
            channel
        };
        self.rows.iter().map(|(_, row)| row.as_slice()).map(smooth).collect()
    }

    /// Adds the channel in all symbols, times `gain`, to `out`.
    fn along_time(
        &self,
        filter: &mut WienerFilter,
        rows: &[Vec<Complex32>],
        gain: f32,
        out: &mut [Complex32],
        width: usize,
    ) {
        let mut weights = vec![Complex32::ZERO; out.len() / width];
        for ((own, _), row) in self.rows.iter().zip(rows) {
            let impulse = self.rows.iter().map(|(l, _)| (*l, Complex32::from(if l == own { gain } else { 0.0 })));
            filter.interpolate(&impulse.collect::<Vec<_>>(), 0, &mut weights);
            for (symbol, weight) in out.chunks_mut(width).zip(&weights) {
                symbol[self.subcarriers.clone()].iter_mut().zip(row).for_each(|(sum, value)| *sum += weight * value);
            }
        }
    }
}
