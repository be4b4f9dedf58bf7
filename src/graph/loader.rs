//! Getting a flowgraph's text.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::document::Document;
use super::{Graph, Registry, overrides, planner};
use crate::recording::metadata::Metadata;
use crate::recording::{as_utf8, is_standard_stream, shown, sigmf_pair};
use crate::{Error, Result};

const MAX_BYTES: usize = 1 << 20;

/// Reads flowgraphs, with block types of your own or with keys changed.
///
/// ```
/// use lteflow::graph::Loader;
///
/// let graph = Loader::default().set("cell.id", "7").parse("[blocks.crs]\ntype = 'crs_source'")?;
/// assert!(graph.signals().all(|signal| signal.cell().id() == 7));
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Loader {
    registry: Registry,
    changes: Vec<(String, String)>,
}

impl Loader {
    /// A loader that knows the block types of `registry`.
    pub fn new(registry: Registry) -> Self {
        Self { registry, changes: Vec::new() }
    }

    /// Changes a key, as `--set` does: `blocks.prs.duration` to `4`.
    ///
    /// The value is TOML, but is taken as it stands where the key is text. An empty one removes any other key.
    pub fn set(mut self, key: &str, value: impl ToString) -> Self {
        self.changes.push((key.to_owned(), value.to_string()));
        self
    }

    /// Reads TOML text.
    pub fn parse(&self, text: &str) -> Result<Graph> {
        self.check(text, "flowgraph", None)
    }

    /// Reads a file, standard input for `-`, or the flowgraph in a `.sigmf-meta` that lteflow wrote.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Graph> {
        let path = path.as_ref();
        if let Some([metadata, _]) = sigmf_pair(path) {
            let text = Metadata::read(&metadata).map_err(Error::invalid)?.global.flowgraph;
            let text = text.ok_or_else(|| {
                Error::invalid(format!("{} holds no flowgraph; lteflow did not write it from one", shown(&metadata)))
            })?;
            return self.check(&text, &format!("the flowgraph in {}", metadata.display()), None);
        }
        if is_standard_stream(path) {
            return self.check(&read_text(std::io::stdin(), "standard input")?, "standard input", Some(path));
        }
        let file = std::fs::File::open(path)
            .map_err(|error| Error::invalid(format!("cannot read {}: {error}", shown(path))))?;
        self.check(&read_text(file, &shown(path).to_string())?, &path.to_string_lossy(), Some(path))
    }

    fn check(&self, text: &str, name: &str, path: Option<&Path>) -> Result<Graph> {
        check_size(text.len())?;
        let mut document = Document::parse(text.trim_start_matches('\u{feff}'), name, path)?;
        for (key, value) in &self.changes {
            let path = overrides::apply(&mut document.table, &self.registry, key, value)?;
            document.changed.push(path);
        }
        planner::plan(&Arc::new(document), &self.registry, false)
    }
}

fn check_size(bytes: usize) -> Result<()> {
    if bytes > MAX_BYTES { Err(Error::invalid("the flowgraph is larger than the limit of 1 MiB")) } else { Ok(()) }
}

fn read_text(from: impl Read, name: &str) -> Result<String> {
    let mut bytes = Vec::new();
    as_utf8(from)
        .take(MAX_BYTES as u64 + 1)
        .read_to_end(&mut bytes)
        .map_err(|error| Error::invalid(format!("cannot read {name}: {error}")))?;
    check_size(bytes.len())?;
    let unreadable = |fault: String| {
        Error::invalid(format!("{name} {fault}")).with_help("a flowgraph is TOML text; save it as UTF-8")
    };
    if bytes.contains(&0) {
        return Err(unreadable("holds zero bytes: it is no text, or UTF-16 without a byte order mark".into()));
    }
    String::from_utf8(bytes).map_err(|error| {
        let line =
            1 + error.as_bytes()[..error.utf8_error().valid_up_to()].iter().filter(|&&byte| byte == b'\n').count();
        unreadable(format!("is not UTF-8, from line {line} on"))
    })
}
