//! A file or a pipe being written.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::draft::Draft;
use super::identity::is_stream;
use super::pipe::PipeWriter;
use super::write_error;
use crate::error::{Error, Result};
use crate::io::worker::Status;

pub(crate) struct Output {
    path: PathBuf,
    writer: Writer,
}

enum Writer {
    Draft(Draft),
    Pipe(PipeWriter),
}

impl Output {
    /// Once `stop` is set, a pipe's reader that stalls is no longer waited for.
    pub(crate) fn create(path: &Path, stop: Arc<AtomicBool>) -> Result<Self> {
        let writer = match is_stream(path) {
            true => PipeWriter::open(path, stop).map(Writer::Pipe),
            false => Draft::create(path).map(Writer::Draft),
        };
        Ok(Self { path: path.to_owned(), writer: writer.map_err(|error| write_error(path, &error))? })
    }

    /// Whether it is a pipe whose reader has gone. What is written then is dropped.
    pub(crate) fn is_closed(&self) -> bool {
        matches!(&self.writer, Writer::Pipe(pipe) if pipe.is_broken)
    }

    /// The thread to wait for, if the next write would block.
    pub(crate) fn blocked_on(&mut self) -> Result<Option<Arc<Status>>> {
        let Writer::Pipe(pipe) = &mut self.writer else { return Ok(None) };
        let has_room = pipe.has_room(1).map_err(|error| write_error(&self.path, &error))?;
        Ok((!has_room).then(|| pipe.worker.status().clone()))
    }

    /// Lets a pipe's reader see the end of the file after what has been written.
    pub(crate) fn end(&mut self) {
        if let Writer::Pipe(pipe) = &mut self.writer {
            pipe.worker.close();
        }
    }

    /// The file, unless it is a pipe.
    pub(super) fn file(&mut self) -> Option<&mut std::fs::File> {
        match &mut self.writer {
            Writer::Draft(draft) => Some(&mut draft.file),
            Writer::Pipe(_) => None,
        }
    }

    /// Adds the file's name to an error of this writer.
    pub(crate) fn failure(&self, error: &io::Error) -> Error {
        write_error(&self.path, error)
    }

    /// Writes the last bytes, and commits the file.
    #[cfg(feature = "cli")]
    pub(crate) fn finish_with(mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).and_then(|()| self.flush()).map_err(|error| self.failure(&error))?;
        super::draft::commit(self.into_draft().into_iter().collect())
    }

    /// The draft to commit, unless it is a pipe.
    pub(crate) fn into_draft(self) -> Option<Draft> {
        match self.writer {
            Writer::Draft(draft) => Some(draft),
            Writer::Pipe(_) => None,
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.writer {
            Writer::Draft(draft) => draft.file.write(bytes),
            Writer::Pipe(pipe) => pipe.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.writer {
            Writer::Draft(_) => Ok(()),
            Writer::Pipe(pipe) => pipe.flush(),
        }
    }
}
