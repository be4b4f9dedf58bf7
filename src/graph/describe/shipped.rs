//! The flowgraphs in `flowgraphs/`, built into the program.

use super::standard;
use crate::error::{Error, Result};
use crate::phy::cell::Duplex;
use crate::text::{nearest, printable};

/// (name, text) of each, sorted by name. The build script lists them.
pub(crate) const ALL: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/flowgraphs.rs"));

/// The text of the flowgraph with this name. Only the standard's test signals take a bandwidth and a duplex.
pub(crate) fn text(name: &str, n_prb: Option<usize>, duplex: Option<Duplex>) -> Result<String> {
    let name = name.trim_end_matches(".toml");
    if let Some(text) = standard::text(name, n_prb, duplex.unwrap_or(Duplex::Fdd)) {
        return text;
    }
    let (_, text) = ALL.iter().find(|entry| entry.0.eq_ignore_ascii_case(name)).ok_or_else(|| unknown(name))?;
    if n_prb.is_some() || duplex.is_some() {
        return Err(Error::invalid(format!("`{name}` has only one bandwidth and duplex"))
            .with_help("print it as it is, and change `n_prb` or `duplex` in its [cell]"));
    }
    Ok((*text).into())
}

fn unknown(name: &str) -> Error {
    let (error, standard) =
        (Error::invalid(format!("no shipped flowgraph is called `{}`", printable(name))), standard::names());
    match nearest(name, ALL.iter().map(|entry| entry.0).chain(standard.iter().map(String::as_str))) {
        // The names of a family are so alike that the nearest says little.
        Some(near) if standard.iter().any(|own| own == near) => {
            error.allowing(standard::FAMILIES.map(|[names, _]| names).join("; "))
        }
        Some(near) => error.with_help(format!("did you mean `{near}`?")),
        None => error.allowing(
            ALL.iter()
                .map(|entry| entry.0)
                .chain(standard::FAMILIES.map(|[names, _]| names))
                .collect::<Vec<_>>()
                .join(", "),
        ),
    }
}

/// What a flowgraph is for: its first line, which is a comment.
pub(crate) fn purpose(text: &str) -> &str {
    text.lines().next().unwrap_or_default().trim_start_matches(['#', ' '])
}
