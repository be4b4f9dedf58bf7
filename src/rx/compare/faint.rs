//! The timing of a sub-PRB PUSCH so far under the noise that no single subframe shows it.

use std::ops::Range;

use num_complex::Complex32;

use super::input::ResampledInput;
use super::offsets::FAR;
use super::reference::Reference;
use super::sweep::Sweep;
use super::timeline::SyncEstimate;
use crate::dsp::peak::best;
use crate::dsp::tuner::phasors;
use crate::error::Result;
use crate::phy::time::CYCLE;

/// Subframes that are correlated at once.
const PIECE: u64 = 64;
/// The pieces of the flowgraph, and those of the recording, that are searched for the other's first.
const TRIES: u64 = 16;
/// The carrier offsets that all of those try, in subcarrier spacings. Only the first pair tries all.
const NEAR: f64 = 0.04;
/// The widest band that is searched, in subcarriers.
const MAX_WIDTH: f64 = 80.0;
/// The evidence that noise does not reach, and that which is beyond doubt.
const LEAST: f64 = 28.0;
const SURE: f64 = 60.0;
/// The evidence that a piece needs once its place is known to some microseconds.
const LEAST_TRACKED: f64 = 10.0;

/// What a search found.
pub(super) struct Faint {
    /// One for each piece that shows it, from the first that was found.
    pub(super) estimates: Vec<SyncEstimate>,
    evidence: f64,
    /// Those of the first piece. Without noise, each gives an evidence of 1.
    elements: f64,
}

impl Faint {
    /// With other data, the DMRS alone would give a 49th of the most.
    pub(super) fn is_sure(&self) -> bool {
        self.evidence > SURE.max(self.elements / 30.0)
    }

    pub(super) fn is_under_noise(&self) -> bool {
        self.evidence < 0.4 * self.elements
    }
}

/// The samples of some subframes at a carrier offset, and their band in turns a sample.
struct Pattern {
    first: u64,
    samples: Vec<Complex32>,
    band: Range<f64>,
    elements: f64,
}

impl Pattern {
    /// None if they are silent, or too wide.
    fn new(reference: &mut Reference, first: u64, offset: f64) -> Result<Option<Self>> {
        let (mut samples, mut lowest, mut highest) = (Vec::new(), f64::INFINITY, f64::NEG_INFINITY);
        let mut elements = 0.0;
        for subframe in first..reference.length.min(first + PIECE) {
            let terms = reference.terms(subframe)?;
            for frequency in terms.iter().map(|term| reference.frequency(term.k.into()) + offset) {
                (lowest, highest) = (lowest.min(frequency - 1.0), highest.max(frequency + 1.0));
            }
            elements += terms.len() as f64;
            samples.extend(reference.waveform(subframe, &terms, None, 0.0));
        }
        let size = reference.size as f64;
        samples.iter_mut().zip(phasors(0.0, offset / size)).for_each(|(sample, turn)| *sample *= turn);
        Ok((0.0..MAX_WIDTH).contains(&(highest - lowest)).then_some(Self {
            first,
            samples,
            elements,
            band: lowest / size..highest / size,
        }))
    }

    /// Looks for its start at these samples of the input, in each channel.
    fn look_for(
        &self,
        input: &mut ResampledInput,
        positions: Range<f64>,
        (centre, reach): (f64, f64),
    ) -> Result<Option<Faint>> {
        let (from, size, len) = ((positions.start as i64).max(0), input.size() as f64, self.samples.len());
        let end = (positions.end as i64 + len as i64).min(input.len());
        let window = input.read(0..input.channels().min(4), from, (end - from).max(0) as usize)?;
        let lags = positions.start - from as f64..positions.end.min(end as f64) - from as f64;
        let peaks = window.channels.into_iter().filter_map(|samples| {
            Sweep::new(samples, &self.samples, self.band.clone()).find(lags.clone(), reach / size)
        });
        Ok(best(peaks, |peak| peak.evidence).map(|(peak, evidence)| {
            let (sent, middle) = ((self.first * input.subframe() as u64) as f64, len as f64 / 2.0);
            let (received, offset) = (from as f64 + peak.position + middle, centre + peak.offset * size);
            let estimate = SyncEstimate { sent: sent + middle, received, clock_ratio: 1.0, weight: 0.0, offset };
            Faint { estimates: vec![estimate], evidence, elements: self.elements }
        }))
    }
}

/// Searches about the first second of the recording and of the flowgraph.
pub(super) fn search(reference: &mut Reference, input: &mut ResampledInput) -> Result<Option<Faint>> {
    let (format, centre) = (reference.format().clone(), reference.offset);
    let due = format.signals().iter().filter_map(|signal| signal.next_sent(format.start())).min();
    let (first, piece) =
        (due.map_or(0, |due| due.count() - format.start().count()), (PIECE * input.subframe() as u64) as f64);
    let Some(opening) = Pattern::new(reference, first, centre)? else { return Ok(None) };
    let mut top: Option<Faint> = None;
    let mut is_done = |found: Option<Faint>| {
        top = best(top.take().into_iter().chain(found), |one| one.evidence).map(|(one, _)| one);
        top.as_ref().is_some_and(Faint::is_sure)
    };
    let (start, near) = ((first * input.subframe() as u64) as f64 + reference.delay, (centre, NEAR));
    'search: for number in 0..TRIES {
        let (from, later) = (start + (2 * number) as f64 * piece - piece / 2.0, first + (number + 1) * PIECE);
        let reaches = if number == 0 { &[NEAR, FAR][..] } else { &[NEAR] };
        for &reach in if from < input.len() as f64 { reaches } else { &[] } {
            if is_done(opening.look_for(input, from..from + 2.0 * piece, (centre, reach))?) {
                break 'search;
            }
        }
        if let Some(pattern) = Pattern::new(reference, later, centre)?
            && is_done(pattern.look_for(input, -piece / 2.0..piece, near)?)
        {
            break;
        }
    }
    Ok(top.filter(|top| top.evidence > LEAST))
}

/// Adds the estimates of the later pieces.
pub(super) fn follow(faint: &mut Faint, reference: &mut Reference, input: &mut ResampledInput) -> Result<()> {
    let piece = (PIECE * input.subframe() as u64) as f64;
    let (mut last, mut next) =
        (faint.estimates[0], faint.estimates[0].sent as u64 / input.subframe() as u64 + PIECE / 2);
    for _ in 0..CYCLE as u64 / PIECE {
        let sent = (next * input.subframe() as u64) as f64;
        // The clocks may differ by 100 ppm.
        let (start, reach) =
            (last.received + sent - last.sent, input.size() as f64 / 10.0 + 1e-4 * (sent + piece / 2.0 - last.sent));
        if next >= reference.length || start + piece / 4.0 > input.len() as f64 {
            break;
        }
        if let Some(pattern) = Pattern::new(reference, next, last.offset)?
            && let Some(found) = pattern.look_for(input, start - reach..start + reach, (last.offset, 0.002))?
            && found.evidence > LEAST_TRACKED
        {
            last = found.estimates[0];
            faint.estimates.push(last);
        }
        next += PIECE;
    }
    Ok(())
}
