//! Loading a flowgraph from text, a file or a recording.

use std::path::Path;
use std::sync::Arc;

use super::check::planner;
use super::facade::Graph;
use super::model::block_type::BlockType;
use super::model::registry::Registry;
use super::parse::document::Document;
use super::parse::overrides;
use super::parse::text::{RECORDING_HELP, check_size, read_text, recording_error};
use crate::error::{Error, Result};
use crate::io::recording::container::sigmf::Metadata;
use crate::io::recording::name::{Container, named_format};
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
    #[cfg(feature = "python")]
    arrays: crate::runtime::arrays::Arrays,
}

impl Loader {
    /// A loader that knows the block types of `registry`.
    pub fn new(registry: Registry) -> Self {
        Self {
            registry,
            changes: Vec::new(),
            #[cfg(feature = "python")]
            arrays: Default::default(),
        }
    }

    /// Changes a key, as `--set` does: `blocks.prs.duration` to `4`.
    ///
    /// The value is TOML, but is taken as it stands where the key is text. An empty one removes any other key.
    /// A `*` in the name of a block or a cell matches any text.
    pub fn set(mut self, key: &str, value: impl ToString) -> Self {
        self.changes.push((key.to_owned(), value.to_string()));
        self
    }

    /// Has arrays stand in for the files of these `file_source` blocks.
    #[cfg(feature = "python")]
    pub(crate) fn with_arrays(self, arrays: crate::runtime::arrays::Arrays) -> Self {
        Self { arrays, ..self }
    }

    /// Reads TOML text.
    pub fn parse(&self, text: &str) -> Result<Graph> {
        check_size(text.len())?;
        self.check(text, "flowgraph", None)
    }

    /// Reads a file, standard input for `-`, or the flowgraph in a `.sigmf-meta` that lteflow wrote.
    pub fn load(&self, path: impl AsRef<Path>) -> Result<Graph> {
        let path = path.as_ref();
        if let Some([metadata, _]) = sigmf_pair(path) {
            let text = Metadata::read(&metadata).map_err(Error::invalid)?.global.flowgraph;
            let text = text.ok_or_else(|| {
                Error::invalid(format!("{} is a recording that holds no flowgraph", shown(&metadata)))
                    .with_help(RECORDING_HELP)
            })?;
            // The limit on size does not apply: with every default written out, the text is far longer than its source.
            return self.check(&text, &format!("the flowgraph in {}", metadata.display()), None);
        }
        if is_standard_stream(path) {
            return self.check(&read_text(std::io::stdin(), "standard input")?, "standard input", Some(path));
        }
        let file = std::fs::File::open(path)
            .map_err(|error| Error::invalid(format!("cannot read {}: {error}", shown(path))))?;
        let name = shown(path).to_string();
        let text = read_text(file, &name);
        let has_recording_name =
            named_format(path).is_some() || !matches!(Container::of_name(path), Container::Raw | Container::Foreign(_));
        let is_toml = |text: &String| Document::parse(text, "", None).is_ok_and(|document| !document.table.is_empty());
        if has_recording_name && !text.as_ref().is_ok_and(is_toml) {
            return Err(recording_error(&name));
        }
        self.check(&text?, &path.to_string_lossy(), Some(path))
    }

    fn check(&self, text: &str, name: &str, path: Option<&Path>) -> Result<Graph> {
        let mut document = Document::parse(text.trim_start_matches('\u{feff}'), name, path)?;
        let keys_of = |name: &str| self.registry.get(name).map(BlockType::keys);
        let has_key = |name: &str, key: &str| {
            self.registry.get(name).is_some_and(|known| known.all_keys().any(|own| own.name() == key))
        };
        document.changed = overrides::apply(&mut document.table, keys_of, has_key, &self.changes)?;
        #[cfg(feature = "python")]
        super::catalog::arrays::attach(&mut document, &self.arrays)?;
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

    /// The paths that its blocks read, including SigMF recordings whose metadata has not been opened yet.
    #[cfg(feature = "cli")]
    pub(crate) fn input_paths(&self) -> impl Iterator<Item = std::path::PathBuf> {
        let blocks = self.0.resolved.get("blocks").and_then(|blocks| blocks.as_object());
        let sources =
            blocks.into_iter().flat_map(|blocks| blocks.values()).filter(|block| block["type"] == "file_source");
        sources.filter_map(|block| block["path"].as_str()).map(Path::new).chain(self.files_read()).map(Path::to_owned)
    }
}
