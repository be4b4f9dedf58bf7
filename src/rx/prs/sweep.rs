//! The coarse search over delay, carrier offset and the clock's drift.

use super::drift::{Line, Trace, Traces};
use super::observation::{Observation, Placement};
use super::probe::{Fit, OFFSET, Probe, offsets};
use crate::dsp::statistics::threshold;
use crate::order::Order;

/// The chance of detecting a PRS in an observation that has none.
const FALSE_ALARM: f64 = 1e-3;
/// The span of delays that one position of the FFT windows covers. At its ends the loss is 0.6 dB.
const VIEW: f64 = 0.21;
/// The carrier offsets at which a drift is looked for: that of all stretches together, and those of the strongest.
const DRIFT_OFFSETS: usize = 3;
/// The most stretches through whose peaks lines are tried.
const ANCHORS: usize = 16;

/// What is searched.
#[derive(Clone, Copy)]
pub(crate) struct Window {
    /// The greatest delay, either way.
    pub(crate) delay: f64,
    /// The expected carrier offset, and the greatest distance from it.
    pub(crate) centre: f64,
    pub(crate) offset: f64,
    /// The greatest drift, either way.
    pub(crate) drift: f64,
}

impl Window {
    /// The tuning of the FFT that covers a carrier offset.
    pub(super) fn tuning(&self, offset: f64) -> f64 {
        let steps = (offset - self.centre) / (2.0 * OFFSET);
        self.centre + 2.0 * OFFSET * (steps.abs() - 0.501).ceil().copysign(steps)
    }

    /// The strongest path in the window, and the energy that it needs to count. It sets the observation's drift.
    pub(super) fn acquire(&self, probe: &mut Probe, observation: &mut Observation) -> Option<(Fit, f64)> {
        observation.drift = 0.0;
        // A peak may lie anywhere between the points that are independent, which about triples the chances each way.
        let (width, looks) = (observation.width as f64, observation.looks.len());
        let chances = (1.0 + 6.0 * self.delay * width) * (1.0 + 6.0 * self.offset * observation.coherent_time());
        let mut best = (self.sweep(probe, observation)?, threshold(looks, FALSE_ALARM / chances));
        let parts = observation.parts();
        if parts.len() > 1 {
            let span = parts[parts.len() - 1].middle - parts[0].middle;
            let slopes = 1.0 + 4.0 * (self.drift * span).min(2.0 * self.delay) * width;
            let needed = threshold(looks, FALSE_ALARM / (chances * slopes));
            if let Some((line, offset)) = self.drifting(probe, observation, &parts, best.0)
                && line.energy - needed > best.0.energy - best.1
            {
                observation.drift = line.slope;
                best = (Fit { delay: line.delay, offset, energy: line.energy }, needed);
            }
        }
        Some(best).filter(|(fit, needed)| fit.energy - looks as f64 > 0.7 * (needed - looks as f64))
    }

    /// The highest peak in the window. None if a stop cuts the sweep short.
    fn sweep(&self, probe: &mut Probe, observation: &Observation) -> Option<Fit> {
        let views = (2.0 * self.delay / VIEW).ceil().max(1.0);
        let (half, mut best) = (self.delay / views, Fit::default());
        let offsets: Vec<f64> = offsets(observation, self.centre, self.offset).collect();
        for offsets in offsets.chunk_by(|one, next| self.tuning(*one) == self.tuning(*next)) {
            for index in 0..views as usize {
                let (delay, tuning) = ((2 * index + 1) as f64 * half - self.delay, self.tuning(offsets[0]));
                let view = probe.view(observation, Placement { delay, tuning, share: 0.5 })?;
                let fit = probe.peaks(observation, &view, half, offsets.iter().copied())?[0];
                best = if fit.energy > best.energy { fit } else { best };
            }
        }
        Some(best)
    }

    /// The strongest path that drifts, and its carrier offset, if its drift explains more than the `still` one does.
    ///
    /// It tries the lines through each stretch's own highest peak.
    fn drifting(
        &self,
        probe: &mut Probe,
        observation: &Observation,
        parts: &[Observation],
        still: Fit,
    ) -> Option<(Line, f64)> {
        let mut anchors: Vec<(f64, Fit)> = parts
            .iter()
            .map(|part| Some((part.middle - observation.middle, self.sweep(probe, part)?)))
            .collect::<Option<_>>()?;
        anchors.order_by(|one, other| other.1.energy.total_cmp(&one.1.energy));
        let mut offsets = vec![still.offset];
        for (_, fit) in &anchors {
            let is_new = offsets.iter().all(|known| (fit.offset - known).abs() * observation.coherent_time() > 0.4);
            offsets.extend((is_new && offsets.len() < DRIFT_OFFSETS).then_some(fit.offset));
        }
        let mut best: Option<(Line, f64, Traces)> = None;
        for offset in offsets {
            let traces = self.traces(probe, observation, parts, offset)?;
            let lines = anchors.iter().take(ANCHORS).map(|(time, fit)| traces.best_line(*time, fit.delay, self.drift));
            let line = lines.max_by(|one, other| one.energy.total_cmp(&other.energy))?;
            if best.as_ref().is_none_or(|best| line.energy > best.0.energy) {
                best = Some((line, offset, traces));
            }
        }
        let (line, offset, traces) = best?;
        Some((traces.confirmed(line, still.delay)?, offset))
    }

    /// The delay profile of each stretch over the whole window, at one carrier offset.
    fn traces(&self, probe: &mut Probe, whole: &Observation, parts: &[Observation], offset: f64) -> Option<Traces> {
        let (size, tuning) = (probe.profile.size() as f64, self.tuning(offset));
        let half = (VIEW / 2.0 * size).ceil() as isize;
        let views = (self.delay * size / (2 * half) as f64).round() as isize;
        let mut trace = |part: &Observation| {
            let (noise, mut excess) = (part.looks.len() as f64, Vec::new());
            for index in -views..=views {
                let view =
                    probe.view(part, Placement { delay: (2 * half * index) as f64 / size, tuning, share: 0.5 })?;
                let profile = probe.profile.of(&part.response(&view, offset));
                excess.extend((-half..half).map(|point| (profile.at(point) - noise) as f32));
            }
            Some(Trace { time: part.middle - whole.middle, excess })
        };
        let all = parts.iter().map(&mut trace).collect::<Option<_>>()?;
        Some(Traces { all, step: size.recip(), noise: whole.looks.len() as f64 })
    }
}
