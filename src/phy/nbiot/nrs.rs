//! Narrowband reference signal (10.2.6).

use num_complex::Complex32;

use super::carrier::{FIRST_PORT, NbCarrier};
use super::nprs::Nprs;
use crate::error::Result;
use crate::phy::cell::{Cell, CyclicPrefix, Link, MAX_PRBS};
use crate::phy::downlink::{check_bitmap, symbol_c_init};
use crate::phy::element::Elements;
use crate::phy::gold::Gold;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{Subframe, joint_period};
use crate::settings::Bits;

crate::signal_settings! {
    /// Narrowband reference signal of NB-IoT, on each of the cell's `nrs_ports`.
    ///
    /// It is sent in valid subframes, in subframes 0, 4 and 9, and unless in band in 1 and 3, but never with NPSS or
    /// NSSS. A mapper leaves it out of the subframes that the `bitmap` of an NPRS marks.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, Chain, NbIotMode, signals::Nrs};
    ///
    /// let cell = Cell::new(CellSettings::default().nbiot(NbIotMode::Standalone).nrs_ports(2))?;
    /// let mut renderer = Chain::new(&cell).signal(Nrs::default()).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().ports().collect::<Vec<_>>(), [2000, 2001]);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Nrs {
        /// 10 or 40 bits that mark the subframes valid for NB-IoT.
        valid_subframes: Option<Bits> = None, unset("all"), aka(&["downlinkBitmap"]);
    }
}

impl SignalSettings for Nrs {
    const TYPE: &'static str = "nrs_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "NRS";
    const CLAUSE: &'static str = "10.2.6";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        check_bitmap("valid_subframes", self.valid_subframes.as_ref())?;
        Ok(NrsSignal { carrier: NbCarrier::of(cell, Self::LABEL)?, bitmap: self.valid_subframes.clone() })
    }
}

struct NrsSignal {
    carrier: NbCarrier,
    bitmap: Option<Bits>,
}

impl NrsSignal {
    fn is_sent(&self, t: Subframe) -> bool {
        let carrier = &self.carrier;
        let is_always = matches!(t.index(), 0 | 4 | 9) || (matches!(t.index(), 1 | 3) && !carrier.is_inband());
        (is_always || carrier.is_valid(t, self.bitmap.as_ref())) && !carrier.has_nsss(t)
    }
}

impl Signal for NrsSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let NbCarrier { id, ports, .. } = self.carrier;
        for l in SYMBOLS.into_iter().filter(|_| self.is_sent(t)) {
            let values = sequence(id, t, l);
            for port in 0..ports {
                out.put(FIRST_PORT + port, l, self.carrier.first_subcarrier() + offset(id, port, l), 6, values);
            }
        }
    }

    fn period(&self) -> usize {
        let of_cell = if self.carrier.is_inband() { self.carrier.cell.period() } else { 10 };
        joint_period([if self.carrier.is_anchor { 20 } else { 10 }, of_cell, self.bitmap.as_ref().map_or(1, Bits::len)])
    }

    fn role(&self) -> Role {
        Role { yields_to: Some(Nprs::TYPE), ..self.carrier.role() }
    }
}

/// The last two symbols of each slot.
pub(crate) const SYMBOLS: [usize; 4] = [5, 6, 12, 13];

/// The lower of the two subcarriers that port 2000 + `port` has in one of those symbols (10.2.6.2).
pub(crate) fn offset(id: usize, port: usize, l: usize) -> usize {
    (3 * (l % 7 - 5 + port) + id) % 6
}

/// r(109) and r(110) of the CRS's sequence, whatever the carrier's PRB (10.2.6.1).
pub(crate) fn sequence(id: usize, t: Subframe, l: usize) -> [Complex32; 2] {
    let mut r = Gold::from_index(symbol_c_init(CyclicPrefix::Normal, t, l, id)).qpsk(MAX_PRBS - 1);
    std::array::from_fn(|_| r.next().unwrap_or_default())
}
