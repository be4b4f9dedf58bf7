//! The search for the flowgraph's start.

use super::correlate::{Match, NEAR, SubframeSearch, offset_between};
use super::input::ResampledInput;
use super::reference::Reference;
use super::resolve::{Hypothesis, Lock, TemplateBank};
use crate::dsp::peak::best;
use crate::dsp::tuner::energy;
use crate::error::Result;
use crate::phy::cell::Link;

/// The most samples that are searched for one probe, not counting silence.
const LONGEST_SEARCH: i64 = 1 << 26;
/// The carrier offsets that are tried last, in subcarrier spacings either way: 52 kHz.
const FAR: f64 = 3.5;
/// The most cells of a flowgraph that are tried as the timing anchor.
const MAX_ANCHORS: usize = 4;

/// One subframe to look for.
#[derive(Clone, Copy)]
struct Probe {
    subframe: u64,
    antenna: Option<usize>,
    /// The subframes of the input to search.
    span: i64,
    reach: f64,
}

/// The transmitter with the most evidence, and its lock.
pub(super) fn acquire(references: &mut [Reference], input: &mut ResampledInput) -> Result<Option<(usize, Lock)>> {
    let channel = strongest_channel(input)?;
    let mut found = Vec::new();
    for (index, reference) in references.iter_mut().enumerate().take(MAX_ANCHORS) {
        let mut search = Search { bank: TemplateBank::new(reference)?, reference, input, channel };
        if let Some((hypothesis, is_sure)) = search.run()? {
            found.push((index, search.refined(hypothesis.lock)?, hypothesis.gain));
            if is_sure && hypothesis.quality > 0.1 {
                break;
            }
        }
    }
    Ok(best(found, |(.., gain)| *gain).map(|((index, lock, _), _)| (index, lock)))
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

struct Search<'a, 'b> {
    reference: &'a mut Reference,
    input: &'a mut ResampledInput<'b>,
    channel: usize,
    bank: TemplateBank,
}

impl Search<'_, '_> {
    /// The recording may lack any one subframe, signal or antenna, so there are many probes, likeliest first.
    fn probes(&self) -> Vec<Probe> {
        let active: Vec<u64> = self.bank.active().collect();
        let Some(&first) = active.first() else { return Vec::new() };
        let own_antenna = Some(self.channel).filter(|&channel| channel < self.reference.antennas());
        let probe = |subframe: u64, beyond: i64| Probe {
            subframe,
            antenna: own_antenna,
            span: subframe as i64 + beyond,
            reach: NEAR,
        };
        let mut probes = vec![Probe { span: i64::MAX, ..probe(first, 0) }];
        probes.extend(active.iter().skip(1).take(9).map(|&subframe| probe(subframe, 25)));
        for subframe in self.bank.first_appearances() {
            if probes.iter().all(|probe| probe.subframe != subframe) {
                probes.push(probe(subframe, 200));
            }
            if self.reference.antennas() > 1 {
                probes.push(Probe { antenna: None, ..probe(subframe, 25) });
            }
        }
        probes.truncate(24);
        let later = std::iter::successors(Some(14), |index| Some(index * 3 / 2)).map_while(|index| active.get(index));
        probes.extend(later.map(|&subframe| Probe { span: 25, ..probe(subframe, 0) }));
        probes.push(Probe { reach: FAR, ..probe(first, 12) });
        probes
    }

    /// The best hypothesis, and whether it is certain.
    fn run(&mut self) -> Result<Option<(Hypothesis, bool)>> {
        let (mut top, mut faint): (Option<Hypothesis>, Option<(Match, f64)>) = (None, None);
        for probe in self.probes() {
            let Some((found, offset)) = self.look_for(probe)? else { continue };
            if !found.is_clear {
                faint = faint.filter(|(other, _)| other.correlation > found.correlation).or(Some((found, offset)));
                continue;
            }
            let Some(next) = self.place(found, offset)? else { continue };
            let agrees =
                |other: Hypothesis| (other.lock.start - next.lock.start).abs() < self.input.size() as f64 / 16.0;
            let is_confirmed = top.is_some_and(agrees) && next.quality > 0.25;
            top = top.filter(|top| top.gain >= next.gain).or(Some(next));
            if is_confirmed || next.quality > 0.85 {
                return Ok(top.map(|top| (top, true)));
            }
        }
        if let (None, Some((found, offset))) = (top, faint) {
            top = self.place(found, offset)?;
        }
        Ok(top.map(|top| (top, false)))
    }

    fn place(&mut self, found: Match, offset: f64) -> Result<Option<Hypothesis>> {
        // The two slots of an uplink subframe may be identical, so the match may be one slot late.
        let slots: &[i64] = if self.reference.format().link() == Link::Uplink { &[0, 1] } else { &[0] };
        let mut hypotheses = Vec::new();
        for position in
            slots.iter().map(|back| found.position - back * 15 * self.reference.size as i64 / 2).collect::<Vec<_>>()
        {
            hypotheses.extend(self.bank.place(self.reference, self.input, self.channel, position, offset)?);
        }
        // A tie goes to the start within the recording.
        Ok(best(hypotheses, |hypothesis| hypothesis.gain * if hypothesis.lock.start < 0.0 { 0.99 } else { 1.0 })
            .map(|(hypothesis, _)| hypothesis))
    }

    /// The earliest good match of a probe, and the carrier offset there.
    fn look_for(&mut self, Probe { subframe, antenna, span, reach }: Probe) -> Result<Option<(Match, f64)>> {
        let (terms, centre, len) =
            (self.reference.terms(subframe)?, self.reference.offset, self.input.subframe() as i64);
        let Some(mut search) =
            SubframeSearch::new(&self.reference.waveform(subframe, &terms, antenna, centre), terms.len())
        else {
            return Ok(None);
        };
        let stride = search.block() as i64 - len;
        let mut end = self.input.len().min(span.saturating_mul(len).saturating_add(self.reference.delay as i64));
        let (mut first, mut effort, mut top) = (-len / 2, 0.0, None::<Match>);
        while first < end && effort < LONGEST_SEARCH as f64 {
            let samples = self.input.read_one(self.channel, first, search.block())?;
            if let Some(found) = search.find(&samples, reach) {
                effort += stride as f64 * reach / NEAR;
                if top.is_none_or(|top| (found.is_clear, found.correlation) > (top.is_clear, 1.1 * top.correlation)) {
                    top = Some(Match { position: first + found.position, ..found });
                }
                // A part of the pattern may match first. The whole comes within a frame.
                end = if found.is_clear { end.min(first + stride + 10 * len) } else { end };
            }
            first += stride;
        }
        let Some(found) = top else { return Ok(None) };
        let (offset, samples) =
            (centre + found.offset, self.input.read_one(self.channel, found.position, len as usize)?);
        let pair = [samples, self.reference.waveform(subframe, &terms, antenna, offset)];
        Ok(Some((found, offset + offset_between(&[pair], NEAR))))
    }

    /// The lock, with its carrier offset estimated over several subframes.
    fn refined(&mut self, lock: Lock) -> Result<Lock> {
        let (len, end) = (self.input.subframe(), self.input.len());
        let position = |subframe: u64| lock.start as i64 + (subframe * len as u64) as i64;
        let recorded = self.bank.active().filter(|&subframe| (0..end).contains(&(position(subframe) + len as i64 / 2)));
        let antenna = Some(self.channel).filter(|&channel| channel < self.reference.antennas());
        let mut pairs = Vec::new();
        for subframe in recorded.take(10).collect::<Vec<_>>() {
            let terms = self.reference.terms(subframe)?;
            let antenna = antenna.filter(|&own| terms.iter().any(|term| usize::from(term.antenna) == own));
            let samples = self.input.read_one(self.channel, position(subframe), len)?;
            pairs.push([samples, self.reference.waveform(subframe, &terms, antenna, lock.offset)]);
        }
        Ok(Lock { offset: lock.offset + offset_between(&pairs, NEAR), ..lock })
    }
}
