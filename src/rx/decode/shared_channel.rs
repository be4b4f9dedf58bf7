//! From a received subframe to the soft bits of a PDSCH's codewords (TS 36.211 6.3).

use super::blocks::Codeword;
use super::channel::Received;
use super::control::SystemAssignment;
use super::equalizer::{Symbol, soft_bits, with_diversity, with_precoding};
use crate::coding::Transmission;
use crate::error::Result;
use crate::phy::cell::Cell;
use crate::phy::downlink::blocks::SI_RNTI;
use crate::phy::downlink::{pdsch_scrambling, precoding};
use crate::phy::mapper::{SentChannel, places_on_crs_ports};
use crate::phy::request::Scheme;
use crate::phy::time::Subframe;

/// System information is QPSK, whose soft bits need no knowledge of P_A or P_B.
pub(super) fn system_information(
    cell: &Cell,
    t: Subframe,
    antennas: &[Received],
    assignment: SystemAssignment,
) -> Result<Codeword> {
    let places = places_on_crs_ports(cell, t, assignment.prbs);
    let symbols = with_diversity(antennas, cell.crs_ports(), &places, &[1.0; 14]);
    let soft = soft_bits(symbols.into_iter(), 2, pdsch_scrambling(cell, t, SI_RNTI, 0));
    let transmission =
        Transmission::new(soft.len(), 2 * Scheme::Crs.rate_matching_layers(0, cell.crs_ports()), assignment.rv)?;
    Ok((soft, transmission))
}

/// A UE's codewords. `antennas` have the channel of each CRS port, or else of the one dedicated port.
pub(super) fn user_data(cell: &Cell, channel: &SentChannel, antennas: &[Received]) -> Result<Vec<Codeword>> {
    let SentChannel { t, assignment, places, .. } = channel;
    let (ports, scheme) = (cell.crs_ports(), assignment.scheme);
    let gains = std::array::from_fn(|l| assignment.gains[usize::from(cell.crs_comb(*t, l).is_some())]);
    let symbols: Vec<Symbol> = match scheme {
        Scheme::Crs => with_diversity(antennas, ports, places, &gains),
        Scheme::Dedicated { .. } => with_diversity(antennas, 1, places, &gains),
        Scheme::Spatial { layers, pmi } => {
            let precoders = precoding::cycle(ports, layers.into(), pmi.map(usize::from));
            let detect = [with_precoding::<1>, with_precoding::<2>, with_precoding::<3>, with_precoding::<4>];
            detect[scheme.layers() - 1](antennas, ports, &precoders, places, &gains)
        }
    };
    let codeword = |(q, order): (usize, usize)| {
        // Undoes the layer mapping (6.3.3.2).
        let (first, layers) = (q * scheme.layers_of(0), scheme.layers_of(q));
        let own = symbols.chunks(scheme.layers()).flat_map(|all| &all[first..first + layers]).copied();
        let soft = soft_bits(own, order, pdsch_scrambling(cell, *t, assignment.rnti, q));
        let transmission = Transmission::new(soft.len(), order * scheme.rate_matching_layers(q, ports), assignment.rv)?;
        Ok((soft, transmission))
    };
    assignment.codewords().map(|codeword| codeword.modulation.bits()).enumerate().map(codeword).collect()
}
