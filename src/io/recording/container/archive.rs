//! SigMF archives: tar, plain or compressed with gzip or xz, and zip. Nothing is unpacked to the disk or held whole.
//!
//! The metadata usually follows the samples, so a compressed archive is read once to find it, which also tests its checksum.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::sigmf::Metadata;
use crate::io::recording::layout::{Layout, malformed};
use crate::io::recording::store::{Codec, Compression, Cursor, Store};
use crate::io::recording::{extension, shown};

/// A tar header's magic ends here.
pub(super) const MAGIC_LEN: usize = 262;
const XZ: &[u8] = b"\xfd7zXZ\0";
const ZIP: &[u8] = b"PK\x03\x04";
const MAX_MEMBERS: usize = 10_000;

pub(super) fn has_magic(start: &[u8]) -> bool {
    is_gzip(start) || start.starts_with(XZ) || start.starts_with(ZIP) || start.get(257..MAGIC_LEN) == Some(b"ustar")
}

/// Its magic is short enough to occur in samples, so the flags and the system's code must fit too.
fn is_gzip(start: &[u8]) -> bool {
    matches!(start, [0x1f, 0x8b, 8, 0..32, _, _, _, _, 0 | 2 | 4, 0..20 | 255, ..])
}

struct Member {
    name: PathBuf,
    compression: Option<Compression>,
    start: u64,
    bytes: u64,
}

#[derive(Default)]
struct Index {
    members: Vec<Member>,
    /// That of the first recording.
    metadata: Option<(PathBuf, Metadata)>,
    recordings: usize,
}

pub(super) fn parse(store: &Arc<dyn Store>) -> io::Result<Layout> {
    let (mut start, mut index) = (Vec::new(), Index::default());
    Cursor::new(store, 0).take(MAGIC_LEN as u64).read_to_end(&mut start)?;
    if is_gzip(&start) {
        index.read_compressed_tar(store, Codec::Gzip)?;
    } else if start.starts_with(XZ) || start.starts_with(ZIP) {
        index.read_xz_or_zip(store, start.starts_with(XZ))?;
    } else {
        index.read_tar(tar::Archive::new(Cursor::new(store, 0)).entries_with_seek()?, None)?;
    }
    index.layout()
}

impl Index {
    fn add(&mut self, member: Member, content: impl Read) -> io::Result<()> {
        // macOS keeps each file's attributes in a twin whose name starts with "._".
        if member.name.file_name().is_none_or(|name| name.as_encoded_bytes().starts_with(b"._")) {
            return Ok(());
        }
        if self.members.len() == MAX_MEMBERS {
            return Err(malformed(format!("it holds more than {MAX_MEMBERS} files")));
        }
        if extension(&member.name) == "sigmf-meta" {
            self.recordings += 1;
            if self.metadata.is_none() {
                let metadata = Metadata::parse(content, &member.name).map_err(|error| malformed(error.message()))?;
                self.metadata = Some((member.name.clone(), metadata));
            }
        }
        self.members.push(member);
        Ok(())
    }

    fn read_tar(&mut self, entries: tar::Entries<impl Read>, compression: Option<Compression>) -> io::Result<()> {
        for entry in entries {
            let entry = entry.map_err(|error| match error.kind() {
                // The crate's own messages quote the bytes that are no header.
                io::ErrorKind::Other => malformed("it holds no tar archive, or a damaged one; unpack it first"),
                _ => error,
            })?;
            if entry.header().entry_type().is_file() {
                let name = String::from_utf8_lossy(&entry.path_bytes()).into_owned().into();
                self.add(Member { name, compression, start: entry.raw_file_position(), bytes: entry.size() }, entry)?;
            }
        }
        Ok(())
    }

    fn read_compressed_tar(&mut self, store: &Arc<dyn Store>, codec: Codec) -> io::Result<()> {
        let compression = Compression { codec, start: 0 };
        let mut archive = tar::Archive::new(compression.open(store));
        self.read_tar(archive.entries()?, Some(compression))?;
        io::copy(&mut archive.into_inner(), &mut io::sink()).map(drop)
    }

    #[cfg(not(target_arch = "wasm32"))]
    fn read_xz_or_zip(&mut self, store: &Arc<dyn Store>, is_xz: bool) -> io::Result<()> {
        if is_xz {
            return self.read_compressed_tar(store, Codec::Xz);
        }
        let mut archive = zip::ZipArchive::new(Cursor::new(store, 0))?;
        for index in 0..archive.len() {
            // The crate refuses a member that is encrypted, or neither stored nor deflated.
            let mut file = archive.by_index(index)?;
            let start = file.data_start().ok_or_else(|| malformed("its index is damaged"))?;
            let is_stored = file.compression() == zip::CompressionMethod::Stored;
            let compression = (!is_stored).then_some(Compression { codec: Codec::Deflate, start });
            let start = if is_stored { start } else { 0 };
            self.add(Member { name: file.name().into(), compression, start, bytes: file.size() }, &mut file)?;
            io::copy(&mut file, &mut io::sink())?;
        }
        Ok(())
    }

    /// Their decoders would weigh on every visit to the page.
    #[cfg(target_arch = "wasm32")]
    fn read_xz_or_zip(&mut self, _: &Arc<dyn Store>, is_xz: bool) -> io::Result<()> {
        let kind = if is_xz { "xz" } else { "zip" };
        Err(malformed(format!("in a browser, lteflow does not unpack {kind}; unpack it first, or use the command")))
    }

    fn layout(self) -> io::Result<Layout> {
        let (name, metadata) = self
            .metadata
            .ok_or_else(|| malformed("it is an archive with no SigMF recording in it; unpack it first"))?;
        let described = metadata.layout().and_then(|layout| Ok((layout, metadata.dataset(&name)?)));
        let (mut layout, data) = described.map_err(|error| malformed(error.message()))?;
        let data = data.unwrap_or_else(|| name.with_extension("sigmf-data"));
        let is_data = |path: &Path| path.as_os_str().eq_ignore_ascii_case(&data);
        let member = self.members.iter().rfind(|member| is_data(&member.name));
        let member = member.ok_or_else(|| malformed(format!("it lacks the samples, {}", shown(&data))))?;
        let placement = &mut layout.placement;
        (placement.compression, placement.start) = (member.compression, member.start);
        placement.bytes = Some(member.bytes.min(1 << 60));
        if self.recordings > 1 {
            layout.warnings.push(format!("holds {} recordings, of which {} is read", self.recordings, shown(&name)));
        }
        Ok(layout)
    }
}
