//! SigMF annotations for random access preambles.

use std::sync::Arc;

use serde_json::{Value, json};

use super::annotations::aliased;
use crate::phy::uplink::prach::{Prach, SUBFRAME_TS};
use crate::phy::waveform::{Carrier, SUBCARRIER_SPACING, Waveform};

/// `others`, with an annotation for each preamble in these `samples`, all in the order of their start.
pub(super) fn with_preambles<'a>(
    others: impl Iterator<Item = Value> + 'a,
    waveforms: &'a [Waveform],
    samples: u64,
    frequency: f64,
) -> impl Iterator<Item = Value> {
    let sample_rate = waveforms.iter().find_map(Waveform::sample_rate).unwrap_or(f64::INFINITY);
    let (mut lanes, mut seen): (Vec<Box<dyn Iterator<Item = Value>>>, _) = (vec![Box::new(others)], Vec::new());
    for carrier in waveforms.iter().flat_map(|waveform| &waveform.carriers) {
        if let Some(prach) = carrier.prach.as_ref().filter(|prach| !seen.contains(&Arc::as_ptr(prach))) {
            seen.push(Arc::as_ptr(prach));
            lanes.push(Box::new(annotations(prach, carrier, sample_rate, samples, frequency)));
        }
    }
    let mut lanes: Vec<_> = lanes.into_iter().map(Iterator::peekable).collect();
    std::iter::from_fn(move || {
        let starts = lanes.iter_mut().filter_map(|lane| Some((lane.peek()?["core:sample_start"].as_u64(), lane)));
        starts.min_by_key(|(start, _)| *start)?.1.next()
    })
}

fn annotations(
    prach: &Prach,
    carrier: &Carrier,
    rate: f64,
    samples: u64,
    frequency: f64,
) -> impl Iterator<Item = Value> {
    let Carrier { format, delay_ns, offset_hz, stretch, .. } = carrier;
    let sample = move |time: i64| {
        (((time as f64 * stretch / SUBFRAME_TS as f64 / 1e3 + delay_ns / 1e9) * rate).round() as u64).min(samples)
    };
    let recorded = prach.occasions(format.start()).take_while(move |occasion| sample(occasion.time.start) < samples);
    recorded.map(move |occasion| {
        let edge = |k: usize, side: f64| offset_hz + (format.frequency(k) + side) * SUBCARRIER_SPACING;
        let (lowest, highest) = occasion.subcarriers().into_inner();
        let [lower, upper] = aliased([edge(lowest, -0.5), edge(highest, 0.5)], rate);
        let (cell, index) = (format.cell(), prach.settings.preamble_index);
        let time = cell.time(format.start().plus(occasion.subframe.max(0) as u64));
        json!({
            "core:sample_start": sample(occasion.time.start),
            "core:sample_count": sample(occasion.time.end) - sample(occasion.time.start),
            "core:freq_lower_edge": frequency + lower,
            "core:freq_upper_edge": frequency + upper,
            "core:label": prach.title(),
            "core:comment": format!("cell {}, {time}, preamble {index}", cell.id()),
        })
    })
}
