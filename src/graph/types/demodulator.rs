//! The block type that turns samples back into a grid.

use crate::blocks::{Demodulator, DemodulatorSettings};
use crate::graph::BlockType;
use crate::graph::plan::{Plan, Stream};
use crate::graph::registry::Inputs;
use crate::graph::site::Site;
use crate::phy::demodulator::Inverse;
use crate::{Error, GridFormat, Link, Result, Waveform};

pub(super) fn block_type() -> BlockType {
    BlockType::new::<DemodulatorSettings>("ofdm_demodulator", Inputs::Antennas, plan).with_cell()
}

fn plan(site: &mut Site) -> Result<Option<Plan>> {
    let settings: DemodulatorSettings = site.settings()?;
    let inverse = |input: &Waveform| Inverse::new(&settings, &format(site, &settings, input)?, input);
    let inverses = site.waveforms()?.iter().map(inverse).collect::<Result<Vec<_>>>()?;
    let outputs: Vec<Stream> = inverses.iter().map(|inverse| Stream::Grid(inverse.format().clone())).collect();
    let workers = outputs.len();
    let plan = Plan::new(outputs, move |builder| {
        let monitor = builder.monitor();
        builder.behind_each(&builder.inputs(), |index| {
            Ok(Demodulator::from_parts(inverses[index].clone()).monitored(&monitor))
        })
    });
    Ok(Some(Plan { workers, ..plan }))
}

/// The grid of the modulator that the keys point to, or else a plain one of the block's cell.
fn format(site: &Site, settings: &DemodulatorSettings, input: &Waveform) -> Result<GridFormat> {
    let formats = input.carriers.iter().map(|carrier| &carrier.format);
    let mut fitting: Vec<_> = formats.filter(|format| site.check_cell(format.cell()).is_ok()).collect();
    if fitting.iter().any(|format| Some(format.link()) == settings.link) {
        fitting.retain(|format| Some(format.link()) == settings.link);
    }
    let Some(&first) = fitting.first() else {
        return Ok(GridFormat::new(&site.cell()?, settings.link.unwrap_or(Link::Downlink), site.setup.span.start()));
    };
    if fitting.iter().any(|format| format.cell() != first.cell()) {
        return Err(Error::setting("cell", "is needed, since the input holds several cells"));
    }
    if fitting.iter().any(|format| format.link() != first.link()) {
        return Err(Error::setting("link", "is needed, since the input holds both directions"));
    }
    Ok(first.clone())
}
