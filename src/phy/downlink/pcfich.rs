//! Physical control format indicator channel (6.7; TS 36.212 5.3.4).

use num_complex::Complex32;

use super::control_region::{Reg, indicator_scrambling, pcfich_regs};
use super::diversity;
use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::content::Content;
use crate::phy::element::{Elements, Item};
use crate::phy::gold::qpsk;
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;

crate::signal_settings! {
    /// Physical control format indicator channel, which tells the length of the control region.
    ///
    /// A mapper's data starts after that region. Where table 6.7-1 allows fewer symbols, in MBSFN
    /// subframes and TDD's subframes 1 and 6, the largest CFI that fits is sent.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::Pcfich};
    ///
    /// let mut renderer = Chain::new(&Cell::default()).signal(Pcfich::default().cfi(2)).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 16);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Pcfich {
        /// Control format indicator: the control region's symbols, less one in cells of up to 10 PRBs.
        cfi: usize = 1, range(1, 3), unset("the cell's, which in Rust the value 1 stands for");
    }
}

impl SignalSettings for Pcfich {
    const TYPE: &'static str = "pcfich_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "PCFICH";
    const CLAUSE: &'static str = "6.7";
    const CELL_KEYS: &'static [&'static str] = &["cfi"];

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        Ok(PcfichSignal { cell: cell.clone(), cfi: self.cfi })
    }
}

struct PcfichSignal {
    cell: Cell,
    cfi: usize,
}

impl Signal for PcfichSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        let places = pcfich_regs(&self.cell).into_iter().flat_map(Reg::places);
        out.push(Item::Cfi(self.cfi as u8));
        diversity::send(self.cell.crs_ports(), places, symbols(&self.cell, t, self.cell.cfi_in(t, self.cfi)), out);
    }

    fn period(&self) -> usize {
        self.cell.period()
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        vec![Content::new("PCFICH", format!("CFI {}", self.cell.cfi_in(t, self.cfi)))]
    }

    fn role(&self) -> Role {
        Role { cfi: Some(self.cfi), ..Role::standard() }
    }
}

/// The 16 symbols that signal `cfi` (6.7.1, 6.7.2).
pub(crate) fn symbols(cell: &Cell, t: Subframe, cfi: usize) -> impl Iterator<Item = Complex32> + use<> {
    // 011, 101 or 110 repeated, first bit lowest.
    const CODEWORDS: [u64; 3] = [0xb6db_6db6, 0x6db6_db6d, 0xdb6d_b6db];
    let bits = CODEWORDS[cfi - 1] ^ indicator_scrambling(cell, t).next_word();
    (0..16).map(move |m| qpsk(bits >> (2 * m)))
}
