//! Narrowband physical broadcast channel (10.2.4; TS 36.212 6.4.1).

use num_complex::Complex32;

use super::carrier::{FIRST_PORT, FIRST_SYMBOL, NbCarrier};
use super::mib::{MIB_BITS, MibNb, operation_mode};
use super::sequences::quarter_turns;
use crate::coding::convolutional;
use crate::coding::crc::Crc;
use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::content::Content;
use crate::phy::downlink::diversity::precode;
use crate::phy::downlink::pbch::crc_mask;
use crate::phy::element::Elements;
use crate::phy::gold::{Gold, GoldPrefix, qpsk};
use crate::phy::role::Role;
use crate::phy::signal::{Signal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe};

crate::signal_settings! {
    /// Narrowband physical broadcast channel, with a real MIB-NB whose frame numbers count.
    ///
    /// The MIB-NB also carries the cell's `sib1_nb`, and the mode and place of its carrier.
    ///
    /// ```
    /// use lteflow::{Cell, CellSettings, Chain, NbIotMode, signals::Npbch};
    ///
    /// let cell = Cell::new(CellSettings::default().nbiot(NbIotMode::Standalone))?;
    /// let mut renderer = Chain::new(&cell).signal(Npbch::default().value_tag(3)).renderer()?;
    /// assert_eq!(renderer.next_subframe()?.grid().elements().count(), 100);
    /// # Ok::<(), lteflow::Error>(())
    /// ```
    pub struct Npbch {
        /// The hyper frame number of the clock's first SFN cycle. It counts up whenever the SFN wraps.
        hyper_sfn: u32 = 0, range(0, 1023), aka(&["hyperSFN-LSB", "HyperSFN"]);
        /// The version of the system information.
        value_tag: u32 = 0, range(0, 31), aka(&["systemInfoValueTag"]);
        /// Whether access barring is on.
        access_barring: bool = false, aka(&["ab-Enabled"]);
        /// False leaves out θ_f of 10.2.4.4, as early Release 13 equipment did.
        phase_rotation: bool = true;
    }
}

impl SignalSettings for Npbch {
    const TYPE: &'static str = "npbch_source";
    const LINK: Link = Link::Downlink;
    const LABEL: &'static str = "NPBCH";
    const CLAUSE: &'static str = "10.2.4";

    fn build(&self, cell: &Cell) -> Result<impl Signal> {
        let carrier = NbCarrier::anchor_of(cell, Self::LABEL)?;
        let mib = MibNb {
            // A cell that lags the clock keeps its time a whole cycle ahead.
            hyper_sfn: self.hyper_sfn + if cell.settings().subframe_offset < 0 { 3 } else { 0 },
            sib1: carrier.sib1 as u32,
            value_tag: self.value_tag,
            access_barring: self.access_barring.into(),
            mode: operation_mode(&carrier)?,
            ..MibNb::default()
        };
        let codeword = |count: u32| {
            encode(MibNb { sfn_high: count % 16, hyper_sfn: (mib.hyper_sfn + count / 16) % 4, ..mib }, carrier.ports)
        };
        Ok(NpbchSignal {
            codewords: (0..64).map(codeword).collect(),
            scrambling: scrambling(carrier.id),
            places: places(carrier.id).map(|(l, k)| (l, carrier.first_subcarrier() + k)).collect(),
            phase_rotation: self.phase_rotation,
            carrier,
        })
    }
}

struct NpbchSignal {
    carrier: NbCarrier,
    /// One for every 64 frames, until the MIB-NB's numbers repeat.
    codewords: Vec<Vec<bool>>,
    scrambling: Scrambling,
    places: Vec<(usize, usize)>,
    phase_rotation: bool,
}

impl Signal for NpbchSignal {
    fn emit(&self, t: Subframe, out: &mut Elements) {
        if !self.carrier.has_npbch(t) {
            return;
        }
        let coded = &self.codewords[(t.count() % (4 * CYCLE as u64)) as usize / 640];
        let symbols = symbols(coded, &self.scrambling, t.sfn());
        for port in 0..self.carrier.ports {
            let values = precoded(&symbols, self.carrier.ports, port).zip(rotation(self.carrier.id, t.sfn()));
            for (&(l, k), (value, theta)) in self.places.iter().zip(values) {
                out.set(FIRST_PORT + port, l, k, if self.phase_rotation { value * theta } else { value });
            }
        }
    }

    fn contents(&self, t: Subframe) -> Vec<Content> {
        let (block, repetition) = (t.sfn() % 64 / 8 + 1, t.sfn() % 8 + 1);
        vec![Content::new("NPBCH", format!("Repetition {repetition} of 8 of block {block} of 8 of the MIB-NB"))]
    }

    fn role(&self) -> Role {
        Role { is_placed_by_cell: true, ..self.carrier.role() }
    }
}

/// The bits of a MIB-NB with its CRC, and of their codeword, which is repeated to fill eight blocks.
pub(crate) const BLOCK_BITS: usize = MIB_BITS + 16;
pub(crate) const CODED_BITS: usize = 3 * BLOCK_BITS;
/// The elements of one frame. Eight frames in a row repeat a block.
pub(crate) const ELEMENTS: usize = 100;

/// The scrambling of all eight blocks (10.2.4.1).
pub(crate) type Scrambling = GoldPrefix<25>;

pub(crate) fn scrambling(id: usize) -> Scrambling {
    Gold::from_index(id).prefix()
}

pub(crate) fn encode(mib: MibNb, ports: usize) -> Vec<bool> {
    let block = Crc::Crc16.attach(&mib.bits(), crc_mask(ports));
    convolutional::rate_match(&convolutional::encode(&block), CODED_BITS)
}

/// The block of a scrambled codeword that frame `sfn` carries (10.2.4.1, 10.2.4.2).
pub(crate) fn symbols(coded: &[bool], scrambling: &Scrambling, sfn: usize) -> [Complex32; ELEMENTS] {
    let (bit, first) = (|n: usize| u64::from(coded[n % CODED_BITS] ^ scrambling.bit(n)), sfn % 64 / 8 * ELEMENTS);
    std::array::from_fn(|i| qpsk(bit(2 * (first + i)) | bit(2 * (first + i) + 1) << 1))
}

/// What one of `ports` ports sends of a block (10.2.4.3).
pub(crate) fn precoded(symbols: &[Complex32], ports: usize, port: usize) -> impl Iterator<Item = Complex32> {
    symbols.as_chunks().0.iter().flat_map(move |&pair| if ports == 1 { pair } else { precode(2, 0, pair)[port].1 })
}

/// θ_f(i), which comes after the precoder and so is the same on both ports (10.2.4.4).
pub(crate) fn rotation(id: usize, sfn: usize) -> impl Iterator<Item = Complex32> {
    quarter_turns((((id + 1) * (sfn % 8 + 1).pow(3)) << 9) + id, 0)
}

/// (l, k) of its elements in order. They avoid two ports of NRS and four of CRS, however many there are (10.2.4.4).
pub(crate) fn places(id: usize) -> impl Iterator<Item = (usize, usize)> {
    let all = (FIRST_SYMBOL..14).flat_map(|l| (0..12).map(move |k| (l, k)));
    all.filter(move |&(l, k)| matches!(l, 3 | 9 | 10) || k % 3 != id % 3)
}
