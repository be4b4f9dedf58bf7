//! Decoding each transmitter's channels, at the timing that the comparison has measured.

use super::input::ResampledInput;
use super::report::{Analysis, SignalAnalysis};
use super::timeline::SyncEstimate;
use super::tracker::Tracker;
use super::watch::Jump;
use crate::error::Result;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::decode::demodulator::Timing;
use crate::rx::decode::link::{LinkTest, Stretch};

/// The parts of the input between the jumps, each with a transmitter's timing in it.
pub(super) fn stretches(Tracker { timeline, .. }: &Tracker, input: &ResampledInput, jumps: &[Jump]) -> Vec<Stretch> {
    let subframe = input.subframe() as f64;
    let period = subframe * (1.0 + timeline.clock_error().unwrap_or(0.0));
    let timing = |own: &SyncEstimate| {
        let cfo_hz = own.offset * SUBCARRIER_SPACING;
        (own.sent / subframe, Timing { start: own.received, period, cfo_hz, is_mirrored: false })
    };
    let stretch = |(index, estimates): (usize, &Vec<SyncEstimate>)| {
        let first = index.checked_sub(1).map_or(0, |before| jumps[before].gap[1]);
        let end = jumps.get(index).map_or(i64::MAX, |jump| jump.gap[0]).min(input.len());
        Stretch { samples: first.max(0) as u64..end.max(0) as u64, timings: estimates.iter().map(timing).collect() }
    };
    timeline.pieces().iter().enumerate().map(stretch).collect()
}

/// Adds the counts to the entries of an analysis. A block that feeds several mappers gets those of the first.
pub(super) fn decode(
    analysis: &mut Analysis,
    tracker: &Tracker,
    input: &mut ResampledInput,
    jumps: &[Jump],
) -> Result<()> {
    let (reference, mapper) = (&tracker.reference, tracker.reference.mapper_at_start());
    if !mapper.has_user_data() || reference.width() < mapper.format().subcarriers() {
        return Ok(());
    }
    let mut test = LinkTest::new(mapper, reference.length, 1e3 * input.subframe() as f64);
    for stretch in stretches(tracker, input, jumps) {
        input.bounds = stretch.samples.start as i64..stretch.samples.end as i64;
        test.decode(&stretch, |samples| {
            Ok(input.read(0..input.channels(), samples.start, (samples.end - samples.start) as usize)?.channels)
        })?;
    }
    let (blocks, mut control) = test.finish();
    for (index, source) in reference.sources.iter().enumerate().filter(|(_, source)| !source.is_data) {
        for SignalAnalysis { decoded, control: read, .. } in
            analysis.signals.iter_mut().filter(|entry| entry.name == source.name)
        {
            (*decoded, *read) = (decoded.or(blocks.get(&index).copied()), read.take().or(control.remove(&index)));
        }
    }
    Ok(())
}

/// The same for a transmitter that is too faint to measure. It counts as found if its timing `is_sure` or a block decodes.
pub(super) fn decode_faint(
    analysis: &mut Analysis,
    tracker: &Tracker,
    input: &mut ResampledInput,
    is_sure: bool,
) -> Result<()> {
    let mut tried = analysis.clone();
    decode(&mut tried, tracker, input, &[])?;
    let has_block = tried.signals.iter().filter_map(|entry| entry.decoded).any(|own| own.block_errors < own.blocks);
    let Some((start, offset)) =
        tracker.timeline.start_and_offset().filter(|_| is_sure || has_block || analysis.start.is_some())
    else {
        return Ok(());
    };
    if tried.start.is_none() {
        tried.place(start, offset * SUBCARRIER_SPACING, input);
    }
    for signal in tracker.reference.format().signals() {
        let counts = tried.signals.iter().find(|entry| entry.name == signal.name()).and_then(|entry| entry.decoded);
        let is_there = counts.is_some_and(|own| own.block_errors < own.blocks);
        for entry in tried
            .signals
            .iter_mut()
            .filter(|entry| entry.name == signal.name() || Some(&*entry.name) == signal.leader_name())
        {
            (entry.due, entry.found) = (entry.due || counts.is_some(), entry.found || is_there);
        }
    }
    *analysis = tried;
    Ok(())
}
