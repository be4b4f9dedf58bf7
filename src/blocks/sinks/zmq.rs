//! The sink that serves GNU Radio and srsRAN.

use num_complex::Complex32;

use crate::error::{Error, Result};
use crate::io::settings::ZmqSinkSettings;
use crate::io::zmq::Socket;
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;
use crate::runtime::kernel::*;
use crate::runtime::sink_worker::{SinkWorker, Transmission};
use crate::text::printable;

/// Chunks of a millisecond that wait for the socket.
const QUEUE: usize = 16;

/// Serves samples over ZeroMQ. See [`ZmqSinkSettings`]. It needs the feature `zmq`.
///
/// It sends as fast as its inputs come. Only a [`Graph`](crate::Graph) holds a PUB socket to real time.
///
/// # Stream inputs
///
/// `inputs[c]`: channel c as `Complex32`.
///
/// ```
/// use futuresdr::prelude::{Flowgraph, connect};
/// use lteflow::blocks::{ZmqPattern, ZmqSink, ZmqSinkSettings};
/// use lteflow::{Cell, Chain, Span, signals::Crs};
///
/// let mut fg = Flowgraph::new();
/// let chain = Chain::new(&Cell::default()).signal(Crs::default()).span(Span::subframes(10)).add_to(&mut fg)?;
/// let settings = ZmqSinkSettings::default().address("tcp://127.0.0.1:*").pattern(ZmqPattern::Pub);
/// let (sink, transmission) = ZmqSink::new(&settings, &[chain.waveform()], chain.monitor())?;
/// let antenna = chain.output();
/// connect!(fg, antenna > inputs[0].sink);
/// lteflow::quiet_runtime(1).run(fg)?;
/// assert_eq!(transmission.finish()?.samples, 19_200);
/// # Ok::<(), anyhow::Error>(())
/// ```
#[derive(Block)]
pub struct ZmqSink {
    #[input]
    inputs: Vec<DefaultCpuReader<Complex32>>,
    worker: SinkWorker,
}

impl ZmqSink {
    /// Binds the socket, with an input for each waveform.
    ///
    /// `monitor` gets its warnings. Once that is stopped, a peer that takes nothing is no longer waited for.
    pub fn new(settings: &ZmqSinkSettings, inputs: &[Waveform], monitor: &Monitor) -> Result<(Self, Transmission)> {
        if inputs.is_empty() {
            return Err(Error::invalid("a ZeroMQ sink needs at least one input"));
        }
        Waveform::common_rate(inputs)?;
        let socket = Socket::bind(settings)?;
        let address = printable(&socket.address);
        let description = format!("a {} socket is bound to {address}", settings.pattern.to_string().to_uppercase());
        let (worker, transmission) =
            Transmission::new(address, description, inputs, monitor).start(socket, QUEUE, None)?;
        Ok((Self { inputs: inputs.iter().map(|_| DefaultCpuReader::default()).collect(), worker }, transmission))
    }
}

impl Kernel for ZmqSink {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        Ok(self.worker.work(&mut self.inputs, io)?)
    }
}
