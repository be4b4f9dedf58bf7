//! The block type that turns samples back into a grid.

use crate::blocks::{Demodulator, DemodulatorSettings};
use crate::error::{Error, Result};
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::stream::Stream;
use crate::phy::cell::Link;
use crate::phy::format::GridFormat;
use crate::phy::ofdm::demodulator::Inverse;
use crate::phy::waveform::Waveform;

pub(super) fn block_type() -> BlockType {
    BlockType::new::<DemodulatorSettings>("ofdm_demodulator", Inputs::Antennas, plan).with_cell()
}

fn plan(context: &mut PlanContext) -> Result<Option<Plan>> {
    let settings: DemodulatorSettings = context.settings()?;
    let inverse = |input: &Waveform| Inverse::new(&settings, &format(context, &settings, input)?, input);
    let inverses = context.waveforms()?.iter().map(inverse).collect::<Result<Vec<_>>>()?;
    let outputs: Vec<Stream> = inverses.iter().map(|inverse| Stream::Grid(inverse.format().clone())).collect();
    let workers = outputs.len();
    let plan = Plan::new(outputs, move |build| {
        let monitor = build.monitor();
        build.behind_each(&build.inputs(), |index| {
            Ok(Demodulator::from_parts(inverses[index].clone()).monitored(&monitor))
        })
    });
    Ok(Some(Plan { workers, ..plan }))
}

/// The grid of the modulator that the keys point to, or else a plain one of the block's cell.
fn format(context: &PlanContext, settings: &DemodulatorSettings, input: &Waveform) -> Result<GridFormat> {
    let formats = input.carriers.iter().map(|carrier| &carrier.format);
    let mut fitting: Vec<_> = formats.filter(|format| context.check_cell(format.cell()).is_ok()).collect();
    if fitting.iter().any(|format| Some(format.link()) == settings.link) {
        fitting.retain(|format| Some(format.link()) == settings.link);
    }
    let Some(&first) = fitting.first() else {
        return Ok(GridFormat::new(
            &context.cell()?,
            settings.link.unwrap_or(Link::Downlink),
            context.setup.span.start(),
        ));
    };
    if fitting.iter().any(|format| format.cell() != first.cell()) {
        return Err(Error::setting("cell", "is needed, since the input holds several cells"));
    }
    if fitting.iter().any(|format| format.link() != first.link()) {
        return Err(Error::setting("link", "is needed, since the input holds both directions"));
    }
    Ok(first.clone())
}
