//! Demodulation reference signal of the PUSCH (5.5.2.1).

mod codebook;
mod settings;
mod symbols;

use num_complex::Complex32;

pub use self::settings::{Dmrs, Grant, Tti};
use self::symbols::Symbols;
use super::base_sequence::{BaseSequences, Hopping, Ramps, Root, SequenceBuffer};
use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::element::{Elements, Item, Precoder, PuschGrant};
use crate::phy::gold::Gold;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet};

impl SignalSettings for Dmrs {
    const TYPE: &'static str = "dmrs_generator";
    const LINK: Link = Link::Uplink;
    const LABEL: &'static str = "DMRS";
    const CLAUSE: &'static str = "5.5.2.1";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        self.signal(cell)
    }
}

impl Dmrs {
    pub(super) fn signal(&self, cell: &Cell) -> Result<DmrsSignal> {
        let (prb_starts, prb_count) = self.allocation(cell)?;
        let antenna_ports = self.antenna_ports.unwrap_or(self.layers.next_power_of_two());
        self.check_grant(cell, antenna_ports)?;
        self.check_uppts(cell)?;
        let length = if self.ifdma { 6 * prb_count } else { 12 * prb_count };
        Ok(DmrsSignal {
            cell: cell.clone(),
            subframes: SubframeSet::listed(self.subframes.as_deref()),
            uplink_symbols: Symbols::of_uplink_subframe(self, cell),
            special_symbols: Symbols::of_special_subframe(self),
            prb_starts,
            prb_count,
            ifdma: self.ifdma,
            precoder: codebook::precoder(antenna_ports, self.layers, self.codebook_index)?,
            layers: std::array::from_fn(|layer| self.layer(layer, cell, antenna_ports)),
            roots: self.hopping(cell).roots(length),
            sequences: BaseSequences::new(length),
            ramps: Ramps::new(),
        })
    }
}

/// Table 5.5.2.1.1-2: n_DMRS^(1) for each `cyclic_shift`.
const N1: [usize; 8] = [0, 2, 3, 4, 6, 8, 9, 10];

/// Tables 5.5.2.1.1-1 and -3: for each field, n_DMRS^(2) and the second slot's cover by layer, and the comb.
const FIELDS: [([usize; 4], &[u8; 4], usize); 8] = [
    ([0, 6, 3, 9], b"++--", 1),
    ([6, 0, 9, 3], b"--++", 1),
    ([3, 9, 6, 0], b"--++", 1),
    ([4, 10, 7, 1], b"++++", 0),
    ([2, 8, 5, 11], b"++++", 0),
    ([8, 2, 11, 5], b"----", 0),
    ([10, 4, 1, 7], b"----", 0),
    ([9, 3, 0, 6], b"++--", 1),
];

/// Table 5.5.2.1.1-4: the comb by layer for a dynamic short TTI. Its n_DMRS^(2) are those above.
const SHORT_TTI_COMBS: [[usize; 4]; 2] = [[0, 0, 1, 1], [1, 1, 0, 0]];

struct Layer {
    /// n_cs in each slot of a frame.
    cyclic_shifts: [usize; 20],
    /// Whether the cover code negates the second slot.
    is_negated: bool,
    comb: usize,
}

impl Dmrs {
    /// The identities that only a UE with a C-RNTI can have been given.
    fn identity(&self, configured: Option<usize>) -> Option<usize> {
        configured.filter(|_| !matches!(self.grant, Grant::RandomAccess | Grant::TempCRnti))
    }

    /// 5.5.1.3 to 5.5.1.5.
    fn hopping(&self, cell: &Cell) -> Hopping {
        let (n_id, f_ss) = match self.identity(self.virtual_cell_id) {
            Some(id) => (id, id % 30),
            None => (cell.id(), (cell.id() + self.delta_ss) % 30),
        };
        Hopping { n_id, f_ss, f_v: f_ss, group: self.group_hopping, sequence: self.sequence_hopping }
    }

    /// 5.5.2.1.1.
    fn layer(&self, layer: usize, cell: &Cell, antenna_ports: usize) -> Layer {
        let field = match self.grant {
            Grant::Dynamic | Grant::TempCRnti => self.dci_cyclic_shift,
            Grant::Sps => self.sps_cyclic_shift,
            Grant::RandomAccess | Grant::BlCe | Grant::V2xSps => 0,
        };
        let (n2, cover, comb) = FIELDS[field];
        let c = Gold::from_index(match self.identity(self.cyclic_shift_id) {
            Some(id) => id / 30 * 32 + id % 30,
            None => cell.id() / 30 * 32 + (cell.id() + self.delta_ss) % 30,
        })
        .prefix::<18>();
        let n_cs = |slot: usize| {
            let n_pn = c.byte(cell.slot_symbols() * slot);
            (N1[self.cyclic_shift] + n2[layer] + (1 + usize::from(self.ifdma)) * n_pn) % 12
        };
        let has_cover = self.grant == Grant::Dynamic && self.tti == Tti::Subframe && (self.occ || antenna_ports > 1);
        Layer {
            cyclic_shifts: if self.grant == Grant::V2xSps { [0; 20] } else { std::array::from_fn(n_cs) },
            is_negated: has_cover && cover[layer] == b'-',
            comb: match self.ifdma {
                false => 0,
                true if self.is_dynamic_short_tti() => SHORT_TTI_COMBS[field][layer],
                true => comb,
            },
        }
    }
}

pub(super) struct DmrsSignal {
    cell: Cell,
    subframes: SubframeSet,
    uplink_symbols: Symbols,
    special_symbols: Symbols,
    /// In each slot.
    prb_starts: [usize; 2],
    prb_count: usize,
    ifdma: bool,
    precoder: Precoder,
    layers: [Layer; 4],
    roots: [Root; 20],
    sequences: BaseSequences,
    ramps: Ramps,
}

impl DmrsSignal {
    /// The allocation in an uplink subframe.
    pub(super) fn uplink_grant(&self) -> PuschGrant {
        PuschGrant {
            first: self.prb_starts.map(|prb| 12 * prb as u16),
            subcarriers: 12 * self.prb_count as u16,
            symbols: self.uplink_symbols.data,
            precoder: self.precoder,
            rotation: [Complex32::ONE; 14],
        }
    }

    /// 5.5.2.1.2.
    fn emit_symbol(&self, t: Subframe, l: usize, buffer: &mut SequenceBuffer, out: &mut Elements) {
        let half = l / self.cell.slot_symbols();
        let slot = 2 * t.index() + half;
        let sequence = self.sequences.write(self.roots[slot], buffer);
        let step = 1 + usize::from(self.ifdma);
        for (port, layer, weight) in self.precoder.branches() {
            let Layer { cyclic_shifts, is_negated, comb } = &self.layers[layer];
            let cover = if *is_negated && half == 1 && self.cell.is_uplink(t) { -1.0 } else { 1.0 };
            let factor = weight * cover * (step as f32).sqrt();
            // exp(j2π·n_cs/12·(n + comb/2)), in 24ths of a turn.
            let n_cs = cyclic_shifts[slot];
            out.put(
                port,
                l,
                12 * self.prb_starts[half] + comb,
                step,
                self.ramps.shift(sequence, factor, n_cs * comb, 2 * n_cs),
            );
        }
    }
}

impl Signal for DmrsSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let symbols = if self.cell.is_special(t) { self.special_symbols } else { self.uplink_symbols };
        if !self.subframes.contains(t) {
            return;
        }
        if symbols.data != 0 {
            out.push(Item::Pusch(PuschGrant { symbols: symbols.data, ..self.uplink_grant() }));
        }
        let mut buffer = [Complex32::ZERO; _];
        for l in (0..self.cell.symbols()).filter(|l| symbols.dmrs >> l & 1 == 1) {
            self.emit_symbol(t, l, &mut buffer, out);
        }
    }

    fn period(&self) -> usize {
        10
    }

    fn role(&self) -> Role {
        let Symbols { dmrs, data } = self.uplink_symbols;
        let data_fault = (dmrs & data != 0)
            .then_some("with `dmrs_pattern` 2, the DMRS of subslot 3 lies on the data of subslot 4; leave one of them out of `subslots`");
        Role { has_allocation: true, data_fault, ..Role::standard() }
    }
}
