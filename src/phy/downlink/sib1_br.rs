//! What LTE-M's RSS and MWUS avoid: invalid subframes, and SIB1-BR (6.4.1; TS 36.213 table 7.1.6-1), which is not generated.

use std::ops::Range;

use super::layout::overlap;
use crate::phy::cell::{Cell, Duplex};
use crate::phy::time::Subframe;
use crate::settings::Bits;

impl Cell {
    /// Whether it is a downlink subframe that the bitmap marks, or without one no MBSFN subframe.
    pub(super) fn is_valid_for_lte_m(&self, t: Subframe, bitmap: Option<&Bits>) -> bool {
        self.is_downlink(t) && bitmap.map_or_else(|| !self.is_mbsfn(t), |bits| bits.cyclic(t.in_cycle()))
    }

    /// If PSS, SSS, PBCH or SIB1-BR has one of these PRBs in subframe `t`: that, as a reason to drop it.
    pub(super) fn broadcast_in(&self, t: Subframe, prbs: &Range<usize>) -> Option<&'static str> {
        if self.has_centre_symbols(t) && overlap(prbs, &self.centre_prbs()) {
            return Some("its PRBs meet PSS, SSS or PBCH");
        }
        self.sib1_br_prbs(t).filter(|sib1| overlap(prbs, sib1)).map(|_| "its PRBs meet SIB1-BR")
    }

    /// The PRBs of SIB1-BR in subframe `t`, if it is sent there.
    fn sib1_br_prbs(&self, t: Subframe) -> Option<Range<usize>> {
        if !self.has_sib1_br(t.in_cycle()) {
            return None;
        }
        let x = (t.in_cycle() - t.in_cycle() % 80..t.in_cycle()).filter(|&earlier| self.has_sib1_br(earlier)).count();
        let n = self.n_prb();
        let narrowbands = (0..self.narrowbands()).map(|b| self.narrowband(b));
        let mut usable = narrowbands.filter(|prbs| n <= 15 || !overlap(prbs, &self.centre_prbs()));
        let count = usable.clone().count();
        let m = match n {
            ..12 => 1,
            12..=50 => 2,
            _ => 4,
        };
        usable.nth((self.id() + x % m * (count / m)).checked_rem(count)?)
    }

    /// Tables 6.4.1-1 and -2.
    fn has_sib1_br(&self, t: usize) -> bool {
        let repetitions = match self.settings().sib1_br {
            0 => return false,
            scheduling => [16, 4, 8][scheduling % 3],
        };
        let (index, odd_frame, odd_id) = (t % 10, t / 10 % 2 == 1, self.id() % 2 == 1);
        match (repetitions, self.duplex()) {
            (4, Duplex::Fdd) => index == 4 && odd_frame == odd_id,
            (4, Duplex::Tdd) => odd_frame && index == if odd_id && self.n_prb() > 15 { 0 } else { 5 },
            (8, Duplex::Fdd) => index == if odd_id { 9 } else { 4 },
            (8, Duplex::Tdd) => index == if odd_id { 0 } else { 5 },
            (_, Duplex::Fdd) => index == 9 || index == if odd_id { 0 } else { 4 },
            (_, Duplex::Tdd) => matches!(index, 0 | 5),
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::phy::cell::{Cell, CellSettings};
    use crate::phy::time::Subframe;

    #[test]
    fn cell_301_cycles_through_its_narrowbands() {
        for (n_prb, expected) in [(50, [1, 6, 1, 6]), (100, [9, 12, 15, 2])] {
            let cell = Cell::new(CellSettings::default().id(301).n_prb(n_prb).sib1_br(1)).unwrap();
            let visited: Vec<_> = (0..80).filter_map(|t| cell.sib1_br_prbs(Subframe::at(t))).collect();
            assert_eq!(visited, expected.map(|b| cell.narrowband(b)), "{n_prb} PRBs");
        }
    }
}
