//! When a PRS is sent, and with which elements.

use std::ops::Range;

use num_complex::Complex32;

use crate::dsp::math::phasor;
use crate::error::{Error, Result};
use crate::phy::cell::Link;
use crate::phy::downlink::prs::{Prs, PrsSignal};
use crate::phy::element::{Elements, runs};
use crate::phy::format::GridFormat;
use crate::phy::nbiot::nprs::{Nprs, NprsSignal};
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::{CYCLE, Subframe};
use crate::settings::Settings;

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

enum Occasions {
    Prs(PrsSignal),
    Nprs(NprsSignal),
}

/// The occasions of a PRS or an NPRS. Subframes count from the format's start.
pub(crate) struct Schedule {
    pub(super) signal: CellSignal,
    relatives: Vec<CellSignal>,
    occasions: Occasions,
    pub(super) format: GridFormat,
    /// The frequency that its subcarriers count from: the cell's centre, or a subcarrier in the middle of an NPRS.
    pub(crate) centre: f64,
    /// The part of that frequency whose phase starts afresh in each symbol.
    restart: f64,
    /// The most subcarriers that an occasion spans, and the farthest that any lies from the centre.
    pub(super) width: usize,
    pub(crate) edge: usize,
}

impl Schedule {
    /// Changes that the signal has scheduled are not followed.
    pub(crate) fn new(signal: &CellSignal, start: Subframe) -> Result<Self> {
        let (signal, cell) = (signal.with_schedule(Vec::new())?, signal.cell());
        let format = GridFormat::new(cell, Link::Downlink, start).with_signals(std::slice::from_ref(&signal));
        let related = |id: usize| (id % RELATED..IDENTITIES).step_by(RELATED).filter(move |&other| other != id);
        match (signal.type_name(), cell.nbiot()) {
            (Prs::TYPE, _) => {
                let prs = Prs::from_table(signal.keys())?;
                let relatives =
                    related(prs.prs_id.unwrap_or(cell.id())).map(|other| prs.clone().prs_id(other).on(cell));
                let width = 12 * prs.prb_count.unwrap_or(cell.n_prb());
                Ok(Self {
                    relatives: relatives.collect::<Result<_>>()?,
                    occasions: Occasions::Prs(PrsSignal::new(&prs, cell)?),
                    signal,
                    format,
                    centre: 0.0,
                    restart: 0.0,
                    width: width + 1,
                    edge: if prs.hop_narrowbands.is_empty() { width } else { cell.subcarriers() } / 2,
                })
            }
            (Nprs::TYPE, Some(carrier)) => {
                let nprs = Nprs::from_table(signal.keys())?;
                let relatives =
                    related(nprs.nprs_id.unwrap_or(carrier.id)).map(|other| nprs.clone().nprs_id(other).on(cell));
                let centre = format.frequency(carrier.first_subcarrier() + 6);
                Ok(Self {
                    relatives: relatives.collect::<Result<_>>()?,
                    occasions: Occasions::Nprs(NprsSignal::new(&nprs, cell)?),
                    signal,
                    format,
                    centre,
                    // Only in band is it modulated as LTE is. Elsewhere the phase of the carrier's own centre runs on.
                    restart: if carrier.is_inband() { centre } else { 0.5 },
                    width: 12,
                    edge: 6,
                })
            }
            _ => Err(Error::invalid(format!("{signal} is neither a PRS nor an NPRS"))),
        }
    }

    /// The subframes of the first occasion from `earliest` on that is not muted. Empty if all are.
    pub(crate) fn next_from(&self, earliest: u64) -> Vec<u64> {
        let start = self.format.cell().time(self.format.start());
        let occasion = |first: u64| {
            let subframes = match &self.occasions {
                Occasions::Prs(prs) => prs.sent_from(start.plus(first))?.collect(),
                Occasions::Nprs(nprs) => nprs.sent_from(start.plus(first))?,
            };
            Some(subframes.into_iter().map(|later| first + later).collect())
        };
        (earliest..).take(CYCLE).find_map(occasion).unwrap_or_default()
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
                end += shape.len() as f64 / 2048.0;
                let (time, prefix) = (end - 1.0, shape.prefix as f64 / 2048.0);
                let (step, turn) =
                    (|k| (self.format.frequency(k) - self.centre).round() as isize, phasor(-self.restart * time));
                elements.extend(sent.map(|(k, value)| (step(k), value * turn / value.norm())));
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
