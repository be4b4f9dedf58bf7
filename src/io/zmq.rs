//! The ZeroMQ socket.

use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use num_complex::Complex32;

use super::recording::shown;
use super::settings::{ZmqPattern, ZmqSinkSettings};
use super::summary::RadioCounts;
use super::transmitter::{Chunk, Transmitter};
use super::worker::{POLL_INTERVAL, Queue};
use crate::error::{Error, Result, require};
use crate::text::printable;

/// High-water marks, in messages for each peer. Beyond these PUSH waits, and PUB drops.
const PUSH_BACKLOG: i32 = 4;
const PUB_BACKLOG: i32 = 64;
/// The largest incoming message. Peers send only a handshake, a subscription or a request.
const LARGEST_REQUEST: i64 = 4096;
const PUB_LINGER_MS: i32 = 1000;

pub(crate) struct Socket {
    socket: zmq::Socket,
    pattern: ZmqPattern,
    /// The bound address, with any `*` port resolved.
    pub(crate) address: String,
}

impl Socket {
    pub(crate) fn bind(settings: &ZmqSinkSettings) -> Result<Self> {
        let (address, pattern) = (settings.checked_address()?, settings.pattern);
        if let Some(path) = address.strip_prefix("ipc://").map(Path::new) {
            // ZeroMQ deletes whatever is there.
            require!(!path.is_file(), "address", "would replace the file {}", shown(path));
        }
        let (kind, backlog) = match pattern {
            ZmqPattern::Push => (zmq::PUSH, PUSH_BACKLOG),
            ZmqPattern::Pub => (zmq::PUB, PUB_BACKLOG),
            ZmqPattern::Rep => (zmq::REP, PUB_BACKLOG),
        };
        let bind = || {
            let socket = zmq::Context::new().socket(kind)?;
            socket.set_sndhwm(backlog)?;
            socket.set_maxmsgsize(LARGEST_REQUEST)?;
            socket.set_sndtimeo(POLL_INTERVAL.as_millis() as i32)?;
            socket.set_rcvtimeo(POLL_INTERVAL.as_millis() as i32)?;
            socket.set_ipv6(address.contains('['))?;
            socket.set_linger(0)?;
            socket.bind(address)?;
            let address = socket.get_last_endpoint()?.unwrap_or_else(|_| address.to_owned());
            zmq::Result::Ok(Self { socket, pattern, address })
        };
        bind().map_err(|error| {
            let help = match error {
                zmq::Error::EADDRINUSE => "another program or sink is bound there; the peer must connect, not bind",
                _ => "the host must be one of this machine's own addresses in numbers, such as 127.0.0.1",
            };
            Error::failed(format!("cannot bind to {}: {error}", printable(address))).with_help(help)
        })
    }

    fn serve(&self, queue: &Queue<Chunk>, sent: &AtomicU64) -> zmq::Result<()> {
        let mut interleaved: Vec<Complex32> = Vec::new();
        while let Some(chunk) = queue.receive_until_cancelled().filter(|chunk| chunk.len() > 0) {
            let samples = if let [only] = chunk.channels.as_slice() {
                only
            } else {
                interleaved.clear();
                interleaved
                    .extend((0..chunk.len()).flat_map(|at| chunk.channels.iter().map(move |channel| channel[at])));
                &interleaved
            };
            let is_wanted = self.pattern != ZmqPattern::Rep || retry(queue, || self.take_request())?;
            if is_wanted && retry(queue, || self.socket.send(bytemuck::cast_slice::<_, u8>(samples), 0))? {
                sent.fetch_add(chunk.len() as u64, Relaxed);
            }
            queue.give_back(chunk);
        }
        // Closing waits until the peer has the rest. The kernel gives up on that when the run is stopped.
        let linger = if self.pattern == ZmqPattern::Pub { PUB_LINGER_MS } else { -1 };
        self.socket.set_linger(if queue.is_cancelled() { 0 } else { linger })
    }

    fn take_request(&self) -> zmq::Result<()> {
        while self.socket.recv_msg(0)?.get_more() {}
        Ok(())
    }
}

/// Retries after each timeout. False if the transfer was cancelled first.
fn retry(queue: &Queue<Chunk>, mut attempt: impl FnMut() -> zmq::Result<()>) -> zmq::Result<bool> {
    while !queue.is_cancelled() {
        match attempt() {
            Err(zmq::Error::EAGAIN | zmq::Error::EINTR) => {}
            outcome => return outcome.map(|()| true),
        }
    }
    Ok(false)
}

impl Transmitter for Socket {
    fn run(self, queue: &Queue<Chunk>, sent: &AtomicU64) -> Result<Option<RadioCounts>> {
        let failure = |error| Error::failed(format!("cannot send on {}: {error}", printable(&self.address)));
        self.serve(queue, sent).map(|()| None).map_err(failure)
    }
}
