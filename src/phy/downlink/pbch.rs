//! Physical broadcast channel and its MIB (6.6; TS 36.212 5.3.1).

use num_complex::Complex32;

use super::diversity;
use crate::coding::bits::unpack;
use crate::coding::convolutional;
use crate::coding::crc::Crc;
use crate::error::{Error, Result};
use crate::phy::cell::{Cell, CyclicPrefix, Link};
pub use crate::phy::cell::{PhichDuration, PhichNg};
use crate::phy::content::Content;
use crate::phy::element::Elements;
use crate::phy::gold::{Gold, qpsk};
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::Subframe;
use crate::text::either;

crate::signal_settings! {
    /// Physical broadcast channel, with a real MIB whose frame number counts.
    ///
    /// The MIB also carries the cell's `sib1_br` and `si_unchanged`. The cell must have 6, 15, 25,
    /// 50, 75 or 100 PRBs.
    ///
    /// ```
    /// use lteflow::{Cell, Chain, signals::{Pbch, PhichNg}};
    ///
    /// let mut renderer = Chain::new(&Cell::default()).signal(Pbch::default().phich_ng(PhichNg::Half)).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 240);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Pbch {
        /// The PHICH duration that the MIB announces.
        phich_duration: PhichDuration = PhichDuration::Normal, unset("the cell's, which in Rust `Normal` stands for"), aka(&["phich-Duration", "PHICHDuration"]);
        /// The PHICH resource that the MIB announces, N_g in 6.9.
        phich_ng: PhichNg = PhichNg::One, unset("the cell's, which in Rust `One` stands for"), aka(&["phich-Resource", "Ng"]);
    }
}

/// The bandwidths that a MIB can name, by their code.
pub(crate) const BANDWIDTHS: [usize; 6] = [6, 15, 25, 50, 75, 100];

impl SignalSettings for Pbch {
    const TYPE: &'static str = "pbch_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "PBCH";
    const CLAUSE: &'static str = "6.6";
    const CELL_KEYS: &'static [&'static str] = &["phich_duration", "phich_ng"];

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let bandwidth = BANDWIDTHS.iter().position(|&n| n == cell.n_prb()).ok_or_else(|| {
            Error::invalid(format!("the cell's `n_prb` is {}, which the MIB of a PBCH cannot name", cell.n_prb()))
                .with_help(format!("use {} PRBs", either(BANDWIDTHS)))
        })?;
        let fixed_fields = bandwidth << 21
            | (self.phich_duration as usize) << 20
            | (self.phich_ng as usize) << 18
            | cell.settings().sib1_br << 5;
        Ok(PbchSignal { cell: cell.clone(), fixed_fields })
    }
}

struct PbchSignal {
    cell: Cell,
    /// The MIB without its frame number and its flag.
    fixed_fields: usize,
}

impl PbchSignal {
    /// The 24 bits of the four frames that hold `t`, the first bit highest.
    fn mib(&self, t: Subframe) -> u32 {
        let si_unchanged = self.cell.settings().si_unchanged.bits().cyclic(t.in_cycle() / 160);
        (self.fixed_fields | (t.sfn() / 4) << 10 | usize::from(si_unchanged) << 4) as u32
    }
}

impl Signal for PbchSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        if t.index() != 0 {
            return;
        }
        let symbols = symbols(&self.cell, self.mib(t), self.cell.crs_ports(), t.sfn());
        diversity::send(self.cell.crs_ports(), places(&self.cell), symbols, out);
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        vec![Content::new("PBCH", format!("Part {} of 4 of the MIB {:06x}", t.sfn() % 4 + 1, self.mib(t)))]
    }

    fn role(&self) -> Role {
        Role::placed_by_cell()
    }
}

/// The part of a coded and scrambled MIB that frame `sfn` carries (6.6.1, 6.6.2).
pub(crate) fn symbols(cell: &Cell, mib: u32, ports: usize, sfn: usize) -> impl Iterator<Item = Complex32> + use<> {
    let (coded, c) = (encode(mib, ports), Gold::from_index(cell.id()).prefix::<30>());
    let bit = move |n: usize| u64::from(coded[n % CODED_BITS] ^ c.bit(n));
    let per_frame = if cell.cp() == CyclicPrefix::Normal { 240 } else { 216 };
    let quarter = sfn % 4 * per_frame;
    (quarter..quarter + per_frame).map(move |m| qpsk(bit(2 * m) | bit(2 * m + 1) << 1))
}

/// (l, k) of the PBCH's elements in order. They avoid the CRS of four ports, however many there are (6.6.4).
pub(crate) fn places(cell: &Cell) -> impl Iterator<Item = (usize, usize)> {
    cell.pbch_symbols(Subframe::default()).flat_map(move |l| {
        let l_s = l - cell.slot_symbols();
        let has_crs = l_s < 2 || l_s == cell.slot_symbols() - 3;
        cell.centre_subcarriers().filter(move |k| !has_crs || k % 3 != cell.id() % 3).map(move |k| (l, k))
    })
}

/// The bits of a MIB with its CRC, and of their codeword, which is repeated to fill four frames.
pub(crate) const BLOCK_BITS: usize = 40;
pub(crate) const CODED_BITS: usize = 3 * BLOCK_BITS;

/// The mask on the CRC that tells the number of CRS ports (TS 36.212 table 5.3.1.1-1).
pub(crate) fn crc_mask(ports: usize) -> u32 {
    match ports {
        1 => 0x0000,
        2 => 0xffff,
        _ => 0x5555,
    }
}

/// The codeword of a MIB, whose first bit is the highest of 24 (TS 36.212 5.3.1).
pub(crate) fn encode(mib: u32, ports: usize) -> Vec<bool> {
    let block = Crc::Crc16.attach(&unpack(mib, 24).collect::<Vec<_>>(), crc_mask(ports));
    convolutional::rate_match(&convolutional::encode(&block), CODED_BITS)
}
