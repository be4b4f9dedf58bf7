//! CSI reference signal (6.10.5).

mod configs;
mod resources;
mod settings;

use self::resources::Resource;
pub use self::settings::CsiRs;
use super::symbol_c_init;
use crate::error::{Error, Result};
use crate::phy::absence::{Absence, Fate};
use crate::phy::cell::{Cell, Link, MAX_PRBS};
use crate::phy::element::Elements;
use crate::phy::gold::Gold;
use crate::phy::role::{Role, rank};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, joint_period, period_and_offset};

impl SignalSettings for CsiRs {
    const TYPE: &'static str = "csi_rs_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "CSI-RS";
    const CLAUSE: &'static str = "6.10.5";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let (period, offset) = period_and_offset(self.subframe_config, &[5, 10, 20, 40, 80])
            .ok_or_else(|| Error::setting("subframe_config", "is reserved"))?;
        let resources = match &self.zero_power {
            Some(bits) => resources::zero_power(self, bits, cell)?,
            None => resources::sent(self, cell)?,
        };
        let id = self.scrambling_id.unwrap_or(cell.id());
        Ok(CsiSignal { cell: cell.clone(), settings: self.clone(), period, offset, id, resources })
    }
}

struct CsiSignal {
    cell: Cell,
    settings: CsiRs,
    period: usize,
    offset: usize,
    id: usize,
    resources: Vec<Resource>,
}

impl CsiSignal {
    fn is_due(&self, t: Subframe) -> bool {
        t.in_cycle() % self.period == self.offset
    }

    /// If subframe `t` can have no CSI-RS: the reason, and its key (6.10.5.2, 6.10.5.3).
    fn obstacle(&self, t: Subframe) -> Option<(&'static str, &'static str)> {
        let CsiRs { paging_subframes, paging_period, antenna_ports, cdm, .. } = &self.settings;
        let avoids_dwpts = (*antenna_ports, *cdm) == (Some(24), Some(8));
        if t.in_cycle() % 20 == 5 {
            Some(("the subframe has SIB1", "subframe_config"))
        } else if paging_subframes.contains(&(t.in_cycle() % (10 * paging_period))) {
            Some(("the subframe has paging", "paging_subframes"))
        } else {
            let lacks_room = self.cell.has_dwpts_within(t, 6) || (avoids_dwpts && self.cell.is_special(t));
            lacks_room.then_some(("the DwPTS has no room for it", "subframe_config"))
        }
    }

    fn emit_symbol(&self, t: Subframe, resource: &Resource, (y, l): (usize, usize), out: &mut Elements) {
        let (n, prb_step) = (self.cell.n_prb(), self.settings.prb_step.unwrap_or(1));
        let r = Gold::from_index(symbol_c_init(self.cell.cp(), t, l, self.id)).prefix::<4>();
        for tap in &resource.taps {
            let k = 12 * resource.comb + resource.config.k - tap.d;
            if self.settings.zero_power.is_some() {
                out.reserve(l, k, 12, n);
            } else {
                let prbs = (resource.comb..n).step_by(prb_step);
                out.put(tap.port, l, k, 12 * prb_step, prbs.map(|m| r.qpsk(m + (MAX_PRBS - n) / 2) * tap.signs[y]));
            }
        }
    }
}

impl Signal for CsiSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        if !self.is_due(t) || self.obstacle(t).is_some() {
            return;
        }
        for resource in &self.resources {
            for symbol in resource.config.symbols(&self.cell, t).into_iter().flatten().enumerate() {
                self.emit_symbol(t, resource, symbol, out);
            }
        }
    }

    fn period(&self) -> usize {
        let meets_sib1 = (self.offset..20).step_by(self.period).any(|t| t == 5);
        joint_period([self.period, 10 * self.settings.paging_period, if meets_sib1 { 20 } else { 10 }])
    }

    fn absence(&self, t: Subframe) -> Option<Absence> {
        let (reason, key) = self.obstacle(t).filter(|_| self.is_due(t))?;
        Some(Fate::Dropped.because(reason, key))
    }

    fn role(&self) -> Role {
        Role { rank: Some(rank::CSI_RS), scrambling: self.id, is_csi: true, ..Role::standard() }
    }
}
