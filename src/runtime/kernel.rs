//! What every kernel needs of FutureSDR. Its own prelude also brings an `Error` and a `Result`.

pub(crate) use futuresdr::runtime::dev::{
    BlockMeta, BufferReader, BufferWriter, CpuBufferReader, CpuBufferWriter, CpuSample, DefaultCpuReader,
    DefaultCpuWriter, Kernel, MessageOutputs, WorkIo,
};
pub(crate) use futuresdr::runtime::macros::Block;

use super::buffers;

/// The least size of a buffer of samples. Smaller ones cost more in scheduling than they save in cache.
pub(crate) const SAMPLE_BUFFER: usize = 1 << 14;

/// An output with room for `buffer` items, to which the block writes up to `piece` at once.
pub(crate) fn writer<T: CpuSample>(piece: usize, buffer: usize) -> DefaultCpuWriter<T> {
    let mut writer = DefaultCpuWriter::default();
    writer.set_min_items(piece);
    writer.set_min_buffer_size_in_items(buffer.max(piece));
    buffers::note(buffer.max(piece) * size_of::<T>());
    writer
}

/// An input that wants room for `buffer` items. Only an output's first reader gets its wish.
pub(crate) fn reader<T: CpuSample>(buffer: usize) -> DefaultCpuReader<T> {
    let mut reader = DefaultCpuReader::default();
    reader.set_min_buffer_size_in_items(buffer);
    buffers::note(buffer * size_of::<T>());
    reader
}

/// Writes as many of `items` as there is room for, and says how many.
pub(crate) fn send<T: CpuSample + Copy>(writer: &mut DefaultCpuWriter<T>, items: &[T]) -> usize {
    let room = writer.slice();
    let count = room.len().min(items.len());
    if count > 0 {
        room[..count].copy_from_slice(&items[..count]);
        writer.produce(count);
    }
    count
}

/// Copies up to `most` items, and says how many. The block ends with its input.
pub(crate) fn forward<T: CpuSample + Copy>(
    input: &mut DefaultCpuReader<T>,
    output: &mut DefaultCpuWriter<T>,
    most: usize,
    io: &mut WorkIo,
) -> usize {
    let items = input.slice();
    let count = send(output, &items[..most.min(items.len())]);
    if count > 0 {
        input.consume(count);
    }
    (io.call_again, io.finished) = (count > 0, is_exhausted(input));
    count
}

/// Copies what there is room for, and has `change` work on the copy. The block ends with its input.
pub(crate) fn transform<T: CpuSample + Copy>(
    input: &mut DefaultCpuReader<T>,
    output: &mut DefaultCpuWriter<T>,
    io: &mut WorkIo,
    change: impl FnOnce(&mut [T]),
) {
    let (items, room) = (input.slice(), output.slice());
    let count = items.len().min(room.len());
    if count == 0 {
        io.finished = is_exhausted(input);
        return;
    }
    room[..count].copy_from_slice(&items[..count]);
    change(&mut room[..count]);
    input.consume(count);
    output.produce(count);
    io.call_again = true;
}

/// Throws away what waits in these inputs, and says whether there was any.
pub(crate) fn discard<T: CpuSample>(inputs: &mut [DefaultCpuReader<T>]) -> bool {
    let mut had_any = false;
    for input in inputs {
        let count = input.slice().len();
        if count > 0 {
            input.consume(count);
            had_any = true;
        }
    }
    had_any
}

/// Whether an input has ended and nothing is left in it.
pub(crate) fn is_exhausted(reader: &mut impl CpuBufferReader) -> bool {
    reader.finished() && reader.slice().is_empty()
}
