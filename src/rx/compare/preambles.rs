//! The random access preambles in a recording, and their delays.

use std::ops::Range;

use super::input::ResampledInput;
use super::offsets::FAR;
use super::sweep::{Peak, Sweep};
use crate::dsp::peak::best;
use crate::dsp::tuner::phasors;
use crate::error::Result;
use crate::phy::time::CYCLE;
use crate::phy::uplink::prach::shifts::Sequence;
use crate::phy::uplink::prach::{Occasion, Prach, SUBFRAME_TS};
use crate::phy::waveform::{Carrier, SUBCARRIER_SPACING};
use crate::rx::decode::demodulator::Timing;
use crate::rx::decode::link::Stretch;
use crate::rx::decode::uplink::prach::{Detection, PreambleDetector};

/// The subframes that are searched at once for a PRACH that is alone, and the most samples in all.
const BLOCK: usize = 20;
const LONGEST_SEARCH: i64 = 1 << 26;
/// The evidence that noise does not reach in that search.
const LEAST: f64 = 27.0;

/// The preambles of one opportunity.
pub(super) struct Opportunity {
    /// The sample at which an undelayed one would begin.
    pub(super) begin: f64,
    pub(super) detections: Vec<Detection>,
}

/// Looks for the preambles of one `prach_source`.
pub(super) struct Listener<'a> {
    prach: &'a Prach,
    carrier: &'a Carrier,
    /// The flowgraph's length in subframes.
    length: u64,
    detector: PreambleDetector<'a>,
}

impl<'a> Listener<'a> {
    pub(super) fn new(carrier: &'a Carrier, length: Option<u64>, input: &ResampledInput) -> Option<Self> {
        let prach = carrier.prach.as_deref()?;
        Some(Self {
            prach,
            carrier,
            length: length.unwrap_or(u64::MAX),
            detector: PreambleDetector::new(prach, input.size(), false),
        })
    }

    pub(super) fn prach(&self) -> &Prach {
        self.prach
    }

    pub(super) fn carrier(&self) -> &Carrier {
        self.carrier
    }

    /// Those that the flowgraph sends whole.
    fn occasions(&self) -> impl Iterator<Item = Occasion> + use<> {
        let end = i64::try_from(self.length).unwrap_or(i64::MAX).saturating_mul(SUBFRAME_TS);
        let all = self.prach.occasions(self.carrier.format.start());
        all.filter(|one| one.subframe >= 0).take_while(move |one| one.time.end <= end)
    }

    /// None unless the opportunity is recorded. `timing` is that of its subframe.
    fn detect(
        &self,
        detector: &PreambleDetector,
        input: &mut ResampledInput,
        (occasion, timing): (&Occasion, Timing),
        expected: Option<f64>,
    ) -> Result<Option<Opportunity>> {
        let samples = |time: i64| time as f64 / SUBFRAME_TS as f64 * timing.period;
        let begin = timing.start + samples(occasion.time.start - occasion.subframe * SUBFRAME_TS);
        // The window opens a little before the end of the prefix, so that an early preamble fills it too.
        let body = begin + samples(self.prach.shape().0 as i64);
        let (first, usable) = ((body - 2.0 * detector.chip()) as i64, input.usable());
        if first < usable.start || first + detector.window() as i64 > usable.end {
            return Ok(None);
        }
        let window = input.read(0..input.channels(), first, detector.window())?;
        let place = (body - first as f64, timing.cfo_hz / (1e3 * input.subframe() as f64));
        Ok(Some(Opportunity {
            begin,
            detections: detector.detect(&window.channels, occasion.first_prb, place, expected),
        }))
    }

    fn own(&self, opportunity: &Opportunity) -> Option<Detection> {
        opportunity.detections.iter().copied().find(|one| one.index == self.prach.settings.preamble_index)
    }

    /// Every opportunity of a stretch whose timing another signal gives. The PRACH lies `shift_hz` above that signal.
    pub(super) fn listen(
        &self,
        input: &mut ResampledInput,
        stretch: &Stretch,
        shift_hz: f64,
    ) -> Result<Vec<Opportunity>> {
        let mut all = Vec::new();
        for occasion in self.occasions() {
            let Some(timing) = stretch.nearest(occasion.subframe as u64) else { break };
            if timing.start > stretch.samples.end as f64
                || timing.start - stretch.samples.start as f64 > CYCLE as f64 * timing.period
            {
                break;
            }
            let timing = Timing { cfo_hz: timing.cfo_hz + shift_hz, ..timing };
            all.extend(self.detect(&self.detector, input, (&occasion, timing), None)?);
        }
        Ok(all)
    }

    /// Where a preamble begins within `positions`, and its carrier offset from `centre` within `reach`, in spacings.
    fn sweep(
        &self,
        input: &mut ResampledInput,
        (sequence, first_prb): (Sequence, usize),
        positions: Range<f64>,
        (centre, reach): (f64, f64),
    ) -> Result<Option<Peak>> {
        let (size, density) = (input.size() as f64, self.prach.density() as f64);
        let mut pattern = self.prach.samples(sequence, first_prb, input.size(), 1.0);
        pattern.iter_mut().zip(phasors(0.0, centre / size)).for_each(|(sample, turn)| *sample *= turn);
        let lowest = self.prach.lowest_bin(first_prb) as f64 / density + centre;
        let band = (lowest - 0.5) / size..(lowest + self.prach.length() as f64 / density + 0.5) / size;
        let (first, len) = (positions.start as i64, (positions.end - positions.start) as usize + pattern.len() + 2);
        let lags = positions.start - first as f64..positions.end - first as f64;
        let channels = input.read(0..input.channels().min(4), first, len)?.channels.into_iter();
        let peaks =
            channels.filter_map(|samples| Sweep::new(samples, &pattern, band.clone()).find(lags.clone(), reach / size));
        Ok(best(peaks, |peak| peak.evidence).map(|(peak, _)| Peak {
            position: first as f64 + peak.position,
            offset: centre + peak.offset * size,
            ..peak
        }))
    }

    /// The timing of the flowgraph's first subframe by this PRACH alone, near the carrier offset `centre` in spacings.
    ///
    /// A delay cannot be told from a late start then. The start is sample 0 wherever a cell's delays explain the rest.
    pub(super) fn acquire(&self, input: &mut ResampledInput, centre: f64) -> Result<Option<Timing>> {
        let Some(first) = self.occasions().next() else { return Ok(None) };
        let (len, own, near) =
            (input.subframe() as f64, (self.prach.own(), first.first_prb), 0.5 / self.prach.density() as f64);
        let timing = |start: f64, offset: f64| Timing {
            start,
            period: len,
            cfo_hz: offset * SUBCARRIER_SPACING,
            is_mirrored: false,
        };
        let mut found = None;
        for from in (0..input.len().min(LONGEST_SEARCH)).step_by(BLOCK * input.subframe()).map(|from| from as f64) {
            found = self
                .sweep(input, own, from - len / 8.0..from + BLOCK as f64 * len, (centre, near))?
                .filter(|peak| peak.evidence > LEAST);
            if found.is_some() {
                break;
            }
        }
        // A Zadoff-Chu sequence at a wrong offset is itself at a wrong time, but for its ends.
        let is_better = |one: &Peak, other: &Peak| one.evidence > 1.01 * other.evidence + 6.0;
        let mut offsets = vec![centre];
        if let Some(rough) = found {
            let around = rough.position - len..rough.position + len;
            let peak = self.sweep(input, own, around.clone(), (centre, near))?.unwrap_or(rough);
            let far = self.sweep(input, own, around, (centre, FAR))?.filter(|far| is_better(far, &peak));
            (found, offsets) = (far.or(Some(peak)), [peak].into_iter().chain(far).map(|one| one.offset).collect());
        }
        // For the same reason, another preamble of the same root resembles this one.
        for offset in offsets {
            let punctual = timing(0.0, offset).later(first.subframe as f64);
            let heard = self.detect(&self.detector, input, (&first, punctual), None)?;
            let Some((begin, top)) = heard.and_then(|all| Some((all.begin, *all.detections.first()?))) else {
                continue;
            };
            let (other, at) = ((self.prach.sequences[top.index], first.first_prb), begin + top.delay);
            // Noise makes the evidence of two opportunities differ.
            let is_same = |one: &Peak, other: &Peak| {
                top.index == self.prach.settings.preamble_index && (one.offset - other.offset).abs() < near
            };
            if let Some(rival) = self.sweep(input, other, at - len..at + len, (offset, near))?
                && (rival.position - at).abs() < 2.0 * self.detector.chip()
                && found.is_none_or(|peak| is_same(&peak, &rival) || !is_better(&peak, &rival))
            {
                return Ok(Some(timing(0.0, rival.offset)));
            }
        }
        found.map_or(Ok(None), |peak| self.place(input, peak, timing(0.0, peak.offset)))
    }

    /// Which opportunity a preamble is in: the one that leaves the fewest others empty, and else the start nearest to 0.
    fn place(&self, input: &mut ResampledInput, peak: Peak, timing: Timing) -> Result<Option<Timing>> {
        let (detector, len) = (PreambleDetector::new(self.prach, input.size(), true), input.subframe() as f64);
        let (mut scored, first_prb) = (Vec::new(), self.occasions().next().map(|one| one.first_prb));
        let early = || self.occasions().take_while(|one| one.subframe < 2 * BLOCK as i64);
        for candidate in early().filter(|one| Some(one.first_prb) == first_prb) {
            let start = peak.position - candidate.time.start as f64 / SUBFRAME_TS as f64 * len;
            let (timing, mut score) = (Timing { start, ..timing }, -1e-3 * (start.abs() / len).min(400.0));
            let mut is_heard = false;
            for occasion in self.occasions().take_while(|one| one.subframe <= candidate.subframe + BLOCK as i64) {
                let heard =
                    self.detect(&detector, input, (&occasion, timing.later(occasion.subframe as f64)), Some(0.0))?;
                let is_own = heard.map(|all| self.own(&all).is_some());
                score += is_own.map_or(0.0, |is_own| if is_own { 1.0 } else { -1.0 });
                is_heard |= is_own == Some(true);
            }
            scored.extend(is_heard.then_some((timing, score)));
        }
        Ok(best(scored, |one| one.1).map(|(one, _)| one.0))
    }

    /// The timing of each subframe in which its own preamble is detected, as the recorder's clock drifts.
    pub(super) fn follow(&self, input: &mut ResampledInput, start: Timing) -> Result<Stretch> {
        let detector = PreambleDetector::new(self.prach, input.size(), true);
        let (mut timings, mut usual) = (vec![(0.0, start)], None);
        for occasion in self.occasions().take_while(|one| one.subframe < CYCLE as i64) {
            let ((time, last), subframe) = (timings[timings.len() - 1], occasion.subframe as f64);
            let timing = last.later(subframe - time);
            if timing.start > input.len() as f64 {
                break;
            }
            let heard = self.detect(&detector, input, (&occasion, timing), usual.or(Some(0.0)))?;
            if let Some(own) = heard.and_then(|all| self.own(&all)) {
                let late = own.delay - *usual.get_or_insert(own.delay);
                // More than 100 ppm is no clock.
                let most = detector.chip() / 2.0 + 1e-4 * (subframe - time) * timing.period;
                timings.push((subframe, Timing { start: timing.start + late.clamp(-most, most), ..timing }));
            }
        }
        Ok(Stretch { samples: 0..input.len() as u64, timings })
    }
}
