//! The kinds of file that have a header, each with its parser and, if it is written, its header's maker.

pub(super) mod archive;
pub(super) mod hex;
pub(super) mod mat;
pub(super) mod npy;
pub(super) mod sdriq;
pub(crate) mod sigmf;
pub(super) mod wav;
pub(super) mod wv;

use std::io;
use std::sync::Arc;

use super::layout::{Layout, malformed};
use super::name::Container;
use super::store::{Cursor, Store};

/// The bytes at a file's start that tell its container.
pub(super) fn magic_len(container: Container) -> usize {
    match container {
        Container::Raw | Container::Sigmf => 0,
        Container::Archive | Container::Foreign(_) => archive::MAGIC_LEN,
        Container::Mat => mat::HEADER_LEN,
        _ => sdriq::HEADER_LEN,
    }
}

/// The container whose magic a file starts with.
pub(super) fn sniff(start: &[u8]) -> Option<Container> {
    let found = [
        (wav::has_magic(start), Container::Wav),
        (start.starts_with(npy::MAGIC), Container::Npy),
        (mat::has_magic(start), Container::Mat),
        (start.starts_with(wv::MAGIC), Container::Wv),
        (sdriq::has_magic(start), Container::Sdriq),
        (archive::has_magic(start), Container::Archive),
    ];
    found.into_iter().find_map(|(has_magic, container)| has_magic.then_some(container))
}

/// Parses a file that has this container's magic. Unless it `is_whole`, more bytes may follow those in the store.
pub(super) fn parse(container: Container, store: &Arc<dyn Store>, is_whole: bool) -> io::Result<Layout> {
    let mut file = Cursor::new(store, 0);
    match container {
        Container::Wav => wav::parse(&mut file, is_whole.then(|| store.len())),
        Container::Npy => npy::parse(&mut file),
        Container::Wv => wv::parse(&mut file),
        Container::Sdriq => sdriq::parse(&mut file),
        Container::Mat => mat::parse(store),
        Container::Archive => archive::parse(store),
        other => Err(malformed(format!("it is {other}, which has no header"))),
    }
}
