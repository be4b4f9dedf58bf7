//! The source of random access preambles.

use std::collections::BTreeMap;
use std::iter::Peekable;
use std::sync::Arc;

use num_complex::Complex32;

use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::cell::{Cell, Link};
use crate::phy::format::GridFormat;
use crate::phy::ofdm::modulator::{ModulatorSettings, Ofdm};
use crate::phy::time::{Span, Subframe};
use crate::phy::uplink::prach::{Occasion, Prach, PrachSettings, SUBFRAME_TS};
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::subframe_counter::{ItemsPerSubframe, SubframeCounter};

/// Streams the samples of a PRACH. See [`PrachSettings`].
///
/// # Stream outputs
///
/// `output`: `Complex32` samples, as [`waveform`](Self::waveform) describes them.
///
/// ```
/// use futuresdr::blocks::VectorSink;
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{PrachSettings, PrachSource};
/// use lteflow::{Cell, Complex32, Span};
///
/// let prach = PrachSource::new(&PrachSettings::default().preamble_index(7), &Cell::default(), Span::subframes(3))?;
/// let sink = VectorSink::<Complex32>::new(0);
/// let mut fg = Flowgraph::new();
/// connect!(fg, prach > sink);
/// let fg = lteflow::quiet_runtime(1).run(fg)?;
/// // Configuration 0 has its opportunity in subframe 1.
/// assert_eq!(sink.get(&fg)?.items().iter().position(|sample| sample.norm() > 0.0), Some(1920));
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct PrachSource {
    #[output]
    output: DefaultCpuWriter<Complex32>,
    plan: PrachPlan,
    span: Span,
    counter: SubframeCounter,
    /// The preambles that have not ended yet.
    occasions: Peekable<Box<dyn Iterator<Item = Occasion> + Send + Sync>>,
    /// The samples of a preamble, by its first PRB.
    preambles: BTreeMap<usize, Vec<Complex32>>,
    produced: i64,
}

/// A checked PRACH with its sample rate and level.
#[derive(Clone)]
pub(crate) struct PrachPlan {
    pub(crate) prach: Arc<Prach>,
    pub(crate) waveform: Waveform,
    fft_size: usize,
    scale: f64,
}

impl PrachPlan {
    pub(crate) fn new(name: &str, settings: &PrachSettings, cell: &Cell, start: Subframe) -> Result<Self> {
        let (prach, &PrachSettings { fft_size, level_dbfs, scale, .. }) = (Prach::new(name, settings, cell)?, settings);
        // It counts as a modulator of its own, whose grid is empty.
        let format = GridFormat::new(cell, Link::Uplink, start).with_signals(&[]);
        let ofdm = Ofdm::new(&ModulatorSettings { fft_size, level_dbfs, scale, ..Default::default() }, &format)?;
        let (prach, mut waveform) = (Arc::new(prach), ofdm.waveform());
        waveform.carriers.iter_mut().for_each(|carrier| carrier.prach = Some(prach.clone()));
        Ok(Self { prach, waveform, fft_size: ofdm.fft_size(), scale: ofdm.scale() })
    }

    fn counter(&self, span: Span, monitor: &Monitor) -> SubframeCounter {
        SubframeCounter::new(ItemsPerSubframe::Rate(15e3 * self.fft_size as f64), span.length(), monitor)
    }
}

impl PrachSource {
    /// A source for the subframes of `span`.
    pub fn new(settings: &PrachSettings, cell: &Cell, span: Span) -> Result<Self> {
        PrachPlan::new("prach", settings, cell, span.start()).map(|plan| Self::from_plan(plan, span))
    }

    pub(crate) fn from_plan(plan: PrachPlan, span: Span) -> Self {
        let occasions: Box<dyn Iterator<Item = Occasion> + Send + Sync> = Box::new(plan.prach.occasions(span.start()));
        Self {
            output: writer(1, SAMPLE_BUFFER),
            counter: plan.counter(span, &Monitor::logging()),
            occasions: occasions.peekable(),
            plan,
            span,
            preambles: BTreeMap::new(),
            produced: 0,
        }
    }

    /// Lets `monitor` stop it.
    #[must_use]
    pub fn monitored(self, monitor: &Monitor) -> Self {
        Self { counter: self.plan.counter(self.span, monitor), ..self }
    }

    /// The description of its samples.
    pub fn waveform(&self) -> Waveform {
        self.plan.waveform.clone()
    }
}

impl Kernel for PrachSource {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let Some(allowance) = self.counter.allowance() else {
            io.finished = true;
            return Ok(());
        };
        let (out, PrachPlan { prach, fft_size, scale, .. }) = (self.output.slice(), &self.plan);
        // Every time of a preamble is a multiple of 16 Ts, and so a whole number of samples.
        let sample = |time: i64| time / 16 * (15 * *fft_size as i64 * 16 / SUBFRAME_TS);
        self.occasions.next_if(|occasion| sample(occasion.time.end) <= self.produced);
        let mut count = allowance.min(out.len() as u64) as usize;
        match self.occasions.peek().map(|occasion| (self.produced - sample(occasion.time.start), occasion.first_prb)) {
            Some((done @ 0.., prb)) => {
                let make = || prach.samples(prach.own(), prb, *fft_size, scale * prach.gain());
                let rest = &self.preambles.entry(prb).or_insert_with(make)[done as usize..];
                count = count.min(rest.len());
                out[..count].copy_from_slice(&rest[..count]);
            }
            next => {
                count = next.map_or(count, |(early, _)| count.min(-early as usize));
                out[..count].fill(Complex32::ZERO);
            }
        }
        if count > 0 {
            self.output.produce(count);
            self.counter.advance(count);
            (self.produced, io.call_again) = (self.produced + count as i64, true);
        }
        Ok(())
    }
}
