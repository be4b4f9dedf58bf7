//! Reading a fixed number of items at once, whatever the size of the buffer.

use futuresdr::runtime::dev::CpuBufferReader;
use num_complex::Complex32;

use crate::dsp::aligned::Aligned;

/// Gives a reader's next `count` items as one slice, and copies them only if they come in pieces.
///
/// Waiting for them in the buffer could hang: with fan-out, a reader has no say in its size.
#[derive(Clone, Default)]
pub(crate) struct ChunkReader {
    held: Aligned,
}

impl ChunkReader {
    /// Whether `count` items are at hand.
    pub(crate) fn gather(&mut self, reader: &mut impl CpuBufferReader<Item = Complex32>, count: usize) -> bool {
        loop {
            let (ready, missing) = (reader.slice(), count - self.held.len());
            if missing == 0 || (self.held.is_empty() && ready.len() >= count) {
                return true;
            }
            let taken = ready.len().min(missing);
            if taken == 0 {
                return false;
            }
            self.held.extend_from_slice(&ready[..taken]);
            reader.consume(taken);
        }
    }

    /// Hands the gathered items to `read`, with any that lie ready behind them.
    ///
    /// `read` returns how many it has used: none, or at least those that were gathered.
    pub(crate) fn offer(
        &mut self,
        reader: &mut impl CpuBufferReader<Item = Complex32>,
        read: impl FnOnce(&[Complex32]) -> usize,
    ) -> usize {
        let is_held = !self.held.is_empty();
        let used = read(if is_held { &self.held } else { reader.slice() });
        match used {
            0 => {}
            _ if is_held => self.held.resize(0),
            _ => reader.consume(used),
        }
        used
    }

    /// Hands the `count` gathered items to `read`, and lets go of them.
    pub(crate) fn take(
        &mut self,
        reader: &mut impl CpuBufferReader<Item = Complex32>,
        count: usize,
        read: impl FnOnce(&[Complex32]),
    ) {
        self.offer(reader, |items| {
            read(&items[..count]);
            count
        });
    }

    /// Items gathered so far.
    pub(crate) fn len(&self) -> usize {
        self.held.len()
    }
}
