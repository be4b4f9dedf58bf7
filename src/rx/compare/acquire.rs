//! The search for the flowgraph's start.

use super::correlate::{Match, NEAR, SubframeSearch, offset_between};
use super::input::ResampledInput;
use super::offsets::{self, FAR, NarrowSearch};
use super::probes::{self, Probe, Reach};
use super::reference::Reference;
use super::resolve::{Hypothesis, Lock, TemplateBank};
use crate::dsp::peak::best;
use crate::dsp::tuner::energy;
use crate::error::Result;
use crate::phy::cell::Link;
use crate::phy::mapper::Term;

/// The most samples that are searched for one probe, not counting silence.
const LONGEST_SEARCH: i64 = 1 << 26;
/// The most cells of a flowgraph that are tried as the timing anchor.
const MAX_ANCHORS: usize = 4;
/// The share of the best match's correlation above which another offset may be the true one.
const CLOSE: f64 = 0.8;
/// The log-likelihood ratio that rules an offset out.
const DECISIVE: f64 = 6.0;

/// What a search found.
#[derive(Clone, Copy)]
pub(super) struct Finding {
    pub(super) hypothesis: Hypothesis,
    /// The correlation of the subframe that was matched.
    pub(super) correlation: f64,
    pub(super) is_sure: bool,
    /// Another carrier offset that fits as well.
    pub(super) rival: Option<f64>,
}

/// The transmitter with the most evidence.
pub(super) struct Acquisition {
    pub(super) anchor: usize,
    pub(super) channel: usize,
    pub(super) bank: TemplateBank,
    pub(super) finding: Finding,
}

/// With a `span`, only the first probe is tried, on that many subframes.
pub(super) fn acquire(
    references: &mut [Reference],
    input: &mut ResampledInput,
    span: Option<i64>,
) -> Result<Option<Acquisition>> {
    let (channel, mut found) = (strongest_channel(input)?, Vec::new());
    for (anchor, reference) in references.iter_mut().enumerate().take(MAX_ANCHORS) {
        let bank = TemplateBank::new(reference)?;
        let (centre, expected) = (reference.offset, reference.delay);
        let mut search = Search { bank: &bank, reference, input, channel, centre, expected };
        let mut probes =
            probes::for_start(&bank, search.antenna(), search.reference.antennas(), span.unwrap_or(i64::MAX));
        probes.truncate(if span.is_some() { 2 } else { usize::MAX });
        if let Some(finding) = search.run(probes)? {
            found.push(Acquisition { anchor, channel, bank, finding });
            if finding.is_sure && finding.hypothesis.quality > 0.25 {
                break;
            }
        }
    }
    Ok(best(found, |one| one.finding.hypothesis.gain).map(|(one, _)| one))
}

fn strongest_channel(input: &mut ResampledInput) -> Result<usize> {
    let mut energies = vec![0.0; input.channels()];
    for piece in (0..input.len()).step_by(1 << 14).take(if input.channels() > 1 { 64 } else { 0 }) {
        let window = input.read(0..input.channels(), piece, 1 << 14)?;
        energies.iter_mut().zip(&window.channels).for_each(|(sum, samples)| *sum += energy(samples));
    }
    // The first antenna has the most signals, so it wins a near tie.
    energies[0] *= 4.0;
    Ok(best(0..energies.len(), |&channel| energies[channel]).map_or(0, |(channel, _)| channel))
}

/// A search for one transmitter in the usable samples of the input.
pub(super) struct Search<'a, 'b> {
    pub(super) reference: &'a mut Reference,
    pub(super) input: &'a mut ResampledInput<'b>,
    pub(super) channel: usize,
    pub(super) bank: &'a TemplateBank,
    /// The carrier offset to search around, and the start that wins a tie.
    pub(super) centre: f64,
    pub(super) expected: f64,
}

/// A probe's samples, and the searches for them.
struct Pattern {
    samples: Vec<num_complex::Complex32>,
    search: SubframeSearch,
    narrow: NarrowSearch,
}

impl Search<'_, '_> {
    pub(super) fn antenna(&self) -> Option<usize> {
        Some(self.channel).filter(|&channel| channel < self.reference.antennas())
    }

    /// The best finding of these probes.
    pub(super) fn run(&mut self, probes: Vec<Probe>) -> Result<Option<Finding>> {
        let (mut top, mut faint): (Option<Finding>, Option<(Probe, Match)>) = (None, None);
        // The subframes that were clearly matched, and how many of them agreed with an earlier one.
        let (mut matched, mut agreements) = (Vec::new(), 0);
        for probe in probes {
            if probe.reach != Reach::Near && (agreements > 0 || matched.contains(&probe.subframe) && probe.span < 100) {
                continue;
            }
            let Some(mut pattern) = self.pattern(probe)? else { continue };
            let (len, from) = (self.input.subframe() as i64, self.input.usable().start);
            let end = probe.span.saturating_mul(len).saturating_add(from + self.reference.delay as i64);
            let Some(found) = self.look_for(&mut pattern, probe, from - len / 2..end)? else { continue };
            if !found.is_clear {
                // Among so many offsets, or on a part of the band, chance peaks are higher.
                let is_better = faint.is_none_or(|(_, other)| found.correlation >= other.correlation);
                faint = if is_better && probe.reach != Reach::FarNarrow { Some((probe, found)) } else { faint };
                continue;
            }
            let mut rivals = self.rivals(&mut pattern, found)?;
            let is_new = !matched.contains(&probe.subframe);
            matched.push(probe.subframe);
            // At a wrong offset, another subframe may match better than the right one.
            if probe.reach == Reach::Near
                && matched.len() == 1
                && rivals.first().is_none_or(|top| top.correlation < 0.9)
            {
                let (far, near) = (Probe { reach: Reach::FarNarrow, ..probe }, found.position);
                let other = self.look_for(&mut pattern, far, near - probe.further * len..near + probe.further * len)?;
                if let Some(other) = other.filter(|other| other.is_clear && (other.position - near).abs() > len / 4) {
                    let others = self.rivals(&mut pattern, other)?;
                    let top = |matches: &[Match]| matches.first().map_or(0.0, |top| top.correlation);
                    rivals = if top(&others) > 1.2 * top(&rivals) { others } else { rivals };
                }
            }
            let Some(next) = self.choose(&rivals)? else { continue };
            let Hypothesis { lock, gain, quality } = next.hypothesis;
            let agrees = is_new
                && top.is_some_and(|Finding { hypothesis: other, .. }| {
                    (other.lock.start - lock.start).abs() < self.input.size() as f64 / 16.0
                        && (other.lock.offset - lock.offset).abs() < NEAR
                });
            let is_best = top.is_none_or(|top| top.hypothesis.gain < gain);
            top = if is_best { Some(next) } else { top };
            agreements += usize::from(agrees);
            // Among many cells none has a high quality.
            if agreements > 1 || agrees && quality > 0.25 || (is_best || agrees) && quality > 0.85 {
                top = top.map(|top| Finding { is_sure: true, ..top });
                break;
            }
        }
        if let (None, Some((probe, found))) = (top, faint)
            && let Some(mut pattern) = self.pattern(probe)?
        {
            let mut rivals = self.rivals(&mut pattern, found)?;
            rivals.retain(|rival| (rival.offset - found.offset).abs() < 2.0 * NEAR);
            top = self.choose(&rivals)?;
        }
        let Some(top) = top else { return Ok(None) };
        Ok(Some(Finding {
            hypothesis: Hypothesis { lock: self.refined(top.hypothesis.lock)?, ..top.hypothesis },
            ..top
        }))
    }

    fn pattern(&mut self, Probe { subframe, antenna, .. }: Probe) -> Result<Option<Pattern>> {
        let terms = self.reference.terms(subframe)?;
        let samples = self.reference.waveform(subframe, &terms, antenna, self.centre);
        let Some(search) = SubframeSearch::new(&samples, terms.len()) else { return Ok(None) };
        Ok(NarrowSearch::new(&samples, terms.len(), search.block()).map(|narrow| Pattern { samples, search, narrow }))
    }

    /// The earliest good match of a pattern that begins within `range`.
    fn look_for(&mut self, pattern: &mut Pattern, probe: Probe, range: std::ops::Range<i64>) -> Result<Option<Match>> {
        let (len, usable) = (self.input.subframe() as i64, self.input.usable());
        let stride = pattern.search.block() as i64 - len;
        let (mut first, mut end) = (range.start.max(usable.start - len / 2), range.end.min(usable.end));
        let (mut effort, mut top) = (0.0, None::<Match>);
        while first < end && effort < LONGEST_SEARCH as f64 {
            let samples = self.input.read_one(self.channel, first, pattern.search.block())?;
            let found = match probe.reach {
                Reach::Near => pattern.search.find(&samples, NEAR),
                Reach::Far => pattern.search.find(&samples, FAR),
                Reach::FarNarrow => best(pattern.narrow.matches(&samples), |one| one.correlation).map(|(one, _)| one),
            };
            if let Some(found) = found {
                effort += stride as f64 * if probe.reach == Reach::Far { FAR / NEAR } else { 1.0 };
                if top.is_none_or(|top| (found.is_clear, found.correlation) > (top.is_clear, 1.1 * top.correlation)) {
                    top = Some(Match { position: first + found.position, ..found });
                }
                end = if found.is_clear { end.min(first + stride + probe.further * len) } else { end };
            }
            first += stride;
        }
        Ok(top)
    }

    /// The best matches around one, at any offset.
    fn rivals(
        &mut self,
        Pattern { samples: pattern, search, narrow }: &mut Pattern,
        found: Match,
    ) -> Result<Vec<Match>> {
        let first = found.position - pattern.len() as i64 / 4;
        let samples = self.input.read_one(self.channel, first, 3 * pattern.len() / 2)?;
        let rivals = offsets::rivals((search, narrow), pattern, &samples, found.offset);
        Ok(rivals.into_iter().map(|rival| Match { position: first + rival.position, ..rival }).collect())
    }

    /// The hypothesis of the best match, unless the subframes around it speak for one that matches nearly as well.
    fn choose(&mut self, rivals: &[Match]) -> Result<Option<Finding>> {
        let mut placed: Vec<(Match, Hypothesis)> = Vec::new();
        for rival in rivals.iter().filter(|rival| rival.correlation > CLOSE * rivals[0].correlation) {
            placed.extend(self.place(rival)?.map(|hypothesis| (*rival, hypothesis)));
        }
        let most = placed.iter().map(|(_, hypothesis)| hypothesis.gain).fold(0.0, f64::max);
        placed.retain(|(_, hypothesis)| 1.1 * hypothesis.gain + 10.0 > most);
        let Some(&(top, _)) = placed.first() else { return Ok(None) };
        // About half of the samples are independent. Resampling leaves an error of its own.
        let ratio = |one: &Match| ((1.001 - one.correlation) / (1.001 - top.correlation)).ln();
        placed.retain(|(one, _)| ratio(one) * self.input.subframe() as f64 / 2.0 < DECISIVE);
        let (found, hypothesis) = *placed.iter().find(|(one, _)| one.offset.abs() <= NEAR).unwrap_or(&placed[0]);
        // Nearer aliases are resolved over several subframes.
        let rival = placed.iter().find(|(one, _)| (one.offset - found.offset).abs() > NEAR);
        let rival = rival.map(|(_, hypothesis)| hypothesis.lock.offset);
        Ok(Some(Finding { hypothesis, correlation: found.correlation, is_sure: false, rival }))
    }

    fn place(&mut self, found: &Match) -> Result<Option<Hypothesis>> {
        // The two slots of an uplink subframe may be identical, so the match may be one slot late.
        let slots = if self.reference.format().link() == Link::Uplink { 2 } else { 1 };
        let (mut hypotheses, slot) = (Vec::new(), self.input.subframe() as i64 / 2);
        for position in (0..slots).map(|back| found.position - back * slot) {
            let matched = (position, self.centre + found.offset);
            hypotheses.extend(self.bank.place(self.reference, self.input, self.channel, matched, self.expected)?);
        }
        // A tie goes to the start within the recording.
        Ok(best(hypotheses, |hypothesis| hypothesis.gain * if hypothesis.lock.start < 0.0 { 0.99 } else { 1.0 })
            .map(|(hypothesis, _)| hypothesis))
    }

    /// The lock, with its carrier offset estimated over several subframes.
    ///
    /// A payload that only resembles the flowgraph's can draw that estimate to an alias, so it is also made without.
    fn refined(&mut self, lock: Lock) -> Result<Lock> {
        let (len, usable) = (self.input.subframe(), self.input.usable());
        let position = |subframe: u64| lock.start as i64 + (subframe * len as u64) as i64;
        let recorded = self.bank.active().filter(|&subframe| usable.contains(&(position(subframe) + len as i64 / 2)));
        let (subframes, mut pairs) = (recorded.take(10).collect::<Vec<_>>(), [Vec::new(), Vec::new()]);
        for &subframe in &subframes {
            let terms = self.reference.terms(subframe)?;
            let antenna = self.antenna().filter(|&own| terms.iter().any(|term| usize::from(term.antenna) == own));
            let samples = self.input.read_one(self.channel, position(subframe), len)?;
            for (pairs, terms) in pairs.iter_mut().zip([&terms, &self.lean(&terms)]).filter(|(_, own)| !own.is_empty())
            {
                pairs.push([samples.clone(), self.reference.waveform(subframe, terms, antenna, lock.offset)]);
            }
        }
        let [whole, lean] = pairs.each_ref().map(|pairs| lock.offset + offset_between(pairs, NEAR));
        if pairs[1].is_empty() || (whole - lean).abs() < NEAR / 8.0 {
            return Ok(Lock { offset: whole, ..lock });
        }
        let mut gain = |offset| -> Result<f64> {
            let matched = (position(subframes[0]), offset);
            let placed = self.bank.place(self.reference, self.input, self.channel, matched, lock.start)?;
            Ok(placed.map_or(0.0, |hypothesis| hypothesis.gain))
        };
        Ok(Lock { offset: if gain(lean)? > gain(whole)? { lean } else { whole }, ..lock })
    }

    /// The terms without those of the source that has the most.
    fn lean(&self, terms: &[Term]) -> Vec<Term> {
        let share = |owner: &u16| terms.iter().filter(|term| term.owner == *owner).count() as f64;
        let payload = best(0..self.reference.sources.len() as u16, share).map(|(owner, _)| owner);
        terms.iter().filter(|term| Some(term.owner) != payload).copied().collect()
    }
}
