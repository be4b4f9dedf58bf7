//! The channel filter and the resampler.

use crate::blocks::{Filter, ResamplerSettings};
use crate::dsp::filter::{Cascade, Design, FastFilter};
use crate::error::Result;
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::edge::Edge;
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::stream::Stream;
use crate::phy::cell::Cell;
use crate::phy::filter::{design_channel_filter, design_resampler, rings};
use crate::phy::numerology::occupied_edge;
use crate::phy::waveform::Waveform;
use crate::text::{frequency, printable, rate};

crate::settings! {
    /// Keeps the signal out of the neighbouring channels. It is designed from the cell's bandwidth.
    ///
    /// It passes the occupied band, and is 70 dB down from the channel's edge, or in cells of up to 5 MHz
    /// from 290 kHz beyond the band. It keeps the signal's duration, timing and level.
    struct ChannelFilterSettings {}
}

pub(super) fn types() -> [BlockType; 2] {
    [
        BlockType::new::<ChannelFilterSettings>("channel_filter", Inputs::Antennas, channel_filter).with_cell(),
        BlockType::new::<ResamplerSettings>("resampler", Inputs::Antennas, resampler).with_cell(),
    ]
}

/// The inputs, their rate, and the cell whose band must pass: the one that is named, else the widest in them.
fn inputs(context: &PlanContext) -> Result<(Vec<Waveform>, f64, Cell)> {
    let waveforms = context.waveforms()?;
    let rates = waveforms.iter().map(Waveform::known_rate).collect::<Result<Vec<_>>>()?;
    Waveform::common_rate(&waveforms)?;
    let widest = Waveform::widest_cell(&waveforms).filter(|_| context.cell_name.is_none());
    let cell = widest.map_or_else(|| context.cell(), Ok)?;
    Ok((waveforms, rates.first().copied().unwrap_or_default(), cell))
}

fn channel_filter(context: &mut PlanContext) -> Result<Option<Plan>> {
    let (waveforms, input_rate, cell) = inputs(context)?;
    let design = design_channel_filter(&cell, input_rate)?;
    if design.reach == 0 {
        let (name, rate) = (printable(context.name), rate(input_rate));
        context
            .warnings
            .push(format!("`{name}` does nothing, since at {rate} the cell fills the band; raise `fft_size`"));
    }
    Ok(Some(Plan { filter: Some(design), ..plan(context, design, None, waveforms) }))
}

fn resampler(context: &mut PlanContext) -> Result<Option<Plan>> {
    let settings: ResamplerSettings = context.settings()?;
    let (waveforms, input_rate, cell) = inputs(context)?;
    let (design, name) = (design_resampler(&settings, &cell, input_rate)?, printable(context.name));
    if rings(&design) {
        context.warnings.push(format!(
            "`{name}` has only {} beside the cell's band, so its filter is steep and raises the EVM",
            frequency(design.stop - design.pass)
        ));
    }
    let samples = context.setup.span.length().unwrap_or(0) as f64 * settings.sample_rate.unwrap_or(0.0) / 1e3;
    if context.setup.is_looped && (samples - samples.round()).abs() > 1e-3 {
        context
            .warnings
            .push(format!("after `{name}` the loop has {samples:.2} samples, so it has a seam; change its length"));
    }
    let (cascade, reads_instead) = with_filter_before(context, design).unzip();
    let outputs = waveforms.iter().map(|waveform| waveform.resampled(settings.sample_rate)).collect();
    Ok(Some(Plan { reads_instead, ..plan(context, design, cascade, outputs) }))
}

/// A resampler as one with the channel filter before it, and that filter's inputs. In a loop each wraps its own ends.
fn with_filter_before(context: &PlanContext, resampler: Design) -> Option<(Cascade, Vec<Edge>)> {
    let [Edge { from, output: None, .. }] = *context.edges else { return None };
    let filter = Some(&context.earlier[from]).filter(|_| !context.setup.is_looped)?;
    Some((Cascade::new(filter.plan.as_ref()?.filter?, resampler)?, filter.edges.clone()))
}

fn plan(context: &mut PlanContext, design: Design, cascade: Option<Cascade>, outputs: Vec<Waveform>) -> Plan {
    let carriers = outputs.iter().flat_map(|waveform| &waveform.carriers);
    let edge =
        carriers.map(|carrier| occupied_edge(carrier.format.cell()) + carrier.offset_hz.abs()).fold(0.0, f64::max);
    if design.reach > 0 && edge > design.pass + 0.1 * (design.stop - design.pass) {
        let (name, pass, edge) = (printable(context.name), frequency(design.pass), frequency(edge));
        context.warnings.push(format!("`{name}` passes ±{pass}, and so cuts into a signal that reaches to {edge}"));
    }
    let (workers, filter) =
        (outputs.len(), move || cascade.map_or_else(|| FastFilter::new(design), FastFilter::cascade));
    let plan = Plan::new(outputs.iter().cloned().map(Stream::Samples).collect(), move |build| {
        let mut filter = filter();
        let overhang = if build.is_looped() { filter.keep_overhang() } else { 0 };
        build.add_latency(filter.design().block as f64 / design.input_rate);
        let kernel = |index: usize| Ok(Filter::from_parts(filter.clone(), outputs[index].clone()));
        let ports = build.behind_each(&build.inputs(), kernel)?;
        build.overlap_loop(ports, &vec![(overhang, overhang); outputs.len()])
    });
    let plan = plan.applying(move |index, inputs| Ok(Filter::apply(filter(), inputs[index])));
    Plan { workers, note: format!("passes ±{}", frequency(design.pass)), ..plan }
}
