//! When a PRS is sent, and with which elements.

use std::ops::Range;

use num_complex::Complex32;

use crate::error::Result;
use crate::phy::cell::{Cell, Link};
use crate::phy::downlink::prs::{Prs, PrsSignal};
use crate::phy::element::{Elements, runs};
use crate::phy::format::GridFormat;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe};

/// The coherent integration time in subframes. The channel may change over longer times.
const COHERENT_SUBFRAMES: u64 = 6;
/// Identities this far apart share the comb, and their c_init differs in the same bits in every symbol. So their
/// correlation does not average out over symbols.
const RELATED: usize = 1536;
const IDENTITIES: usize = 4096;

pub(super) struct Symbol {
    /// When the symbol's prefix ends.
    pub(super) time: f64,
    pub(super) prefix: f64,
    /// The symbol's range in the list of elements.
    pub(super) elements: Range<usize>,
}

/// The PRS of one coherent stretch of an occasion.
pub(crate) struct Pilots {
    pub(super) symbols: Vec<Symbol>,
    /// The subcarrier of each element, counted from `lowest`, and its conjugate.
    pub(super) elements: Vec<(usize, Complex32)>,
    /// For each related identity, the factor that turns each element's conjugate into that identity's.
    pub(super) relatives: Vec<Vec<Complex32>>,
    pub(super) lowest: isize,
    /// Subcarriers from the lowest to the highest.
    pub(super) width: usize,
}

impl Pilots {
    /// The mean time of its symbols' middles.
    pub(super) fn middle(&self) -> f64 {
        self.symbols.iter().map(|symbol| symbol.time + 0.5).sum::<f64>() / self.symbols.len() as f64
    }
}

/// The occasions of a PRS. Subframes count from the format's start.
pub(crate) struct Schedule {
    signal: CellSignal,
    relatives: Vec<CellSignal>,
    occasions: PrsSignal,
    pub(super) format: GridFormat,
    /// The most subcarriers that an occasion spans, and the farthest that any lies from the carrier.
    pub(super) width: usize,
    pub(crate) edge: usize,
}

impl Schedule {
    pub(crate) fn new(prs: &Prs, cell: &Cell, start: Subframe) -> Result<Self> {
        let (signal, id) = (prs.on(cell)?, prs.prs_id.unwrap_or(cell.id()));
        let relatives = (id % RELATED..IDENTITIES).step_by(RELATED).filter(|&other| other != id);
        let width = 12 * prs.prb_count.unwrap_or(cell.n_prb());
        Ok(Self {
            relatives: relatives.map(|other| prs.clone().prs_id(other).on(cell)).collect::<Result<_>>()?,
            occasions: PrsSignal::new(prs, cell)?,
            format: GridFormat::new(cell, Link::Downlink, start).with_signals(std::slice::from_ref(&signal)),
            signal,
            width: width + 1,
            edge: if prs.hop_narrowbands.is_empty() { width } else { cell.subcarriers() } / 2,
        })
    }

    /// The subframes of the first occasion from `earliest` on that is not muted. Empty if all are.
    pub(crate) fn next_from(&self, earliest: u64) -> Vec<u64> {
        let start = self.format.cell().time(self.format.start());
        let occasion = |first: u64| Some(self.occasions.sent_from(start.plus(first))?.map(move |later| first + later));
        (earliest..).take(CYCLE).find_map(occasion).into_iter().flatten().collect()
    }

    /// The coherent stretches of one occasion's subframes. Their times count from the subframe `origin`.
    pub(crate) fn pilots(&self, subframes: &[u64], origin: u64) -> Result<Vec<Pilots>> {
        let stretch_of = |subframe: &u64| (subframe - subframes[0]) / COHERENT_SUBFRAMES;
        let stretches = subframes.chunk_by(|one, next| stretch_of(one) == stretch_of(next));
        stretches.filter_map(|subframes| self.stretch(subframes, origin).transpose()).collect()
    }

    /// None if these subframes have no element.
    fn stretch(&self, subframes: &[u64], origin: u64) -> Result<Option<Pilots>> {
        let (symbols, own) = self.emit(&self.signal, subframes, origin)?;
        let frequencies = own.iter().map(|(frequency, _)| *frequency);
        let Some((lowest, highest)) = frequencies.clone().min().zip(frequencies.max()) else { return Ok(None) };
        let factors = |relative: &CellSignal| {
            let (_, theirs) = self.emit(relative, subframes, origin)?;
            Ok(own.iter().zip(theirs).map(|((_, own), (_, theirs))| own * theirs.conj()).collect())
        };
        Ok(Some(Pilots {
            symbols,
            elements: own.iter().map(|(frequency, value)| (frequency.abs_diff(lowest), value.conj())).collect(),
            relatives: self.relatives.iter().map(factors).collect::<Result<_>>()?,
            lowest,
            width: highest.abs_diff(lowest) + 1,
        }))
    }

    /// The symbols that have elements, and the frequency and unit value of each element.
    #[expect(clippy::type_complexity)]
    fn emit(
        &self,
        signal: &CellSignal,
        subframes: &[u64],
        origin: u64,
    ) -> Result<(Vec<Symbol>, Vec<(isize, Complex32)>)> {
        let (mut scratch, mut symbols, mut elements) = (Elements::default(), Vec::new(), Vec::new());
        for subframe in subframes {
            let clock = self.format.start().plus(*subframe);
            signal.emit(clock, &mut scratch)?;
            let mut end = 15.0 * (subframe - origin) as f64;
            for (l, shape) in self.format.shapes(clock, 2048).enumerate() {
                let first = elements.len();
                let sent = runs(scratch.items()).filter(|run| usize::from(run.comb.l) == l).flat_map(|run| run.iter());
                elements.extend(sent.map(|(k, value)| (self.format.frequency(k) as isize, value / value.norm())));
                end += shape.len() as f64 / 2048.0;
                let (time, prefix) = (end - 1.0, shape.prefix as f64 / 2048.0);
                symbols.extend((elements.len() > first).then_some(Symbol {
                    time,
                    prefix,
                    elements: first..elements.len(),
                }));
            }
        }
        Ok((symbols, elements))
    }
}
