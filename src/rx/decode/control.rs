//! The control region: the PCFICH, and the blind search for the DCIs of system information (TS 36.213 9.1.1).

use std::ops::Range;

use super::channel::Received;
use super::equalizer::{Place, soft_bits, with_diversity};
use crate::coding::dci::{DciFormat, DciLayout, Field};
use crate::coding::{Crc, convolutional};
use crate::phy::cell::{Cell, Duplex};
use crate::phy::downlink::blocks::SI_RNTI;
use crate::phy::downlink::control_region::{
    CCE_BITS, ControlRegion, indicator_scrambling, pcfich_regs, pdcch_scrambling,
};
use crate::phy::downlink::distributed::virtual_blocks;
use crate::phy::downlink::sib::sib1_rv;
use crate::phy::gold::Gold;
use crate::phy::prbs::PrbSet;
use crate::phy::time::Subframe;
use crate::procedures::allocation::{from_riv, step_1c, steps_1c};
use crate::procedures::search_space::SearchSpace;
use crate::procedures::tbs;

/// The CCEs of the common search space.
const COMMON_CCES: usize = 16;

/// What a DCI with the SI-RNTI announces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct SystemAssignment {
    /// In each slot.
    pub(super) prbs: [PrbSet; 2],
    pub(super) tbs: usize,
    pub(super) rv: u8,
}

fn qpsk_bits(cell: &Cell, antennas: &[Received], places: &[Place], scrambling: Gold) -> Vec<f32> {
    soft_bits(with_diversity(antennas, cell.crs_ports(), places, &[1.0; 14]).into_iter(), 2, scrambling)
}

/// The likeliest CFI. Its codeword repeats three bits, of which the one at CFI − 1 is 0 (TS 36.212 5.3.4).
pub(super) fn cfi(cell: &Cell, t: Subframe, antennas: &[Received]) -> usize {
    let places: Vec<_> = pcfich_regs(cell).into_iter().flat_map(|reg| reg.places()).collect();
    let soft = qpsk_bits(cell, antennas, &places, indicator_scrambling(cell, t));
    let score = |cfi: &usize| soft.iter().skip(cfi - 1).step_by(3).sum::<f32>();
    (1..=3).max_by(|one, other| score(one).total_cmp(&score(other))).unwrap_or(1)
}

/// The assignments for SIB1 in the common search space of a cell with known `cfi` and PHICH.
pub(super) fn sib1_assignments(cell: &Cell, t: Subframe, antennas: &[Received]) -> Vec<SystemAssignment> {
    let region = ControlRegion::new(cell, cell.control_shape(t));
    let places: Vec<_> = region.cce_places(0, region.cces().min(COMMON_CCES)).collect();
    let (soft, mut found) = (qpsk_bits(cell, antennas, &places, pdcch_scrambling(cell, t)), Vec::new());
    for format in [DciFormat::F1A, DciFormat::F1C] {
        let layout = DciLayout::new(format, cell.n_prb(), cell.crs_ports(), cell.duplex() == Duplex::Tdd);
        for level in [4, 8] {
            for first in SearchSpace::Common.candidates(SI_RNTI, t.index(), level, region.cces()) {
                let coded =
                    convolutional::rate_recover(&soft[CCE_BITS * first..][..CCE_BITS * level], layout.len() + 16);
                let block = convolutional::decode(&coded);
                let assignment = Crc::Crc16.check(&block, SI_RNTI.into()).and_then(|payload| {
                    let field = |field| layout.read(payload, field).unwrap_or(0);
                    if format == DciFormat::F1A {
                        from_1a(cell.n_prb(), field)
                    } else {
                        from_1c(cell.n_prb(), t, field)
                    }
                });
                found.extend(assignment.filter(|assignment| !found.contains(assignment)));
            }
        }
    }
    found
}

/// With the SI-RNTI the NDI holds the gap, and the TPC's lower bit the table's column (TS 36.212 5.3.3.1.3).
fn from_1a(n: usize, field: impl Fn(Field) -> u32) -> Option<SystemAssignment> {
    let (blocks, row) = (from_riv(n, field(Field::Riv))?, field(Field::Mcs) as usize);
    let prbs = match field(Field::Distributed) {
        0 => [blocks.collect(); 2],
        _ => distributed(n, if n >= 50 { 1 + field(Field::Ndi) as usize } else { 1 }, blocks)?,
    };
    let tbs = tbs::size(row, 2 + field(Field::Tpc) as usize % 2, 1)?;
    (field(Field::FormatFlag) == 1 && row <= 26).then_some(SystemAssignment { prbs, tbs, rv: field(Field::Rv) as u8 })
}

/// Format 1C has only distributed blocks, and no redundancy version (TS 36.212 5.3.3.1.4).
fn from_1c(n: usize, t: Subframe, field: impl Fn(Field) -> u32) -> Option<SystemAssignment> {
    let (gap, step) = (1 + field(Field::Gap) as usize, step_1c(n));
    let steps = from_riv(steps_1c(n, gap), field(Field::Riv))?;
    let prbs = distributed(n, gap, step * steps.start..step * steps.end)?;
    Some(SystemAssignment { prbs, tbs: tbs::FORMAT_1C[field(Field::Mcs) as usize], rv: sib1_rv(t) })
}

fn distributed(n: usize, gap: usize, blocks: Range<usize>) -> Option<[PrbSet; 2]> {
    let all = virtual_blocks(n, gap).ok()?;
    let chosen = all.get(blocks)?;
    Some([0, 1].map(|slot| chosen.iter().map(|prbs| prbs[slot]).collect()))
}
