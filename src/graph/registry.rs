//! The block types that a flowgraph file can name.

use super::plan::Plan;
use super::site::Site;
use super::types;
use crate::settings::{Key, Kind, Settings, Table, prose};
use crate::text::{printable, suggest};
use crate::{Error, Result, SignalSettings};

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
type PlanBlock = fn(&mut Site) -> Result<Option<Plan>>;

/// One `type` of block.
#[derive(Clone, Debug)]
pub struct BlockType {
    name: &'static str,
    doc: &'static str,
    keys: &'static [Key],
    pub(crate) clause: &'static str,
    pub(crate) inputs: Inputs,
    takes_cell: bool,
    /// Checks the keys alone, and fills in the defaults.
    pub(super) resolve: fn(&Table) -> Result<Table>,
    defaults: Table,
    pub(super) plan: PlanBlock,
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

/// The block types that flowgraphs can use. The default has all of lteflow's own.
///
/// ```
/// # use lteflow::{Cell, Complex32, Elements, Link, Signal, SignalSettings, Subframe};
/// # lteflow::signal_settings! { pub struct Blip { k: usize = 0; } }
/// # impl SignalSettings for Blip {
/// #     const TYPE: &'static str = "blip_source";
/// #     const LINK: Link = Link::Downlink;
/// #     fn build(&self, _: &Cell) -> lteflow::Result<impl Signal> { Ok(self.clone()) }
/// # }
/// # impl Signal for Blip {
/// #     fn emit(&self, _: Subframe, out: &mut Elements) { out.set(0, 0, self.k, Complex32::ONE) }
/// # }
/// use lteflow::graph::{Loader, Registry};
///
/// // `Blip` is the example of `Signal`.
/// let loader = Loader::new(Registry::default().with_signal::<Blip>());
/// let graph = loader.parse("[blocks.mine]\ntype = 'blip_source'\nk = 7")?;
/// assert_eq!(graph.signals().count(), 1);
/// # Ok::<(), lteflow::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Registry(Vec<BlockType>);

impl Default for Registry {
    fn default() -> Self {
        Self(types::all())
    }
}

impl Registry {
    /// Adds a signal of your own. It takes the place of any type with its name.
    #[must_use]
    pub fn with_signal<S: SignalSettings>(mut self) -> Self {
        self.0.retain(|known| known.name != S::TYPE);
        self.0.push(types::signal::<S>());
        self
    }

    /// All its types.
    pub fn types(&self) -> &[BlockType] {
        &self.0
    }

    /// The type with this name, in whatever case.
    pub fn get(&self, name: &str) -> Option<&BlockType> {
        self.0.iter().find(|known| known.name.eq_ignore_ascii_case(name))
    }

    /// The same, or an error that suggests the nearest.
    pub(crate) fn find(&self, name: &str) -> Result<&BlockType> {
        let help = || suggest(name, self.0.iter().map(BlockType::name));
        self.get(name)
            .ok_or_else(|| Error::invalid(format!("unknown block type `{}`", printable(name))).with_help(help()))
    }

    /// The type that a block's table names.
    pub(super) fn of_block(&self, block: &Table) -> Result<&BlockType> {
        match block.get("type").map(|name| name.as_str()) {
            Some(Some(name)) => self.find(name).map_err(|error| error.within("type")),
            Some(None) => Err(Error::setting("type", "must be text in quotes")),
            None => Err(Error::invalid("this block has no `type`").with_help("`lteflow blocks` lists the types")),
        }
    }
}
