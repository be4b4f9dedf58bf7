//! The channel.

use std::collections::VecDeque;

use num_complex::Complex32;

use crate::error::Result;
use crate::phy::waveform::Waveform;
use crate::propagation::clock::Clock;
use crate::propagation::{ChannelSettings, Propagation};
use crate::runtime::kernel::*;

/// Delays, scales, fades and detunes one stream. See [`ChannelSettings`]; without a `seed` it takes 0.
///
/// # Stream inputs
///
/// `input`: `Complex32` samples.
///
/// # Stream outputs
///
/// `output`: as many samples.
///
/// ```
/// use lteflow::blocks::{Channel, ChannelSettings};
/// use lteflow::{Complex32, Waveform};
///
/// let channel = Channel::new(&ChannelSettings::default().delay_ns(2000.0), &Waveform::at_rate(1e6))?;
/// assert_eq!(channel.apply(&[Complex32::ONE; 3]), [Complex32::ZERO, Complex32::ZERO, Complex32::ONE]);
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Block)]
pub struct Channel {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    clock: Option<Clock>,
    propagation: Propagation,
    waveform: Waveform,
    /// Output samples that lie before the stream's start, and are still to be dropped.
    early: usize,
    /// Zeros still to be fed in after the input ends, to flush the paths.
    late: usize,
}

impl Channel {
    /// A channel for a stream of this description.
    pub fn new(settings: &ChannelSettings, input: &Waveform) -> Result<Self> {
        let propagation = Propagation::new(settings, input)?;
        Ok(Self {
            input: DefaultCpuReader::default(),
            output: writer(1, SAMPLE_BUFFER),
            clock: settings.clock(input),
            waveform: input.moved(settings.delay_ns, 0.0).clocked(settings.clock_ppm).moved(0.0, settings.cfo_hz),
            early: propagation.lead(),
            late: propagation.lead(),
            propagation,
        })
    }

    /// The paths that it applies.
    pub(crate) fn propagation(&self) -> &Propagation {
        &self.propagation
    }

    /// Sends the whole response from its onset, for a loop to wrap round and to delay by that onset.
    pub(crate) fn for_loop(mut self) -> Self {
        self.propagation.skip_to_onset();
        Self { early: 0, late: self.propagation.spread(), ..self }
    }

    /// The description of its output.
    pub fn waveform(&self) -> Waveform {
        self.waveform.clone()
    }

    /// Gives what a flowgraph would make of this whole stream, with no runtime.
    pub fn apply(mut self, samples: &[Complex32]) -> Vec<Complex32> {
        let mut out = samples.to_vec();
        if let Some(clock) = &mut self.clock {
            clock.push(samples);
            clock.end();
            clock.pull(&mut out);
        }
        self.propagation.process(&mut out);
        // The output is the end of the response, so no more than its length is kept while the paths are flushed.
        let mut out = VecDeque::from(out);
        for done in (0..self.late).step_by(SAMPLE_BUFFER) {
            let mut tail = vec![Complex32::ZERO; SAMPLE_BUFFER.min(self.late - done)];
            self.propagation.process(&mut tail);
            out.extend(&tail);
            out.drain(..tail.len());
        }
        out.into()
    }
}

impl Kernel for Channel {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let is_over = is_exhausted(&mut self.input) && self.clock.as_ref().is_none_or(Clock::is_done);
        let out = self.output.slice();
        let mut count = out.len().min(if is_over { self.late } else { self.input.slice().len() });
        let is_busy = count > 0;
        if is_over {
            out[..count].fill(Complex32::ZERO);
            self.late -= count;
        } else if let Some(clock) = &mut self.clock {
            if count > 0 {
                clock.push(&self.input.slice()[..count]);
                self.input.consume(count);
            }
            if is_exhausted(&mut self.input) {
                clock.end();
            }
            count = clock.pull(out);
        } else if count > 0 {
            out[..count].copy_from_slice(&self.input.slice()[..count]);
            self.input.consume(count);
        }
        self.propagation.process(&mut out[..count]);
        let dropped = self.early.min(count);
        if dropped > 0 {
            out.copy_within(dropped..count, 0);
            self.early -= dropped;
        }
        self.output.produce(count - dropped);
        io.finished = is_over && self.late == 0;
        io.call_again = is_busy || count > 0 || (!is_over && self.clock.as_ref().is_some_and(Clock::is_done));
        Ok(())
    }
}
