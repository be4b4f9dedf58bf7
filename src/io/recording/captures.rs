//! A recording's captures, and the stretches of them that are one unbroken signal.

use std::ops::Range;

/// The part of a recording from one sample up to the next capture.
#[derive(Clone, Debug, Default)]
pub(super) struct Capture {
    pub(super) start: u64,
    /// Left out, these are those of the capture before.
    pub(super) frequency: Option<f64>,
    pub(super) sample_rate: Option<f64>,
    /// The number of its first sample in the stream that the recorder saw.
    pub(super) global_index: Option<f64>,
    pub(super) time: Option<Timestamp>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Timestamp {
    seconds: i64,
    fraction: f64,
    /// The weight of its last digit that is not zero, in seconds.
    resolution: f64,
}

/// Why a stretch does not continue the one before.
#[derive(Clone, Debug)]
pub(super) struct Break {
    pub(super) cause: String,
    /// Timestamps only suggest a break, since a recorder's clock may jump.
    pub(super) is_certain: bool,
}

/// Captures that follow each other with no gap, at one frequency and rate.
#[derive(Clone, Debug)]
pub(super) struct Stretch {
    /// The last one ends at `u64::MAX`.
    pub(super) samples: Range<u64>,
    pub(super) frequency: Option<f64>,
    pub(super) sample_rate: Option<f64>,
    pub(super) ends_with: Option<Break>,
}

/// At least one stretch. The rate and the frequency hold until a capture gives others.
pub(super) fn stretches(captures: &[Capture], sample_rate: Option<f64>, frequency: Option<f64>) -> Vec<Stretch> {
    let mut done = Vec::new();
    let mut open = Stretch { samples: 0..u64::MAX, frequency, sample_rate, ends_with: None };
    let (mut previous, mut stamped): (Option<&Capture>, Option<&Capture>) = (None, None);
    for capture in captures {
        let found = previous.and_then(|previous| break_before(capture, previous, stamped, &open));
        if found.is_some() && capture.start > open.samples.start {
            done.push(Stretch { samples: open.samples.start..capture.start, ends_with: found, ..open.clone() });
            (open.samples.start, stamped) = (capture.start, None);
        }
        open.frequency = capture.frequency.or(open.frequency);
        open.sample_rate = capture.sample_rate.or(open.sample_rate);
        (previous, stamped) = (Some(capture), capture.time.map(|_| capture).or(stamped));
    }
    done.push(open);
    done
}

/// `stamped` is the last capture of the open stretch that has a time.
fn break_before(capture: &Capture, previous: &Capture, stamped: Option<&Capture>, open: &Stretch) -> Option<Break> {
    let change = |old: Option<f64>, new: Option<f64>| old.zip(new).filter(|(old, new)| old != new);
    // SigMF takes a missing `core:global_index` to be the capture's start.
    let lost = |capture: &Capture| capture.global_index.map_or(0.0, |index| index - capture.start as f64);
    let certain = |cause: String| Some(Break { cause, is_certain: true });
    if let Some((old, new)) = change(open.sample_rate, capture.sample_rate) {
        return certain(format!("the sample rate changes from {old} to {new}"));
    }
    if let Some((old, new)) = change(open.frequency, capture.frequency) {
        return certain(format!("the captures have different `core:frequency`, {old} and {new} Hz"));
    }
    if lost(capture) != lost(previous) {
        return certain("`core:global_index` shows samples missing".into());
    }
    let (stamped, rate) = (stamped.filter(|_| capture.global_index.is_none())?, open.sample_rate?);
    let (then, now) = stamped.time.zip(capture.time).filter(|(then, now)| then != now)?;
    let recorded = (capture.start - stamped.start) as f64 / rate;
    let gap = (now.seconds - then.seconds) as f64 + now.fraction - then.fraction - recorded;
    // The sample clock may be 100 ppm off the one that gave the times.
    let tolerance = then.resolution.min(now.resolution) + 1.0 / rate + 1e-4 * recorded;
    (gap.abs() > tolerance)
        .then(|| Break { cause: format!("`core:datetime` shows a gap of {gap:.6} s"), is_certain: false })
}

impl Timestamp {
    /// Reads `2025-01-31T12:00:00.25Z`, also with another zone or none.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let field = |text: &str, range: Range<usize>| text.get(range)?.parse::<u16>().ok().map(i64::from);
        let [year, month, day, hour, minute, second] =
            [0..4, 5..7, 8..10, 11..13, 14..16, 17..19].map(|range| field(text, range));
        // Days since a 1 March, so that a leap day comes last in its year.
        let (year, month) = if month? > 2 { (year?, month? - 3) } else { (year? - 1, month? + 9) };
        let days = 365 * year + year / 4 - year / 100 + year / 400 + (153 * month + 2) / 5 + day?;
        let rest = text.get(19..)?.trim_start_matches('.');
        let (digits, zone) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len()));
        let east = field(zone, 1..3).unwrap_or(0) * 60 + field(&zone.replace(':', ""), 3..5).unwrap_or(0);
        let east = if zone.starts_with('-') { -east } else { east };
        Some(Self {
            seconds: ((days * 24 + hour?) * 60 + minute? - east) * 60 + second?,
            fraction: format!("0.{digits}").parse().ok()?,
            resolution: 0.1f64.powi(digits.trim_end_matches('0').len().min(12) as i32),
        })
    }
}
