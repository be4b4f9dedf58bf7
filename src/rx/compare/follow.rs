//! One transmitter through the segments of a recording.

use std::ops::Range;

use num_complex::Complex32;

use super::align::{MOST_DRIFT, align};
use super::correlate::{Correlator, NEAR, offset_between};
use super::reference::Reference;
use super::sheet::{Alignment, Sheet};
use super::tally::{self, AUDIBLE, Tally};
use super::tape::{Tape, Window};
use crate::dsp::peak::best;
use crate::error::Result;

/// Subframes of silence after which the clocks may have drifted apart by more than the prefix.
const LONGEST_SILENCE: f64 = 40.0;
/// Segments in which a sender is looked for, even once enough has been measured.
const TRIES: u32 = 2;

/// Where a segment was heard.
#[derive(Clone, Copy)]
struct Fix {
    /// Its middle, in samples from the flowgraph's start as they were sent, and where on the tape that lies.
    sent: f64,
    received: f64,
    pace: f64,
    offset: f64,
}

/// A segment as it was last fitted.
struct Heard {
    at: Alignment,
    window_start: i64,
    /// The fitted value of each element, in each channel that has any.
    fitted: Vec<Option<Vec<Complex32>>>,
    tallies: Vec<Tally>,
}

pub(super) struct Follower {
    pub(super) reference: Reference,
    pub(super) tallies: Vec<Tally>,
    /// For each sender, the segments in which it was due.
    pub(super) tries: Vec<u32>,
    /// What is expected before anything has been heard, and whether that was seen.
    first_guess: (Fix, bool),
    fixes: Vec<Fix>,
    /// The current segment, with its start in samples as they were sent.
    sheet: Sheet,
    sent: f64,
    /// Its busiest subframe, if its time is in doubt: its place in the segment and its samples.
    probe: Option<(usize, Vec<Complex32>)>,
    heard: Option<Heard>,
}

impl Follower {
    pub(super) fn new(reference: Reference, start: f64, offset: f64, is_locked: bool) -> Self {
        Self {
            tallies: vec![Tally::default(); reference.senders.len()],
            tries: vec![0; reference.senders.len()],
            reference,
            first_guess: (Fix { sent: 0.0, received: start, pace: 1.0, offset }, is_locked),
            fixes: Vec::new(),
            sheet: Sheet::default(),
            sent: 0.0,
            probe: None,
            heard: None,
        }
    }

    /// For a transmitter of which nothing was found.
    pub(super) fn lost(reference: Reference) -> Self {
        Self::new(reference, 0.0, 0.0, false)
    }

    /// The alignment to expect of the current segment, on the tape.
    fn expected(&self) -> Alignment {
        let last = self.fixes.last().unwrap_or(&self.first_guess.0);
        let pace = self.clock().map_or(last.pace, |(_, pace)| pace);
        Alignment { start: last.received + pace * (self.sent - last.sent), pace, offset: last.offset }
    }

    /// Where the flowgraph starts on the tape and at what pace it goes, if the fixes show a drift.
    fn clock(&self) -> Option<(f64, f64)> {
        let count = self.fixes.len() as f64;
        let sum = |of: &dyn Fn(&Fix) -> f64| self.fixes.iter().map(of).sum::<f64>();
        let (sent, lag) = (sum(&|fix| fix.sent) / count, sum(&|fix| fix.received - fix.sent) / count);
        let shared = sum(&|fix| (fix.sent - sent) * (fix.received - fix.sent - lag));
        let drift = shared / sum(&|fix| (fix.sent - sent).powi(2));
        let unexplained = sum(&|fix| (fix.received - fix.sent - lag).powi(2)) - drift * shared;
        let is_clear = count > 2.0 && drift * shared * (count - 2.0) > 50.0 * unexplained && drift.abs() < MOST_DRIFT;
        is_clear.then_some((lag - drift * sent, 1.0 + drift))
    }

    /// Where the flowgraph starts on the tape, and the carrier offset in subcarrier spacings.
    pub(super) fn start_and_offset(&self) -> Option<(f64, f64)> {
        let first = self.fixes.first()?;
        let median = |of: &dyn Fn(&Fix) -> f64| {
            let mut values: Vec<f64> = self.fixes.iter().map(of).collect();
            values.sort_by(f64::total_cmp);
            (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
        };
        let without_clock = match self.fixes.len() {
            ..=2 => first.received - first.pace * first.sent,
            _ => median(&|fix| fix.received - fix.sent),
        };
        Some((self.clock().map_or(without_clock, |(start, _)| start), median(&|fix| fix.offset)))
    }

    /// Where the current segment should start on the tape.
    pub(super) fn position(&self) -> f64 {
        self.expected().start
    }

    pub(super) fn elements(&self) -> usize {
        self.sheet.elements.len()
    }

    pub(super) fn has_tried_all(&self) -> bool {
        self.tries.iter().zip(&self.reference.senders).all(|(&tries, sender)| tries >= TRIES || !sender.is_known)
    }

    pub(super) fn has_new_signal(&self) -> bool {
        self.sheet.streams.iter().any(|&(_, owner)| self.tries[usize::from(owner)] < TRIES)
    }

    /// Makes these subframes the current segment.
    pub(super) fn prepare(&mut self, subframes: Range<u64>, tape: &Tape) -> Result<()> {
        (self.sent, self.heard, self.probe) = ((subframes.start * tape.subframe() as u64) as f64, None, None);
        let at = self.expected();
        self.sheet =
            Sheet::new(&mut self.reference, subframes.clone(), -at.start..(tape.len() as f64 - at.start) / at.pace)?;
        let is_recent = |fix: &Fix| self.sent - fix.sent < LONGEST_SILENCE * tape.subframe() as f64;
        if !self.fixes.last().map_or(self.first_guess.1, is_recent) {
            let by_subframe = self.sheet.symbols.chunk_by(|one, next| one.subframe == next.subframe);
            self.probe =
                best(by_subframe, |symbols| symbols.iter().map(|symbol| symbol.elements.len()).sum::<usize>() as f64)
                    .map(|(symbols, _)| {
                        let elements =
                            &self.sheet.elements[symbols[0].elements.start..symbols[symbols.len() - 1].elements.end];
                        let terms: Vec<_> =
                            elements.iter().flat_map(|element| self.sheet.terms(element)).copied().collect();
                        let (index, antenna) =
                            (symbols[0].subframe, terms.iter().map(|term| term.antenna.into()).min());
                        (index, self.reference.wave(subframes.start + index as u64, &terms, antenna, at.offset))
                    });
        }
        Ok(())
    }

    /// Looks for the probe within 0.2 ms of where it should be.
    fn sighted(&self, window: &Window, at: Alignment) -> Option<Alignment> {
        let (index, pattern) = self.probe.as_ref()?;
        let (correlator, len, reach) = (Correlator::new(pattern, self.elements())?, pattern.len(), pattern.len() / 5);
        let first = usize::try_from(at.start.round() as i64 + (index * len) as i64 - reach as i64).ok()?;
        let matches = window.channels.iter().take(8).filter_map(|samples| {
            let samples = samples.get(first..first + len + 2 * reach)?;
            Some((samples, correlator.search(samples, NEAR).filter(|found| found.is_clear)?))
        });
        let ((samples, found), _) = best(matches, |(_, found)| found.likeness)?;
        let offset = offset_between(&[[samples[found.position as usize..][..len].to_vec(), pattern.clone()]], NEAR);
        let start = (first + found.position as usize) as f64 - at.pace * (index * len) as f64;
        // One subframe tells the offset less well than the segments before it did.
        Some(Alignment { start, offset: at.offset + if self.fixes.is_empty() { offset } else { 0.0 }, ..at })
    }

    /// Fits the current segment, and takes it out of the window instead of any earlier fit.
    pub(super) fn fit(&mut self, window: &mut Window) {
        if self.sheet.elements.is_empty() {
            return;
        }
        let earlier = self.heard.take();
        earlier.iter().for_each(|heard| self.add_to(window, heard, 1.0));
        let expected = Alignment { start: self.position() - window.first as f64, ..self.expected() };
        let rough = self.sighted(window, expected).or(earlier.map(|heard| heard.at)).unwrap_or(expected);
        let (sheet, tuner) = (&self.sheet, &mut self.reference.tuner);
        let at = align(sheet, tuner, &window.channels, rough);
        let mut tallies = vec![Tally::default(); self.tallies.len()];
        let fit_channel = |(channel, samples): (usize, &Vec<Complex32>)| {
            let received = sheet.demodulate(tuner, samples, at);
            let (own, fitted) = tally::measure(sheet, &received, channel, tallies.len())?;
            tallies.iter_mut().zip(&own).for_each(|(sum, own)| sum.add_channel(own));
            Some(fitted)
        };
        let fitted = window.channels.iter().enumerate().map(fit_channel).collect();
        if tallies.iter().any(|tally| tally.evidence > AUDIBLE) {
            let heard = Heard { at, window_start: window.first, fitted, tallies };
            self.add_to(window, &heard, -1.0);
            self.heard = Some(heard);
        }
    }

    fn add_to(&mut self, window: &mut Window, heard: &Heard, gain: f32) {
        for (samples, fitted) in window.channels.iter_mut().zip(&heard.fitted) {
            fitted
                .iter()
                .for_each(|fitted| self.sheet.modulate(&mut self.reference.tuner, fitted, gain, heard.at, samples));
        }
    }

    /// The energy that the last fit left.
    pub(super) fn error(&self) -> f64 {
        self.heard.iter().flat_map(|heard| &heard.tallies).map(Tally::error).sum()
    }

    /// Counts the last fit.
    pub(super) fn commit(&mut self) {
        let is_due = |owner: usize| self.sheet.streams.iter().any(|stream| usize::from(stream.1) == owner);
        self.tries.iter_mut().enumerate().for_each(|(owner, tries)| *tries += u32::from(is_due(owner)));
        let Some(Heard { at, window_start, tallies, .. }) = self.heard.take() else { return };
        self.tallies.iter_mut().zip(&tallies).for_each(|(sum, own)| sum.add_segment(own));
        let middle =
            self.sheet.elements.iter().map(|element| self.sheet.time(element)).sum::<f64>() / self.elements() as f64;
        let received = window_start as f64 + at.start + at.pace * middle;
        self.fixes.push(Fix { sent: self.sent + middle, received, pace: at.pace, offset: at.offset });
    }
}
