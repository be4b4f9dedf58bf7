//! The EVM and the powers of one period after another (TS 36.104 E.7, TS 36.141 F.3.3).

use multiversion::multiversion;
use num_complex::{Complex32, Complex64};

use super::demodulator::{Demodulator, Timing};
use super::equalizer;
use super::ideal::{Ideal, IdealSubframe};
use super::pilots::{CRS_SYMBOLS, Pilots, frequency};
use super::tracker::{CLOCK_RANGE, Received};
use crate::dsp::math::narrowed;
use crate::dsp::peak::best;
use crate::dsp::tuner::energy;
use crate::phy::cell::Cell;
use crate::phy::time::Subframe;
use crate::rx::compare::trace::{Energies, Trace};

const SYMBOLS: usize = 14;
/// The symbol whose power counts: it has nothing but PDSCH.
const POWER_SYMBOL: usize = 3;
/// The points that are kept for a constellation.
const POINTS: usize = 20_000;

/// The errors at one end of the window.
#[derive(Clone)]
struct Errors {
    /// The sum of each period's EVM².
    squares: f64,
    points: Vec<Complex32>,
    by_subcarrier: Vec<Energies>,
    /// By the symbols of the model's period.
    by_symbol: Vec<Energies>,
}

/// Sums over all the periods so far.
pub(super) struct Meter {
    cell: Cell,
    pub(super) ideal: Ideal,
    /// What turns a subframe's number into its place in the model's period: 0, or in TDD 10.
    frame_shift: Option<u64>,
    ends: [Errors; 2],
    /// The sum of each period's larger EVM².
    worse_squares: f64,
    periods: usize,
    pub(super) subframes: usize,
    rs_power: f64,
    symbol_power: f64,
    /// The first sample of a period of the model.
    pub(super) start: Option<i64>,
}

impl Meter {
    pub(super) fn new(cell: &Cell, ideal: Ideal) -> Self {
        let errors = Errors {
            squares: 0.0,
            points: Vec::new(),
            by_subcarrier: vec![[0.0; 2]; cell.subcarriers()],
            by_symbol: vec![[0.0; 2]; SYMBOLS * ideal.subframes.len()],
        };
        Self {
            cell: cell.clone(),
            ideal,
            frame_shift: None,
            ends: [errors.clone(), errors],
            worse_squares: 0.0,
            periods: 0,
            subframes: 0,
            rs_power: 0.0,
            symbol_power: 0.0,
            start: None,
        }
    }

    /// Measures one period, which must have a subframe. It frees their samples as it goes, which makes room for the grids.
    pub(super) fn add(&mut self, demodulator: &mut Demodulator, period: &mut [Received]) {
        let length = 15.0 * demodulator.fft_length();
        let (clock, symbols) = (clock(period, length), Vec::from_iter(0..SYMBOLS));
        let demodulate = |own: &mut Received| {
            let (excerpt, timing) = (std::mem::take(&mut own.excerpt), Timing { clock, ..own.timing });
            demodulator.demodulate(&excerpt, timing, &symbols, demodulator.window_ends).into()
        };
        let (low, high): (Vec<_>, Vec<_>) = period.iter_mut().map(demodulate).unzip();

        let repeat = self.ideal.subframes.len() as u64;
        let shift = self.frame_shift.unwrap_or_else(|| self.find_frame_shift(period, &high));
        let times: Vec<usize> = period.iter().map(|own| ((own.number + shift) % repeat) as usize).collect();
        if self.frame_shift.replace(shift).is_none() {
            let first = demodulator.span(Timing { clock, ..period[0].timing }).start;
            let starts = [0, repeat].map(|more| (repeat - times[0] as u64) % repeat + more);
            self.start = starts
                .map(|ahead| (first + ahead as f64 * length * clock).round() as i64)
                .into_iter()
                .find(|&start| start >= 0);
        }

        let squares = [(0, &low), (1, &high)].map(|(end, grids)| self.measure(end, &times, grids));
        self.worse_squares += squares[0].max(squares[1]);
        (self.periods, self.subframes) = (self.periods + 1, self.subframes + period.len());
    }

    fn find_frame_shift(&self, period: &[Received], grids: &[Vec<Complex32>]) -> u64 {
        let repeat = self.ideal.subframes.len() as u64;
        let likeness = |shift: &u64| {
            let ideal = |own: &Received| &self.ideal.subframes[((own.number + shift) % repeat) as usize];
            period.iter().zip(grids).map(|(own, grid)| ideal(own).likeness(grid)).sum()
        };
        if repeat == 10 { 0 } else { best([0, 10], likeness).map_or(0, |(shift, _)| shift) }
    }

    /// The EVM² of a period at one end of the window. `times` are its subframes' places in the model.
    fn measure(&mut self, end: usize, times: &[usize], grids: &[Vec<Complex32>]) -> f64 {
        let (cell, width) = (&self.cell, self.cell.subcarriers());
        let (mut pilots, mut turns) = (Vec::<[Pilots; 4]>::new(), Vec::new());
        for (&t, grid) in times.iter().zip(grids) {
            // Each subframe lost a frequency offset of its own, which left it with a phase of its own.
            let mut own = pilots_of(cell, t, grid);
            let products =
                own.iter().zip(pilots.first().unwrap_or(&own)).flat_map(|(own, first)| own.against(first).ratios);
            let back = Complex64::cis(-products.sum::<Complex64>().arg());
            own.iter_mut().for_each(|own| own.ratios.iter_mut().for_each(|ratio| *ratio *= back));
            pilots.push(own);
            turns.push(narrowed(back));
            self.symbol_power += energy(&grid[POWER_SYMBOL * width..][..width]) / 2.0;
        }
        self.rs_power += pilots.iter().flatten().map(Pilots::power).sum::<f64>() / 8.0;

        let (weights, errors) = (equalizer::weights(cell, pilots.iter().flatten()), &mut self.ends[end]);
        let prbs: usize = times.iter().map(|&t| self.ideal.subframes[t].prbs.len()).sum();
        let stride = 12 * SYMBOLS * prbs / POINTS + 1;
        let of_subframe = |((&t, grid), turn): ((&usize, &Vec<_>), Complex32)| {
            let (ideal, weights) =
                (&self.ideal.subframes[t], Vec::from_iter(weights.iter().map(|weight| weight * turn)));
            errors.keep_points(ideal, grid, &weights, t % stride, stride);
            errors.add(t, ideal, grid, &weights)
        };
        let square = times.iter().zip(grids).zip(turns).map(of_subframe).sum::<f64>() / prbs as f64;
        errors.squares += square;
        square
    }

    /// The EVM in percent: of each period's worse end, of the low end and of the high end.
    pub(super) fn evm_percent(&self) -> [f64; 3] {
        [self.worse_squares, self.ends[0].squares, self.ends[1].squares]
            .map(|sum| 100.0 * (sum / self.periods as f64).sqrt())
    }

    /// The power of a CRS element, and that of a symbol.
    pub(super) fn powers_dbfs(&self) -> [f64; 2] {
        [self.rs_power, self.symbol_power].map(|sum| 10.0 * (sum / self.subframes as f64).log10())
    }

    /// Where the errors of the worse end lie. Its times count from the start of the model's period.
    pub(super) fn trace(&self) -> Trace {
        let errors = &self.ends[usize::from(self.ends[1].squares > self.ends[0].squares)];
        let used =
            |sums: &[Energies]| sums.iter().copied().enumerate().filter(|(_, sums)| sums[1] > 0.0).collect::<Vec<_>>();
        let by_half_spacing = |(k, sums)| ((2.0 * frequency(&self.cell, k)) as i64, sums);
        let by_time = |(symbol, sums)| ((symbol as f64 + 0.5) / SYMBOLS as f64, sums);
        Trace {
            points: errors.points.clone(),
            subcarriers: used(&errors.by_subcarrier).into_iter().map(by_half_spacing).collect(),
            symbols: used(&errors.by_symbol).into_iter().map(by_time).collect(),
        }
    }
}

impl Errors {
    /// Adds subframe `t` of the model. Gives the sum of each PRB's EVM².
    fn add(&mut self, t: usize, ideal: &IdealSubframe, grid: &[Complex32], weights: &[Complex32]) -> f64 {
        let (width, mut squares) = (weights.len(), 0.0);
        for subcarriers in ideal.prbs.ranges().map(|prbs| 12 * prbs.start..12 * prbs.end) {
            let (mut row, mut columns) = (vec![[0.0; 2]; subcarriers.len()], vec![[0.0; 2]; subcarriers.len()]);
            for (l, in_symbol) in self.by_symbol[SYMBOLS * t..][..SYMBOLS].iter_mut().enumerate() {
                let first = l * width + subcarriers.start;
                write_energies(&ideal.pdsch[first..], &grid[first..], &weights[subcarriers.clone()], &mut row);
                add_each(&mut columns, &row);
                *in_symbol = total(*in_symbol, &row);
            }
            add_each(&mut self.by_subcarrier[subcarriers], &columns);
            squares +=
                columns.chunks(12).map(|prb| total([0.0; 2], prb)).map(|[error, power]| error / power).sum::<f64>();
        }
        squares
    }

    /// Keeps every `stride`-th element of a subframe from number `first` on, if it is of the PDSCH.
    fn keep_points(
        &mut self,
        ideal: &IdealSubframe,
        grid: &[Complex32],
        weights: &[Complex32],
        first: usize,
        stride: usize,
    ) {
        let prbs: Vec<usize> = ideal.prbs.iter().collect();
        let point = |n: usize| {
            let (l, k) = (n / 12 % SYMBOLS, 12 * prbs[n / 12 / SYMBOLS] + n % 12);
            let place = l * weights.len() + k;
            (ideal.pdsch[place] != Complex32::ZERO).then(|| grid[place] * weights[k])
        };
        let room = POINTS - self.points.len();
        self.points.extend((first..12 * SYMBOLS * prbs.len()).step_by(stride).filter_map(point).take(room));
    }
}

/// The energy of each element's error, and that of its ideal value. Where that is 0, both are.
#[multiversion(targets("x86_64+avx2"))]
fn write_energies(ideal: &[Complex32], received: &[Complex32], weights: &[Complex32], out: &mut [Energies]) {
    for (out, (sent, (value, weight))) in out.iter_mut().zip(ideal.iter().zip(received.iter().zip(weights))) {
        let (error, power) = ((value * weight - sent).norm_sqr(), sent.norm_sqr());
        *out = [f64::from(if power > 0.0 { error } else { 0.0 }), f64::from(power)];
    }
}

fn add_each(sums: &mut [Energies], more: &[Energies]) {
    sums.as_flattened_mut().iter_mut().zip(more.as_flattened()).for_each(|(sum, more)| *sum += more);
}

fn total(start: Energies, more: &[Energies]) -> Energies {
    more.iter().fold(start, |sums, more| [sums[0] + more[0], sums[1] + more[1]])
}

fn pilots_of(cell: &Cell, t: usize, grid: &[Complex32]) -> [Pilots; 4] {
    CRS_SYMBOLS.map(|l| Pilots::ideal(cell, Subframe::at(t), l).received(|k| grid[l * cell.subcarriers() + k]))
}

/// The recorder's clock, by the least-squares line through the subframes' timings. `length` is a nominal subframe.
fn clock(period: &[Received], length: f64) -> f64 {
    let (first, count) = (&period[0], period.len() as f64);
    let points =
        || period.iter().map(|own| ((own.number - first.number) as f64, own.timing.anchor - first.timing.anchor));
    let middle = points().map(|(number, _)| number).sum::<f64>() / count;
    let spread: f64 = points().map(|(number, _)| (number - middle).powi(2)).sum();
    let slope = points().map(|(number, anchor)| (number - middle) * anchor).sum::<f64>() / spread;
    if spread > 0.0 { (slope / length).clamp(1.0 - CLOCK_RANGE, 1.0 + CLOCK_RANGE) } else { 1.0 }
}
