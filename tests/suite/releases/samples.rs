//! A digest of a sample file that depends on every sample, and can be compared with a tolerance.

use lteflow::Gold;
use serde::{Deserialize, Serialize};

/// Real values in a segment.
const SEGMENT: usize = 16384;

/// Values are in units of the tolerance: 1e-5 of full scale, or one step of an integer format.
#[derive(Serialize, Deserialize)]
pub(super) struct Digest {
    length: usize,
    /// For each segment: its projection on a pseudo-random unit vector, its peak, and two of its values.
    ///
    /// Rounding errors move the projection by about their RMS. One wrong value moves it by 1/128 of its error.
    segments: Vec<[f64; 4]>,
}

impl Digest {
    pub(super) fn of(bytes: &[u8], format: &str) -> Self {
        let values: Vec<f32> = match format {
            "cf32" => bytes.as_chunks().0.iter().map(|&value| 1e5 * f32::from_le_bytes(value)).collect(),
            "ci16" => bytes.as_chunks().0.iter().map(|&value| i16::from_le_bytes(value).into()).collect(),
            "ci16_be" => bytes.as_chunks().0.iter().map(|&value| i16::from_be_bytes(value).into()).collect(),
            "ci8" => bytes.iter().map(|&value| value.cast_signed().into()).collect(),
            other => panic!("unknown sample format {other}"),
        };
        // The standard fixes the Gold sequence, whereas a crate's random numbers may change with its version.
        let weight = (SEGMENT as f64).sqrt().recip();
        let weights: Vec<f64> =
            Gold::new(1).bits().take(SEGMENT).map(|bit| if bit { weight } else { -weight }).collect();
        let digest = |(index, segment): (usize, &[f32])| {
            let projection = segment.iter().zip(&weights).map(|(&value, weight)| f64::from(value) * weight).sum();
            let peak = segment.iter().fold(0.0, |peak: f32, value| peak.max(value.abs()));
            let [one, other] = [7919, 104_729].map(|stride| segment[(index + 1) * stride % segment.len()]);
            [projection, peak.into(), one.into(), other.into()].map(|value: f64| (100.0 * value).round() / 100.0)
        };
        Self { length: values.len(), segments: values.chunks(SEGMENT).enumerate().map(digest).collect() }
    }

    /// Describes the first segment that is further from `expected` than the tolerance.
    pub(super) fn difference(&self, expected: &Self) -> Option<String> {
        if self.length != expected.length {
            return Some(format!("{} samples, expected {}", self.length / 2, expected.length / 2));
        }
        let is_near = |got: &[f64; 4], expected| got.iter().zip(expected).all(|(a, b): (_, &f64)| (a - b).abs() <= 1.0);
        let index = self.segments.iter().zip(&expected.segments).position(|(got, expected)| !is_near(got, expected))?;
        let (got, expected) = (self.segments[index], expected.segments[index]);
        Some(format!("the digest from sample {} on is {got:?}, expected {expected:?}", index * SEGMENT / 2))
    }
}

#[test]
fn a_digest_allows_rounding_errors_and_shows_one_wrong_value() {
    let digest = |error: &dyn Fn(usize) -> f32| {
        let values: Vec<f32> = (0..3 * SEGMENT).map(|n| 0.5 * (n as f32).sin() + error(n)).collect();
        Digest::of(bytemuck::cast_slice(&values), "cf32")
    };
    let exact = digest(&|_| 0.0);
    assert_eq!(digest(&|n| 2e-6 * (n as f32 * 0.7).cos()).difference(&exact), None);
    assert!(digest(&|_| 2e-5).difference(&exact).is_some());
    for place in [0, 20_000, 3 * SEGMENT - 1] {
        assert!(digest(&|n| if n == place { 2e-3 } else { 0.0 }).difference(&exact).is_some(), "{place}");
    }
}
