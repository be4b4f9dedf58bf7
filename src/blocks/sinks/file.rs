//! The sink that writes a recording.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use num_complex::Complex32;

use crate::dsp::levels::Meter;
use crate::error::{Error, Result};
use crate::io::recording::draft::{self, Draft};
use crate::io::recording::encoding::SampleFormat;
use crate::io::recording::metadata::Description;
use crate::io::recording::output::Output;
use crate::io::recording::packer::Packer;
use crate::io::recording::pipe::WRITE_SIZE;
use crate::io::recording::shown;
use crate::io::recording::target::{FileSinkSettings, Target};
use crate::io::recording::writer::SampleWriter;
use crate::io::summary::SinkSummary;
use crate::io::worker::Status;
use crate::lock::lock;
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::wakeup::Wakeup;

/// Writes a recording. See [`FileSinkSettings`].
///
/// The files take their place only when the [`Recording`] is finished, so a run that fails leaves an
/// earlier recording as it was.
///
/// # Stream inputs
///
/// `inputs[c]`: channel c as `Complex32`.
///
/// ```
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{FileSink, FileSinkSettings};
/// use lteflow::{Cell, Chain, Span, signals::Crs};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("crs.sigmf-meta");
/// let mut fg = Flowgraph::new();
/// let chain = Chain::new(&Cell::default()).signal(Crs::default()).span(Span::subframes(10)).add_to(&mut fg)?;
/// let (sink, recording) = FileSink::new(&FileSinkSettings::default().path(&path), &[chain.waveform()])?;
/// let antenna = chain.output();
/// connect!(fg, antenna > inputs[0].sink);
/// lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(recording.finish()?.samples, 19_200);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct FileSink {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    state: Arc<Mutex<State>>,
    monitor: Monitor,
    interleaved: Vec<Complex32>,
    is_closed: bool,
    wakeup: Wakeup,
}

#[derive(Default)]
struct State {
    writers: Vec<FileWriter>,
    meter: Meter,
    failure: Option<Error>,
}

/// Writes one recording: all channels, or one with `{antenna}`.
struct FileWriter {
    target: Target,
    data: SampleWriter,
    metadata: Option<Output>,
    samples: u64,
}

impl FileSink {
    /// A sink with an input for each waveform, and the handle that finishes its files after the run.
    pub fn new(settings: &FileSinkSettings, inputs: &[Waveform]) -> Result<(Self, Recording)> {
        Self::with_monitor(settings, inputs, &Monitor::logging())
    }

    /// The same, with warnings going to `monitor`. If it writes to a pipe that closes, it stops the run.
    pub fn with_monitor(
        settings: &FileSinkSettings,
        inputs: &[Waveform],
        monitor: &Monitor,
    ) -> Result<(Self, Recording)> {
        if inputs.is_empty() {
            return Err(Error::invalid("a file sink needs at least one input"));
        }
        let sample_rate = Waveform::common_rate(inputs)?;
        let frequency = settings.frequency.or(Waveform::tuned_frequency(inputs));
        let create = |path: &PathBuf| Output::create(path, monitor.stop_flag());
        let writer = |target: Target| {
            let packer = Packer::new(&target, sample_rate, frequency)?;
            target.misnamed(sample_rate).into_iter().for_each(|warning| monitor.warn(warning));
            Ok(FileWriter {
                metadata: target.metadata.as_ref().map(create).transpose()?,
                data: SampleWriter::new(&target, create(&target.data)?, packer)?,
                target,
                samples: 0,
            })
        };
        let targets = Target::all(settings, inputs.len())?;
        draft::remove_stale(targets.iter().flat_map(Target::paths)).into_iter().for_each(|stale| monitor.warn(stale));
        if targets.iter().any(|target| target.metadata.is_some()) {
            Waveform::log_changes(inputs);
        }
        let writers = targets.into_iter().map(writer).collect::<Result<_>>()?;
        let state = Arc::new(Mutex::new(State { writers, ..State::default() }));
        let sink = Self {
            inputs: inputs.iter().map(|_| DefaultCpuReader::default()).collect(),
            state: state.clone(),
            monitor: monitor.clone(),
            interleaved: Vec::new(),
            is_closed: false,
            wakeup: Wakeup::default(),
        };
        Ok((sink, Recording { state, waveforms: inputs.to_vec(), frequency, monitor: monitor.clone() }))
    }

    /// Writes some samples of one file, and says whether it consumed any. A full pipe is added to `blocked`.
    fn write(&mut self, writer: &mut FileWriter, meter: &mut Meter, blocked: &mut Vec<Arc<Status>>) -> Result<bool> {
        let inputs = &mut self.inputs[writer.target.channels.clone()];
        let channels = inputs.len();
        // What is written at once fits one buffer of a pipe.
        let most = WRITE_SIZE / writer.data.packer.sample_bytes().max(size_of::<Complex32>()) / channels;
        let count = inputs.iter_mut().map(|input| input.slice().len()).min().unwrap_or(0).min(most);
        if count == 0 {
            if !inputs.iter_mut().any(is_exhausted) {
                return Ok(false);
            }
            writer.data.output.end();
            return Ok(discard_surplus(inputs, &writer.target, &self.monitor));
        }
        if let Some(thread) = writer.data.output.blocked_on()? {
            blocked.push(thread);
            return Ok(false);
        }
        let samples = if let [input] = inputs {
            &input.slice()[..count]
        } else {
            self.interleaved.resize(count * channels, Complex32::ZERO);
            for (channel, input) in inputs.iter_mut().enumerate() {
                self.interleaved[channel..]
                    .iter_mut()
                    .step_by(channels)
                    .zip(input.slice())
                    .for_each(|(place, sample)| *place = *sample);
            }
            &self.interleaved
        };
        meter.measure(samples);
        if !meter.is_finite() {
            return Err(Error::failed(format!(
                "the samples for {} are too large or no numbers at all",
                shown(&writer.target.data)
            )));
        }
        writer.data.write(samples)?;
        writer.samples += count as u64;
        inputs.iter_mut().for_each(|input| input.consume(count));
        Ok(true)
    }
}

/// Discards the rest of the longer inputs. Closing them would end their other readers too.
fn discard_surplus(inputs: &mut [DefaultCpuReader<Complex32>], target: &Target, monitor: &Monitor) -> bool {
    let has_surplus = discard(inputs);
    if has_surplus && !monitor.is_stopped() {
        monitor.warn(format!("the channels of {} differ in length; it ends with the shortest", shown(&target.data)));
    }
    has_surplus
}

impl Kernel for FileSink {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let state = self.state.clone();
        let State { writers, meter, failure } = &mut *lock(&state);
        let mut blocked = Vec::new();
        for writer in writers.iter_mut() {
            io.call_again |=
                self.write(writer, meter, &mut blocked).inspect_err(|error| *failure = Some(error.clone()))?;
        }
        self.wakeup.wait_for(blocked, io);
        io.finished = self.inputs.iter_mut().all(is_exhausted);
        if !self.is_closed && writers.iter().all(|writer| writer.data.output.is_closed()) {
            self.is_closed = true;
            io.finished |= self.monitor.close_sink();
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        lock(&self.state).writers.iter_mut().for_each(|writer| writer.data.output.end());
        Ok(())
    }
}

/// The files of a [`FileSink`]. Finish it after the run; if it is dropped, they are discarded.
#[must_use = "the files are discarded unless the recording is finished"]
pub struct Recording {
    state: Arc<Mutex<State>>,
    waveforms: Vec<Waveform>,
    frequency: Option<f64>,
    monitor: Monitor,
}

impl Recording {
    /// Writes the metadata and puts the files in their place, unless the sink failed.
    pub fn finish(self) -> Result<SinkSummary> {
        let summary = self.complete(None)?;
        draft::commit(self.take_drafts())?;
        Ok(summary)
    }

    /// Flushes the samples and writes the metadata. No file is replaced yet.
    pub(crate) fn complete(&self, flowgraph: Option<&str>) -> Result<SinkSummary> {
        let State { writers, meter, failure } = &mut *lock(&self.state);
        failure.take().map_or(Ok(()), Err)?;
        for FileWriter { target, data, metadata, samples } in writers.iter_mut() {
            data.complete()?;
            let waveforms = &self.waveforms[target.channels.clone()];
            let description = Description {
                format: target.format,
                waveforms,
                samples: *samples,
                frequency: self.frequency,
                flowgraph,
            };
            if let Some(metadata) = metadata {
                description.write(&mut *metadata).map_err(|error| metadata.failure(&error))?;
            }
        }
        let format = writers.first().map_or(SampleFormat::Cf32, |writer| writer.target.format);
        let files: Vec<PathBuf> = writers.iter().flat_map(|writer| writer.target.paths()).cloned().collect();
        // A grid or a stream of symbols has no full scale, as long as it is stored as floats.
        let is_waveform = self.waveforms.iter().any(|waveform| !waveform.carriers.is_empty());
        if let Some((advice, file)) = meter.clipping_advice(Waveform::lowest_level(&self.waveforms)).zip(files.first())
        {
            match format {
                _ if format.is_float() && !is_waveform => {}
                _ if format.is_float() => self.monitor.warn(format!("a radio would clip {}: {advice}", shown(file))),
                _ => self.monitor.warn(format!("{} is clipped: {advice}", shown(file))),
            }
        }
        Ok(SinkSummary {
            files,
            destination: None,
            format,
            channels: self.waveforms.len(),
            samples: writers.iter().map(|writer| writer.samples).max().unwrap_or(0),
            sample_rate: Waveform::common_rate(&self.waveforms)?,
            frequency: self.frequency,
            reader_left: writers.iter().all(|writer| writer.data.output.is_closed()),
            levels: meter.levels(),
            radio: None,
        })
    }

    /// The files to commit, once the recording is complete.
    pub(crate) fn take_drafts(&self) -> Vec<Draft> {
        let writers = std::mem::take(&mut lock(&self.state).writers);
        writers
            .into_iter()
            .flat_map(|writer| [Some(writer.data.output), writer.metadata])
            .flatten()
            .filter_map(Output::into_draft)
            .collect()
    }
}
