//! What a recording holds, worked out from its name, its header or metadata, and the user's keys.

use std::path::{Path, PathBuf};

use super::captures::{Stretch, stretches};
use super::encoding::{Datatype, SampleFormat};
use super::layout::Placement;
use super::name::{Container, named_frequency, named_rate};
use super::origin::{Files, Origin};
use super::{overrule, shown};
use crate::error::{Error, Result};
use crate::phy::waveform::Waveform;
use crate::settings::Settings;

pub(crate) const LOG_TARGET: &str = "lteflow::recording";
/// A receiver can do nothing with less than a frame, in seconds.
const SHORTEST_SEARCHED: f64 = 0.01;

crate::settings! {
    /// Reads a recording, with an output for each of its channels.
    ///
    /// Integers are scaled so that full scale is 1. Its first sample is the flowgraph's start.
    pub struct FileSourceSettings {
        /// Either file of a SigMF pair, a SigMF archive, a `.wav`, `.npy`, `.mat`, `.wv`, `.sdriq` or raw file, or `-`
        /// for standard input.
        path: Option<PathBuf> = None, required();
        /// How the samples are stored. It overrules the metadata and the name, with a warning.
        format: Option<SampleFormat> = None, unset("that of the metadata or of the path's extension");
        /// Samples a second. It overrules the metadata and the name, with a warning.
        sample_rate: Option<f64> = None, range(1, 1_000_000_000_000), unset("that of the metadata or of the name"), aka(&["SamplingRate", "samp_rate"]);
        /// Samples to pass over at the start.
        skip: u64 = 0;
        /// Start again after the skipped samples whenever the file ends.
        repeat: bool = false;
        /// Exchange I and Q, which turns a mirrored spectrum round.
        swap_iq: bool = false;
    }
}

/// What becomes of a recording whose captures are not one signal. Each starts with the capture that `skip` lies in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum AtBreak {
    /// Reading across the break is an error.
    Fail,
    /// The recording ends there, with a warning.
    End,
    /// The same, but if less than a frame precedes a longer capture, that one is read, after silence.
    EndAfterFrame,
}

/// A recording's layout.
#[derive(Clone, Debug)]
pub(crate) struct Dataset {
    /// The file with the samples.
    pub(crate) path: PathBuf,
    pub(crate) datatype: Datatype,
    pub(crate) channels: usize,
    pub(crate) sample_rate: Option<f64>,
    /// The carrier frequency in Hz.
    pub(crate) frequency: Option<f64>,
    /// What was overruled or left unread. Whoever reads the samples tells the user.
    pub(crate) warnings: Vec<String>,
    pub(super) files: Files,
    pub(super) placement: Placement,
    pub(super) swap_iq: bool,
    /// Whether the first bytes are taken for samples, with nothing but a name or a key to say so.
    pub(super) is_bare: bool,
    /// The samples before this one are read as zeros.
    pub(super) silent_until: u64,
    /// The sample at which the signal breaks off, and the error for reading on, if that is one.
    pub(super) end: Option<(u64, Option<Error>)>,
}

impl Dataset {
    /// Describes a recording for a receiver. Its warnings go to `tracing`, from where the command prints them.
    pub(crate) fn describe(settings: &FileSourceSettings) -> Result<Self> {
        let mut dataset = Self::describe_in(Files::OnDisk, settings, AtBreak::EndAfterFrame)?;
        dataset.warnings.drain(..).for_each(|warning| tracing::warn!(target: LOG_TARGET, "{warning}"));
        Ok(dataset)
    }

    /// Reads the header or the metadata. Only a compressed file is read through.
    pub(crate) fn describe_in(files: Files, settings: &FileSourceSettings, at_break: AtBreak) -> Result<Self> {
        settings.validate()?;
        let origin = Origin::find(&files, settings.path.as_deref().unwrap_or(Path::new("")), settings.format)?;
        Self::new(files, origin, settings, at_break)
    }

    /// Describes a raw file without opening it. None if the name is that of a container.
    pub(crate) fn of_raw_name(settings: &FileSourceSettings) -> Result<Option<Self>> {
        settings.validate()?;
        let path = settings.path.as_deref().unwrap_or(Path::new(""));
        let describe = || Self::new(Files::OnDisk, Origin::raw(path, settings.format)?, settings, AtBreak::Fail);
        (Container::of_name(path) == Container::Raw).then(describe).transpose()
    }

    pub(super) fn new(
        files: Files,
        mut origin: Origin,
        settings: &FileSourceSettings,
        at_break: AtBreak,
    ) -> Result<Self> {
        let file = shown(&origin.name).to_string();
        origin.warnings.extend(origin.layout.warnings.iter().map(|warning| format!("{file} {warning}")));
        let datatype = overrule::datatype(&mut origin, settings.format)?;
        let Origin { name, layout, .. } = &mut origin;
        let stated_rate = layout.sample_rate.clone().ok().flatten().or(settings.sample_rate).or(named_rate(name));
        let all = stretches(&layout.captures, stated_rate, layout.frequency.or(named_frequency(name)));
        let chosen = choose(&all, settings.skip, at_break);
        if chosen.sample_rate.is_some() && layout.captures.iter().any(|capture| capture.sample_rate.is_some()) {
            layout.sample_rate = Ok(chosen.sample_rate);
        }
        let sample_rate = overrule::sample_rate(&mut origin, settings.sample_rate)?;
        let Origin { data, container, layout, warnings, .. } = origin;
        let mut dataset = Self {
            path: data,
            datatype,
            channels: layout.channels,
            sample_rate,
            frequency: chosen.frequency.filter(|hertz| (0.0..=1e12).contains(hertz)),
            warnings,
            files,
            placement: layout.placement,
            swap_iq: settings.swap_iq,
            is_bare: container == Container::Raw && settings.skip == 0,
            silent_until: 0,
            end: None,
        };
        dataset.keep_to(chosen, &all, &file, settings.skip, at_break);
        Ok(dataset)
    }

    /// Confines reading to one stretch, and says so.
    fn keep_to(&mut self, chosen: &Stretch, all: &[Stretch], file: &str, skip: u64, at_break: AtBreak) {
        let start = chosen.samples.start;
        let before = all.iter().find(|stretch| stretch.samples.end == start).filter(|_| skip < start);
        if let Some(cause) = before.and_then(|stretch| Some(&stretch.ends_with.as_ref()?.cause)) {
            self.silent_until = start;
            self.warnings
                .push(format!("{file} is read from sample {start}, where {cause}; less than a frame precedes it"));
        }
        for stretch in all.iter().filter(|stretch| stretch.samples.start >= start) {
            let (end, Some(found)) = (stretch.samples.end, &stretch.ends_with) else { return };
            let (cause, help) = (&found.cause, format!("skip {end} samples to read what follows"));
            if at_break != AtBreak::Fail {
                self.warnings.push(format!("{file} is read only up to sample {end}, where {cause}; {help}"));
                self.end = Some((end, None));
                return;
            }
            let fault = format!("{file} is not one signal: at sample {end} {cause}");
            if found.is_certain {
                self.end =
                    Some((end, Some(Error::failed(fault).with_help(format!("end the run before that, or {help}")))));
                return;
            }
            if !self.warnings.iter().any(|warning| warning.contains("is not one signal")) {
                self.warnings.push(fault);
            }
        }
    }

    /// The description of each channel.
    pub(crate) fn waveform(&self) -> Waveform {
        Waveform { sample_rate: self.sample_rate, frequency: self.frequency, ..Waveform::default() }
    }

    /// Bytes in one sample of all channels.
    pub(super) fn frame_bytes(&self) -> usize {
        self.channels * self.datatype.sample_bytes()
    }
}

fn choose(all: &[Stretch], skip: u64, at_break: AtBreak) -> &Stretch {
    let ahead = &all[all.partition_point(|stretch| stretch.samples.end <= skip).min(all.len() - 1)..];
    let holds_frame = |stretch: &Stretch, from: u64| {
        let samples = (stretch.samples.end - from.max(skip)) as f64;
        at_break != AtBreak::EndAfterFrame || stretch.sample_rate.is_none_or(|rate| samples / rate >= SHORTEST_SEARCHED)
    };
    let first = ahead.iter().find(|stretch| holds_frame(stretch, skip));
    first.filter(|stretch| holds_frame(stretch, stretch.samples.start)).unwrap_or(&ahead[0])
}

/// A path, and the other files of its recording if it is part of a SigMF pair.
#[cfg(feature = "cli")]
pub(crate) fn files_of(path: &Path) -> Vec<PathBuf> {
    use super::container::sigmf::Metadata;
    use super::sigmf_pair;

    let mut files = vec![path.to_owned()];
    for [metadata, data] in [sigmf_pair(path), sigmf_pair(&super::identity::resolved(path))].into_iter().flatten() {
        let is_new = !files[1..].iter().any(|known| super::identity::overwrites(known, &metadata));
        let dataset =
            (is_new && metadata.is_file()).then(|| Metadata::read(&metadata).ok()?.dataset(&metadata).ok()?);
        files.extend(dataset.flatten());
        files.extend([metadata, data]);
    }
    files
}
