//! Writing to something that may block for ever: a pipe, a FIFO, a device.

use std::fs::OpenOptions;
use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::time::Duration;

/// Chunks on their way at once.
const IN_FLIGHT: usize = 4;
const LARGEST_CHUNK: usize = 1 << 18;
const POLL: Duration = Duration::from_millis(50);
/// Polls for which a stopped run still waits for the other end.
const PATIENCE: usize = 20;

/// Waits for a message, but not for long once `stop` is set.
pub(super) fn receive<T>(from: &Receiver<T>, stop: &AtomicBool) -> Option<T> {
    let mut waited = 0;
    while waited < PATIENCE {
        match from.recv_timeout(POLL) {
            Ok(message) => return Some(message),
            Err(RecvTimeoutError::Timeout) => waited += usize::from(stop.load(Ordering::Relaxed)),
            Err(RecvTimeoutError::Disconnected) => break,
        }
    }
    None
}

/// A thread does the blocking, so that Ctrl-C can always end the run.
pub(super) struct Pipe {
    to_write: Sender<Vec<u8>>,
    written: Receiver<io::Result<Vec<u8>>>,
    spare: Vec<Vec<u8>>,
    stop: Arc<AtomicBool>,
    is_closed: bool,
}

impl Pipe {
    pub(super) fn open(path: &Path, stop: Arc<AtomicBool>) -> io::Result<Self> {
        let ((to_write, chunks), (done, written)) = (channel::<Vec<u8>>(), channel());
        let path = path.to_owned();
        let pump = move || {
            let write_all = || {
                let mut out: Box<dyn Write> = match super::is_standard_stream(&path) {
                    true => Box::new(standard_output()?),
                    false => Box::new(OpenOptions::new().append(true).open(&path)?),
                };
                for chunk in chunks {
                    out.write_all(&chunk).and_then(|()| out.flush())?;
                    let _ = done.send(Ok(chunk));
                }
                Ok(())
            };
            write_all().or_else(|error| done.send(Err(error)))
        };
        std::thread::Builder::new().name("lteflow-pipe".into()).spawn(pump)?;
        Ok(Self { to_write, written, spare: vec![Vec::new(); IN_FLIGHT], stop, is_closed: false })
    }

    pub(super) fn is_closed(&self) -> bool {
        self.is_closed
    }

    fn wait_for_spare(&mut self, count: usize) -> io::Result<()> {
        while !self.is_closed && self.spare.len() < count {
            match receive(&self.written, &self.stop) {
                Some(Ok(chunk)) => self.spare.push(chunk),
                Some(Err(error)) if error.kind() != ErrorKind::BrokenPipe => return Err(error),
                _ => self.is_closed = true,
            }
        }
        Ok(())
    }
}

/// Standard output without the search for newlines that Rust's own does.
#[cfg(unix)]
fn standard_output() -> io::Result<std::fs::File> {
    std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(Into::into)
}

#[cfg(not(unix))]
fn standard_output() -> io::Result<io::Stdout> {
    Ok(io::stdout())
}

impl Write for Pipe {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.wait_for_spare(1)?;
        let bytes = &bytes[..bytes.len().min(LARGEST_CHUNK)];
        if let Some(mut chunk) = self.spare.pop() {
            bytes.clone_into(&mut chunk);
            // If the thread has ended, the next wait finds out why.
            let _ = self.to_write.send(chunk);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.wait_for_spare(IN_FLIGHT)
    }
}
