//! Closes a stream into a loop.

use std::io::{self, Read, Seek, SeekFrom, Write};

use num_complex::Complex32;
use tempfile::SpooledTempFile;

use super::kernel::*;
use crate::error::Error;
use crate::io::recording::shown;

/// Bytes that it keeps in memory. A browser has nowhere else.
const IN_MEMORY: usize = if cfg!(target_arch = "wasm32") { usize::MAX } else { 1 << 20 };
const SAMPLE_BYTES: u64 = size_of::<Complex32>() as u64;

/// Takes a stream that overhangs its run at both ends, and adds each overhang to the other end.
///
/// The first sample out depends on the last one in, so the whole run waits in a temporary file.
#[derive(Block)]
pub(crate) struct LoopOverlap {
    #[input]
    input: DefaultCpuReader<Complex32>,
    #[output]
    output: DefaultCpuWriter<Complex32>,
    /// Samples before the run, and after it.
    overhang: (usize, usize),
    /// Samples by which the loop is rotated.
    delay: i64,
    store: SpooledTempFile,
    replay: Option<Playback>,
}

struct Playback {
    position: u64,
    len: u64,
    /// Samples still to be sent.
    left: u64,
    /// Samples to add, each from a position on.
    additions: [(u64, Vec<Complex32>); 2],
}

impl LoopOverlap {
    pub(crate) fn new(overhang: (usize, usize)) -> Self {
        let (input, output) = (DefaultCpuReader::default(), writer(1, SAMPLE_BUFFER));
        Self { input, output, overhang, delay: 0, store: SpooledTempFile::new(IN_MEMORY), replay: None }
    }

    /// Also delays the loop circularly, which takes no memory however long the delay is.
    pub(crate) fn delayed(self, delay: i64) -> Self {
        Self { delay, ..self }
    }

    fn rewind(&mut self) -> io::Result<Playback> {
        let (before, after) = (self.overhang.0 as u64, self.overhang.1 as u64);
        let len = (self.store.stream_position()? / SAMPLE_BYTES).saturating_sub(before + after);
        if len == 0 {
            return Ok(Playback { position: 0, len, left: 0, additions: Default::default() });
        }
        let mut fold = |from: u64, count: u64| {
            let mut overhang = vec![Complex32::ZERO; count as usize];
            self.store.seek(SeekFrom::Start(from * SAMPLE_BYTES))?;
            self.store.read_exact(bytemuck::cast_slice_mut(&mut overhang))?;
            // An overhang that is longer than the loop goes round it several times.
            let first = (from + len - before % len) % len;
            let (start, folded_len) = if count < len { (first, count) } else { (0, len) };
            let mut folded = vec![Complex32::ZERO; folded_len as usize];
            (first..).zip(overhang).for_each(|(at, sample)| folded[(at % len - start) as usize] += sample);
            io::Result::Ok((start, folded))
        };
        let additions = [fold(before + len, after)?, fold(0, before)?];
        let position = (-self.delay).rem_euclid(len as i64) as u64;
        self.store.seek(SeekFrom::Start((before + position) * SAMPLE_BYTES))?;
        Ok(Playback { position, len, left: len, additions })
    }

    fn step(&mut self, io: &mut WorkIo) -> io::Result<()> {
        let Some(Playback { position, len, left, additions }) = &mut self.replay else {
            let samples = self.input.slice();
            let count = samples.len();
            self.store.write_all(bytemuck::cast_slice(samples))?;
            if count > 0 {
                self.input.consume(count);
            } else if self.input.finished() {
                self.replay = Some(self.rewind()?);
            }
            io.call_again = count > 0 || self.replay.is_some();
            return Ok(());
        };
        let out = self.output.slice();
        let count = (*len - *position).min(*left).min(out.len() as u64) as usize;
        self.store.read_exact(bytemuck::cast_slice_mut(&mut out[..count]))?;
        for (start, addition) in additions.iter() {
            for at in *start.max(position)..(start + addition.len() as u64).min(*position + count as u64) {
                out[(at - *position) as usize] += addition[(at - start) as usize];
            }
        }
        if count > 0 {
            self.output.produce(count);
        }
        (*position, *left) = (*position + count as u64, *left - count as u64);
        if position == len {
            *position = 0;
            self.store.seek(SeekFrom::Start(self.overhang.0 as u64 * SAMPLE_BYTES))?;
        }
        (io.call_again, io.finished) = (count > 0, *left == 0);
        Ok(())
    }
}

impl Kernel for LoopOverlap {
    async fn work(&mut self, io: &mut WorkIo, _: &mut MessageOutputs, _: &mut BlockMeta) -> anyhow::Result<()> {
        self.step(io).map_err(|error| {
            Error::failed(format!("cannot keep the loop in {}: {error}", shown(&std::env::temp_dir())))
                .with_help("set TMPDIR to a folder with room for twice the run as cf32")
                .into()
        })
    }
}
