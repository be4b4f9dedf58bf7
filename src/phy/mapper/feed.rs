//! A payload that is read as it is sent, so that a dropped subframe loses none of it.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::phy::format::GridFormat;
use crate::phy::harq::Demand;
use crate::phy::payload::{PayloadEnd, PayloadInput};
use crate::text::printable;

/// The bytes that wait for one input's transport blocks. It reads a file itself, unless it is handed enough of it.
#[derive(Clone)]
pub(crate) struct Feed {
    pub(crate) input: usize,
    pub(crate) source: PayloadInput,
    /// Where it notes its end.
    pub(super) end: PayloadEnd,
    /// Opened when it is first read, so that each clone of a mapper that has not run reads it from the start.
    file: Option<Arc<File>>,
    waiting: Vec<u8>,
    has_ended: bool,
    /// What each HARQ process has sent, until its turn for new blocks.
    held: BTreeMap<u8, Vec<u8>>,
}

impl Feed {
    /// One for each signal whose payload the mapper reads.
    pub(super) fn all(format: &GridFormat) -> Vec<Self> {
        let feeds = format.signals().iter().enumerate().filter_map(|(input, signal)| {
            Some(Self::new(input, signal.payload_input()?.clone(), signal.payload_end().clone()))
        });
        feeds.collect()
    }

    fn new(input: usize, source: PayloadInput, end: PayloadEnd) -> Self {
        Self { input, source, end, file: None, waiting: Vec::new(), has_ended: false, held: BTreeMap::new() }
    }

    pub(crate) fn push(&mut self, bytes: &[u8]) {
        self.waiting.extend_from_slice(bytes);
    }

    pub(crate) fn end(&mut self) {
        self.has_ended = true;
    }

    /// Whether an assignment would send the blocks that its process holds. A change of keys may alter their size.
    fn repeats(&self, due: Demand) -> bool {
        !due.is_new && self.held.get(&due.process).is_some_and(|blocks| blocks.len() == due.bytes)
    }

    /// The bytes that it still needs for an assignment.
    pub(super) fn missing(&self, due: Demand) -> usize {
        if self.has_ended || self.repeats(due) { 0 } else { due.bytes.saturating_sub(self.waiting.len()) }
    }

    /// Gets ready for an assignment, which may yet be dropped.
    pub(super) fn prepare(&mut self, due: Demand) -> Result<()> {
        if due.is_new {
            self.held.remove(&due.process);
        }
        while let missing @ 1.. = self.missing(due) {
            let Some(path) = self.source.path.clone() else {
                return Err(Error::setting(
                    "payload",
                    "is \"stream\", but only a `ReMapper` in a flowgraph has a port for it",
                ));
            };
            self.read(&path, missing).map_err(|error| Self::failure(&path, &error))?;
        }
        Ok(())
    }

    /// What to tell the user when `path` cannot be read.
    pub(crate) fn failure(path: &Path, error: &io::Error) -> Error {
        Error::failed(format!("cannot read the `payload_file` `{}`: {error}", printable(&path.to_string_lossy())))
    }

    fn read(&mut self, path: &Path, wanted: usize) -> io::Result<()> {
        if path == Path::new("-") {
            self.has_ended = io::stdin().take(wanted as u64).read_to_end(&mut self.waiting)? < wanted;
            return Ok(());
        }
        let mut file: &File = match &self.file {
            Some(file) => file,
            None => self.file.insert(Arc::new(File::open(path)?)),
        };
        if file.take(wanted as u64).read_to_end(&mut self.waiting)? < wanted {
            if file.stream_position().is_ok_and(|position| position == 0) {
                return Err(io::Error::other("it is empty"));
            }
            if self.source.repeat { file.rewind()? } else { self.has_ended = true }
        }
        Ok(())
    }

    pub(super) fn has_payload(&self, due: Demand) -> bool {
        self.repeats(due) || !self.waiting.is_empty()
    }

    /// Gives an assignment that is really sent its transport blocks. Zeros fill the last.
    pub(super) fn commit(&mut self, sent: Demand) {
        if !self.repeats(sent) {
            let mut blocks: Vec<u8> = self.waiting.drain(..sent.bytes.min(self.waiting.len())).collect();
            blocks.resize(sent.bytes, 0);
            self.held.insert(sent.process, blocks);
        }
    }

    /// The transport blocks of an assignment that has been committed.
    pub(super) fn blocks(&self, sent: Demand) -> &[u8] {
        &self.held[&sent.process]
    }
}
