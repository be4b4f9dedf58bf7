//! Cell-specific reference signal (6.10.1).

use num_complex::Complex32;

use super::symbol_c_init;
use crate::error::Result;
use crate::phy::cell::{Cell, Link, MAX_PRBS};
use crate::phy::element::Elements;
use crate::phy::gold::Gold;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;

crate::signal_settings! {
    /// Cell-specific reference signal, on each of the cell's `crs_ports`.
    ///
    /// It is sent in every downlink subframe and in DwPTS, but not in an MBSFN region.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::Crs};
    ///
    /// let mut renderer = Chain::new(&Cell::default()).signal(Crs::default()).renderer()?;
    /// // Two subcarriers of each of 6 PRBs, in four symbols.
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 2 * 6 * 4);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Crs {}
}

impl SignalSettings for Crs {
    const TYPE: &'static str = "crs_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "CRS";
    const CLAUSE: &'static str = "6.10.1";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        Ok(CrsSignal { cell: cell.clone() })
    }
}

struct CrsSignal {
    cell: Cell,
}

impl Signal for CrsSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        send(&self.cell, t, out);
    }

    fn period(&self) -> usize {
        self.cell.period()
    }

    fn role(&self) -> Role {
        Role::placed_by_cell()
    }
}

fn send(cell: &Cell, t: Subframe, out: &mut Elements) {
    for port in 0..cell.crs_ports() {
        for l in cell.symbols_of(Link::Downlink, t) {
            if let Some(k) = cell.crs_offset(t, port, l) {
                out.put(port, l, k, 6, sequence(cell, t, l).take(2 * cell.n_prb()));
            }
        }
    }
}

/// r(m) of symbol `l`, from the cell's lowest subcarrier on. All ports share it (6.10.1.1).
#[inline]
pub(crate) fn sequence(cell: &Cell, t: Subframe, l: usize) -> impl Iterator<Item = Complex32> + use<> {
    Gold::from_index(symbol_c_init(cell.cp(), t, l, cell.id())).qpsk(MAX_PRBS - cell.n_prb())
}
