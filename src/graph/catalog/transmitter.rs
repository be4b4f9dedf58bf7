//! The block types from a signal to its samples.

use std::sync::Arc;

use crate::blocks::{MapperSettings, Modulator, ModulatorSettings, QamSettings, QamSource, ReMapper, SignalSource};
use crate::error::{Error, Result, require};
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::build_context::Port;
use crate::graph::model::node::Node;
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::stream::Stream;
use crate::graph::parse::changes;
use crate::io::recording::identity::is_stream;
use crate::phy::cell::Link;
use crate::phy::format::GridFormat;
use crate::phy::ofdm::modulator::Ofdm;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::transmit_plan::TransmitPlan;
use crate::runtime::live_update::LiveSignal;
use crate::runtime::subframe_counter::ItemsPerSubframe;
use crate::text::{printable, suggest};

pub(super) fn types() -> [BlockType; 4] {
    let modulator = |name, plan| BlockType::new::<ModulatorSettings>(name, Inputs::Antennas, plan).with_cell();
    [
        BlockType::new::<QamSettings>("qam_source", Inputs::None, qam_source).with_cell(),
        BlockType::new::<MapperSettings>("re_mapper", Inputs::Many, mapper).with_cell().into_mapper(),
        modulator("ofdm_modulator", |context| self::modulator(context, Link::Downlink)).with_doc(
            "Turns each downlink grid into samples, by TS 36.211 6.12.\n\n\
             The sample rate is 15 kHz times `fft_size`. An element has the same power in an empty cell as in a full one.",
        ),
        modulator("scfdma_modulator", |context| self::modulator(context, Link::Uplink)).with_doc(
            "Turns each uplink grid into samples, by TS 36.211 5.6.\n\n\
             The sample rate is 15 kHz times `fft_size`. Transform precoding is not done here, but by the mapper for its `data`.",
        ),
    ]
}

pub(crate) fn signal<S: SignalSettings>() -> BlockType {
    let plan = |context: &mut PlanContext| {
        let signal = CellSignal::from_keys::<S>(context.keys(), &context.cell()?)?.named(context.name);
        let signal = signal.with_schedule(context.setup.changes.of(context.name)).map_err(changes::blame)?;
        let signal = with_leader(signal, context)?;
        context.warnings.extend(signal.warning());
        let files_read = Vec::from_iter(signal.payload_input().and_then(|input| input.path.clone()));
        require!(
            signal.payload_input().is_none() || !files_read.is_empty(),
            "payload",
            "is \"stream\", which only a Rust program can connect; use `payload_file`"
        );
        let note = signal.summary();
        let plan = Plan::new(vec![Stream::Elements(signal.clone())], move |build| {
            let source = SignalSource::new(signal.clone(), build.span()).monitored(&build.monitor());
            let source = if build.current.feeds_only_mappers { source.for_mappers() } else { source };
            build.built.sources.insert(build.name(), source.live().clone());
            Ok(vec![Port::output(build.add(source))])
        });
        Ok(Some(Plan { is_endless: true, files_read, note, ..plan }))
    };
    let mut block_type = BlockType::new::<S>(S::TYPE, Inputs::None, plan).with_cell();
    block_type.clause = S::CLAUSE;
    block_type
}

/// Has a PUSCH follow the block that its `with` names, which the planner has taken before it.
fn with_leader(signal: CellSignal, context: &PlanContext) -> Result<CellSignal> {
    let Some(name) = signal.leader_name() else { return Ok(signal) };
    let signals = || context.earlier.iter().filter_map(Node::signal);
    let leader = signals().find(|other| other.name() == name).ok_or_else(|| {
        let known = signals().filter(|other| other.role().has_allocation).map(CellSignal::name);
        Error::setting("with", format!("is \"{}\", which is no DMRS's block", printable(name)))
            .with_help(suggest(name, known))
    })?;
    signal.following(leader)
}

fn qam_source(context: &mut PlanContext) -> Result<Option<Plan>> {
    let settings: QamSettings = context.settings()?;
    let (note, modulation) = (settings.modulation.to_string(), Some(settings.modulation));
    // Straight into a sink, a subframe is as many symbols as fill the cell's grid.
    let grid = GridFormat::new(&context.cell().unwrap_or_default(), Link::Downlink, context.setup.span.start());
    let plan = Plan::new(vec![Stream::Symbols], move |build| {
        let source = QamSource::new(&settings)?.paced(build.subframe_counter(ItemsPerSubframe::Grid(grid.clone())));
        Ok(vec![Port::output(build.add(source))])
    });
    Ok(Some(Plan { is_endless: true, modulation, note, ..plan }))
}

fn mapper(context: &mut PlanContext) -> Result<Option<Plan>> {
    let settings: MapperSettings = context.settings()?;
    if let Some(index) = settings.data.iter().position(|entry| entry.input.is_none()) {
        return Err(Error::setting("input", "is required: the block that gives this entry's symbols")
            .within(index)
            .within("data"));
    }
    let signals = context
        .accept("signals", |stream| if let Stream::Elements(signal) = stream { Some(signal.clone()) } else { None })?;
    let mut seen = std::collections::HashSet::new();
    if let Some(again) = context.inputs().find(|input| !seen.insert(input.edge.from)) {
        return Err(again
            .edge
            .blame(Error::invalid(format!("`{}` is among the inputs twice", printable(&again.edge.name)))));
    }
    // Each mapper reads a payload by itself, and two would split the bytes of a pipe between them.
    let has_pipe =
        |signal: &CellSignal| signal.payload_input().and_then(|input| input.path.as_deref()).is_some_and(is_stream);
    let is_mapped =
        |from| context.earlier.iter().any(|node| node.is_mapper && node.edges.iter().any(|edge| edge.from == from));
    if let Some((input, signal)) =
        context.inputs().zip(&signals).find(|(input, signal)| has_pipe(signal) && is_mapped(input.edge.from))
    {
        return Err(input.edge.blame(Error::invalid(format!(
            "the `payload_file` of {signal} is a pipe, which only one mapper can read"
        ))));
    }
    let cell = match signals.first() {
        Some(first) => context.check_cell(first.cell()).map(|()| first.cell().clone())?,
        None => context.cell()?,
    };
    let mut parts = TransmitPlan::new(&settings, &cell, context.setup.span.start(), &signals)?;
    if let Some(edge) = context.edges.iter().find(|edge| context.earlier[edge.from].prach().is_some()) {
        return Err(
            edge.blame(Error::invalid(format!("`{}` is a PRACH, not a stream of symbols", printable(&edge.name))))
        );
    }
    let sources = context.edges.iter().filter(|edge| edge.is_data).map(|edge| &context.earlier[edge.from]);
    parts.mapper.set_data_modulations(sources.map(|source| source.plan.as_ref()?.modulation).collect());
    // The sources have given their own warnings.
    let mut warnings = parts.mapper.take_warnings();
    warnings.retain(|warning| signals.iter().all(|signal| signal.warning().as_ref() != Some(warning)));
    context.warnings.extend(warnings);
    let (parts, antennas) = (Arc::new(parts), settings.antennas);
    let transmitter = Some(parts.clone());
    let plan = Plan::new(vec![Stream::Grid(parts.format().clone()); antennas], move |build| {
        LiveSignal::validate_with(signals.iter().filter_map(|signal| build.built.sources.get(signal.name())), &parts);
        let tap = build.current.tap.take();
        let mut own = TransmitPlan::clone(&parts);
        own.mapper.join_run(|signal| build.signal_of_this_run(signal));
        let kernel = ReMapper::from_plan(own, build.span()).monitored(&build.monitor());
        let silent_symbols = kernel.silent_symbols();
        let (id, outputs) = match tap {
            Some(tap) => (build.add(kernel.tapped(tap)), 0),
            None => (build.add(kernel), antennas),
        };
        build.connect_all(&build.inputs(), id, "inputs");
        build.connect_all(&build.data(), id, "data");
        build.silent_symbols.extend(Port::outputs(id, outputs).into_iter().zip(silent_symbols));
        Ok(Port::outputs(id, outputs))
    });
    Ok(Some(Plan { is_endless: true, transmitter, ..plan }))
}

fn modulator(context: &mut PlanContext, link: Link) -> Result<Option<Plan>> {
    let settings: ModulatorSettings = context.settings()?;
    let (mut modulators, mut reads_as) = (Vec::<Ofdm>::new(), None);
    let mut last_mapper = None;
    for input in context.inputs() {
        // The antennas of a mapper share their tables.
        let mapper = Some(input.edge.from).filter(|&from| context.earlier[from].is_mapper);
        if mapper.is_some() && mapper == last_mapper {
            modulators.extend_from_within(modulators.len() - 1..);
            continue;
        }
        last_mapper = mapper;
        let ofdm = match input.stream {
            Stream::Grid(format) if format.link() != link => {
                let other = if link == Link::Uplink { "ofdm_modulator" } else { "scfdma_modulator" };
                let fault = format!(
                    "`{}` is for the {}, but `{}` is for the {link}",
                    printable(&input.edge.name),
                    format.link(),
                    context.type_name
                );
                return Err(input.edge.blame(Error::invalid(fault).with_help(format!("use `{other}`"))));
            }
            Stream::Grid(format) => context.check_cell(format.cell()).and_then(|()| Ofdm::new(&settings, format))?,
            _ if context.earlier[input.edge.from].prach().is_some() => {
                return Err(context.wrong_stream(input, "a grid"));
            }
            // Symbols, or a grid that was stored in a file.
            Stream::Symbols | Stream::Samples(_) if context.earlier[input.edge.from].edges.is_empty() => {
                let ofdm = Ofdm::new(&settings, &GridFormat::new(&context.cell()?, link, context.setup.span.start()))?;
                reads_as = Some(ofdm.format().clone());
                ofdm
            }
            _ => return Err(context.wrong_stream(input, "a grid")),
        };
        modulators.push(ofdm);
    }
    let outputs: Vec<Stream> = modulators.iter().map(|ofdm| Stream::Samples(ofdm.waveform())).collect();
    let (workers, modulators) = (outputs.len(), Arc::new(modulators));
    let alone = modulators.clone();
    let plan = Plan::new(outputs, move |build| {
        let (monitor, is_looped) = (build.monitor(), build.is_looped());
        let told: Vec<_> = build.inputs().iter().map(|port| build.silent_symbols.get(port).cloned()).collect();
        let ports = build.behind_each(&build.inputs(), |index| {
            let told = told[index].clone().unwrap_or_default();
            let modulator = Modulator::from_parts(modulators[index].clone()).told(told).monitored(&monitor);
            Ok(if is_looped { modulator.with_overhang() } else { modulator })
        })?;
        let overhangs: Vec<_> = modulators.iter().map(|ofdm| ofdm.window().overhang()).collect();
        build.overlap_loop(ports, &overhangs)
    });
    let plan = plan.applying(move |index, grids| Ok(Modulator::from_parts(alone[index].clone()).apply(grids[index])));
    Ok(Some(Plan { reads_as, workers, ..plan }))
}
