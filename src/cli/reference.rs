//! The commands that print what is built in: `new`, `blocks` and `completions`.

use clap::Args;
use clap_complete::Shell;

use super::carrier::{duplex, prbs};
use crate::error::Result;
use crate::graph::Registry;
use crate::graph::describe::{reference, shipped, standard};
use crate::phy::cell::Duplex;
use crate::text::columns;

#[derive(Args)]
pub(super) struct New {
    /// The flowgraph to print
    name: Option<String>,
    /// For a test model or a reference channel: 1.4, 3, 5, 10, 15 or 20 [default: 10, or the only one that it has]
    #[arg(long = "bandwidth", value_name = "MHZ", value_parser = prbs, requires = "name")]
    n_prb: Option<usize>,
    /// For the same: fdd or tdd [default: fdd]
    #[arg(long, value_name = "D", value_parser = duplex, requires = "name")]
    duplex: Option<Duplex>,
}

impl New {
    pub(super) fn text(&self) -> Result<String> {
        let Some(name) = &self.name else {
            let rows =
                shipped::ALL.iter().map(|&(name, text)| vec![name.to_owned(), shipped::purpose(text).to_owned()]);
            let families = standard::FAMILIES.map(|row| row.map(str::to_owned).into());
            return Ok(format!(
                "{}\n{}\n`lteflow new NAME > mine.toml` starts a flowgraph from one.\n",
                columns(&["Name", "For"], rows),
                columns(&["With --bandwidth and --duplex", "For"], families)
            ));
        };
        shipped::text(name, self.n_prb, self.duplex)
    }
}

#[derive(Args)]
pub(super) struct Blocks {
    /// A block type, `cell` or `flowgraph`
    #[arg(value_name = "TYPE")]
    name: Option<String>,
    /// Print the whole reference as a Markdown page
    #[arg(long, conflicts_with = "name")]
    markdown: bool,
}

impl Blocks {
    pub(super) fn text(&self, registry: &Registry) -> Result<String> {
        match &self.name {
            Some(name) => reference::entry(registry, name),
            None if self.markdown => Ok(reference::markdown(registry)),
            None => Ok(reference::list(registry)),
        }
    }
}

#[derive(Args)]
pub(super) struct Completions {
    shell: Shell,
}

impl Completions {
    pub(super) fn text(&self, mut command: clap::Command) -> String {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "lteflow", &mut script);
        String::from_utf8_lossy(&script).into_owned()
    }
}
