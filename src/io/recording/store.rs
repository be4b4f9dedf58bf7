//! Bytes that can be read at any offset, and the decompressed view of them.

use std::collections::VecDeque;
use std::fmt::Debug;
use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use crate::lock::lock;

/// A regular file, or what stands in for one where there is no file system.
pub(crate) trait Store: Debug + Send + Sync {
    fn len(&self) -> u64;
    /// Reads from an offset below [`len`](Self::len).
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize>;
}

/// Opens a file by its path.
pub(crate) type Opener = fn(&Path) -> io::Result<Arc<dyn Store>>;

/// Stands in for the file system in a browser, whose page knows the files that were dropped on it.
pub(crate) static OPENER: OnceLock<Opener> = OnceLock::new();

#[derive(Debug)]
struct OpenFile(Mutex<File>, u64);

/// A file to be read from its start, which need not be a regular one.
pub(super) fn read(path: &Path) -> io::Result<Box<dyn Read>> {
    Ok(match OPENER.get() {
        Some(open) => Box::new(Cursor::new(&open(path)?, 0)),
        None => Box::new(File::open(path)?),
    })
}

pub(super) fn open(path: &Path) -> io::Result<Arc<dyn Store>> {
    if let Some(open) = OPENER.get() {
        return open(path);
    }
    if path.is_dir() {
        return Err(ErrorKind::IsADirectory.into());
    }
    let file = File::open(path)?;
    let len = file.metadata()?.len();
    Ok(Arc::new(OpenFile(Mutex::new(file), len)))
}

impl Store for OpenFile {
    fn len(&self) -> u64 {
        self.1
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        let mut file = lock(&self.0);
        file.seek(SeekFrom::Start(offset))?;
        file.read(buffer)
    }
}

impl Store for Vec<u8> {
    fn len(&self) -> u64 {
        self.as_slice().len() as u64
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        (&self[offset as usize..]).read(buffer)
    }
}

/// A position in a store.
#[derive(Clone)]
pub(super) struct Cursor {
    store: Arc<dyn Store>,
    pub(super) position: u64,
}

impl Cursor {
    pub(super) fn new(store: &Arc<dyn Store>, position: u64) -> Self {
        Self { store: store.clone(), position }
    }
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = if self.position < self.store.len() { self.store.read_at(self.position, buffer)? } else { 0 };
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.store.len().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Codec {
    Gzip,
    Zlib,
    #[cfg(not(target_arch = "wasm32"))]
    Deflate,
    #[cfg(not(target_arch = "wasm32"))]
    Xz,
}

/// A compressed stream in a store.
#[derive(Clone, Copy, Debug)]
pub(super) struct Compression {
    pub(super) codec: Codec,
    pub(super) start: u64,
}

impl Compression {
    pub(super) fn open(self, store: &Arc<dyn Store>) -> Box<dyn Read + Send> {
        let packed = BufReader::with_capacity(1 << 16, Cursor::new(store, self.start));
        match self.codec {
            Codec::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Codec::Zlib => Box::new(flate2::bufread::ZlibDecoder::new(packed)),
            #[cfg(not(target_arch = "wasm32"))]
            Codec::Deflate => Box::new(flate2::bufread::DeflateDecoder::new(packed)),
            #[cfg(not(target_arch = "wasm32"))]
            Codec::Xz => Box::new(lzma_rust2::XzReader::new(packed, true)),
        }
    }
}

/// A store's bytes, decompressed if they need it.
///
/// A compressed stream only goes forwards. A short step back is served from memory, and a long one starts again.
pub(super) struct Unpacked {
    store: Arc<dyn Store>,
    stream: Option<(Compression, Box<dyn Read + Send>)>,
    /// The bytes that the stream has given, of which `recent` holds the last `history`.
    position: u64,
    recent: VecDeque<u8>,
    history: usize,
}

impl Unpacked {
    pub(super) fn new(store: &Arc<dyn Store>, compression: Option<Compression>, history: usize) -> Self {
        let stream = compression.map(|compression| (compression, compression.open(store)));
        Self { store: store.clone(), stream, position: 0, recent: VecDeque::new(), history }
    }

    pub(super) fn read_exact_at(&mut self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let Some((compression, stream)) = &mut self.stream else {
            return Cursor::new(&self.store, offset).read_exact(buffer);
        };
        if offset < self.position - self.recent.len() as u64 {
            (*stream, self.position) = (compression.open(&self.store), 0);
            self.recent.clear();
        }
        if offset > self.position {
            self.recent.clear();
            self.position += io::copy(&mut stream.take(offset - self.position), &mut io::sink())?;
        }
        let behind = self.position.checked_sub(offset).ok_or(ErrorKind::UnexpectedEof)? as usize;
        let (old, new) = buffer.split_at_mut(behind.min(buffer.len()));
        old.iter_mut().zip(self.recent.range(self.recent.len() - behind..)).for_each(|(place, byte)| *place = *byte);
        stream.read_exact(new)?;
        self.position += new.len() as u64;
        self.recent.drain(..(self.recent.len() + new.len()).saturating_sub(self.history).min(self.recent.len()));
        self.recent.extend(&*new);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_compressed_stream_is_read_in_any_order_with_a_bounded_history() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (plain, mut packed): (Vec<u8>, _) = ((0..5000).map(|_| rng.u8(..)).collect(), Vec::new());
        flate2::read::GzEncoder::new(&plain[..], Default::default()).read_to_end(&mut packed).unwrap();
        let store: Arc<dyn Store> = Arc::new(packed);
        let (mut unpacked, mut at) =
            (Unpacked::new(&store, Some(Compression { codec: Codec::Gzip, start: 0 }), 300), 0);
        for _ in 0..2000 {
            let mut bytes = vec![0; rng.usize(..200)];
            at = (at + rng.usize(..600)).saturating_sub(280) % 4800;
            unpacked.read_exact_at(at as u64, &mut bytes).unwrap();
            assert!(bytes == plain[at..][..bytes.len()] && unpacked.recent.len() <= 300, "at {at}");
        }
    }
}
