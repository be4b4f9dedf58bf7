//! What an analysis found.

use serde::{Serialize, Serializer};

use super::input::ResampledInput;
use super::statistics::Statistics;
use super::trace::Trace;
use super::tracker::Tracker;
use super::watch::Jump;
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::rx::decode::blocks::BlockCounts;
use crate::rx::decode::uplink::control::ControlCounts;
use crate::text::{count, rounded};

pub(crate) const MIRRORED: &str = "the spectrum is mirrored: I and Q are swapped, or one has the wrong sign";

/// How a recording compares with the flowgraph that it should contain.
///
/// In JSON, `signals` and `data` are maps by name.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Analysis {
    /// The sample at which the flowgraph's first subframe begins: negative if the recording starts
    /// later, and none if nothing was found. With several cells it is that of the first that was found.
    pub start: Option<i64>,
    /// How far above the recording's centre the carrier of that cell lies, in the samples as they are.
    pub cfo_hz: Option<f64>,
    /// Another carrier offset that fits as well. The recording cannot tell the two apart, and `start` is in doubt too.
    pub other_cfo_hz: Option<f64>,
    /// Whether the spectrum is mirrored, as when I and Q are swapped. The conjugate samples were then measured.
    pub mirrored: bool,
    /// How much faster the recorder's sample clock runs than its rate says, if the recording tells that to 10 ppm.
    pub ppm: Option<f64>,
    /// The carrier leakage or the DC offset, whichever is stronger, in dB over the mean power of the rest.
    pub iq_offset_dbc: Option<f64>,
    /// The gain of I over that of Q in dB, at the transmitter or at the recorder, whichever has the stronger image.
    /// None if noise or unknown data hides the image.
    pub iq_gain_db: Option<f64>,
    /// The angle from I to Q there, less 90 degrees.
    pub iq_phase_deg: Option<f64>,
    /// Where the timing jumps. `start` holds before the first, and the samples on all sides are measured.
    pub jumps: Vec<TimingJump>,
    /// The signals of every mapper, and then each PRACH.
    #[serde(serialize_with = "by_name")]
    pub signals: Vec<SignalAnalysis>,
    /// The data entries that a `qam_source` feeds, each under the name of that block.
    #[serde(serialize_with = "by_name")]
    pub data: Vec<SignalAnalysis>,
}

/// A place where a recording has lost samples, or gained some.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct TimingJump {
    /// The sample near which it lies: within a symbol or two, or half the distance between sparse symbols.
    pub sample: i64,
    /// The samples that are missing there, or less than 0 for extra ones. Of a signal that repeats, the fewest that fit.
    pub lost: i64,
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
    /// How its transport blocks decode, if it is a PUSCH, or a PDSCH of modes 1 to 4 or 7. In JSON, its fields join these.
    #[serde(flatten)]
    pub decoded: Option<BlockCounts>,
    /// How its control information reads, if it is a PUCCH or a PUSCH that has some.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub control: Option<ControlCounts>,
    /// Its preambles, if it is a PRACH. In JSON, its fields join these.
    #[serde(flatten)]
    pub preambles: Option<PreambleCounts>,
    #[serde(skip)]
    pub(crate) trace: Trace,
}

/// What the opportunities of a PRACH hold.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct PreambleCounts {
    /// Those that lie within the recording.
    pub opportunities: u64,
    /// Those in which the block's own preamble is detected.
    pub detected: u64,
    /// The median of its delays.
    pub delay_ns: Option<f64>,
    /// All preambles of the cell that are detected in them, in order of time.
    pub preambles: Vec<FoundPreamble>,
}

/// One detected preamble.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FoundPreamble {
    /// The sample at which its prefix begins.
    pub sample: i64,
    /// Its `preamble_index`.
    pub index: usize,
    /// How late its strongest path is, by the timing that [`Analysis::start`] gives.
    pub delay_ns: f64,
    /// The `power_db` that would give that path this level.
    pub power_db: f64,
}

fn by_name<S: Serializer>(all: &[SignalAnalysis], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(all.iter().map(|signal| (&signal.name, signal)))
}

impl Analysis {
    /// What a user should know of the recording, as `lteflow analyze` says it.
    pub fn warnings(&self) -> Vec<String> {
        const MOST_JUMPS: usize = 5;
        const POOR_EVM: f64 = 30.0;
        let mut warnings: Vec<String> = self.mirrored.then(|| MIRRORED.into()).into_iter().collect();
        if let Some((own, other)) = self.cfo_hz.zip(self.other_cfo_hz) {
            warnings.push(format!(
                "cannot tell the carrier offset: {other:+.0} Hz fits as well as {own:+.0} Hz, with another start"
            ));
        }
        let due = || self.signals.iter().chain(&self.data).filter(|signal| signal.due);
        if due().any(|signal| !signal.found) && due().all(|signal| signal.evm_percent.is_none_or(|evm| evm > POOR_EVM))
        {
            warnings.push(
                "some signals are missing and the rest match poorly, so the start and the offset may be wrong".into(),
            );
        }
        warnings.extend(self.jumps.iter().take(MOST_JUMPS).map(|TimingJump { sample, lost }| {
            let (samples, cause) = (count(lost.abs(), "sample"), if *lost > 0 { "lost" } else { "put in" });
            match lost {
                0 => format!("the carrier jumps near sample {sample}; both sides are measured"),
                _ => format!(
                    "the timing jumps near sample {sample}, as if {samples} had been {cause}; both sides are measured"
                ),
            }
        }));
        if self.jumps.len() > MOST_JUMPS {
            warnings.push(format!("the timing jumps in {} places in all", self.jumps.len()));
        }
        warnings
    }

    /// Sets the start and the carrier offset, which are given as they are in the input.
    pub(super) fn place(&mut self, start: f64, cfo_hz: f64, input: &ResampledInput) {
        self.start = Some(input.in_recording(start).round() as i64);
        (self.cfo_hz, self.mirrored) =
            (Some(rounded(if input.is_mirrored { -cfo_hz } else { cfo_hz }, 2)), input.is_mirrored);
    }

    /// `rival` is the distance to another carrier offset that fits, in subcarrier spacings.
    pub(super) fn of(trackers: &[Tracker], input: &ResampledInput, jumps: &[Jump], rival: Option<f64>) -> Self {
        let mut analysis = Self::default();
        let hertz = |offset: f64| rounded(offset * SUBCARRIER_SPACING * if input.is_mirrored { -1.0 } else { 1.0 }, 2);
        let sample = |position: f64| input.in_recording(position).round() as i64;
        let gain = |tracker: &Tracker, stats: &Statistics| stats.gain() / tracker.reference.scale().powi(2);
        let gains = trackers.iter().flat_map(|one| {
            one.statistics.iter().filter(|stats| stats.is_found(&one.statistics)).map(move |stats| gain(one, stats))
        });
        let strongest = gains.fold(0.0, f64::max);
        for tracker in trackers {
            let Tracker { reference, statistics, tries, traces, timeline, iq, .. } = tracker;
            // Cancelling a cell leaves a residual, which may resemble a missing cell.
            let is_found = |stats: &Statistics| {
                stats.is_found(statistics) && (stats.evm() < 0.3 || gain(tracker, stats) > 1e-4 * strongest)
            };
            // Another cell may well send the same data.
            let has_signals =
                reference.sources.iter().zip(statistics).any(|(source, stats)| !source.is_data && is_found(stats));
            let all = reference.sources.iter().zip(statistics).zip(tries.iter().zip(traces));
            for ((source, stats), (&tries, trace)) in all.filter(|((source, _), _)| source.is_known) {
                let found = has_signals && is_found(stats);
                if let Some((start, offset)) = timeline.start_and_offset().filter(|_| found && analysis.start.is_none())
                {
                    analysis.place(start, offset * SUBCARRIER_SPACING, input);
                    analysis.other_cfo_hz = rival.map(|distance| hertz(offset + distance));
                    analysis.ppm = timeline.clock_error().map(|error| rounded(1e6 * error, 2));
                    analysis.iq_offset_dbc = Some(rounded(iq.offset_dbc(), 2));
                    [analysis.iq_gain_db, analysis.iq_phase_deg] =
                        [0, 1].map(|own| Some(rounded(iq.imbalance()?[own], 3)));
                    let jump = |jump: &Jump| TimingJump { sample: sample(jump.at as f64), lost: sample(-jump.shift) };
                    analysis.jumps = jumps.iter().map(jump).collect();
                }
                let own = SignalAnalysis {
                    name: source.name.clone(),
                    label: source.label,
                    found,
                    due: tries > 0,
                    power_db: found.then(|| rounded(source.power_db + 10.0 * gain(tracker, stats).log10(), 2)),
                    evm_percent: found.then(|| 100.0 * stats.evm()),
                    decoded: None,
                    control: None,
                    preambles: None,
                    trace: if found { trace.clone() } else { Trace::default() },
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
