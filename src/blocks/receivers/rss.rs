//! The detector of the resynchronization signal.

use num_complex::Complex32;

use crate::error::Result;
use crate::phy::cell::Cell;
use crate::phy::downlink::rss::Rss;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::reports::Reports;
use crate::rx::bursts::BurstFinder;
use crate::rx::bursts::rss::{self, RssDetectorSettings, RssReport};
use crate::rx::receive::Receive;

/// Finds the bursts of one cell's RSS with no prior timing, and reads their flag. See [`RssDetectorSettings`].
///
/// # Stream inputs
///
/// `input`: `Complex32` samples.
///
/// # Message outputs
///
/// `reports`: each [`RssReport`] as a `Pmt::MapStrPmt` of its fields.
///
/// ```
/// use lteflow::{Cell, CellSettings, Chain, blocks::RssDetector, signals::Rss};
///
/// let cell = Cell::new(CellSettings::default().si_unchanged(true))?;
/// let mut renderer = Chain::new(&cell).signal(Rss::default().time_offset(1)).renderer()?;
/// let mut samples = Vec::new();
/// for _ in 0..20 {
///     samples.extend(renderer.next_subframe()?.samples(0));
/// }
/// let bursts = RssDetector::new(&Rss::default(), &cell, &renderer.waveform())?.measure(&samples)?;
/// assert_eq!((bursts.len(), bursts[0].sample, bursts[0].si_unchanged), (1, 19_200, true));
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Block)]
#[message_outputs(reports)]
pub struct RssDetector {
    #[input]
    input: DefaultCpuReader<Complex32>,
    finder: BurstFinder<RssReport>,
    reports: Reports<RssReport>,
}

impl RssDetector {
    /// A detector of `rss` from `cell`, in a stream of this description. It searches ±500 Hz.
    pub fn new(rss: &Rss, cell: &Cell, input: &Waveform) -> Result<Self> {
        Self::with_settings(&RssDetectorSettings::default(), rss, cell, input)
    }

    /// The same, with a search of your own.
    pub fn with_settings(settings: &RssDetectorSettings, rss: &Rss, cell: &Cell, input: &Waveform) -> Result<Self> {
        Ok(Self {
            input: DefaultCpuReader::default(),
            finder: rss::finder(settings, rss, cell, input)?,
            reports: Reports::new(),
        })
    }

    /// Where its reports go once it runs in a flowgraph.
    pub fn reports(&self) -> Reports<RssReport> {
        self.reports.clone()
    }

    /// Gives what it would report on this whole stream, with no runtime.
    pub fn measure(mut self, samples: &[Complex32]) -> Result<Vec<RssReport>> {
        self.finder.whole(&[samples])
    }
}

impl Kernel for RssDetector {
    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        io.finished = self.reports.gather(&mut [&mut self.input], &mut self.finder, messages).await?;
        Ok(())
    }
}
