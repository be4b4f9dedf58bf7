//! The downlink's signals, one a file. Clause numbers are those of TS 36.211.

pub(crate) mod blocks;
pub(crate) mod control_region;
pub(crate) mod crs;
pub(crate) mod csi_rs;
pub(crate) mod distributed;
pub(crate) mod diversity;
pub(crate) mod layout;
pub(crate) mod mbsfn_rs;
pub(crate) mod mwus;
pub(crate) mod pbch;
pub(crate) mod pcfich;
pub(crate) mod pdcch;
pub(crate) mod pdsch;
pub(crate) mod phich;
mod placement;
pub(crate) mod precoding;
pub(crate) mod prs;
pub(crate) mod rss;
pub(crate) mod sib;
mod sib1_br;
pub(crate) mod sync;
pub(crate) mod test_model;
pub(crate) mod ue_rs;
pub(crate) mod wake_up;

use super::cell::{Cell, CyclicPrefix};
use super::gold::Gold;
use super::time::Subframe;
use crate::error::{Result, require};
use crate::settings::Bits;

/// F = 7(n_s + 1) + l_s + 1, which restarts a sequence in every symbol. The 7 holds for both prefixes.
fn symbol_factor(cp: CyclicPrefix, t: Subframe, l: usize) -> usize {
    let slot = 2 * t.index() + l / cp.slot_symbols();
    7 * (slot + 1) + l % cp.slot_symbols() + 1
}

/// c_init = 2^10·F·(2·id + 1) + 2·id + N_CP, which CRS, PRS and CSI-RS share.
pub(crate) fn symbol_c_init(cp: CyclicPrefix, t: Subframe, l: usize, id: usize) -> usize {
    ((symbol_factor(cp, t, l) * (2 * id + 1)) << 10) + 2 * id + usize::from(cp == CyclicPrefix::Normal)
}

/// The sequence that scrambles codeword `q` of a PDSCH (6.3.1).
pub(crate) fn pdsch_scrambling(cell: &Cell, t: Subframe, rnti: u16, q: usize) -> Gold {
    Gold::from_index((usize::from(rnti) << 14) + (q << 13) + (t.index() << 9) + cell.id())
}

/// Refuses a bitmap of subframes that covers neither one frame nor four.
pub(crate) fn check_bitmap(key: &str, bitmap: Option<&Bits>) -> Result<()> {
    let bits = bitmap.map_or(10, Bits::len);
    require!(matches!(bits, 10 | 40), key, "has a length of {bits}"; "10 or 40 bits");
    Ok(())
}
