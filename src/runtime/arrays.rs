//! The kernels between a flowgraph and arrays in memory.

use std::collections::BTreeMap;
use std::sync::Arc;

use num_complex::Complex32;

use super::kernel::*;
use super::subframe_counter::SubframeCounter;
use crate::error::Result;
use crate::monitor::Monitor;

/// Channels of equal length.
pub(crate) type Channels = Arc<[Vec<Complex32>]>;
/// What stands in for the files of `file_source` blocks, by name.
pub(crate) type Arrays = BTreeMap<String, Channels>;

/// Streams channels as a `file_source` streams a recording.
#[derive(Block)]
pub(crate) struct ArraySource {
    #[output]
    outputs: Vec<DefaultCpuWriter<Complex32>>,
    channels: Channels,
    counter: SubframeCounter,
    next: usize,
    /// The sample to return to at the end.
    repeat_from: Option<usize>,
    name: String,
}

impl ArraySource {
    /// `skip` must lie within the channels.
    pub(crate) fn new(name: &str, channels: Channels, skip: usize, repeat: bool, counter: SubframeCounter) -> Self {
        let outputs = channels.iter().map(|_| writer(1, 2 * SAMPLE_BUFFER)).collect();
        Self { outputs, channels, counter, next: skip, repeat_from: repeat.then_some(skip), name: name.into() }
    }
}

impl Kernel for ArraySource {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let length = self.channels[0].len();
        self.next = self.repeat_from.filter(|_| self.next == length).unwrap_or(self.next);
        let Some(allowance) = self.counter.allowance() else {
            io.finished = true;
            return Ok(());
        };
        io.finished = self.next == length;
        if let Some(subframes) = self.counter.shortfall().filter(|_| io.finished) {
            let fault = format!("ends after {subframes} whole subframes, before the run does");
            self.counter.monitor().warn(format!("the array for `{}` {fault}", self.name));
        }
        let room = self.outputs.iter_mut().map(|output| output.slice().len()).min().unwrap_or(0);
        let count = allowance.min(room.min(length - self.next) as u64) as usize;
        if count > 0 {
            for (output, channel) in self.outputs.iter_mut().zip(self.channels.iter()) {
                send(output, &channel[self.next..self.next + count]);
            }
            self.counter.advance(count);
            (self.next, io.call_again) = (self.next + count, true);
        }
        Ok(())
    }
}

/// Gets the next samples of all inputs, equally many of each.
pub(crate) type Take = Box<dyn FnMut(&[&[Complex32]]) -> Result<()> + Send>;

/// A sink that hands its inputs to a function. Like a `file_sink`, it ends with the shortest.
#[derive(Block)]
pub(crate) struct ArraySink {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    take: Take,
    monitor: Monitor,
}

impl ArraySink {
    pub(crate) fn new(channels: usize, take: Take, monitor: &Monitor) -> Self {
        Self { inputs: (0..channels).map(|_| DefaultCpuReader::default()).collect(), take, monitor: monitor.clone() }
    }
}

impl Kernel for ArraySink {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let count = self.inputs.iter_mut().map(|input| input.slice().len()).min().unwrap_or(0);
        if count > 0 {
            (self.take)(&self.inputs.iter_mut().map(|input| &input.slice()[..count]).collect::<Vec<_>>())?;
            self.inputs.iter_mut().for_each(|input| input.consume(count));
            io.call_again = true;
        } else if self.inputs.iter_mut().any(is_exhausted) {
            io.call_again = discard(&mut self.inputs);
            io.finished = self.inputs.iter_mut().all(is_exhausted);
            if io.call_again && !self.monitor.is_stopped() {
                self.monitor.warn("the channels of the array differ in length; it ends with the shortest");
            }
        }
        Ok(())
    }
}
