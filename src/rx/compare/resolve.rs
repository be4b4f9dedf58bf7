//! Which of the flowgraph's subframes a match is. Most signals repeat, so only all of them together can tell.

use std::ops::Range;

use num_complex::Complex32;

use super::reference::{Reference, Timing};
use super::tape::Tape;
use crate::dsp::peak::best;
use crate::dsp::tuner::energy;
use crate::error::Result;
use crate::phy::mapper::Term;
use crate::phy::time::CYCLE;

/// A strip is so narrow that the channel is about flat across it.
const STRIP_WIDTH: u16 = 72;
const STRIP_LEN: usize = 64;
const STRIPS_PER_SUBFRAME: usize = 40;
/// The flowgraph is played until it has given this many terms, or its strips hold this many.
const MOST_PLAYED: usize = 12_000_000;
const MOST_KEPT: usize = 1_500_000;
/// The samples after a match that are compared.
const COMPARED: usize = 12_000_000;
/// Evidence that noise seldom reaches.
const CHANCE: f64 = 4.0;
const MOST_RIVALS: usize = 1100;

/// A few elements of one sender on one antenna.
struct Strip {
    owner: u16,
    antenna: u8,
    lowest: u16,
    /// (index in the subframe's grid, conjugate value).
    elements: Vec<(u32, Complex32)>,
    energy: f32,
}

impl Strip {
    /// About 1 for noise, and the number of elements for a perfect match.
    fn evidence(&self, grid: &[Complex32], floor: f32) -> f64 {
        let (mut sum, mut received) = (Complex32::ZERO, 0.0);
        for &(index, own) in &self.elements {
            let value = grid[index as usize];
            (sum, received) = (sum + value * own, received + value.norm_sqr());
        }
        f64::from(sum.norm_sqr() / self.energy / (received / self.elements.len() as f32 + floor))
    }
}

fn strips(terms: &[Term], width: usize) -> Vec<Strip> {
    let mut strips: Vec<Strip> = Vec::new();
    for run in terms.chunk_by(|one, next| (one.owner, one.antenna) == (next.owner, next.antenna)) {
        let Term { owner, antenna, k: lowest, .. } = run[0];
        let index =
            strips.iter().position(|strip| (strip.owner, strip.antenna) == (owner, antenna)).unwrap_or(strips.len());
        if index == strips.len() && index < STRIPS_PER_SUBFRAME {
            strips.push(Strip { owner, antenna, lowest, elements: Vec::new(), energy: 0.0 });
        }
        let Some(strip) = strips.get_mut(index) else { continue };
        for term in run
            .iter()
            .filter(|term| term.k.wrapping_sub(strip.lowest) < STRIP_WIDTH)
            .take(STRIP_LEN - strip.elements.len())
        {
            strip.elements.push(((usize::from(term.l) * width + usize::from(term.k)) as u32, term.value.conj()));
            strip.energy += term.value.norm_sqr();
        }
    }
    strips
}

/// Where a transmitter's first subframe begins on the tape, and its carrier offset in subcarrier spacings.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lock {
    pub(super) start: f64,
    pub(super) offset: f64,
}

/// One way to lay the flowgraph over the tape.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    pub(super) lock: Lock,
    /// The evidence for it.
    pub(super) gain: f64,
    /// From 0 to 1, how well the strips that are there match.
    pub(super) quality: f64,
}

/// The sums for taking the matched subframe for number `subframe`.
#[derive(Clone, Copy, Default)]
struct Rival {
    subframe: i64,
    gain: f64,
    most: f64,
    expected: u32,
    missed: u32,
}

impl Rival {
    /// One signal that is missing costs nothing, since that is for the analysis to tell. A missing subframe does.
    fn worth(&self) -> f64 {
        self.gain * (1.0 - 0.3 * f64::from(self.missed) / f64::from(self.expected.max(1)))
    }
}

/// The strips of the flowgraph's subframes.
pub(super) struct Score {
    /// Each with an index into `layouts`.
    subframes: Vec<(usize, Vec<Strip>)>,
    layouts: Vec<Vec<Timing>>,
}

impl Score {
    pub(super) fn new(reference: &mut Reference) -> Result<Self> {
        let (mut score, mut played, mut kept) = (Self { subframes: Vec::new(), layouts: Vec::new() }, 0, 0);
        for subframe in 0..reference.length.min(CYCLE as u64) {
            let (terms, timings) = (reference.terms(subframe)?, reference.timings(subframe));
            let layout =
                score.layouts.iter().position(|known| known.len() == timings.len()).unwrap_or(score.layouts.len());
            if layout == score.layouts.len() {
                score.layouts.push(timings);
            }
            let strips = strips(&terms, reference.width());
            played += terms.len();
            kept += strips.iter().map(|strip| strip.elements.len()).sum::<usize>();
            score.subframes.push((layout, strips));
            if played > MOST_PLAYED || kept > MOST_KEPT {
                break;
            }
        }
        Ok(score)
    }

    /// The subframes in which anything is sent.
    pub(super) fn active(&self) -> impl Iterator<Item = u64> {
        (0..).zip(&self.subframes).filter(|(_, (_, strips))| !strips.is_empty()).map(|(subframe, _)| subframe)
    }

    /// The subframes in which some sender first appears.
    pub(super) fn debuts(&self) -> Vec<u64> {
        let mut seen = std::collections::HashSet::new();
        let is_debut = |&subframe: &u64| {
            self.subframes[subframe as usize].1.iter().filter(|strip| seen.insert(strip.owner)).count() > 0
        };
        self.active().filter(is_debut).collect()
    }

    /// The best placement with a subframe at `position`. Of equally good ones, that which starts nearest to the tape.
    pub(super) fn place(
        &self,
        reference: &mut Reference,
        tape: &mut Tape,
        channel: usize,
        position: i64,
        offset: f64,
    ) -> Result<Option<Placement>> {
        let (len, delay) = (tape.subframe() as i64, reference.delay);
        reference.tuner.tune(offset);
        let mut weigh = |subframes: Vec<i64>, around: Range<i64>| -> Result<Vec<Rival>> {
            let mut rivals: Vec<Rival> =
                subframes.into_iter().map(|subframe| Rival { subframe, ..Rival::default() }).collect();
            let end = tape.len();
            for later in around.filter(|later| (-len / 2..end - len / 2).contains(&(position + later * len))) {
                let samples = tape.read_one(channel, position + later * len, len as usize)?;
                self.add_subframe(reference, samples, later, &mut rivals);
            }
            rivals.sort_by(|one, other| other.worth().total_cmp(&one.worth()));
            Ok(rivals)
        };
        let rivals = weigh((0..self.subframes.len() as i64).collect(), -10..11)?;
        let least = rivals.first().map_or(0.0, |top| 0.4 * top.worth());
        let finalists =
            rivals.iter().take(MOST_RIVALS).filter(|rival| rival.worth() > least).map(|rival| rival.subframe);
        let compared = (COMPARED as i64 / len).clamp(20, 1400);
        let rivals = weigh(finalists.collect(), -compared / 2..compared)?;

        let least = rivals.first().map_or(0.0, |top| top.worth() - (0.2 * top.worth()).min(8.0));
        let start = |rival: &Rival| (position - rival.subframe * len) as f64;
        let equals = rivals.into_iter().filter(|rival| rival.worth() >= least);
        let nearness = |rival: &Rival| -(start(rival) - delay).abs();
        Ok(best(equals, nearness).map(|(rival, _)| Placement {
            lock: Lock { start: start(&rival), offset },
            gain: rival.gain,
            quality: rival.gain / rival.most,
        }))
    }

    fn add_subframe(&self, reference: &mut Reference, mut samples: Vec<Complex32>, later: i64, rivals: &mut [Rival]) {
        let (width, gain) =
            (reference.width(), (energy(&samples) / samples.len() as f64 + 1e-60).sqrt().recip() as f32);
        samples.iter_mut().for_each(|sample| *sample *= gain);
        let demodulated = |timings: &Vec<Timing>| {
            let mut grid = vec![Complex32::ZERO; timings.len() * width];
            for (values, timing) in grid.chunks_mut(width).zip(timings) {
                reference.tuner.read(&samples, timing.body as f64, timing.prefix / 2, values);
            }
            grid
        };
        let grids: Vec<_> = self.layouts.iter().map(demodulated).collect();
        for rival in rivals {
            let own = usize::try_from(rival.subframe + later).ok().and_then(|subframe| self.subframes.get(subframe));
            let Some((layout, strips)) = own.filter(|(_, strips)| !strips.is_empty()) else { continue };
            let before = rival.gain;
            for strip in strips {
                let evidence = strip.evidence(&grids[*layout], 1e-9) - CHANCE;
                if evidence > 0.0 {
                    (rival.gain, rival.most) =
                        (rival.gain + evidence, rival.most + strip.elements.len() as f64 - CHANCE);
                }
            }
            (rival.expected, rival.missed) = (rival.expected + 1, rival.missed + u32::from(rival.gain == before));
        }
    }
}
