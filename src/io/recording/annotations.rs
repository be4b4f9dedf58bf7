//! SigMF annotations: one for each burst of each signal and of each data entry.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use serde_json::{Value, json};

use crate::phy::burst::{Burst, Bursts, data_bursts};
use crate::phy::element::Elements;
use crate::phy::waveform::{Carrier, SUBCARRIER_SPACING, Waveform};

/// Ts in a subframe, and so the length of a symbol's body in Ts.
const SUBFRAME: u64 = 30720;
const BODY: usize = 2048;

struct Lane<'a> {
    carrier: &'a Carrier,
    label: String,
    bursts: Box<dyn Iterator<Item = Burst>>,
    next: Option<Burst>,
}

impl Lane<'_> {
    /// When a symbol starts and ends, in Ts from the start of the run.
    fn times(&self, (subframe, l): (u64, usize)) -> [u64; 2] {
        let Carrier { format, delay_ns, stretch, .. } = self.carrier;
        let delay = ((delay_ns / 1e6 + (stretch - 1.0) * subframe as f64) * SUBFRAME as f64).round() as i64;
        let mut shapes = format.shapes(format.start().plus(subframe), BODY);
        let before: usize = shapes.by_ref().take(l).map(|shape| shape.len()).sum();
        let (gap, len) = shapes.next().map_or((0, 0), |shape| (shape.gap, shape.len()));
        [before + gap, before + len].map(|offset| (SUBFRAME * subframe + offset as u64).saturating_add_signed(delay))
    }
}

/// The annotations in the order of their start, as SigMF wants them. Only one a signal is held at a time.
pub(super) struct Annotations<'a> {
    lanes: Vec<Lane<'a>>,
    /// (start, lane) of each lane's next burst.
    queue: BinaryHeap<Reverse<(u64, usize)>>,
    sample_rate: f64,
    samples: u64,
    frequency: f64,
}

impl<'a> Annotations<'a> {
    pub(super) fn new(waveforms: &'a [Waveform], samples: u64, frequency: f64) -> Self {
        let sample_rate = waveforms.iter().find_map(Waveform::sample_rate).unwrap_or(f64::INFINITY);
        let subframes = |carrier: &Carrier| (samples as f64 * 1e3 / sample_rate / carrier.stretch).ceil() as u64;
        let mut seen = HashSet::new();
        let carriers = waveforms.iter().flat_map(|waveform| &waveform.carriers);
        let signals =
            carriers.clone().flat_map(|carrier| carrier.format.signals().iter().map(move |signal| (carrier, signal)));
        let of_signals = signals.filter(|(_, signal)| seen.insert(signal.id())).map(|(carrier, signal)| {
            let mut bursts = Bursts::new(signal, carrier.format.start(), subframes(carrier)).in_grid(&carrier.format);
            let mut scratch = Elements::default();
            let bursts = Box::new(std::iter::from_fn(move || bursts.next(&mut scratch)));
            Lane { carrier, label: signal.title(), bursts, next: None }
        });
        let mut mappers = HashSet::new();
        let of_data = carriers.filter(|carrier| mappers.insert(carrier.format.mapper())).flat_map(|carrier| {
            let entries =
                data_bursts(&carrier.format, subframes(carrier)).into_iter().zip(&carrier.format.filling().modulations);
            entries.map(move |(bursts, modulation)| {
                let label =
                    modulation.map_or("Data".into(), |known| format!("Data {}", known.to_string().to_uppercase()));
                Lane { carrier, label, bursts: Box::new(bursts), next: None }
            })
        });
        let lanes = of_signals.chain(of_data);
        let mut all = Self { lanes: lanes.collect(), queue: BinaryHeap::new(), sample_rate, samples, frequency };
        (0..all.lanes.len()).for_each(|lane| all.advance(lane));
        all
    }

    fn advance(&mut self, index: usize) {
        let lane = &mut self.lanes[index];
        lane.next = lane.bursts.next();
        self.queue.extend(lane.next.as_ref().map(|burst| Reverse((lane.times(burst.first)[0], index))));
    }

    fn sample(&self, time: u64) -> u64 {
        ((time as f64 * (self.sample_rate / (1e3 * SUBFRAME as f64))).round() as u64).min(self.samples)
    }
}

/// Where a band lies once it is sampled. One that wraps round the edge reaches both ends of the spectrum.
pub(super) fn aliased([lower, upper]: [f64; 2], sample_rate: f64) -> [f64; 2] {
    let half = sample_rate / 2.0;
    if lower >= -half && upper <= half {
        return [lower, upper];
    }
    let shift = ((lower + half) / sample_rate).floor() * sample_rate;
    if upper - shift <= half { [lower - shift, upper - shift] } else { [-half, half] }
}

impl Iterator for Annotations<'_> {
    type Item = Value;

    fn next(&mut self) -> Option<Value> {
        let Reverse((start, index)) = self.queue.pop()?;
        let (lane, start) = (&self.lanes[index], self.sample(start));
        let burst = lane.next.as_ref().filter(|_| start < self.samples)?;
        let Carrier { format, offset_hz, .. } = lane.carrier;
        let edge = |k: &usize, side: f64| offset_hz + (format.frequency(*k) + side) * SUBCARRIER_SPACING;
        let [lower, upper] =
            aliased([edge(burst.subcarriers.start(), -0.5), edge(burst.subcarriers.end(), 0.5)], self.sample_rate);
        let mut annotation = json!({
            "core:sample_start": start,
            "core:sample_count": self.sample(lane.times(burst.last)[1]) - start,
            "core:freq_lower_edge": self.frequency + lower,
            "core:freq_upper_edge": self.frequency + upper,
            "core:label": lane.label,
            "core:comment": format!("cell {}, {}", format.cell_id(), format.cell().time(format.start().plus(burst.first.0))),
        });
        let mut modulations: Vec<String> = burst.modulations.iter().flatten().map(ToString::to_string).collect();
        modulations.dedup();
        if !modulations.is_empty() {
            annotation["lteflow:modulation"] = modulations.join(",").into();
        }
        self.advance(index);
        Some(annotation)
    }
}
