//! The flowgraphs in `flowgraphs/`, built into the program.

use crate::error::{Error, Result};
use crate::text::{printable, suggest};

/// (name, text) of each, sorted by name. The build script lists them.
pub(crate) const ALL: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/flowgraphs.rs"));

/// The text of the one with this name.
pub(crate) fn text(name: &str) -> Result<&'static str> {
    let name = name.trim_end_matches(".toml");
    let unknown = || {
        Error::invalid(format!("no shipped flowgraph is called `{}`", printable(name)))
            .with_help(suggest(name, ALL.iter().map(|entry| entry.0)))
    };
    ALL.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(unknown)
}

/// What a flowgraph is for: its first line, which is a comment.
pub(crate) fn purpose(text: &str) -> &str {
    text.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
}
