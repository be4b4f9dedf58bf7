//! CSI reference signal (6.10.5).

mod configs;
mod resources;

use self::resources::Resource;
use super::symbol_c_init;
use crate::phy::cell::MAX_PRBS;
use crate::phy::signal::{Role, SignalKind};
use crate::phy::time::{joint_period, period_and_offset};
use crate::settings::Bits;
use crate::{Cell, Elements, Error, Gold, Link, Result, Signal, SignalSettings, Subframe};

crate::signal_settings! {
    /// CSI reference signal on 1 to 32 ports from port 15, or a zero-power one that only keeps data away.
    ///
    /// It is not sent where SIB1 or paging is. A configuration that shares a symbol with PSS, SSS or
    /// PBCH is left out of that subframe over the whole band.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, Span, Subframe, signals::CsiRs};
    ///
    /// let csi = CsiRs::default().antenna_ports(32).extra_configs([1, 2, 3]).cdm(8);
    /// let span = Span::endless().starting_at(Subframe::new(0, 1));
    /// let mut renderer = Chain::new(&Cell::default()).signal(csi).span(span).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().ports().count(), 32);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct CsiRs {
        /// Ports in all. Above 8, several resources of 4 or 8 ports are joined.
        antenna_ports: Option<usize> = None, one_of(&[1, 2, 4, 8, 12, 16, 20, 24, 28, 32]), unset("1"), aka(&["antennaPortsCount", "CSIRefP"]);
        /// The first resource's row of table 6.10.5.2-1, or of -2 with the extended prefix.
        config: Option<usize> = None, range(0, 31), unset("0"), aka(&["resourceConfig", "CSIRSConfig"]);
        /// Period and offset, I_CSI-RS in table 6.10.5.3-1. The periods 5, 10, 20, 40 and 80 ms start at
        /// 0, 5, 15, 35 and 75; add the offset in ms.
        subframe_config: usize = 1, range(0, 154), aka(&["subframeConfig", "CSIRSPeriod", "ZeroPowerCSIRSPeriod"]);
        /// Identity that sets the sequence, N_ID^CSI in 6.10.5.1.
        scrambling_id: Option<usize> = None, range(0, 503), unset("the cell's `id`"), aka(&["scramblingIdentity", "NCSIID"]);
        /// The rows of the further resources: 2, 1, 4, 2, 6 or 3 for 12, 16, 20, 24, 28 or 32 ports.
        extra_configs: Option<Vec<usize>> = None, range(0, 31), unset("none"), aka(&["nzp-resourceConfigList"]);
        /// Elements under one cover code. 4 needs more than 8 ports; 8 needs 24 or 32.
        cdm: Option<usize> = None, one_of(&[2, 4, 8]), unset("2"), aka(&["cdmType"]);
        /// Send in every PRB, every second or every third.
        prb_step: Option<usize> = None, range(1, 3), unset("1"), aka(&["frequencyDensity"]);
        /// The first resource's lowest PRB, below `prb_step`.
        comb: Option<usize> = None, range(0, 2), unset("0"), aka(&["transmissionComb"]);
        /// The same for each of `extra_configs`.
        extra_combs: Option<Vec<usize>> = None, range(0, 2), unset("all equal to `comb`");
        /// The subframes that carry paging, and so no CSI-RS.
        paging_subframes: Vec<usize> = Vec::new(), range(0, 9);
        /// Frames from one paging frame to the next.
        paging_period: usize = 1, one_of(&[1, 2, 4, 8, 16, 32]);
        /// 16 bits, each of which reserves the elements of a 4-port configuration. The block then sends
        /// nothing, and takes only `subframe_config` and the paging keys.
        zero_power: Option<Bits> = None, unset("an ordinary CSI-RS"), aka(&["zeroTxPowerResourceConfigList", "ZeroPowerCSIRSConfig"]);
    }
}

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
    /// 6.10.5.2 and 6.10.5.3.
    fn is_sent(&self, t: Subframe) -> bool {
        let CsiRs { paging_subframes, paging_period, antenna_ports, cdm, .. } = &self.settings;
        let has_sib1 = t.in_cycle() % 20 == 5;
        let has_paging = paging_subframes.contains(&(t.in_cycle() % (10 * paging_period)));
        let avoids_dwpts = (*antenna_ports, *cdm) == (Some(24), Some(8));
        let lacks_room = self.cell.has_dwpts_within(t, 6) || (avoids_dwpts && self.cell.is_special(t));
        t.in_cycle() % self.period == self.offset && !has_sib1 && !has_paging && !lacks_room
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
        if !self.is_sent(t) {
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

    fn role(&self) -> Role {
        Role::scrambled(SignalKind::CsiRs, self.id)
    }
}
