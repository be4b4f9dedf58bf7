//! Checks that FutureSDR will be able to make a flowgraph's buffers.
//!
//! Each is a sparse file in the folder for temporary files, mapped twice. FutureSDR panics if it cannot
//! make one, and a page that finds no room on the disk kills the process with SIGBUS.

use std::cell::Cell;

use crate::error::Result;

/// The largest size of a page that a buffer is rounded up to.
const PAGE: u64 = 16384;

thread_local! {
    /// The bytes of all buffers that this thread's blocks have asked for, and of the largest.
    /// FutureSDR has no way to ask a block for them.
    static ASKED: Cell<(u64, u64)> = const { Cell::new((0, 0)) };
}

/// Notes that a port wants a buffer of this size.
pub(super) fn note(bytes: usize) {
    let ((total, largest), bytes) = (ASKED.get(), (bytes as u64).next_multiple_of(PAGE));
    ASKED.set((total.wrapping_add(bytes), largest.max(bytes)));
}

/// Adds up the buffers of the blocks that are made on this thread from now on.
pub(crate) struct BufferRoom(());

impl BufferRoom {
    /// Call it before a block is added to a flowgraph, since that reads FutureSDR's settings.
    pub(crate) fn begin() -> Result<Self> {
        #[cfg(not(target_arch = "wasm32"))]
        super::config::load()?;
        ASKED.take();
        Ok(Self(()))
    }

    /// Call it before the blocks are connected.
    pub(crate) fn check(self) -> Result<()> {
        #[cfg(unix)]
        unix::check(ASKED.take())?;
        Ok(())
    }
}

#[cfg(unix)]
mod unix {
    use std::io::{self, Write};

    use rustix::process::{Resource, getrlimit};

    use crate::error::{Error, Result};
    use crate::io::recording::shown;

    /// Address space for what a run allocates besides its buffers.
    const HEADROOM: u64 = 64 << 20;

    pub(super) fn check((total, largest): (u64, u64)) -> Result<()> {
        let kilobytes = |bytes: u64| format!("{} kB", bytes.div_ceil(1000));
        // The file is twice the buffer's size while it is being mapped.
        if let Some(limit) = getrlimit(Resource::Fsize).current.filter(|&limit| limit < 2 * largest) {
            let (size, limit) = (kilobytes(2 * largest), kilobytes(limit));
            return Err(Error::failed(format!("a buffer is a file of {size}, but the limit on file size is {limit}"))
                .with_help("raise that limit with `ulimit -f`"));
        }
        let in_folder = |why: String| {
            Error::failed(format!("cannot make buffers in {}: {why}", shown(&std::env::temp_dir())))
                .with_help("set TMPDIR to a folder with room to write in")
        };
        let free = free_bytes().map_err(|error| in_folder(error.to_string()))?;
        if free < total {
            return Err(in_folder(format!("they need {}, but it has only {} free", kilobytes(total), kilobytes(free))));
        }
        let can_map =
            |bytes: u64| std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes as usize).is_ok();
        if let Some(limit) = getrlimit(Resource::As).current.filter(|_| !can_map(2 * total + HEADROOM)) {
            let limit = limit / 1_000_000;
            return Err(Error::failed(format!(
                "the limit of {limit} MB on address space leaves no room for the buffers"
            ))
            .with_help("raise that limit with `ulimit -v`, or use fewer threads"));
        }
        Ok(())
    }

    fn free_bytes() -> io::Result<u64> {
        let mut file = tempfile::tempfile()?;
        file.write_all(&[0])?;
        let stats = rustix::fs::fstatvfs(&file)?;
        // Some file systems, such as ramfs, have no size to tell.
        Ok(if stats.f_blocks == 0 { u64::MAX } else { stats.f_bavail.saturating_mul(stats.f_frsize) })
    }
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(unix)]
    fn buffers_beyond_the_free_room_are_refused() {
        assert!(super::unix::check((1 << 20, 1 << 20)).is_ok());
        let refusal = super::unix::check((1 << 60, 1 << 20)).unwrap_err().to_string();
        assert!(refusal.contains("free") && refusal.contains("TMPDIR"), "{refusal}");
    }
}
