//! One burst into a radio, from its first sample to the end-of-burst flag.

use std::collections::VecDeque;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use num_complex::Complex32;
use soapysdr::{Device, ErrorCode, TxStream};

use super::error::failure;
use crate::error::{Error, Result};
use crate::io::summary::RadioCounts;
use crate::io::transmitter::{Chunk, Transmitter};
use crate::io::worker::{POLL_INTERVAL, Queue};
use crate::monitor::Monitor;
use crate::text::printable;

/// Seconds of signal that wait in front of the radio. More would delay a live change beyond 100 ms.
const BACKLOG: f64 = 0.04;
/// A radio that takes nothing for this long has gone.
const STALL_TIMEOUT: Duration = Duration::from_secs(3);
/// The longest wait for a radio to empty its buffers, if it reports no end of burst.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(1);
/// SOAPY_SDR_END_BURST in SoapySDR/Constants.h, which the crate does not export.
const END_BURST: i32 = 1 << 1;
const POLL_MICROS: i64 = POLL_INTERVAL.as_micros() as i64;

/// A radio that is set up. Dropping it closes the stream.
pub(crate) struct Radio {
    stream: TxStream<Complex32>,
    device: Device,
    channels: usize,
    sample_rate: f64,
    /// Samples that one write should have at most.
    mtu: usize,
    delay: Option<Duration>,
    monitor: Monitor,
    counts: RadioCounts,
    /// When the first sample goes on the air, by the host's clock.
    start: Instant,
    /// The same by the radio's clock, until a write has delivered it.
    timestamp: Option<i64>,
    sent: u64,
    reports_status: bool,
    is_ended: bool,
    has_drained: bool,
}

impl Radio {
    /// The chunks of a millisecond each that its queue should hold.
    pub(crate) const QUEUE: usize = (BACKLOG * 1e3) as usize;

    pub(super) fn new(
        device: Device,
        channels: &[usize],
        sample_rate: f64,
        delay: Option<f64>,
        monitor: &Monitor,
    ) -> Result<Self> {
        let stream = device.tx_stream(channels).map_err(failure("set up the radio's stream"))?;
        Ok(Self {
            mtu: stream.mtu().map_err(failure("read the stream's MTU"))?.max(1),
            stream,
            device,
            channels: channels.len(),
            sample_rate,
            delay: delay.map(Duration::from_secs_f64),
            monitor: monitor.clone(),
            counts: RadioCounts::default(),
            start: Instant::now(),
            timestamp: None,
            sent: 0,
            reports_status: true,
            is_ended: false,
            has_drained: false,
        })
    }

    fn transmit(&mut self, queue: &Queue<Chunk>, sent: &AtomicU64) -> Result<()> {
        // With a full queue at the start, a slow first subframe causes no underflow.
        let mut first: VecDeque<Chunk> =
            std::iter::from_fn(|| queue.receive_until_cancelled()).take(Self::QUEUE).collect();
        if queue.is_cancelled() || first.iter().all(|chunk| chunk.len() == 0) {
            return Ok(());
        }
        self.stream.activate(None).map_err(failure("start the radio's stream"))?;
        self.start = Instant::now() + self.delay.unwrap_or_default();
        if let Some(delay) = self.delay {
            let now = self.device.get_hardware_time(None).map_err(failure("read the radio's clock"))?;
            self.timestamp = Some(now.saturating_add(delay.as_nanos() as i64));
        }
        while let Some(chunk) = first.pop_front().or_else(|| queue.receive_until_cancelled()) {
            self.write(&chunk, queue, sent)?;
            queue.give_back(chunk);
        }
        Ok(())
    }

    fn write(&mut self, chunk: &Chunk, queue: &Queue<Chunk>, sent: &AtomicU64) -> Result<()> {
        // The end-of-burst flag goes with the last sample alone, since a driver may take any longer write in part.
        let unmarked = chunk.len().saturating_sub(usize::from(chunk.is_last));
        let (mut done, mut last_taken) = (0, Instant::now().max(self.start));
        while done < chunk.len() && !queue.is_cancelled() {
            let (ends, count) = (done == unmarked, (unmarked - done).clamp(1, self.mtu));
            let buffers: Vec<&[Complex32]> =
                chunk.channels.iter().map(|samples| &samples[done..done + count]).collect();
            match self.stream.write(&buffers, self.timestamp, ends, POLL_MICROS) {
                Ok(0) => self.counts.timeouts += 1,
                Ok(taken) => {
                    let taken = taken.min(count);
                    self.counts.short_writes += u64::from(taken < count);
                    (done, self.sent) = (done + taken, self.sent + taken as u64);
                    (self.timestamp, self.is_ended, last_taken) = (None, ends, Instant::now().max(self.start));
                    sent.store(self.sent, Relaxed);
                }
                Err(error) if error.code == ErrorCode::Timeout => self.counts.timeouts += 1,
                Err(error) => self.handle_error(&error)?,
            }
            if last_taken.elapsed() > STALL_TIMEOUT {
                return Err(self.broken(&format!("it has taken no samples for {} s", STALL_TIMEOUT.as_secs())));
            }
        }
        // A bounded number, in case a driver reports events without end.
        for _ in 0..256 {
            match self.status(0) {
                Some(Err(error)) => self.handle_error(&error)?,
                Some(Ok(())) if !self.has_drained => {}
                _ => break,
            }
        }
        Ok(())
    }

    /// The driver's next report, if it has one.
    fn status(&mut self, timeout_micros: i64) -> Option<Result<(), soapysdr::Error>> {
        let mut flags = 0;
        match self.reports_status.then(|| self.stream.read_status(&mut 0, &mut flags, &mut 0, timeout_micros))? {
            Err(error) if matches!(error.code, ErrorCode::Timeout | ErrorCode::NotSupported) => {
                self.reports_status = error.code == ErrorCode::Timeout;
                None
            }
            report => {
                self.has_drained |= self.is_ended && report.is_ok() && flags & END_BURST != 0;
                Some(report.map(drop))
            }
        }
    }

    /// Counts an underflow. All else is a failure.
    fn handle_error(&mut self, error: &soapysdr::Error) -> Result<()> {
        match error.code {
            ErrorCode::Underflow => {
                self.counts.underflows += 1;
                self.monitor.warn("the radio ran out of samples, which leaves a gap; lower the rate, or free the CPU");
                Ok(())
            }
            // Radios drop samples that are late.
            ErrorCode::TimeError => {
                Err(Error::failed("the samples reached the radio after their start time")
                    .with_help("raise `start_delay`"))
            }
            code if error.message.is_empty() => Err(self.broken(&format!("the driver reports {code:?}"))),
            _ => Err(self.broken(&printable(&error.message))),
        }
    }

    fn broken(&self, why: &str) -> Error {
        Error::failed(format!("the radio failed after {} samples: {why}", self.sent))
            .with_help("is it still plugged in? Check its cable and its power")
    }

    /// Waits until the radio has sent what it holds, since to stop the stream would cut that off.
    fn drain(&mut self, queue: &Queue<Chunk>) -> Result<()> {
        let expected = self.start + Duration::from_secs_f64(self.sent as f64 / self.sample_rate);
        let earliest = Instant::now().max(self.start);
        let end = expected.clamp(earliest, earliest + DRAIN_TIMEOUT) + POLL_INTERVAL;
        while !self.has_drained && Instant::now() < end && !queue.is_cancelled() {
            match self.status(POLL_MICROS / 10) {
                // With nothing left to send, some drivers report an underflow.
                Some(Err(error)) if error.code != ErrorCode::Underflow => self.handle_error(&error)?,
                _ => std::thread::sleep(POLL_INTERVAL / 100),
            }
        }
        Ok(())
    }
}

impl Transmitter for Radio {
    fn run(mut self, queue: &Queue<Chunk>, sent: &AtomicU64) -> Result<Option<RadioCounts>> {
        let outcome = self.transmit(queue, sent);
        if self.stream.active() && !self.is_ended {
            // The run was cut short. A radio that has gone cannot take this either.
            let nothing: &[Complex32] = &[];
            let end = || self.stream.write(&vec![nothing; self.channels], None, true, POLL_MICROS);
            let mut attempts = std::iter::repeat_with(end).take(3);
            attempts.any(|attempt| attempt.is_ok());
        }
        outcome?;
        if self.is_ended {
            self.drain(queue)?;
        }
        Ok(Some(self.counts))
    }
}
