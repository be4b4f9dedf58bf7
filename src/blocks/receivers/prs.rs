//! The receiver of the positioning reference signal.

use num_complex::Complex32;

use crate::error::Result;
use crate::monitor::Monitor;
use crate::phy::cell::Cell;
use crate::phy::downlink::prs::Prs;
use crate::phy::time::Subframe;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::reports::Reports;
use crate::rx::prs::{PrsMeter, PrsReceiverSettings, PrsReport};
use crate::rx::receive::Receive;

/// Measures when one cell's PRS arrives. See [`PrsReceiverSettings`].
///
/// There is a report for each occasion that starts within the stream and is not muted.
///
/// # Stream inputs
///
/// `input`: `Complex32` samples.
///
/// # Message outputs
///
/// `reports`: each [`PrsReport`] as a `Pmt::MapStrPmt` of its fields.
///
/// ```
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{Channel, ChannelSettings, PrsReceiver, PrsReceiverSettings};
/// use lteflow::{Cell, CellSettings, Chain, Span, signals::Prs};
///
/// let (cell, prs, span) = (Cell::new(CellSettings::default().n_prb(25))?, Prs::default(), Span::subframes(2));
/// let mut fg = Flowgraph::new();
/// let ports = Chain::new(&cell).signal(prs.clone()).span(span).add_to(&mut fg)?;
/// let channel = Channel::new(&ChannelSettings::default().delay_ns(1234.0), &ports.waveform())?;
/// let receiver = PrsReceiver::new(&PrsReceiverSettings::default(), &prs, &cell, &channel.waveform(), span.start())?;
/// let (antenna, reports) = (ports.output(), receiver.reports());
/// connect!(fg, antenna > channel > receiver);
/// lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(reports.take()[0].toa_ns.map(f64::round), Some(1234.0));
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
#[message_outputs(reports)]
pub struct PrsReceiver {
    #[input]
    input: DefaultCpuReader<Complex32>,
    meter: PrsMeter,
    reports: Reports<PrsReport>,
}

impl PrsReceiver {
    /// A receiver of `prs` from `cell`, in a stream of this description whose first sample begins subframe `start`.
    pub fn new(
        settings: &PrsReceiverSettings,
        prs: &Prs,
        cell: &Cell,
        input: &Waveform,
        start: Subframe,
    ) -> Result<Self> {
        let meter = PrsMeter::new(settings, prs, cell, input, start)?;
        Ok(Self { input: DefaultCpuReader::default(), meter, reports: Reports::new() })
    }

    /// Gives up a long search soon after `monitor` is stopped, with a warning instead of that occasion's report.
    #[must_use]
    pub fn monitored(mut self, monitor: &Monitor) -> Self {
        self.meter.stop_with(monitor);
        self
    }

    /// Where its reports go once it runs in a flowgraph.
    pub fn reports(&self) -> Reports<PrsReport> {
        self.reports.clone()
    }

    /// Gives what it would report on this whole stream, with no runtime.
    pub fn measure(mut self, samples: &[Complex32]) -> Result<Vec<PrsReport>> {
        self.meter.whole(samples)
    }
}

impl Kernel for PrsReceiver {
    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        io.finished = self.reports.gather(&mut self.input, &mut self.meter, messages).await?;
        Ok(())
    }
}
