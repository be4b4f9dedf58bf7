//! The source that reads a recording.

use futuresdr::runtime::Pmt;
use num_complex::Complex32;

use crate::error::{Result, require};
use crate::io::recording::dataset::{AtBreak, Dataset, FileSourceSettings};
use crate::io::recording::origin::Files;
use crate::io::recording::reader::Reader;
use crate::io::recording::shown;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::subframe_counter::SubframeCounter;
use crate::runtime::wakeup::Wakeup;

/// Streams a SigMF recording or a raw file. See [`FileSourceSettings`].
///
/// # Stream outputs
///
/// `outputs[c]`: channel c as `Complex32`.
///
/// # Message inputs
///
/// `terminate`: ends the streams.
///
/// ```
/// use futuresdr::blocks::VectorSink;
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::Complex32;
/// use lteflow::blocks::{FileSource, FileSourceSettings};
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("two.ci8");
/// std::fs::write(&path, [127, 0, 0, 127])?;
/// let source = FileSource::new(&FileSourceSettings::default().path(&path))?;
/// let sink = VectorSink::<Complex32>::new(0);
/// let mut fg = Flowgraph::new();
/// connect!(fg, source.outputs[0] > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(sink.get(&fg)?.items(), &[Complex32::ONE, Complex32::I]);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
#[message_inputs(terminate)]
pub struct FileSource {
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    dataset: Dataset,
    reader: Reader,
    counter: SubframeCounter,
    /// The sample to go to before the next read.
    seek: Option<u64>,
    /// The sample to return to at the end of the file.
    repeat_from: Option<u64>,
    interleaved: Vec<Complex32>,
    wakeup: Wakeup,
}

impl FileSource {
    /// Opens the recording, and refuses one that is empty, cut in mid-sample or of an unknown format.
    pub fn new(settings: &FileSourceSettings) -> Result<Self> {
        let (dataset, counter) =
            (Dataset::describe_in(Files::OnDisk, settings, AtBreak::Fail)?, SubframeCounter::default());
        dataset.warnings.iter().for_each(|warning| counter.monitor().warn(warning));
        Self::paced(settings, &dataset, counter)
    }

    pub(crate) fn paced(settings: &FileSourceSettings, dataset: &Dataset, counter: SubframeCounter) -> Result<Self> {
        let reader = Reader::open(dataset, counter.monitor().stop_flag())?;
        require!(
            !settings.repeat || reader.len().is_some(),
            "repeat",
            "needs a regular file, which {} is not",
            shown(&dataset.path)
        );
        Ok(Self {
            outputs: (0..dataset.channels).map(|_| writer(1, 2 * SAMPLE_BUFFER)).collect(),
            dataset: dataset.clone(),
            reader,
            counter,
            seek: Some(settings.skip),
            repeat_from: settings.repeat.then_some(settings.skip),
            interleaved: Vec::new(),
            wakeup: Wakeup::default(),
        })
    }

    /// The number of its outputs.
    pub fn channels(&self) -> usize {
        self.dataset.channels
    }

    /// The description of each output, for a sink.
    pub fn waveform(&self) -> Waveform {
        self.dataset.waveform()
    }

    async fn terminate(
        &mut self,
        io: &mut WorkIo,
        _: &mut MessageOutputs,
        _: &mut BlockMeta,
        _: Pmt,
    ) -> anyhow::Result<Pmt> {
        io.finished = true;
        Ok(Pmt::Ok)
    }

    /// Sends up to `most` samples on each output, and says whether more will follow.
    fn send(&mut self, most: u64) -> Result<bool> {
        if let Some(sample) = self.seek {
            self.seek = (!self.reader.seek_step(sample)?).then_some(sample);
            return Ok(true);
        }
        let most = most.min(self.reader.available()?);
        let count = self.reader.read(most, &mut self.interleaved)?;
        if count == 0 {
            self.seek = self.repeat_from;
            return Ok(self.seek.is_some());
        }
        for (channel, output) in self.outputs.iter_mut().enumerate() {
            let samples = self.interleaved[channel..].iter().step_by(self.dataset.channels);
            output.slice().iter_mut().zip(samples).for_each(|(place, sample)| *place = *sample);
            output.produce(count);
        }
        self.counter.advance(count);
        Ok(true)
    }
}

impl Kernel for FileSource {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        match self.counter.allowance() {
            None => io.finished = true,
            Some(_) if room == 0 => {}
            Some(_) if self.reader.available()? == 0 => self.wakeup.wait_for(Vec::from_iter(self.reader.thread()), io),
            Some(allowance) if self.send(allowance.min(room as u64))? => io.call_again = true,
            Some(_) => {
                if let Some(subframes) = self.counter.shortfall() {
                    self.counter.monitor().warn(format!(
                        "{} ends after {subframes} whole subframes, before the run does",
                        shown(&self.dataset.path)
                    ));
                }
                io.finished = true;
            }
        }
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        self.reader.close();
        Ok(())
    }
}
