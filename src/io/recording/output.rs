//! A file being written, which replaces an earlier one only when it is whole.

use std::fs::OpenOptions;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use tempfile::NamedTempFile;

use super::pipe::Pipe;
use super::target::{is_stream, resolved};
use super::{is_standard_stream, shown};
use crate::error::{Error, Result};

pub(crate) struct Output {
    path: PathBuf,
    way: Way,
}

enum Way {
    /// Beside its final place, and deleted if it is dropped.
    Draft {
        file: NamedTempFile,
        place: PathBuf,
    },
    InPlace(Pipe),
}

impl Output {
    /// Once `stop` is set, a reader that takes nothing is no longer waited for.
    pub(crate) fn create(path: &Path, stop: Arc<AtomicBool>) -> Result<Self> {
        let way = if is_stream(path) { Pipe::open(path, stop).map(Way::InPlace) } else { draft(path) };
        Ok(Self { path: path.to_owned(), way: way.map_err(|error| failure(path, &error))? })
    }

    /// Whether it is a pipe whose reader has gone. What is written then is dropped.
    pub(crate) fn is_closed(&self) -> bool {
        matches!(&self.way, Way::InPlace(pipe) if pipe.is_closed())
    }

    /// Names the file in an error of this writer.
    pub(crate) fn failure(&self, error: &io::Error) -> Error {
        failure(&self.path, error)
    }

    /// Writes the last bytes, and puts the file in its place.
    pub(crate) fn finish_with(mut self, bytes: &[u8]) -> Result<()> {
        self.write_all(bytes).and_then(|()| self.flush()).map_err(|error| self.failure(&error))?;
        self.commit()
    }

    /// Puts the file in its place. Flush it first.
    pub(crate) fn commit(self) -> Result<()> {
        match self.way {
            Way::Draft { file, place } => {
                file.persist(place).map(drop).map_err(|refusal| failure(&self.path, &refusal.error))
            }
            Way::InPlace(_) => Ok(()),
        }
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &mut self.way {
            Way::Draft { file, .. } => file.as_file_mut().write(bytes),
            Way::InPlace(pipe) => pipe.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        match &mut self.way {
            Way::Draft { .. } => Ok(()),
            Way::InPlace(pipe) => pipe.flush(),
        }
    }
}

fn draft(path: &Path) -> io::Result<Way> {
    if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
        return Err(ErrorKind::IsADirectory.into());
    }
    let place = resolved(path);
    // A rename would replace even a read-only file, so ask first whether it may be written.
    let earlier = match OpenOptions::new().append(true).open(&place) {
        Ok(file) => Some(file.metadata()?.permissions()),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(error) => return Err(error),
    };
    let create = |draft: &Path| OpenOptions::new().write(true).create_new(true).open(draft);
    let file =
        tempfile::Builder::new().prefix(".lteflow-").suffix(".part").make_in(place.with_file_name(""), create)?;
    if let Some(permissions) = earlier {
        // Some file systems have no permissions to keep.
        let _ = file.as_file().set_permissions(permissions);
    }
    Ok(Way::Draft { file, place })
}

fn failure(path: &Path, error: &io::Error) -> Error {
    let name = if is_standard_stream(path) { "standard output".into() } else { shown(path).to_string() };
    let failure = Error::failed(format!("cannot write {name}: {error}"));
    if error.kind() == ErrorKind::NotFound { failure.with_help("its folder must exist") } else { failure }
}
