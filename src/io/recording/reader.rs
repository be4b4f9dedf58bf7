//! Reading a recording's samples.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use num_complex::Complex32;

use super::dataset::Dataset;
use super::identity::is_stream;
use super::pipe::PipeReader;
use super::shown;
use crate::error::{Error, Result};
use crate::io::worker::Status;

/// Samples of one channel that one read gives at most.
const MAX_READ: u64 = 1 << 15;
/// No real recording comes near this; bytes of another format, read as floats, do.
const MAX_MAGNITUDE: f32 = 1e15;

enum Input {
    /// A regular file, and its length in samples.
    File(File, u64),
    Pipe(PipeReader),
}

/// Gives a recording's samples in order, a piece at a time.
pub(crate) struct Reader {
    dataset: Dataset,
    input: Input,
    position: u64,
    buffer: Vec<u8>,
    stop: Arc<AtomicBool>,
}

impl Reader {
    /// Once `stop` is set, a pipe that stalls is no longer waited for.
    pub(crate) fn open(dataset: &Dataset, stop: Arc<AtomicBool>) -> Result<Self> {
        let path = &dataset.path;
        let unreadable = |error| unreadable(dataset, &error);
        let input = if is_stream(path) {
            if !dataset.headers.is_empty() || dataset.trailing_bytes > 0 {
                return Err(fault(dataset, "has header or trailing bytes, so it must be a regular file"));
            }
            Input::Pipe(PipeReader::open(path, stop.clone()).map_err(unreadable)?)
        } else if path.is_dir() {
            return Err(unreadable(io::ErrorKind::IsADirectory.into()));
        } else {
            let file = File::open(path).map_err(unreadable)?;
            let samples = count_samples(dataset, file.metadata().map_err(unreadable)?.len())?;
            Input::File(file, samples)
        };
        Ok(Self { dataset: dataset.clone(), input, position: 0, buffer: Vec::new(), stop })
    }

    /// Its samples in each channel, unless it is a pipe.
    pub(crate) fn len(&self) -> Option<u64> {
        match self.input {
            Input::File(_, len) => Some(len),
            Input::Pipe(_) => None,
        }
    }

    /// The samples that can be read without blocking.
    pub(crate) fn available(&mut self) -> Result<u64> {
        let (Input::Pipe(pipe), frame) = (&mut self.input, self.dataset.frame_bytes()) else { return Ok(u64::MAX) };
        Ok((pipe.available(frame).map_err(|error| unreadable(&self.dataset, &error))? / frame) as u64)
    }

    /// The thread that reads a pipe.
    pub(crate) fn thread(&self) -> Option<Arc<Status>> {
        match &self.input {
            Input::File(..) => None,
            Input::Pipe(pipe) => Some(pipe.worker.status().clone()),
        }
    }

    /// Closes a pipe, so that its writer does not wait for room.
    pub(crate) fn close(&mut self) {
        if let Input::Pipe(pipe) = &mut self.input {
            pipe.worker.close();
        }
    }

    /// One step of [`seek`](Self::seek) that does not block. Says whether the sample is reached.
    pub(crate) fn seek_step(&mut self, sample: u64) -> Result<bool> {
        let step = sample.min(self.position.saturating_add(self.available()?));
        if step < sample && self.advance(step)? {
            return Ok(false);
        }
        self.seek(sample).map(|()| true)
    }

    /// Goes to a sample that exists. In a pipe that works only forwards.
    pub(crate) fn seek(&mut self, sample: u64) -> Result<()> {
        if self.advance(sample)? {
            return Ok(());
        }
        Err(fault(&self.dataset, &format!("ends before the {sample} samples of `skip` are over")))
    }

    /// The same, but false if the recording ends before that sample.
    pub(crate) fn advance(&mut self, sample: u64) -> Result<bool> {
        let mut skipped = Vec::new();
        while self.len().is_none() && self.position < sample && self.read(sample - self.position, &mut skipped)? > 0 {}
        let exists = sample < self.len().unwrap_or(self.position + 1);
        if exists {
            self.position = sample;
        }
        Ok(exists)
    }

    /// Replaces `samples` with up to `most` of each channel, interleaved. Gives their number, 0 at the end.
    pub(crate) fn read(&mut self, most: u64, samples: &mut Vec<Complex32>) -> Result<usize> {
        let frame = self.dataset.frame_bytes();
        self.read_bytes(most.min(MAX_READ)).map_err(|error| unreadable(&self.dataset, &error))?;
        let count = self.buffer.len() / frame;
        if !self.stop.load(Ordering::Relaxed) {
            if self.buffer.len() != count * frame {
                return Err(fault(&self.dataset, "ends in the middle of a sample"));
            }
            if self.position == 0 && count == 0 && most > 0 {
                return Err(fault(&self.dataset, "is empty"));
            }
        }
        samples.clear();
        self.dataset.datatype.decode(&self.buffer[..count * frame], samples);
        check_values(&self.dataset, self.position, samples)?;
        self.position += count as u64;
        Ok(count)
    }

    fn read_bytes(&mut self, most: u64) -> io::Result<()> {
        let frame = self.dataset.frame_bytes() as u64;
        self.buffer.clear();
        match &mut self.input {
            Input::Pipe(pipe) => pipe.take(most * frame).read_to_end(&mut self.buffer).map(drop),
            Input::File(file, len) => {
                let headers = &self.dataset.headers;
                let (before, after) = headers.split_at(headers.partition_point(|header| header.0 <= self.position));
                let end = after.first().map_or(*len, |header| header.0);
                file.seek(SeekFrom::Start(self.position * frame + before.iter().map(|header| header.1).sum::<u64>()))?;
                self.buffer.resize((most.min(end - self.position) * frame) as usize, 0);
                file.read_exact(&mut self.buffer)
            }
        }
    }
}

/// Refuses values that no recording holds. The first of `samples` is at `position`.
pub(super) fn check_values(dataset: &Dataset, position: u64, samples: &[Complex32]) -> Result<()> {
    let is_wrong = |sample: &Complex32| !(sample.re.abs() < MAX_MAGNITUDE && sample.im.abs() < MAX_MAGNITUDE);
    let Some(index) = samples.iter().position(is_wrong) else { return Ok(()) };
    let what = if samples[index].is_nan() { "NaN" } else { "an infinite or absurdly large value" };
    let at = position + (index / dataset.channels) as u64;
    Err(fault(dataset, &format!("holds {what} at sample {at}")).with_help("is its format the right one?"))
}

fn count_samples(dataset: &Dataset, file_bytes: u64) -> Result<u64> {
    let frame = dataset.frame_bytes() as u64;
    let other = dataset.headers.iter().fold(dataset.trailing_bytes, |sum, header| sum.saturating_add(header.1));
    let bytes = file_bytes.saturating_sub(other);
    if bytes == 0 {
        return Err(fault(dataset, "is empty"));
    }
    if !bytes.is_multiple_of(frame) {
        return Err(fault(
            dataset,
            &format!("ends in the middle of a sample: {bytes} bytes are no multiple of {frame}"),
        )
        .with_help(format!(
            "check its format; if it was only cut short, trim it to {} bytes",
            file_bytes - bytes % frame
        )));
    }
    if dataset.headers.last().is_some_and(|header| header.0 > bytes / frame) {
        return Err(fault(dataset, "ends before its last capture starts"));
    }
    Ok(bytes / frame)
}

fn fault(dataset: &Dataset, fault: &str) -> Error {
    Error::failed(format!("{} {fault}", shown(&dataset.path)))
}

fn unreadable(dataset: &Dataset, error: &io::Error) -> Error {
    Error::failed(format!("cannot read {}: {error}", shown(&dataset.path)))
}
