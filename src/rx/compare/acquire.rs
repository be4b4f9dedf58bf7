//! The search for the flowgraph's start.

use super::correlate::{Correlator, Match, NEAR, offset_between};
use super::reference::Reference;
use super::resolve::{Lock, Placement, Score};
use super::tape::Tape;
use crate::dsp::peak::best;
use crate::dsp::tuner::energy;
use crate::error::Result;
use crate::phy::cell::Link;

/// The samples that the first pattern is looked for in, silence aside.
const LONGEST_SEARCH: i64 = 1 << 26;
/// The carrier offsets that are tried last, in subcarrier spacings either way: 52 kHz.
const FAR: f64 = 3.5;
/// Of a flowgraph with many cells, those that are looked for by themselves.
const MOST_ANCHORS: usize = 4;

/// One subframe to look for.
#[derive(Clone, Copy)]
struct Probe {
    subframe: u64,
    antenna: Option<usize>,
    /// The subframes of the tape to look in.
    span: i64,
    reach: f64,
}

/// The transmitter that shows best, and its lock.
pub(super) fn acquire(references: &mut [Reference], tape: &mut Tape) -> Result<Option<(usize, Lock)>> {
    let channel = loudest_channel(tape)?;
    let mut found = Vec::new();
    for (index, reference) in references.iter_mut().enumerate().take(MOST_ANCHORS) {
        let mut search = Search { score: Score::new(reference)?, reference, tape, channel };
        if let Some((placement, is_sure)) = search.run()? {
            found.push((index, search.polished(placement.lock)?, placement.gain));
            if is_sure && placement.quality > 0.1 {
                break;
            }
        }
    }
    Ok(best(found, |(.., gain)| *gain).map(|((index, lock, _), _)| (index, lock)))
}

fn loudest_channel(tape: &mut Tape) -> Result<usize> {
    let mut energies = vec![0.0; tape.channels()];
    for piece in (0..tape.len()).step_by(1 << 14).take(if tape.channels() > 1 { 64 } else { 0 }) {
        let window = tape.read(0..tape.channels(), piece, 1 << 14)?;
        energies.iter_mut().zip(&window.channels).for_each(|(sum, samples)| *sum += energy(samples));
    }
    // The first antenna has the most signals, so it wins a near tie.
    energies[0] *= 4.0;
    Ok(best(0..energies.len(), |&channel| energies[channel]).map_or(0, |(channel, _)| channel))
}

struct Search<'a, 'b> {
    reference: &'a mut Reference,
    tape: &'a mut Tape<'b>,
    channel: usize,
    score: Score,
}

impl Search<'_, '_> {
    /// The recording may lack any one subframe, signal or antenna, so there are many probes, likeliest first.
    fn probes(&self) -> Vec<Probe> {
        let active: Vec<u64> = self.score.active().collect();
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
        for subframe in self.score.debuts() {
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

    /// The best placement, and whether it is beyond doubt.
    fn run(&mut self) -> Result<Option<(Placement, bool)>> {
        let (mut top, mut faint): (Option<Placement>, Option<(Match, f64)>) = (None, None);
        for probe in self.probes() {
            let Some((found, offset)) = self.look_for(probe)? else { continue };
            if !found.is_clear {
                faint = faint.filter(|(other, _)| other.likeness > found.likeness).or(Some((found, offset)));
                continue;
            }
            let Some(next) = self.place(found, offset)? else { continue };
            let agrees = |other: Placement| (other.lock.start - next.lock.start).abs() < self.tape.size() as f64 / 16.0;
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

    fn place(&mut self, found: Match, offset: f64) -> Result<Option<Placement>> {
        // The two slots of an uplink subframe may be the same, and then so is the one before.
        let slots: &[i64] = if self.reference.format().link() == Link::Uplink { &[0, 1] } else { &[0] };
        let mut placements = Vec::new();
        for position in
            slots.iter().map(|back| found.position - back * 15 * self.reference.size as i64 / 2).collect::<Vec<_>>()
        {
            placements.extend(self.score.place(self.reference, self.tape, self.channel, position, offset)?);
        }
        // A tie goes to the start within the recording.
        Ok(best(placements, |placement| placement.gain * if placement.lock.start < 0.0 { 0.99 } else { 1.0 })
            .map(|(placement, _)| placement))
    }

    /// The earliest good match of a probe, and the carrier offset there.
    fn look_for(&mut self, Probe { subframe, antenna, span, reach }: Probe) -> Result<Option<(Match, f64)>> {
        let (terms, centre, len) =
            (self.reference.terms(subframe)?, self.reference.offset, self.tape.subframe() as i64);
        let Some(correlator) = Correlator::new(&self.reference.wave(subframe, &terms, antenna, centre), terms.len())
        else {
            return Ok(None);
        };
        let stride = correlator.block() as i64 - len;
        let mut end = self.tape.len().min(span.saturating_mul(len).saturating_add(self.reference.delay as i64));
        let (mut first, mut effort, mut top) = (-len / 2, 0.0, None::<Match>);
        while first < end && effort < LONGEST_SEARCH as f64 {
            let samples = self.tape.read_one(self.channel, first, correlator.block())?;
            if let Some(found) = correlator.search(&samples, reach) {
                effort += stride as f64 * reach / NEAR;
                if top.is_none_or(|top| (found.is_clear, found.likeness) > (top.is_clear, 1.1 * top.likeness)) {
                    top = Some(Match { position: first + found.position, ..found });
                }
                // A part of the pattern may match first. The whole comes within a frame.
                end = if found.is_clear { end.min(first + stride + 10 * len) } else { end };
            }
            first += stride;
        }
        let Some(found) = top else { return Ok(None) };
        let (offset, samples) =
            (centre + found.offset, self.tape.read_one(self.channel, found.position, len as usize)?);
        let pair = [samples, self.reference.wave(subframe, &terms, antenna, offset)];
        Ok(Some((found, offset + offset_between(&[pair], NEAR))))
    }

    /// The lock with the carrier offset that several subframes agree on.
    fn polished(&mut self, lock: Lock) -> Result<Lock> {
        let (len, end) = (self.tape.subframe(), self.tape.len());
        let position = |subframe: u64| lock.start as i64 + (subframe * len as u64) as i64;
        let recorded =
            self.score.active().filter(|&subframe| (0..end).contains(&(position(subframe) + len as i64 / 2)));
        let antenna = Some(self.channel).filter(|&channel| channel < self.reference.antennas());
        let mut pairs = Vec::new();
        for subframe in recorded.take(10).collect::<Vec<_>>() {
            let terms = self.reference.terms(subframe)?;
            let antenna = antenna.filter(|&own| terms.iter().any(|term| usize::from(term.antenna) == own));
            let samples = self.tape.read_one(self.channel, position(subframe), len)?;
            pairs.push([samples, self.reference.wave(subframe, &terms, antenna, lock.offset)]);
        }
        Ok(Lock { offset: lock.offset + offset_between(&pairs, NEAR), ..lock })
    }
}
