//! What a receiver must know of the channels that a mapper sends.

use super::free::FreeElements;
use super::mask::Mask;
use crate::phy::cell::Cell;
use crate::phy::prbs::PrbSet;
use crate::phy::time::Subframe;

/// (l, k) of the elements of a PDSCH in these PRBs of each slot that is rate-matched round nothing, in order.
pub(crate) fn places_on_crs_ports(cell: &Cell, t: Subframe, prbs: [PrbSet; 2]) -> Vec<(usize, usize)> {
    places(&FreeElements::of_cell(cell, t, cell.settings().cfi).on_crs_ports(prbs))
}

fn places(mask: &Mask) -> Vec<(usize, usize)> {
    mask.iter().enumerate().flat_map(|(l, row)| row.iter().map(move |k| (l, k))).collect()
}
