//! Reading from something that may block for ever: a pipe, a FIFO, a device.

use std::fs::File;
use std::io::{self, Cursor, ErrorKind, Read};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::mpsc::{Receiver, sync_channel};

/// A thread does the blocking. Once `stop` is set, a writer that gives nothing counts as the end.
pub(super) struct Feed {
    chunks: Receiver<io::Result<Vec<u8>>>,
    current: Cursor<Vec<u8>>,
    stop: Arc<AtomicBool>,
}

impl Feed {
    pub(super) fn open(path: &Path, stop: Arc<AtomicBool>) -> io::Result<Self> {
        let (sender, chunks) = sync_channel(4);
        let path = path.to_owned();
        let pump = move || {
            let read_all = || {
                let mut from: Box<dyn Read> =
                    if super::is_standard_stream(&path) { Box::new(io::stdin()) } else { Box::new(File::open(&path)?) };
                let mut chunk = vec![0; 1 << 16];
                loop {
                    match from.read(&mut chunk) {
                        Ok(len) if len == 0 || sender.send(Ok(chunk[..len].to_vec())).is_err() => return Ok(()),
                        Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
                        _ => {}
                    }
                }
            };
            read_all().or_else(|error| sender.send(Err(error)))
        };
        std::thread::Builder::new().name("lteflow-feed".into()).spawn(pump)?;
        Ok(Self { chunks, current: Cursor::default(), stop })
    }
}

impl Read for Feed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.current.position() == self.current.get_ref().len() as u64 {
            self.current = Cursor::new(super::pipe::receive(&self.chunks, &self.stop).transpose()?.unwrap_or_default());
        }
        self.current.read(buffer)
    }
}
