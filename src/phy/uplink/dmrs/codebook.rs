//! The uplink's precoding matrices (5.3.3A.2).

use num_complex::Complex32;

use crate::error::{Result, require};
use crate::phy::element::Precoder;
use crate::phy::uplink::first_port;
use crate::text::count;

/// Each matrix as its columns, a layer each, parted by `|`. A column lists the ports in order.
#[rustfmt::skip]
fn codebook(ports: usize, layers: usize) -> &'static [&'static str] {
    match (ports, layers) {
        (1, _) => &["1"],
        (2, 1) => &["1 1", "1 -1", "1 j", "1 -j", "1 0", "0 1"],
        (2, _) => &["1 0 | 0 1"],
        (_, 1) => &[
            "1  1 1 -1", "1  1  j  j", "1  1 -1  1", "1  1 -j -j",
            "1  j 1  j", "1  j  j  1", "1  j -1 -j", "1  j -j -1",
            "1 -1 1  1", "1 -1  j -j", "1 -1 -1 -1", "1 -1 -j  j",
            "1 -j 1 -j", "1 -j  j -1", "1 -j -1  j", "1 -j -j  1",
            "1  0 1  0", "1  0 -1  0", "1  0  j  0", "1  0 -j  0",
            "0  1 0  1", "0  1  0 -1", "0  1  0  j", "0  1  0 -j",
        ],
        (_, 2) => &[
            "1  1 0 0 | 0 0 1 -j", "1  1 0 0 | 0 0  1  j", "1 -j  0  0 | 0 0 1 1", "1 -j  0  0 | 0 0  1 -1",
            "1 -1 0 0 | 0 0 1 -j", "1 -1 0 0 | 0 0  1  j", "1  j  0  0 | 0 0 1 1", "1  j  0  0 | 0 0  1 -1",
            "1  0 1 0 | 0 1 0  1", "1  0 1 0 | 0 1  0 -1", "1  0 -1  0 | 0 1 0 1", "1  0 -1  0 | 0 1  0 -1",
            "1  0 0 1 | 0 1 1  0", "1  0 0 1 | 0 1 -1  0", "1  0  0 -1 | 0 1 1 0", "1  0  0 -1 | 0 1 -1  0",
        ],
        (_, 3) => &[
            "1 1 0 0 | 0 0 1 0 | 0 0 0 1", "1 -1  0  0 | 0 0 1 0 | 0 0 0 1",
            "1 0 1 0 | 0 1 0 0 | 0 0 0 1", "1  0 -1  0 | 0 1 0 0 | 0 0 0 1",
            "1 0 0 1 | 0 1 0 0 | 0 0 1 0", "1  0  0 -1 | 0 1 0 0 | 0 0 1 0",
            "0 1 1 0 | 1 0 0 0 | 0 0 0 1", "0  1 -1  0 | 1 0 0 0 | 0 0 0 1",
            "0 1 0 1 | 1 0 0 0 | 0 0 1 0", "0  1  0 -1 | 1 0 0 0 | 0 0 1 0",
            "0 0 1 1 | 1 0 0 0 | 0 1 0 0", "0  0  1 -1 | 1 0 0 0 | 0 1 0 0",
        ],
        _ => &["1 0 0 0 | 0 1 0 0 | 0 0 1 0 | 0 0 0 1"],
    }
}

pub(super) fn precoder(ports: usize, layers: usize, index: usize) -> Result<Precoder> {
    let matrices = codebook(ports, layers);
    require!(
        index < matrices.len(),
        "codebook_index", "is {index}, beyond the codebook for {} on {}", count(layers, "layer"), count(ports, "port");
        "0 to {}", matrices.len() - 1
    );
    let mut rows = [(0, Complex32::ZERO); 4];
    for (layer, column) in (0..).zip(matrices[index].split('|')) {
        for (row, entry) in rows.iter_mut().zip(column.split_whitespace()).filter(|(_, entry)| *entry != "0") {
            let unit = if entry.ends_with('j') { Complex32::I } else { Complex32::ONE };
            let sign = if entry.starts_with('-') { -1.0 } else { 1.0 };
            *row = (layer, unit * sign / (ports as f32).sqrt());
        }
    }
    Ok(Precoder { layers: layers as u8, first_port: first_port(ports) as u8, rows })
}
