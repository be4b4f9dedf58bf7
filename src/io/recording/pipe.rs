//! Bytes to and from a pipe, a FIFO or a device, through a worker thread.
//!
//! `Read` and `Write` block, though not for long once the run is stopped. A kernel first asks how much it can move.

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::task::Poll;

use super::is_standard_stream;
use crate::error::Error;
use crate::io::worker::{Queue, Status, Worker};

const BUFFERS: usize = 4;
/// The bytes that one buffer of a writer holds.
pub(crate) const WRITE_SIZE: usize = 1 << 18;
/// The capacity of a pipe on Linux.
const READ_SIZE: usize = 1 << 16;

type Transfer = fn(&Path, &Queue<Vec<u8>>) -> io::Result<()>;

/// Even opening a FIFO blocks, so the thread does that too.
fn spawn(path: &Path, stop: Arc<AtomicBool>, transfer: Transfer) -> io::Result<Worker<Vec<u8>>> {
    let path = path.to_owned();
    Worker::spawn(Status::new(stop), move |queue| transfer(&path, queue).map_err(Error::failed))
        .map_err(io::Error::other)
}

/// The next buffer from the thread. In a stopped run, a peer that stalls counts as gone.
fn try_receive(worker: &Worker<Vec<u8>>) -> io::Result<Poll<Option<Vec<u8>>>> {
    match worker.try_receive().map_err(io::Error::other)? {
        Poll::Pending if worker.status().is_cancelled() => Ok(Poll::Ready(None)),
        Poll::Pending => Ok(Poll::Pending),
        received => {
            worker.status().restart_grace_period();
            Ok(received)
        }
    }
}

pub(super) struct PipeWriter {
    pub(super) worker: Worker<Vec<u8>>,
    free: Vec<Vec<u8>>,
    /// Whether the reader has gone.
    pub(super) is_broken: bool,
}

impl PipeWriter {
    pub(super) fn open(path: &Path, stop: Arc<AtomicBool>) -> io::Result<Self> {
        Ok(Self { worker: spawn(path, stop, write_buffers)?, free: vec![Vec::new(); BUFFERS], is_broken: false })
    }

    /// Whether this many writes would not block.
    pub(super) fn has_room(&mut self, writes: usize) -> io::Result<bool> {
        while !self.is_broken && self.free.len() < writes {
            match try_receive(&self.worker)? {
                Poll::Ready(Some(buffer)) => self.free.push(buffer),
                Poll::Ready(None) => self.is_broken = true,
                Poll::Pending => return Ok(false),
            }
        }
        Ok(true)
    }

    fn wait_for_room(&mut self, writes: usize) -> io::Result<()> {
        while !self.has_room(writes)? {
            self.worker.status().wait();
        }
        Ok(())
    }
}

impl Write for PipeWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.wait_for_room(1)?;
        let bytes = &bytes[..bytes.len().min(WRITE_SIZE)];
        if let Some(mut buffer) = self.free.pop() {
            bytes.clone_into(&mut buffer);
            self.worker.send(buffer);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.wait_for_room(BUFFERS)
    }
}

fn write_buffers(path: &Path, queue: &Queue<Vec<u8>>) -> io::Result<()> {
    let mut out: Box<dyn Write> = match is_standard_stream(path) {
        true => Box::new(standard_output()?),
        false => Box::new(OpenOptions::new().append(true).open(path)?),
    };
    while let Some(buffer) = queue.receive() {
        match out.write_all(&buffer).and_then(|()| out.flush()) {
            Ok(()) => queue.give_back(buffer),
            Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
            Err(error) => return Err(error),
        }
    }
    Ok(())
}

/// Standard output without Rust's line buffering.
#[cfg(unix)]
fn standard_output() -> io::Result<File> {
    std::os::fd::AsFd::as_fd(&io::stdout()).try_clone_to_owned().map(Into::into)
}

#[cfg(not(unix))]
fn standard_output() -> io::Result<io::Stdout> {
    Ok(io::stdout())
}

pub(crate) struct PipeReader {
    pub(crate) worker: Worker<Vec<u8>>,
    /// The bytes received. Those before `start` have been read.
    bytes: Vec<u8>,
    start: usize,
    has_ended: bool,
}

impl PipeReader {
    pub(crate) fn open(path: &Path, stop: Arc<AtomicBool>) -> io::Result<Self> {
        let worker = spawn(path, stop, read_buffers)?;
        (0..BUFFERS).for_each(|_| worker.send(Vec::new()));
        Ok(Self { worker, bytes: Vec::new(), start: 0, has_ended: false })
    }

    /// The bytes that can be read without blocking, after trying for `wanted`. At the pipe's end there is no limit.
    pub(crate) fn available(&mut self, wanted: usize) -> io::Result<usize> {
        while !self.has_ended && self.bytes.len() - self.start < wanted {
            match try_receive(&self.worker)? {
                Poll::Ready(Some(buffer)) => {
                    self.bytes.drain(..std::mem::take(&mut self.start));
                    self.bytes.extend_from_slice(&buffer);
                    self.worker.send(buffer);
                }
                Poll::Ready(None) => self.has_ended = true,
                Poll::Pending => break,
            }
        }
        Ok(if self.has_ended { usize::MAX } else { self.bytes.len() - self.start })
    }
}

impl Read for PipeReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.available(1)? == 0 {
            self.worker.status().wait();
        }
        let count = (&self.bytes[self.start..]).read(buffer)?;
        self.start += count;
        Ok(count)
    }
}

fn read_buffers(path: &Path, queue: &Queue<Vec<u8>>) -> io::Result<()> {
    let mut from: Box<dyn Read> =
        if is_standard_stream(path) { Box::new(io::stdin()) } else { Box::new(File::open(path)?) };
    while let Some(mut buffer) = queue.receive() {
        buffer.resize(READ_SIZE, 0);
        let count = loop {
            match from.read(&mut buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                outcome => break outcome?,
            }
        };
        if count == 0 {
            break;
        }
        buffer.truncate(count);
        queue.give_back(buffer);
    }
    Ok(())
}
