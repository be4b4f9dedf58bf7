//! The receiver of the positioning reference signal.

use num_complex::Complex32;

use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::phy::cell::Cell;
use crate::phy::downlink::prs::Prs;
use crate::phy::signal::{CellSignal, SignalSettings};
use crate::phy::time::Subframe;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::reports::Reports;
use crate::rx::prs::meter::PrsMeter;
use crate::rx::prs::{PrsReceiverSettings, PrsReport};
use crate::rx::receive::Receive;

/// Measures when one cell's PRS or NPRS arrives. See [`PrsReceiverSettings`].
///
/// There is a report for each occasion that starts within the stream and is not muted, or for each group of
/// `occasions` of them.
///
/// # Stream inputs
///
/// `input`: `Complex32` samples of the first antenna.
///
/// `other_inputs[i]`: those of the others, if it was made [`with_antennas`](Self::with_antennas).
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
    #[input]
    other_inputs: Vec<DefaultCpuReader<Complex32>>,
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
        Self::with_antennas(settings, prs, cell, std::slice::from_ref(input), start)
    }

    /// The same, with an antenna for each of `inputs`. They share one clock, and their channels may differ.
    pub fn with_antennas(
        settings: &PrsReceiverSettings,
        prs: &Prs,
        cell: &Cell,
        inputs: &[Waveform],
        start: Subframe,
    ) -> Result<Self> {
        Self::for_signal(settings, &prs.on(cell)?, inputs, start)
    }

    /// The same, for a [`Prs`] or an [`Nprs`](crate::signals::Nprs) on its cell.
    pub fn for_signal(
        settings: &PrsReceiverSettings,
        signal: &CellSignal,
        inputs: &[Waveform],
        start: Subframe,
    ) -> Result<Self> {
        let meter = PrsMeter::new(settings, signal, inputs, start)?;
        let other_inputs = inputs.iter().skip(1).map(|_| DefaultCpuReader::default()).collect();
        Ok(Self { input: DefaultCpuReader::default(), other_inputs, meter, reports: Reports::new() })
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
    pub fn measure(self, samples: &[Complex32]) -> Result<Vec<PrsReport>> {
        self.measure_antennas(&[samples])
    }

    /// The same, for a stream from each antenna.
    pub fn measure_antennas(mut self, antennas: &[&[Complex32]]) -> Result<Vec<PrsReport>> {
        let wanted = 1 + self.other_inputs.len();
        if antennas.len() != wanted || antennas.iter().any(|samples| samples.len() != antennas[0].len()) {
            return Err(Error::invalid(format!(
                "the receiver needs {wanted} equally long streams, one for each antenna"
            )));
        }
        self.meter.whole(antennas)
    }
}

impl Kernel for PrsReceiver {
    async fn work(&mut self, io: &mut WorkIo, messages: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        let mut inputs: Vec<_> = std::iter::once(&mut self.input).chain(&mut self.other_inputs).collect();
        io.finished = self.reports.gather(&mut inputs, &mut self.meter, messages).await?;
        Ok(())
    }
}
