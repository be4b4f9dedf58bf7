//! The channel filter and the resampler.

use num_complex::Complex32;

use crate::dsp::filter::{Cascade, FastFilter};
use crate::error::{Error, Result};
use crate::phy::cell::Cell;
use crate::phy::filter::{ResamplerSettings, design_channel_filter, design_resampler};
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;

/// A channel filter or a resampler for one antenna.
///
/// Its delay is taken out: a frame still starts at sample 0, and the output lasts as long as the input.
///
/// # Stream inputs
///
/// `input`: `Complex32` samples.
///
/// # Stream outputs
///
/// `output`: `Complex32` samples, as [`waveform`](Self::waveform) describes them.
///
/// ```
/// use futuresdr::blocks::VectorSink;
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{Filter, ResamplerSettings};
/// use lteflow::{Cell, Chain, Complex32, Span, signals::Crs};
///
/// let (cell, mut fg) = (Cell::default(), Flowgraph::new());
/// let chain = Chain::new(&cell).signal(Crs::default()).span(Span::subframes(10)).add_to(&mut fg)?;
/// let filter = Filter::channel(&cell, &chain.waveform())?;
/// let resampler = Filter::resampler(&ResamplerSettings::default().sample_rate(2e6), &cell, &filter.waveform())?;
/// let (antenna, sink) = (chain.output(), VectorSink::<Complex32>::new(0));
/// connect!(fg, antenna > filter > resampler > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(sink.get(&fg)?.items().len(), 20_000);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct Filter {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    filter: FastFilter,
    waveform: Waveform,
}

impl Filter {
    /// Passes the band that `cell` occupies, and stops what lies outside its channel.
    pub fn channel(cell: &Cell, input: &Waveform) -> Result<Self> {
        Ok(Self::from_parts(FastFilter::new(design_channel_filter(cell, input.known_rate()?)?), input.clone()))
    }

    /// Changes the sample rate, and passes at least the band that `cell` occupies. See [`ResamplerSettings`].
    pub fn resampler(settings: &ResamplerSettings, cell: &Cell, input: &Waveform) -> Result<Self> {
        let filter = FastFilter::new(design_resampler(settings, cell, input.known_rate()?)?);
        Ok(Self::from_parts(filter, input.resampled(settings.sample_rate)))
    }

    /// Gives the samples of a [`channel`](Self::channel) filter and a [`resampler`](Self::resampler) behind it, in less
    /// time. A flowgraph file gets this by itself.
    pub fn channel_and_resampler(settings: &ResamplerSettings, cell: &Cell, input: &Waveform) -> Result<Self> {
        let rate = input.known_rate()?;
        let (channel, resampler) = (design_channel_filter(cell, rate)?, design_resampler(settings, cell, rate)?);
        let filter = match Cascade::new(channel, resampler) {
            Some(cascade) => FastFilter::cascade(cascade),
            None if channel.reach == 0 => FastFilter::new(resampler),
            None if resampler.reach == 0 => FastFilter::new(channel),
            None => return Err(Error::invalid("as one, this filter and resampler would be huge").with_help("use two")),
        };
        Ok(Self::from_parts(filter, input.resampled(settings.sample_rate)))
    }

    pub(crate) fn from_parts(filter: FastFilter, waveform: Waveform) -> Self {
        let design = filter.design();
        // At low rates a default buffer would add much latency to a live change.
        let brief = (2e-3 * waveform.sample_rate().unwrap_or(0.0)) as usize;
        let output = writer(1, brief.clamp(SAMPLE_BUFFER / 4, 2 * SAMPLE_BUFFER).max(design.outputs(design.block)));
        Self { input: DefaultCpuReader::default(), output, filter, waveform }
    }

    /// Gives what a flowgraph would make of this whole stream.
    pub(crate) fn apply(mut filter: FastFilter, mut samples: &[Complex32]) -> Vec<Complex32> {
        let mut out = Vec::new();
        loop {
            samples = &samples[filter.push(samples, &mut []).0..];
            if filter.ready().is_empty() && samples.is_empty() && !filter.flush() {
                return out;
            }
            out.extend(filter.ready());
            filter.consume(filter.ready().len());
        }
    }

    /// The description of its output, for a sink.
    pub fn waveform(&self) -> Waveform {
        self.waveform.clone()
    }
}

impl Kernel for Filter {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        loop {
            if !self.filter.ready().is_empty() {
                match send(&mut self.output, self.filter.ready()) {
                    0 => return Ok(()),
                    count => self.filter.consume(count),
                }
                continue;
            }
            let (taken, made) = self.filter.push(self.input.slice(), self.output.slice());
            if made > 0 {
                self.output.produce(made);
            }
            match taken {
                0 if made > 0 || !self.filter.ready().is_empty() => {}
                0 if !self.input.finished() => return Ok(()),
                0 if self.filter.flush() => {}
                0 => break,
                count => self.input.consume(count),
            }
        }
        io.finished = true;
        Ok(())
    }
}
