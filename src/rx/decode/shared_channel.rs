//! From a received subframe to the soft bits of a PDSCH's codewords (TS 36.211 6.3).

use super::channel::Received;
use super::control::SystemAssignment;
use super::equalizer::{soft_bits, with_diversity};
use crate::coding::Transmission;
use crate::error::Result;
use crate::phy::cell::Cell;
use crate::phy::downlink::blocks::SI_RNTI;
use crate::phy::downlink::pdsch_scrambling;
use crate::phy::mapper::places_on_crs_ports;
use crate::phy::request::Scheme;
use crate::phy::time::Subframe;

/// System information is QPSK, whose soft bits need no knowledge of P_A or P_B.
pub(super) fn system_information(
    cell: &Cell,
    t: Subframe,
    antennas: &[Received],
    assignment: SystemAssignment,
) -> Result<(Vec<f32>, Transmission)> {
    let places = places_on_crs_ports(cell, t, assignment.prbs);
    let symbols = with_diversity(antennas, cell.crs_ports(), &places, &[1.0; 14]);
    let soft = soft_bits(symbols.into_iter(), 2, pdsch_scrambling(cell, t, SI_RNTI, 0));
    let transmission =
        Transmission::new(soft.len(), 2 * Scheme::Crs.rate_matching_layers(0, cell.crs_ports()), assignment.rv)?;
    Ok((soft, transmission))
}
