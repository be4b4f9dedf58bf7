//! A radio's samples in pieces, each with the number that were lost before it.

use std::sync::Arc;
use std::task::Poll;
use std::time::{Duration, Instant};

use num_complex::Complex32;
use soapysdr::{Direction, ErrorCode, RxStream};

use super::discovery::Claim;
use super::drivers::Underflows;
use super::error::{STALL_TIMEOUT, broken, failure, reason};
use super::setup::{Request, Start};
use super::timeline::{Read, Timeline};
use crate::error::{Error, Result};
use crate::io::settings::SdrSourceSettings;
use crate::io::summary::RadioCounts;
use crate::io::worker::{POLL_MICROS, Queue};
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;

/// Seconds of signal that may wait for the flowgraph.
const BACKLOG: f64 = 0.25;
/// The MTUs that a driver is taken to hold, if that is not known.
const USUAL_BUFFERS: usize = 32;

/// Samples without a gap, the same span from every channel.
#[derive(Default)]
pub(crate) struct Piece {
    pub(crate) channels: Vec<Vec<Complex32>>,
    /// Samples of one channel that were lost before these.
    pub(crate) lost: u64,
    /// Whether that number comes from the host's clock.
    pub(crate) is_estimate: bool,
}

impl Piece {
    pub(crate) fn len(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }
}

/// A radio that is set up to receive. Dropping it closes the stream.
pub(crate) struct Receiver {
    stream: RxStream<Complex32>,
    claim: Arc<Claim>,
    start: Start,
    mtu: usize,
    /// Each channel's latest read. It has room for a whole MTU, since some drivers lose the rest of one.
    buffers: Vec<Vec<Complex32>>,
    timeline: Timeline,
    began: Instant,
    /// Samples at the start that are not wanted.
    skip: u64,
    /// The position after the last sample that was passed on, and whether the clock has judged a loss since.
    delivered: u64,
    is_estimate: bool,
}

impl Receiver {
    /// The radio, and a description of what it is really set to. It drops what comes while it is `settling`.
    pub(crate) fn open(settings: &SdrSourceSettings, settling: Duration, monitor: &Monitor) -> Result<(Self, String)> {
        let (channels, sample_rate) = settings.check()?;
        let (waveforms, settings) = (&vec![Waveform::at_rate(sample_rate); channels], &settings.shared_keys());
        let request = Request { direction: Direction::Rx, settings, sample_rate, waveforms, monitor };
        let (claim, start, description) = request.open()?;
        let stream = claim.radio.device.rx_stream(&claim.channels).map_err(failure("set up the radio's stream"))?;
        let mtu = stream.mtu().map_err(failure("read the stream's MTU"))?.max(1);
        let unwanted = if start.is_stamped { settling } else { settling + start.delay };
        let skip = (unwanted.as_secs_f64() * sample_rate).round() as u64;
        let receiver = Self {
            stream,
            claim,
            start,
            mtu,
            buffers: vec![vec![Complex32::ZERO; mtu]; channels],
            timeline: Timeline::new(sample_rate),
            began: Instant::now(),
            skip,
            delivered: skip,
            is_estimate: false,
        };
        Ok((receiver, description))
    }

    /// The pieces that should circulate.
    pub(crate) fn queue_len(&self) -> usize {
        ((BACKLOG * self.claim.sample_rate) as usize).div_ceil(self.piece_len()).max(4)
    }

    /// The samples from which a piece is full.
    fn piece_len(&self) -> usize {
        ((self.claim.sample_rate / 1e3) as usize).max(1).next_multiple_of(self.mtu)
    }

    /// Starts with the first empty piece of `queue`, and fills them until that is closed.
    pub(crate) fn run(mut self, queue: &Queue<Piece>) -> Result<()> {
        let Some(first) = queue.receive_until_cancelled() else { return Ok(()) };
        let timestamp = self.start.timestamp(&self.claim.radio.device)?;
        self.stream.activate(timestamp).map_err(failure("start the radio's stream"))?;
        self.began = Instant::now() + if self.start.is_stamped { self.start.delay } else { Duration::ZERO };
        let mut current = Some(self.emptied(first));
        while let Some(samples) = self.read(queue)? {
            let wanted = self.timeline.position().saturating_sub(self.skip).min(samples as u64);
            let lost = (self.timeline.position() - wanted).saturating_sub(self.delivered);
            if let Some(piece) = current.take_if(|piece| lost > 0 && piece.len() > 0) {
                queue.give_back(piece);
            }
            if current.is_none() {
                match self.next_piece(queue) {
                    Poll::Ready(Some(piece)) => current = Some(self.emptied(piece)),
                    Poll::Ready(None) => break,
                    Poll::Pending => {}
                }
            }
            if let Some(piece) = current.as_mut().filter(|_| wanted > 0) {
                self.append(samples - wanted as usize..samples, lost, piece);
            }
            if let Some(piece) = current.take_if(|piece| piece.len() >= self.piece_len()) {
                queue.give_back(piece);
            }
        }
        Ok(())
    }

    fn emptied(&self, mut piece: Piece) -> Piece {
        piece.channels.resize(self.buffers.len(), Vec::new());
        piece.channels.iter_mut().for_each(Vec::clear);
        Piece { channels: piece.channels, ..Piece::default() }
    }

    fn append(&mut self, range: std::ops::Range<usize>, lost: u64, piece: &mut Piece) {
        piece.lost += lost;
        piece.is_estimate |= std::mem::take(&mut self.is_estimate) && lost > 0;
        for (samples, buffer) in piece.channels.iter_mut().zip(&self.buffers) {
            samples.extend_from_slice(&buffer[range.clone()]);
        }
        self.delivered = self.timeline.position();
    }

    /// Without timestamps it waits only until the next read is due: samples that it drops itself, it can count.
    fn next_piece(&self, queue: &Queue<Piece>) -> Poll<Option<Piece>> {
        if self.timeline.has_timestamps() {
            return Poll::Ready(queue.receive_until_cancelled());
        }
        let due = self.began + Duration::from_secs_f64(self.timeline.position() as f64 / self.claim.sample_rate);
        queue.receive_within(due.saturating_duration_since(Instant::now()))
    }

    /// Reads into the buffers, and moves the timeline to the end of those samples. `None` once it is cancelled.
    fn read(&mut self, queue: &Queue<Piece>) -> Result<Option<usize>> {
        let mut has_overflowed = false;
        let Some(mut read) = self.wait_for_read(&mut has_overflowed, queue)? else { return Ok(None) };
        let (driver, mtu) = (self.claim.radio.driver, self.mtu as f64);
        let buffers = driver.buffers.unwrap_or(USUAL_BUFFERS);
        let most = buffers as f64 * mtu + RadioCounts::CLOCK_TOLERANCE.as_secs_f64() * self.claim.sample_rate;
        has_overflowed |= driver.underflows == Underflows::Silent && self.timeline.backlog(read) > most;
        let lost = match self.timeline.jump(read) {
            Some(lost) => lost,
            None if has_overflowed && self.timeline.position() > 0 => {
                // Only a fresh read tells the time, so those that wait in the driver are dropped too.
                let mut dropped = read.samples;
                for _ in 0..buffers {
                    let Some(stale) = self.try_read(0, &mut has_overflowed)? else { break };
                    dropped += stale.samples;
                }
                let Some(fresh) = self.wait_for_read(&mut has_overflowed, queue)? else { return Ok(None) };
                (read, self.is_estimate) = (fresh, true);
                // Drivers lose whole buffers.
                (((self.timeline.backlog(read) / mtu).round() * mtu) as u64).max(dropped as u64)
            }
            None => 0,
        };
        self.timeline.push(lost, read);
        Ok(Some(read.samples))
    }

    fn wait_for_read(&mut self, has_overflowed: &mut bool, queue: &Queue<Piece>) -> Result<Option<Read>> {
        let since = Instant::now().max(self.began);
        while !queue.is_cancelled() {
            let is_overdue = since.elapsed() > STALL_TIMEOUT;
            match self.try_read(POLL_MICROS, has_overflowed)? {
                Some(read) => return Ok(Some(read)),
                None if is_overdue => {
                    let why = format!("it has given no samples for {} s", STALL_TIMEOUT.as_secs());
                    return Err(broken(self.delivered - self.skip, &why));
                }
                None => {}
            }
        }
        Ok(None)
    }

    fn try_read(&mut self, timeout_micros: i64, has_overflowed: &mut bool) -> Result<Option<Read>> {
        let mut buffers: Vec<&mut [Complex32]> = self.buffers.iter_mut().map(Vec::as_mut_slice).collect();
        let error = match self.stream.read(&mut buffers, timeout_micros) {
            Ok(0) => return Ok(None),
            Ok(samples) => {
                let (time_ns, age) = (self.stream.time_ns(), self.began.elapsed());
                return Ok(Some(Read { samples: samples.min(self.mtu), time_ns, age }));
            }
            Err(error) => error,
        };
        match error.code {
            ErrorCode::Timeout => {}
            ErrorCode::Overflow | ErrorCode::Corruption => *has_overflowed = true,
            ErrorCode::TimeError => {
                return Err(Error::failed("the radio missed its start time").with_help("raise `start_delay`"));
            }
            _ => return Err(broken(self.delivered - self.skip, &reason(&error))),
        }
        Ok(None)
    }
}
