//! Physical broadcast channel and its MIB (6.6; TS 36.212 5.3.1).

use num_complex::Complex32;

use super::diversity;
use crate::error::{Error, Result};
use crate::phy::cell::{Cell, CyclicPrefix, Link};
use crate::phy::element::Elements;
use crate::phy::gold::{Gold, qpsk};
use crate::phy::signal::{Role, Signal, SignalKind, SignalSettings};
use crate::phy::time::Subframe;
use crate::text::either;

crate::choice! {
    /// The PHICH duration that the MIB announces.
    pub enum PhichDuration {
        /// One symbol.
        Normal = "normal",
        /// Up to three symbols.
        Extended = "extended",
    }
}

crate::choice! {
    /// The PHICH resource that the MIB announces, N_g.
    pub enum PhichNg {
        /// 1/6.
        OneSixth = "1/6",
        /// 1/2.
        Half = "1/2",
        /// 1.
        One = "1",
        /// 2.
        Two = "2",
    }
}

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
        phich_duration: PhichDuration = PhichDuration::Normal, aka(&["phich-Duration", "PHICHDuration"]);
        /// The PHICH resource that the MIB announces, N_g in 6.9.
        phich_ng: PhichNg = PhichNg::One, aka(&["phich-Resource", "Ng"]);
    }
}

/// The bandwidths that a MIB can name, by their code.
pub(crate) const BANDWIDTHS: [usize; 6] = [6, 15, 25, 50, 75, 100];

impl SignalSettings for Pbch {
    const TYPE: &'static str = "pbch_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "PBCH";
    const CLAUSE: &'static str = "6.6";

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
        let symbols = symbols(&self.cell, attach_crc(self.mib(t), self.cell.crs_ports()), t.sfn());
        diversity::send(self.cell.crs_ports(), places(&self.cell), symbols, out);
    }

    fn role(&self) -> Role {
        Role::of(SignalKind::Pbch)
    }
}

/// The part of a coded and scrambled block that frame `sfn` carries (6.6.1, 6.6.2).
pub(crate) fn symbols(cell: &Cell, block: u64, sfn: usize) -> impl Iterator<Item = Complex32> + use<> {
    let (coded, c) = (encode(block), Gold::from_index(cell.id()).prefix::<30>());
    let bit = move |n: usize| u64::from(coded[n % coded.len()] ^ c.bit(n));
    let per_frame = if cell.cp() == CyclicPrefix::Normal { 240 } else { 216 };
    let quarter = sfn % 4 * per_frame;
    (quarter..quarter + per_frame).map(move |m| qpsk(bit(2 * m) | bit(2 * m + 1) << 1))
}

/// (l, k) of its elements in order. They avoid the CRS of four ports, however many there are (6.6.4).
pub(crate) fn places(cell: &Cell) -> impl Iterator<Item = (usize, usize)> {
    cell.pbch_symbols(Subframe::default()).flat_map(move |l| {
        let l_s = l - cell.slot_symbols();
        let has_crs = l_s < 2 || l_s == cell.slot_symbols() - 3;
        cell.centre_subcarriers().filter(move |k| !has_crs || k % 3 != cell.id() % 3).map(move |k| (l, k))
    })
}

/// The MIB and its CRC, masked by the number of ports: 40 bits, the first highest (TS 36.212 5.3.1.1).
pub(crate) fn attach_crc(mib: u32, ports: usize) -> u64 {
    let crc = (0..24).rev().fold(0u16, |crc, bit| {
        let feedback = (crc >> 15) as u32 != mib >> bit & 1;
        crc << 1 ^ if feedback { 0x1021 } else { 0 }
    });
    let mask = match ports {
        1 => 0x0000,
        2 => 0xffff,
        _ => 0x5555,
    };
    u64::from(mib) << 16 | u64::from(crc ^ mask)
}

/// The delays of the tail-biting convolutional code's three outputs (TS 36.212 5.1.3.1).
pub(crate) const CODE_DELAYS: [[usize; 5]; 3] = [[0, 2, 3, 5, 6], [0, 1, 2, 3, 6], [0, 1, 2, 4, 6]];

/// The order in which rate matching reads each output's 40 bits (TS 36.212 5.1.4.2.1).
pub(crate) fn interleaving() -> impl Iterator<Item = usize> {
    const COLUMNS: [usize; 32] = [
        1, 17, 9, 25, 5, 21, 13, 29, 3, 19, 11, 27, 7, 23, 15, 31, 0, 16, 8, 24, 4, 20, 12, 28, 2, 18, 10, 26, 6, 22,
        14, 30,
    ];
    // The first row starts with 24 dummy bits.
    COLUMNS.into_iter().flat_map(|p| p.checked_sub(24).into_iter().chain([p + 8]))
}

/// The 120 bits that are repeated to fill four frames.
pub(crate) fn encode(block: u64) -> [bool; 120] {
    let a = |n: usize| block >> (39 - n % 40) & 1 == 1;
    let mut coded = [false; 120];
    for (stream, delays) in coded.chunks_exact_mut(40).zip(CODE_DELAYS) {
        for (bit, n) in stream.iter_mut().zip(interleaving()) {
            *bit = delays.iter().fold(false, |sum, delay| sum ^ a(n + 40 - delay));
        }
    }
    coded
}
