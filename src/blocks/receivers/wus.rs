//! The detector of wake-up signals.

use num_complex::Complex32;

use crate::error::Result;
use crate::phy::signal::CellSignal;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::reports::Reports;
use crate::rx::bursts::BurstFinder;
use crate::rx::bursts::wus::{self, WusDetectorSettings, WusReport};
use crate::rx::receive::Receive;

/// Finds one cell's MWUS or NWUS with no prior timing, and reads its group. See [`WusDetectorSettings`].
///
/// # Stream inputs
///
/// `input`: `Complex32` samples.
///
/// # Message outputs
///
/// `reports`: each [`WusReport`] as a `Pmt::MapStrPmt` of its fields.
///
/// ```
/// use lteflow::blocks::{WusDetector, WusDetectorSettings};
/// use lteflow::signals::{Mwus, WusGroup};
/// use lteflow::{Cell, Chain, SignalSettings};
///
/// let (cell, mwus) = (Cell::default(), Mwus::default().paging_occasion(43));
/// let mut renderer = Chain::new(&cell).signal(mwus.clone().group(5)).renderer()?;
/// let mut samples = Vec::new();
/// for _ in 0..4 {
///     samples.extend(renderer.next_subframe()?.samples(0));
/// }
/// let detector = WusDetector::new(&WusDetectorSettings::default(), &mwus.on(&cell)?, &renderer.waveform())?;
/// let bursts = detector.measure(&samples)?;
/// assert_eq!((bursts.len(), bursts[0].sample, bursts[0].group), (1, 3840, Some(WusGroup::Number(5))));
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Block)]
#[message_outputs(reports)]
pub struct WusDetector {
    #[input]
    input: DefaultCpuReader<Complex32>,
    finder: BurstFinder<WusReport>,
    reports: Reports<WusReport>,
}

impl WusDetector {
    /// A detector of an [`Mwus`](crate::signals::Mwus) or an [`Nwus`](crate::signals::Nwus) on its cell, whatever its
    /// `group`, in a stream of this description.
    pub fn new(settings: &WusDetectorSettings, signal: &CellSignal, input: &Waveform) -> Result<Self> {
        let finder = wus::finder(settings, signal, input)?;
        Ok(Self { input: DefaultCpuReader::default(), finder, reports: Reports::new() })
    }

    /// Where its reports go once it runs in a flowgraph.
    pub fn reports(&self) -> Reports<WusReport> {
        self.reports.clone()
    }

    /// Gives what it would report on this whole stream, with no runtime.
    pub fn measure(mut self, samples: &[Complex32]) -> Result<Vec<WusReport>> {
        self.finder.whole(&[samples])
    }
}

impl Kernel for WusDetector {
    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        io.finished = self.reports.gather(&mut [&mut self.input], &mut self.finder, messages).await?;
        Ok(())
    }
}
