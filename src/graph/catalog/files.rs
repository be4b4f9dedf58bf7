//! The block types that read and write files, and the one that writes nothing.

use crate::blocks::{FileSink, FileSinkSettings, FileSource, FileSourceSettings, Recording};
use crate::error::Result;
use crate::graph::model::block_type::{BlockType, Inputs};
use crate::graph::model::build_context::Port;
use crate::graph::model::finish::{Finish, Outcome};
use crate::graph::model::plan::Plan;
use crate::graph::model::plan_context::PlanContext;
use crate::graph::model::stream::Stream;
use crate::io::recording::dataset::{AtBreak, Dataset};
use crate::io::recording::draft::Draft;
use crate::io::recording::origin::Files;
use crate::io::recording::packer::Packer;
use crate::io::recording::target::Target;
use crate::io::recording::{shown, sigmf_pair};
use crate::phy::waveform::Waveform;
use crate::runtime::subframe_counter::ItemsPerSubframe;

crate::settings! {
    /// Discards its inputs, of any kind. It measures nothing.
    struct NullSinkSettings {}
}

pub(super) fn types() -> [BlockType; 3] {
    [
        BlockType::new::<FileSourceSettings>("file_source", Inputs::None, file_source).with_cell(),
        BlockType::new::<FileSinkSettings>("file_sink", Inputs::Antennas, file_sink),
        BlockType::new::<NullSinkSettings>("null_sink", Inputs::Many, null_sink),
    ]
}

fn file_source(context: &mut PlanContext) -> Result<Option<Plan>> {
    let settings: FileSourceSettings = context.settings()?;
    #[cfg(feature = "python")]
    if let Some(channels) = context.array {
        return super::arrays::source(&settings, channels).map(Some);
    }
    let dataset = match context.may_read_files {
        true => Some(Dataset::describe_in(Files::OnDisk, &settings, AtBreak::Fail)?),
        false => Dataset::of_raw_name(&settings)?,
    };
    let Some(dataset) = dataset else { return Ok(None) };
    context.warnings.extend(dataset.warnings.iter().cloned());
    let pair = settings.path.as_deref().and_then(sigmf_pair);
    let files_read = pair.map(|[metadata, _]| metadata).into_iter().chain([dataset.path.clone()]).collect();
    let (is_endless, note) = (settings.repeat, shown(&dataset.path).to_string());
    let waveform = dataset.waveform();
    let plan = Plan::new(vec![Stream::Samples(waveform); dataset.channels], move |build| {
        let source = FileSource::paced(
            &settings,
            &dataset,
            build.subframe_counter(dataset.sample_rate.map_or(ItemsPerSubframe::Free, ItemsPerSubframe::Rate)),
        )?;
        Ok(Port::outputs(build.add(source), dataset.channels))
    });
    Ok(Some(Plan { is_endless, files_read, note, ..plan }))
}

fn file_sink(context: &mut PlanContext) -> Result<Option<Plan>> {
    let settings: FileSinkSettings = context.settings()?;
    let waveforms = context.accept("samples", |stream| match stream {
        Stream::Samples(waveform) => Some(waveform.clone()),
        Stream::Grid(_) | Stream::Symbols => Some(Waveform::default()),
        Stream::Elements(_) => None,
    })?;
    if let Some(odd) =
        context.inputs().zip(context.inputs().skip(1)).find(|(one, next)| one.stream.noun() != next.stream.noun())
    {
        return Err(context.wrong_stream(odd.1, odd.0.stream.noun()));
    }
    let sample_rate = Waveform::common_rate(&waveforms)?;
    let targets = Target::all(&settings, waveforms.len())?;
    targets.iter().try_for_each(|target| Packer::new(target, sample_rate, None).map(drop))?;
    let stores_flowgraph = targets.iter().any(|target| target.metadata.is_some());
    let files_written = targets.iter().flat_map(Target::paths).cloned().collect();
    let note = targets
        .first()
        .zip(settings.path.as_deref())
        .map(|(target, path)| format!("{}, {}", shown(path), target.format))
        .unwrap_or_default();
    let plan = Plan::new(Vec::new(), move |build| {
        if stores_flowgraph {
            build.built.sources.values().for_each(|source| source.original().live_changes().enable());
        }
        let (sink, recording) = FileSink::with_monitor(&settings, &build.of_this_run(&waveforms), &build.monitor())?;
        let id = build.add(sink);
        build.connect_all(&build.inputs(), id, "inputs");
        build.on_finish(recording);
        Ok(Vec::new())
    });
    Ok(Some(Plan { files_written, note, ..plan }))
}

impl Finish for Recording {
    fn complete(&mut self, flowgraph: &str) -> Result<Outcome> {
        Recording::complete(self, Some(flowgraph)).map(Outcome::Sink)
    }

    fn take_drafts(&mut self) -> Vec<Draft> {
        Recording::take_drafts(self)
    }
}

pub(super) fn null_sink(context: &mut PlanContext) -> Result<Option<Plan>> {
    let have_elements: Vec<bool> = context.inputs().map(|input| matches!(input.stream, Stream::Elements(_))).collect();
    Ok(Some(Plan::new(Vec::new(), move |build| {
        build.inputs().iter().zip(&have_elements).for_each(|(port, &has_elements)| build.drain(port, has_elements));
        Ok(Vec::new())
    })))
}
