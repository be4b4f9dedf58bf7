//! What stands in for a `file_source` that is given an array.

use std::collections::BTreeMap;
use std::path::Path;

use num_complex::Complex32;

use crate::blocks::FileSourceSettings;
use crate::error::{Error, Result, require};
use crate::graph::model::build_context::Port;
use crate::graph::model::plan::Plan;
use crate::graph::model::stream::Stream;
use crate::graph::parse::document::Document;
use crate::io::recording::dataset::{AtBreak, Dataset};
use crate::io::recording::identity::is_stream;
use crate::io::recording::origin::Files;
use crate::phy::waveform::Waveform;
use crate::runtime::arrays::{ArraySource, Arrays, Channels};
use crate::runtime::subframe_counter::ItemsPerSubframe;
use crate::settings::Value;
use crate::text::{count, printable, suggest};

/// Gives each array to the block of its name, which then needs no `path`.
pub(crate) fn attach(document: &mut Document, arrays: &Arrays) -> Result<()> {
    let blocks = document.table.get_mut("blocks").and_then(Value::as_object_mut).into_iter().flatten();
    let is_source = |block: &Value| block["type"].as_str().is_some_and(|name| name.eq_ignore_ascii_case("file_source"));
    let mut sources: BTreeMap<_, _> = blocks.filter(|(_, block)| is_source(block)).collect();
    for name in arrays.keys() {
        let Some(source) = sources.get_mut(name).and_then(|source| source.as_object_mut()) else {
            return Err(Error::invalid(format!("`inputs` names `{}`, which is no `file_source`", printable(name)))
                .with_help(suggest(name, sources.keys().map(|name| name.as_str()))));
        };
        source.entry("path").or_insert("an array from Python".into());
    }
    document.arrays = arrays.clone();
    Ok(())
}

pub(super) fn source(settings: &FileSourceSettings, channels: &Channels) -> Result<Plan> {
    let FileSourceSettings { skip, repeat, swap_iq, .. } = *settings;
    let length = channels[0].len();
    require!(skip < length as u64, "skip", "is {skip}, but the array has only {}", count(length, "sample"));
    let swapped =
        |channel: &Vec<Complex32>| channel.iter().map(|sample| Complex32::new(sample.im, sample.re)).collect();
    let channels = if swap_iq { channels.iter().map(swapped).collect() } else { channels.clone() };
    let waveform = settings.sample_rate.map(Waveform::at_rate).or_else(|| of_recording(settings)).unwrap_or_default();
    let per_subframe = waveform.sample_rate().map_or(ItemsPerSubframe::Free, ItemsPerSubframe::Rate);
    let plan = Plan::new(vec![Stream::Samples(waveform); channels.len()], move |build| {
        let (name, counter) = (printable(&build.name()), build.subframe_counter(per_subframe.clone()));
        let source = ArraySource::new(&name, channels.clone(), skip as usize, repeat, counter);
        Ok(Port::outputs(build.add(source), channels.len()))
    });
    Ok(Plan { is_endless: repeat, note: format!("an array of {}", count(length, "sample")), ..plan })
}

/// What the recording that the array stands in for tells, if it is there.
fn of_recording(settings: &FileSourceSettings) -> Option<Waveform> {
    let is_file = !is_stream(settings.path.as_deref().unwrap_or(Path::new("")));
    let described = || Dataset::describe_in(Files::OnDisk, settings, AtBreak::Fail).ok();
    let dataset = Dataset::of_raw_name(settings).ok().flatten().or_else(|| is_file.then(described)?);
    dataset.map(|dataset| dataset.waveform())
}
