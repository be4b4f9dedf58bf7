//! The description of a `type` of block.

use super::plan::Plan;
use super::plan_context::PlanContext;
use crate::error::Result;
use crate::settings::{Key, Kind, Settings, Table};
use crate::text::prose;

const INPUTS: Key = Key::new(
    "inputs",
    "The blocks that it reads. A name stands for all outputs of that block, and \"mapper.1\" for one.",
    Kind::List(&Kind::Text),
);

const CELL: Key =
    Key::new("cell", "The name of its table under [cells].", Kind::Text).unset("that of its inputs, else [cell]");

/// How many streams a type of block reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Inputs {
    None,
    /// One for each antenna.
    Antennas,
    Many,
}

/// Checks a block. It gives no plan if that needs a file which may not be read yet.
type PlanBlock = fn(&mut PlanContext) -> Result<Option<Plan>>;

/// One `type` of block.
#[derive(Clone, Debug)]
pub struct BlockType {
    name: &'static str,
    doc: &'static str,
    keys: &'static [Key],
    pub(crate) clause: &'static str,
    pub(crate) inputs: Inputs,
    /// Whether it puts signals on a grid, and has `data` entries.
    pub(crate) is_mapper: bool,
    takes_cell: bool,
    /// Checks the keys alone, and fills in the defaults.
    pub(crate) resolve: fn(&Table) -> Result<Table>,
    defaults: Table,
    pub(crate) plan: PlanBlock,
}

impl BlockType {
    /// A type with the keys and the description of `S`.
    pub(crate) fn new<S: Settings>(name: &'static str, inputs: Inputs, plan: PlanBlock) -> Self {
        let resolve = |keys: &Table| S::from_table(keys).map(|settings| settings.to_table());
        Self {
            name,
            doc: S::DOC,
            keys: S::KEYS,
            clause: "",
            inputs,
            is_mapper: false,
            takes_cell: false,
            resolve,
            defaults: S::default().to_table(),
            plan,
        }
    }

    /// Also takes the key `cell`.
    pub(crate) fn with_cell(self) -> Self {
        Self { takes_cell: true, ..self }
    }

    pub(crate) fn into_mapper(self) -> Self {
        Self { is_mapper: true, ..self }
    }

    /// Takes these keys instead. `resolve` checks them, and fills in the defaults.
    pub(crate) fn with_keys(self, keys: &'static [Key], resolve: fn(&Table) -> Result<Table>) -> Self {
        Self { keys, resolve, defaults: resolve(&Table::new()).unwrap_or_default(), ..self }
    }

    pub(crate) fn with_doc(self, doc: &'static str) -> Self {
        Self { doc, ..self }
    }

    /// Its `type` in a flowgraph file.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// What it does, in paragraphs.
    pub fn doc(&self) -> String {
        prose(self.doc)
    }

    /// Its own keys, without `type`, `inputs` and `cell`.
    pub fn keys(&self) -> &'static [Key] {
        self.keys
    }

    /// The value of each key that has a fixed default.
    pub fn defaults(&self) -> Table {
        self.defaults.clone()
    }

    /// Its keys, with `inputs` and `cell` if it takes them.
    pub(crate) fn all_keys(&self) -> impl Iterator<Item = &'static Key> + Clone + use<> {
        let inputs = (self.inputs != Inputs::None).then_some(&INPUTS);
        inputs.into_iter().chain(self.keys).chain(self.takes_cell.then_some(&CELL))
    }
}
