//! The values that a radio takes.

use std::ops::RangeInclusive;

use soapysdr::Range;

use crate::error::{Result, require};
use crate::text::either;

/// A setting's ranges, in rising order. If the driver reports none, any value is tried and then read back.
pub(super) struct Ranges(Vec<Range>);

impl Ranges {
    pub(super) fn of(reported: Result<Vec<Range>, soapysdr::Error>) -> Self {
        let mut ranges = reported.unwrap_or_default();
        ranges.retain(|range| range.minimum <= range.maximum);
        ranges.sort_by(|one, other| one.minimum.total_cmp(&other.minimum));
        // Ranges that touch are one, and their steps are mere suggestions.
        ranges.dedup_by(|next, range| {
            let touches = next.minimum <= range.maximum;
            if touches {
                (range.maximum, range.step) = (range.maximum.max(next.maximum), 0.0);
            }
            touches
        });
        Self(ranges)
    }

    pub(super) fn span(span: &RangeInclusive<f64>) -> Self {
        Self::of(Ok(vec![Range { minimum: *span.start(), maximum: *span.end(), step: 0.0 }]))
    }

    /// Halfway between the ends.
    pub(super) fn middle(&self) -> Option<f64> {
        Some((self.0.first()?.minimum + self.0.last()?.maximum) / 2.0)
    }

    /// The least value from `least` on. Where there is a choice, it is `preferred`.
    pub(super) fn first_from(&self, least: f64, preferred: f64) -> Option<f64> {
        let range = self.0.iter().find(|range| range.maximum >= least).or(self.0.last())?;
        Some(preferred.clamp(range.minimum, range.maximum))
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
            [] => "not told".into(),
            [first, .., last] if self.0.len() > 8 => {
                format!("{} values from {} to {}", self.0.len(), show(first.minimum), show(last.maximum))
            }
            few => either(few.iter().map(one)),
        }
    }

    /// The value in each range that is nearest to `value`.
    pub(super) fn nearest(&self, value: f64) -> impl Iterator<Item = f64> {
        self.0.iter().map(move |&Range { minimum, maximum, step }| {
            let stepped = if step > 0.0 { minimum + ((value - minimum) / step).round() * step } else { value };
            stepped.clamp(minimum, maximum)
        })
    }
}
