//! The sink that serves GNU Radio and srsRAN.

use super::feeder::{Feeder, Transmission};
use super::kernel::*;
use super::{Monitor, ZmqSinkSettings};
use crate::air::socket::Socket;
use crate::text::printable;
use crate::{Complex32, Error, Result, Waveform};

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
    feeder: Feeder,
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
        let (feeder, transmission) =
            Transmission::new(address, description, inputs, monitor).start(socket, QUEUE, None)?;
        Ok((Self { inputs: inputs.iter().map(|_| DefaultCpuReader::default()).collect(), feeder }, transmission))
    }
}

impl Kernel for ZmqSink {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        Ok(self.feeder.work(&mut self.inputs, io)?)
    }
}
