//! Which file a path means, through symbolic links, hard links and the shell's redirections.

use std::fs::Metadata;
use std::path::{Path, PathBuf};

use super::is_standard_stream;

/// Equal for all names of one file.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum FileId {
    /// The device and inode numbers.
    #[cfg(unix)]
    Inode(u64, u64),
    /// For a file that does not exist yet, or a system without inodes.
    Path(PathBuf),
}

impl FileId {
    /// Of a path that is read, where `-` is standard input.
    pub(crate) fn of_input(path: &Path) -> Self {
        Self::new(path, false)
    }

    /// Of a path that is written, where `-` is standard output.
    pub(crate) fn of_output(path: &Path) -> Self {
        Self::new(path, true)
    }

    fn new(path: &Path, is_output: bool) -> Self {
        let name = || match is_standard_stream(path) {
            true => if is_output { "/dev/stdout" } else { "/dev/stdin" }.into(),
            false => resolved(path),
        };
        metadata(path, is_output).as_ref().and_then(Self::of_metadata).unwrap_or_else(|| Self::Path(name()))
    }

    #[cfg(unix)]
    pub(super) fn of_metadata(file: &Metadata) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        Some(Self::Inode(file.dev(), file.ino()))
    }

    #[cfg(not(unix))]
    pub(super) fn of_metadata(_: &Metadata) -> Option<Self> {
        None
    }
}

fn metadata(path: &Path, is_output: bool) -> Option<Metadata> {
    if is_standard_stream(path) { standard_metadata(is_output) } else { path.metadata().ok() }
}

#[cfg(unix)]
fn standard_metadata(is_output: bool) -> Option<Metadata> {
    use std::os::fd::AsFd;
    let descriptor = match is_output {
        true => std::io::stdout().as_fd().try_clone_to_owned(),
        false => std::io::stdin().as_fd().try_clone_to_owned(),
    };
    std::fs::File::from(descriptor.ok()?).metadata().ok()
}

#[cfg(not(unix))]
fn standard_metadata(_: bool) -> Option<Metadata> {
    None
}

/// Whether it is a character device or a socket, where what is written is not what is read.
fn is_duplex(path: &Path, is_output: bool) -> bool {
    metadata(path, is_output).is_some_and(|file| {
        #[cfg(unix)]
        {
            use std::os::unix::fs::FileTypeExt;
            file.file_type().is_char_device() || file.file_type().is_socket()
        }
        #[cfg(not(unix))]
        {
            !file.is_file()
        }
    })
}

/// Whether writing `output` would change `input`.
pub(crate) fn overwrites(output: &Path, input: &Path) -> bool {
    FileId::of_output(output) == FileId::of_input(input) && !is_duplex(output, true)
}

/// Whether two outputs would replace each other or mix their bytes.
pub(crate) fn outputs_collide(one: &Path, other: &Path) -> bool {
    if !is_stream(one) && !is_stream(other) {
        // Each gets a new file, so hard links come apart.
        return resolved(one) == resolved(other);
    }
    let is_null = |path: &Path| !is_descriptor(path) && resolved(path) == Path::new("/dev/null");
    FileId::of_output(one) == FileId::of_output(other) && !is_null(one) && !is_null(other)
}

/// Whether two inputs would take bytes from each other, as two readers of one pipe do.
pub(crate) fn inputs_collide(one: &Path, other: &Path) -> bool {
    let is_consumed = |path: &Path| is_descriptor(path) || (is_stream(path) && !is_duplex(path, false));
    is_consumed(one) && is_consumed(other) && FileId::of_input(one) == FileId::of_input(other)
}

/// Whether a path is used in place, like a FIFO or a device, and not replaced like a regular file.
pub(crate) fn is_stream(path: &Path) -> bool {
    is_descriptor(path) || path.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir())
}

/// Whether a path leads to something that the shell opened. Even if that is a regular file, it is not ours to replace.
fn is_descriptor(path: &Path) -> bool {
    let names = ["/dev/stdout", "/dev/stderr", "/dev/stdin", "/dev/fd"];
    let is_in_proc = |path: &Path| path.starts_with("/proc") && path.parent().is_some_and(|dir| dir.ends_with("fd"));
    is_standard_stream(path)
        || links(path).any(|path| is_in_proc(&path) || names.iter().any(|name| path.starts_with(name)))
}

/// The file that a path leads to through any symbolic links, whether or not it exists yet.
pub(crate) fn resolved(path: &Path) -> PathBuf {
    links(path).last().unwrap_or_default()
}

/// A path and each link that it leads through, with their folders made canonical.
fn links(path: &Path) -> impl Iterator<Item = PathBuf> {
    const MOST_LINKS: usize = 40;
    let in_canonical_folder = |path: PathBuf| {
        let folder = path.parent().and_then(|folder| folder.canonicalize().ok());
        folder.zip(path.file_name()).map(|(folder, name)| folder.join(name)).unwrap_or(path)
    };
    let first = in_canonical_folder(std::path::absolute(path).unwrap_or(path.to_owned()));
    let next = move |path: &PathBuf| Some(in_canonical_folder(path.with_file_name("").join(path.read_link().ok()?)));
    std::iter::successors(Some(first), next).take(MOST_LINKS)
}
