//! The tables of a transform in vectors.

use std::ops::{Range, RangeInclusive};

use num_complex::Complex32;
use rustfft::FftDirection;

use super::butterfly::RADICES;
use super::lanes::{Lanes, Vector};
use crate::dsp::fft::band::Band;
use crate::dsp::math::turn;

/// Below these sizes rustfft is as fast. Above them its passes make better use of the caches.
const SIZES: RangeInclusive<usize> = 512..=32768;
/// The values that stay in the first-level cache from one pass to the next.
const CACHED: usize = 4096;

/// Where a row of the input comes from.
#[derive(Clone, Copy)]
pub(super) enum Row {
    /// From this place in the band's head (0) or tail (1).
    Given {
        part: usize,
        start: usize,
    },
    Zeros,
    /// It has an edge of the band, and so is copied among zeros.
    Padded,
}

/// One pass of decimation in frequency.
pub(super) struct Pass {
    pub(super) radix: usize,
    /// From one point of a butterfly to the next.
    pub(super) stride: usize,
    /// For each butterfly of a block, the factors on its outputs.
    pub(super) twiddles: Vec<Complex32>,
}

pub(super) struct Plan<V> {
    pub(super) band: Band,
    pub(super) is_forward: bool,
    pub(super) columns: usize,
    pub(super) rows: Vec<Row>,
    /// Between the two radix-4 steps of a column of 16.
    pub(super) column_twiddles: [[Complex32; 4]; 4],
    /// Between the columns' transforms and the rows', with the scale. Four for each last butterfly of a column.
    pub(super) twiddles: Vec<Lanes<V>>,
    /// The passes along the rows, but for the last.
    pub(super) passes: Vec<Pass>,
    /// Each pass in turn, with the columns that it takes.
    pub(super) schedule: Vec<(usize, Range<usize>)>,
    pub(super) last_radix: usize,
    /// The butterflies of the last pass, in the order of their outputs.
    pub(super) order: Vec<usize>,
    /// The weights of their outputs, or none.
    pub(super) weights: Vec<Lanes<V>>,
}

impl<V: Vector> Plan<V> {
    /// None unless the size is the lanes times a product of the radices.
    pub(super) fn new(band: &Band, direction: FftDirection, scale: f32, weights: &[Complex32]) -> Option<Self> {
        let len = Some(band.len()).filter(|len| SIZES.contains(len) && len.is_multiple_of(V::LANES))?;
        let columns = len / V::LANES;
        let mut passes = passes(columns, V::LANES > 4)?;
        let last_radix = passes.pop()?.radix;
        let butterflies = columns / last_radix;
        // Decimation in frequency leaves the digits of an output's index reversed.
        let place = |mut index: usize| {
            let digit = |pass: &Pass| {
                let digit = index % pass.radix;
                index /= pass.radix;
                digit * pass.stride
            };
            passes.iter().map(digit).sum::<usize>() / last_radix
        };
        let weight = |at: usize| V::load(&weights[V::LANES * (at / last_radix + at % last_radix * butterflies)..]);
        let mut schedule = Vec::new();
        schedule_passes(&passes, 0, 0..columns, CACHED / V::LANES, &mut schedule);
        Some(Self {
            band: band.clone(),
            is_forward: direction == FftDirection::Forward,
            columns,
            rows: (0..V::LANES).map(|row| Row::new(band, row * columns, columns)).collect(),
            column_twiddles: std::array::from_fn(|n| std::array::from_fn(|k| turn(n * k, 16))),
            twiddles: twiddles(columns, scale),
            order: (0..butterflies).map(place).collect(),
            weights: (0..weights.len() / V::LANES).map(weight).collect(),
            passes,
            schedule,
            last_radix,
        })
    }
}

impl Row {
    fn new(band: &Band, start: usize, len: usize) -> Self {
        let (parts, end) = ([&band.head, &band.tail], start + len);
        match parts.iter().position(|part| part.start <= start && end <= part.end) {
            Some(part) => Self::Given { part, start: start - parts[part].start },
            None if band.head.end <= start && end <= band.tail.start => Self::Zeros,
            None => Self::Padded,
        }
    }
}

/// The first column of each square. The last square overlaps the one before it, rather than be cut short.
#[inline(always)]
pub(super) fn square_starts<V: Vector>(columns: usize) -> impl Iterator<Item = usize> {
    (0..columns.div_ceil(V::LANES)).map(move |square| (square * V::LANES).min(columns - V::LANES))
}

/// Butterflies of eight save passes, but only a processor with wide vectors has the registers for them.
fn passes(mut block: usize, prefers_eights: bool) -> Option<Vec<Pass>> {
    let mut passes = Vec::new();
    while block > 1 {
        let rest_is_eights = if prefers_eights { block.ilog2().is_multiple_of(3) } else { block == 8 };
        let fits = |radix: usize| block.is_multiple_of(radix) && !(radix == 4 && rest_is_eights);
        let radix = RADICES.into_iter().find(|&radix| fits(radix))?;
        let twiddles = (0..block).map(|at| turn(at / radix * (at % radix), block)).collect();
        block /= radix;
        passes.push(Pass { radix, stride: block, twiddles });
    }
    Some(passes)
}

/// Depth first, until a block has no more than the `cached` columns.
fn schedule_passes(
    passes: &[Pass],
    index: usize,
    block: Range<usize>,
    cached: usize,
    out: &mut Vec<(usize, Range<usize>)>,
) {
    let Some(pass) = passes.get(index) else { return };
    out.push((index, block.clone()));
    let step = if block.len() > cached { pass.stride } else { block.len() };
    block.step_by(step).for_each(|start| schedule_passes(passes, index + 1, start..start + step, cached, out));
}

/// exp(j2π·n·k / size) for column n and its output k, in the places where the last butterfly of a column has them.
fn twiddles<V: Vector>(columns: usize, scale: f32) -> Vec<Lanes<V>> {
    let mut table = Vec::new();
    for start in square_starts::<V>(columns) {
        for vector in 0..V::LANES {
            let factors: [Complex32; 16] = std::array::from_fn(|lane| {
                let (n, k) = match V::LANES {
                    4 => (lane, vector),
                    _ => (vector / 4 + lane / 4 * 4, lane % 4 + vector % 4 * 4),
                };
                if lane < V::LANES { scale * turn((start + n) * k, V::LANES * columns) } else { Complex32::ZERO }
            });
            table.push(V::load(&factors));
        }
    }
    table
}
