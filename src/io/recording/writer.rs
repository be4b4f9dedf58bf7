//! Writing samples to a file, whose header is filled in at the end.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use num_complex::Complex32;

use super::identity::resolved;
use super::output::Output;
use super::packer::Packer;
use super::target::Target;
use crate::error::Result;

pub(crate) struct SampleWriter {
    pub(crate) output: Output,
    pub(crate) packer: Packer,
    /// The planes after the first wait in nameless files, in the same folder.
    spools: Vec<File>,
    header_len: u64,
}

impl SampleWriter {
    pub(crate) fn new(target: &Target, mut output: Output, packer: Packer) -> Result<Self> {
        let header = packer.framing().swap_remove(0);
        let spool = |_| tempfile::tempfile_in(resolved(&target.data).with_file_name(""));
        let spools = output.write_all(&header).and_then(|()| (1..packer.planes()).map(spool).collect());
        let spools = spools.map_err(|error| output.failure(&error))?;
        Ok(Self { output, packer, spools, header_len: header.len() as u64 })
    }

    /// Takes interleaved channels.
    pub(crate) fn write(&mut self, samples: &[Complex32]) -> Result<()> {
        self.packer.pack(samples, |plane, bytes| {
            let written =
                if plane == 0 { self.output.write_all(bytes) } else { self.spools[plane - 1].write_all(bytes) };
            written.map_err(|error| self.output.failure(&error))
        })
    }

    pub(crate) fn complete(&mut self) -> Result<()> {
        self.frame().and_then(|()| self.output.flush()).map_err(|error| self.output.failure(&error))
    }

    fn frame(&mut self) -> io::Result<()> {
        let (framing, Some(file)) = (self.packer.framing(), self.output.file()) else { return Ok(()) };
        let mut spools = self.spools.drain(..);
        for between in &framing[1..] {
            file.write_all(between)?;
            if let Some(mut spool) = spools.next() {
                spool.rewind()?;
                io::copy(&mut spool, file)?;
            }
        }
        replace_start(file, self.header_len, &framing[0])
    }
}

/// Puts `header` in place of a file's first `len` bytes. If it is longer, as RF64's is, all that follows moves up.
fn replace_start(file: &mut File, len: u64, header: &[u8]) -> io::Result<()> {
    const PIECE: u64 = 1 << 20;
    let (growth, mut end) = (header.len() as u64 - len, file.seek(SeekFrom::End(0))?);
    let mut piece = Vec::new();
    while growth > 0 && end > len {
        let start = end.saturating_sub(PIECE).max(len);
        piece.resize((end - start) as usize, 0);
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut piece)?;
        file.seek(SeekFrom::Start(start + growth))?;
        file.write_all(&piece)?;
        end = start;
    }
    file.rewind()?;
    file.write_all(header)
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::io::recording::container::{parse, wav};
    use crate::io::recording::encoding::SampleFormat;
    use crate::io::recording::layout::Contents;
    use crate::io::recording::name::Container;
    use crate::io::recording::store::Store;

    #[test]
    fn beyond_4_gib_a_wav_file_gets_the_longer_header_of_rf64() {
        let header = |samples| {
            let (format, sample_rate) = (SampleFormat::Ci16, Some(1e6));
            wav::header(&Contents { format, channels: 1, sample_rate, frequency: None, samples })
        };
        let (short, long) = (header((1 << 30) - 10), header((1 << 30) - 9));
        assert_eq!((&short[..4], short.len(), &long[..4]), (&b"RIFF"[..], 44, &b"RF64"[..]));
        let body: Vec<u8> = (0..2_500_000u32).map(|index| (index % 251) as u8).collect();
        let (mut file, mut bytes) = (tempfile::tempfile().unwrap(), Vec::new());
        file.write_all(&[&short[..], &body].concat()).unwrap();
        replace_start(&mut file, 44, &long).unwrap();
        file.read_to_end(&mut bytes).unwrap();
        assert!(bytes == body);
        let placement = parse(Container::Wav, &(Arc::new(long) as Arc<dyn Store>), false).unwrap().placement;
        assert_eq!((placement.start, placement.bytes), (80, Some((1 << 32) - 36)));
    }
}
