//! Replacing files safely: each is written as a hidden draft beside its destination, and renamed when it is whole.
//!
//! A draft is locked while its process lives, so one that can be locked was left by a run that was killed.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use super::identity::{FileId, is_stream, resolved};
use super::{shown, write_error};
use crate::error::Result;
use crate::lock::lock;

const PREFIX: &str = ".lteflow-draft-";
const SUFFIX: &str = ".part";
/// The first release gave its drafts this prefix, and did not lock them.
const UNLOCKED_PREFIX: &str = ".lteflow-";
const RANDOM_LETTERS: usize = 6;
const LOCK_FILE: &str = ".lteflow-lock";

/// This process's drafts, for an exit that runs no destructors. It stays locked while any are made or renamed.
static DRAFTS: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// A file that is deleted unless it is committed.
pub(crate) struct Draft {
    pub(super) file: File,
    path: PathBuf,
    destination: PathBuf,
    /// The destination as the user gave it, for messages.
    name: PathBuf,
}

impl Draft {
    pub(super) fn create(name: &Path) -> io::Result<Self> {
        if name.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
            return Err(ErrorKind::IsADirectory.into());
        }
        let destination = resolved(name);
        // A rename would replace even a read-only file, so ask first whether it may be written.
        let permissions = match OpenOptions::new().append(true).open(&destination) {
            Ok(file) => Some(file.metadata()?.permissions()),
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            Err(error) => return Err(error),
        };
        let mut drafts = lock(&DRAFTS);
        let (file, path) = tempfile::Builder::new()
            .prefix(PREFIX)
            .suffix(SUFFIX)
            .rand_bytes(RANDOM_LETTERS)
            .make_in(destination.with_file_name(""), create_locked)?
            .keep()?;
        drafts.insert(path.clone());
        if let Some(permissions) = permissions {
            // Some file systems have no permissions to keep.
            let _ = file.set_permissions(permissions);
        }
        Ok(Self { file, path, destination, name: name.to_owned() })
    }

    fn folder(&self) -> PathBuf {
        self.destination.with_file_name("")
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let mut drafts = lock(&DRAFTS);
        if drafts.remove(&self.path) {
            let _ = fs::remove_file(&self.path);
        }
    }
}

fn create_locked(path: &Path) -> io::Result<File> {
    let file = OpenOptions::new().read(true).write(true).create_new(true).open(path)?;
    // Until it is locked, another run may take it for stale. This error makes the caller try another name.
    if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) || !is_at(&file, path) {
        return Err(ErrorKind::AlreadyExists.into());
    }
    Ok(file)
}

/// Whether an open file has not been deleted or replaced.
fn is_at(file: &File, path: &Path) -> bool {
    let id = |metadata: io::Result<fs::Metadata>| metadata.ok().map(|metadata| FileId::of_metadata(&metadata));
    id(file.metadata()) == id(path.metadata())
}

/// Renames drafts to their destinations, durably, and as one step for other runs: the last run's files all win.
pub(crate) fn commit(drafts: Vec<Draft>) -> Result<()> {
    for draft in &drafts {
        sync(&draft.file).map_err(|error| write_error(&draft.name, &error))?;
    }
    // Every run locks its folders in the same order, so none can deadlock.
    let folders: BTreeMap<FileId, &Draft> =
        drafts.iter().map(|draft| (FileId::of_output(&draft.folder()), draft)).collect();
    let locks: Vec<_> = folders.values().map(|draft| FolderLock::acquire(&draft.folder())).collect();
    // Freeing a large file takes long. Held open, the old ones are freed only after the last rename.
    let is_replaced = |draft: &&Draft| cfg!(unix) && draft.destination.is_file();
    let replaced: Vec<_> = drafts.iter().filter(is_replaced).map(|draft| File::open(&draft.destination)).collect();
    let mut live = lock(&DRAFTS);
    let renamed: Result<()> = drafts.iter().try_for_each(|draft| {
        fs::rename(&draft.path, &draft.destination).map_err(|error| write_error(&draft.name, &error))?;
        live.remove(&draft.path);
        Ok(())
    });
    drop((locks, live, replaced));
    renamed?;
    // Not every system lets a folder be opened.
    folders.values().try_for_each(|draft| {
        File::open(draft.folder())
            .map_or(Ok(()), |folder| sync(&folder))
            .map_err(|error| write_error(&draft.name, &error))
    })
}

/// Waits for the disk, on file systems that can.
fn sync(file: &File) -> io::Result<()> {
    match file.sync_all() {
        Err(error) if matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => Ok(()),
        outcome => outcome,
    }
}

/// Keeps other runs from renaming in a folder. It is a file, since NFS and Windows cannot lock the folder itself.
struct FolderLock {
    path: PathBuf,
    _file: File,
}

impl FolderLock {
    /// None where locking is not possible, which is no reason to lose a recording.
    fn acquire(folder: &Path) -> Option<Self> {
        let path = folder.join(LOCK_FILE);
        loop {
            let file = match OpenOptions::new().write(true).create_new(true).open(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => match path.symlink_metadata() {
                    Ok(found) if !found.is_file() => return None,
                    // Another user's lock file may be open to reading only.
                    _ => match OpenOptions::new().write(true).open(&path).or_else(|_| File::open(&path)) {
                        Err(error) if error.kind() == ErrorKind::NotFound => continue,
                        file => file.ok()?,
                    },
                },
                file => file.ok()?,
            };
            // The previous holder deletes the file, and then a lock on it excludes nobody.
            if file.lock().is_err() || is_at(&file, &path) {
                return Some(Self { path, _file: file });
            }
        }
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}

/// Deletes this process's drafts, and calls `exit` before another can be made. A commit is never cut in half.
#[cfg(feature = "cli")]
pub(crate) fn discard_all_and(exit: impl FnOnce()) {
    let drafts = lock(&DRAFTS);
    for path in drafts.iter() {
        let _ = fs::remove_file(path);
    }
    exit();
}

/// Deletes the drafts that killed runs left in the folders of these outputs. Gives a warning for each.
pub(crate) fn remove_stale<'a>(outputs: impl IntoIterator<Item = &'a PathBuf>) -> Vec<String> {
    let files = outputs.into_iter().filter(|path| !is_stream(path));
    let folders: BTreeSet<PathBuf> = files.map(|path| resolved(path).with_file_name("")).collect();
    let entries = folders.iter().filter_map(|folder| folder.read_dir().ok()).flatten().flatten();
    entries.filter_map(|entry| remove_if_stale(&entry)).collect()
}

fn remove_if_stale(entry: &fs::DirEntry) -> Option<String> {
    let name = entry.file_name();
    let stem = name.to_str()?.strip_suffix(SUFFIX)?;
    let has_prefix = |prefix| stem.strip_prefix(prefix).is_some_and(|random| random.len() == RANDOM_LETTERS);
    let path = entry.path();
    if !(has_prefix(PREFIX) || has_prefix(UNLOCKED_PREFIX)) || lock(&DRAFTS).contains(&path) {
        return None;
    }
    let bytes = entry.metadata().ok().filter(fs::Metadata::is_file)?.len();
    let draft = format!("{}, a draft of {bytes} bytes", shown(&path));
    let in_doubt = || Some(format!("found {draft}; delete it unless another run is writing it"));
    let Some(file) = File::open(&path).ok().filter(|_| has_prefix(PREFIX)) else {
        return in_doubt().filter(|_| path.exists());
    };
    match file.try_lock_shared().map(|()| fs::remove_file(&path)) {
        // An empty one may be a live run's, which had yet to lock it and now takes another name.
        Ok(Ok(())) => (bytes > 0).then(|| format!("removed {draft} that a killed run left")),
        Ok(Err(error)) if error.kind() == ErrorKind::NotFound => None,
        Ok(Err(error)) => Some(format!("cannot remove {draft} that a killed run left: {error}")),
        Err(TryLockError::WouldBlock) => None,
        Err(TryLockError::Error(_)) => in_doubt(),
    }
}
