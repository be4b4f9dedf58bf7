//! The four-step transform, with the input as a matrix that has a row for each lane.
//!
//! It transforms the columns, applies twiddle factors, transposes, and then transforms all rows at once, one in each
//! lane. The input is read where it lies, and only the last pass touches the output.

use std::sync::Arc;

use num_complex::Complex32;
use rustfft::FftDirection;

use super::butterfly::butterfly;
use super::lanes::{Lanes, Vector};
use super::plan::{Pass, Plan, Row, square_starts};
use crate::dsp::aligned::Aligned;
use crate::dsp::fft::band::Band;

/// Repeats a statement for each point of a butterfly. In a loop, the compiler may leave the points in memory.
macro_rules! for_points {
    ($point:ident < $radix:expr => $statement:expr) => {
        for_points!($point, $radix, $statement, 0 1 2 3 4 5 6 7)
    };
    ($point:ident, $radix:expr, $statement:expr, $($index:literal)*) => {
        $(if $index < $radix {
            let $point: usize = $index;
            $statement;
        })*
    };
}

/// Makes a call as a [stage](Vector::stage).
macro_rules! stage {
    ($call:expr) => {
        V::stage(
            #[inline(always)]
            || $call,
        )
    };
}

#[derive(Clone)]
pub(super) struct FourStep<V> {
    plan: Arc<Plan<V>>,
    /// A row of zeros, and then the padded rows, whose zeros are never written over.
    padded: Aligned,
    /// The transposed matrix, and behind it room for a square.
    matrix: Vec<Lanes<V>>,
}

impl<V: Vector> FourStep<V> {
    pub(super) fn new(band: &Band, direction: FftDirection, scale: f32, weights: &[Complex32]) -> Option<Self> {
        let plan = Arc::new(Plan::new(band, direction, scale, weights)?);
        Some(Self { plan, padded: Aligned::default(), matrix: Vec::new() })
    }

    pub(super) fn process(&mut self, inputs: [&[Complex32]; 2], out: &mut [Complex32]) {
        if self.matrix.is_empty() {
            self.allocate();
        }
        let plan = &*self.plan;
        let rows = plan.rows(inputs, &mut self.padded);
        let (matrix, square) = self.matrix.split_at_mut(plan.columns);
        match plan.is_forward {
            true => stage!(plan.transform_columns::<true>(&rows, square, matrix)),
            false => stage!(plan.transform_columns::<false>(&rows, square, matrix)),
        }
        for (index, blocks) in &plan.schedule {
            let (pass, blocks) = (&plan.passes[*index], &mut matrix[blocks.clone()]);
            match pass.radix {
                3 => stage!(pass.apply::<V, 3>(blocks)),
                4 => stage!(pass.apply::<V, 4>(blocks)),
                5 => stage!(pass.apply::<V, 5>(blocks)),
                _ => stage!(pass.apply::<V, 8>(blocks)),
            }
        }
        match plan.last_radix {
            3 => plan.finish::<3>(matrix, out),
            4 => plan.finish::<4>(matrix, out),
            5 => plan.finish::<5>(matrix, out),
            _ => plan.finish::<8>(matrix, out),
        }
    }

    #[cold]
    fn allocate(&mut self) {
        let padded = self.plan.rows.iter().filter(|row| matches!(row, Row::Padded)).count();
        self.padded.resize((1 + padded) * self.plan.columns);
        self.matrix = vec![Lanes::splat(Complex32::ZERO); self.plan.columns + 16];
    }
}

impl<V: Vector> Plan<V> {
    fn rows<'a>(&self, inputs: [&'a [Complex32]; 2], padded: &'a mut [Complex32]) -> [&'a [Complex32]; 16] {
        let (zeros, mut padded) = padded.split_at_mut(self.columns);
        let mut rows = [&*zeros; 16];
        for (index, (row, source)) in rows.iter_mut().zip(&self.rows).enumerate() {
            match *source {
                Row::Given { part, start } => *row = &inputs[part][start..],
                Row::Zeros => {}
                Row::Padded => {
                    let own;
                    (own, padded) = padded.split_at_mut(self.columns);
                    self.band.copy(inputs, index * self.columns, own);
                    *row = own;
                }
            }
        }
        rows
    }

    /// A square at a time. Each radix-4 step does its share of the transpose, so that shuffles and sums run together.
    #[inline(always)]
    fn transform_columns<const FORWARD: bool>(
        &self,
        rows: &[&[Complex32]; 16],
        square: &mut [Lanes<V>],
        matrix: &mut [Lanes<V>],
    ) {
        let square = &mut square.as_chunks_mut::<4>().0[..4];
        let mut points = [Lanes::splat(Complex32::ZERO); 4];
        for (start, twiddles) in square_starts::<V>(self.columns).zip(self.twiddles.chunks_exact(V::LANES)) {
            let (twiddles, out) = (twiddles.as_chunks::<4>().0, &mut matrix[start..][..V::LANES]);
            if V::LANES == 4 {
                for_points!(n < 4 => points[n] = V::load(&rows[n][start..]).exchanged(FORWARD));
                butterfly(&mut points);
                for_points!(k < 4 => points[k] = points[k] * twiddles[0][k]);
                out.copy_from_slice(&Lanes::transpose(points, V::transpose_floats));
                continue;
            }
            for (row, between) in self.column_twiddles.iter().enumerate() {
                for_points!(n < 4 => points[n] = V::load(&rows[row + 4 * n][start..]).exchanged(FORWARD));
                butterfly(&mut points);
                if row > 0 {
                    for_points!(k < 3 => points[k + 1] = points[k + 1] * Lanes::splat(between[k + 1]));
                }
                points = Lanes::transpose(points, V::transpose_floats);
                for_points!(column < 4 => square[column][row] = points[column]);
            }
            for column in 0..4 {
                points = square[column];
                butterfly(&mut points);
                for_points!(k < 4 => points[k] = points[k] * twiddles[column][k]);
                points = Lanes::transpose(points, V::transpose_quarters);
                for_points!(quarter < 4 => out[column + 4 * quarter] = points[quarter]);
            }
        }
    }

    fn finish<const RADIX: usize>(&self, matrix: &[Lanes<V>], out: &mut [Complex32]) {
        match self.is_forward {
            true => stage!(self.last_pass::<RADIX, true>(matrix, out)),
            false => stage!(self.last_pass::<RADIX, false>(matrix, out)),
        }
    }

    #[inline(always)]
    fn last_pass<const RADIX: usize, const FORWARD: bool>(&self, matrix: &[Lanes<V>], out: &mut [Complex32]) {
        let (legs, weights) = (legs::<_, RADIX>(out, V::LANES * self.order.len()), self.weights.as_chunks::<RADIX>().0);
        for (index, &place) in self.order.iter().enumerate() {
            let mut points = matrix.as_chunks::<RADIX>().0[place];
            butterfly(&mut points);
            for_points!(k < RADIX => points[k] = points[k].exchanged(FORWARD));
            if let Some(weights) = weights.get(index) {
                for_points!(k < RADIX => points[k] = points[k] * weights[k]);
            }
            for_points!(k < RADIX => V::store(points[k], &mut legs[k][V::LANES * index..]));
        }
    }
}

impl Pass {
    #[inline(always)]
    fn apply<V: Vector, const RADIX: usize>(&self, blocks: &mut [Lanes<V>]) {
        let (stride, twiddles) = (self.stride, &self.twiddles.as_chunks::<RADIX>().0[..self.stride]);
        let mut points = [Lanes::splat(Complex32::ZERO); RADIX];
        for block in blocks.chunks_mut(RADIX * stride) {
            let legs = legs::<_, RADIX>(block, stride);
            for index in 0..stride {
                for_points!(n < RADIX => points[n] = legs[n][index]);
                butterfly(&mut points);
                legs[0][index] = points[0];
                for_points!(k < RADIX - 1 => legs[k + 1][index] = points[k + 1] * Lanes::splat(twiddles[index][k + 1]));
            }
        }
    }
}

/// A slice for each point of a butterfly. As they are of one length, one bounds check serves them all.
#[inline(always)]
fn legs<T, const RADIX: usize>(mut rest: &mut [T], len: usize) -> [&mut [T]; RADIX] {
    let mut legs: [&mut [T]; RADIX] = std::array::from_fn(|_| Default::default());
    for_points!(n < RADIX => (legs[n], rest) = rest.split_at_mut(len));
    _ = rest;
    legs
}
