//! The channel of a PUSCH on whole PRBs, from the DMRS of one subframe, and the combining of antennas.

use num_complex::{Complex32, Complex64};

use crate::dsp::least_squares::Cholesky;
use crate::dsp::math::{narrowed, widened};
use crate::dsp::peak::maximise;
use crate::dsp::tuner::{energy, phasors};
use crate::phy::cell::Cell;
use crate::phy::mapper::UplinkData;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::decode::demodulator::Timing;
use crate::rx::decode::wiener::{MAX_PILOTS, Observation, WienerFilter, delay_spreads};

/// Each pilot's subcarrier in the allocation, and its quotient of received and sent.
type Row = Vec<(usize, Complex32)>;

/// One antenna, scaled to a mean power of 1.
struct Antenna {
    /// The allocation's values, symbol by symbol.
    values: Vec<Complex32>,
    /// The channel at the DMRS of each slot.
    slots: [Vec<Complex32>; 2],
    /// What that leaves of each pilot.
    residuals: Vec<Complex32>,
    /// The channel's turns for each subcarrier, and the ratio of the noise to its power.
    rotation: f64,
    noise_ratio: f64,
}

pub(super) struct Estimate {
    antennas: Vec<Antenna>,
    width: usize,
    slot_symbols: usize,
    hops: bool,
    /// Of the covariance of noise and interference between the antennas.
    whitener: Cholesky,
}

impl Antenna {
    /// None if nothing came on the pilots.
    fn new(cell: &Cell, sent: &UplinkData, grid: &[Complex32]) -> Option<Self> {
        let (grant, n_symb) = (&sent.pusch.grant, cell.slot_symbols());
        let (width, first) = (usize::from(grant.subcarriers), |l: usize| usize::from(grant.first[l / n_symb]));
        let symbols = grid.chunks(cell.subcarriers()).enumerate();
        let mut values: Vec<Complex32> = symbols.flat_map(|(l, all)| &all[first(l)..][..width]).copied().collect();
        let level = Some((energy(&values) / values.len() as f64).sqrt()).filter(|&level| level > 1e-30)?;
        values.iter_mut().for_each(|value| *value *= level.recip() as f32);
        let amplitude = sent.pilots.first()?.2.norm();
        let rows: [Row; 2] = std::array::from_fn(|slot| {
            let own = sent.pilots.iter().filter(|(l, ..)| l / n_symb == slot);
            own.map(|&(l, k, pilot)| (k - first(l), values[l * width + k - first(l)] * amplitude / pilot)).collect()
        });
        let pieces: Vec<Observation> = rows.iter().flat_map(|row| row.chunks(MAX_PILOTS)).collect();
        let mut filter = WienerFilter::learn_about(strongest_path(&rows), &delay_spreads(), &pieces)?;
        let mut slots = rows.each_ref().map(|row| smoothed(&mut filter, row, width));
        if grant.first[0] == grant.first[1] {
            average_unless_moving(&mut slots, &rows, filter.noise_power);
        }
        let residuals =
            rows.iter().zip(&slots).flat_map(|(row, slot)| row.iter().map(|&(k, value)| value - slot[k])).collect();
        slots.iter_mut().flatten().for_each(|value| *value *= sent.data_gain / amplitude);
        Some(Self { values, slots, residuals, rotation: filter.rotation, noise_ratio: filter.noise_ratio() })
    }
}

/// Its turns for each subcarrier. Only 3 µs either way are searched, since other UEs' cyclic shifts lie beyond.
fn strongest_path(rows: &[Row; 2]) -> f64 {
    let height = |rotation: f64| {
        let sum = |piece: Observation| {
            let turns = phasors(
                0.0,
                -rotation * (piece[piece.len() - 1].0 - piece[0].0) as f64 / (piece.len() - 1).max(1) as f64,
            );
            piece.iter().zip(turns).map(|((_, value), turn)| value * turn).sum::<Complex32>().norm_sqr()
        };
        f64::from(rows.iter().flat_map(|row| row.chunks(4 * MAX_PILOTS)).map(sum).sum::<f32>())
    };
    maximise(3e-6 * SUBCARRIER_SPACING, 0.003, height).0
}

/// The channel on every subcarrier, half a PRB at a time from the nearest pilots.
fn smoothed(filter: &mut WienerFilter, row: &Row, width: usize) -> Vec<Complex32> {
    const PIECE: usize = 6;
    let (mut channel, count) = (vec![Complex32::ZERO; width], row.len().min(MAX_PILOTS));
    for (out, from) in channel.chunks_mut(PIECE).zip((0..).step_by(PIECE)) {
        let middle = row.partition_point(|&(k, _)| k < from + PIECE / 2);
        filter.interpolate(&row[middle.saturating_sub(count / 2).min(row.len() - count)..][..count], from, out);
    }
    channel
}

/// Keeps of the difference between the slots only the share that is not noise.
fn average_unless_moving(slots: &mut [Vec<Complex32>; 2], rows: &[Row; 2], noise_power: f64) {
    let (mut kept, mut agreed) = (0.0, 0.0);
    for (&(k, first), &(_, second)) in rows[0].iter().zip(&rows[1]) {
        let change = widened(slots[1][k] - slots[0][k]);
        (kept, agreed) = (kept + change.norm_sqr(), agreed + (change.conj() * widened(second - first)).re);
    }
    // The filter passes at least one pilot's noise in twelve, from either slot.
    let of_noise = 2.0 * noise_power * rows[0].len().div_ceil(MAX_PILOTS) as f64;
    let share = ((agreed - 1.5 * of_noise) / (kept + f64::MIN_POSITIVE)).clamp(0.0, 1.0) as f32;
    let [first, second] = slots;
    for (one, other) in first.iter_mut().zip(second) {
        let (mean, half) = ((*one + *other) / 2.0, (*other - *one) / 2.0 * share);
        (*one, *other) = (mean - half, mean + half);
    }
}

/// The covariance of the residuals. Another UE on these PRBs shows in it, and whitening then rejects that UE.
fn covariance(antennas: &[Antenna]) -> Vec<Complex64> {
    let (size, count) = (antennas.len(), antennas.first().map_or(0, |one| one.residuals.len()) as f64);
    let entry = |index: usize| {
        let pairs = antennas[index / size].residuals.iter().zip(&antennas[index % size].residuals);
        pairs.map(|(&one, &other)| widened(one * other.conj())).sum::<Complex64>() / count
    };
    let mut matrix: Vec<Complex64> = (0..size * size).map(entry).collect();
    (0..size).for_each(|own| matrix[own * (size + 1)] = matrix[own * (size + 1)] * 1.001 + 1e-6);
    let off_diagonal = || (0..size * size).filter(|index| index % (size + 1) != 0);
    let power = |own: usize| matrix[own * (size + 1)].re;
    if off_diagonal().all(|index| matrix[index].norm_sqr() * count < 9.0 * power(index / size) * power(index % size)) {
        off_diagonal().for_each(|index| matrix[index] = Complex64::ZERO);
    }
    matrix
}

impl Estimate {
    pub(super) fn new(cell: &Cell, sent: &UplinkData, grids: &[Vec<Complex32>]) -> Self {
        let antennas: Vec<_> = grids.iter().filter_map(|grid| Antenna::new(cell, sent, grid)).collect();
        let (grant, whitener) = (&sent.pusch.grant, Cholesky::new(covariance(&antennas), antennas.len()));
        let hops = grant.first[0] != grant.first[1];
        Self { antennas, width: grant.subcarriers.into(), slot_symbols: cell.slot_symbols(), hops, whitener }
    }

    /// For each subcarrier of symbol `l`: the matched filter's output and its gain, in noise of power 1.
    pub(super) fn combined(&self, l: usize) -> Vec<(Complex32, f32)> {
        let n_symb = self.slot_symbols;
        let later = if self.hops { (l / n_symb) as f32 } else { (l as f32 + 4.0) / n_symb as f32 - 1.0 };
        let (mut values, mut channel) = (Vec::new(), Vec::new());
        let element = |k: usize| {
            values.clear();
            values.extend(self.antennas.iter().map(|one| widened(one.values[l * self.width + k])));
            channel.clear();
            channel.extend(
                self.antennas.iter().map(|one| widened(one.slots[0][k] * (1.0 - later) + one.slots[1][k] * later)),
            );
            self.whitener.whiten(&mut values);
            self.whitener.whiten(&mut channel);
            let matched = channel.iter().zip(&values).map(|(own, value)| own.conj() * value).sum();
            (narrowed(matched), channel.iter().map(Complex64::norm_sqr).sum::<f64>() as f32)
        };
        (0..self.width).map(element).collect()
    }

    /// Moves the timing a part of the way to what the clearest antenna shows. False if none is clear enough.
    pub(super) fn track(&self, timing: &mut Timing) -> bool {
        let clear = self.antennas.iter().filter(|antenna| antenna.noise_ratio * 48.0 <= self.width as f64);
        let Some(antenna) = clear.min_by(|one, other| one.noise_ratio.total_cmp(&other.noise_ratio)) else {
            return false;
        };
        timing.start -= 0.1 * antenna.rotation / SUBCARRIER_SPACING * 1e3 * timing.period;
        if !self.hops {
            let turn: Complex32 =
                antenna.slots[0].iter().zip(&antenna.slots[1]).map(|(one, next)| one.conj() * next).sum();
            timing.cfo_hz += 0.05 * f64::from(turn.arg()) / std::f64::consts::TAU * 2e3;
        }
        true
    }
}
