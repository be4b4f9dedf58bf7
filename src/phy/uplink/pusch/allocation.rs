//! Where and when a PUSCH is sent, as the DMRS that it goes with says.

use crate::error::{Error, Result, require};
use crate::phy::cell::Cell;
use crate::phy::element::PuschGrant;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet};
use crate::phy::uplink::dmrs::{Dmrs, Tti};
use crate::phy::uplink::sub_prb::{SubPrbDmrs, SubPrbSignal};
use crate::settings::Settings;

/// The keys of either kind of DMRS that an [`Allocation`] depends on.
#[rustfmt::skip]
pub(crate) const ALLOCATION_KEYS: [&str; 17] = [
    "prb_start", "prb_count", "prb_start_slot1", "layers", "antenna_ports", "codebook_index", "tti", "uppts", "subframes",
    "prb", "tones", "subcarrier_start", "modulation", "start_subframe", "resource_units", "repetitions", "phase_rotation",
];

pub(super) enum Allocation {
    Prbs(Box<PuschGrant>, SubframeSet),
    SubPrb(Box<SubPrbSignal>),
}

impl Allocation {
    pub(super) fn of(dmrs: &CellSignal, cell: &Cell) -> Result<Self> {
        require!(dmrs.cell() == cell, "with", "names {dmrs}, which belongs to another cell");
        if dmrs.type_name() == SubPrbDmrs::TYPE {
            return Ok(Self::SubPrb(SubPrbDmrs::from_table(dmrs.keys())?.signal(cell)?.into()));
        }
        if dmrs.type_name() != Dmrs::TYPE {
            return Err(Error::setting("with", format!("names {dmrs}, which is no DMRS"))
                .allowing("a dmrs_generator or a sub_prb_dmrs_generator"));
        }
        let keys = Dmrs::from_table(dmrs.keys())?;
        let faults = [
            (keys.layers > 1, "several `layers`"),
            (keys.tti != Tti::Subframe, "a short `tti`"),
            (keys.uppts, "`uppts`"),
        ];
        if let Some((_, fault)) = faults.into_iter().find(|(holds, _)| *holds) {
            return Err(Error::setting("with", format!("names {dmrs}, but a coded PUSCH cannot have {fault}"))
                .with_help("a mapper's `data` can follow such a DMRS"));
        }
        let listed = SubframeSet::listed(keys.subframes.as_deref());
        let usable = SubframeSet::matching(|t| cell.is_uplink(t) && listed.contains(t));
        Ok(Self::Prbs(keys.signal(cell)?.uplink_grant().into(), usable))
    }

    pub(super) fn usable(&self) -> SubframeSet {
        match self {
            Self::Prbs(_, usable) => *usable,
            Self::SubPrb(dmrs) => dmrs.usable,
        }
    }

    /// The grant of the subframe that has `done` due ones before it.
    pub(super) fn grant(&self, done: usize) -> PuschGrant {
        match self {
            Self::Prbs(grant, _) => **grant,
            Self::SubPrb(dmrs) => dmrs.grant(done),
        }
    }

    /// If the PUSCH is due, the due subframes before this one in the cycle of the frame number.
    pub(super) fn done(&self, t: Subframe) -> Option<usize> {
        match self {
            Self::Prbs(_, usable) => usable.contains(t).then(|| usable.count_before(t.in_cycle())),
            Self::SubPrb(dmrs) => dmrs.done(t),
        }
    }
}
