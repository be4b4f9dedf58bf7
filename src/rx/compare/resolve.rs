//! Resolving which of the flowgraph's subframes a match is. Most signals repeat, so it takes all of them together.

use std::ops::Range;

use num_complex::Complex32;

use super::input::ResampledInput;
use super::reference::{Reference, Timing};
use crate::dsp::peak::best;
use crate::dsp::tuner::energy;
use crate::error::Result;
use crate::order::Order;
use crate::phy::mapper::Term;
use crate::phy::time::CYCLE;

/// A template's subcarriers: so few that the channel is about flat across them.
const TEMPLATE_WIDTH: u16 = 72;
const TEMPLATE_LEN: usize = 64;
const TEMPLATES_PER_SUBFRAME: usize = 40;
/// Limits on the reference elements generated, and on those kept in templates.
const MAX_GENERATED: usize = 12_000_000;
const MAX_KEPT: usize = 1_500_000;
/// The samples after a match that are compared.
const COMPARED: usize = 12_000_000;
/// Evidence that noise seldom reaches.
const NOISE_THRESHOLD: f64 = 4.0;
const MAX_CANDIDATES: usize = 1100;

/// A few elements of one source on one antenna.
struct Template {
    owner: u16,
    antenna: u8,
    lowest: u16,
    /// (index in the subframe's grid, conjugate value).
    elements: Vec<(u32, Complex32)>,
    energy: f32,
}

impl Template {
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

fn templates(terms: &[Term], width: usize) -> Vec<Template> {
    let mut templates: Vec<Template> = Vec::new();
    for run in terms.chunk_by(|one, next| (one.owner, one.antenna) == (next.owner, next.antenna)) {
        let Term { owner, antenna, k: lowest, .. } = run[0];
        let index = templates
            .iter()
            .position(|template| (template.owner, template.antenna) == (owner, antenna))
            .unwrap_or(templates.len());
        if index == templates.len() && index < TEMPLATES_PER_SUBFRAME {
            templates.push(Template { owner, antenna, lowest, elements: Vec::new(), energy: 0.0 });
        }
        let Some(template) = templates.get_mut(index) else { continue };
        for term in run
            .iter()
            .filter(|term| term.k.wrapping_sub(template.lowest) < TEMPLATE_WIDTH)
            .take(TEMPLATE_LEN - template.elements.len())
        {
            template.elements.push(((usize::from(term.l) * width + usize::from(term.k)) as u32, term.value.conj()));
            template.energy += term.value.norm_sqr();
        }
    }
    templates
}

/// Where a transmitter's first subframe begins in the input, and its carrier offset in subcarrier spacings.
#[derive(Clone, Copy, Debug)]
pub(super) struct Lock {
    pub(super) start: f64,
    pub(super) offset: f64,
}

/// A hypothesis for the recording's start subframe.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hypothesis {
    pub(super) lock: Lock,
    /// The evidence, summed over all templates.
    pub(super) gain: f64,
    /// From 0 to 1, how well the detected templates match.
    pub(super) quality: f64,
}

/// The accumulated evidence that the matched subframe is number `subframe`.
#[derive(Clone, Copy, Default)]
struct Candidate {
    subframe: i64,
    gain: f64,
    most: f64,
    expected: u32,
    missed: u32,
    /// The subframes missed since the last clear match. They do not count yet, since the timing may have jumped.
    pending: u32,
}

impl Candidate {
    /// The evidence, less a penalty for missing subframes. A missing signal costs nothing: the analysis reports that.
    fn score(&self) -> f64 {
        self.gain * (1.0 - 0.3 * f64::from(self.missed) / f64::from(self.expected.max(1)))
    }
}

/// The templates of the flowgraph's subframes.
pub(super) struct TemplateBank {
    /// Each subframe's index into `layouts`, and its templates.
    subframes: Vec<(usize, Vec<Template>)>,
    layouts: Vec<Vec<Timing>>,
}

impl TemplateBank {
    pub(super) fn new(reference: &mut Reference) -> Result<Self> {
        let (mut bank, mut generated, mut kept) = (Self { subframes: Vec::new(), layouts: Vec::new() }, 0, 0);
        for subframe in 0..reference.length.min(CYCLE as u64) {
            let (terms, timings) = (reference.terms(subframe)?, reference.timings(subframe));
            let layout =
                bank.layouts.iter().position(|known| known.len() == timings.len()).unwrap_or(bank.layouts.len());
            if layout == bank.layouts.len() {
                bank.layouts.push(timings);
            }
            let templates = templates(&terms, reference.width());
            generated += terms.len();
            kept += templates.iter().map(|template| template.elements.len()).sum::<usize>();
            bank.subframes.push((layout, templates));
            if generated > MAX_GENERATED || kept > MAX_KEPT {
                break;
            }
        }
        Ok(bank)
    }

    /// The subframes in which anything is sent.
    pub(super) fn active(&self) -> impl Iterator<Item = u64> {
        (0..).zip(&self.subframes).filter(|(_, (_, templates))| !templates.is_empty()).map(|(subframe, _)| subframe)
    }

    /// The subframes in which some source first appears.
    pub(super) fn first_appearances(&self) -> Vec<u64> {
        let mut seen = std::collections::HashSet::new();
        let has_new_source = |&subframe: &u64| {
            self.subframes[subframe as usize].1.iter().filter(|template| seen.insert(template.owner)).count() > 0
        };
        self.active().filter(has_new_source).collect()
    }

    /// The best hypothesis with a subframe at `position`. A tie goes to the start nearest to `expected`.
    pub(super) fn place(
        &self,
        reference: &mut Reference,
        input: &mut ResampledInput,
        channel: usize,
        (position, offset): (i64, f64),
        expected: f64,
    ) -> Result<Option<Hypothesis>> {
        let (len, usable) = (input.subframe() as i64, input.usable());
        reference.tuner.tune(offset);
        let mut weigh = |subframes: Vec<i64>, around: Range<i64>| -> Result<Vec<Candidate>> {
            let mut candidates: Vec<Candidate> =
                subframes.into_iter().map(|subframe| Candidate { subframe, ..Candidate::default() }).collect();
            for later in around.filter(|later| usable.contains(&(position + later * len + len / 2))) {
                let samples = input.read_one(channel, position + later * len, len as usize)?;
                self.add_subframe(reference, samples, later, &mut candidates);
            }
            candidates.order_by(|one, other| other.score().total_cmp(&one.score()));
            Ok(candidates)
        };
        // The subframes at the match come first, since samples may have been lost beyond them.
        let candidates = weigh((0..self.subframes.len() as i64).collect(), 0..2)?;
        let least = candidates.iter().map(|candidate| 0.6 * candidate.gain - 20.0).fold(-1.0, f64::max);
        let likely = candidates.iter().filter(|candidate| candidate.gain > least).map(|candidate| candidate.subframe);
        let mut likely: Vec<i64> = likely.collect();
        likely.sort_unstable();
        let candidates = weigh(likely, -10..11)?;
        let least = candidates.first().map_or(0.0, |top| 0.4 * top.score());
        let finalists = candidates
            .iter()
            .take(MAX_CANDIDATES)
            .filter(|candidate| candidate.score() > least)
            .map(|candidate| candidate.subframe);
        let compared = (COMPARED as i64 / len).clamp(20, 1400);
        let candidates = weigh(finalists.collect(), -compared / 2..compared)?;

        let least = candidates.first().map_or(0.0, |top| top.score() - (0.2 * top.score()).min(8.0));
        let start = |candidate: &Candidate| (position - candidate.subframe * len) as f64;
        let equals = candidates.into_iter().filter(|candidate| candidate.score() >= least);
        let nearness = |candidate: &Candidate| -(start(candidate) - expected).abs();
        Ok(best(equals, nearness).map(|(candidate, _)| Hypothesis {
            lock: Lock { start: start(&candidate), offset },
            gain: candidate.gain,
            quality: candidate.gain / candidate.most,
        }))
    }

    fn add_subframe(
        &self,
        reference: &mut Reference,
        mut samples: Vec<Complex32>,
        later: i64,
        candidates: &mut [Candidate],
    ) {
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
        for candidate in candidates {
            let own =
                usize::try_from(candidate.subframe + later).ok().and_then(|subframe| self.subframes.get(subframe));
            let Some((layout, templates)) = own.filter(|(_, templates)| !templates.is_empty()) else { continue };
            let before = candidate.gain;
            for template in templates {
                let evidence = template.evidence(&grids[*layout], 1e-9) - NOISE_THRESHOLD;
                if evidence > 0.0 {
                    (candidate.gain, candidate.most) =
                        (candidate.gain + evidence, candidate.most + template.elements.len() as f64 - NOISE_THRESHOLD);
                }
            }
            candidate.pending += u32::from(candidate.gain == before);
            if candidate.gain > before + NOISE_THRESHOLD {
                let missed = std::mem::take(&mut candidate.pending);
                (candidate.expected, candidate.missed) = (candidate.expected + missed + 1, candidate.missed + missed);
            }
        }
    }
}
