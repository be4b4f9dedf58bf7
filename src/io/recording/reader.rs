//! Reading a recording's samples.

use std::io::{self, Read};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use num_complex::Complex32;

use super::container::sniff;
use super::dataset::Dataset;
use super::layout::Plane;
use super::pipe::PipeReader;
use super::store::Unpacked;
use super::{read_error, shown};
use crate::error::{Error, Result};
use crate::io::worker::Status;

/// Samples of one channel that one read gives at most.
const MAX_READ: u64 = 1 << 15;
/// No real recording comes near this; bytes of another format, read as floats, do.
const MAX_MAGNITUDE: f32 = 1e15;
/// The decompressed bytes that are kept, so that a receiver can step back without starting again.
const HISTORY: usize = 1 << 24;

enum Input {
    /// A regular file, with a position for each plane, and its length in samples.
    File(Vec<Unpacked>, u64),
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
        let (path, placement) = (&dataset.path, &dataset.placement);
        let unreadable = |error| unreadable(dataset, &error);
        let input = if let Some(store) = dataset.files.open(path).map_err(unreadable)? {
            let samples = count_samples(dataset, store.len())?;
            let planes = placement.planes.len().max(1);
            let plane = |_| Unpacked::new(&store, placement.compression, HISTORY / planes);
            let end = dataset.end.as_ref().filter(|(_, error)| error.is_none()).map_or(u64::MAX, |end| end.0);
            Input::File((0..planes).map(plane).collect(), samples.min(end))
        } else if placement.headers.is_empty() && placement.trailing_bytes == 0 {
            Input::Pipe(PipeReader::open(path, stop.clone()).map_err(unreadable)?)
        } else {
            return Err(fault(dataset, "has header or trailing bytes, so it must be a regular file"));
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
        let (most, position) = (most.min(MAX_READ), self.position);
        let most = match &self.dataset.end {
            Some((end, Some(error))) if position >= *end && most > 0 && self.len() != Some(position) => {
                return Err(error.clone());
            }
            Some((end, _)) => most.min(end.saturating_sub(position)),
            None => most,
        };
        let count = match self.dataset.placement.planes.is_empty() {
            true => self.read_interleaved(most, samples)?,
            false => self.read_planes(most, samples).map_err(|error| unreadable(&self.dataset, &error))?,
        };
        let silent = self.dataset.silent_until.saturating_sub(position).min(count as u64) as usize;
        samples[..silent * self.dataset.channels].fill(Complex32::ZERO);
        check_values(&self.dataset, position, samples)?;
        if self.dataset.swap_iq {
            samples.iter_mut().for_each(|sample| *sample = Complex32::new(sample.im, sample.re));
        }
        self.position += count as u64;
        Ok(count)
    }

    fn read_interleaved(&mut self, most: u64, samples: &mut Vec<Complex32>) -> Result<usize> {
        self.read_bytes(most).map_err(|error| unreadable(&self.dataset, &error))?;
        let (dataset, frame) = (&self.dataset, self.dataset.frame_bytes());
        let count = self.buffer.len() / frame;
        if self.position == 0 {
            check_bare(dataset, &self.buffer)?;
        }
        if !self.stop.load(Ordering::Relaxed) {
            if self.buffer.len() != count * frame {
                return Err(fault(dataset, "ends in the middle of a sample"));
            }
            if self.position == 0 && count == 0 && most > 0 {
                return Err(fault(dataset, "is empty"));
            }
        }
        samples.resize(count * dataset.channels, Complex32::ZERO);
        dataset.datatype.decode(&self.buffer, bytemuck::cast_slice_mut(samples));
        Ok(count)
    }

    fn read_bytes(&mut self, most: u64) -> io::Result<()> {
        let (frame, placement) = (self.dataset.frame_bytes() as u64, &self.dataset.placement);
        self.buffer.clear();
        match &mut self.input {
            Input::Pipe(pipe) => pipe.take(most * frame).read_to_end(&mut self.buffer).map(drop),
            Input::File(planes, len) => {
                let headers = &placement.headers;
                let (before, after) = headers.split_at(headers.partition_point(|header| header.0 <= self.position));
                let end = after.first().map_or(*len, |header| header.0.min(*len));
                let offset = self.position * frame + before.iter().map(|header| header.1).sum::<u64>();
                self.buffer.resize((most.min(end - self.position) * frame) as usize, 0);
                planes[0].read_exact_at(placement.start + offset, &mut self.buffer)
            }
        }
    }

    fn read_planes(&mut self, most: u64, samples: &mut Vec<Complex32>) -> io::Result<usize> {
        let Input::File(inputs, len) = &mut self.input else { return Err(io::ErrorKind::NotSeekable.into()) };
        let (count, channels) = (most.min(*len - self.position) as usize, self.dataset.channels);
        samples.resize(count * channels, Complex32::ZERO);
        let (frames, mut numbers): (&mut [f32], _) = (bytemuck::cast_slice_mut(samples), Vec::new());
        for (input, &Plane { start, datatype, first, step, parts }) in
            inputs.iter_mut().zip(&self.dataset.placement.planes)
        {
            self.buffer.resize(count * parts * datatype.width, 0);
            input.read_exact_at(start + self.position * (parts * datatype.width) as u64, &mut self.buffer)?;
            numbers.resize(count * parts, 0.0);
            datatype.decode(&self.buffer, &mut numbers);
            for (frame, numbers) in frames.chunks_exact_mut(2 * channels).zip(numbers.chunks_exact(parts)) {
                frame[first..].iter_mut().step_by(step).zip(numbers).for_each(|(place, number)| *place = *number);
            }
        }
        Ok(count)
    }
}

/// Refuses a container whose header would be taken for samples, as in a pipe. `start` is the file's first bytes.
pub(super) fn check_bare(dataset: &Dataset, start: &[u8]) -> Result<()> {
    let Some(container) = sniff(start).filter(|_| dataset.is_bare) else { return Ok(()) };
    Err(fault(dataset, &format!("is {container}, not raw samples"))
        .with_help("it must be a regular file with the usual extension"))
}

/// Refuses values that no recording holds. The first of `samples` is at `position`.
pub(super) fn check_values(dataset: &Dataset, position: u64, samples: &[Complex32]) -> Result<()> {
    let (parts, is_sound) = (bytemuck::cast_slice::<_, f32>(samples), |part: &f32| part.abs() < MAX_MAGNITUDE);
    // Without an early exit, the loop vectorises.
    if parts.iter().fold(true, |all, part| all & is_sound(part)) {
        return Ok(());
    }
    let index = parts.iter().take_while(|part| is_sound(part)).count() / 2;
    let what = if samples[index].is_nan() { "NaN" } else { "an infinite or absurdly large value" };
    let at = position + (index / dataset.channels) as u64;
    Err(fault(dataset, &format!("holds {what} at sample {at}")).with_help("is its format the right one?"))
}

fn count_samples(dataset: &Dataset, file_bytes: u64) -> Result<u64> {
    let (frame, placement) = (dataset.frame_bytes() as u64, &dataset.placement);
    let present = file_bytes.saturating_sub(placement.start);
    // A plane may be stored in a narrower type, and a stream's length shows only as it is read.
    let is_plain = placement.compression.is_none() && placement.planes.is_empty();
    if let Some(stated) = placement.bytes.filter(|stated| is_plain && *stated > present) {
        return Err(fault(dataset, &format!("is cut short: it has {present} of {stated} bytes of samples")));
    }
    let other = placement.headers.iter().fold(placement.trailing_bytes, |sum, header| sum.saturating_add(header.1));
    let bytes = placement.bytes.unwrap_or(present).saturating_sub(other);
    if bytes == 0 {
        return Err(fault(dataset, "is empty"));
    }
    if !bytes.is_multiple_of(frame) {
        let error =
            fault(dataset, &format!("ends in the middle of a sample: {bytes} bytes are no multiple of {frame}"));
        return Err(error.with_help(match placement.bytes {
            None => {
                format!("check its format; if it was only cut short, trim it to {} bytes", file_bytes - bytes % frame)
            }
            Some(_) => "check its format".into(),
        }));
    }
    if placement.headers.last().is_some_and(|header| header.0 > bytes / frame) {
        return Err(fault(dataset, "ends before its last capture starts"));
    }
    Ok(bytes / frame)
}

fn fault(dataset: &Dataset, fault: &str) -> Error {
    Error::failed(format!("{} {fault}", shown(&dataset.path)))
}

fn unreadable(dataset: &Dataset, error: &io::Error) -> Error {
    read_error(&dataset.path, error)
}
