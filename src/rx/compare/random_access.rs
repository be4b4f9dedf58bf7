//! What an analysis says of each `prach_source`.

use super::input::ResampledInput;
use super::preambles::{Listener, Opportunity};
use super::report::{Analysis, FoundPreamble, PreambleCounts, SignalAnalysis};
use super::trace::Trace;
use crate::dsp::statistics::median;
use crate::error::Result;
use crate::phy::uplink::prach::Prach;
use crate::phy::waveform::{Carrier, SUBCARRIER_SPACING};
use crate::rx::decode::link::Stretch;
use crate::text::rounded;

/// The timing that delays count from, and the carrier offset that the flowgraph gives the signal that it is of.
pub(super) type Clock = (Vec<Stretch>, f64);

/// Adds an entry for each PRACH. Without a `clock` from a mapper's signals, the first that is found gives one.
pub(super) fn report(
    analysis: &mut Analysis,
    (carriers, length): (&[Carrier], Option<u64>),
    input: &mut ResampledInput,
    mut clock: Option<Clock>,
    tuning_hz: f64,
) -> Result<()> {
    let listeners: Vec<Listener> =
        carriers.iter().filter_map(|carrier| Listener::new(carrier, length, input)).collect();
    let is_alone = clock.is_none();
    for (is_mirrored, listener) in [false, true].into_iter().flat_map(|way| listeners.iter().map(move |one| (way, one)))
    {
        if clock.is_none() {
            (input.is_mirrored, input.bounds) = (is_mirrored, 0..i64::MAX);
            let own_hz = listener.carrier().offset_hz;
            let centre = (own_hz + if is_mirrored { -tuning_hz } else { tuning_hz }) / SUBCARRIER_SPACING;
            if let Some(start) = listener.acquire(input, centre)? {
                clock = Some((vec![listener.follow(input, start)?], own_hz));
            }
        }
    }
    let (stretches, clock_hz) = clock.unwrap_or_default();
    for listener in &listeners {
        let mut heard = Vec::new();
        for stretch in &stretches {
            input.bounds = stretch.samples.start as i64..stretch.samples.end as i64;
            heard.extend(listener.listen(input, stretch, listener.carrier().offset_hz - clock_hz)?);
        }
        analysis.signals.push(entry(listener, &heard, input));
    }
    let has_any = analysis.signals.iter().filter_map(|one| one.preambles.as_ref()).any(|all| !all.preambles.is_empty());
    if let Some((_, timing)) = stretches.first().and_then(|one| one.timings.first()).filter(|_| is_alone && has_any) {
        analysis.place(timing.start, timing.cfo_hz, input);
    }
    Ok(())
}

fn entry(listener: &Listener, heard: &[Opportunity], input: &ResampledInput) -> SignalAnalysis {
    let (prach, scale) = (listener.prach(), listener.carrier().scale);
    let found = heard.iter().flat_map(|Opportunity { begin, detections }| {
        detections.iter().map(move |one| FoundPreamble {
            sample: input.in_recording(begin + one.delay).round() as i64,
            index: one.index,
            delay_ns: (1e6 * one.delay / input.subframe() as f64).round() + 0.0,
            power_db: rounded(10.0 * (one.power / (scale * scale)).log10(), 2),
        })
    });
    let preambles: Vec<FoundPreamble> = found.collect();
    let own = || preambles.iter().filter(|one| one.index == prach.settings.preamble_index);
    let (detected, delay_ns) = (own().count() as u64, median(own().map(|one| one.delay_ns)));
    SignalAnalysis {
        name: prach.name.clone(),
        label: Prach::LABEL,
        found: detected > 0,
        due: !heard.is_empty(),
        power_db: median(own().map(|one| one.power_db)),
        evm_percent: None,
        decoded: None,
        control: None,
        preambles: Some(PreambleCounts { opportunities: heard.len() as u64, detected, delay_ns, preambles }),
        trace: Trace::default(),
    }
}
