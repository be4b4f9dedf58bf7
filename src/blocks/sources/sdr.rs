//! The source that receives.

use std::sync::{Arc, Mutex, OnceLock};
use std::task::Poll;
use std::time::Duration;

use futuresdr::runtime::Pmt;
use num_complex::Complex32;

use crate::error::{Error, Result};
use crate::io::radio::{Piece, Receiver};
use crate::io::settings::SdrSourceSettings;
use crate::io::summary::SourceSummary;
use crate::io::worker::{Status, Worker};
use crate::lock::lock;
use crate::monitor::Monitor;
use crate::phy::reception::Gap;
use crate::phy::time::Span;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::subframe_counter::{ItemsPerSubframe, SubframeCounter};
use crate::runtime::wakeup::Wakeup;

/// Receives through SoapySDR. See [`SdrSourceSettings`]. It needs the feature `soapy`.
///
/// # Stream outputs
///
/// `outputs[c]`: the `Complex32` samples of one channel of the radio, with zeros for those that it lost.
///
/// # Message inputs
///
/// `terminate`: ends the streams.
///
/// ```no_run
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::Span;
/// use lteflow::blocks::{FileSink, FileSinkSettings, Monitor, SdrSource, SdrSourceSettings};
///
/// let settings = SdrSourceSettings::default().device("driver=rtlsdr").frequency(806e6).sample_rate(1.92e6);
/// let (source, reception) = SdrSource::new(&settings, Span::subframes(1000), &Monitor::default())?;
/// let (sink, recording) = FileSink::new(&FileSinkSettings::default().path("air.sigmf-meta"), source.waveforms())?;
/// let mut fg = Flowgraph::new();
/// connect!(fg, source.outputs[0] > inputs[0].sink);
/// lteflow::quiet_runtime(1).run(fg)?;
/// println!("{} overflows", reception.finish()?.overflows);
/// recording.finish()?;
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
#[message_inputs(terminate)]
pub struct SdrSource {
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    worker: Worker<Piece>,
    /// The empty pieces, until the first call. Handing them over starts the radio.
    unused: usize,
    /// The piece being sent, and how much of it has gone, counted from the start of its gap.
    current: Option<(Piece, u64)>,
    waveforms: Vec<Waveform>,
    summary: Arc<Mutex<SourceSummary>>,
    failure: Arc<OnceLock<Error>>,
    counter: SubframeCounter,
    wakeup: Wakeup,
}

/// The thread behind an [`SdrSource`]. Finish it after the run; to drop it closes the radio.
#[must_use = "the reception ends when this is dropped"]
pub struct Reception {
    description: String,
    summary: Arc<Mutex<SourceSummary>>,
    /// The failure that reached the kernel. One after the last sample that was wanted does no harm.
    failure: Arc<OnceLock<Error>>,
    status: Arc<Status>,
    monitor: Monitor,
}

impl SdrSource {
    /// Opens the radio and sets it up. It starts with the flowgraph, and ends after `span` or when `monitor` is stopped.
    pub fn new(settings: &SdrSourceSettings, span: Span, monitor: &Monitor) -> Result<(Self, Reception)> {
        let counter = SubframeCounter::new(ItemsPerSubframe::Rate(settings.check()?.1), span.length(), monitor);
        Self::paced(settings, &settings.waveforms()?, counter)
    }

    /// The same with the `waveforms` of these settings, in which it logs its gaps.
    pub(crate) fn paced(
        settings: &SdrSourceSettings,
        waveforms: &[Waveform],
        counter: SubframeCounter,
    ) -> Result<(Self, Reception)> {
        let monitor = counter.monitor().clone();
        let (receiver, description) = Receiver::open(settings, Duration::ZERO, &monitor)?;
        waveforms[0].gap_logs.iter().for_each(|log| lock(&log.0).clear());
        let (status, summary) = (Status::new(monitor.stop_flag()), Arc::new(Mutex::new(SourceSummary::new(settings)?)));
        let source = Self {
            outputs: waveforms.iter().map(|_| writer(1, 4 * SAMPLE_BUFFER)).collect(),
            unused: receiver.queue_len(),
            worker: Worker::spawn(status.clone(), move |queue| receiver.run(queue))?,
            current: None,
            waveforms: waveforms.to_vec(),
            summary: summary.clone(),
            failure: Arc::default(),
            counter,
            wakeup: Wakeup::default(),
        };
        let failure = source.failure.clone();
        Ok((source, Reception { description, summary, failure, status, monitor }))
    }

    /// The description of each output. With it, a SigMF recording gets the frequency and marks the gaps.
    pub fn waveforms(&self) -> &[Waveform] {
        &self.waveforms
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

    /// Takes up a new piece, and logs the gap before it.
    fn begin(&mut self, piece: Piece) {
        let summary = &mut *lock(&self.summary);
        if piece.lost > 0 {
            summary.count_overflow(self.counter.monitor());
            let [start, end] = [0, piece.lost].map(|lost| (summary.samples + lost) as f64 / summary.sample_rate);
            let gap = Gap { start, end, is_estimate: piece.is_estimate };
            self.waveforms[0].gap_logs.iter().for_each(|log| lock(&log.0).push(gap));
        }
        self.current = Some((piece, 0));
    }

    /// Sends up to `most` samples of the current piece, or of the gap before it.
    fn send(&mut self, piece: Piece, done: u64, most: u64) {
        let (is_gap, end) = (done < piece.lost, piece.lost + piece.len() as u64);
        let summary = &mut *lock(&self.summary);
        let count = most.min(if is_gap { piece.lost } else { end } - done);
        for (output, samples) in self.outputs.iter_mut().zip(&piece.channels) {
            let room = &mut output.slice()[..count as usize];
            match is_gap {
                true => room.fill(Complex32::ZERO),
                false => room.copy_from_slice(&samples[(done - piece.lost) as usize..][..room.len()]),
            }
            summary.count_clipped(room);
            output.produce(count as usize);
        }
        self.counter.advance(count as usize);
        summary.samples += count;
        summary.lost_samples += if is_gap { count } else { 0 };
        if done + count < end { self.current = Some((piece, done + count)) } else { self.worker.send(piece) }
    }
}

impl Kernel for SdrSource {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        (0..std::mem::take(&mut self.unused)).for_each(|_| self.worker.send(Piece::default()));
        let status = self.worker.status().clone();
        if status.is_aborted() {
            return Err(Error::failed("its `Reception` was dropped before the end of the run").into());
        }
        let Some(allowance) = self.counter.allowance() else {
            io.finished = true;
            return Ok(());
        };
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0) as u64;
        if room == 0 {
            return Ok(());
        }
        match self.current.take() {
            Some((piece, done)) => self.send(piece, done, allowance.min(room)),
            None => match self.worker.try_receive().map_err(|error| self.failure.get_or_init(|| error).clone())? {
                Poll::Ready(Some(piece)) => self.begin(piece),
                Poll::Pending if !status.is_cancelled() => {
                    self.wakeup.wait_for(vec![status], io);
                    return Ok(());
                }
                _ => io.finished = true,
            },
        }
        io.call_again = !io.finished;
        Ok(())
    }

    async fn deinit(&mut self, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        self.worker.close();
        Ok(())
    }
}

impl Reception {
    /// What was opened, with the settings as they were read back.
    pub fn description(&self) -> &str {
        &self.description
    }

    /// Closes the radio, and tells what was received, or why it failed.
    pub fn finish(self) -> Result<SourceSummary> {
        self.complete()
    }

    pub(crate) fn complete(&self) -> Result<SourceSummary> {
        self.status.abort();
        let summary = lock(&self.summary).clone();
        summary.warn_of_clipping(&self.monitor);
        self.failure.get().cloned().map_or(Ok(summary), Err)
    }
}

impl Drop for Reception {
    fn drop(&mut self) {
        self.status.abort();
    }
}
