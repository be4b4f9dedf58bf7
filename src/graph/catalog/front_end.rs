//! The block types of a transmitter's radio: crest reduction, the upconverter's faults and the amplifier.

use std::sync::Arc;

use crate::blocks::{
    Amplifier, AmplifierSettings, CrestReducer, CrestReducerSettings, Impairments, ImpairmentsSettings,
};
use crate::dsp::random::stream_seed;
use crate::error::Result;
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::stream::Stream;
use crate::phy::crest::design_crest_reducer;
use crate::phy::numerology::occupied_edge;
use crate::phy::waveform::Waveform;
use crate::propagation::amplifier::Rapp;
use crate::propagation::impairments::Upconverter;
use crate::runtime::loop_overlap::LoopOverlap;
use crate::text::{frequency, printable, rate};

pub(super) fn types() -> [BlockType; 3] {
    [
        BlockType::new::<CrestReducerSettings>("crest_reducer", Inputs::Antennas, crest_reducer).with_cell(),
        BlockType::new::<ImpairmentsSettings>("impairments", Inputs::Antennas, impairments),
        BlockType::new::<AmplifierSettings>("amplifier", Inputs::Antennas, amplifier),
    ]
}

fn alike(inputs: &[Waveform]) -> Vec<Stream> {
    inputs.iter().cloned().map(Stream::Samples).collect()
}

/// Warns if the rate is less than `factor` times the span of the cells.
fn check_oversampling(context: &mut PlanContext, inputs: &[Waveform], factor: f64, harm: &str) {
    let shortfall = |input: &Waveform| {
        let edge = |side: f64| {
            let edges = input.carriers.iter().map(|one| side * one.offset_hz + occupied_edge(one.format.cell()));
            edges.reduce(f64::max)
        };
        Some((input.sample_rate()?, factor * (edge(-1.0)? + edge(1.0)?))).filter(|(own, needed)| own < needed)
    };
    if let Some((own, needed)) = inputs.iter().find_map(shortfall) {
        let (name, own, needed) = (printable(context.name), rate(own), rate(needed));
        context.warnings.push(format!("`{name}` has {own}, so {harm}; raise `fft_size` to give it {needed} or more"));
    }
}

fn crest_reducer(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, inputs): (CrestReducerSettings, _) = (context.settings()?, context.waveforms()?);
    let needs_cell = context.cell_name.is_some() || inputs.iter().any(|input| input.carriers.is_empty());
    let cell = needs_cell.then(|| context.cell()).transpose()?;
    let design = |input| design_crest_reducer(&settings, cell.as_ref(), input);
    let cancellers = inputs.iter().map(design).collect::<Result<Vec<_>>>()?;
    check_oversampling(context, &inputs, 2.5, "it misses the peaks between samples");
    let band = cell.map(|cell| format!(", cancelled within ±{}", frequency(occupied_edge(&cell)))).unwrap_or_default();
    let note = cancellers.first().map(|first| format!("peaks at {:.1} dBFS{band}", 20.0 * first.ceiling().log10()));
    let lags = inputs.iter().zip(&cancellers).filter_map(|(input, one)| Some(one.lag() as f64 / input.sample_rate()?));
    let latency = lags.fold(0.0, f64::max);
    let plan = Plan::new(alike(&inputs), move |build| {
        let (name, monitor, is_looped) = (printable(&build.name()), build.monitor(), build.is_looped());
        build.add_latency(latency);
        let ports = build.behind_each(&build.inputs(), |index| {
            let reducer = CrestReducer::from_parts(cancellers[index].clone(), &name, monitor.clone());
            Ok(if is_looped { reducer.for_loop() } else { reducer })
        })?;
        if !is_looped {
            return Ok(ports);
        }
        build.close_loop(&ports, |index| LoopOverlap::new((0, 0)).delayed(cancellers[index].reach() as i64))
    });
    Ok(Some(Plan { note: note.unwrap_or_default(), workers: inputs.len(), ..plan }))
}

fn impairments(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, inputs): (ImpairmentsSettings, _) = (context.settings()?, context.waveforms()?);
    inputs.iter().try_for_each(|input| Upconverter::new(&settings, input).map(drop))?;
    let (name, outputs, workers) = (context.name.to_owned(), alike(&inputs), inputs.len());
    let new = Arc::new(move |index: usize, looped_subframes: Option<u64>| {
        let (settings, input) = (settings.clone().seed(stream_seed(settings.seed, &name, index)), &inputs[index]);
        let length =
            looped_subframes.zip(input.sample_rate()).map(|(count, rate)| (count as f64 * rate / 1e3).round() as u64);
        Impairments::new(&settings, input).map(|impairments| impairments.for_loop(length))
    });
    let alone = new.clone();
    let plan = Plan::new(outputs, move |build| {
        let subframes = build.span().length().filter(|_| build.is_looped());
        build.behind_each(&build.inputs(), |index| new(index, subframes))
    });
    let plan = plan.applying(move |index, inputs| Ok(alone(index, None)?.apply(inputs[index])));
    Ok(Some(Plan { workers, ..plan }))
}

fn amplifier(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (settings, inputs): (AmplifierSettings, _) = (context.settings()?, context.waveforms()?);
    let models = inputs.iter().map(|input| Rapp::new(&settings, input)).collect::<Result<Vec<_>>>()?;
    check_oversampling(context, &inputs, 3.0, "its distortion folds back");
    let note = models.first().map(|first| format!("saturates at {:.1} dBFS", first.saturation_dbfs()));
    let outputs = alike(&inputs);
    let new = move |index: usize| Amplifier::new(&settings, &inputs[index]);
    let alone = new.clone();
    let plan = Plan::new(outputs, move |build| build.behind_each(&build.inputs(), &new));
    let plan = plan.applying(move |index, inputs| Ok(alone(index)?.apply(inputs[index])));
    Ok(Some(Plan { note: note.unwrap_or_default(), workers: models.len(), ..plan }))
}
