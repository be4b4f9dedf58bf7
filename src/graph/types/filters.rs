//! The channel filter and the resampler.

use crate::blocks::{Filter, ResamplerSettings};
use crate::graph::BlockType;
use crate::graph::plan::{Plan, Stream};
use crate::graph::registry::Inputs;
use crate::graph::site::Site;
use crate::phy::filter::design::occupied_edge;
use crate::phy::filter::{Design, FastFilter};
use crate::text::{frequency, printable, rate};
use crate::{Cell, Result, Waveform};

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
fn inputs(site: &Site) -> Result<(Vec<Waveform>, f64, Cell)> {
    let waveforms = site.waveforms()?;
    let rates = waveforms.iter().map(Waveform::known_rate).collect::<Result<Vec<_>>>()?;
    Waveform::common_rate(&waveforms)?;
    let widest = Waveform::widest_cell(&waveforms).filter(|_| site.cell_name.is_none());
    let cell = widest.map_or_else(|| site.cell(), Ok)?;
    Ok((waveforms, rates.first().copied().unwrap_or_default(), cell))
}

fn channel_filter(site: &mut Site) -> Result<Option<Plan>> {
    let (waveforms, input_rate, cell) = inputs(site)?;
    let design = Design::channel(&cell, input_rate)?;
    if design.reach == 0 {
        let (name, rate) = (printable(site.name), rate(input_rate));
        site.warnings.push(format!("`{name}` does nothing, since at {rate} the cell fills the band; raise `fft_size`"));
    }
    Ok(Some(plan(site, design, waveforms)))
}

fn resampler(site: &mut Site) -> Result<Option<Plan>> {
    let settings: ResamplerSettings = site.settings()?;
    let (waveforms, input_rate, cell) = inputs(site)?;
    let (design, name) = (Design::resampler(&settings, &cell, input_rate)?, printable(site.name));
    if design.rings() {
        site.warnings.push(format!(
            "`{name}` has only {} beside the cell's band, so its filter is steep and raises the EVM",
            frequency(design.stop - design.pass)
        ));
    }
    let samples = site.setup.span.length().unwrap_or(0) as f64 * settings.sample_rate.unwrap_or(0.0) / 1e3;
    if site.setup.is_looped && (samples - samples.round()).abs() > 1e-3 {
        site.warnings
            .push(format!("after `{name}` the loop has {samples:.2} samples, so it has a seam; change its length"));
    }
    Ok(Some(plan(site, design, waveforms.iter().map(|waveform| waveform.resampled(settings.sample_rate)).collect())))
}

fn plan(site: &mut Site, design: Design, outputs: Vec<Waveform>) -> Plan {
    let carriers = outputs.iter().flat_map(|waveform| &waveform.carriers);
    let edge =
        carriers.map(|carrier| occupied_edge(carrier.format.cell()) + carrier.offset_hz.abs()).fold(0.0, f64::max);
    if design.reach > 0 && edge > design.pass + 0.1 * (design.stop - design.pass) {
        let (name, pass, edge) = (printable(site.name), frequency(design.pass), frequency(edge));
        site.warnings.push(format!("`{name}` passes ±{pass}, and so cuts into a signal that reaches to {edge}"));
    }
    let workers = outputs.len();
    let plan = Plan::new(outputs.iter().cloned().map(Stream::Samples).collect(), move |builder| {
        let mut filter = FastFilter::new(design);
        let overhang = if builder.is_looped() { filter.keep_overhang() } else { 0 };
        builder.holds_back(design.block as f64 / design.input_rate);
        let kernel = |index: usize| Ok(Filter::from_parts(filter.clone(), outputs[index].clone()));
        let ports = builder.behind_each(&builder.inputs(), kernel)?;
        builder.wrap_round(ports, &vec![(overhang, overhang); outputs.len()])
    });
    Plan { workers, note: format!("passes ±{}", frequency(design.pass)), ..plan }
}
