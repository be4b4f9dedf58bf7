//! One burst into a radio, from its first sample until the last is on the air.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use num_complex::Complex32;
use soapysdr::{Direction, ErrorCode, TxStream};

use super::discovery::Claim;
use super::drivers::{Driver, PartialWrites, Underflows};
use super::error::{STALL_TIMEOUT, broken, failure, reason};
use super::playout::Playout;
use super::setup::{Request, Start};
use crate::error::{Error, Result};
use crate::io::settings::SdrSinkSettings;
use crate::io::summary::RadioCounts;
use crate::io::transmitter::{Chunk, Transmitter};
use crate::io::worker::{POLL_INTERVAL, POLL_MICROS, Queue};
use crate::monitor::Monitor;
use crate::phy::waveform::Waveform;

/// Seconds of signal that wait in front of the radio. More would delay a live change beyond 100 ms.
const BACKLOG: f64 = 0.04;
/// How long before a timed start the first write is made. A bladeRF's USB transfers fail after waiting for 1 s.
const LEAD: Duration = Duration::from_millis(500);
/// How late a driver's report of the end of the burst may be.
const CONFIRMATION_TIMEOUT: Duration = Duration::from_secs(1);
/// SOAPY_SDR_END_BURST in SoapySDR/Constants.h, which the crate does not export.
const END_BURST: i32 = 1 << 1;

/// How far a burst is.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    /// The driver has been started with empty buffers, and has no full one yet.
    Priming,
    Signal,
    /// Zeros push the signal's end out of the driver's buffers.
    Flushing,
    Ended,
    /// The driver has reported that the last sample is sent.
    Confirmed,
}

/// A radio that is set up to transmit. Dropping it closes the stream.
pub(crate) struct Sender {
    stream: TxStream<Complex32>,
    claim: Arc<Claim>,
    driver: &'static Driver,
    mtu: usize,
    /// The samples that the driver holds at most, if it must be flushed.
    capacity: Option<usize>,
    start: Start,
    monitor: Monitor,
    counts: RadioCounts,
    playout: Playout,
    /// The first sample's time by the radio's clock, until a write has delivered it.
    timestamp: Option<i64>,
    /// Samples that the driver has taken, and how many of them are signal.
    written: u64,
    sent: u64,
    has_status: bool,
    stage: Stage,
}

impl Sender {
    /// The chunks of a millisecond each that its queue should hold.
    pub(crate) const QUEUE: usize = (BACKLOG * 1e3) as usize;

    /// The radio, ready to send, and a description of what it is really set to.
    pub(crate) fn open(
        settings: &SdrSinkSettings,
        waveforms: &[Waveform],
        sample_rate: f64,
        monitor: &Monitor,
    ) -> Result<(Self, String)> {
        settings.check(waveforms.len())?;
        let request = Request { direction: Direction::Tx, settings, sample_rate, waveforms, monitor };
        let (claim, start, description) = request.open()?;
        let driver = claim.radio.driver;
        let fifo = driver.fifo_argument.map(|key| (key, (BACKLOG * sample_rate) as usize));
        let arguments = fifo.map(|(key, samples)| format!("{key}={samples}")).unwrap_or_default();
        let stream = claim.radio.device.tx_stream_args(&claim.channels, arguments.as_str());
        let stream = stream.map_err(failure("set up the radio's stream"))?;
        let mtu = stream.mtu().map_err(failure("read the stream's MTU"))?.max(1);
        let underflows_reported =
            matches!(driver.underflows, Underflows::Reported | Underflows::ReportedFromActivation);
        let sender = Self {
            stream,
            claim,
            driver,
            mtu,
            capacity: driver.buffers.map(|buffers| buffers * mtu + fifo.map_or(0, |(_, samples)| samples)),
            start,
            monitor: monitor.clone(),
            counts: RadioCounts { underflows_reported, ..RadioCounts::default() },
            playout: Playout::new(Instant::now(), sample_rate, None),
            timestamp: None,
            written: 0,
            sent: 0,
            has_status: driver.underflows != Underflows::Silent,
            stage: if driver.underflows == Underflows::ReportedFromActivation { Stage::Priming } else { Stage::Signal },
        };
        Ok((sender, description))
    }

    fn transmit(&mut self, queue: &Queue<Chunk>, sent: &AtomicU64) -> Result<()> {
        // With a full queue at the start, a slow first subframe causes no underflow.
        let mut first: VecDeque<Chunk> =
            std::iter::from_fn(|| queue.receive_until_cancelled()).take(Self::QUEUE).collect();
        if queue.is_cancelled() || first.iter().all(|chunk| chunk.len() == 0) {
            return Ok(());
        }
        self.activate(queue)?;
        while let Some(mut chunk) = first.pop_front().or_else(|| queue.receive_until_cancelled()) {
            let limit = self.driver.full_scale;
            for samples in &mut chunk.channels {
                let parts: &mut [f32] = bytemuck::cast_slice_mut(samples);
                parts.iter_mut().for_each(|part| *part = part.clamp(-limit, limit));
            }
            let outcome = self.write(&chunk.channels, chunk.is_last && self.capacity.is_none(), queue);
            sent.store(self.sent, Relaxed);
            outcome?;
            self.read_reports()?;
            if let Some(capacity) = self.capacity.filter(|_| chunk.is_last) {
                self.flush(capacity, queue)?;
            }
            queue.give_back(chunk);
        }
        Ok(())
    }

    /// Starts the stream, and waits until it is time to write.
    fn activate(&mut self, queue: &Queue<Chunk>) -> Result<()> {
        self.stream.activate(None).map_err(failure("start the radio's stream"))?;
        self.timestamp = self.start.timestamp(&self.claim.radio.device)?;
        let (now, Start { delay, is_stamped }) = (Instant::now(), self.start);
        self.playout = Playout::new(now + delay, self.claim.sample_rate, self.capacity);
        let first_write = now + if is_stamped { delay.saturating_sub(LEAD) } else { delay };
        while Instant::now() < first_write && !queue.is_cancelled() {
            std::thread::sleep(POLL_INTERVAL.min(first_write - Instant::now()));
        }
        Ok(())
    }

    /// Writes zeros until the driver has no room left for any of the signal, which it then must have sent.
    fn flush(&mut self, capacity: usize, queue: &Queue<Chunk>) -> Result<()> {
        let zeros = vec![Complex32::ZERO; self.mtu];
        let (channels, buffers) = (self.claim.channels.len(), capacity.div_ceil(self.mtu));
        let rest = self.room() % self.mtu;
        let was_priming = std::mem::replace(&mut self.stage, Stage::Flushing) == Stage::Priming;
        self.write(&vec![&zeros[..rest]; channels], false, queue)?;
        // Until now the driver could run dry in front of the signal's last buffer.
        self.stage = if was_priming { Stage::Flushing } else { Stage::Signal };
        self.read_reports()?;
        self.stage = Stage::Flushing;
        (1..=buffers).try_for_each(|buffer| self.write(&vec![&zeros[..]; channels], buffer == buffers, queue))
    }

    /// The samples up to the end of the driver's current buffer. Some drivers miscount a write that goes beyond it.
    fn room(&self) -> usize {
        self.mtu - (self.written % self.mtu as u64) as usize
    }

    fn write(&mut self, channels: &[impl AsRef<[Complex32]>], is_last: bool, queue: &Queue<Chunk>) -> Result<()> {
        let len = channels[0].as_ref().len();
        // The end-of-burst flag goes with the last sample alone, since a driver may take any longer write in part.
        let unmarked = len.saturating_sub(usize::from(is_last));
        let (mut done, mut last_taken) = (0, Instant::now().max(self.playout.start()));
        let is_final = self.driver.partial_writes == PartialWrites::Uncounted;
        let timeout = if is_final { STALL_TIMEOUT.as_micros() as i64 } else { POLL_MICROS };
        while done < len && !queue.is_cancelled() {
            let (ends, count) = (done == unmarked, (unmarked - done).clamp(1, self.room()));
            let buffers: Vec<&[Complex32]> =
                channels.iter().map(|samples| &samples.as_ref()[done..done + count]).collect();
            let taken = match self.stream.write(&buffers, self.timestamp, ends, timeout) {
                Err(error) if error.code == ErrorCode::Timeout => Some(0),
                Err(error) => self.handle_error(&error).map(|()| None)?,
                Ok(taken) => Some(taken),
            };
            match taken {
                None => {}
                Some(0) => self.counts.timeouts += u64::from(self.stage <= Stage::Signal),
                Some(taken) if taken != count && self.driver.partial_writes == PartialWrites::Failure => {
                    return Err(broken(self.sent, "the driver cannot pass them on"));
                }
                Some(taken) => {
                    self.counts.short_writes += u64::from(taken < count);
                    self.advance(taken.min(count), ends)?;
                    (done, last_taken) = (done + taken.min(count), Instant::now().max(self.playout.start()));
                    queue.restart_grace_period();
                    continue;
                }
            }
            if is_final || last_taken.elapsed() > STALL_TIMEOUT {
                return Err(broken(self.sent, &format!("it has taken no samples for {} s", STALL_TIMEOUT.as_secs())));
            }
        }
        Ok(())
    }

    /// Notes that the driver has taken some samples.
    fn advance(&mut self, taken: usize, ends: bool) -> Result<()> {
        (self.written, self.timestamp) = (self.written + taken as u64, None);
        if self.stage <= Stage::Signal {
            self.sent += taken as u64;
            // Nothing goes out before the first buffer is full.
            let is_first = self.sent - (taken as u64) < self.mtu as u64;
            let more = if is_first { self.sent as usize } else { taken };
            if self.sent >= self.mtu as u64
                && self.playout.add(more, Instant::now())
                && !self.counts.underflows_reported
            {
                self.count_underflow();
            }
        }
        if self.stage == Stage::Priming && self.written >= self.mtu as u64 {
            self.read_reports()?;
            self.stage = Stage::Signal;
        }
        if ends {
            self.stage = Stage::Ended;
        }
        Ok(())
    }

    fn read_reports(&mut self) -> Result<()> {
        // A bounded number, in case a driver reports events without end.
        for _ in 0..256 {
            if self.stage == Stage::Confirmed || !self.read_report(0, self.stage == Stage::Ended)? {
                break;
            }
        }
        Ok(())
    }

    /// Handles the driver's next report, and says whether it had one. `is_fresh` if the last write has just been made.
    fn read_report(&mut self, timeout_micros: i64, is_fresh: bool) -> Result<bool> {
        let mut flags = 0;
        let report = self.has_status.then(|| self.stream.read_status(&mut 0, &mut flags, &mut 0, timeout_micros));
        let Some(report) = report else { return Ok(false) };
        match report.as_ref().map_err(|error| error.code) {
            Ok(_) if self.stage == Stage::Ended && flags & END_BURST != 0 => self.stage = Stage::Confirmed,
            Ok(_) => {}
            Err(ErrorCode::Timeout) => return Ok(false),
            Err(ErrorCode::NotSupported) => (self.has_status, self.counts.underflows_reported) = (false, false),
            // Before the signal and after it, a driver that has nothing to send does no harm.
            Err(ErrorCode::Underflow)
                if !(self.counts.underflows_reported && (self.stage == Stage::Signal || is_fresh)) => {}
            Err(ErrorCode::Corruption) => {
                self.counts.lost_packets += 1;
                self.monitor.warn("a packet was lost on its way to the radio, with its samples; check the network");
            }
            Err(_) => report.map(drop).or_else(|error| self.handle_error(&error))?,
        }
        Ok(true)
    }

    /// Counts an underflow. All else is a failure.
    fn handle_error(&mut self, error: &soapysdr::Error) -> Result<()> {
        match error.code {
            ErrorCode::Underflow => self.count_underflow(),
            // Radios drop samples that are late.
            ErrorCode::TimeError => {
                return Err(Error::failed("the samples reached the radio after their start time")
                    .with_help("raise `start_delay`"));
            }
            _ => return Err(broken(self.sent, &reason(error))),
        }
        Ok(())
    }

    fn count_underflow(&mut self) {
        self.counts.underflows += 1;
        let remedy =
            if self.claim.sample_rate > self.driver.link_rate { "since its link is slow" } else { "or free the CPU" };
        self.monitor.warn(format!("the radio ran out of samples, which leaves a gap; lower the rate, {remedy}"));
    }

    /// Waits until the radio has sent what it holds, since to stop the stream would cut that off.
    fn drain(&mut self, queue: &Queue<Chunk>) -> Result<()> {
        let length = Duration::from_secs_f64(self.sent as f64 / self.claim.sample_rate);
        let margin = if self.driver.confirms_end { CONFIRMATION_TIMEOUT } else { POLL_INTERVAL };
        let end = self.playout.end().max(self.playout.start() + length).max(Instant::now()) + margin;
        while self.stage != Stage::Confirmed && !queue.is_cancelled() {
            let is_late = Instant::now() > end;
            let has_report = self.read_report(POLL_MICROS / 10, false)?;
            if is_late && self.stage != Stage::Confirmed {
                if self.driver.confirms_end {
                    self.monitor
                        .warn("the radio did not confirm that it sent the last samples; is it still plugged in?");
                }
                break;
            } else if !has_report {
                std::thread::sleep(POLL_INTERVAL / 100);
            }
        }
        Ok(())
    }
}

impl Transmitter for Sender {
    fn run(mut self, queue: &Queue<Chunk>, sent: &AtomicU64) -> Result<Option<RadioCounts>> {
        let outcome = self.transmit(queue, sent);
        if self.stream.active() && self.stage < Stage::Ended {
            // The run was cut short. A radio that has gone cannot take this either.
            let nothing: Vec<&[Complex32]> = vec![&[]; self.claim.channels.len()];
            let end = || self.stream.write(&nothing, None, true, POLL_MICROS);
            std::iter::repeat_with(end).take(3).any(|attempt| attempt.is_ok());
        }
        outcome?;
        if self.stage == Stage::Ended {
            self.drain(queue)?;
        }
        Ok(Some(self.counts))
    }
}
