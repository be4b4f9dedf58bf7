//! MBSFN reference signal (6.10.2).

use super::symbol_factor;
use crate::error::Result;
use crate::phy::cell::{Cell, CyclicPrefix, Link, MAX_PRBS};
use crate::phy::element::Elements;
use crate::phy::gold::Gold;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, SubframeSet};

crate::signal_settings! {
    /// MBSFN reference signal on port 4, in the cell's `mbsfn_subframes`.
    ///
    /// It always has the extended prefix, so in a cell with the normal one its subframes are mixed
    /// subframes of 12 symbols.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, SignalSettings, Subframe, signals::MbsfnRs};
    ///
    /// let cell = Cell::new(CellSettings::default().mbsfn_subframes([3]))?;
    /// let signal = MbsfnRs::default().area_id(9).on(&cell)?;
    /// assert_eq!(signal.next_sent(Subframe::new(0, 0)), Some(Subframe::new(0, 3)));
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct MbsfnRs {
        /// Identity of the MBSFN area, N_ID^MBSFN in 6.10.2.1.
        area_id: usize = 0, range(0, 255), aka(&["mbsfn-AreaId", "NMBSFNID"]);
        /// Which of the cell's MBSFN subframes belong to this area.
        subframes: Option<Vec<usize>> = None, range(0, 9), unset("all");
    }
}

impl SignalSettings for MbsfnRs {
    const TYPE: &'static str = "mbsfn_rs_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "MBSFN RS";
    const CLAUSE: &'static str = "6.10.2";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let subframes = SubframeSet::listed(self.subframes.as_deref());
        Ok(MbsfnSignal { cell: cell.clone(), area_id: self.area_id, subframes })
    }
}

struct MbsfnSignal {
    cell: Cell,
    area_id: usize,
    subframes: SubframeSet,
}

impl Signal for MbsfnSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        if !self.extends_prefix(t) {
            return;
        }
        let n = self.cell.n_prb();
        for (l, k) in [(2, 0), (6, 1), (10, 0)] {
            let c_init = ((symbol_factor(CyclicPrefix::Extended, t, l) * (2 * self.area_id + 1)) << 9) + self.area_id;
            out.put(4, l, k, 2, Gold::from_index(c_init).qpsk(3 * (MAX_PRBS - n)).take(6 * n));
        }
    }

    fn period(&self) -> usize {
        self.cell.period()
    }

    fn extends_prefix(&self, t: Subframe) -> bool {
        self.cell.is_mbsfn(t) && self.subframes.contains(t)
    }

    fn role(&self) -> Role {
        Role { takes_subframe: true, ..Role::standard() }
    }
}
