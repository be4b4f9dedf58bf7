//! How a command ended.

/// How a command that met no error ended.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    Done,
    /// Ctrl-C cut a finite run short.
    Interrupted,
}
