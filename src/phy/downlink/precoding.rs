//! Precoding for spatial multiplexing on the CRS ports (6.3.4.2).

use std::f32::consts::{FRAC_1_SQRT_2, TAU};

use num_complex::Complex32;

/// Weights by port and then layer.
pub(crate) type Matrix = [[Complex32; 4]; 4];

/// Table 6.3.4.2.3-2: the phases of u_n after its first 1, in eighths of a turn, and W_n's columns on 2, 3 and 4 layers.
const FOUR_PORTS: [([u8; 3], [&str; 3]); 16] = [
    ([4, 4, 4], ["14", "124", "1234"]),
    ([6, 0, 2], ["12", "123", "1234"]),
    ([0, 4, 0], ["12", "123", "3214"]),
    ([2, 0, 6], ["12", "123", "3214"]),
    ([5, 6, 7], ["14", "124", "1234"]),
    ([7, 2, 5], ["14", "124", "1234"]),
    ([1, 6, 3], ["13", "134", "1324"]),
    ([3, 2, 1], ["13", "134", "1324"]),
    ([4, 0, 0], ["12", "124", "1234"]),
    ([6, 4, 6], ["14", "134", "1234"]),
    ([0, 0, 4], ["13", "123", "1324"]),
    ([2, 4, 2], ["13", "134", "1324"]),
    ([4, 4, 0], ["12", "123", "1234"]),
    ([4, 0, 4], ["13", "123", "1324"]),
    ([0, 4, 4], ["13", "123", "3214"]),
    ([0, 0, 0], ["12", "123", "1234"]),
];

/// exp(j2π·`part`/`whole`), exact on the axes so that weights which cancel leave nothing.
fn turn(part: usize, whole: usize) -> Complex32 {
    match 4 * part % whole {
        0 => [Complex32::ONE, Complex32::I, -Complex32::ONE, -Complex32::I][4 * part / whole % 4],
        _ => Complex32::cis(TAU * (part % whole) as f32 / whole as f32),
    }
}

fn matrix(ports: usize, layers: usize, weight: impl Fn(usize, usize) -> Complex32) -> Matrix {
    let entry = |port, layer| if port < ports && layer < layers { weight(port, layer) } else { Complex32::ZERO };
    std::array::from_fn(|port| std::array::from_fn(|layer| entry(port, layer)))
}

/// Tables 6.3.4.2.3-1 and -2.
fn codebook(ports: usize, layers: usize, index: usize) -> Matrix {
    let identity = |row: usize, column: usize| Complex32::from(f32::from(row == column));
    matrix(ports, layers, |port, layer| match (ports, layers, index) {
        (2, 1, _) => turn(port * [0, 2, 1, 3][index], 4) * FRAC_1_SQRT_2,
        (2, _, 0) => identity(port, layer) * FRAC_1_SQRT_2,
        (2, ..) => turn(port * (index - 1 + 2 * layer), 4) / 2.0,
        _ => {
            let (phases, columns) = FOUR_PORTS[index];
            let column = if layers == 1 { 0 } else { usize::from(columns[layers - 2].as_bytes()[layer] - b'1') };
            let phase = |n: usize| if n == 0 { 0 } else { usize::from(phases[n - 1]) };
            (identity(port, column) - turn(8 + phase(port) - phase(column), 8) / 2.0) / (layers as f32).sqrt()
        }
    })
}

/// The matrices that a PDSCH's resource elements take in turn: that of `pmi`, or W(i)·D(i)·U of large-delay CDD.
pub(crate) fn cycle(ports: usize, layers: usize, pmi: Option<usize>) -> Vec<Matrix> {
    if let Some(index) = pmi {
        return vec![codebook(ports, layers, index)];
    }
    let precoders = if ports == 2 { 0..1 } else { 12..16 };
    let delayed = |w: Matrix, i: usize| {
        matrix(ports, layers, |port, layer| {
            let terms = (0..layers).map(|m| w[port][m] * turn(m * (i + layer), layers).conj());
            terms.sum::<Complex32>() / (layers as f32).sqrt()
        })
    };
    precoders
        .map(|index| codebook(ports, layers, index))
        .flat_map(|w| (0..layers).map(move |i| delayed(w, i)))
        .collect()
}

/// Fills `out` with one port's values for the elements from number `first` on. `symbols` has their layers in turn.
pub(crate) fn apply(
    cycle: &[Matrix],
    port: usize,
    layers: usize,
    first: usize,
    symbols: &[Complex32],
    out: &mut [Complex32],
) {
    let weights = cycle.iter().map(|matrix| &matrix[port]).cycle().skip(first % cycle.len());
    match layers {
        1 => weigh::<1>(weights, symbols, out),
        2 => weigh::<2>(weights, symbols, out),
        3 => weigh::<3>(weights, symbols, out),
        _ => weigh::<4>(weights, symbols, out),
    }
}

fn weigh<'a, const LAYERS: usize>(
    weights: impl Iterator<Item = &'a [Complex32; 4]>,
    symbols: &[Complex32],
    out: &mut [Complex32],
) {
    for ((value, layers), weights) in out.iter_mut().zip(symbols.as_chunks::<LAYERS>().0).zip(weights) {
        *value = layers.iter().zip(weights).map(|(symbol, weight)| symbol * weight).sum();
    }
}
