//! The block types from a signal to its samples.

use crate::blocks::pace::Tempo;
use crate::blocks::{
    MapperSettings, Modulator, ModulatorSettings, QamSettings, QamSource, ReMapper, Seats, SignalSource,
};
use crate::graph::BlockType;
use crate::graph::builder::Port;
use crate::graph::plan::{Plan, Stream};
use crate::graph::registry::Inputs;
use crate::graph::site::Site;
use crate::phy::mapper::{Mapper, Routing};
use crate::phy::ofdm::Ofdm;
use crate::text::printable;
use crate::{Error, GridFormat, Link, Result, SignalSettings};

pub(crate) const MAPPER: &str = "re_mapper";

pub(super) fn types() -> [BlockType; 4] {
    let modulator = |name, plan| BlockType::new::<ModulatorSettings>(name, Inputs::Antennas, plan).with_cell();
    [
        BlockType::new::<QamSettings>("qam_source", Inputs::None, qam_source).with_cell(),
        BlockType::new::<MapperSettings>(MAPPER, Inputs::Many, mapper).with_cell(),
        modulator("ofdm_modulator", |site| self::modulator(site, Link::Downlink)).with_doc(
            "Turns each downlink grid into samples, by TS 36.211 6.12.\n\n\
             The sample rate is 15 kHz times `fft_size`. An element has the same power in an empty cell as in a full one.",
        ),
        modulator("scfdma_modulator", |site| self::modulator(site, Link::Uplink)).with_doc(
            "Turns each uplink grid into samples, by TS 36.211 5.6.\n\n\
             The sample rate is 15 kHz times `fft_size`. Transform precoding is not done here, but by the mapper for its `data`.",
        ),
    ]
}

pub(crate) fn signal<S: SignalSettings>() -> BlockType {
    let plan = |site: &mut Site| {
        let signal = site.settings::<S>()?.on(&site.cell()?)?.named(site.name);
        let plan = Plan::new(vec![Stream::Elements(signal.clone())], move |builder| {
            let source = SignalSource::new(signal.clone(), builder.span()).monitored(&builder.monitor());
            let (seats, port) = (source.seats().clone(), Port::output(builder.add(source)));
            builder.seats.insert(port.clone(), seats);
            Ok(vec![port])
        });
        Ok(Some(Plan { is_endless: true, ..plan }))
    };
    let mut block_type = BlockType::new::<S>(S::TYPE, Inputs::None, plan).with_cell();
    block_type.clause = S::CLAUSE;
    block_type
}

fn qam_source(site: &mut Site) -> Result<Option<Plan>> {
    let settings: QamSettings = site.settings()?;
    let note = settings.modulation.to_string();
    // Straight into a sink, a subframe is as many symbols as fill the cell's grid.
    let grid = GridFormat::new(&site.cell().unwrap_or_default(), Link::Downlink, site.setup.span.start());
    let plan = Plan::new(vec![Stream::Symbols], move |builder| {
        let source = QamSource::new(&settings)?.paced(builder.pace(Tempo::Grid(grid.clone())));
        Ok(vec![Port::output(builder.add(source))])
    });
    Ok(Some(Plan { is_endless: true, note, ..plan }))
}

fn mapper(site: &mut Site) -> Result<Option<Plan>> {
    let settings: MapperSettings = site.settings()?;
    if let Some(index) = settings.data.iter().position(|entry| entry.input.is_none()) {
        return Err(Error::setting("input", "is required: the block that gives this entry's symbols")
            .within(index)
            .within("data"));
    }
    let signals = site
        .accept("signals", |stream| if let Stream::Elements(signal) = stream { Some(signal.clone()) } else { None })?;
    let mut seen = std::collections::HashSet::new();
    if let Some(again) = site.inputs().find(|input| !seen.insert(input.edge.from)) {
        return Err(again
            .edge
            .blame(Error::invalid(format!("`{}` is among the inputs twice", printable(&again.edge.name)))));
    }
    let (cell, link) = match signals.first() {
        Some(first) => site.check_cell(first.cell()).map(|()| (first.cell().clone(), first.link()))?,
        None => (site.cell()?, Link::Downlink),
    };
    let routing = Routing::new(&settings, link)?;
    let mut mapper = Mapper::new(&settings, GridFormat::new(&cell, link, site.setup.span.start()), &signals)?;
    site.warnings.extend(mapper.take_warnings());
    let plan = Plan::new(vec![Stream::Grid(mapper.format().clone()); settings.antennas], move |builder| {
        Seats::gather(builder.inputs().iter().filter_map(|port| builder.seats.get(port)), &settings, mapper.format());
        let tap = builder.take_tap();
        let kernel =
            ReMapper::from_parts(mapper.clone(), routing.clone(), builder.span()).monitored(&builder.monitor());
        let (id, outputs) = match tap {
            Some(tap) => (builder.add(kernel.tapped(tap)), 0),
            None => (builder.add(kernel), routing.antennas()),
        };
        builder.connect_all(&builder.inputs(), id, "inputs");
        builder.connect_all(&builder.data(), id, "data");
        Ok(Port::outputs(id, outputs))
    });
    Ok(Some(Plan { is_endless: true, ..plan }))
}

fn modulator(site: &mut Site, link: Link) -> Result<Option<Plan>> {
    let settings: ModulatorSettings = site.settings()?;
    let (mut modulators, mut reads_as) = (Vec::<Ofdm>::new(), None);
    for input in site.inputs() {
        let ofdm = match input.stream {
            Stream::Grid(format) if format.link() != link => {
                let other = if link == Link::Uplink { "ofdm_modulator" } else { "scfdma_modulator" };
                let fault = format!(
                    "`{}` is for the {}, but `{}` is for the {link}",
                    printable(&input.edge.name),
                    format.link(),
                    site.type_name
                );
                return Err(input.edge.blame(Error::invalid(fault).with_help(format!("use `{other}`"))));
            }
            Stream::Grid(format) => site.check_cell(format.cell()).and_then(|()| Ofdm::new(&settings, format))?,
            // Symbols, or a grid that was stored in a file.
            Stream::Symbols | Stream::Samples(_) if site.earlier[input.edge.from].edges.is_empty() => {
                let ofdm = Ofdm::new(&settings, &GridFormat::new(&site.cell()?, link, site.setup.span.start()))?;
                reads_as = Some(ofdm.format().clone());
                ofdm
            }
            _ => return Err(site.wrong_stream(input, "a grid")),
        };
        modulators.push(ofdm);
    }
    let outputs: Vec<Stream> = modulators.iter().map(|ofdm| Stream::Samples(ofdm.waveform())).collect();
    let workers = outputs.len();
    let plan = Plan::new(outputs, move |builder| {
        let (monitor, is_looped) = (builder.monitor(), builder.is_looped());
        let ports = builder.behind_each(&builder.inputs(), |index| {
            let modulator = Modulator::from_parts(modulators[index].clone()).monitored(&monitor);
            Ok(if is_looped { modulator.with_overhang() } else { modulator })
        })?;
        let overhangs: Vec<_> = modulators.iter().map(|ofdm| ofdm.window().overhang()).collect();
        builder.wrap_round(ports, &overhangs)
    });
    Ok(Some(Plan { reads_as, workers, ..plan }))
}
