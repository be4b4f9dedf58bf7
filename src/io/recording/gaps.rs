//! SigMF annotations for the stretches that a radio lost.

use serde_json::{Value, json};

use crate::lock::lock;
use crate::phy::waveform::Waveform;

/// `others`, with an annotation for each gap in these `samples`, all in the order of their start.
pub(super) fn with_gaps(
    others: impl Iterator<Item = Value>,
    waveforms: &[Waveform],
    samples: u64,
) -> impl Iterator<Item = Value> {
    let sample_rate = waveforms.iter().find_map(Waveform::sample_rate).unwrap_or_default();
    let sample = |seconds: f64| ((seconds * sample_rate).round() as u64).min(samples);
    let gaps = waveforms.iter().flat_map(|waveform| &waveform.gap_logs).flat_map(|log| lock(&log.0).clone());
    let mut gaps: Vec<_> = gaps.map(|gap| (sample(gap.start), sample(gap.end), gap.is_estimate)).collect();
    gaps.retain(|(start, end, _)| start < end);
    gaps.sort_unstable();
    gaps.dedup();
    let (mut gaps, mut others) = (gaps.into_iter().peekable(), others.peekable());
    std::iter::from_fn(move || {
        let next_other = others.peek().and_then(|other| other["core:sample_start"].as_u64()).unwrap_or(u64::MAX);
        let Some((start, end, is_estimate)) = gaps.next_if(|gap| gap.0 <= next_other) else { return others.next() };
        let length = if is_estimate { "estimated by the host's clock" } else { "exact" };
        Some(json!({
            "core:sample_start": start,
            "core:sample_count": end - start,
            "core:label": "overflow",
            "core:comment": format!("lost by the radio and filled with zeros; the length is {length}"),
        }))
    })
}
