//! The channel from a transmitter's antennas to one channel of the recording, by least squares.
//!
//! An element receives Σ g(source)·H(antenna, k, t)·x. H is a constant or, tile by tile, a quadratic,
//! and the tiles are no smaller than cross-validation supports. So the fit of a static channel absorbs
//! almost no noise, and the share that it absorbs is known.

use num_complex::{Complex32, Complex64};

use super::grid::{Element, ExpectedGrid};
use crate::dsp::least_squares::{LeastSquares, Solution};
use crate::dsp::math::{narrowed, widened};
use crate::dsp::tuner::energy;
use crate::phy::mapper::Term;

/// The sizes of tile, in subcarriers and in subframes.
const WIDTHS: [usize; 5] = [1320, 288, 96, 36, 12];
const LENGTHS: [usize; 4] = [10, 5, 2, 1];
const QUADRATIC: usize = 6;
/// The spacing of the widest comb.
const COMB: u16 = 6;

/// Indices into `WIDTHS` and `LENGTHS`. None for a constant.
type Tiling = Option<(usize, usize)>;

/// A fitted channel.
#[derive(Clone)]
pub(super) struct Fit<'a> {
    grid: &'a ExpectedGrid,
    /// For each detected antenna, its index among the detected ones.
    places: Vec<Option<usize>>,
    detected: usize,
    /// For each source that is fitted, its index in `gains`.
    owners: Vec<Option<usize>>,
    gains: Vec<Complex64>,
    tiling: Tiling,
    tiles: Vec<Solution>,
    error: f64,
}

impl<'a> Fit<'a> {
    /// A fit of the sources that are `wanted`, or none if no antenna is detected.
    ///
    /// `likely` is the antenna to credit where several send the same.
    pub(super) fn new(grid: &'a ExpectedGrid, received: &[Complex32], likely: usize, wanted: &[bool]) -> Option<Self> {
        let antennas = detected_antennas(grid, received, likely);
        let places: Vec<_> =
            (0..=grid.streams.last()?.0).map(|antenna| antennas.iter().position(|&own| own == antenna)).collect();
        let is_detected = |owner: usize| {
            grid.streams.iter().any(|(antenna, own)| usize::from(*own) == owner && antennas.contains(antenna))
        };
        let mut gains = Vec::new();
        let mut add_gain = || {
            gains.push(Complex64::ONE);
            gains.len() - 1
        };
        let owners = (0..wanted.len()).map(|owner| (wanted[owner] && is_detected(owner)).then(&mut add_gain)).collect();
        if gains.is_empty() {
            return None;
        }
        let blank = Self {
            grid,
            places,
            detected: antennas.len(),
            owners,
            gains,
            tiling: None,
            tiles: Vec::new(),
            error: f64::INFINITY,
        };
        let mut best = blank.converged(received);
        let (mut current, mut failures) = (best.clone(), 0);
        // Below this lies only the rounding of the samples.
        while failures < 2 && best.error > 1e-10 * energy(received) {
            let finer = match current.tiling {
                None => vec![(0, 0)],
                Some((width, length)) => vec![(current.narrower(width), length), (width, length + 1)],
            };
            let possible = finer.into_iter().filter(|&(width, length)| width < WIDTHS.len() && length < LENGTHS.len());
            let tries = possible.map(|tiling| Self { tiling: Some(tiling), tiles: Vec::new(), ..current.clone() });
            let fits = tries
                .filter(|fit| fit.tile_count() * fit.columns() <= 4 * received.len())
                .map(|fit| fit.refitted(received));
            let Some(next) = fits.min_by(|one, other| one.risk().total_cmp(&other.risk())) else { break };
            if next.risk() < 0.99 * best.risk() {
                (best, failures) = (next.clone(), 0);
            } else if next.risk() >= current.risk() {
                failures += 1;
            }
            current = next;
        }
        Some(if best.tiling.is_some() { best.converged(received) } else { best })
    }

    /// The next width that splits the band.
    fn narrower(&self, width: usize) -> usize {
        (width + 1..WIDTHS.len()).find(|&next| WIDTHS[next] < self.grid.frequencies.len()).unwrap_or(WIDTHS.len())
    }

    /// The error to expect on new data, by generalised cross-validation.
    fn risk(&self) -> f64 {
        let used = self.tiles.iter().map(|tile| tile.factor.rank()).sum::<usize>() + self.gains.len();
        let counted = self.grid.elements.iter().filter(|element| self.detected_terms(element).next().is_some()).count();
        if 2 * used > counted { f64::INFINITY } else { self.error / (1.0 - used as f64 / counted as f64).powi(2) }
    }

    fn columns(&self) -> usize {
        self.detected * if self.tiling.is_some() { QUADRATIC } else { 1 }
    }

    fn tile_count(&self) -> usize {
        self.tiling.map_or(1, |(width, length)| {
            self.grid.frequencies.len().div_ceil(WIDTHS[width]) * LENGTHS[0] / LENGTHS[length]
        })
    }

    /// An element's tile, and the value there of each basis function of H.
    fn place(&self, element: &Element) -> (usize, [f64; QUADRATIC]) {
        let Some((width, length)) = self.tiling else { return (0, [1.0, 0.0, 0.0, 0.0, 0.0, 0.0]) };
        let across = self.grid.frequencies.len().div_ceil(WIDTHS[width]);
        let u = (f64::from(element.k) + 0.5) * across as f64 / self.grid.frequencies.len() as f64;
        let v = self.grid.time(element) / (15 * self.grid.size * LENGTHS[length]) as f64;
        let (column, row) = (u as usize, v as usize);
        let (u, v) = (u - column as f64 - 0.5, v - row as f64 - 0.5);
        (row * across + column, [1.0, u, v, u * u, u * v, v * v])
    }

    /// An element's terms from detected antennas, each with the index of its antenna and of its source.
    fn detected_terms(&self, element: &Element) -> impl Iterator<Item = (&Term, usize, usize)> {
        self.grid.terms(element).iter().filter_map(|term| {
            Some((term, self.places[usize::from(term.antenna)]?, self.owners[usize::from(term.owner)]?))
        })
    }

    /// Replaces `row` with an element's row in its tile's least-squares problem, and returns that tile.
    fn tile_row(&self, element: &Element, row: &mut Vec<(usize, Complex64)>) -> usize {
        let ((tile, basis), count) = (self.place(element), self.columns() / self.detected);
        row.clear();
        for (term, antenna, owner) in self.detected_terms(element) {
            let sent = self.gains[owner] * widened(term.value);
            row.extend((antenna * count..).zip(basis[..count].iter().map(|factor| sent * factor)));
        }
        tile
    }

    /// H·x of each term from a detected antenna, with its source's index.
    fn arrivals(&self, element: &Element) -> impl Iterator<Item = (&Term, usize, Complex64)> {
        let ((tile, basis), count) = (self.place(element), self.columns() / self.detected);
        self.detected_terms(element).map(move |(term, antenna, owner)| {
            let weights = &self.tiles[tile].values[antenna * count..][..count];
            (
                term,
                owner,
                weights.iter().zip(basis).map(|(weight, factor)| weight * factor).sum::<Complex64>()
                    * widened(term.value),
            )
        })
    }

    /// Fits H to the gains, then the gains to H.
    fn refitted(mut self, received: &[Complex32]) -> Self {
        let (mut tiles, mut row) = (vec![LeastSquares::new(self.columns()); self.tile_count()], Vec::new());
        let elements = || self.grid.elements.iter().zip(received.iter().map(|&value| widened(value)));
        for (element, value) in elements() {
            let tile = self.tile_row(element, &mut row);
            tiles[tile].add(&row, value);
        }
        self.tiles = tiles.into_iter().map(LeastSquares::solve).collect();
        let (mut gains, mut total) = (LeastSquares::new(self.gains.len()), 0.0);
        for (element, value) in elements() {
            row.clear();
            row.extend(self.arrivals(element).map(|(_, owner, arrival)| (owner, arrival)));
            gains.add(&row, value);
            total += if row.is_empty() { 0.0 } else { value.norm_sqr() };
        }
        let Solution { values: gains, explained, .. } = gains.solve();
        Self { gains, error: (total - explained).max(0.0), ..self }
    }

    fn converged(mut self, received: &[Complex32]) -> Self {
        for _ in 0..12 {
            let before = self.error;
            self = self.refitted(received);
            if self.error > 0.97 * before || self.error < 1e-12 * energy(received) || self.gains.len() == 1 {
                break;
            }
        }
        self
    }

    /// Each term of an element from a detected antenna, and its fitted received value.
    pub(super) fn parts(&self, element: &Element) -> impl Iterator<Item = (&Term, Complex64)> {
        self.arrivals(element).map(|(term, owner, arrival)| (term, self.gains[owner] * arrival))
    }

    /// What the conjugate of each element would bring to the subcarrier opposite.
    pub(super) fn images(&self) -> Vec<Complex32> {
        let mut images = Vec::with_capacity(self.grid.elements.len());
        for own in self.grid.symbols.iter().map(|symbol| &self.grid.elements[symbol.elements.clone()]) {
            // The channel is known only as far as something is sent.
            let known = own[0].k.saturating_sub(COMB)..=own[own.len() - 1].k + COMB;
            images.extend(own.iter().map(|element| {
                let Some(opposite) = self.grid.opposite(element) else { return Complex32::ZERO };
                let parts = self.parts(if known.contains(&opposite.k) { &opposite } else { element });
                let parts = parts.filter(|(term, _)| term.value != Complex32::ZERO);
                parts.map(|(term, part)| narrowed(part) * term.value.conj() / term.value).sum()
            }));
        }
        images
    }

    /// The leverage of each element: the share of its own noise that the fit has absorbed.
    pub(super) fn leverages(&self) -> Vec<f64> {
        let (mut row, mut dense) = (Vec::new(), vec![Complex64::ZERO; self.columns()]);
        let leverage = |element| {
            let tile = self.tile_row(element, &mut row);
            dense.fill(Complex64::ZERO);
            row.iter().for_each(|(column, value)| dense[*column] += value.conj());
            self.tiles[tile].factor.whiten(&mut dense);
            dense.iter().map(Complex64::norm_sqr).sum::<f64>().min(0.95)
        };
        self.grid.elements.iter().map(leverage).collect()
    }
}

/// The antennas of which some stream stands out from the noise and from the crosstalk of rounding.
fn detected_antennas(grid: &ExpectedGrid, received: &[Complex32], likely: usize) -> Vec<u8> {
    let count = grid.streams.len();
    // Of streams that repeat each other, the first gets all the credit.
    let first = grid.streams.partition_point(|stream| usize::from(stream.0) < likely) % count;
    let (mut fit, mut energies, mut row) = (LeastSquares::new(count), vec![0.0; count], Vec::new());
    for (element, &value) in grid.elements.iter().zip(received) {
        row.clear();
        row.extend(
            grid.terms(element).iter().map(|term| ((grid.stream(term) + count - first) % count, widened(term.value))),
        );
        row.iter().for_each(|(column, value)| energies[*column] += value.norm_sqr());
        fit.add(&row, widened(value));
    }
    let fit = fit.solve();
    let noise = (energy(received) - fit.explained).max(0.0) / received.len() as f64;
    let powers: Vec<f64> = fit.values.iter().map(Complex64::norm_sqr).collect();
    let clear = || (0..count).filter(|&column| powers[column] * energies[column] > 14.0 * noise);
    let strongest = clear().map(|column| powers[column]).fold(0.0, f64::max);
    let mut antennas: Vec<u8> = clear()
        .filter(|&column| powers[column] > 1e-5 * strongest)
        .map(|column| grid.streams[(column + first) % count].0)
        .collect();
    antennas.dedup();
    antennas
}
