//! The arguments that name a flowgraph.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use crate::error::Result;
use crate::graph::{Graph, Loader, Registry};

#[derive(Args)]
pub(super) struct Source {
    /// A flowgraph in TOML, a .sigmf-meta that lteflow wrote, or - for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub(super) file: PathBuf,
    /// Change a key, as in cell.id=7 or 'blocks.air_*.profile=etu'; with no value, remove it
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub(super) changes: Vec<(String, String)>,
}

pub(super) fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("it must be KEY=VALUE, as in cell.id=7")?;
    Ok((key.to_owned(), value.to_owned()))
}

impl Source {
    /// The flowgraph's own file, and those that its blocks read.
    pub(super) fn files(&self, graph: &Graph) -> Vec<PathBuf> {
        [self.file.clone()].into_iter().chain(graph.input_paths()).collect()
    }

    /// Reads a flowgraph that is not to be run. It may leave its length to `run --subframes`, which its file sink
    /// would refuse as endless.
    pub(super) fn load_unrun(&self, registry: &Registry) -> Result<Graph> {
        self.load(registry, []).or_else(|error| {
            match self.file.is_file() && error.path().last().is_some_and(|key| key == "path") {
                true => self.load(registry, [("subframes", "1000000000".into())]).map_err(|_| error),
                false => Err(error),
            }
        })
    }

    /// Reads the flowgraph. `flags` are the keys that the command's own flags stand for.
    pub(super) fn load(
        &self,
        registry: &Registry,
        flags: impl IntoIterator<Item = (&'static str, String)>,
    ) -> Result<Graph> {
        let loader =
            self.changes.iter().fold(Loader::new(registry.clone()), |loader, (key, value)| loader.set(key, value));
        flags.into_iter().fold(loader, |loader, (key, value)| loader.set(key, value)).load(&self.file)
    }
}
