//! A stretch of samples from a radio, kept in a temporary file so that it can be read like any recording.

use std::io::Write;
use std::path::PathBuf;
use std::task::Poll;
use std::time::Duration;

use num_complex::Complex32;

use super::terminal;
use crate::error::{Error, Result};
use crate::io::radio::{Piece, Receiver};
use crate::io::settings::SdrSourceSettings;
use crate::io::summary::SourceSummary;
use crate::io::worker::{Status, Worker};
use crate::monitor::Monitor;

/// What is dropped while the radio's oscillator and DC correction settle.
const SETTLING: Duration = Duration::from_millis(50);

/// A raw cf32 file that lasts as long as this value.
pub(super) struct Capture {
    pub(super) path: PathBuf,
    file: tempfile::NamedTempFile,
}

impl Capture {
    /// Receives this many samples of one channel, and closes the radio.
    pub(super) fn take(settings: &SdrSourceSettings, samples: u64) -> Result<Self> {
        let (monitor, mut summary, mut capture) = (Monitor::default(), SourceSummary::new(settings)?, Self::empty()?);
        let (receiver, description) = Receiver::open(settings, SETTLING, &monitor)?;
        terminal::say(description);
        let pieces = receiver.queue_len();
        let worker = Worker::spawn(Status::new(monitor.stop_flag()), move |queue| receiver.run(queue))?;
        (0..pieces).for_each(|_| worker.send(Piece::default()));
        let outcome = capture.fill(&worker, samples, &mut summary, &monitor);
        worker.status().abort();
        summary.warn_of_clipping(&monitor);
        monitor.warnings().iter().for_each(terminal::warn);
        if summary.overflows > 0 {
            terminal::say(summary.faults());
        }
        outcome.map(|()| capture)
    }

    fn empty() -> Result<Self> {
        let file = tempfile::NamedTempFile::new().map_err(unwritable)?;
        // With no name, the file goes with the process however that ends.
        #[cfg(target_os = "linux")]
        {
            let path = PathBuf::from(format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file)));
            if path.exists() && std::fs::remove_file(file.path()).is_ok() {
                let mut file = file;
                file.disable_cleanup(true);
                return Ok(Self { path, file });
            }
        }
        Ok(Self { path: file.path().into(), file })
    }

    fn fill(
        &mut self,
        worker: &Worker<Piece>,
        samples: u64,
        summary: &mut SourceSummary,
        monitor: &Monitor,
    ) -> Result<()> {
        const ZEROS: &[Complex32] = &[Complex32::ZERO; 1024];
        while summary.samples < samples {
            let piece = match worker.try_receive()? {
                Poll::Ready(Some(piece)) => piece,
                Poll::Ready(None) => return Err(Error::failed("the radio's stream has ended")),
                Poll::Pending => {
                    worker.status().wait();
                    continue;
                }
            };
            if piece.lost > 0 {
                summary.count_overflow(monitor);
            }
            let lost = piece.lost.min(samples - summary.samples) as usize;
            summary.lost_samples += lost as u64;
            let gap = (0..lost).step_by(ZEROS.len()).map(|done| &ZEROS[..ZEROS.len().min(lost - done)]);
            for stretch in gap.chain([piece.channels[0].as_slice()]) {
                let wanted = &stretch[..(stretch.len() as u64).min(samples - summary.samples) as usize];
                self.file.as_file_mut().write_all(bytemuck::cast_slice(wanted)).map_err(unwritable)?;
                summary.count_clipped(wanted);
                summary.samples += wanted.len() as u64;
            }
            worker.send(piece);
        }
        Ok(())
    }
}

fn unwritable(error: std::io::Error) -> Error {
    Error::failed(format!("cannot keep the radio's samples in a temporary file: {error}"))
        .with_help("take fewer `--samples`, or set TMPDIR to a folder with room")
}
