//! The sink that transmits.

use num_complex::Complex32;

use crate::error::{Error, Result};
use crate::io::radio::Sender;
use crate::io::settings::{PerChannel, SdrSinkSettings};
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::sink_worker::{SinkWorker, Transmission};
use crate::text::printable;

/// Transmits through SoapySDR. See [`SdrSinkSettings`]. It needs the feature `soapy`.
///
/// # Stream inputs
///
/// `inputs[c]`: the `Complex32` samples of one channel of the radio.
///
/// ```no_run
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{SdrSink, SdrSinkSettings};
/// use lteflow::{Cell, Chain, Span, signals::Crs};
///
/// let mut fg = Flowgraph::new();
/// let chain = Chain::new(&Cell::default()).signal(Crs::default()).span(Span::subframes(1000)).add_to(&mut fg)?;
/// let settings = SdrSinkSettings::default().device("driver=uhd").frequency(2680e6).gain(0.0);
/// let (sink, transmission) = SdrSink::new(&settings, &[chain.waveform()], chain.monitor())?;
/// let antenna = chain.output();
/// connect!(fg, antenna > inputs[0].sink);
/// lteflow::quiet_runtime(1).run(fg)?;
/// println!("{:?}", transmission.finish()?.radio);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct SdrSink {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    worker: SinkWorker,
}

impl SdrSink {
    /// Opens the radio and sets it up, with an input for each waveform. Nothing is sent until the flowgraph runs.
    ///
    /// `monitor` gets its warnings. Once that is stopped, a radio that takes nothing is no longer waited for.
    pub fn new(settings: &SdrSinkSettings, inputs: &[Waveform], monitor: &Monitor) -> Result<(Self, Transmission)> {
        let first = inputs.first().ok_or_else(|| Error::invalid("a radio sink needs at least one input"))?;
        Waveform::common_rate(inputs)?;
        let (radio, description) = Sender::open(settings, inputs, first.known_rate()?, monitor)?;
        let device = printable(settings.device.as_deref().unwrap_or_default());
        let frequency = Some(PerChannel::of(&settings.frequency, 0));
        let (worker, transmission) =
            Transmission::new(device, description, inputs, monitor).start(radio, Sender::QUEUE, frequency)?;
        Ok((Self { inputs: inputs.iter().map(|_| DefaultCpuReader::default()).collect(), worker }, transmission))
    }
}

impl Kernel for SdrSink {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        Ok(self.worker.work(&mut self.inputs, io)?)
    }
}
