//! UE-specific reference signal (6.10.3).

use crate::error::{Result, require};
use crate::phy::cell::{Cell, CyclicPrefix, Duplex, Link};
use crate::phy::element::{Bounds, Elements, Item, PdschGrant, runs};
use crate::phy::gold::Gold;
use crate::phy::prbs::PrbSet;
use crate::phy::role::{Role, rank};
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet};

crate::signal_settings! {
    /// UE-specific reference signal for beamformed data, on port 5 or on ports 7 to 14.
    ///
    /// It is absent wherever its PDSCH cannot be, such as the centre PRBs beside PSS, SSS and PBCH.
    /// A mapper's data entry can follow it with `with`, one layer on each port.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, Chain, signals::UeRs};
    ///
    /// let cell = Cell::new(CellSettings::default().n_prb(25))?;
    /// let mut renderer = Chain::new(&cell).signal(UeRs::default().ports([7, 8]).prb_count(1)).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 2 * 12);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct UeRs {
        /// Port 5 alone, or distinct ports of 7 to 14. Only 7 and 8 with the extended prefix.
        ports: Vec<usize> = vec![7], range(5, 14);
        /// First PRB of the allocation.
        prb_start: Option<usize> = None, range(0, 109), unset("0");
        /// PRBs in the allocation.
        prb_count: Option<usize> = None, range(1, 110), unset("the rest of the band");
        /// The allocation as a list, instead of `prb_start` and `prb_count`.
        prbs: Option<Vec<usize>> = None, range(0, 109), unset("not used"), aka(&["PRBSet"]);
        /// The subframes in which the UE is scheduled.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
        /// The UE's identity, n_RNTI in 6.10.3.1. It affects port 5 only.
        rnti: usize = 1, range(0, 65535), aka(&["C-RNTI"]);
        /// Scrambling identity of ports 7 to 14, n_ID in 6.10.3.1.
        scrambling_id: Option<usize> = None, range(0, 503), unset("the cell's `id`"), aka(&["scramblingIdentity", "scramblingIdentity2"]);
        /// The DCI's scrambling identity bit for ports 7 to 14, n_SCID in 6.10.3.1.
        n_scid: usize = 0, range(0, 1), aka(&["NSCID"]);
    }
}

impl SignalSettings for UeRs {
    const TYPE: &'static str = "ue_rs_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "UE RS";
    const CLAUSE: &'static str = "6.10.3";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let last = if cell.cp() == CyclicPrefix::Normal { 14 } else { 8 };
        let allowed = format!("[5], or distinct ports of 7 to {last}");
        require!(!self.ports.is_empty(), "ports", "is empty"; "{allowed}");
        for (index, port) in self.ports.iter().enumerate() {
            require!(!self.ports[..index].contains(port), "ports", "holds {port} twice"; "{allowed}");
            require!(*port != 5 || self.ports.len() == 1, "ports", "holds 5, which cannot go with another port"; "{allowed}");
            require!(*port == 5 || (7..=last).contains(port), "ports", "holds {port}, which this cell has no UE-specific RS on"; "{allowed}");
        }
        let is_port_5 = self.ports == [5];
        Ok(UeSignal {
            cell: cell.clone(),
            ports: self.ports.clone(),
            prbs: PrbSet::from_keys(self.prb_start, self.prb_count, self.prbs.as_deref(), cell.n_prb())?,
            subframes: SubframeSet::listed(self.subframes.as_deref()),
            id: self.scrambling_id.filter(|_| !is_port_5).unwrap_or(cell.id()),
            user: if is_port_5 { self.rnti } else { self.n_scid },
        })
    }
}

/// Table 6.10.3.2-1: k0 and the cover code of ports 7 to 14 with the normal prefix.
const NORMAL_PORTS: [(usize, &[u8; 4]); 8] =
    [(1, b"++++"), (1, b"+-+-"), (0, b"++++"), (0, b"+-+-"), (1, b"++--"), (0, b"--++"), (1, b"+--+"), (0, b"-++-")];

/// Table 6.10.3.2-2: the cover code of ports 7 and 8 with the extended prefix.
const EXTENDED_PORTS: [&[u8; 2]; 2] = [b"++", b"-+"];

pub(super) struct UeSignal {
    pub(super) cell: Cell,
    pub(super) ports: Vec<usize>,
    pub(super) prbs: PrbSet,
    pub(super) subframes: SubframeSet,
    pub(super) id: usize,
    /// The low 16 bits of c_init: the RNTI or n_SCID.
    pub(super) user: usize,
}

impl UeSignal {
    fn is_port_5(&self) -> bool {
        self.ports == [5]
    }

    /// The symbols that it takes in subframe `t`, before DwPTS cuts them short.
    pub(super) fn symbols(&self, t: Subframe) -> &'static [usize] {
        use CyclicPrefix::{Extended, Normal};
        if !self.subframes.contains(t) || self.cell.has_dwpts_within(t, 3) {
            return &[];
        }
        let special = self.cell.is_special(t).then_some(self.cell.settings().special_subframe);
        match (self.is_port_5(), self.cell.cp(), special) {
            (true, ..) if self.cell.is_mbsfn(t) => &[],
            (true, Normal, Some(9 | 10)) | (false, Extended, Some(7)) => &[],
            (true, Normal, _) => &[3, 6, 9, 12],
            (true, Extended, _) => &[4, 7, 10],
            (false, Normal, None) => &[5, 6, 12, 13],
            (false, Normal, Some(3 | 4 | 8)) => &[2, 3, 9, 10],
            (false, Normal, Some(9 | 10)) => &[2, 3],
            (false, Normal, Some(_)) => &[2, 3, 5, 6],
            (false, Extended, None) => &[4, 5, 10, 11],
            (false, Extended, Some(_)) => &[4, 5],
        }
    }

    /// Whether PSS, SSS or PBCH has the centre PRBs (6.4).
    pub(super) fn gives_up_centre(&self, t: Subframe) -> bool {
        let only_for_pbch = self.is_port_5() && self.cell.duplex() == Duplex::Tdd;
        if only_for_pbch { t.index() == 0 } else { self.cell.has_centre_symbols(t) }
    }

    /// The allocation, less what it gives up.
    pub(super) fn prbs(&self, t: Subframe) -> PrbSet {
        if self.gives_up_centre(t) { self.prbs.without(self.cell.centre_prbs().collect()) } else { self.prbs }
    }

    pub(super) fn scrambling(&self) -> usize {
        self.id << 16 | self.user
    }

    /// For each symbol, the subcarriers of a PRB that it has on any port.
    pub(super) fn pattern(&self, t: Subframe) -> [u16; 14] {
        let (mut out, mut pattern) = (Elements::default(), [0; 14]);
        out.begin(Bounds { subcarriers: 12, symbols: 14, usable: 0..14 }, 1.0);
        self.emit_on(t, (0..1).collect(), &mut out);
        for run in runs(out.items()) {
            run.comb.subcarriers().for_each(|k| pattern[usize::from(run.comb.l)] |= 1 << k);
        }
        pattern
    }

    pub(super) fn emit_values(&self, t: Subframe, out: &mut Elements) {
        self.emit_on(t, self.prbs(t), out);
    }

    fn emit_on(&self, t: Subframe, prbs: PrbSet, out: &mut Elements) {
        let gold = Gold::from_index((((t.index() + 1) * (2 * self.id + 1)) << 16) + self.user);
        if self.is_port_5() {
            self.emit_port_5(gold, self.symbols(t), prbs, out);
        } else {
            self.emit_ports_7_to_14(gold, self.symbols(t), prbs, out);
        }
    }

    /// The sequence follows the allocation.
    fn emit_port_5(&self, gold: Gold, symbols: &[usize], prbs: PrbSet, out: &mut Elements) {
        let step = if self.cell.cp() == CyclicPrefix::Normal { 4 } else { 3 };
        let mut r = gold.qpsk(0);
        for (i, &l) in symbols.iter().enumerate() {
            let shift = (self.cell.id() % 3 + 2 * (i % 2)) % step;
            let subcarriers = prbs.iter().flat_map(|n| (12 * n + shift..12 * (n + 1)).step_by(step));
            for (k, value) in subcarriers.zip(&mut r) {
                out.set(5, l, k, value);
            }
        }
    }

    /// The sequence follows the PRB's number.
    fn emit_ports_7_to_14(&self, gold: Gold, symbols: &[usize], prbs: PrbSet, out: &mut Elements) {
        let r = gold.prefix::<55>();
        let signed = |sign: u8, m: usize| if sign == b'+' { r.qpsk(m) } else { -r.qpsk(m) };
        for &port in &self.ports {
            for (i, &l) in symbols.iter().enumerate() {
                if self.cell.cp() == CyclicPrefix::Normal {
                    let (k0, w) = NORMAL_PORTS[port - 7];
                    for (m, n) in (0..3).flat_map(|m| prbs.iter().map(move |n| (m, n))) {
                        let sign = if (m + n) % 2 == 0 { w[i] } else { w[3 - i] };
                        out.set(port, l, 12 * n + 5 * m + k0, signed(sign, 330 * i + 3 * n + m));
                    }
                } else {
                    let w = EXTENDED_PORTS[port - 7];
                    for (n, m) in prbs.iter().flat_map(|n| (0..4).map(move |m| (n, m))) {
                        out.set(port, l, 12 * n + 3 * m + 1 + i / 2, signed(w[(i + m) % 2], 440 * i + 4 * n + m));
                    }
                }
            }
        }
    }
}

impl Signal for UeSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        if self.symbols(t).is_empty() {
            return;
        }
        let ports = std::array::from_fn(|layer| self.ports.get(layer).map_or(0, |&port| port as u8));
        out.push(Item::Pdsch(PdschGrant { prbs: self.prbs(t), ports, layers: self.ports.len() as u8 }));
        self.emit_values(t, out);
    }

    fn period(&self) -> usize {
        self.cell.period()
    }

    fn role(&self) -> Role {
        let scrambling = self.scrambling();
        Role { rank: Some(rank::UE_RS), is_punctured: true, scrambling, has_allocation: true, ..Role::standard() }
    }
}
