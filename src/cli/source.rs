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
    /// Change a key, as in cell.id=7 or blocks.out.path=x.cf32; with no value, remove it
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value)]
    changes: Vec<(String, String)>,
}

fn key_and_value(text: &str) -> Result<(String, String), &'static str> {
    let (key, value) = text.split_once('=').ok_or("it must be KEY=VALUE, as in cell.id=7")?;
    Ok((key.to_owned(), value.to_owned()))
}

impl Source {
    /// The flowgraph's own file, and those that its blocks read.
    pub(super) fn files(&self, graph: &Graph) -> Vec<PathBuf> {
        [self.file.clone()].into_iter().chain(graph.input_paths()).collect()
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
