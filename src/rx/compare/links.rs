//! Decoding each transmitter's user data, at the timing that the comparison has measured.

use super::input::ResampledInput;
use super::report::Analysis;
use super::timeline::SyncEstimate;
use super::tracker::Tracker;
use super::watch::Jump;
use crate::error::Result;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::decode::demodulator::Timing;
use crate::rx::decode::link::{LinkTest, Stretch};

/// Adds the block counts to the entries of an analysis. A block that feeds several mappers gets those of the first.
pub(super) fn decode(
    analysis: &mut Analysis,
    trackers: &[Tracker],
    input: &mut ResampledInput,
    jumps: &[Jump],
) -> Result<()> {
    let subframe = input.subframe() as f64;
    for Tracker { reference, timeline, .. } in trackers.iter().filter(|_| analysis.start.is_some()) {
        let mapper = reference.mapper_at_start();
        if !mapper.has_user_data() || reference.width() < mapper.format().subcarriers() {
            continue;
        }
        let period = subframe * (1.0 + timeline.clock_error().unwrap_or(0.0));
        let timing = |own: &SyncEstimate| {
            let cfo_hz = own.offset * SUBCARRIER_SPACING;
            (own.sent / subframe, Timing { start: own.received, period, cfo_hz, is_mirrored: false })
        };
        let mut test = LinkTest::new(mapper, reference.length, 1e3 * subframe);
        for (index, estimates) in timeline.pieces().iter().enumerate() {
            let first = index.checked_sub(1).map_or(0, |before| jumps[before].gap[1]);
            input.bounds = first..jumps.get(index).map_or(i64::MAX, |jump| jump.gap[0]);
            let [first, end] = [input.usable().start, input.usable().end].map(|at| at.max(0) as u64);
            let stretch = Stretch { samples: first..end, timings: estimates.iter().map(timing).collect() };
            test.decode(&stretch, |samples| {
                Ok(input.read(0..input.channels(), samples.start, (samples.end - samples.start) as usize)?.channels)
            })?;
        }
        for (source, counts) in test.counts {
            let entry = analysis.signals.iter_mut().find(|entry| entry.name == reference.sources[source].name);
            entry.into_iter().for_each(|entry| entry.decoded = entry.decoded.or(Some(counts)));
        }
    }
    Ok(())
}
