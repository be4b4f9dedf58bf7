//! The keys that place a DCI, checked against the cell (TS 36.213 9.1.1).

use super::control_region::ControlRegions;
use crate::coding::dci::{DciFormat, DciLayout};
use crate::error::{Error, Result, require};
use crate::phy::cell::{Cell, Duplex};
use crate::phy::request::Placement;
use crate::phy::time::Subframe;
use crate::procedures::search_space::SearchSpace;
use crate::text::count;

impl Cell {
    pub(crate) fn dci_layout(&self, format: DciFormat) -> DciLayout {
        DciLayout::new(format, self.n_prb(), self.crs_ports(), self.duplex() == Duplex::Tdd)
    }
}

impl Placement {
    /// From `search_space`, `aggregation_level` and `cce_start`. `usual` is the search space if none is named.
    pub(super) fn from_keys(
        space: Option<SearchSpace>,
        level: Option<usize>,
        cce_start: Option<usize>,
        usual: SearchSpace,
    ) -> Result<Self> {
        let cces = level.unwrap_or(4);
        match cce_start {
            Some(first) => {
                require!(space.is_none(), "cce_start", "cannot go with `search_space`");
                require!(first % cces == 0, "cce_start", "is {first}, but the aggregation level is {cces}"; "a multiple of {cces}");
            }
            None => {
                require!(
                    space.unwrap_or(usual) == SearchSpace::Ue || cces >= 4,
                    "aggregation_level", "is {cces}, which the common search space does not have"; "4 or 8"
                );
            }
        }
        let (level, cce_start) = (level.map(|level| level as u8), cce_start.map(|first| first as u16));
        Ok(Self { space: space.unwrap_or(usual), level, cce_start })
    }

    /// Refuses a DCI that even an empty control region has no room for, in any of the subframes in which it is due.
    pub(super) fn check_room(self, cell: &Cell, due: &[Subframe]) -> Result<()> {
        let most_cces = |cell: &Cell| {
            let mut regions = ControlRegions::default();
            due.iter().map(|&t| regions.at(cell, t).cces()).max().unwrap_or(0)
        };
        let fits = |cces| self.candidates(1, Subframe::default(), cces).next().is_some();
        let (cces, cfi) = (most_cces(cell), cell.settings().cfi);
        if fits(cces) {
            return Ok(());
        }
        let level = usize::from(self.level.unwrap_or(4));
        let is_enough =
            |&cfi: &usize| Cell::new(cell.settings().clone().cfi(cfi)).is_ok_and(|cell| fits(most_cces(&cell)));
        let remedy = match (cfi + 1..=3).find(is_enough) {
            Some(cfi) => format!("set `cfi = {cfi}` in the cell"),
            None => "no `cfi` gives enough".into(),
        };
        let room = format!("with `cfi` = {cfi} the control region has only {}; {remedy}", count(cces, "CCE"));
        Err(match (self.cce_start.map(usize::from), self.level, self.space) {
            (Some(first), ..) => {
                Error::setting("cce_start", format!("is {first}, which needs {} CCEs, but {room}", first + level))
            }
            (_, Some(_), _) => Error::setting("aggregation_level", format!("is {level}, but {room}")),
            (.., SearchSpace::Common) => {
                Error::invalid(format!("a DCI in the common search space needs 4 CCEs, but {room}"))
            }
            (.., SearchSpace::Ue) => Error::invalid(format!("a DCI needs a CCE, but {room}")),
        })
    }
}
