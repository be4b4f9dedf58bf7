//! Comparing a recording with the transmitters that it should contain.
//!
//! One subframe is found by correlation, and short templates of every signal then tell which subframe
//! it is. From there the recording is measured 10 ms at a time: each cell is aligned in time and
//! frequency, its channel is fitted, and it is cancelled so that it interferes less with the others.
//! One cell is watched for jumps in timing, at which a segment ends early.

mod acquire;
mod align;
mod cancel;
mod channel;
mod correlate;
mod faint;
mod grid;
mod input;
mod iq;
mod joint;
mod links;
mod offsets;
mod paths;
mod preambles;
mod probes;
mod random_access;
mod reference;
mod report;
mod resolve;
mod statistics;
mod sweep;
mod timeline;
pub(crate) mod trace;
mod tracker;
mod watch;

use self::acquire::{Acquisition, acquire};
use self::cancel::measure;
use self::faint::Faint;
use self::input::ResampledInput;
pub(crate) use self::input::Samples;
use self::random_access::Clock;
use self::reference::Reference;
pub(crate) use self::reference::{Expected, Transmitter};
#[cfg(any(feature = "cli", all(feature = "web", target_arch = "wasm32")))]
pub(crate) use self::report::MIRRORED;
pub use self::report::{Analysis, FoundPreamble, PreambleCounts, SignalAnalysis, TimingJump};
use self::resolve::Lock;
use self::timeline::Timeline;
use self::tracker::Tracker;
use self::watch::Watch;
use crate::error::{Error, Result};
use crate::phy::time::CYCLE;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::text::frequency;

/// Subframes that are measured at once, unless they would pass `MAX_HELD` samples.
const SEGMENT: usize = 10;
const MAX_HELD: usize = 1 << 23;
/// The elements after which only signals that have not come up yet are measured.
const ENOUGH_ELEMENTS: usize = 1_500_000;
/// The quality of a match from which the signal lies above the noise.
const CLEAR: f64 = 0.7;

/// `length` is that of the flowgraph, in subframes. Its centre lies `offset_hz` above the recording's.
pub(crate) fn analyze(
    expected: &Expected,
    length: Option<u64>,
    samples: &mut dyn Samples,
    rate: f64,
    offset_hz: f64,
) -> Result<Analysis> {
    let mut input = ResampledInput::new(samples, rate)?;
    if !(-rate / 2.0..=rate / 2.0).contains(&offset_hz) {
        return Err(Error::invalid(format!("an offset of {offset_hz} Hz lies outside the recorded band"))
            .allowing(format!("up to {} either way", frequency(rate / 2.0))));
    }
    let (mut analysis, clock) = compare(&expected.transmitters, length, &mut input, offset_hz)?;
    random_access::report(&mut analysis, (&expected.preambles, length), &mut input, clock, offset_hz)?;
    Ok(analysis)
}

/// The sample at which the transmitters start and their carrier offset in Hz, by the search alone.
pub(crate) fn find_start(
    transmitters: &[Transmitter],
    length: Option<u64>,
    samples: &mut dyn Samples,
    rate: f64,
) -> Result<Option<(f64, f64)>> {
    let mut input = ResampledInput::new(samples, rate)?;
    let references = transmitters.iter().map(|one| Reference::new(one, length, &input, 0.0));
    let found = acquire(&mut references.collect::<Result<Vec<_>>>()?, &mut input, None)?;
    let lock = found.map(|found| found.finding.hypothesis.lock);
    Ok(lock.map(|lock| (input.in_recording(lock.start), lock.offset * SUBCARRIER_SPACING)))
}

/// The analysis of the mappers' signals, and the timing of the first that was found.
fn compare(
    transmitters: &[Transmitter],
    length: Option<u64>,
    input: &mut ResampledInput,
    offset_hz: f64,
) -> Result<(Analysis, Option<Clock>)> {
    let of_input = |input: &ResampledInput| {
        let tuning = offset_hz / SUBCARRIER_SPACING * if input.is_mirrored { -1.0 } else { 1.0 };
        transmitters.iter().map(|one| Reference::new(one, length, input, tuning)).collect()
    };
    let Located { references, acquisition, faint } = locate(input, of_input)?;
    let (anchor, lock, rival, mut watch) = match (&faint, acquisition) {
        (Some((anchor, Faint { estimates, .. })), _) => (
            *anchor,
            Lock { start: estimates[0].received - estimates[0].sent, offset: estimates[0].offset },
            None,
            None,
        ),
        (None, Some(acquisition)) => {
            let (anchor, finding) = (acquisition.anchor, acquisition.finding);
            let rival = finding.rival.map(|offset| offset - finding.hypothesis.lock.offset);
            let mut watch = Watch::new(references[anchor].clone(), acquisition);
            (anchor, watch.opening_lock(input)?, rival, Some(watch))
        }
        (None, None) => {
            let trackers: Vec<_> = references.into_iter().map(Tracker::undetected).collect();
            return Ok((Analysis::of(&trackers, input, &[], None), None));
        }
    };
    let (delay, offset) = (references[anchor].delay, references[anchor].offset);
    let track = |(index, reference): (usize, Reference)| {
        let (start, offset) = (lock.start + reference.delay - delay, lock.offset + reference.offset - offset);
        Tracker::new(reference, start, offset, index == anchor)
    };
    let mut trackers: Vec<Tracker> = references.into_iter().enumerate().map(track).collect();

    let subframe = input.subframe() as f64;
    let count = (MAX_HELD / (input.channels() * input.subframe())).clamp(1, SEGMENT);
    // The flowgraph's start and the first sample with that timing, and the jump at which it ends.
    let (mut start, mut first, mut jump) = (lock.start, 0, None);
    let mut from = (-start / subframe).max(0.0) as u64;
    let (mut jumps, mut measured, mut left) = (Vec::new(), 0, CYCLE as u64);
    while left > 0 && (measured <= ENOUGH_ELEMENTS || !trackers.iter().all(Tracker::has_tried_all)) {
        if let Some(watch) = watch.as_mut().filter(|_| jump.is_none()) {
            jump = watch.next_jump(from + count as u64 + 2, input)?;
        }
        input.bounds = first..jump.map_or(i64::MAX, |jump| jump.gap[0]);
        let end = ((input.usable().end as f64 - start) / subframe).ceil() as u64;
        let end = end.min(length.unwrap_or(u64::MAX)).min(from + left.min(count as u64));
        if end <= from {
            let Some(next) = jump.take() else { break };
            trackers.iter_mut().for_each(|tracker| tracker.timeline.jump(&next));
            (start, first) = (start + next.shift, next.gap[1]);
            from = ((first as f64 - start) / subframe).max(0.0) as u64;
            jumps.push(next);
            continue;
        }
        trackers.iter_mut().try_for_each(|tracker| tracker.prepare(from..end, input))?;
        (from, left) = (end, left - (end - from));
        if trackers
            .iter()
            .any(|tracker| tracker.has_new_signal() || (measured <= ENOUGH_ELEMENTS && tracker.elements() > 0))
        {
            // A cell that is delayed by more than a segment is left out.
            let around = trackers[anchor].position();
            let near =
                trackers.iter().map(Tracker::position).filter(|at| (at - around).abs() < SEGMENT as f64 * subframe);
            let (earliest, latest) =
                near.fold((around, around), |(earliest, latest), at| (at.min(earliest), at.max(latest)));
            let len = (latest - earliest + (count + 1) as f64 * subframe) as usize;
            measure(&mut trackers, input.read(0..input.channels(), (earliest - subframe / 2.0) as i64, len)?);
            measured += trackers.iter().map(Tracker::elements).sum::<usize>();
        }
    }
    if let Some((_, faint)) = &faint {
        trackers[anchor].timeline = Timeline::new(lock.start, lock.offset, true);
        faint.estimates.iter().for_each(|&estimate| trackers[anchor].timeline.push(estimate));
    }
    let mut analysis = Analysis::of(&trackers, input, &jumps, rival);
    for (index, tracker) in trackers.iter().enumerate() {
        match &faint {
            Some((_, faint)) if index == anchor => links::decode_faint(&mut analysis, tracker, input, faint.is_sure())?,
            _ if analysis.start.is_some() => links::decode(&mut analysis, tracker, input, &jumps)?,
            _ => {}
        }
    }
    let is_first = |(tracker, _): &(&Tracker, _)| {
        tracker
            .timeline
            .start_and_offset()
            .is_some_and(|(start, _)| Some(input.in_recording(start).round() as i64) == analysis.start)
    };
    let first = trackers.iter().zip(transmitters).find(is_first);
    let clock = first.map(|(tracker, own)| (links::stretches(tracker, input, &jumps), own.carrier.offset_hz));
    Ok((analysis, clock))
}

/// The references for the input the way round that holds the flowgraph, and what has found it there.
struct Located {
    references: Vec<Reference>,
    acquisition: Option<Acquisition>,
    /// After the index of its reference. It takes the place of the acquisition.
    faint: Option<(usize, Faint)>,
}

/// A sub-PRB PUSCH has a search of its own, which counts unless single subframes show the flowgraph clearly.
fn locate(input: &mut ResampledInput, of_input: impl Fn(&ResampledInput) -> Result<Vec<Reference>>) -> Result<Located> {
    let mut narrow = None;
    for is_mirrored in [false, true] {
        input.is_mirrored = is_mirrored;
        let mut references = of_input(input)?;
        let Some(anchor) = references.iter().position(|one| one.mapper_at_start().has_sub_prb_data()) else { break };
        if let Some(faint) = faint::search(&mut references[anchor], input)? {
            narrow = Some((is_mirrored, references, anchor, faint));
            break;
        }
    }
    input.is_mirrored = false;
    let is_settled = narrow.as_ref().is_some_and(|(.., faint)| faint.is_sure() && faint.is_under_noise());
    let (references, acquisition) = if is_settled { (Vec::new(), None) } else { orient(input, of_input)? };
    let is_clear =
        acquisition.as_ref().is_some_and(|one| one.finding.is_sure && one.finding.hypothesis.quality > CLEAR);
    let Some((is_mirrored, mut references, anchor, mut faint)) = narrow.filter(|_| !is_clear) else {
        return Ok(Located { references, acquisition, faint: None });
    };
    input.is_mirrored = is_mirrored;
    faint::follow(&mut faint, &mut references[anchor], input)?;
    Ok(Located { references, acquisition: None, faint: Some((anchor, faint)) })
}

/// Searches the input as it is and mirrored, and leaves it the way that holds the flowgraph.
fn orient(
    input: &mut ResampledInput,
    references: impl Fn(&ResampledInput) -> Result<Vec<Reference>>,
) -> Result<(Vec<Reference>, Option<Acquisition>)> {
    let mut plain = references(input)?;
    let acquisition = acquire(&mut plain, input, None)?;
    let finding = acquisition.as_ref().map(|one| one.finding);
    // A faint match may be the image that an I/Q imbalance leaves of a mirrored signal.
    if finding.is_some_and(|finding| finding.is_sure && finding.correlation > 0.1) {
        return Ok((plain, acquisition));
    }
    let span = finding.filter(|finding| finding.is_sure);
    let span = span.map(|finding| (finding.hypothesis.lock.start.max(0.0) / input.subframe() as f64) as i64 + 25);
    input.is_mirrored = true;
    let mut mirrored = references(input)?;
    let other = acquire(&mut mirrored, input, span)?.filter(|other| {
        let (gain, correlation) = finding.map_or((0.0, 0.0), |own| (own.hypothesis.gain, own.correlation));
        other.finding.hypothesis.gain > if other.finding.correlation > 4.0 * correlation { 0.5 } else { 2.0 } * gain
    });
    input.is_mirrored = other.is_some();
    Ok(if other.is_some() { (mirrored, other) } else { (plain, acquisition) })
}
