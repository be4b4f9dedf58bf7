//! Getting a flowgraph's text.

use std::path::Path;
use std::sync::Arc;

use super::check::planner;
use super::facade::Graph;
use super::model::block_type::BlockType;
use super::model::registry::Registry;
use super::parse::document::Document;
use super::parse::overrides;
use super::parse::text::{check_size, read_text};
use crate::error::{Error, Result};
use crate::io::recording::metadata::Metadata;
use crate::io::recording::{is_standard_stream, shown, sigmf_pair};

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
            let path =
                overrides::apply(&mut document.table, |name| self.registry.get(name).map(BlockType::keys), key, value)?;
            document.changed.push(path);
        }
        planner::plan(&Arc::new(document), &self.registry, false).map(Graph)
    }
}

impl Graph {
    /// Reads a flowgraph from TOML text. [`Loader`] has more options.
    pub fn parse(text: &str) -> Result<Self> {
        Loader::default().parse(text)
    }

    /// Reads a flowgraph file, or the flowgraph in a `.sigmf-meta` that lteflow wrote.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Loader::default().load(path)
    }
}
