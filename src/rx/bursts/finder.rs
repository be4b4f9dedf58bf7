//! The search of a stream for the best pattern, start and frequency.

use multiversion::multiversion;
use num_complex::Complex32;

use super::band::Band;
use super::downconverter::Downconverter;
use super::offset::{Offset, OffsetMeter};
use super::pattern::{Alias, Pattern, Patterns};
use super::scorer::{Scorer, accumulate};
use crate::dsp::statistics::{threshold, vertex};
use crate::error::{Error, Result, require};
use crate::phy::waveform::{SUBCARRIER_SPACING, Waveform};
use crate::rx::receive::Receive;

/// The chance of finding a burst in a period that has none.
const FALSE_ALARM: f64 = 1e-3;
/// The part of a subframe on each side of a peak that belongs to it.
const PEAK_PARTS: usize = 60;
/// The scores of a whole burst are held for every hypothesis, and at times twice as many.
const MAX_SCORES: usize = 1 << 26;
/// The log-likelihood by which an alias outside the searched offsets must fit better.
const OUTSIDE_PENALTY: f64 = 6.0;
/// The samples to either side at which a start is tried, to place it between two, and how often it may move.
const NUDGE: f64 = 0.3;
const MAX_NUDGES: usize = 2;

/// What a search covers, besides its patterns.
pub(super) struct Search<'a> {
    pub(super) label: &'a str,
    /// Subframes from one burst to the next.
    pub(super) period: usize,
    pub(super) search_hz: f64,
    pub(super) shifts: Vec<isize>,
}

/// A burst that was found.
pub(super) struct Found {
    pub(super) sample: i64,
    pub(super) pattern: usize,
    pub(super) metric: f64,
    pub(super) cfo_hz: f64,
}

#[derive(Clone, Copy)]
struct Candidate {
    /// The burst's start, in downconverted samples.
    start: f64,
    score: f64,
    metric: f64,
    pattern: usize,
    /// Its frequency hypothesis, in bins.
    shift: isize,
}

struct Sought {
    pattern: Pattern,
    /// (lane, samples from the burst's start) of the scores that add up.
    terms: Vec<(usize, usize)>,
    threshold: f64,
}

/// Reports each burst as an `R`.
pub(crate) struct BurstFinder<R> {
    band: Band,
    downconverter: Downconverter,
    scorer: Scorer,
    offset_meter: OffsetMeter,
    report: Box<dyn Fn(Found) -> R + Send + Sync>,
    /// The downconverted samples from `origin` on.
    held: Vec<Complex32>,
    sought: Vec<Sought>,
    search_hz: f64,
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

impl<R> BurstFinder<R> {
    pub(super) fn new(
        patterns: Patterns,
        Search { label, period, search_hz, shifts }: Search,
        input: &Waveform,
        report: impl Fn(Found) -> R + Send + Sync + 'static,
    ) -> Result<Self> {
        let (band, subframe, centre) = (patterns.band, patterns.band.subframe(), patterns.centre * SUBCARRIER_SPACING);
        let rate = input.rate_from((2.0 * (centre.abs() + band.edge_hz())).max(band.rate), label)?;
        let span = patterns.list.iter().flat_map(|pattern| &pattern.subframes).map(|sent| sent.start).max();
        let span = span.ok_or_else(|| {
            Error::invalid(format!("every subframe of this {label} is dropped, so there is nothing to find"))
        })?;
        let chances = (period * subframe) as f64 * (patterns.list.len() * shifts.len()) as f64;
        let templates = patterns.templates();
        let mut scorer = Scorer::new(band, &templates, &patterns.lanes(), shifts);
        require!(
            scorer.scores.len().saturating_mul(span) <= MAX_SCORES,
            "search_hz",
            "is {search_hz}, which takes too much memory for a burst that is spread over {} ms",
            span / subframe + 1
        );
        let terms: Vec<_> = (0..patterns.list.len()).map(|pattern| patterns.terms(pattern)).collect();
        let sought = |(pattern, terms): (Pattern, _)| {
            let threshold = threshold(pattern.subframes.len(), FALSE_ALARM / chances);
            Sought { pattern, terms, threshold }
        };
        // Leading silence lets a burst that began before the stream be detected at its true start.
        let silence = span + 3 * subframe / 2;
        scorer.scores.fill(vec![0.0; silence - subframe]);
        scorer.input.resize(scorer.input.len() + subframe, Complex32::ZERO);
        Ok(Self {
            band,
            downconverter: Downconverter::new(rate, centre, band),
            scorer,
            offset_meter: OffsetMeter::new(band, templates, patterns.restart * SUBCARRIER_SPACING),
            report: Box::new(report),
            held: vec![Complex32::ZERO; silence],
            // At worst such a signal has one score at each lag, the same in every subframe.
            deviations: threshold(1, FALSE_ALARM / chances) - 1.0,
            sought: patterns.list.into_iter().zip(terms).map(sought).collect(),
            search_hz,
            span,
            holdoff: (span + 2 * subframe).min(period * subframe / 2),
            origin: -(silence as i64),
            done: 0,
            best: None,
        })
    }

    /// Tries each start for which the scores are there, a subframe's worth at a time.
    fn search(&mut self, reports: &mut Vec<R>) {
        let mut sums = vec![0.0; self.band.subframe() + 2];
        while self.done + self.span + sums.len() <= self.scorer.scores[0].len() {
            let now = (self.origin + self.done as i64) as f64;
            let settled = self.best.take_if(|(best, _)| now > best.start + self.holdoff as f64);
            reports.extend(settled.map(|best| self.report(best)));
            let hypotheses = 0..self.scorer.shifts.len();
            let all = hypotheses.flat_map(|hypothesis| (0..self.sought.len()).map(move |index| (index, hypothesis)));
            let candidates = all.filter_map(|(pattern, hypothesis)| self.candidate(pattern, hypothesis, &mut sums));
            let better = candidates.filter(|candidate| self.best.is_none_or(|(best, _)| candidate.score > best.score));
            if let Some(candidate) = better.max_by(|one, other| one.score.total_cmp(&other.score)) {
                self.best = self.settle(candidate).map(|(candidate, offset)| (candidate, offset.hz)).or(self.best);
            }
            self.done += self.band.subframe();
        }
        if self.done > self.span {
            self.scorer.scores.iter_mut().for_each(|scores| drop(scores.drain(..self.done)));
            self.held.drain(..self.done.min(self.held.len()));
            (self.origin, self.done) = (self.origin + self.done as i64, 0);
        }
    }

    /// The best start in the next subframe, if it passes the threshold. `sums` is work space.
    fn candidate(&self, index: usize, hypothesis: usize, sums: &mut [f32]) -> Option<Candidate> {
        let (Sought { pattern, terms: parts, threshold: limit }, lanes) =
            (&self.sought[index], self.scorer.scores_of(hypothesis));
        let (scores, subframe) = (parts.iter().map(|&(lane, start)| &lanes[lane][self.done + start..]), sums.len() - 2);
        sums.fill(0.0);
        scores.clone().for_each(|scores| accumulate(sums, scores));
        if count_above(sums, *limit as f32) == 0 {
            return None;
        }
        let top = (1..=subframe).max_by_key(|&index| sums[index].to_bits())?;

        // Another cell's signal correlates weakly at the same lags in every subframe, so the threshold rises with the
        // variance. A tone can raise all lags alike, so it rises with the mean too.
        let peak = subframe / PEAK_PARTS;
        let others = (peak..subframe - peak).map(|distance| f64::from(sums[(top + distance) % subframe]));
        let (count, terms) = (others.len() as f64, pattern.subframes.len() as f64);
        let mean = others.clone().sum::<f64>() / count;
        let excess = (others.map(|sum| (sum - mean).powi(2)).sum::<f64>() / count - 1.2 * terms).max(0.0);
        let limit = (mean / (1.1 * terms)).max(1.0) * (terms + (limit - terms).hypot(self.deviations * excess.sqrt()));

        // A few strong subframes that could be any of a burst's would not tell where it starts.
        let strong = scores.filter(|scores| scores[top] > sums[top] / (4.0 * parts.len() as f32)).count();
        let (offset, _) = vertex([top - 1, top, top + 1].map(|index| f64::from(sums[index]).sqrt()));
        let (start, score) = ((self.origin + (self.done + top) as i64) as f64 + offset, f64::from(sums[top]));
        let shift = self.scorer.shifts[hypothesis];
        let candidate = Candidate { start, score, metric: score / limit, pattern: index, shift };
        (score > limit && 2 * strong > parts.len()).then_some(candidate)
    }

    /// Measures a candidate's offset, and takes one of its aliases instead if that fits better.
    fn settle(&mut self, candidate: Candidate) -> Option<(Candidate, Offset)> {
        let aliases = self.sought[candidate.pattern].pattern.aliases.clone();
        if aliases.is_empty() {
            return Some((candidate, self.measure(Candidate { start: candidate.start.round(), ..candidate })?));
        }
        // The scores lie too far apart in time and frequency to tell a pattern from its aliases.
        let (own, bin_hz) = (self.fit(candidate)?, self.band.bin_hz());
        let penalty = OUTSIDE_PENALTY / (2.0 * self.band.edge_hz() / 1e3);
        let searched = self.search_hz + 1.5 * bin_hz;
        let likelihood =
            |(_, offset): &(Candidate, Offset)| offset.fit - if offset.hz.abs() > searched { penalty } else { 0.0 };
        let rivals = aliases.into_iter().filter_map(|Alias { pattern, delay, hz }| {
            let shift = ((own.1.hz + hz) / bin_hz).round() as isize;
            self.fit(Candidate { pattern, start: own.0.start + delay, shift, ..candidate })
        });
        rivals.chain([own]).max_by(|one, other| likelihood(one).total_cmp(&likelihood(other)))
    }

    /// A candidate at the start nearby that fits best.
    fn fit(&mut self, candidate: Candidate) -> Option<(Candidate, Offset)> {
        let moved = |steps: f64| Candidate { start: candidate.start + steps * NUDGE, ..candidate };
        let [mut early, mut middle, mut late] =
            [self.measure(moved(-1.0))?, self.measure(moved(0.0))?, self.measure(moved(1.0))?];
        let mut steps = 0.0;
        for _ in 0..MAX_NUDGES {
            if early.fit > middle.fit.max(late.fit) {
                steps -= 1.0;
                [early, middle, late] = [self.measure(moved(steps - 1.0))?, early, middle];
            } else if late.fit > middle.fit {
                steps += 1.0;
                [early, middle, late] = [middle, late, self.measure(moved(steps + 1.0))?];
            }
        }
        let (between, fit) = vertex([early.fit, middle.fit, late.fit]);
        Some((moved(steps + between), Offset { fit, ..middle }))
    }

    fn measure(&mut self, Candidate { start, pattern, shift, .. }: Candidate) -> Option<Offset> {
        let samples = self.held.get((start.round() as i64 - self.origin) as usize..).unwrap_or_default();
        self.offset_meter.measure(samples, start - start.round(), &self.sought[pattern].pattern, shift)
    }

    fn report(&self, (Candidate { start, metric, pattern, .. }, cfo_hz): (Candidate, f64)) -> R {
        (self.report)(Found { sample: (start * self.downconverter.ratio).round() as i64, pattern, metric, cfo_hz })
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn count_above(sums: &[f32], limit: f32) -> u32 {
    sums.iter().map(|&sum| u32::from(sum > limit)).sum()
}

impl<R> Receive for BurstFinder<R> {
    type Report = R;

    fn push(&mut self, antennas: &[&[Complex32]], reports: &mut Vec<R>) -> Result<()> {
        for piece in antennas[0].chunks(1 << 14) {
            let old = self.held.len();
            self.downconverter.push(piece, &mut self.held);
            self.scorer.input.extend_from_slice(&self.held[old..]);
            self.scorer.advance();
            self.search(reports);
        }
        Ok(())
    }

    fn finish(&mut self, reports: &mut Vec<R>) -> Result<()> {
        self.scorer.flush();
        self.scorer.advance();
        let silence = self.span + self.band.subframe();
        self.scorer.scores.iter_mut().for_each(|scores| scores.resize(scores.len() + silence, 0.0));
        self.search(reports);
        reports.extend(self.best.take().map(|best| self.report(best)));
        Ok(())
    }
}
