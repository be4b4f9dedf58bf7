//! The DCI that announces a PDSCH.

use super::mode::Mode;
use super::settings::Pdsch;
use crate::coding::dci::{DciFormat, DciLayout, Field};
use crate::error::{Result, require};
use crate::phy::cell::Cell;
use crate::phy::downlink::blocks::{Blocks, allocation_types};
use crate::phy::harq::Turn;
use crate::phy::request::{Dci, Placement};
use crate::phy::time::{Subframe, SubframeSet};
use crate::procedures::mcs::McsTable;
use crate::procedures::search_space::SearchSpace;

pub(super) struct Announcement {
    rnti: u16,
    layout: DciLayout,
    /// The fields that are the same in every subframe.
    fixed: Vec<(Field, u32)>,
    mcs: [usize; 10],
    pub(super) format: DciFormat,
    pub(super) placement: Placement,
}

impl Announcement {
    /// None if the keys ask for no DCI. `mcs` is that of each subframe.
    pub(super) fn new(
        keys: &Pdsch,
        mcs: [usize; 10],
        mode: Mode,
        blocks: &Blocks,
        cell: &Cell,
    ) -> Result<Option<Self>> {
        if !keys.dci {
            let given = [keys.allocation_type, keys.search_space.map(|_| 0), keys.aggregation_level, keys.cce_start];
            for (key, value) in
                ["allocation_type", "search_space", "aggregation_level", "cce_start"].into_iter().zip(given)
            {
                require!(value.is_none(), key, "is for the DCI, but `dci` is false");
            }
            return Ok(None);
        }
        let (rnti, has_two) = (keys.rnti as u16, mode.scheme.layers() > 1);
        let has_1a = mode.number <= 3 && !has_two && keys.table() == McsTable::Qam64;
        let open: &[usize] = if has_1a { &[2, 0, 1] } else { &[0, 1] };
        let types =
            allocation_types(keys.allocation_type, open, "a PDSCH with this mode, these layers and this table")?;
        let any_blocks = "with `dci = false` any blocks will do";
        let kind = blocks.allocation_type(&types).map_err(|error| error.with_help(any_blocks))?;
        let format = if kind == 2 { DciFormat::F1A } else { mode.dci_format() };
        require!(
            keys.search_space != Some(SearchSpace::Common) || format == DciFormat::F1A,
            "search_space", "is \"common\", which takes only format 1A, but this PDSCH needs format {format}"; "\"ue\""
        );
        let layout = cell.dci_layout(format);
        let has_mcs_0 = keys.mcs2 == Some(0)
            || (0..10).any(|index| {
                mcs[index] == 0 && SubframeSet::listed(keys.subframes.as_deref()).contains(Subframe::at(index))
            });
        require!(
            layout.width(Field::Mcs2).is_none() || !keys.rv_sequence.contains(&1) || !has_mcs_0,
            "rv_sequence", "holds 1, which with MCS 0 disables a transport block in DCI format {format}"; "0, 2 or 3"
        );
        let mut fixed = blocks.dci_fields(format, &[kind], rnti)?;
        fixed.extend(mode.dci_fields(cell.crs_ports()));
        // MCS 0 with redundancy version 1 disables the second transport block.
        fixed.extend(if has_two {
            Vec::from_iter(keys.mcs2.map(|mcs2| (Field::Mcs2, mcs2 as u32)))
        } else {
            vec![(Field::Mcs2, 0), (Field::Rv2, 1), (Field::Ndi2, 0)]
        });
        let placement =
            Placement::from_keys(keys.search_space, keys.aggregation_level, keys.cce_start, SearchSpace::Ue)?;
        Ok(Some(Self { rnti, layout, fixed, mcs, format, placement }))
    }

    pub(super) fn dci(&self, t: Subframe, turn: Turn) -> Dci {
        let (ndi, rv, mcs) = (u32::from(turn.ndi), u32::from(turn.rv), self.mcs[t.index()] as u32);
        let changing = [
            (Field::Mcs, mcs),
            (Field::Mcs2, mcs),
            (Field::HarqProcess, turn.process.into()),
            (Field::Ndi, ndi),
            (Field::Rv, rv),
            (Field::Ndi2, ndi),
            (Field::Rv2, rv),
        ];
        // The first value of a field counts.
        Dci::new(self.rnti, self.placement, &self.layout.pack(&[&self.fixed[..], &changing].concat()))
    }
}
