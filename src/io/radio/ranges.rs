//! The values that a radio takes, and what to do when it does not take a sample rate.

use soapysdr::Range;

use crate::error::{Result, require};
use crate::phy::cell::Cell;
use crate::phy::filter::{ResamplerSettings, design_resampler, rings};
use crate::phy::waveform::SUBCARRIER_SPACING;
use crate::text::either;

/// Compares with a tolerance: drivers derive a rate from clock dividers, and some round it to whole Hz.
pub(super) fn is_same_rate(one: f64, other: f64) -> bool {
    (one - other).abs() <= (1e-7 * other).max(2.0)
}

/// A setting's ranges, in rising order. If the driver reports none, any value is tried and then read back.
pub(super) struct Ranges(Vec<Range>);

impl Ranges {
    pub(super) fn of(reported: Result<Vec<Range>, soapysdr::Error>) -> Self {
        let mut ranges = reported.unwrap_or_default();
        ranges.retain(|range| range.minimum <= range.maximum);
        ranges.sort_by(|one, other| one.minimum.total_cmp(&other.minimum));
        Self(ranges)
    }

    pub(super) fn only(value: f64) -> Self {
        Self::of(Ok(vec![Range { minimum: value, maximum: value, step: 0.0 }]))
    }

    pub(super) fn contains(&self, value: f64) -> bool {
        let is_near = |range: &Range| (value.clamp(range.minimum, range.maximum) - value).abs() <= 1e-7 * value.abs();
        self.0.is_empty() || self.0.iter().any(is_near)
    }

    pub(super) fn check(&self, key: &str, value: f64, show: fn(f64) -> String) -> Result<()> {
        require!(self.contains(value), key, "is {}, which is out of this radio's range", show(value); "{}", self.shown(show));
        Ok(())
    }

    pub(super) fn shown(&self, show: fn(f64) -> String) -> String {
        let one = |range: &Range| match range.minimum == range.maximum {
            true => show(range.minimum),
            false => format!("{} to {}", show(range.minimum), show(range.maximum)),
        };
        match self.0.as_slice() {
            [first, .., last] if self.0.len() > 8 => {
                format!("{} values from {} to {}", self.0.len(), show(first.minimum), show(last.maximum))
            }
            few => either(few.iter().map(one)),
        }
    }

    /// The value in each range that is nearest to `value`.
    fn nearest(&self, value: f64) -> impl Iterator<Item = f64> {
        self.0.iter().map(move |&Range { minimum, maximum, step }| {
            let stepped = if step > 0.0 { minimum + ((value - minimum) / step).round() * step } else { value };
            stepped.clamp(minimum, maximum)
        })
    }

    /// The `fft_size` or the resampler that would turn a signal at `sample_rate` into one of these rates.
    pub(super) fn advice(&self, sample_rate: f64, cell: Option<&Cell>) -> String {
        let distance = |rate: f64| (rate / sample_rate).ln().abs();
        let is_other = |rate: &f64| !is_same_rate(*rate, sample_rate);
        let least = cell.map_or(usize::MAX, |cell| cell.subcarriers() + 1);
        let fft_size = (128..=32768)
            .step_by(128)
            .filter(|&size| size >= least)
            .map(|size| size as f64 * SUBCARRIER_SPACING)
            .filter(|&rate| is_other(&rate) && self.nearest(rate).any(|near| is_same_rate(near, rate)))
            .min_by(|one, other| distance(*one).total_cmp(&distance(*other)))
            .map(|rate| format!("give the modulator `fft_size = {}`", rate / SUBCARRIER_SPACING));

        let cell = cell.cloned().unwrap_or_default();
        let works = |rate: &f64| {
            let settings = ResamplerSettings::default().sample_rate(*rate);
            design_resampler(&settings, &cell, sample_rate).is_ok_and(|design| !rings(&design))
        };
        let resampler = (self.nearest(sample_rate).filter(is_other))
            .flat_map(|rate| [(rate / 1e3).round() * 1e3, rate].into_iter().find(|near| is_same_rate(*near, rate)))
            .filter(works)
            .min_by(|one, other| distance(*one).total_cmp(&distance(*other)))
            .map(|rate| format!("put a `resampler` with `sample_rate = {rate}` before the sink"));
        let ways: Vec<String> = fft_size.into_iter().chain(resampler).collect();
        if ways.is_empty() {
            return "no `fft_size` or `resampler` fits this cell to it; try fewer PRBs, or another master clock".into();
        }
        ways.join(", or ")
    }
}
