//! Finding bursts of the resynchronization signal, with no prior timing or frequency.
//!
//! Each subframe is correlated by itself, and the powers add up. So the channel, the carrier's phase and the
//! antenna port may all change from one subframe to the next.

mod downconverter;
mod offset;
mod pattern;
mod scorer;

use multiversion::multiversion;
use num_complex::Complex32;
use serde::Serialize;

use self::downconverter::{Downconverter, RATE};
use self::offset::OffsetMeter;
use self::pattern::{Pattern, Patterns};
use self::scorer::{SUBFRAME, Scorer};
use super::receive::Receive;
use crate::dsp::statistics::{threshold, vertex};
use crate::error::{Error, Result, require};
use crate::phy::cell::Cell;
use crate::phy::downlink::rss::Rss;
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::settings::Settings;

crate::settings! {
    /// Finds the bursts of a cell's RSS with no prior timing, and reads their flag and their carrier offset.
    ///
    /// It tries both values of the flag. Any rate will do that holds the RSS.
    pub struct RssDetectorSettings {
        /// How far the carrier may be off either way, in Hz. The search's time and memory grow with it.
        search_hz: f64 = 500.0, range(0, 20_000);
    }
}

/// A burst that an [`RssDetector`](crate::blocks::RssDetector) found.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RssReport {
    /// The sample at which its first subframe begins, even if that one was dropped. Below 0 if the stream
    /// starts within the burst.
    pub sample: i64,
    /// The flag that it carries.
    pub si_unchanged: bool,
    /// How well it matches, over the least that counts as a burst. Always above 1.
    pub metric: f64,
    /// Its carrier offset in Hz, positive when it lies high.
    pub cfo_hz: f64,
}

/// The chance of finding a burst in a period that has none.
const FALSE_ALARM: f64 = 1e-3;
/// The samples on each side of a peak that belong to it.
const PEAK_WIDTH: usize = 16;
/// The scores of a whole burst are held for every hypothesis, and at times twice as many.
const MAX_SCORES: usize = 1 << 26;

#[derive(Clone, Copy)]
struct Candidate {
    /// The burst's start, in downconverted samples.
    start: f64,
    score: f64,
    metric: f64,
    /// The indices of its pattern and of its frequency hypothesis.
    pattern: usize,
    hypothesis: usize,
}

pub(crate) struct RssFinder {
    downconverter: Downconverter,
    scorer: Scorer,
    offset_meter: OffsetMeter,
    /// The downconverted samples from `origin` on.
    held: Vec<Complex32>,
    /// Each burst pattern, with its detection threshold.
    patterns: Vec<(Pattern, f64)>,
    /// The detection threshold beside a signal that repeats, in standard deviations of its scores.
    deviations: f64,
    /// The samples from a burst's first subframe to its last.
    span: usize,
    /// The samples after a peak within which a higher one replaces it, as a part of the same burst.
    holdoff: usize,
    /// The sample of the first score that is held, and the number of scores already searched.
    origin: i64,
    done: usize,
    /// The best candidate within the holdoff, and its carrier offset.
    best: Option<(Candidate, f64)>,
}

impl RssFinder {
    pub(crate) fn new(settings: &RssDetectorSettings, rss: &Rss, cell: &Cell, input: &Waveform) -> Result<Self> {
        settings.validate()?;
        let Patterns { patterns, templates, centre } = Patterns::new(rss, cell)?;
        let rate = input.rate_from((2.0 * (centre.abs() + 12.5 * SUBCARRIER_SPACING)).max(RATE), "RSS")?;
        let span = patterns.iter().flat_map(|pattern| &pattern.subframes).map(|sent| sent.start).max();
        let span =
            span.ok_or_else(|| Error::invalid("every subframe of this RSS is dropped, so there is nothing to find"))?;
        let mut scorer = Scorer::new(&templates, settings.search_hz);
        require!(
            scorer.scores.len() * span <= MAX_SCORES,
            "search_hz",
            "is {}, which takes too much memory for a burst that is spread over {} ms",
            settings.search_hz,
            span / SUBFRAME + 1
        );
        let chances = (rss.period * SUBFRAME * patterns.len() * scorer.shifts.len()) as f64;
        let with_threshold = |pattern: Pattern| {
            let limit = threshold(pattern.subframes.len(), FALSE_ALARM / chances);
            (pattern, limit)
        };
        // Leading silence lets a burst that began before the stream be detected at its true start.
        let silence = span + 3 * SUBFRAME / 2;
        scorer.scores.fill(vec![0.0; silence - SUBFRAME]);
        scorer.input.extend([Complex32::ZERO; SUBFRAME]);
        Ok(Self {
            downconverter: Downconverter::new(rate, centre),
            scorer,
            offset_meter: OffsetMeter::new(templates, centre),
            held: vec![Complex32::ZERO; silence],
            // At worst such a signal has one score at each lag, the same in every subframe.
            deviations: threshold(1, FALSE_ALARM / chances) - 1.0,
            patterns: patterns.into_iter().map(with_threshold).collect(),
            span,
            holdoff: (span + 2 * SUBFRAME).min(rss.period * SUBFRAME / 2),
            origin: -(silence as i64),
            done: 0,
            best: None,
        })
    }

    /// Tries each start for which the scores are there, a subframe's worth at a time.
    fn search(&mut self, reports: &mut Vec<RssReport>) {
        while self.done + self.span + SUBFRAME + 2 <= self.scorer.scores[0].len() {
            let now = (self.origin + self.done as i64) as f64;
            let settled = self.best.take_if(|(best, _)| now > best.start + self.holdoff as f64);
            reports.extend(settled.map(|best| self.report(best)));
            let hypotheses = 0..self.scorer.shifts.len();
            let all = hypotheses.flat_map(|hypothesis| (0..self.patterns.len()).map(move |index| (index, hypothesis)));
            let candidates = all.filter_map(|(pattern, hypothesis)| self.candidate(pattern, hypothesis));
            let better = candidates.filter(|candidate| self.best.is_none_or(|(best, _)| candidate.score > best.score));
            if let Some(candidate) = better.max_by(|one, other| one.score.total_cmp(&other.score)) {
                let samples = self.held.get((candidate.start.round() as i64 - self.origin) as usize..);
                let (pattern, shift) = (&self.patterns[candidate.pattern].0, self.scorer.shifts[candidate.hypothesis]);
                let offset = self.offset_meter.measure(samples.unwrap_or_default(), pattern, shift);
                self.best = offset.map(|offset| (candidate, offset)).or(self.best);
            }
            self.done += SUBFRAME;
        }
        if self.done > self.span {
            self.scorer.scores.iter_mut().for_each(|scores| drop(scores.drain(..self.done)));
            self.held.drain(..self.done.min(self.held.len()));
            (self.origin, self.done) = (self.origin + self.done as i64, 0);
        }
    }

    /// The best start in the next subframe, if it passes the threshold.
    fn candidate(&self, index: usize, hypothesis: usize) -> Option<Candidate> {
        let (&(ref pattern, limit), by_template) = (&self.patterns[index], self.scorer.scores_of(hypothesis));
        let scores = pattern.subframes.iter().map(|sent| &by_template[sent.template][self.done + sent.start..]);
        let mut sums = [0.0f32; SUBFRAME + 2];
        scores.clone().for_each(|scores| accumulate(&mut sums, scores));
        if count_above(&sums, limit as f32) == 0 {
            return None;
        }
        let top = (1..=SUBFRAME).max_by_key(|&index| sums[index].to_bits())?;

        // Another cell's RSS correlates weakly at the same lags in every subframe, so the threshold rises with the
        // variance. A tone can raise all lags alike, so it rises with the mean too.
        let others = (PEAK_WIDTH..SUBFRAME - PEAK_WIDTH).map(|distance| f64::from(sums[(top + distance) % SUBFRAME]));
        let (count, terms) = (others.len() as f64, pattern.subframes.len() as f64);
        let mean = others.clone().sum::<f64>() / count;
        let excess = (others.map(|sum| (sum - mean).powi(2)).sum::<f64>() / count - 1.2 * terms).max(0.0);
        let limit = (mean / (1.1 * terms)).max(1.0) * (terms + (limit - terms).hypot(self.deviations * excess.sqrt()));

        // A few strong subframes are not a burst, and would not tell where it starts.
        let strong = scores.filter(|scores| scores[top] > sums[top] / (4.0 * terms as f32)).count();
        let (offset, _) = vertex([top - 1, top, top + 1].map(|index| f64::from(sums[index]).sqrt()));
        let (start, score) = ((self.origin + (self.done + top) as i64) as f64 + offset, f64::from(sums[top]));
        let candidate = Candidate { start, score, metric: score / limit, pattern: index, hypothesis };
        (score > limit && 2 * strong > pattern.subframes.len()).then_some(candidate)
    }

    fn report(&self, (Candidate { start, metric, pattern, .. }, cfo_hz): (Candidate, f64)) -> RssReport {
        let (sample, si_unchanged) =
            ((start * self.downconverter.ratio).round(), self.patterns[pattern].0.si_unchanged);
        RssReport { sample: sample as i64, si_unchanged, metric, cfo_hz }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn accumulate(sums: &mut [f32], scores: &[f32]) {
    sums.iter_mut().zip(scores).for_each(|(sum, score)| *sum += score);
}

#[multiversion(targets("x86_64+avx2"))]
fn count_above(sums: &[f32], limit: f32) -> u32 {
    sums.iter().map(|&sum| u32::from(sum > limit)).sum()
}

impl Receive for RssFinder {
    type Report = RssReport;

    fn push(&mut self, antennas: &[&[Complex32]], reports: &mut Vec<RssReport>) -> Result<()> {
        for piece in antennas[0].chunks(1 << 14) {
            let old = self.held.len();
            self.downconverter.push(piece, &mut self.held);
            self.scorer.input.extend_from_slice(&self.held[old..]);
            self.scorer.advance();
            self.search(reports);
        }
        Ok(())
    }

    fn finish(&mut self, reports: &mut Vec<RssReport>) -> Result<()> {
        self.scorer.flush();
        self.scorer.advance();
        self.scorer.scores.iter_mut().for_each(|scores| scores.resize(scores.len() + self.span + SUBFRAME, 0.0));
        self.search(reports);
        reports.extend(self.best.take().map(|best| self.report(best)));
        Ok(())
    }
}
