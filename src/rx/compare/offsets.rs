//! Searching large carrier offsets, and telling the true offset from its aliases.
//!
//! Reference signals lie on combs and in few symbols, and a Zadoff-Chu sequence trades frequency for time. So a
//! subframe also matches at wrong offsets, with less loss than the steps of a search cause.

use num_complex::{Complex32, Complex64};

use super::correlate::{Match, SubframeSearch, offset_between};
use crate::dsp::correlate::Correlator;
use crate::dsp::math::widened;
use crate::dsp::peak::{best, maximise, outwards};
use crate::dsp::sinc::windowed;
use crate::dsp::tuner::{energy, phasors};
use crate::order::Order;

/// The largest carrier offset that is tried, in subcarrier spacings: a little over 52 kHz.
pub(super) const FAR: f64 = 3.55;
/// The samples in a subframe at 1.92 Msps.
const NARROW_LEN: usize = 1920;
/// The reach of the CRS's aliases, which lie 2 and 4 kHz from the truth.
const ALIASES: f64 = 0.32;
/// Offsets nearer than this belong to one peak.
const SAME_PEAK: f64 = 0.06;
/// The offset that turns the phase once in a slot.
const SLOT_ALIAS: f64 = 2.0 / 15.0;
const MAX_PEAKS: usize = 10;

/// A search in the strongest 2 to 4 MHz of a pattern, whose cost does not grow with the bandwidth.
pub(super) struct NarrowSearch {
    filter: Decimator,
    search: SubframeSearch,
}

struct Decimator {
    wide: Correlator,
    narrow: Correlator,
    /// The bin that becomes the centre.
    centre: usize,
}

impl Decimator {
    fn factor(&self) -> usize {
        self.wide.size() / self.narrow.size()
    }

    fn apply(&mut self, samples: &[Complex32]) -> Vec<Complex32> {
        let (mut bins, half) = (self.wide.spectrum(samples), self.narrow.size() / 2);
        bins.rotate_left(self.centre);
        bins.drain(half..bins.len() - half);
        let (len, gain) = (samples.len() / self.factor(), (self.wide.size() as f32).recip());
        self.narrow.samples(&bins).iter().take(len).map(|sample| sample * gain).collect()
    }
}

impl NarrowSearch {
    /// `block` is that of a search on the whole band.
    pub(super) fn new(pattern: &[Complex32], elements: usize, block: usize) -> Option<Self> {
        let (mut wide, width) = (Correlator::new(block), block >> (pattern.len() / NARROW_LEN).ilog2().min(7));
        let eighths: Vec<f64> = wide.spectrum(pattern).chunks(width / 8).map(energy).collect();
        // The band's edges count less, since an offset moves them out. Its centre holds PSS and SSS.
        let held = |centre: &usize| {
            let part = |(n, weight): (usize, f64)| weight * eighths[(centre + eighths.len() + n - 4) % eighths.len()];
            let weights = [0.5, 0.9, 1.0, 1.0, 1.0, 1.0, 0.9, 0.5].into_iter().enumerate();
            weights.map(part).sum::<f64>() * if *centre == 0 { 1.3 } else { 1.0 }
        };
        let centre = best(0..eighths.len(), held)?.0 * width / 8;
        let mut filter = Decimator { wide, narrow: Correlator::new(width), centre };
        let search = SubframeSearch::new(&filter.apply(pattern), elements)?;
        Some(Self { filter, search })
    }

    /// The best match at each offset out to [`FAR`].
    pub(super) fn matches(&mut self, samples: &[Complex32]) -> Vec<Match> {
        let (factor, offsets) = (self.filter.factor() as i64, self.search.offsets(0.0, FAR));
        let matches = self.search.matches(&self.filter.apply(samples), &offsets);
        matches.into_iter().map(|found| Match { position: factor * found.position, ..found }).collect()
    }
}

/// The matches that are local maxima over the offset, best first.
fn peaks(matches: &[Match]) -> Vec<Match> {
    let is_beaten = |own: &Match| {
        matches.iter().any(|other| (other.offset - own.offset).abs() < SAME_PEAK && other.correlation > own.correlation)
    };
    let mut peaks: Vec<Match> = matches.iter().filter(|own| !is_beaten(own)).copied().collect();
    peaks.order_by(|one, other| other.correlation.total_cmp(&one.correlation));
    peaks.truncate(MAX_PEAKS);
    peaks
}

/// The pattern's best matches in a little more than a subframe, near `offset` or at any other, best first.
/// Their offsets and correlations are exact.
pub(super) fn rivals(
    (search, narrow): (&mut SubframeSearch, &mut NarrowSearch),
    pattern: &[Complex32],
    samples: &[Complex32],
    offset: f64,
) -> Vec<Match> {
    let mut offsets = search.offsets(offset, ALIASES);
    let far = peaks(&narrow.matches(samples));
    if let Some(top) = far.first().filter(|top| (top.offset - offset).abs() > SAME_PEAK) {
        offsets.extend(search.offsets(top.offset, ALIASES));
    }
    offsets.extend(far.iter().map(|found| found.offset));
    offsets.order_by(f64::total_cmp);
    offsets.dedup_by(|one, other| (*one - *other).abs() < 1e-6);
    let mut exact_peaks = |offsets: &[f64], thin: fn(&[Match]) -> Vec<Match>| {
        let rough = thin(&search.matches(samples, offsets));
        let least = 0.35 * rough.iter().map(|found| found.correlation).fold(0.0, f64::max);
        let likely = rough.into_iter().filter(|found| found.correlation > least);
        peaks(&likely.map(|found| exact(pattern, samples, found)).collect::<Vec<_>>())
    };
    let found = exact_peaks(&offsets, peaks);
    let is_close = |other: &Match| {
        other.correlation > 0.75 * found[0].correlation && (other.offset - found[0].offset).abs() > 2.0 * ALIASES
    };
    if !found.iter().any(is_close) || found[0].correlation * (pattern.len() as f64) < 30.0 {
        return found;
    }
    // A Zadoff-Chu sequence in each slot has dozens of aliases, all a multiple of 2 kHz apart.
    let all = outwards((2.0 * FAR / SLOT_ALIAS) as usize).map(|steps| found[0].offset + steps * SLOT_ALIAS);
    let all: Vec<f64> = all.filter(|offset| offset.abs() < FAR + SAME_PEAK).collect();
    peaks(&[exact_peaks(&all, <[Match]>::to_vec), found].concat())
}

/// A match without the loss that the steps in offset and time cause.
fn exact(pattern: &[Complex32], samples: &[Complex32], found: Match) -> Match {
    const LAGS: usize = 8;
    let (len, first) = (pattern.len(), found.position - LAGS as i64);
    let tuned = |offset: f64| -> Vec<Complex32> {
        let at = |n: i64| usize::try_from(n).ok().and_then(|n| samples.get(n)).copied().unwrap_or_default();
        let turns = phasors(0.0, -15.0 * offset / len as f64);
        (first..).take(len + 2 * LAGS).zip(turns).map(|(n, turn)| at(n) * turn).collect()
    };
    let pair = [tuned(found.offset)[LAGS..][..len].to_vec(), pattern.to_vec()];
    let offset = found.offset + offset_between(&[pair], SAME_PEAK);
    let near = tuned(offset);
    let at_lag = |lag: usize| -> Complex64 {
        near[lag..].iter().zip(pattern).map(|(sample, own)| widened(*sample) * widened(*own).conj()).sum()
    };
    let sums: Vec<Complex64> = (0..=2 * LAGS).map(at_lag).collect();
    let power = |delay: f64| {
        let tap = |(lag, sum): (usize, &Complex64)| sum * windowed(lag as f64 - LAGS as f64 - delay, LAGS as f64);
        sums.iter().enumerate().map(tap).sum::<Complex64>().norm_sqr()
    };
    let delay = maximise(1.0, 0.1, power).0;
    let correlation = power(delay) / (energy(&near[LAGS..][..len]) * energy(pattern) + f64::MIN_POSITIVE);
    Match { offset, correlation: correlation.min(1.0), ..found }
}
