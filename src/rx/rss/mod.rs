//! Finding bursts of the resynchronization signal, with no prior timing.
//!
//! Each subframe is correlated by itself, and the powers add up. So the channel, the carrier's phase and the
//! antenna port may all change from one subframe to the next.

mod downconverter;
mod pattern;
mod scorer;

use num_complex::Complex32;
use serde::Serialize;

use self::downconverter::{Downconverter, RATE};
use self::pattern::{Pattern, Patterns};
use self::scorer::{SUBFRAME, Scorer};
use super::receive::Receive;
use crate::dsp::statistics::{threshold, vertex};
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::phy::downlink::rss::Rss;
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};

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
}

/// The chance of finding a burst in a period that has none.
const FALSE_ALARM: f64 = 2e-3;
/// The samples on each side of a peak that belong to it.
const PEAK_WIDTH: usize = 16;

#[derive(Clone, Copy)]
struct Candidate {
    /// The burst's start, in downconverted samples.
    start: f64,
    score: f64,
    metric: f64,
    si_unchanged: bool,
}

pub(crate) struct RssFinder {
    downconverter: Downconverter,
    scorer: Scorer,
    /// Each burst pattern, with its detection threshold.
    patterns: Vec<(Pattern, f64)>,
    /// The samples from a burst's first subframe to its last.
    span: usize,
    /// The samples after a peak within which a higher one replaces it, as a part of the same burst.
    holdoff: usize,
    /// The sample of the first score that is held, and the number of scores already searched.
    origin: i64,
    done: usize,
    best: Option<Candidate>,
}

impl RssFinder {
    pub(crate) fn new(rss: &Rss, cell: &Cell, input: &Waveform) -> Result<Self> {
        let Patterns { patterns, templates, centre } = Patterns::new(rss, cell)?;
        let rate = input.rate_from((2.0 * (centre.abs() + 12.5 * SUBCARRIER_SPACING)).max(RATE), "RSS")?;
        let span = patterns.iter().flat_map(|pattern| &pattern.subframes).map(|&(offset, _)| offset).max();
        let span =
            span.ok_or_else(|| Error::invalid("every subframe of this RSS is dropped, so there is nothing to find"))?;
        let chances = (rss.period * SUBFRAME * patterns.len()) as f64;
        let with_threshold = |pattern: Pattern| {
            let limit = threshold(pattern.subframes.len(), FALSE_ALARM / chances);
            (pattern, limit)
        };
        // Leading silence lets a burst that began before the stream be detected at its true start.
        let mut scorer = Scorer::new(templates);
        let silence = span + 3 * SUBFRAME / 2;
        scorer.scores.fill(vec![0.0; silence - SUBFRAME]);
        scorer.input.extend([Complex32::ZERO; SUBFRAME]);
        Ok(Self {
            downconverter: Downconverter::new(rate, centre),
            scorer,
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
            let settled = self.best.take_if(|best| now > best.start + self.holdoff as f64);
            reports.extend(settled.map(|best| self.report(best)));
            let candidates = self.patterns.iter().filter_map(|(pattern, limit)| self.candidate(pattern, *limit));
            self.best = candidates.chain(self.best).max_by(|one, other| one.score.total_cmp(&other.score));
            self.done += SUBFRAME;
        }
        if self.done > self.span {
            self.scorer.scores.iter_mut().for_each(|scores| drop(scores.drain(..self.done)));
            (self.origin, self.done) = (self.origin + self.done as i64, 0);
        }
    }

    /// The best start in the next subframe, if it passes the threshold.
    fn candidate(&self, pattern: &Pattern, limit: f64) -> Option<Candidate> {
        let scores =
            pattern.subframes.iter().map(|&(offset, template)| &self.scorer.scores[template][self.done + offset..]);
        let mut sums = [0.0f32; SUBFRAME + 2];
        scores.clone().for_each(|scores| sums.iter_mut().zip(scores).for_each(|(sum, score)| *sum += score));
        let top =
            (1..=SUBFRAME).max_by_key(|&index| sums[index].to_bits()).filter(|&top| f64::from(sums[top]) > limit)?;

        // Another cell's RSS correlates weakly at the same lags in every subframe, so the threshold rises with the
        // variance.
        let others = (PEAK_WIDTH..SUBFRAME - PEAK_WIDTH).map(|distance| f64::from(sums[(top + distance) % SUBFRAME]));
        let (count, terms) = (others.len() as f64, pattern.subframes.len() as f64);
        let mean = others.clone().sum::<f64>() / count;
        let excess = (others.map(|sum| (sum - mean).powi(2)).sum::<f64>() / count - 1.2 * terms).max(0.0);
        let limit = terms + ((limit - terms).powi(2) + 200.0 * excess).sqrt();

        // A few strong subframes are not a burst, and would not tell where it starts.
        let strong = scores.filter(|scores| scores[top] > sums[top] / (4.0 * terms as f32)).count();
        let (offset, _) = vertex([top - 1, top, top + 1].map(|index| f64::from(sums[index]).sqrt()));
        let (start, score) = ((self.origin + (self.done + top) as i64) as f64 + offset, f64::from(sums[top]));
        let candidate = Candidate { start, score, metric: score / limit, si_unchanged: pattern.si_unchanged };
        (score > limit && 2 * strong > pattern.subframes.len()).then_some(candidate)
    }

    fn report(&self, Candidate { start, metric, si_unchanged, .. }: Candidate) -> RssReport {
        RssReport { sample: (start * self.downconverter.ratio).round() as i64, si_unchanged, metric }
    }
}

impl Receive for RssFinder {
    type Report = RssReport;

    fn push(&mut self, samples: &[Complex32], reports: &mut Vec<RssReport>) -> Result<()> {
        for piece in samples.chunks(1 << 14) {
            self.downconverter.push(piece, &mut self.scorer.input);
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
