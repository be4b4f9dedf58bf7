//! What an analysis found.

use serde::{Serialize, Serializer};

use super::input::ResampledInput;
use super::statistics::Statistics;
use super::tracker::Tracker;
use crate::phy::waveform::SUBCARRIER_SPACING;

/// How a recording compares with the flowgraph that it should contain.
///
/// In JSON, `signals` and `data` are maps by name.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The sample at which the flowgraph's first subframe begins: negative if the recording starts
    /// later, and none if nothing was found. With several cells it is that of the first that was found.
    pub start: Option<i64>,
    /// How far above the recording's centre the carrier of that cell lies.
    pub cfo_hz: Option<f64>,
    /// The signals of every mapper.
    #[serde(serialize_with = "by_name")]
    pub signals: Vec<SignalAnalysis>,
    /// The data entries that a `qam_source` feeds, each under the name of that block.
    #[serde(serialize_with = "by_name")]
    pub data: Vec<SignalAnalysis>,
}

/// What a recording holds of one signal, or of one stream of data.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SignalAnalysis {
    /// The name of its block.
    #[serde(skip)]
    pub name: String,
    /// What it is, such as "PRS".
    pub label: &'static str,
    /// Whether it is there.
    pub found: bool,
    /// Whether the flowgraph sends it during the recording. False too if the flowgraph was not found.
    pub due: bool,
    /// The `power_db` that would give it this level: its own, plus the gain on the way to the recording.
    pub power_db: Option<f64>,
    /// The RMS error on its elements over their RMS value, once time, frequency and channel are corrected.
    pub evm_percent: Option<f64>,
}

fn by_name<S: Serializer>(all: &[SignalAnalysis], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(all.iter().map(|signal| (&signal.name, signal)))
}

impl Analysis {
    pub(super) fn of(trackers: &[Tracker], input: &ResampledInput) -> Self {
        let mut analysis = Self::default();
        let gain = |tracker: &Tracker, stats: &Statistics| stats.gain() / tracker.reference.scale().powi(2);
        let gains = trackers.iter().flat_map(|one| {
            one.statistics.iter().filter(|stats| stats.is_found(&one.statistics)).map(move |stats| gain(one, stats))
        });
        let strongest = gains.fold(0.0, f64::max);
        for tracker in trackers {
            let Tracker { reference, statistics, tries, .. } = tracker;
            // Cancelling a cell leaves a residual, which may resemble a missing cell.
            let is_found = |stats: &Statistics| {
                stats.is_found(statistics) && (stats.evm() < 0.3 || gain(tracker, stats) > 1e-4 * strongest)
            };
            // Another cell may well send the same data.
            let has_signals =
                reference.sources.iter().zip(statistics).any(|(source, stats)| !source.is_data && is_found(stats));
            for ((source, stats), &tries) in
                reference.sources.iter().zip(statistics).zip(tries).filter(|((source, _), _)| source.is_known)
            {
                let found = has_signals && is_found(stats);
                if let Some((start, offset)) = tracker.start_and_offset().filter(|_| found && analysis.start.is_none())
                {
                    analysis.start = Some(input.in_recording(start).round() as i64);
                    analysis.cfo_hz = Some(rounded(offset * SUBCARRIER_SPACING));
                }
                let own = SignalAnalysis {
                    name: source.name.clone(),
                    label: source.label,
                    found,
                    due: tries > 0,
                    power_db: found.then(|| rounded(source.power_db + 10.0 * gain(tracker, stats).log10())),
                    evm_percent: found.then(|| 100.0 * stats.evm()),
                };
                // A block may feed several mappers. The first in which it is found gives its result.
                let all = if source.is_data { &mut analysis.data } else { &mut analysis.signals };
                match all.iter_mut().find(|other| other.name == own.name) {
                    Some(other) if other.found || !own.due => {}
                    Some(other) => *other = own,
                    None => all.push(own),
                }
            }
        }
        if analysis.start.is_none() {
            analysis.signals.iter_mut().chain(&mut analysis.data).for_each(|signal| signal.due = false);
        }
        analysis
    }
}

/// Rounds to hundredths, and never gives −0.
fn rounded(value: f64) -> f64 {
    (100.0 * value).round() / 100.0 + 0.0
}
