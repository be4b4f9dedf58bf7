//! What a PUSCH asks of the mapper in one subframe, and how that fills the channel interleaver.

use std::ops::Range;

use crate::coding::multiplex::{Load, Multiplex};
use crate::coding::uci::Field;
use crate::coding::{Transmission, TransportCode};
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::phy::harq::Demand;
use crate::phy::modulation::Modulation;
use crate::phy::time::{Subframe, SubframeSet};

/// The control information on a PUSCH. The CQI's bits travel with the transport block.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Control {
    pub(crate) ack: Field,
    pub(crate) ri: Field,
    pub(crate) cqi_bits: usize,
    /// β_offset of the three, in eighths.
    pub(super) betas: [usize; 3],
    pub(crate) bundled: usize,
}

/// A subframe's place in a sub-PRB transmission.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Part {
    /// It is subframe `index` of the `count` that hold one codeword.
    pub(crate) index: usize,
    pub(crate) count: usize,
    pub(crate) repetition: usize,
    pub(crate) repetitions: usize,
    /// The subframes that the transmission may use.
    pub(super) usable: SubframeSet,
    /// Whether a symbol that is left for SRS still counts in the mapping, as in CE mode B (5.3.4).
    pub(super) is_punctured: bool,
}

/// One subframe of a PUSCH. Its allocation comes before it, and the bytes of its CQI and its transport block after.
#[derive(Clone, Copy, Debug)]
pub(crate) struct UplinkAssignment {
    pub(super) rnti: usize,
    pub(crate) demand: Demand,
    pub(crate) rv: u8,
    pub(crate) modulation: Modulation,
    pub(crate) control: Control,
    /// Its width, and the lowest and highest subcarrier in either slot.
    pub(super) subcarriers: usize,
    pub(crate) edges: [u16; 2],
    /// None leaves that to the mapper.
    pub(crate) shortened: Option<SubframeSet>,
    pub(crate) part: Option<Part>,
    pub(crate) gain: f32,
}

/// An assignment once it is known which subframes are shortened.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    /// None for control information alone.
    pub(crate) code: Option<(TransportCode, Transmission)>,
    pub(crate) multiplex: Multiplex,
    /// The symbols of the whole codeword, and those of them that this subframe has.
    pub(crate) symbols: usize,
    pub(crate) own: Range<usize>,
    pub(super) c_init: usize,
}

impl UplinkAssignment {
    /// `is_shortened` is asked about every subframe of the codeword, in the cell's time. An error names no signal.
    pub(crate) fn layout(
        &self,
        cell: &Cell,
        t: Subframe,
        mut is_shortened: impl FnMut(Subframe) -> bool,
    ) -> Result<Layout> {
        let Control { ack, ri, cqi_bits, betas, .. } = self.control;
        let code = (self.demand.bytes > 0).then(|| TransportCode::new(8 * self.demand.bytes)).transpose()?;
        let is_punctured = self.part.is_some_and(|part| part.is_punctured);
        let mut columns = |t: Subframe| cell.symbols() - 2 - usize::from(!is_punctured && is_shortened(t));
        let loads = std::array::from_fn(|kind| Load { bits: [ack.len(), ri.len(), cqi_bits][kind], beta: betas[kind] });
        let multiplex =
            Multiplex::new(self.subcarriers, columns(t), code.map_or(0, |code| code.block_sizes().sum()), loads);
        let (mut first, mut symbols) = (0, multiplex.data());
        if let Some(Part { index, count, usable, .. }) = self.part {
            let start = usable.count_before(t.in_cycle()) - index;
            for (other, t) in
                (0..count).filter(|&other| other != index).filter_map(|n| Some((n, usable.nth(start + n)?)))
            {
                let own = self.subcarriers * columns(t);
                (first, symbols) = (first + if other < index { own } else { 0 }, symbols + own);
            }
        }
        if code.is_some_and(|code| symbols < code.block_sizes().len()) {
            return Err(Error::invalid("leaves a code block no symbol")
                .with_help("give it more PRBs, or fewer control bits or lower β offsets"));
        }
        let order = self.modulation.bits();
        let transmission = Transmission::new(symbols * order, order, self.rv)?;
        // 5.3.1: a sub-PRB PUSCH is scrambled by its repetition instead of its subframe.
        let time = self.part.map_or(t.index(), |part| part.repetition % 10);
        Ok(Layout {
            code: code.map(|code| (code, transmission)),
            multiplex,
            symbols,
            own: first..first + multiplex.data(),
            c_init: self.rnti << 14 | time << 9 | cell.id(),
        })
    }

    /// The code rate of one codeword, with its CRCs.
    pub(super) fn rate(&self, layout: &Layout) -> Option<f64> {
        layout.code.map(|(code, _)| code.rate(layout.symbols * self.modulation.bits()))
    }

    /// A warning, without the signal's name, if even all its repetitions have fewer bits than its transport block.
    pub(crate) fn rate_warning(&self, layout: &Layout) -> Option<String> {
        let rate = self.rate(layout)? / self.part.map_or(1, |part| part.repetitions) as f64;
        (rate > 1.0).then(|| format!("has a code rate of {rate:.3}, so no receiver can decode one transmission of it"))
    }
}
