//! The places in a downlink subframe that follow from the cell's keys alone.

use std::ops::Range;

use crate::phy::cell::{Cell, Duplex, Link};
use crate::phy::time::Subframe;

impl Cell {
    /// The 72 subcarriers of PSS, SSS and PBCH.
    pub(crate) fn centre_subcarriers(&self) -> Range<usize> {
        6 * self.n_prb() - 36..6 * self.n_prb() + 36
    }

    /// The PRBs that touch them: seven if the bandwidth is odd.
    pub(crate) fn centre_prbs(&self) -> Range<usize> {
        let centre = self.centre_subcarriers();
        centre.start / 12..centre.end.div_ceil(12)
    }

    /// 6.11.1.2.
    pub(crate) fn pss_symbol(&self, t: Subframe) -> Option<usize> {
        match (self.duplex(), t.index()) {
            (Duplex::Fdd, 0 | 5) => Some(self.slot_symbols() - 1),
            (Duplex::Tdd, 1 | 6) => Some(2),
            _ => None,
        }
    }

    /// 6.11.2.2.
    pub(crate) fn sss_symbol(&self, t: Subframe) -> Option<usize> {
        match (self.duplex(), t.index()) {
            (Duplex::Fdd, 0 | 5) => Some(self.slot_symbols() - 2),
            (Duplex::Tdd, 0 | 5) => Some(self.symbols() - 1),
            _ => None,
        }
    }

    /// 6.6.4.
    pub(crate) fn pbch_symbols(&self, t: Subframe) -> Range<usize> {
        if t.index() == 0 { self.slot_symbols()..self.slot_symbols() + 4 } else { 0..0 }
    }

    /// Whether symbol `l` has PSS, SSS or PBCH.
    pub(crate) fn is_centre_symbol(&self, t: Subframe, l: usize) -> bool {
        self.pss_symbol(t) == Some(l) || self.sss_symbol(t) == Some(l) || self.pbch_symbols(t).contains(&l)
    }

    /// Whether the subframe has PSS, SSS or PBCH.
    pub(crate) fn has_centre_symbols(&self, t: Subframe) -> bool {
        self.pss_symbol(t).or(self.sss_symbol(t)).is_some()
    }

    /// The lowest subcarrier of `port`'s CRS in symbol `l`, if it has any there (6.10.1.2).
    pub(crate) fn crs_offset(&self, t: Subframe, port: usize, l: usize) -> Option<usize> {
        if l >= self.settings().non_mbsfn_symbols && self.is_mbsfn(t) {
            return None;
        }
        let (slot, l_s) = (l / self.slot_symbols(), l % self.slot_symbols());
        let v = match port {
            0 | 1 if l_s == 0 => 3 * port,
            0 | 1 if l_s == self.slot_symbols() - 3 => 3 * (1 - port),
            2 | 3 if l_s == 1 => 3 * ((port + slot) % 2),
            _ => return None,
        };
        Some((v + self.id()) % 6)
    }

    /// (lowest subcarrier, spacing) of the CRS of all the cell's ports in symbol `l`.
    pub(crate) fn crs_comb(&self, t: Subframe, l: usize) -> Option<(usize, usize)> {
        let offset = (0..self.crs_ports()).find_map(|port| self.crs_offset(t, port, l))?;
        Some(if self.crs_ports() == 1 { (offset, 6) } else { (offset % 3, 3) })
    }

    /// The number of narrowbands (6.2.7).
    pub(crate) fn narrowbands(&self) -> usize {
        self.n_prb() / 6
    }

    /// The PRBs of narrowband `b` (6.2.7).
    pub(crate) fn narrowband(&self, b: usize) -> Range<usize> {
        let (n, count) = (self.n_prb(), self.narrowbands());
        let first = 6 * b + n / 2 - 3 * count + usize::from(n % 2 == 1 && 2 * b >= count);
        first..first + 6
    }

    /// Whether it is a special subframe whose DwPTS has at most `symbols` symbols.
    pub(crate) fn has_dwpts_within(&self, t: Subframe, symbols: usize) -> bool {
        self.is_special(t) && self.symbols_of(Link::Downlink, t).len() <= symbols
    }

    /// The largest CFI up to `cfi` that table 6.7-1 allows in this subframe.
    pub(crate) fn cfi_in(&self, t: Subframe, cfi: usize) -> usize {
        let most_symbols = match t.index() {
            _ if self.is_mbsfn(t) => self.settings().non_mbsfn_symbols,
            1 | 6 if self.duplex() == Duplex::Tdd => 2,
            _ => 4,
        };
        cfi.min(most_symbols - self.extra_control_symbols()).max(1)
    }

    /// The length of the control region.
    pub(crate) fn control_symbols(&self, t: Subframe, cfi: usize) -> usize {
        if self.is_mbsfn(t) {
            self.settings().non_mbsfn_symbols
        } else {
            self.cfi_in(t, cfi) + self.extra_control_symbols()
        }
    }

    /// The amplitude of a PDSCH on the CRS ports at `p_a` dB, in symbols without CRS and with (TS 36.213 5.2).
    pub(crate) fn pdsch_gains(&self, p_a: f64) -> [f32; 2] {
        let rho_a = self.crs_ports() as f64 * 10f64.powf(p_a / 10.0);
        let ratio = (5 - self.p_b()) as f64 / if self.crs_ports() == 1 { 5.0 } else { 4.0 };
        [rho_a, rho_a * ratio].map(|power| power.sqrt() as f32)
    }

    /// Narrow cells have one control symbol more than their CFI says.
    pub(crate) fn extra_control_symbols(&self) -> usize {
        usize::from(self.n_prb() <= 10)
    }
}

pub(super) fn overlap(a: &Range<usize>, b: &Range<usize>) -> bool {
    a.start < b.end && b.start < a.end
}
